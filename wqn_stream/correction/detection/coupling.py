"""How a group's channels usually go together, which shows what no brain explains.

Like the levels, it gives less weight to what is large, and never depends on the network.
"""

import numpy as np

from ..conditioning.meter import CHANGE, FAST, SLOW
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..kernels.vectors import blend_outer, solve
from ..plan import GROUP

VIEWS = (SLOW, CHANGE, FAST)
"""The measures whose covariance is kept."""
SLOW_VIEW, CHANGE_VIEW, FAST_VIEW = range(3)
MEMORY_HOPS = 250.0
LARGE_POWER = 8.0
"""A hop counts half where some channel has this many times its usual power."""
OWN_SHARE = 0.02
"""This share of a channel's power is taken for its own, as if it were the amplifier's noise."""


class Coupling(State):
    """`newest` is the hop's value of each view, and 0 for a channel that is not live."""

    newest: np.ndarray = array(np.float32, len(VIEWS), GROUP)
    weight: np.ndarray = array(float, len(VIEWS))
    mass: np.ndarray = array(float, len(VIEWS))
    covariance: np.ndarray = array(np.float32, len(VIEWS), GROUP, GROUP)
    precision: np.ndarray = array(np.float32, len(VIEWS), GROUP, GROUP)
    system: np.ndarray = array(float, GROUP, 2 * GROUP)


@kernel
def learn(state: Coupling, intakes: np.ndarray) -> None:
    """Takes the hop that has just ended."""
    for view in range(len(VIEWS)):
        measure, excess = VIEWS[view], 0.0
        for number, channel in enumerate(intakes):
            meter = channel.meter
            value = (meter.mean, meter.change, meter.fast_samples[0])[view]
            state.newest[view, number] = value * channel.is_live
            if channel.is_live:
                usual = channel.levels.usual[measure]
                excess = max(excess, meter.smooth_power[measure] / usual**2)
        # The weight comes back slowly, since an artifact's tail has its field too.
        weight = min(1 / (1 + (excess / LARGE_POWER) ** 2), 1.25 * state.weight[view] + 0.03)
        state.weight[view] = weight
        state.mass[view] = min(state.mass[view] + weight, MEMORY_HOPS)
        pace = weight / (state.mass[view] + 1e-9)
        blend_outer(state.covariance[view], 1 - pace, state.newest[view][: len(intakes)], pace)


@kernel
def invert(state: Coupling, intakes: np.ndarray) -> None:
    """Holds each channel's power within its levels, and updates the precisions."""
    size, system = len(intakes), state.system[:]
    for view in range(len(VIEWS)):
        covariance, measure = state.covariance[view], VIEWS[view]
        for one in range(size):
            levels = intakes[one].levels
            shrunk = min(1.5 * levels.high[measure] / np.sqrt(covariance[one, one] + 1e-9), 1.0)
            for other in range(size):
                covariance[one, other] *= shrunk
                covariance[other, one] *= shrunk
            covariance[one, one] = max(covariance[one, one], 0.5 * levels.low[measure] ** 2)
        for one in range(size):
            for other in range(size):
                both = intakes[one].is_live and intakes[other].is_live
                system[one, other] = covariance[one, other] * both
                system[one, size + other] = both and one == other
            unsure = OWN_SHARE + 2 / (state.mass[view] + 1)
            system[one, one] += unsure * covariance[one, one] + 0.05
        solve(system, size, 2 * size)
        for one in range(size):
            for other in range(size):
                state.precision[view, one, other] = system[one, size + other]
