"""Notices a source whose size, rate or clock is not what it declares. Each is told once."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .findings import Finding
from .gaps import BREAK_S, Gap
from .wording import channels_in_words, rounded

RATE_BLOCK_S = 2.1
"""Longer than a burst, so each holds a sample that was stamped on time."""
RATE_BLOCKS = 4
RATE_TOLERANCE = 0.02
ODD_STEPS_S = 5
PLAUSIBLE_STEP_UV = (0.02, 3000.0)
"""The typical step between samples of any EEG, however suppressed or full of hum."""
BAND_HZ, LARGEST_UV = (8, 20), 75.0
"""Even a high-voltage seizure stays under this RMS in this band, which has no hum or drift."""
LARGE_SHARE = 0.25
"""Bursts fill this share of the time, and artifacts of such a size do not."""
LEAST_SEEN_S = 15
OTHER_CLOCK_S = 60.0
"""A marker this far from the EEG's timestamps was stamped by another clock."""
UNIT_REMEDY = (
    "Set the true one with --unit (source.unit in a settings file), "
    "or source.scaling_factor for raw counts."
)


class RateCheck:
    """Follows the least lag of each block, which neither bursts nor hold-ups raise."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._size = round(RATE_BLOCK_S * rate_hz)
        self._count, self._missing_s = 0, 0.0
        self._lags = np.zeros(0)
        self._least: deque[float] = deque(maxlen=RATE_BLOCKS)
        self._lowest_s = np.inf
        self._told = False

    def see(self, stamps_s: np.ndarray, confirmed: Sequence[Gap]) -> Finding | None:
        """Takes the next timestamps, and the gaps that have become certain with them."""
        if self._told:
            return None
        counted_s = (self._count + np.arange(len(stamps_s))) / self._rate_hz
        self._count += len(stamps_s)
        self._lags = np.concatenate([self._lags, stamps_s - counted_s - self._missing_s])
        missing_s = np.zeros(len(self._lags))
        for at, length_s in confirmed:
            missing_s[max(at - self._count + len(self._lags), 0)] += length_s
        self._lags -= missing_s.cumsum()
        self._missing_s += missing_s.sum()
        while len(self._lags) >= 2 * self._size:  # By then the first block's gaps are certain.
            self._least.append(float(self._lags[: self._size].min()))
            self._lags = self._lags[self._size :]
            if len(self._least) == RATE_BLOCKS:
                if finding := self._judge(np.diff(self._least) * self._rate_hz / self._size):
                    self._told = True
                    return finding
                self._lowest_s = min(self._lowest_s, self._least[0])
        return None

    def _judge(self, slopes: np.ndarray) -> Finding | None:
        slope = float(slopes.mean())
        is_catching_up = slope < 0 and self._least[-1] > self._lowest_s - BREAK_S
        if not (abs(slope) > max(RATE_TOLERANCE, np.ptp(slopes))) or is_catching_up:
            return None
        shown = (
            f"show {rounded(self._rate_hz / (1 + slope), 4)} Hz. Frequencies are off by as much"
            if slope > -0.99
            else "hardly advance"
        )
        declared = f"The source declares a rate of {self._rate_hz:g} Hz"
        return Finding(
            "rate", f"{declared}, but its timestamps {shown}.", "Check the amplifier's settings."
        )


class UnitCheck:
    """Judges each second, by what most channels show."""

    def __init__(self, rate_hz: float, labels: Sequence[str]) -> None:
        self._labels = labels
        self._second = round(rate_hz)
        taper = np.hanning(self._second) * np.sqrt(16 / 3) / self._second
        turns = np.outer(np.arange(BAND_HZ[0], BAND_HZ[1] + 1), np.arange(self._second))
        waves = taper * np.exp(2j * np.pi * turns / self._second)
        waves -= waves.mean(axis=1, keepdims=True)  # So that an offset adds nothing.
        self._waves = np.vstack([waves.real, waves.imag])
        self._left_uv = np.zeros((0, len(labels)))
        self._odd_s = np.zeros(len(labels))
        self._seen_s = self._large_s = 0
        self._told = False

    def see(self, raw_uv: np.ndarray) -> Finding | None:
        if self._told:
            return None
        joined = np.concatenate([self._left_uv, raw_uv])
        whole = len(joined) - len(joined) % self._second
        self._left_uv = joined[whole:]
        if not whole:
            return None
        seconds = joined[:whole].reshape(-1, self._second, len(self._labels))
        seconds[~(abs(seconds) < 1e30)] = 0
        steps_uv = abs(np.diff(seconds, axis=1)).mean(axis=1)
        sizes_uv = np.median(np.linalg.norm(self._waves @ seconds, axis=1), axis=1)
        for step_uv, size_uv in zip(steps_uv, sizes_uv.tolist(), strict=True):
            if problem := self._odd_steps(step_uv) or self._too_large(size_uv):
                self._told = True
                return Finding("unit", f"The unit is implausible: {problem}.", UNIT_REMEDY)
        return None

    def _odd_steps(self, step_uv: np.ndarray) -> str:
        least_uv, most_uv = PLAUSIBLE_STEP_UV
        is_odd = (step_uv > 0) & ((step_uv < least_uv) | (step_uv > most_uv))
        self._odd_s = (self._odd_s + 1) * is_odd
        odd = np.flatnonzero(self._odd_s >= ODD_STEPS_S).tolist()
        if 2 * len(odd) <= len(self._labels):
            return ""
        names = channels_in_words([self._labels[index] for index in odd])
        return f"{names} would move by {rounded(np.median(step_uv[odd]), 2)} µV per sample"

    def _too_large(self, size_uv: float) -> str:
        self._seen_s, self._large_s = self._seen_s + 1, self._large_s + (size_uv > LARGEST_UV)
        if self._seen_s < LEAST_SEEN_S or self._large_s < LARGE_SHARE * self._seen_s:
            return ""
        return (
            f"for {self._large_s} of {self._seen_s} s the signal has been larger than any EEG, "
            "so brain activity may be taken for artifacts"
        )


def stamps_in(unit_name: str) -> Finding:
    return Finding(
        "timestamps",
        f"The source's timestamps are in {unit_name}, and LSL's are in seconds.",
        "Have the source stamp with LSL's local_clock().",
    )


def markers_on_another_clock(name: str, consequence: str) -> Finding:
    return Finding(
        "clock",
        f'The markers "{name}" are stamped by another clock than the EEG, so {consequence}.',
        "Have both sources stamp with LSL's local_clock().",
    )
