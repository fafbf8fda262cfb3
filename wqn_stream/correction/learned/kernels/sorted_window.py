"""The latest values of a series, kept sorted as they arrive so that no sort makes a spike."""

import numpy as np

from .compiled import kernel


@kernel
def push(arrived: np.ndarray, ordered: np.ndarray, count: int, value: float) -> None:
    """Adds the value that follows `count` earlier ones. The oldest leaves once it is full."""
    size = len(arrived)
    last = min(count, size - 1)
    hole = last
    if count >= size:
        leaving, low = arrived[count % size], 0
        while low < hole:
            middle = (low + hole) // 2
            if ordered[middle] < leaving:
                low = middle + 1
            else:
                hole = middle
    arrived[count % size] = value
    stored = arrived[count % size]
    while hole > 0 and ordered[hole - 1] > stored:
        ordered[hole] = ordered[hole - 1]
        hole -= 1
    while hole < last and ordered[hole + 1] < stored:
        ordered[hole] = ordered[hole + 1]
        hole += 1
    ordered[hole] = stored


@kernel
def quantile(ordered: np.ndarray, share: float) -> float:
    """Interpolates in sorted values, the k-th of n standing at (k + 1/2) / n."""
    position = min(max(share * len(ordered) - 0.5, 0.0), len(ordered) - 1.0)
    below = int(position)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (position - below) * (ordered[above] - ordered[below])
