"""Writes FIF, through mne, from samples that wait on disk."""

import logging
import warnings
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..errors import UserError, import_optional
from ..inputs.units import microvolts_per
from ..streams.channels import BAD, Channel
from .mne_raw import FIF_VOLT, filter_edges_hz
from .recording import Annotation, Recording
from .skips import SKIP

log = logging.getLogger(__name__)

_TYPES = {"eeg", "eog", "ecg", "emg", "resp", "stim"}
SINGLE_PRECISION_UP_TO = 2**24

Named = tuple[Annotation, Sequence[int]]
"""With the channels that it is about, or none for all."""


def write_fif(
    path: Path,
    recording: Recording,
    blocks: Iterable[np.ndarray],
    annotations: Callable[[], Sequence[Named]],
) -> None:
    """Writes `blocks` in place of the recording's own samples. Past 2 GB, mne splits the file.

    `annotations` is called once the blocks have been taken.
    """
    mne = import_optional("mne", "mne", "Writing FIF")
    gaps, name = _filled_gaps(recording), path.with_suffix(".fif").name
    to_volts = np.array([(microvolts_per(c.unit) or 1e6) / 1e6 for c in recording.channels])
    to_volts[[_type(channel) == "stim" for channel in recording.channels]] = 1
    try:
        with TemporaryDirectory(prefix=".wqn-", dir=path.parent) as folder:
            spool, row, largest = Path(folder, "samples"), 0, 0.0
            with spool.open("wb") as file:
                for block in blocks:
                    inside = [at for at in gaps if row < at <= row + len(block)]
                    parts = np.split(block * to_volts, np.subtract(inside, row).astype(int))
                    for part, at in zip(parts, [*inside, None], strict=True):
                        file.write(np.ascontiguousarray(part).data)
                        file.write(part[-1:].tobytes() * gaps[at] if at else b"")
                    row += len(block)
                    largest = np.nanmax(abs(block * to_volts), initial=largest)
            with warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
                samples = np.memmap(spool, float, "c").reshape(-1, len(to_volts)).T
                raw = mne.io.RawArray(samples, _info(mne, recording), copy=None)
                raw.set_annotations(_annotations(mne, recording, gaps, annotations()))
                precision = "double" if largest > SINGLE_PRECISION_UP_TO else "single"
                raw.save(Path(folder, name), fmt=precision)
                del raw, samples
            spool.unlink(missing_ok=True)  # Some versions of mne have removed it.
            Path(folder, name).replace(Path(folder, path.name))
            # The first comes last, so that it never names a part that is not there.
            for written in sorted(Path(folder).iterdir(), key=lambda one: one.name == path.name):
                written.replace(path.with_name(written.name))
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Nothing was changed.") from None


def _filled_gaps(recording: Recording) -> dict[int, int]:
    """The rows of filler that go before each of these samples."""
    missing_s = np.cumsum([0.0, *(gap.length_s for gap in recording.gaps)])
    rows = np.diff(np.rint(missing_s * recording.rate_hz)).astype(int)
    if rows.sum() > recording.n_samples:
        log.warning(
            "The gaps are longer than the signal, so they are joined and marked as boundaries. "
            "Write XDF to keep their lengths."
        )
        rows[:] = 0
    return {gap.at: int(count) for gap, count in zip(recording.gaps, rows, strict=True)}


def _type(channel: Channel) -> str:
    kind = "eeg" if channel.type == BAD else channel.type.lower()
    has_other_unit = kind != "stim" and microvolts_per(channel.unit) is None
    return kind if kind in _TYPES and not has_other_unit else "misc"


def _info(mne: Any, recording: Recording) -> Any:
    labels, channels = recording.distinct_labels, recording.channels
    info = mne.create_info(labels, recording.rate_hz, [_type(channel) for channel in channels])
    for about, channel in zip(info["chs"], channels, strict=True):
        about["unit"] = FIF_VOLT if microvolts_per(channel.unit) else about["unit"]
        if channel.position:
            about["loc"][:3] = channel.position
    edges = filter_edges_hz(next(channel.filters for channel in channels if channel.is_eeg))
    info = mne.Info(dict(info) | edges)
    info["bads"] = [x for x, channel in zip(labels, channels, strict=True) if channel.type == BAD]
    info["description"] = f"wqn-stream weights={recording.weights}"
    if start := recording.start_time:
        if 1902 < start.year < 2038:
            info.set_meas_date(start.replace(tzinfo=UTC))
        else:
            log.warning("FIF holds no date of %d, so it stands in the description.", start.year)
            info["description"] += f" start={start.isoformat()}"
    return info


def _annotations(
    mne: Any, recording: Recording, gaps: dict[int, int], annotations: Sequence[Named]
) -> Any:
    rate_hz, labels = recording.rate_hz, recording.distinct_labels
    after, filled = np.array(list(gaps), int), np.cumsum([0, *gaps.values()])
    starts_s = after / rate_hz + np.cumsum([gap.length_s for gap in recording.gaps])
    shifts_s = np.r_[0, (after + filled[1:]) / rate_hz - starts_s]

    def file_s(time_s: float) -> float:
        return float(time_s + shifts_s[np.searchsorted(starts_s, time_s + 0.5 / rate_hz)])

    found = mne.Annotations([], [], [])
    rows = [
        (
            file_s(at_s),
            max(file_s(at_s + length_s) - file_s(at_s), 0),
            text,
            [labels[c] for c in on],
        )
        for (at_s, length_s, text), on in annotations
    ]
    for (at, count), before in zip(gaps.items(), filled, strict=False):
        texts = [SKIP] if count else ["BAD boundary", "EDGE boundary"]
        rows += [((at + before) / rate_hz, count / rate_hz, text, []) for text in texts]
    if rows:
        found.append(*map(list, zip(*rows, strict=True)))
    return found
