"""Follows a channel's offset, and coasts along its drift through an artifact.

The drift is the median of the signal's recent slopes, which no step or artifact can wind up. A
drift that bends outruns it, and is tracked closely, though that lets some of each artifact in.
"""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.sorted_window import push, quantile
from ..kernels.state import State, array
from ..plan import Plan

CATCH_UP_S = 0.5
SLOPE_BLOCKS = 8
"""Over 2 s, a slope holds little of the EEG."""
SLOPES = 48
STRAY_RATIO = 2.0
STRAY_BLOCKS = 6
"""No blink keeps the signal on one side for this long: the offset itself has moved."""

WANDER_S = 1.0
WANDER_BLOCKS = 40
STEEP_UV_PER_S = 150.0
FOLLOW_S = 1.75
"""As slow as the high-pass of a clinical amplifier, so that it holds little EEG."""
RESTLESS_RATIO, MOST_HASTE = 1.4, 3.0
"""It follows faster where the calm blocks lie this many times their own RMS away from it."""
GLIDE_AFTER_S = 1.5
"""Longer than a blink with its undershoot."""
GLIDE_RAMP_S = 2.0
"""It sets off gently, since a corner would show."""
GLIDE_S = 2.5
"""Too slow to show on a screen."""
DRAWN_S = 1.0
"""Averages over a movement's swings."""
WANDER_UV = 60.0
"""Per block. No EEG moves one way this fast for several blocks."""


class Baseline(State):
    """`slope` and `pull` are added to the level at every sample."""

    level: float
    slope: float
    pull: float
    haste: float
    drawn: float
    displaced_s: float
    catch_up_ticks: int
    offset: float
    strayed: float
    near_uv: float
    is_drifting: bool
    run: int
    ahead_uv: float
    wander_blocks: int
    swerve: float
    blocks: int
    slopes: int
    means: np.ndarray = array(float, SLOPE_BLOCKS)
    arrived: np.ndarray = array(np.float32, SLOPES)
    ordered: np.ndarray = array(np.float32, SLOPES)


@kernel
def restart(state: Baseline, plan: Plan, value: float, tolerance_uv: float) -> bool:
    """After a gap, keeps the level only if the signal came back near it. Says if it did not."""
    is_far = abs(value - state.level) >= tolerance_uv
    state.blocks = state.wander_blocks = 0
    state.strayed = state.pull = 0.0
    if is_far:
        state.level, state.catch_up_ticks = value, int(CATCH_UP_S * plan.tick_hz)
    return is_far


@kernel
def follow(
    state: Baseline, plan: Plan, newest_uv: float, leaving_uv: float, limit_uv: float, held: bool
) -> None:
    """Takes two ticks' distances from the baseline. It is `held` while an artifact is corrected.

    The output is then built on the baseline, which must not jump. It stays, and glides off only if
    the artifact lasts, since that may have left a new offset.
    """
    state.drawn += (leaving_uv * held - state.drawn) / (DRAWN_S * plan.tick_hz) + 1e-20
    state.displaced_s = state.displaced_s + 1 / plan.tick_hz if held else 0.0
    if state.wander_blocks:
        # Critically damped. Only the level catches up: a slope wound up by a step would overshoot.
        gain = 1 / (WANDER_S * plan.rate_hz)
        most_uv = state.near_uv * (4 if state.catch_up_ticks else 1)
        limited_uv = min(max(newest_uv, -most_uv), most_uv)
        state.swerve += gain * gain * limited_uv * plan.tick
        state.pull = state.swerve + 2 * gain * (newest_uv if state.catch_up_ticks else limited_uv)
        state.catch_up_ticks = max(state.catch_up_ticks - 1, 0)
    elif held:
        share = min(max(state.displaced_s - GLIDE_AFTER_S, 0.0) / GLIDE_RAMP_S, 1.0)
        state.pull, state.catch_up_ticks = share * state.drawn / (GLIDE_S * plan.rate_hz), 0
    elif state.catch_up_ticks:
        state.catch_up_ticks -= 1
        state.pull = newest_uv * 5 / (CATCH_UP_S * plan.rate_hz)
    else:
        state.pull = (
            (1 + state.haste)
            * min(max(leaving_uv, -limit_uv), limit_uv)
            / (FOLLOW_S * plan.rate_hz)
        )


@kernel
def end_block(state: Baseline, plan: Plan, offset: float, clean: bool, spread_uv: float) -> None:
    """Takes a block's mean distance from the baseline, and the usual RMS within a block."""
    # A drift or a new offset never falls back, and a movement does.
    stays = offset * state.offset > 0 and (clean or abs(offset) > 0.75 * abs(state.offset))
    state.near_uv = STRAY_RATIO * max(spread_uv, 2.0)
    if abs(offset) < state.near_uv:
        state.strayed = 0.0
    else:
        state.strayed = state.strayed + 1 if stays else 0.5 * state.strayed
    state.offset = offset
    if state.strayed >= (STRAY_BLOCKS // 2 if state.wander_blocks else STRAY_BLOCKS):
        state.catch_up_ticks, state.strayed = int(CATCH_UP_S * plan.tick_hz), STRAY_BLOCKS / 2
        # A glide gets its time to catch up, but not on a steep drift, which it never would.
        is_steep = abs(state.slope) * plan.rate_hz > STEEP_UV_PER_S
        if state.displaced_s > GLIDE_AFTER_S + (0.0 if is_steep else GLIDE_RAMP_S + GLIDE_S):
            state.wander_blocks = WANDER_BLOCKS

    mean = state.level + offset - (state.slope + state.pull) * plan.block / 2
    lag = min(state.blocks, SLOPE_BLOCKS)
    if lag:
        ahead_uv = mean - state.means[(state.blocks - 1) % SLOPE_BLOCKS] - state.slope * plan.block
        _watch_wander(state, plan, ahead_uv, offset)
        state.swerve += state.slope
        slope = (mean - state.means[(state.blocks - lag) % SLOPE_BLOCKS]) / (lag * plan.block)
        push(state.arrived[:], state.ordered[:], state.slopes, slope)
        state.slopes += 1
        known = state.ordered[: min(state.slopes, SLOPES)]
        # A median that is small beside the slopes' scatter is chance.
        median, scatter = quantile(known, 0.5), quantile(known, 0.75) - quantile(known, 0.25)
        state.slope = median**3 / (median**2 + (0.5 * scatter) ** 2 + 1e-20)
        state.swerve = (state.swerve - state.slope) * (state.wander_blocks > 0)
    state.means[state.blocks % SLOPE_BLOCKS] = mean
    state.blocks += 1


@kernel
def _watch_wander(state: Baseline, plan: Plan, ahead_uv: float, offset: float) -> None:
    """Takes how far the last block has moved beyond the drift."""
    far_uv = max(0.5 * state.near_uv, WANDER_UV)
    is_leaving = abs(ahead_uv) > far_uv and (state.wander_blocks > 0 or ahead_uv * offset > 0)
    state.run = (1 + state.run * (ahead_uv * state.ahead_uv > 0)) * is_leaving
    state.ahead_uv, state.wander_blocks = ahead_uv, max(state.wander_blocks - 1, 0)
    state.is_drifting = abs(state.slope) * plan.rate_hz > 2 * far_uv
    if state.run >= (STRAY_BLOCKS // 2 if state.is_drifting else STRAY_BLOCKS):
        state.wander_blocks = WANDER_BLOCKS
