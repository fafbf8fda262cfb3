"""Turns the channels' spans into events that say what was seen."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .engine import CLOSED, OPENED
from .flags import CLIPPED, FAST
from .intake import NEW_HUM
from .montage import BEHIND, FRONTAL, site_of

LONGEST_BLINK_S = 2.0


@dataclass(frozen=True)
class Event:
    """An artifact's start or end, or a lasting change that has become the new normal."""

    type: Literal["artifact_start", "artifact_end", "new_normal"]
    start: int
    """Index of the first sample, counted from the corrector's first."""
    channels: tuple[str, ...]
    length_s: float = 0.0
    kind: str = ""
    """At an end: ocular, muscle, motion or electrical. For a new normal: level or mains."""
    removed_db: float = 0.0
    """Power before over power after, inside the artifact."""


@dataclass
class _Artifact:
    start: int
    channels: set[int] = field(default_factory=set)
    open_spans: int = 0
    marks: int = 0
    power: float = 1e-12
    kept_power: float = 1e-12
    removed: np.ndarray = field(default_factory=lambda: np.zeros(3))
    strongest: tuple[float, int] = (-1.0, 0)


class EventLog:
    """Spans that overlap in time, on any channels, make one artifact."""

    def __init__(self, rate_hz: float, labels: tuple[str, ...]) -> None:
        self._rate_hz = rate_hz
        self._labels = labels
        self._artifact: _Artifact | None = None

    def read(self, notes: np.ndarray, offset: int, last: int) -> list[Event]:
        """`offset` turns the engine's indices into the user's, which end at `last`."""
        events: list[Event] = []
        rows = sorted(
            (min(max(index - offset, 0), last), what, channel, span)
            for what, channel, index, span in _rows(notes)
        )
        changes: dict[tuple[int, int], list[int]] = {}
        for index, what, channel, span in rows:
            if what == OPENED:
                if self._artifact is None:
                    self._artifact = _Artifact(index)
                    together = [row[2] for row in rows if row[:2] == (index, OPENED)]
                    events.append(Event("artifact_start", index, self._names(together)))
                self._artifact.open_spans += 1
            elif what == CLOSED:
                events += self._close(index, channel, *span)
            else:
                changes.setdefault((index, what), []).append(channel)
        for (index, what), channels in changes.items():
            kind = "mains" if what == NEW_HUM else "level"
            events.append(Event("new_normal", index, self._names(channels), kind=kind))
        return events

    def _close(
        self, index: int, channel: int, marks: int, power: float, kept: float, removed: tuple
    ) -> list[Event]:
        artifact = self._artifact
        assert artifact is not None
        artifact.channels.add(channel)
        artifact.marks |= marks
        artifact.power += power
        artifact.kept_power += kept
        artifact.removed += removed
        artifact.strongest = max(artifact.strongest, (sum(removed), channel))
        artifact.open_spans -= 1
        if artifact.open_spans:
            return []
        self._artifact = None
        length_s = (index - artifact.start) / self._rate_hz
        removed_db = float(10 * np.log10(artifact.power / artifact.kept_power))
        channels, kind = self._names(list(artifact.channels)), self._kind(artifact, length_s)
        return [Event("artifact_end", artifact.start, channels, length_s, kind, removed_db)]

    def _kind(self, artifact: _Artifact, length_s: float) -> str:
        slow, _, fast = artifact.removed / (artifact.removed.sum() + 1e-12)
        if slow < 0.3 or (artifact.marks & FAST and fast > 0.05):
            # Muscle leaves the slow scales alone, and rarely reaches the rail.
            return "electrical" if artifact.marks & CLIPPED or slow > 0.15 else "muscle"
        site = site_of(self._labels[artifact.strongest[1]])
        # A high-pass filter gives a blink a long tail, but it stays near the eyes.
        is_local = site == FRONTAL and 2 * len(artifact.channels) < len(self._labels)
        is_brief = site != BEHIND and length_s < LONGEST_BLINK_S
        return "ocular" if is_local or is_brief else "motion"

    def _names(self, channels: list[int]) -> tuple[str, ...]:
        return tuple(self._labels[channel] for channel in sorted(channels))


def _rows(notes: np.ndarray) -> list[tuple[int, int, int, tuple]]:
    return [
        (what, channel, index, (marks, power, kept, tuple(removed)))
        for what, channel, index, (marks, power, kept, removed) in notes.tolist()
    ]
