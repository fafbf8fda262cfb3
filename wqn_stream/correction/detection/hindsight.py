"""Notices that what has been corrected was, or lay on, a seizure."""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..plan import GROUP, Plan

LOST_SHARE = 0.1
"""A hop counts as corrected if a channel lost this share of its power, in alpha and below."""
RUN_S = 3.0
"""Corrections that are less than this apart, and a seizure after them, belong together."""
OUTLASTS_S = 0.7
"""A run is told of once it has been over for this long, and the seizure is still there."""
LONGEST_S = 5.0
"""A longer run amid a seizure is told of in parts, so that the warning is not late."""


class Hindsight(State):
    """The latest run of corrections. There is none while `stop` is 0."""

    start: int
    stop: int
    is_hit: np.ndarray = array(bool, GROUP)
    lost: np.ndarray = array(float, GROUP)
    whole: np.ndarray = array(float, GROUP)


@kernel
def is_to_be_told(state: Hindsight, plan: Plan, size: int, is_seizure: bool, index: int) -> bool:
    """Once a hop, takes the energies `lost` and `whole`. The caller ends a run that it tells."""
    for number in range(size):
        state.is_hit[number] *= state.stop != 0
    for number in range(size):
        is_hit = state.lost[number] > LOST_SHARE * state.whole[number]
        if is_hit or (state.lost[number] > 0 and state.stop >= index):  # With its fading tail.
            state.start = state.start if state.stop else index - 2 * plan.hop
            state.stop, state.is_hit[number] = index + plan.hop, state.is_hit[number] or is_hit
        state.lost[number] = state.whole[number] = 0.0
    ago_s, lasted_s = (index - state.stop) / plan.rate_hz, (index - state.start) / plan.rate_hz
    if ago_s > RUN_S:
        state.stop = 0
    return state.stop != 0 and is_seizure and (ago_s > OUTLASTS_S or lasted_s > LONGEST_S)
