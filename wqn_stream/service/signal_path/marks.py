"""Artifacts that are marked from outside, by an LSL marker stream or by a command."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import pylsl

from ...streams.plausibility import OTHER_CLOCK_S

FRESH_S = 1.0
EXPIRED_S = 5.0
"""A marker that has waited this long for EEG is not about the samples that come now."""


class _Mark(NamedTuple):
    stamp: float | None
    """None for the next sample."""
    arrived_at: float
    length_s: float
    """Infinite for a switch that goes on, and 0 for one that goes off."""


class Marks:
    """Spans of time. Any thread may add to them while the signal path reads them."""

    def __init__(self) -> None:
        self.is_on = self.is_on_other_clock = False
        self._arrived: deque[_Mark] = deque(maxlen=1000)
        self._spans: list[list[float]] = []

    def add(self, stamp: float | None, length_s: float) -> None:
        self._arrived.append(_Mark(stamp, pylsl.local_clock(), length_s))

    def switch(self, on: bool, stamp: float | None = None) -> None:
        if on != self.is_on:
            self.is_on = on
            self.add(stamp, math.inf if on else 0.0)

    def mask(self, stamps_s: np.ndarray) -> np.ndarray | None:
        if self._arrived:
            self._place(float(stamps_s[0]))
        if not self._spans:
            return None
        marked = np.zeros(len(stamps_s), bool)
        for span in self._spans:
            marked |= (stamps_s >= span[0]) & (stamps_s < span[1])
            if span[1] == math.inf and span[0] <= stamps_s[-1]:
                span[0] = -math.inf  # It stays open if the EEG's clock jumps back.
        self._spans = [span for span in self._spans[-1000:] if span[1] > stamps_s[-1]]
        return marked

    def _place(self, next_s: float) -> None:
        """Brings the marks that have arrived onto the EEG's clock, whose next sample is then."""
        now, shift_s = pylsl.local_clock(), None
        while self._arrived:
            stamp, arrived_at, length_s = self._arrived.popleft()
            waited_s = now - arrived_at
            due_s = next_s - (waited_s if waited_s > EXPIRED_S else 0.0)
            if stamp is None:
                stamp = due_s
            elif abs(stamp - next_s) > OTHER_CLOCK_S or (
                abs(stamp - arrived_at) < FRESH_S < next_s - now
            ):
                if shift_s is None or abs(stamp + shift_s - due_s) > EXPIRED_S:
                    shift_s = due_s - stamp
                # One that has merely waited for the EEG to come back is on the same clock.
                self.is_on_other_clock |= abs(shift_s) > OTHER_CLOCK_S and waited_s < EXPIRED_S
                stamp += shift_s
            if length_s:
                self._spans.append([stamp, stamp + length_s])
            else:
                self._spans = [[a, stamp if b == math.inf else b] for a, b in self._spans]
