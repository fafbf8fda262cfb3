"""Finds the samples that carry no EEG: not a number, a flat line, or the amplifier's rail."""

import numpy as np

from .compiled import Record, kernel, record
from .flags import CLIPPED, UNUSABLE
from .ring import mark_back, slot

LARGEST_UV = 1e9
FLAT_S = 0.5
TOGETHER_S = 1.0
"""Peaks of one height that are further apart than this are a coincidence, and no rail."""
LOWEST_RAIL_UV = 60.0
"""Nearer to the baseline, a repeated extreme is only quantization."""

VALIDITY = record(
    previous=float,
    step=float,
    counting=float,
    repeats=int,
    extreme=(float, 2),
    hits=(int, 2),
    hit_at=(int, 2),
)


@kernel
def check(
    state: Record, plan: Record, raw: np.ndarray, marks: np.ndarray, now: int, baseline: float
) -> int:
    """Returns the newest sample's flags, and marks held-back samples that turn out the same."""
    value = raw[slot(raw, now)]
    if not abs(value) < LARGEST_UV:
        return UNUSABLE
    state.repeats = state.repeats + 1 if value == state.previous else 0
    step = value - state.previous
    counts = step != 0 and abs(step - state.step) < 1e-6 * abs(step)
    state.counting += (counts - state.counting) / (FLAT_S * plan.rate_hz) + 1e-20
    state.previous, state.step = value, step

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
            flags = CLIPPED
        if state.hits[side] == enough:
            for index in range(now - plan.delay, now):
                if raw[slot(raw, index)] == value:
                    marks[slot(marks, index)] |= CLIPPED

    flat = int(FLAT_S * plan.rate_hz)
    if state.repeats == flat:
        mark_back(marks, now, min(flat, plan.delay) + 1, UNUSABLE)
    return flags | UNUSABLE if state.repeats >= flat else flags


@kernel
def may_be_no_eeg(state: Record, plan: Record) -> bool:
    """A line that is going flat, or a counter. Neither is learned, so neither is corrected."""
    return state.repeats > 0.2 * FLAT_S * plan.rate_hz or state.counting > 0.8
