"""The rolling clean reference: a group's coefficients at the same few hundred moments.

They keep their signs, so they also show how the channels go together. A channel that is not clean
at a moment keeps what it had in that place. 0 stands for nothing yet.
"""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..kernels.vectors import dot
from ..plan import BANDS, GROUP, Plan
from . import distribution
from .spatial_filter import LEAST_POWER, OWN_SHARE

SIZE = 256
WARM_UP_S = 5.0
FEWEST_MOMENTS = SIZE // 4
SUMMARY_MOMENTS = 8
"""The summary is made again once this many moments are new."""
GOLDEN_RATIO = 0.6180339887498949
PADDING = 16
"""Without it, one moment's coefficients would compete for the same few cache sets."""
MISLED_RATIO, MISLED_UV = 5.0, 25.0
"""A reference with this many times the power of the latest clean signal, and above this RMS, was
likely taken inside an artifact, and is replaced in a hurry."""
LATEST_MOMENTS = 24


class Reference(State):
    """`covariance` and `quantiles` are the summary. The quantiles are in times a band's RMS."""

    count: int
    ticks: int
    hurry_until: int
    summarized_at: int
    filled: np.ndarray = array(int, GROUP)
    power: np.ndarray = array(float, GROUP)
    latest_power: np.ndarray = array(float, GROUP)
    covariance: np.ndarray = array(np.float32, BANDS, GROUP, GROUP)
    quantiles: np.ndarray = array(np.float32, BANDS, distribution.QUANTILES)
    counts: np.ndarray = array(np.float32, distribution.BINS + 1)
    coefficients: np.ndarray = array(np.float32, BANDS, GROUP, SIZE + PADDING)


@kernel
def wants_moment(state: Reference, plan: Plan, is_warming_up: bool) -> bool:
    """Counts a clean tick, and picks ticks at no fixed period, which a rhythm could lock to."""
    state.ticks += 1
    is_hurried = is_warming_up or state.count < max(state.hurry_until, SIZE)
    share = SIZE / ((WARM_UP_S if is_hurried else plan.reference_s) * plan.tick_hz)
    return state.ticks * GOLDEN_RATIO % 1.0 < share


@kernel
def add(state: Reference, channel: int, coefficients: np.ndarray) -> None:
    """Stores a channel's part of the current moment, which ends when `count` is raised."""
    place, power = state.count % SIZE, 0.0
    state.filled[channel] += state.coefficients[0, channel, place] == 0
    for band in range(BANDS):
        state.coefficients[band, channel, place] = coefficients[band] + 1e-9
        power += coefficients[band] ** 2
    filled = state.filled[channel]
    state.power[channel] += (power - state.power[channel]) / min(filled, SIZE // 2)
    latest = state.latest_power[channel]
    state.latest_power[channel] += (power - latest) / min(filled, LATEST_MOMENTS)
    if state.power[channel] > max(MISLED_RATIO * latest, MISLED_UV**2):
        state.hurry_until = state.count + SIZE // 2


@kernel
def summarize(state: Reference, size: int, is_due: bool) -> None:
    if state.count < state.summarized_at + (1 if is_due else SUMMARY_MOMENTS):
        return
    state.summarized_at, counts = state.count, state.counts[:]
    for band in range(BANDS):
        rows, covariance = state.coefficients[band], state.covariance[band]
        for one in range(size):
            own = rows[one][:SIZE]
            for other in range(one + 1):
                filled = np.sqrt(max(state.filled[one] * state.filled[other], 1))
                covariance[one, other] = covariance[other, one] = dot(own, rows[other]) / filled
            distribution.count(counts, own, np.sqrt(np.float64(covariance[one, one])))
            # The fewer the moments, the less they show of how the channels go together.
            own_share = OWN_SHARE * (SIZE / max(state.filled[one], FEWEST_MOMENTS))
            covariance[one, one] += own_share * covariance[one, one] + LEAST_POWER
        distribution.tabulate(state.quantiles[band], counts)
