"""Simulated artifacts, one channel at a time."""

import numpy as np

from .brain import Rng, band_noise, taper

KINDS = ("ocular", "muscle", "motion", "cautery")


def artifact(rng: Rng, kind: str, rate_hz: float, length_s: float | None = None) -> np.ndarray:
    """One artifact of one of KINDS, of a typical size and, unless given, a typical length."""
    if length_s is None:
        length_s = 0.6 if kind == "ocular" else rng.uniform(1.2, 2.5)
    count = int(length_s * rate_hz)
    time_s = np.arange(count) / rate_hz
    if kind == "ocular":
        shape = rng.uniform(180, 300) * (time_s / 0.12) ** 3 * np.exp(3 - time_s / 0.04)
    elif kind == "muscle":
        swell = 1 + 0.3 * band_noise(rng, count, rate_hz, 0.3, 2)
        shape = rng.uniform(45, 80) * swell * band_noise(rng, count, rate_hz, 20, 150)
    elif kind == "motion":
        jolts = np.zeros(count)
        for at_s in np.arange(0, length_s, 0.8):
            jolts += rng.uniform(0.6, 1) * (time_s >= at_s) * np.exp(-abs(time_s - at_s) / 0.25)
        shape = rng.uniform(250, 400) * jolts + 30 * band_noise(rng, count, rate_hz, 0.5, 6)
    elif kind == "cautery":
        noise = band_noise(rng, count, rate_hz, 1, rate_hz) + band_noise(rng, count, rate_hz, 1, 12)
        shape = rng.uniform(120, 200) * np.tanh(noise)
    else:
        raise ValueError(f"There is no artifact kind {kind!r}. Choose from {', '.join(KINDS)}.")
    return shape * taper(count, 0.05 * rate_hz)
