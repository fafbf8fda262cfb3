"""The map at the heart of WQN, for a whole artifact at once. `normalizer` is its live form."""

import numpy as np


def normalize_all(coefficients: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Shrinks each coefficient to the reference magnitude of its rank. Its sign is kept."""
    magnitudes = np.abs(coefficients)
    ordered = np.sort(magnitudes)
    # Equal magnitudes share their middle rank, and so their fate.
    below, through = (np.searchsorted(ordered, magnitudes, side) for side in ("left", "right"))
    places = (below + through) / (2 * len(ordered)) * len(reference) - 0.5
    limits = np.interp(places, np.arange(len(reference)), np.sort(np.abs(reference)))
    return np.clip(coefficients, -limits, limits)
