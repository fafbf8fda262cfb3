"""Keeps a correction from making the slowest band move faster than it did.

Sweat and drift are large, but too slow to show on a screen. Taking them out at once, or putting
them back, would draw a step that looks like a discharge.
"""

from ..conditioning.intake import Intake
from ..conditioning.levels import SPREAD
from ..kernels.compiled import kernel
from ..kernels.state import State
from ..plan import Plan

LEAST_UV_PER_S = 20.0
"""A slope that does not show on a screen. The channel's usual RMS per second is added to it."""
OFFSET_UV = 500.0
"""What is held back beyond this is a new offset, and is given up within seconds."""
FREE_UV, FREE_S = 80.0, 3.0
"""An artifact gets about this far unnoticed, and that is taken back at once while it is young."""


class Slew(State):
    is_following: bool
    coefficient: float
    path: float
    free_uv: float


@kernel
def limit(
    state: Slew, plan: Plan, channel: Intake, coefficient: float, wanted: float, is_marked: bool
) -> float:
    """What may be removed of `wanted`. It keeps near a path that can only slow the signal down."""
    step = (coefficient - state.coefficient + channel.baseline.pull) * state.is_following
    drifting = step + channel.baseline.slope * state.is_following
    usual = (LEAST_UV_PER_S + channel.levels.usual[SPREAD]) / plan.rate_hz
    usual *= 50.0 if is_marked else 1.0  # The user has asked for all of it to go.
    usual += max(abs(state.path) - OFFSET_UV, 0.0) / plan.rate_hz
    free_uv = state.free_uv * (1 - 1 / (FREE_S * plan.rate_hz)) if state.is_following else FREE_UV
    least, most = min(step, drifting, 0.0) - usual, max(step, drifting, 0.0) + usual
    state.path = min(max(wanted, state.path + least), state.path + most)
    state.coefficient, state.is_following, state.free_uv = coefficient, True, free_uv
    return min(max(wanted, state.path - free_uv), state.path + free_uv)
