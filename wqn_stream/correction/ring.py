"""Preallocated ring buffers, indexed by sample count. Sizes are powers of two."""

import numpy as np

from .compiled import inlined, kernel


def ring_size(at_least: int) -> int:
    return 1 << at_least.bit_length()


@kernel
def slot(ring: np.ndarray, index: int) -> int:
    return index & (len(ring) - 1)


@kernel
def mark_back(marks: np.ndarray, newest: int, count: int, bits: int) -> None:
    """Sets bits on the newest `count` samples."""
    for index in range(newest - count + 1, newest + 1):
        marks[slot(marks, index)] |= bits


@kernel
def write_twice(doubled: np.ndarray, index: int, value: float) -> None:
    """Writes to a ring that is stored twice over, so that any window of it is contiguous."""
    size = len(doubled) // 2
    doubled[index & (size - 1)] = value
    doubled[(index & (size - 1)) + size] = value


@inlined
def window(doubled: np.ndarray, newest: int, length: int) -> np.ndarray:
    """A view of the `length` samples that end with `newest`, oldest first."""
    size = len(doubled) // 2
    stop = (newest & (size - 1)) + size + 1
    return doubled[stop - length : stop]
