"""Chooses the moments, and the channels, that enter the clean reference."""

import numpy as np

from ..conditioning import validity
from ..conditioning.levels import SPREAD
from ..kernels.compiled import kernel
from ..normalization import reference as references
from ..normalization.reference import FEWEST_MOMENTS, WARM_UP_S, Reference
from ..plan import Plan

ECHO_S = 0.25
"""Coarse coefficients still carry an artifact for this long after it."""
PATIENCE_S = 8.0
"""The reference waits for a channel until it has been spoiled for half of about this time."""
SELF_CHECK_S, SELF_CHECK_UV = 15.0, 2.5
"""A monitor that checks itself sends a jolt, and then a line under this RMS for up to this long.
Taken for the patient's EEG, it would make the next correction read as suppression."""
BEGINS_FLAT_S = 1.5


@kernel
def choose(
    reference: Reference, plan: Plan, intakes: np.ndarray, outlets: np.ndarray, index: int
) -> bool:
    """Once a tick, finds the clean channels. Returns whether they are to enter the reference."""
    is_any = is_awaited = is_warming_up = False
    for number in range(len(intakes)):
        state, channel = outlets[number], intakes[number]
        is_absent = not channel.is_live or index < channel.settled_at or not channel.started
        is_absent |= channel.missing > plan.tick or validity.may_be_no_eeg(channel.validity, plan)
        state.live_ticks += not is_absent
        if state.live_ticks >= (WARM_UP_S - 0.5) * plan.tick_hz:
            state.is_ready |= reference.filled[number] >= FEWEST_MOMENTS

        is_flat = channel.levels.block[SPREAD] < SELF_CHECK_UV
        is_flat &= reference.power[number] > (2 * SELF_CHECK_UV) ** 2
        calm_s = (index - state.disturbed_at) / plan.rate_hz
        is_checking = index < state.jolted_at + SELF_CHECK_S * plan.rate_hz and state.jolted_at > 0
        if is_flat and calm_s < BEGINS_FLAT_S and not is_checking:
            state.jolted_at, is_checking = index, True
        is_absent |= is_flat and is_checking

        calm_s = min(calm_s, (index - state.strayed_at) / plan.rate_hz)
        state.is_clean = not (is_absent or calm_s < ECHO_S or channel.is_clipping)
        state.spoiled += (1.0 - state.is_clean - state.spoiled + 1e-9) / (PATIENCE_S * plan.tick_hz)
        if state.is_clean:
            state.age = 0
            is_any, is_warming_up = True, is_warming_up or not state.is_ready
        # A moment that lacks a channel wears away what is known of how it goes with the others.
        is_awaited |= not (state.is_clean or is_absent) and state.spoiled < 0.5
    return is_any and not is_awaited and references.wants_moment(reference, plan, is_warming_up)
