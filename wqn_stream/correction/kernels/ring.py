"""Preallocated ring buffers, a row per channel, indexed by sample count."""

import numpy as np

from .compiled import kernel

PADDING = 272
"""Without it, every channel's newest samples would compete for the same few cache sets."""


def ring_size(at_least: int) -> int:
    """A power of two, so that a sample's place is its index and the size less one."""
    return 1 << at_least.bit_length()


def doubled_rings(count: int, at_least: int) -> np.ndarray:
    """Rings that are stored twice over, so that any window of them is contiguous.

    Single precision is enough for a signal that has no offset.
    """
    return np.zeros((count, 2 * ring_size(at_least) + PADDING), np.float32)


@kernel
def write_twice(rings: np.ndarray, channel: int, index: int, value: float) -> None:
    place, size = place_of(rings, index), (rings.shape[1] - PADDING) // 2
    rings[channel, place - size] = rings[channel, place] = value


@kernel
def place_of(rings: np.ndarray, index: int) -> int:
    """The column of a sample in doubled rings. Those before it are the samples before it."""
    size = (rings.shape[1] - PADDING) // 2
    return (index & (size - 1)) + size
