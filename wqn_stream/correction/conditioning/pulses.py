"""Bridges a stimulator's pulses, since no brain moves by millivolts from one sample to the next.

A pulse is over before the network runs, and would ring through every wavelet scale.
"""

from ..kernels.compiled import kernel
from ..kernels.state import State
from ..plan import Plan

JUMP_UV = 1500.0
"""The steepest spikes of a high-voltage seizure move by under a third of this in 4 ms."""
BACK_UV = 200.0
"""A pulse is over once the signal is this near to where it was."""
LONGEST_S = 0.02
"""What stays away for longer is a step, and is left to the network."""


class Pulses(State):
    before: float
    away: int


@kernel
def excess(state: Pulses, plan: Plan, value: float, is_armed: bool) -> float:
    """The part of a sample that is a pulse, or 0."""
    distance = value - state.before
    is_away = abs(distance) > (BACK_UV if state.away else JUMP_UV)
    if is_armed and is_away and state.away < LONGEST_S * plan.rate_hz:
        state.away += 1
        return distance
    state.before, state.away = value, 0
    return 0.0
