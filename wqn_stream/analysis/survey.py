"""The whole analysis of one channel, as plain data, with its verdict in words."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import signal, stats

from ..streams.wording import rounded
from . import scaling

ORDERS = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
ALPHAS = np.linspace(-1, 2, 13)
STRAIGHT_DB = 1.5
"""Simulated power laws stay within this, and a visible alpha rhythm does not."""
FEWEST_SCALES = 5


def survey(samples: np.ndarray, rate_hz: float, wavelet: str = "db3") -> dict[str, Any]:
    """Raises ValueError for a channel that is too short or flat."""
    finite = samples[np.isfinite(samples)]
    if not len(finite) or finite.min() == finite.max():
        raise ValueError("The signal is flat, or holds no numbers.")
    coefficients = scaling.wavelet_coefficients(samples, rate_hz, wavelet)
    filled = np.where(np.isfinite(samples), samples, finite.mean())
    hz, power = signal.welch(filled, rate_hz, nperseg=min(len(samples), int(10 * rate_hz)))
    bends = scaling.bend_db(coefficients)
    exponent = scaling.scaling_function(coefficients, 2).slope + 1
    invariant, verdict = _verdict(bends, rate_hz, exponent)
    return {
        "scale_invariant": invariant,
        "verdict": verdict,
        "spectral_exponent": exponent,
        "centres_hz": {j: scaling.centre_hz(rate_hz, j) for j in coefficients},
        "bend_db": bends,
        "structure_functions": {q: scaling.structure_function(coefficients, q) for q in ORDERS},
        "scaling_function": {q: asdict(scaling.scaling_function(coefficients, q)) for q in ORDERS},
        "holder_exponent": asdict(scaling.holder_exponent(coefficients)),
        "wavelet_profile": {
            a: asdict(scaling.wavelet_profile(coefficients, a)) for a in ALPHAS.tolist()
        },
        "spectrum": {"hz": hz[1:].tolist(), "uv2_per_hz": power[1:].tolist()},
        "histograms": {j: _histogram(values) for j, values in coefficients.items()},
    }


def _verdict(bends: dict[int, float], rate_hz: float, exponent: float) -> tuple[bool | None, str]:
    low_hz, high_hz = (scaling.centre_hz(rate_hz, scale) for scale in (max(bends), min(bends)))
    over = f"from {rounded(low_hz, 2)} to {rounded(high_hz, 2)} Hz"
    worst = max(bends, key=lambda scale: abs(bends[scale]))
    if abs(bends[worst]) > STRAIGHT_DB:
        band = f"{rounded(rate_hz / 2 ** (worst + 1))} to {rounded(rate_hz / 2**worst)} Hz"
        return False, (
            f"Not scale-invariant {over}: the power at {band} "
            f"is at least {abs(bends[worst]):.1f} dB {'above' if bends[worst] > 0 else 'below'} "
            "the best power law, so the exponents mean little."
        )
    if len(bends) < FEWEST_SCALES:
        return None, f"Too short to tell whether it is scale-invariant: it has {len(bends)} scales."
    return True, f"Scale-invariant {over}: the spectrum follows 1/f^{exponent:.2f}."


def _histogram(values: np.ndarray) -> dict[str, Any]:
    spread = values.std() or 1.0
    counts, edges = np.histogram(np.clip(values / spread, -5, 5), 41, (-5, 5))
    return {
        "counts": counts.tolist(),
        "edges_uv": (edges * spread).tolist(),
        "std_uv": float(spread),
        "skewness": float(stats.skew(values)),
        "excess_kurtosis": float(stats.kurtosis(values)),
    }
