"""A channel's way in: validity, baseline, mains and pulses, and then its measures and levels."""

import numpy as np

from ..flags import CLIPPED, UNUSABLE
from ..kernels.compiled import kernel
from ..kernels.state import State
from ..plan import Plan
from . import baseline, levels, mains, meter, pulses, validity
from .levels import PEAK, SPREAD
from .meter import FAST, SLOW

GAP_S = 0.1
"""Unusable signal for longer than this is a gap, after which the channel starts afresh."""
PULL_LIMIT = 2.0
"""No wave pulls the baseline harder than this many times the limit of the usual ones."""
CALM_RATIO = 2.0
"""Up to this many times the usual fast RMS, the hum is followed at full speed."""
DISPLACED_RATIO, DISPLACED_FAST_RATIO = 3.0, 4.0
"""The baseline stays put beyond these multiples of the calm peak, or of the calm fast RMS."""
DISPLACED_UV, DISPLACED_FAST_UV = 25.0, 8.0
DISPLACED_S = 0.3
"""Bridges a movement's crossings of the baseline."""
FOLLOWED_HALF = 3
"""The baseline follows the signal of some 70 ms ago, by when an artifact has shown itself."""


class Intake(State):
    """`rest` is the newest sample less baseline, hum and `pulse`. A live channel carries EEG."""

    validity: validity.Validity
    baseline: baseline.Baseline
    pulses: pulses.Pulses
    rest: float
    pulse: float
    started: bool
    is_live: bool
    is_clipping: bool
    has_new_hum: bool
    missing: int
    settled_at: int
    displaced_until: int
    limit_uv: float
    tick_sum: float
    block_clipped: bool
    block_displaced: bool
    block_spoiled: bool
    meter: meter.Meter
    mains: mains.Mains
    levels: levels.Levels


@kernel
def take(state: Intake, plan: Plan, value: float, now: int, bridges_pulses: bool) -> int:
    """Takes sample `now`, and returns its flags."""
    found = validity.check(state.validity, plan, value, now, state.baseline.level)
    hum = mains.predict(state.mains)
    state.baseline.level += state.baseline.slope
    state.pulse = 0.0
    if found & UNUSABLE:
        # A stray missing sample repeats the one before it, which disturbs its neighbours least.
        state.missing += 1
        # A monitor that blanks its output at the baseline leaves no edge, and so no gap.
        blanked = abs(value - state.baseline.level) < state.levels.usual[PEAK]
        if state.missing > GAP_S * plan.rate_hz and not blanked:
            state.started = False
        if not state.started or blanked:
            state.rest = 0.0
    else:
        if not state.started:
            _start(state, plan, value, now)
        state.missing = 0
        state.baseline.level += state.baseline.pull
        rest = value - hum - state.baseline.level
        is_armed = bridges_pulses and now >= state.settled_at
        state.pulse = pulses.excess(state.pulses, plan, rest, is_armed)
        state.rest = rest - state.pulse

    limit_uv = np.inf if now < state.settled_at else state.limit_uv
    mains.learn(state.mains, plan, state.rest + state.pulse, limit_uv)
    meter.add(state.meter, plan, state.rest, now)
    state.block_clipped |= found & CLIPPED != 0
    state.tick_sum += state.rest
    return found


@kernel
def _start(state: Intake, plan: Plan, value: float, now: int) -> None:
    state.started = True
    hum_uv = mains.size(state.mains)
    is_far = baseline.restart(state.baseline, plan, value, 2 * (state.levels.usual[PEAK] + hum_uv))
    state.validity.hits[0] = state.validity.hits[1] = 0
    # The filters ring at the edge of a gap, and hum returns at another phase.
    settling_s = 1.5 if hum_uv else baseline.CATCH_UP_S if is_far else 0.2
    state.settled_at = now + int(settling_s * plan.rate_hz)


@kernel
def end_tick(state: Intake, plan: Plan, now: int) -> None:
    """Moves the baseline, and ends the hop and the block if they are full."""
    swing, state.tick_sum = state.tick_sum / plan.tick, 0.0
    calm, fast_power = state.levels.low, state.meter.smooth_power[FAST]
    is_far = abs(swing) > max(DISPLACED_RATIO * calm[PEAK], DISPLACED_UV)
    is_loud = fast_power > max(DISPLACED_FAST_RATIO * calm[FAST], DISPLACED_FAST_UV) ** 2
    if (is_far or is_loud) and state.levels.count >= baseline.SLOPE_BLOCKS:
        state.displaced_until = now + int(DISPLACED_S * plan.rate_hz)
    is_displaced = now < state.displaced_until
    followed, most_uv = np.float64(state.meter.halves[FOLLOWED_HALF]), PULL_LIMIT * state.limit_uv
    baseline.follow(state.baseline, plan, swing, followed, most_uv, is_displaced)
    state.block_displaced |= is_displaced
    if (now + 1) % plan.hop:
        return

    meter.end_hop(state.meter)
    levels.add(state.levels, state.meter)
    is_there = state.started and state.missing <= plan.hop and now >= state.settled_at
    is_there &= not validity.is_counter(state.validity)
    state.is_clipping = now < state.validity.clipped_until
    state.is_live = is_there and state.levels.count > 0
    state.block_spoiled |= not is_there or validity.may_be_no_eeg(state.validity, plan)
    calm_power = (CALM_RATIO * calm[FAST]) ** 2 if state.is_live else np.inf
    mains.pace(state.mains, calm_power, state.meter.smooth_power[FAST])
    state.has_new_hum = False
    if (now + 1) % plan.block == 0:
        _end_block(state, plan)


@kernel
def _end_block(state: Intake, plan: Plan) -> None:
    found = state.levels
    levels.end_block(found, not state.block_spoiled)
    state.limit_uv = 2 * found.usual[PEAK] + 10
    restless = found.low[SLOW] / (baseline.RESTLESS_RATIO * found.low[SPREAD] + 1e-9)
    restless *= found.count > baseline.SLOPE_BLOCKS
    state.baseline.haste = min(max(restless**2 - 1, 0.0), baseline.MOST_HASTE)
    if state.started:
        is_calm = not (state.block_spoiled or state.block_clipped or state.block_displaced)
        baseline.end_block(state.baseline, plan, found.block_mean, is_calm, found.usual[SPREAD])
    state.has_new_hum = mains.end_block(state.mains, plan, found.block[FAST], state.block_clipped)
    if state.has_new_hum and found.count < levels.BLOCKS // 2:
        found.count = 1  # What has been learned so far is mostly hum.
    state.block_clipped = state.block_displaced = state.block_spoiled = False


@kernel
def is_in_gap(state: Intake, plan: Plan) -> bool:
    return not state.started or state.missing > GAP_S * plan.rate_hz
