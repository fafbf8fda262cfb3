"""Causal WQN of one channel's artifact component, inside one flagged span."""

import numpy as np

from ..kernels.compiled import kernel, vector_kernel
from ..kernels.sorted_window import quantile
from ..kernels.state import State, array
from ..plan import BANDS, RANKS, Plan

RANK_CEILING = 0.85
"""What is kept has the artifact's sign, so a little less is kept than the reference holds. Cautery
hides the whole spectrum, and gets all of the reference's level."""
PLAUSIBLE, IMPLAUSIBLE = 1.2, 2.7
"""A band is left alone below the first of these multiples of its reference's RMS, and normalized in
full from the second."""


class Normalizer(State):
    """Magnitudes and powers are in times those of the component's reference.

    The caller keeps `cautery` at the likelihood that the artifact is electrical.
    """

    cautery: float
    wait: np.ndarray = array(int, BANDS)
    count: np.ndarray = array(int, BANDS)
    power: np.ndarray = array(float, BANDS)
    recent: np.ndarray = array(np.float32, BANDS, RANKS)


@kernel
def begin(state: Normalizer) -> None:
    for band in range(BANDS):
        state.wait[band], state.count[band], state.power[band] = 0, 0, 1.0


@vector_kernel
def _rank(state: Normalizer, band: int, magnitude: float) -> float:
    """The share of recent magnitudes below this one. Near ties count in part, to make no step.

    A young artifact only rises, so what is still to come counts as half above and half below.
    """
    known = min(state.count[band], RANKS)
    steepness, below = np.float32(2.0 / (magnitude + 1e-9)), np.float32(0.5 * (RANKS + 1 - known))
    for index in range(known):
        excess = np.float32(2.5) - state.recent[band, index] * steepness
        below += min(max(excess, np.float32(0)), np.float32(1))
    return np.float64(below) / (RANKS + 1)


@kernel
def excess(
    state: Normalizer, plan: Plan, band: int, coefficient: float, quantiles: np.ndarray
) -> float:
    """The part of a coefficient that is to be removed: of its sign, and never more than it."""
    magnitude, stride = abs(coefficient), plan.rank_strides[band]
    if state.wait[band] == 0:
        state.recent[band, state.count[band] % RANKS] = magnitude
        state.count[band] += 1
        state.wait[band] = stride
    state.wait[band] -= 1
    rank = (RANK_CEILING + (1 - RANK_CEILING) * state.cautery) * _rank(state, band, magnitude)
    state.power[band] += (magnitude * magnitude - state.power[band]) / (4 * stride)
    lift = (max(np.sqrt(state.power[band]), magnitude) - PLAUSIBLE) / (IMPLAUSIBLE - PLAUSIBLE)
    kept = quantile(quantiles, rank)
    return (coefficient - min(max(coefficient, -kept), kept)) * min(max(lift, 0.0), 1.0)
