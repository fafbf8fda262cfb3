"""WQN as published: offline, on one channel, told where the artifacts are."""

import operator
import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pywt
from numpy.typing import ArrayLike

Shrink = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Maps one scale's coefficients in the artifact, given those in the reference."""


def wqn(
    signal: ArrayLike,
    ranges: Iterable[tuple[int, int]],
    wavelet: str = "sym5",
    min_coefficients: int = 30,
) -> np.ndarray:
    """Returns one channel with each (start, stop) range of samples normalized.

    Ranges exclude their stop, and those that overlap or touch are one artifact. The transform
    goes down to the level that leaves an artifact `min_coefficients`. Outside the ranges the
    result equals the input, and so do samples that are not finite. Raises ValueError if a range
    is outside the signal or there is no clean signal, and warns if there is little.
    """
    return shrink_ranges(signal, ranges, normalize_all, wavelet, min_coefficients)


def normalize_all(coefficients: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Shrinks each coefficient to the reference magnitude of its rank. Its sign is kept."""
    magnitudes = np.abs(coefficients)
    ordered = np.sort(magnitudes)
    # Equal magnitudes share their middle rank, and so their fate.
    below, through = (np.searchsorted(ordered, magnitudes, side) for side in ("left", "right"))
    places = (below + through) / (2 * len(ordered)) * len(reference) - 0.5
    limits = np.interp(places, np.arange(len(reference)), np.sort(np.abs(reference)))
    return np.clip(coefficients, -limits, limits)


def shrink_ranges(
    signal: ArrayLike,
    ranges: Iterable[tuple[int, int]],
    shrink: Shrink,
    wavelet: str,
    min_coefficients: int,
) -> np.ndarray:
    """The frame that WQN shares with the thresholding baselines."""
    samples = np.array(signal, np.float64)
    if samples.ndim != 1:
        raise ValueError(f"The signal has shape {samples.shape}, and must be one channel: (n,).")
    if min_coefficients < 1:
        raise ValueError(f"min_coefficients is {min_coefficients}, and must be at least 1.")
    basis = pywt.Wavelet(wavelet)
    marked = _mask(ranges, len(samples))
    finite = np.isfinite(samples)
    is_clean = finite & ~marked
    clean = np.flatnonzero(is_clean)
    corrected = samples.copy()
    for start, stop in runs(marked):
        first, last = _surroundings(clean, start, stop, min_coefficients)
        around = slice(first, last)
        # Without its offset, a DC-coupled signal's approximation has magnitudes worth ranking.
        offset = samples[around][is_clean[around]].mean()
        stretch = np.where(finite[around], samples[around] - offset, 0.0)
        inside = slice(start - first, stop - first)
        removed = _removed(stretch, inside, is_clean[around], shrink, basis, min_coefficients)
        corrected[start:stop] -= removed[inside]
    return corrected


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The (start, stop) of each run of true values."""
    edges = np.flatnonzero(np.diff(mask.astype(bool), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _mask(ranges: Iterable[tuple[int, int]], length: int) -> np.ndarray:
    marked = np.zeros(length, bool)
    for pair in ranges:
        try:
            start, stop = map(operator.index, pair)
        except (TypeError, ValueError):
            raise ValueError(f"The range {pair!r} must be two whole sample numbers.") from None
        if not 0 <= start <= stop <= length:
            raise ValueError(
                f"The range ({start}, {stop}) must have 0 <= start <= stop <= {length}."
            )
        marked[start:stop] = True
    return marked


def _surroundings(clean: np.ndarray, start: int, stop: int, least: int) -> tuple[int, int]:
    """Bounds that hold the artifact's length of clean signal on each side, where there is any."""
    if not len(clean):
        raise ValueError(
            f"The range ({start}, {stop}) has no clean signal to refer to. "
            "Pass a signal that goes on beyond its artifacts."
        )
    if len(clean) < max((stop - start) // 4, least):
        warnings.warn(
            f"The range ({start}, {stop}) has only {len(clean)} clean samples to refer to, "
            "so its correction is unreliable.",
            stacklevel=4,
        )
    wanted, before = max(stop - start, 2 * least), int(np.searchsorted(clean, start))
    nearest = clean[max(before - wanted, 0) : before + wanted]
    return min(start, int(nearest[0])), max(stop, int(nearest[-1]) + 1)


def _removed(
    stretch: np.ndarray,
    inside: slice,
    is_clean: np.ndarray,
    shrink: Shrink,
    basis: pywt.Wavelet,
    min_coefficients: int,
) -> np.ndarray:
    levels = max(1, int(np.log2((inside.stop - inside.start) / min_coefficients)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # A long wavelet on a short artifact.
        scales = pywt.wavedec(stretch, basis, level=levels)
    excesses = []
    for number, coefficients in enumerate(scales):
        level = levels if number == 0 else levels - number + 1
        centres = _centres(basis, level, len(coefficients), is_approximation=number == 0)
        half = 2 ** (level - 1)
        own = (centres >= inside.start - half) & (centres < inside.stop + half)
        nearest = np.clip(np.round(centres).astype(int), 0, len(stretch) - 1)
        reference = coefficients[is_clean[nearest] & ~own]
        if not len(reference):
            reference = pywt.downcoef(
                "a" if number == 0 else "d", stretch[is_clean], basis, level=level
            )
        excess = np.zeros_like(coefficients)
        excess[own] = coefficients[own] - shrink(coefficients[own], reference)
        excesses.append(excess)
    # Inverting only what is removed keeps an inexact wavelet, such as dmey, from adding error.
    return pywt.waverec(excesses, basis)[: len(stretch)]


def _centres(basis: pywt.Wavelet, level: int, count: int, *, is_approximation: bool) -> np.ndarray:
    """The sample at which each coefficient's energy is centred."""

    def delay(taps: list[float]) -> float:
        return float(np.average(np.arange(len(taps)), weights=np.square(taps)))

    centres = 2 * np.arange(count) + 1 - delay(basis.dec_lo if is_approximation else basis.dec_hi)
    for _ in range(level - 1):
        centres = 2 * centres + 1 - delay(basis.dec_lo)
    return centres
