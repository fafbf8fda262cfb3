"""The pools that examples are mixed from, as a list of material names them."""

import json
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from wqn_stream.inputs.text_files import read_text

from . import recordings
from .recordings import RATE_HZ, filtered
from .sites import SITES, on_sites

HEAD_ROLES = ("healthy", "background", "pattern", "sleep", "spiky_seizure", "movement")
CHANNEL_ROLES = ("anaesthesia", "changing", "bursts")
ROLES = (*HEAD_ROLES, "seizure", "muscle", "blinks", *CHANNEL_ROLES)
WAVES = ("ocular", "sideways", "muscle", "motion", "cautery")
MUSCLE_HZ = 14.0
"""What a patient's seizure holds above this is taken for muscle."""

Pool = list[np.ndarray]


@dataclass
class Device:
    """Recordings in a device's own channels. `blinks` has a pool for each person."""

    labels: tuple[str, ...]
    reference: str | None
    sparing: float
    """How many times as much it counts when EEG is removed together with an artifact."""
    calm: Pool = field(default_factory=list)
    blinks: list[Pool] = field(default_factory=list)
    movements: Pool = field(default_factory=list)
    drifts: Pool = field(default_factory=list)


@dataclass
class Material:
    """Pools are time by site, or time by 1. A seizure comes with the muscle that lay on it."""

    pools: dict[str, Pool]
    seizures: list[tuple[np.ndarray, np.ndarray]]
    blinks: list[Pool]
    waves: dict[str, Pool]
    devices: list[Device]


@dataclass
class Listing:
    """A list of material: the files of each role with their spans, and who is set aside."""

    folder: Path
    keys: dict

    @classmethod
    def read(cls, folder: Path, path: Path) -> "Listing":
        try:
            keys = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"{path} is not valid TOML: {error}.") from None
        _check(keys, path)
        if "spans" in keys:
            spans = folder / keys["spans"]
            for role, listed in json.loads(read_text(spans)).items():
                for name in listed:
                    span = listed[name] if isinstance(listed, dict) else []
                    key = (spans.parent / name).relative_to(folder).as_posix()
                    if not any(
                        key in keys.get(other, {}) for other in ("pattern", "spiky_seizure")
                    ):
                        keys.setdefault(role, {}).setdefault(key, span)
        return cls(folder, keys)

    def paths(self, pattern: str, set_aside: bool) -> list[Path]:
        paths = sorted(self.folder.glob(pattern if pattern.endswith(".txt") else f"{pattern}.npz"))
        if not paths:
            raise ValueError(
                f"{self.folder} has no recording {pattern}. Give its folder in --data."
            )
        return [path for path in paths if self._is_set_aside(path) == set_aside]

    def spans(self, role: str, set_aside: bool) -> list[tuple[Path, list[float]]]:
        listed = self.keys.get(role, {}).items()
        return [(path, span) for name, span in listed for path in self.paths(name, set_aside)]

    def _is_set_aside(self, path: Path) -> bool:
        name = path.relative_to(self.folder).with_suffix("").as_posix()
        return any(fnmatch(name, pattern) for pattern in self.keys.get("set_aside", []))


def _check(keys: dict, path: Path) -> None:
    kinds = {"spans": str, "waves": str, "set_aside": list} | dict.fromkeys(
        ("devices", *ROLES), dict
    )
    for key, value in keys.items():
        if key not in kinds:
            raise ValueError(f"{path} has the key {key!r}. Choose from {', '.join(kinds)}.")
        if not isinstance(value, kinds[key]):
            raise ValueError(f"In {path}, {key} has the wrong form. See docs/training.md.")
    if "waves" not in keys:
        raise ValueError(f"{path} lacks the key waves. Name the folder of artifact waveforms.")
    for folder, options in keys.get("devices", {}).items():
        if not isinstance(options, dict) or set(options) - {"reference", "sparing"}:
            raise ValueError(f"In {path}, the device {folder} may have reference and sparing only.")
    for name, span in (item for role in ROLES for item in keys.get(role, {}).items()):
        if not (
            span == []
            or (
                np.shape(span) == (2,)
                and np.array(span).dtype.kind in "if"
                and 0 <= span[0] < span[1]
            )
        ):
            raise ValueError(
                f"In {path}, {name} should be a span [start_s, stop_s], or [] for all."
            )


def load(listing: Listing) -> Material:
    """All that is not set aside."""
    material = Material(defaultdict(list), [], [], _waves(listing), [])
    for role in ROLES:
        for path, span_s in listing.spans(role, set_aside=False):
            recording = recordings.read(path)
            rows = slice(*(int(second * RATE_HZ) for second in span_s)) if span_s else slice(None)
            if role in CHANNEL_ROLES:
                _add_channels(material.pools[role], recording.samples[rows])
            else:
                _add_head(material, role, on_sites(recording.samples, recording.labels), rows)
    for folder, options in listing.keys.get("devices", {}).items():
        material.devices.append(_device(listing.paths(f"{folder}/*", False), **options))
    return material


def _add_channels(pool: Pool, samples: np.ndarray) -> None:
    """In pieces of about two minutes, so that a long recording is drawn on more often."""
    for piece in np.array_split(samples, max(1, round(len(samples) / (120 * RATE_HZ)))):
        pool += [np.array(channel[:, None]) for channel in piece.T]


def _add_head(material: Material, role: str, samples: np.ndarray, rows: slice) -> None:
    if role == "seizure":
        slow = filtered(samples, 0, MUSCLE_HZ, 4)
        material.seizures.append((filtered(slow, 0.6, 0)[rows], (samples - slow)[rows]))
    elif role == "muscle":
        material.pools[role].append(filtered(samples, MUSCLE_HZ, 0, 3)[rows])
    elif role == "blinks":
        frontal = samples[:, [SITES.index("Fp1"), SITES.index("Fp2")]].mean(axis=1)
        if found := recordings.blinks_in(samples, recordings.blink_peaks(frontal)):
            material.blinks.append(found)
    else:
        material.pools[role].append(samples[rows])


def _device(paths: list[Path], reference: str | None = None, sparing: float = 1.0) -> Device:
    people = [recordings.read(path) for path in paths]
    device = Device(people[0].labels, reference, sparing)
    for path, person in zip(paths, people, strict=True):
        if person.labels != device.labels:
            raise ValueError(f"{path} has other labels than {paths[0]}. Give it its own folder.")
        if (calm := recordings.calm_in(person)) is not None:
            device.calm.append(calm)
        if person.blinks is not None and (
            own := recordings.blinks_in(person.samples, person.blinks)
        ):
            device.blinks.append(own)
        device.drifts.append(recordings.drift_in(person))
        device.movements += recordings.movements_in(person)
    return device


def _waves(listing: Listing) -> dict[str, Pool]:
    waves = {}
    for kind in WAVES:
        (path,) = listing.paths(f"{listing.keys['waves']}/{kind}", set_aside=False)
        with np.load(path) as stored:
            pieces = np.split(stored["joined"].astype(float), stored["ends"][:-1])
            pool = [recordings.resampled(piece, float(stored["rate_hz"])) for piece in pieces]
        if kind in ("ocular", "sideways"):
            pool = [wave - np.linspace(wave[3], wave[-4], len(wave)) for wave in pool]
        waves[kind] = [wave[:, None].astype(np.float32) for wave in pool]
    return waves
