"""The random choices that an example is made of."""

from collections.abc import Sequence
from typing import TypeVar

import numba
import numpy as np
from scipy import signal

from .recordings import RATE_HZ, sections
from .sites import BACKWARDS, MIRRORED, PLACES

T = TypeVar("T")
FRONTAL_SOURCES = np.array([(0, 0.7, 0.7), (0, 0.4, 0.9), (-0.45, 0.7, 0.55), (0.45, 0.7, 0.55)])


class Dice:
    """For an example of `count` samples."""

    def __init__(self, rng: np.random.Generator, rate_hz: int, count: int) -> None:
        self.rng, self.rate_hz, self.count = rng, rate_hz, count

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def between(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def size(self, low: float, high: float) -> float:
        """As likely in every octave."""
        return float(low * (high / low) ** self.rng.random())

    def length(self, low_s: float, high_s: float) -> int:
        return max(2, int(self.size(low_s, high_s) * self.rate_hz))

    def sign(self, negative: float = 0.5) -> int:
        return -1 if self.chance(negative) else 1

    def any(self, pool: Sequence[T]) -> T:
        return pool[int(self.rng.integers(len(pool)))]

    def weighted(self, **weights: float) -> str:
        ends = np.cumsum(list(weights.values()))
        return list(weights)[np.searchsorted(ends, self.rng.random() * ends[-1])]

    def whole(self, material: np.ndarray, speed: float = 1.0) -> np.ndarray:
        count = int((len(material) - 1) * self.rate_hz / (speed * RATE_HZ))
        return self.stretch(material, max(count, 2), speed, from_start=True)

    def stretch(
        self, material: np.ndarray, count: int, speed: float = 1.0, from_start: bool = False
    ) -> np.ndarray:
        """`count` samples from anywhere in the material, turning round at its ends."""
        step = speed * RATE_HZ / self.rate_hz
        spare = len(material) - count * step
        start = 0.0 if from_start else self.between(0, spare if spare > 0 else len(material) / 3)
        return _read(np.ascontiguousarray(material, np.float32), start, step, count)

    def window(self, count: int, rise_s: float, fall_s: float) -> np.ndarray:
        time_s = (np.arange(count, dtype=np.float32) + 0.5) / self.rate_hz
        edge = np.minimum(np.minimum(time_s / rise_s, time_s[::-1] / fall_s), 1)
        return np.sin(np.float32(np.pi / 2) * edge)[:, None] ** 2

    def white(self, count: int, columns: int) -> np.ndarray:
        return self.rng.standard_normal((count, columns), np.float32)

    def noise(self, count: int, columns: int, low_hz: float, high_hz: float) -> np.ndarray:
        """Of unit RMS."""
        sos = sections(min(low_hz, 0.3 * self.rate_hz), high_hz, self.rate_hz)
        passed = signal.sosfilt(sos, self.white(count + 100, columns), axis=0)[100:]
        return (passed / passed.std()).astype(np.float32)

    def wander(self, count: int, columns: int, every_s: float) -> np.ndarray:
        """A smooth curve of about unit size, with a new value every so often."""
        step = 1 / (every_s * self.rate_hz)
        return _read(self.white(int(count * step) + 5, columns), 1 + self.rng.random(), step, count)

    def turned(self, matrix: np.ndarray, backwards: float = 0.0) -> np.ndarray:
        """A matrix with a row per site, for a head that may be mirrored or back to front."""
        matrix = matrix[MIRRORED] if self.chance(0.5) else matrix
        return matrix[BACKWARDS] if self.chance(backwards) else matrix

    def patch(self, frontal: float = 0.45) -> np.ndarray:
        """A cortical source's field over the sites, against some reference. It peaks at 1."""
        centre = self.any(list(FRONTAL_SOURCES if self.chance(frontal) else PLACES))
        offsets = PLACES - centre - self.rng.normal(0, 0.13, 3)
        field = np.exp(-(offsets**2).sum(axis=1) / (2 * self.size(0.42, 1.3) ** 2))
        if self.chance(0.2):
            field = field * (offsets @ self.rng.normal(size=3) + self.rng.normal(0, 0.4))
        field = field * self.rng.uniform(0.88, 1.12, len(field))
        field -= self.chance(0.4) * self.between(0, 0.6) * field.mean()
        return field / abs(field).max()


@numba.njit(nogil=True, fastmath=True)
def _read(material: np.ndarray, start: float, step: float, count: int) -> np.ndarray:
    """By cubic interpolation, since a linear one would dull what is fast."""
    last, out = len(material) - 1, np.empty((count, material.shape[1]), np.float32)
    for row in range(count):
        at = last - abs((start + row * step) % (2 * last) - last)
        index = min(int(at), last - 1)
        t = np.float32(at - index)
        before, after = max(index - 1, 0), min(index + 2, last)
        w0, w3 = np.float32(-0.5 * t * (1 - t) ** 2), np.float32(-0.5 * t * t * (1 - t))
        w1 = np.float32(1 + t * t * (1.5 * t - 2.5))
        w2 = np.float32(1) - w0 - w1 - w3
        for column in range(material.shape[1]):
            near = w1 * material[index, column] + w2 * material[index + 1, column]
            out[row, column] = near + w0 * material[before, column] + w3 * material[after, column]
    return out
