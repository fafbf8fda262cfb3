"""An undecimated wavelet decomposition of the sample that is about to leave.

The coefficients are those of the stationary transform's multiresolution analysis, with the signal
mirrored at the newest edge. They add up to the sample, so synthesis is a sum. The look-ahead is
fixed, which folds each scale's approximation into one FIR filter.
"""

import numpy as np
import pywt

from ..kernels.compiled import Record, kernel, record
from ..kernels.ring import window
from ..kernels.vectors import dot

MAX_SCALES = 12
NEGLIGIBLE = 1e-4
APPROXIMATION_HZ = 3.0
"""The last approximation ends near here, which gives eye movements a scale of their own."""

BANK = record(
    levels=int,
    look_ahead=int,
    hop=int,
    first_coarse=int,
    starts=(int, MAX_SCALES),
)
KNOTS = record(index=int, before=(float, MAX_SCALES), after=(float, MAX_SCALES))


def level_count(rate_hz: float) -> int:
    return round(np.log2(rate_hz / 2 / APPROXIMATION_HZ))


def make_bank(rate_hz: float, wavelet: str, delay: int, tick: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns a one-element array of BANK, and all levels' taps end to end, oldest first."""
    levels = level_count(rate_hz)
    hop = tick if delay >= 2 * tick else 1
    look_ahead = delay - hop + 1
    filters = [fold(trimmed(taps), look_ahead) for taps in approximation_filters(wavelet, levels)]
    bank = np.zeros(1, BANK)
    bank["levels"], bank["look_ahead"], bank["hop"] = levels, look_ahead, hop
    # An approximation with 8 hops to its shortest period is interpolated between hops.
    bank["first_coarse"] = min(levels, int(np.ceil(np.log2(2 * hop)))) if hop > 1 else levels
    bank["starts"][0, 1 : levels + 1] = np.cumsum([len(taps) for taps in filters])
    return bank, np.concatenate(filters).astype(np.float32)


def approximation_filters(wavelet: str, levels: int) -> list[np.ndarray]:
    """Zero-phase filters from the signal to its approximation at each level."""
    basis = pywt.Wavelet(wavelet)
    step = np.trim_zeros(np.convolve(basis.dec_lo, basis.rec_lo))
    step /= step.sum()
    filters = [step]
    while len(filters) < levels:
        stretched = np.zeros(2 * len(filters[-1]) - 1)
        stretched[::2] = filters[-1]
        filters.append(np.convolve(stretched, step))
    return filters


def trimmed(taps: np.ndarray) -> np.ndarray:
    """Without the tails that weigh next to nothing, which are nearly half of a coarse filter."""
    spare = int(np.searchsorted(np.cumsum(abs(taps)), NEGLIGIBLE))
    kept = taps[spare : len(taps) - spare]
    return kept / kept.sum()


def fold(taps: np.ndarray, look_ahead: int) -> np.ndarray:
    """Moves the taps that lie past the newest sample to their mirror images."""
    half = len(taps) // 2
    if half <= look_ahead:
        return taps
    ages = np.arange(-half, half + 1) + look_ahead
    return np.bincount(np.where(ages < 0, -ages - 1, ages), taps)[::-1]


@kernel
def _approximation(
    bank: Record, taps: np.ndarray, signal: np.ndarray, level: int, index: int
) -> float:
    own = taps[bank.starts[level] : bank.starts[level + 1]]
    return dot(own, window(signal, index + min(bank.look_ahead, len(own) // 2), len(own)))


@kernel
def decompose(
    bank: Record, taps: np.ndarray, knots: Record, signal: np.ndarray, index: int, out: np.ndarray
) -> None:
    """Writes the coefficients of sample `index` to `out`: finest first, approximation last."""
    phase = index % bank.hop
    knot = index - phase
    if phase and knots.index != knot:
        for level in range(bank.first_coarse, bank.levels):
            if knots.index == knot - bank.hop:
                knots.before[level] = knots.after[level]
            else:
                knots.before[level] = _approximation(bank, taps, signal, level, knot)
            knots.after[level] = _approximation(bank, taps, signal, level, knot + bank.hop)
        knots.index = knot
    finer = np.float64(window(signal, index, 1)[0])
    for level in range(bank.levels):
        if level >= bank.first_coarse and phase:
            rise = knots.after[level] - knots.before[level]
            coarser = knots.before[level] + rise * phase / bank.hop
        elif level >= bank.first_coarse and knots.index == knot - bank.hop:
            coarser = knots.after[level]
        else:
            coarser = _approximation(bank, taps, signal, level, index)
        out[level] = finer - coarser
        finer = coarser
    out[bank.levels] = finer
