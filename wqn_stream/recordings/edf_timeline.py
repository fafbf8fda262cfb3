"""Where each sample lands in an EDF file, and when. Signal and annotations both go by this."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .recording import Annotation, Recording
from .skips import SKIP

MOST_RECORD_BYTES = 61_440
"""As the specification advises."""
LONGEST_RECORD_S = 60
TIME_KEEPING_BYTES = 24
MOST_OVERHEAD = 0.25
"""Records under a second are not worth annotation space of more than this share of their signal."""
FILLER_ROWS = 1 << 14


class Stretch(NamedTuple):
    """Samples with no gap among them, and the filler that follows."""

    length: int
    row: int
    file_s: float
    filler: int


class RecordSize(NamedTuple):
    rows: int
    duration: str
    """In seconds, as the header has it."""


class Timeline:
    """Gaps are filled, so that the file is continuous, unless that is wasteful or was not so."""

    def __init__(
        self, recording: Recording, row_bytes: int, note_bytes: Sequence[int], step: int
    ) -> None:
        """A record has a multiple of `step` rows, so that it holds whole samples of every rate."""
        self._recording, rate_hz = recording, recording.rate_hz
        self._edges = np.array([0, *(gap.at for gap in recording.gaps), recording.n_samples])
        missing_s = np.cumsum([0.0, *(gap.length_s for gap in recording.gaps)])
        self._starts_s = self._edges[:-1] / rate_hz + missing_s
        filled = round(missing_s[-1] * rate_hz)
        may_jump = bool(filled) and (recording.is_discontinuous or filled > recording.n_samples)
        ends = self._edges[1:] if may_jump else self._edges[-1:] + filled
        self.size = _record_size(rate_hz, ends, row_bytes, note_bytes, step)
        self.period_s = float(self.size.duration) / self.size.rows
        self.stretches = self._lay_out(may_jump)
        last = self.stretches[-1]
        self.n_records = (last.row + last.length + last.filler) // self.size.rows
        self.is_continuous = math.isclose(last.file_s, last.row * self.period_s, abs_tol=1e-6)

    @property
    def fillers(self) -> list[Annotation]:
        return [
            Annotation(s.file_s + s.length * self.period_s, s.filler * self.period_s, SKIP)
            for s in self.stretches
            if s.filler
        ]

    def placed(self, note: Annotation) -> Annotation:
        """The annotation on the same samples in the file."""
        onset_s, end_s = self._file_s(note.onset_s), self._file_s(note.onset_s + note.duration_s)
        return Annotation(onset_s, max(end_s - onset_s, 0.0), note.text)

    def record_onsets_s(self) -> np.ndarray:
        rows, times_s = np.array([(s.row, s.file_s) for s in self.stretches]).T
        firsts = np.arange(self.n_records) * self.size.rows
        owner = np.searchsorted(rows, firsts, "right") - 1
        return times_s[owner] + (firsts - rows[owner]) * self.period_s

    def places(self, file_places: np.ndarray) -> np.ndarray:
        """From rows of the file, with fractions, to those of the recording. Filler has the last."""
        rows = np.array([stretch.row for stretch in self.stretches])
        owner = np.searchsorted(rows, file_places, "right") - 1
        places = file_places - rows[owner] + self._edges[owner]
        return np.minimum(places, self._edges[owner + 1] - 0.01)

    def rows(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The file's rows, from the recording's. Filler repeats the last of them."""
        source, waiting = iter(blocks), np.zeros((0, 0))
        for stretch in self.stretches:
            left = stretch.length
            while left:
                waiting = waiting if len(waiting) else next(source)
                part, waiting = waiting[:left], waiting[left:]
                left -= len(part)
                yield part
            for done in range(0, stretch.filler, FILLER_ROWS):
                yield np.repeat(part[-1:], min(FILLER_ROWS, stretch.filler - done), axis=0)

    def _lay_out(self, may_jump: bool) -> list[Stretch]:
        stretches, row, file_s, per_record = [], 0, 0.0, self.size.rows
        # In the file's own seconds, since its rate may be a hair off the recording's.
        next_starts_s = self._starts_s[1:] * self._recording.rate_hz * self.period_s
        for index, count in enumerate(np.diff(self._edges).tolist()):
            end_s, padding = file_s + count * self.period_s, -(row + count) % per_record
            is_last = index == len(next_starts_s)
            missing = (
                0 if is_last else max(round((next_starts_s[index] - end_s) / self.period_s), 0)
            )
            jumps = may_jump and missing > padding
            filler = padding if is_last or jumps else missing
            stretches.append(Stretch(count, row, file_s, filler))
            row += count + filler
            file_s = float(next_starts_s[index]) if jumps else end_s + filler * self.period_s
        return stretches

    def _file_s(self, time_s: float) -> float:
        rate_hz = self._recording.rate_hz
        index = max(int(np.searchsorted(self._starts_s, time_s + 0.5 / rate_hz, "right")) - 1, 0)
        rows = (time_s - self._starts_s[index]) * rate_hz
        return float(self.stretches[index].file_s + rows * self.period_s)


def note_room(note_bytes: Sequence[int], n_records: int) -> int:
    """The bytes per record in which all annotations are sure to fit."""
    return TIME_KEEPING_BYTES + max(note_bytes, default=0) + math.ceil(sum(note_bytes) / n_records)


def _record_size(
    rate_hz: float, ends: np.ndarray, row_bytes: int, note_bytes: Sequence[int], step: int
) -> RecordSize:
    """In this order: small enough, exact in rate, not wasteful, unpadded, and near a second."""
    longest, total = max(note_bytes, default=0), sum(note_bytes)

    def duration(rows: int) -> str:
        return f"{rows / rate_hz:.6f}"[:8].rstrip("0").rstrip(".")

    def flaws(rows: int) -> tuple[float, ...]:
        room = TIME_KEEPING_BYTES + longest + total * rows / ends[-1] + 4
        error = abs(float(duration(rows)) * rate_hz / rows - 1)
        return (
            max(rows * row_bytes + room - MOST_RECORD_BYTES, 0),
            error * (error > 1e-9),
            rows < rate_hz and room > MOST_OVERHEAD * rows * row_bytes,
            int(np.count_nonzero(ends % rows)),
            abs(math.log(rows / rate_hz)),
        )

    most = min(round(LONGEST_RECORD_S * rate_hz), MOST_RECORD_BYTES // row_bytes)
    best = min(range(step, max(most, step) + 1, step), key=flaws)
    return RecordSize(best, duration(best))
