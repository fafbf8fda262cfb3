"""Takes a recording through the live engine, or through offline WQN."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ..correction.events import Event
from ..correction.flags import Flag
from ..correction.normalization.offline import runs, wqn
from ..errors import UserError
from ..recordings.recording import Recording
from ..settings.model import Settings
from ..streams.breaks import begins_case
from ..streams.channels import listed
from ..streams.cleaner import Block, Cleaner
from ..streams.findings import Finding
from ..streams.plausibility import UnitCheck

log = logging.getLogger(__name__)


def log_finding(finding: Finding) -> None:
    log.warning("%s", finding)


def live_pass(
    recording: Recording,
    settings: Settings,
    tell: Callable[[Finding], None] = log_finding,
    mask: np.ndarray | None = None,
) -> Iterator[Block]:
    """What the service would publish, stamped in seconds from the first sample.

    `tell` gets what the service would warn of.
    """
    cleaner = Cleaner(recording.rate_hz, recording.channels, settings)
    check = _unit_check(recording, tell)
    for row, stop, gap_s in _segments(recording):
        if begins_case(gap_s, settings):
            cleaner = Cleaner(recording.rate_hz, recording.channels, settings)
        for samples, times in recording.blocks(row, stop):
            check(samples)
            marked, row = None if mask is None else mask[row : row + len(times)], row + len(times)
            yield cleaner.process(samples, times, marked)
        yield cleaner.flush()


def _unit_check(
    recording: Recording, tell: Callable[[Finding], None]
) -> Callable[[np.ndarray], None]:
    eeg = [index for index, channel in enumerate(recording.channels) if channel.is_eeg]
    check = UnitCheck(recording.rate_hz, recording.eeg_labels)

    def see(samples: np.ndarray) -> None:
        if finding := check.see(samples[:, eeg]):
            tell(finding)

    return see


def published_pass(recording: Recording) -> Iterator[Block]:
    """What a file of our own holds of the output."""
    assert recording.published is not None
    row = 0
    for samples, times in recording.blocks():
        yield Block(times, samples, *recording.published(row, row + len(times)))
        row += len(times)


def offline_pass(
    recording: Recording, settings: Settings, annotations: str | None
) -> Iterator[Block]:
    """WQN as published, on the detector's spans or on the annotations that match a pattern."""
    raw = recording.samples
    eeg = [index for index, channel in enumerate(recording.channels) if channel.is_eeg]
    flags = np.zeros(raw.shape, np.uint16)
    events: list[tuple[float, Event]] = []
    if annotations is None:
        row = 0
        for block in live_pass(recording, settings):
            found = block.flags & int(Flag.CORRECTED | Flag.STALE) != 0
            kept = block.flags & int(Flag.SUSPECT | Flag.UNRELIABLE | Flag.UNUSABLE | Flag.CLIPPED)
            flags[row : row + len(found)] = kept | found * np.uint16(Flag.CORRECTED)
            row += len(found)
            events += block.events
    else:
        _unit_check(recording, log_finding)(raw)
        for start, stop in _annotated(recording, annotations):
            flags[start:stop, eeg] = Flag.CORRECTED

    corrected = raw.copy()
    with warnings.catch_warnings(record=True, action="always") as complaints:
        for start, stop, _ in _segments(recording):
            for column in eeg:
                ranges = runs(flags[start:stop, column] & int(Flag.CORRECTED))
                try:
                    result = wqn(raw[start:stop, column], ranges, settings.correction.wavelet)
                except ValueError as error:
                    raise UserError(f"Cannot correct {recording.labels[column]}. {error}") from None
                corrected[start:stop, column] = result
    for message in dict.fromkeys(str(complaint.message) for complaint in complaints or []):
        log.warning(message)
    row = 0
    for samples, times in recording.blocks():
        rows = slice(row, row + len(times))
        yield Block(times, samples, corrected[rows], flags[rows], events if not row else ())
        row = rows.stop


def _segments(recording: Recording) -> list[tuple[int, int, float]]:
    """Each stretch's start, stop and the gap before it, cut where the service starts afresh."""
    breaks = [(0, 0.0), *recording.breaks]
    edges = pairwise([*breaks, (recording.n_samples, 0.0)])
    return [(start, stop, gap_s) for (start, gap_s), (stop, _) in edges]


def _annotated(recording: Recording, pattern: str) -> list[tuple[int, int]]:
    try:
        wanted = re.compile(pattern, re.IGNORECASE)
    except re.error as error:
        raise UserError(f'"{pattern}" is no regular expression: {error}.') from None
    lasting = [note for note in recording.annotations if note.duration_s > 0]
    chosen = [note for note in lasting if wanted.search(note.text)]
    if not chosen:
        raise UserError(
            f'No annotation with a duration matches "{pattern}" '
            f"(found: {listed(sorted({note.text for note in lasting}))}). "
            "Give another pattern to --annotations, or leave it out to use the detector."
        )
    log.info(
        "Correcting %d annotations: %s.", len(chosen), listed(sorted({n.text for n in chosen}))
    )
    return [
        (recording.index_at(note.onset_s), recording.index_at(note.onset_s + note.duration_s))
        for note in chosen
    ]
