"""The quantiles of a reference's magnitudes, found by counting, which is quicker than sorting."""

import numpy as np

from ..kernels.compiled import kernel

QUANTILES = 32
BINS = 96
HIGHEST = 5.0
"""In times the RMS. Under one magnitude in 25 can be larger."""


@kernel
def count(counts: np.ndarray, coefficients: np.ndarray, rms: float) -> None:
    """Adds the magnitudes, in times `rms`, to BINS + 1 counts. Zeros stand for nothing."""
    # Bins are narrow near 0, where suppression lies beside its bursts.
    scale = np.float32(BINS * BINS / (HIGHEST * rms + 1e-9))
    for coefficient in coefficients:
        if coefficient != 0:
            # Shared between two bins, so that no rounding of the input can move a quantile.
            place = min(max(np.sqrt(abs(coefficient) * scale) - 0.5, 0.0), BINS - 1e-3)
            counts[int(place)] += 1 - (place - int(place))
            counts[int(place) + 1] += place - int(place)


@kernel
def tabulate(table: np.ndarray, counts: np.ndarray) -> None:
    """Fills `table` with magnitudes, the k-th of n at the rank (k + 1/2) / n. Clears `counts`."""
    total = below = 0.0
    for each in counts:
        total += each
    bin_ = 0
    for index in range(len(table)):
        wanted = (index + 0.5) * total / len(table)
        while bin_ < BINS and below + counts[bin_] < wanted:
            below += counts[bin_]
            bin_ += 1
        table[index] = (bin_ + (wanted - below) / (counts[bin_] + 1e-9)) ** 2 * HIGHEST / BINS**2
    counts[:] = 0
