"""Publishes a recording as its amplifier would have streamed it."""

import itertools
import logging
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pylsl

from ..recordings.pauses import with_gaps
from ..recordings.recording import Recording
from ..streams.channels import Channel
from ..streams.gaps import BREAK_S, Gap
from ..streams.layout import Layout
from .outlet import open_outlet

log = logging.getLogger(__name__)

CHUNK_S = 0.02
JOIN_S = 2 * BREAK_S
LINGER_S = 2.0
"""Closing an outlet discards what its consumers have not read yet, so they get this long."""


@dataclass(frozen=True)
class Pacing:
    speed: float = 1.0
    loop: bool = False
    start_s: float = 0.0
    duration_s: float | None = None
    head_start_s: float = 0.0
    """This much is sent at once, as if it had been waiting."""
    jitter_ms: float = 0.0
    dropouts_per_min: float = 0.0
    seed: int = 0


class Replay:
    """Timestamps advance at the recording's rate, whatever the speed."""

    def __init__(self, recording: Recording, name: str, pacing: Pacing) -> None:
        # A stream can tell of a join in no other way.
        joins = [Gap(at, JOIN_S) for at, length_s in recording.breaks if not length_s]
        if joins:
            log.info("The recording is joined in places, which are sent as gaps of %g s.", JOIN_S)
        self._recording, self._pacing = with_gaps(recording, joins), pacing
        self._rng = np.random.default_rng(pacing.seed)
        self._first = recording.index_at(pacing.start_s)
        self._last = recording.index_at(pacing.start_s + (pacing.duration_s or np.inf))
        self.sent = 0
        self.origin = 0.0
        """The first sample's timestamp."""
        identity = f"wqn-replay:{name}"
        self._outlet = open_outlet(
            Layout(name, "EEG", recording.rate_hz, "double64", identity, recording.channels)
        )
        markers = Layout(
            f"{name}-markers", "Markers", 0, "string", f"{identity}-markers", [Channel("text")]
        )
        self._markers = open_outlet(markers) if recording.annotations else None

    def wait_for_consumer(self, stop: threading.Event) -> None:
        while not stop.is_set() and not self._outlet.wait_for_consumers(0.2):
            pass

    def run(self, stop: threading.Event) -> None:
        """Returns at the end, or soon after `stop` is set."""
        pacing, began = self._pacing, pylsl.local_clock()
        self.origin = began - pacing.head_start_s
        dropout = self._next_dropout(0.0)
        for samples, times, markers in self._chunks():
            # Pacing is against absolute time, so that lateness never adds up.
            due = began + (times[-1] - pacing.head_start_s) / pacing.speed
            due += self._rng.uniform(0, pacing.jitter_ms / 1000) if pacing.jitter_ms else 0.0
            if stop.wait(max(due - pylsl.local_clock(), 0.0)):
                break
            for time_s, text in markers:
                assert self._markers is not None
                self._markers.push_sample([text], self.origin + time_s)
            if times[0] > dropout[1]:
                dropout = self._next_dropout(times[0])
            if times[0] < dropout[0]:
                self._outlet.push_chunk(samples, (self.origin + times).tolist())
                self.sent += len(times)

    def linger(self, stop: threading.Event) -> None:
        if self._outlet.have_consumers():
            stop.wait(LINGER_S)

    def _next_dropout(self, after_s: float) -> tuple[float, float]:
        if not self._pacing.dropouts_per_min:
            return np.inf, np.inf
        start_s = after_s + self._rng.exponential(60 / self._pacing.dropouts_per_min)
        return start_s, start_s + self._rng.uniform(0.3, 3)

    def _chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray, list[tuple[float, str]]]]:
        """Samples, their times since the replay began, and the markers that are due with them."""
        recording, period_s = self._recording, 1 / self._recording.rate_hz
        size = max(1, round(CHUNK_S * recording.rate_hz * min(max(self._pacing.speed / 4, 1), 50)))
        begin_s = recording.times(self._first, self._first + 1)[0]
        end_s = recording.times(self._last - 1, self._last)[0] + period_s
        shift_s = -begin_s
        while True:
            notes = deque(n for n in recording.annotations if begin_s <= n.onset_s < end_s)
            for samples, times in recording.blocks(self._first, self._last):
                gaps = np.flatnonzero(np.diff(times) > 1.5 * period_s) + 1
                edges = np.union1d(np.arange(0, len(times), size), [*gaps, len(times)])
                for start, stop in itertools.pairwise(edges):
                    due = []
                    while notes and notes[0].onset_s < times[stop - 1] + period_s:
                        due.append((notes[0].onset_s + shift_s, notes.popleft().text))
                    yield samples[start:stop], times[start:stop] + shift_s, due
            if not self._pacing.loop:
                return
            shift_s += end_s - begin_s
