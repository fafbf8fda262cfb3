"""Wavelet scaling analysis. Scale j covers rate / 2^(j+1) to rate / 2^j, so j grows toward slow."""

from dataclasses import dataclass

import numpy as np
import pywt
from numpy.typing import ArrayLike

BAND_HZ = (0.1, 50.0)
FEWEST_COEFFICIENTS = 8
FEWEST_SCALES = 3

Coefficients = dict[int, np.ndarray]


@dataclass(frozen=True)
class Fit:
    """A straight line through log2 values against the scale."""

    slope: float
    intercept: float
    r_squared: float
    deviation: float
    """RMS distance from the line, in log2 units. Unlike r², it is fair to a level line."""
    scales: list[int]
    values: list[float]


def centre_hz(rate_hz: float, scale: int) -> float:
    return rate_hz / 2 ** (scale + 0.5)


def wavelet_coefficients(
    signal: ArrayLike, rate_hz: float, wavelet: str = "db3", band_hz: tuple[float, float] = BAND_HZ
) -> Coefficients:
    """One channel's orthonormal coefficients, for the scales that are centred in the band.

    Those that touch an edge or a NaN are left out. Raises ValueError if too little is left.
    """
    approximation = np.asarray(signal, float)
    if approximation.ndim != 1:
        raise ValueError(f"The signal has shape {approximation.shape}, and must be one channel.")
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise ValueError(f'"{wavelet}" is no orthogonal wavelet. Try db3, sym5 or coif3.')
    basis, found, scale = pywt.Wavelet(wavelet), {}, 1
    while len(approximation) >= basis.dec_len and centre_hz(rate_hz, scale) >= band_hz[0]:
        detail = np.convolve(approximation, basis.dec_hi, "valid")[::2]
        approximation = np.convolve(approximation, basis.dec_lo, "valid")[::2]
        detail = detail[np.isfinite(detail)]
        if len(detail) >= FEWEST_COEFFICIENTS and centre_hz(rate_hz, scale) <= band_hz[1]:
            found[scale] = detail
        scale += 1
    if len(found) < FEWEST_SCALES:
        raise ValueError(
            f"The signal gives {len(found)} scales between {band_hz[0]:g} and {band_hz[1]:g} Hz, "
            f"and a fit needs {FEWEST_SCALES}. Give a longer one."
        )
    return found


def structure_function(coefficients: Coefficients, q: float) -> dict[int, float]:
    """S(j, q) per sample of the signal, so that leaving out coefficients does not bend it."""
    return {j: float(np.mean(size**q)) for j, size in _sizes(coefficients).items()}


def scaling_function(coefficients: Coefficients, q: float) -> Fit:
    """The slope is η(q). A spectrum that falls as 1/f^a has a = η(2) + 1."""
    return _fit(structure_function(coefficients, q))


def holder_exponent(coefficients: Coefficients) -> Fit:
    """The slope is the uniform Hölder exponent, H_min."""
    return _fit({j: size.max() for j, size in _sizes(coefficients).items()})


def wavelet_profile(coefficients: Coefficients, alpha: float) -> Fit:
    """The slope is ν(α): how fast the count of large coefficients grows toward fine scales.

    Large is measured from the coarsest scale's RMS, so the unit does not matter. Counts are per
    sample. The fit's scales are -j, and its slope is NaN where a scale has no such coefficient.
    """
    sizes = _sizes(coefficients)
    coarsest = max(sizes)
    unit = np.sqrt(np.mean(sizes[coarsest] ** 2))
    return _fit(
        {-j: 2.0**-j * np.mean(x >= unit * 2 ** (alpha * (j - coarsest))) for j, x in sizes.items()}
    )


def bend_db(coefficients: Coefficients) -> dict[int, float]:
    """How far each scale's power is from the power law, beyond twice its sampling error."""
    fit = scaling_function(coefficients, 2)
    bends = {}
    for scale, value in zip(fit.scales, fit.values, strict=True):
        distance = value - fit.intercept - fit.slope * scale
        chance = 2 * np.sqrt(2 / len(coefficients[scale])) / np.log(2)
        bends[scale] = float(10 * np.log10(2) * np.sign(distance) * max(abs(distance) - chance, 0))
    return bends


def _sizes(coefficients: Coefficients) -> Coefficients:
    return {j: abs(values) * 2 ** (-j / 2) for j, values in coefficients.items()}


def _fit(by_scale: dict[int, float]) -> Fit:
    scales = sorted(by_scale)
    with np.errstate(divide="ignore"):
        values = np.log2([by_scale[scale] for scale in scales])
    if not np.isfinite(values).all():
        return Fit(np.nan, np.nan, np.nan, np.nan, scales, values.tolist())
    slope, intercept = np.polyfit(scales, values, 1)
    unexplained = float(np.var(values - slope * np.array(scales)))
    r_squared = 1 - unexplained / float(values.var()) if values.var() else 1.0
    return Fit(float(slope), float(intercept), r_squared, unexplained**0.5, scales, values.tolist())
