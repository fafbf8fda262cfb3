"""An undecimated wavelet decomposition of the sample that is about to leave.

The coefficients are those of the stationary transform's multiresolution analysis, with the signal
mirrored at the newest edge. They add up to the sample, so synthesis is a sum. The look-ahead is
fixed, which folds each approximation into one FIR filter. Scales above about 30 Hz are one band.
"""

import numpy as np
import pywt

from ..kernels.compiled import kernel
from ..kernels.ring import place_of
from ..kernels.state import State, array, zeroed
from ..kernels.vectors import dot
from ..plan import BANDS, level_count

NEGLIGIBLE = 1e-4


class Bank(State):
    """At high rates, the approximations are computed every `stride` samples and interpolated."""

    look_ahead: int
    stride: int
    starts: np.ndarray = array(int, BANDS)


class Knots(State):
    """A channel's approximations at sample `index`, and a stride later."""

    index: int
    before: np.ndarray = array(float, BANDS - 1)
    after: np.ndarray = array(float, BANDS - 1)


def make_bank(
    rate_hz: float, wavelet: str, lead: int, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Returns a one-element array of Bank, and all filters' taps end to end, oldest first."""
    stride = stride if lead >= 2 * stride else 1
    look_ahead = lead - stride + 1
    coarsest = _approximation_filters(wavelet, level_count(rate_hz))[1 - BANDS :]
    filters = [_fold(_trimmed(taps), look_ahead) for taps in coarsest]
    bank = zeroed(Bank)
    bank["look_ahead"], bank["stride"] = look_ahead, stride
    bank["starts"][0, 1:] = np.cumsum([len(taps) for taps in filters])
    return bank, np.concatenate(filters).astype(np.float32)


def _approximation_filters(wavelet: str, levels: int) -> list[np.ndarray]:
    """Zero-phase filters from the signal to its approximation at each level, from level 0."""
    basis = pywt.Wavelet(wavelet)
    step = np.trim_zeros(np.convolve(basis.dec_lo, basis.rec_lo))
    step /= step.sum()
    filters = [np.ones(1)]
    while len(filters) <= levels:
        stretched = np.zeros(2 * len(filters[-1]) - 1)
        stretched[::2] = filters[-1]
        filters.append(np.convolve(stretched, step))
    return filters


def _trimmed(taps: np.ndarray) -> np.ndarray:
    """Without the tails that weigh next to nothing, which are nearly half of a coarse filter."""
    spare = int(np.searchsorted(np.cumsum(abs(taps)), NEGLIGIBLE))
    kept = taps[spare : len(taps) - spare]
    return kept / kept.sum()


def _fold(taps: np.ndarray, look_ahead: int) -> np.ndarray:
    """Moves the taps that lie past the newest sample to their mirror images."""
    half = len(taps) // 2
    if half <= look_ahead:
        return taps
    ages = np.arange(-half, half + 1) + look_ahead
    return np.bincount(np.where(ages < 0, -ages - 1, ages), taps)[::-1]


@kernel
def decompose(
    bank: Bank,
    taps: np.ndarray,
    knots: Knots,
    rings: np.ndarray,
    channel: int,
    index: int,
    out: np.ndarray,
) -> None:
    """Writes the coefficients of sample `index` to `out`: finest first, approximation last."""
    phase = index % bank.stride
    knot = index - phase
    follows, is_known = knots.index == knot - bank.stride, knots.index == knot
    finer = np.float64(rings[channel, place_of(rings, index)])
    for band in range(BANDS - 1):
        own = taps[bank.starts[band] : bank.starts[band + 1]]
        reach = min(bank.look_ahead, len(own) // 2)
        if not is_known:
            start = place_of(rings, knot + reach) + 1 - len(own)
            knots.before[band] = knots.after[band] if follows else dot(own, rings[channel, start:])
        coarser = knots.before[band]
        if phase:
            if not is_known:
                start = place_of(rings, knot + bank.stride + reach) + 1 - len(own)
                knots.after[band] = dot(own, rings[channel, start:])
            coarser += (knots.after[band] - coarser) * phase / bank.stride
        out[band], finer = finer - coarser, coarser
    out[BANDS - 1] = finer
    if phase:
        knots.index = knot
