"""Seconds since a case began, which never go back, whatever its timestamps do."""

import numpy as np

from .breaks import is_break
from .gaps import Gap, GapFinder


class CaseClock:
    """Counts samples, and adds the gaps."""

    def __init__(self, rate_hz: float) -> None:
        self.newest_s = 0.0
        self.confirmed_gaps: list[Gap] = []
        """Those that the latest timestamps made certain."""
        self._period_s, self._gaps = 1 / rate_hz, GapFinder(rate_hz)
        self._next_s = self._newest_stamp = 0.0

    @property
    def stamps_per_second(self) -> float:
        return self._gaps.unit.per_second

    def times_s(self, stamps: np.ndarray) -> np.ndarray:
        """Takes the next timestamps."""
        times_s = self._next_s + np.arange(len(stamps)) * self._period_s
        for at, length_s in self._gaps.find(stamps):
            times_s[at:] += length_s if is_break(length_s) else 0.0
        self.confirmed_gaps = [gap for _, gap in self._gaps.confirmed()]
        self.newest_s, self._newest_stamp = float(times_s[-1]), float(stamps[-1])
        self._next_s = self.newest_s + self._period_s
        return times_s

    def time_s(self, recent_stamp: float) -> float:
        age_s = (self._newest_stamp - recent_stamp) / self.stamps_per_second
        return min(max(self.newest_s - age_s, 0.0), self.newest_s)
