"""Scaling analysis and the thresholding baselines. `indices` has the clinical indices."""

from .scaling import (
    Fit,
    holder_exponent,
    scaling_function,
    structure_function,
    wavelet_coefficients,
    wavelet_profile,
)
from .thresholding import hard_threshold, soft_threshold

__all__ = [
    "Fit",
    "hard_threshold",
    "holder_exponent",
    "scaling_function",
    "soft_threshold",
    "structure_function",
    "wavelet_coefficients",
    "wavelet_profile",
]
