"""Turns the channels' spans into events that say what was seen."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from .detection.montage import read_montage
from .detection.network import CAUSES
from .engine.loop import CLOSED, NEW_HUM, OPENED, WAS_RHYTHM

ORIGINS = {"ocular": "eyes", "electrode": "electrode", "reference": "reference"}


@dataclass(frozen=True)
class Event:
    """An artifact's start or end, a new normal, or a correction that turned out to be a rhythm."""

    type: Literal["artifact_start", "artifact_end", "new_normal", "rhythm_corrected"]
    start: int
    """Index of the first sample, counted from the corrector's first."""
    channels: tuple[str, ...]
    length_s: float = 0.0
    kind: str = ""
    """At an end: ocular, muscle, motion or electrical. For a new normal: level or mains."""
    removed_db: float = 0.0
    """Power before over power after, inside the artifact."""
    origin: str = ""
    """At an end, where the channels place the artifact: electrode, reference, eyes or unknown."""


class EventLog:
    """Spans that overlap in time, on any channels, make one artifact."""

    def __init__(self, rate_hz: float, labels: tuple[str, ...]) -> None:
        self._rate_hz = rate_hz
        self._labels = labels
        # Channels that see the eyes alike, as Fp1 and Fp2 do, place them no better than one does.
        montage = read_montage(labels)
        is_alike = montage.is_placed.all() and np.ptp(montage.blink) <= 0.1 * montage.blink.max()
        self._origins = {k: v for k, v in ORIGINS.items() if not (is_alike and v == "eyes")}
        self._start = self._open_spans = 0
        self._clear()

    def _clear(self) -> None:
        self._channels: set[int] = set()
        self._power = self._kept_power = 1e-12
        self._causes = dict.fromkeys(CAUSES, 0.0) | {"movement": 1e-12}

    def read(self, notes: np.ndarray, offset: int, last: int) -> list[Event]:
        """`offset` turns the engine's indices into the user's, which end at `last`."""
        events: list[Event] = []
        indices = np.clip(notes["index"] - offset, 0, last)
        keys = list(zip(indices.tolist(), notes["what"].tolist(), strict=True))
        for (index, what), rows in groupby(np.lexsort((notes["what"], indices)), keys.__getitem__):
            found = notes[list(rows)]
            channels = self._names(set(found["channel"].tolist()))
            if what == OPENED:
                if not self._open_spans:
                    self._start = index
                    events.append(Event("artifact_start", index, channels))
                self._open_spans += len(found)
            elif what == CLOSED:
                self._close(found["channel"], found["span"])
                if not self._open_spans:
                    events.append(self._end(index))
            elif what == WAS_RHYTHM:
                start = max(int(found["start"].min()) - offset, 0)
                length_s = (min(int(found["stop"].max()) - offset, last) - start) / self._rate_hz
                events.append(Event("rhythm_corrected", start, channels, length_s))
            else:
                kind = "mains" if what == NEW_HUM else "level"
                events.append(Event("new_normal", index, channels, kind=kind))
        return events

    def _close(self, channels: np.ndarray, spans: np.ndarray) -> None:
        self._open_spans -= len(channels)
        self._channels.update(channels.tolist())
        self._power += spans["power"].sum()
        self._kept_power += spans["kept_power"].sum()
        for cause, energy in zip(CAUSES, spans["causes"].sum(axis=0), strict=True):
            self._causes[cause] += energy
        self._causes["electrical"] += spans["pulse_power"].sum()

    def _end(self, index: int) -> Event:
        length_s = (index - self._start) / self._rate_hz
        removed_db = float(10 * np.log10(self._power / self._kept_power))
        cause = max(CAUSES, key=self._causes.__getitem__)
        origin = self._origins.get(cause, "unknown") if len(self._labels) > 1 else "unknown"
        kind = cause if cause in ("ocular", "muscle", "electrical") else "motion"
        channels = self._names(self._channels)
        self._clear()
        return Event("artifact_end", self._start, channels, length_s, kind, removed_db, origin)

    def _names(self, channels: set[int]) -> tuple[str, ...]:
        return tuple(self._labels[channel] for channel in sorted(channels))
