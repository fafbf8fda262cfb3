"""Chooses the thresholds on the people who were set aside, and writes the weights."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

from wqn_stream import CorrectorSettings, correct
from wqn_stream.correction.detection.model import FORMAT, SHIPPED, load_model
from wqn_stream.correction.plan import make_plan
from wqn_stream.simulation.patient import simulate

from . import frames
from .mixing import recordings
from .mixing.material import Listing
from .mixing.recordings import RATE_HZ, filtered
from .mixing.sites import SITES, on_sites
from .mixing.wiring import STRIP
from .network import Network

BEGINNINGS = (0.3, 0.4, 0.5, 0.6, 0.7)
"""The likelihoods tried for where correction begins. It is in full from halfway up to 1."""
MOST_COST_DB = 0.4
"""How much less of the blinks may be removed for the sake of a more cautious threshold."""
MOST_LOST_PCT = 5.0
"""Of a seizure or a pattern on a forehead strip, where the detector has least to go by."""
BELIEFS = (0.7, 0.6, 0.5)
"""The likelihoods tried for believing a seizure. Above these, it would be announced late."""
STORED_OUTPUTS = Path(__file__).parents[1] / "tests/correction/trained_outputs.npz"


def write(network: Network, listing: Listing, path: Path) -> None:
    """Takes the most cautious thresholds that still remove blinks and still announce seizures."""
    layers, seizures = network.layers(), list(_seizures(listing))
    with TemporaryDirectory() as folder:

        def settings(begin: float, belief: float = 0.5) -> CorrectorSettings:
            save_model(Path(folder, "tried.npz"), layers, _thresholds(begin, belief))
            return CorrectorSettings(model=Path(folder, "tried.npz"))

        falls_db, chosen, is_safe = [], BEGINNINGS[0], False
        for begin in BEGINNINGS:
            falls_db.append(_blinks_fall_db(listing, settings(begin)))
            lost_pct = max((_lost(*one, settings(begin))[0] for one in seizures), default=0.0)
            print(
                f"From {begin}: blinks fall by {falls_db[-1]:.1f} dB, seizures by {lost_pct:.1f}%."
            )
            if falls_db[-1] < falls_db[0] - MOST_COST_DB and is_safe:
                break
            chosen, is_safe = begin, lost_pct <= MOST_LOST_PCT
        for belief in BELIEFS:
            found = (_lost(*one, settings(chosen, belief)) for one in seizures)
            untold = sum(lost_pct > 1 and not is_told for lost_pct, is_told in found)
            print(f"Believed from {belief}: {untold} seizures lose over 1% unannounced.")
            if not untold:
                break
    save_model(path, layers, _thresholds(chosen, belief))
    digest = load_model(path).digest
    print(f"Wrote {path}: weights {digest}, with thresholds {_thresholds(chosen, belief)}.")
    if path == SHIPPED:
        _store_outputs(network, digest)


def save_model(path: Path, layers: dict[str, np.ndarray], thresholds: list[float]) -> None:
    """The same weights always give the same bytes, and so the same digest."""
    arrays = {"format": np.array(FORMAT), "thresholds": np.array(thresholds, np.float32), **layers}
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, values)


def _thresholds(begin: float, belief: float) -> list[float]:
    return [begin, (1 + begin) / 2, belief]


def _seizures(listing: Listing) -> Iterator[tuple[np.ndarray, slice]]:
    """Each as a forehead strip, with its span."""
    for role in ("seizure", "spiky_seizure", "pattern"):
        for path, span_s in listing.spans(role, set_aside=True):
            recording = recordings.read(path)
            head = on_sites(recording.samples, recording.labels)
            rows = slice(*(int(second * RATE_HZ) for second in span_s)) if span_s else slice(None)
            yield head[:, [SITES.index(site) for site in STRIP]], rows


def _lost(strip: np.ndarray, rows: slice, settings: CorrectorSettings) -> tuple[float, bool]:
    """The percentage in the worst channel, below muscle's frequencies, and whether it was told."""
    out = correct(strip, RATE_HZ, STRIP, settings=settings)
    change, whole = ((filtered(x, 0.5, 12)[rows] ** 2).sum(0) for x in (out.samples - strip, strip))
    is_told = any(event.type == "rhythm_corrected" for event in out.events)
    return float(100 * (change / whole).max()), is_told


def _blinks_fall_db(listing: Listing, settings: CorrectorSettings) -> float:
    falls_db = []
    for folder in listing.keys.get("devices", {}):
        for person in map(recordings.read, listing.paths(f"{folder}/*", set_aside=True)):
            peaks = np.zeros(0, int) if person.blinks is None else person.blinks
            peaks = peaks[(peaks > 10 * RATE_HZ) & (peaks < len(person.samples) - RATE_HZ)]
            if len(peaks):
                rows = peaks[:, None] + np.arange(-RATE_HZ // 5, 2 * RATE_HZ // 5)
                output = correct(person.samples, RATE_HZ, person.labels, settings=settings).samples
                means = (filtered(x, 0.5, 30)[rows].mean(axis=0) for x in (person.samples, output))
                before, after = ((mean**2).sum() for mean in means)
                falls_db.append(10 * np.log10(before / after))
    return float(np.mean(falls_db or [0.0]))


def _store_outputs(network: Network, digest: str) -> None:
    """For the test that holds the engine's features and network to these."""
    patient, hops = simulate(12), 275
    samples = patient.samples.copy()
    samples[int(9 * patient.rate_hz) :, -1] = np.nan
    plans = make_plan(patient.rate_hz, CorrectorSettings())
    own, wide = frames.measure(plans, patient.labels, samples, 0 * samples, hops)[0][:2]
    own, wide = own.astype(np.float16), wide.astype(np.float16)
    with torch.no_grad():
        given = torch.from_numpy(own).float(), torch.from_numpy(wide[:, None]).float()
        own_outputs, wide_outputs, _ = network(*given, [len(patient.labels)])
    outputs = {"own_outputs": own_outputs.numpy(), "wide_outputs": wide_outputs[:, 0].numpy()}
    np.savez_compressed(STORED_OUTPUTS, digest=digest, own=own, wide=wide, **outputs)
