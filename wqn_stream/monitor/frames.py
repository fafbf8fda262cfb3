"""Traces at the rate and in the form that the page draws."""

import struct
from collections import deque

import numpy as np

from ..streams.cleaner import Block

TRACE_HZ = 256.0
TRACE_VALUES_PER_S = 32_768
"""Bounds the traffic: 256 channels are shown at 128 Hz."""
RECENT_S = 30.0


class Thinner:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._factor = int(np.ceil(rate_hz / min(TRACE_HZ, TRACE_VALUES_PER_S / n_channels)))
        self.rate_hz = rate_hz / self._factor
        self._left: list[np.ndarray] = []

    def thin(self, eeg: Block, times_s: np.ndarray) -> tuple[Block, np.ndarray]:
        """Means of neighbouring samples, with all their flags and the last one's times."""
        parts = [np.c_[eeg.stamps, times_s], eeg.raw, eeg.corrected, eeg.flags]
        if self._left:
            parts = [np.concatenate(pair) for pair in zip(self._left, parts, strict=True)]
        whole = len(parts[0]) // self._factor * self._factor
        self._left = [part[whole:].copy() for part in parts]
        times, raw, corrected, flags = (
            p[:whole].reshape(-1, self._factor, p.shape[1]) for p in parts
        )
        with np.errstate(over="ignore", invalid="ignore"):
            means = (part.mean(axis=1).astype("<f4") for part in (raw, corrected))
            thinned = Block(
                times[:, -1, 0], next(means), next(means), np.bitwise_or.reduce(flags, 1)
            )
        return thinned, times[:, -1, 1]


def frame(eeg: Block, width: int | None) -> bytes:
    """Of the first so many channels, or of all, as `static/store.js` reads it."""
    raw, corrected, flags = (x[:, :width] for x in (eeg.raw, eeg.corrected, eeg.flags))
    kinds = (eeg.stamps, "<f8"), (raw, "<f4"), (corrected, "<f4"), (flags, "<u2")
    return struct.pack("<II", *raw.shape) + b"".join(x.astype(kind).tobytes() for x, kind in kinds)


class RecentFrames:
    """Of at most a second each, kept so that a page that opens late gets them too."""

    def __init__(self, rate_hz: float) -> None:
        self._second = int(rate_hz)
        self._frames: deque[Block] = deque()
        self._rows = 0
        self.count = 0
        """Frames so far."""

    def add(self, eeg: Block) -> None:
        for start in range(0, len(eeg.stamps), self._second):
            part = eeg.rows(np.arange(start, min(start + self._second, len(eeg.stamps))))
            self._frames.append(part)
            self._rows, self.count = self._rows + len(part.stamps), self.count + 1
        while self._rows > (RECENT_S + 1) * self._second:
            self._rows -= len(self._frames.popleft().stamps)

    def since(self, count: int) -> list[Block]:
        """The frames after the first `count`, as far as they are still kept."""
        wanted = min(self.count - count, len(self._frames))
        return [self._frames[-index] for index in range(wanted, 0, -1)]
