"""The indices of a recording, and of a case, as a table with a row per second and channel."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..analysis.indices import IndexTracker, Reading
from ..recordings.csv_writer import csv_line
from ..recordings.recording import Annotation, Recording
from ..settings.model import Settings
from ..streams.breaks import begins_case
from ..streams.cleaner import Block

COLUMNS = (
    "spectral_edge_hz",
    "median_frequency_hz",
    "suppression_pct",
    "quality_pct",
    "muscle_uv",
    "reliable",
    "maybe_no_signal",
    "doubt_pct",
)


class RecordingIndices:
    """What the service would compute. Like it, this starts afresh after a long gap."""

    def __init__(self, recording: Recording, settings: Settings) -> None:
        self._rate_hz, self._settings = recording.rate_hz, settings
        self._eeg = [index for index, channel in enumerate(recording.channels) if channel.is_eeg]
        self._tracker: IndexTracker | None = None
        self._newest_s = 0.0

    def add(self, block: Block) -> list[Reading]:
        """Takes all channels."""
        steps_s, readings = np.diff(block.stamps, prepend=self._newest_s), []
        gaps = np.flatnonzero(steps_s > 2 / self._rate_hz)
        starts = [int(row) for row in gaps if begins_case(steps_s[row], self._settings)]
        for number, rows in enumerate(np.split(np.arange(len(steps_s)), starts)):
            if number or self._tracker is None:
                self._tracker = IndexTracker(self._rate_hz, len(self._eeg))
            parts = (x[rows][:, self._eeg] for x in (block.raw, block.corrected, block.flags))
            readings += self._tracker.add(block.stamps[rows], *parts)
        self._newest_s = block.stamps[-1] if len(steps_s) else self._newest_s
        return readings


def values_of(reading: Reading) -> np.ndarray:
    """Channel by column."""
    return np.transpose([getattr(reading, name) for name in COLUMNS]).round(1).astype(np.float32)


class IndexTable:
    """Each mark stands in the rows of the second that it fell in."""

    def __init__(self, labels: Sequence[str], rate_hz: float, marks: Iterable[Annotation]) -> None:
        self._cells = [csv_line([label]).rstrip("\n") for label in labels]
        self._period_s, self._marks = 1 / rate_hz, deque(sorted(marks))

    @staticmethod
    def header() -> str:
        return csv_line(["time_s", "channel", *COLUMNS, "mark"])

    def rows(self, last_sample_s: float, values: np.ndarray, *, is_last: bool = False) -> str:
        end_s = last_sample_s + self._period_s
        texts = list(self._marks_before(np.inf if is_last else end_s - self._period_s / 2))
        ending = csv_line(["; ".join(texts)]) if texts else "\n"
        numbers = (",".join(map(_cell, row)) for row in values.tolist())
        pairs = zip(self._cells, numbers, strict=True)
        return "".join(f"{end_s:.3f},{label},{row},{ending}" for label, row in pairs)

    def _marks_before(self, end_s: float) -> Iterator[str]:
        while self._marks and self._marks[0].onset_s < end_s:
            yield self._marks.popleft().text


def _cell(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0") if np.isfinite(value) else ""
