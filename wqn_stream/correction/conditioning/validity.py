"""Finds the samples that carry no EEG: not a number, a flat line, or the amplifier's rail."""

import numpy as np

from ..flags import CLIPPED, UNUSABLE
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..plan import Plan

LARGEST_UV = 1e9
FLAT_S = 0.5
TOGETHER_S = 1.0
"""Peaks of one height that are further apart than this are a coincidence, and no rail."""
LOWEST_RAIL_UV = 60.0
"""Nearer to the baseline, a repeated extreme is only quantization."""
MOST_VOTES = 16
CLIPPING_S = 0.15
"""A signal that has just left the rail is still distorted."""


class Validity(State):
    previous: float
    step: float
    counting: float
    votes: int
    repeats: int
    clipped_until: int
    late_flags: int
    extreme: np.ndarray = array(float, 2)
    hits: np.ndarray = array(int, 2)
    hit_at: np.ndarray = array(int, 2)


@kernel
def check(state: Validity, plan: Plan, value: float, now: int, baseline: float) -> int:
    """Returns the flags of sample `now`. Sets `late_flags` if they hold for earlier ones too."""
    state.late_flags = 0
    if not abs(value) < LARGEST_UV:
        return UNUSABLE
    state.repeats = state.repeats + 1 if value == state.previous else 0
    if value != state.previous:
        _count(state, plan, value - state.previous)
    state.previous = value

    flags = 0
    side = 0 if value > baseline else 1
    outward = -value if side else value
    if state.hits[side] == 0 or outward > state.extreme[side]:
        state.extreme[side], state.hits[side], state.hit_at[side] = outward, 1, now
    elif outward == state.extreme[side] and abs(value - baseline) > LOWEST_RAIL_UV:
        enough = max(4, int(0.02 * plan.rate_hz))
        if state.hits[side] < enough and now - state.hit_at[side] > TOGETHER_S * plan.rate_hz:
            state.hits[side] = 0
        state.hits[side] += 1
        state.hit_at[side] = now
        if state.hits[side] >= enough:
            flags, state.clipped_until = CLIPPED, now + int(CLIPPING_S * plan.rate_hz)
        if state.hits[side] == enough:
            state.late_flags = CLIPPED

    flat = int(FLAT_S * plan.rate_hz)
    if state.repeats == flat:
        state.late_flags |= UNUSABLE
    return flags | UNUSABLE if state.repeats >= flat else flags


@kernel
def mark_late(state: Validity, plan: Plan, raw: np.ndarray, marks: np.ndarray, now: int) -> None:
    """Flags the held-back samples that turn out to be at the rail, or part of a flat line."""
    last = len(raw) - 1
    for index in range(now - plan.lead, now):
        if raw[index & last] == raw[now & last]:
            marks[index & last] |= state.late_flags


@kernel
def _count(state: Validity, plan: Plan, step: float) -> None:
    """Keeps the share of the steps that are the commonest one, which is found by a running vote."""
    is_same = abs(step - state.step) < 1e-4 * abs(step)
    state.counting += (is_same - state.counting) / (FLAT_S * plan.rate_hz) + 1e-20
    state.votes = min(state.votes + (1 if is_same else -1), MOST_VOTES)
    if state.votes < 0:
        state.step, state.votes = step, 0


@kernel
def is_counter(state: Validity) -> bool:
    """EEG steps down as often as up, so at most half of its steps are the same."""
    return state.counting > 0.6


@kernel
def may_be_no_eeg(state: Validity, plan: Plan) -> bool:
    """A line that is going flat, or a counter. Neither is learned."""
    return state.repeats > 0.2 * FLAT_S * plan.rate_hz or is_counter(state)
