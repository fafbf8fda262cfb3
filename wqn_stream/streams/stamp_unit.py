"""Notices timestamps that do not count seconds, as from a source that stamps in milliseconds."""

from collections import deque

import numpy as np

from .wording import rounded

NAMES = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}
LEAP = 0.25
"""In seconds, a step this long would be a break in the signal."""
LONGEST_RUN_S = 2.0
"""No amplifier sends more than this under one timestamp."""
LEAST_RATIO = 40.0
"""A link that really lost this many times what it delivers, again and again, would be dead."""
SURE_RUNS = 4


class StampUnit:
    """Judges by the runs of samples between leaps: in another unit, every chunk ends in a leap."""

    def __init__(self, rate_hz: float) -> None:
        self.per_second = 1.0
        self._rate_hz = rate_hz
        self._runs: deque[tuple[int, float]] = deque(maxlen=16)
        """The samples of each, and the timestamps' advance per second of them."""
        self._count, self._began = -1, np.nan

    @property
    def name(self) -> str:
        named = NAMES | {self._rate_hz: "samples"}
        return named.get(self.per_second, f"units of {rounded(1 / self.per_second, 2)} s")

    def see(self, stamps: np.ndarray, steps: np.ndarray) -> None:
        """`steps` are the timestamps' differences, the first from the chunk before."""
        if self._count < 0:
            self._began = stamps[0]
        leaps = np.flatnonzero(steps > LEAP)
        runs = []
        if len(leaps):
            counts = np.diff(leaps, prepend=-1 - self._count)
            ratios = np.diff(stamps[leaps], prepend=self._began) * self._rate_hz / counts
            runs = list(zip(counts.tolist(), ratios.tolist(), strict=True))
            self._count, self._began = len(stamps) - 1 - leaps[-1], stamps[leaps[-1]]
        else:
            self._count += len(stamps)
        if runs or self.per_second != 1:
            self.per_second = self._judge([*self._runs, *runs])
            self._runs.extend(runs)

    def _judge(self, runs: list[tuple[int, float]]) -> float:
        counts, ratios = np.array(runs).T
        longest = LONGEST_RUN_S * self._rate_hz
        is_odd = (counts <= longest) & (ratios > LEAST_RATIO)
        usual = np.minimum(counts[~is_odd], longest).sum() + self._count * (self._count > longest)
        if counts[is_odd].sum() <= usual:
            return 1.0
        ratio = float(np.median(ratios[is_odd]))
        for known in (self._rate_hz, *NAMES):
            if abs(ratio / known - 1) < (0.001 if known == self._rate_hz else 0.3):
                return known
        if is_odd.sum() < SURE_RUNS:
            return 1.0
        return self.per_second if 0.5 < ratio / self.per_second < 2 else ratio
