"""Follows a channel's offset: barely on a steady channel, closely on one that drifts.

Following closely lets some of every artifact into the baseline, so it is done only where needed.
"""

from .compiled import Record, kernel, record

STEADY_S = 4.0
DRIFTING_S = 0.7
STRAY_RATIO = 2.0
STRAY_BLOCKS = 6
"""No blink keeps the signal on one side for this long: the offset itself has moved."""
DRIFT_BLOCKS = 60

BASELINE = record(
    level=float,
    slope=float,
    seen=int,
    pull=float,
    near_uv=float,
    lost=bool,
    offset=float,
    strayed=float,
    drift_blocks=int,
    drift_from=float,
)


@kernel
def restart(state: Record, value: float, tolerance_uv: float) -> None:
    """After a gap, keeps the baseline only if the signal came back near it."""
    if state.seen == 0 or abs(value - state.level) > tolerance_uv:
        state.seen = state.strayed = state.drift_blocks = 0
        state.level, state.slope, state.pull, state.lost = value, 0.0, 0.0, False


@kernel
def follow(state: Record, plan: Record, value: float) -> None:
    state.seen += 1
    error = value - state.level
    if state.seen <= plan.block:
        state.level += error / state.seen
    elif state.drift_blocks:
        # A critically damped tracker of level and slope, which no steady drift outruns.
        # Only the level catches up at once: a slope wound up by a step would overshoot.
        limit_uv = (4 if state.lost else 1) * state.near_uv
        limited = min(max(error, -limit_uv), limit_uv)
        gain = 1 / (DRIFTING_S * plan.rate_hz)
        state.slope += gain * gain * limited
        state.level += 2 * gain * (error if state.lost else limited) + state.slope
    else:
        state.level += state.pull


@kernel
def end_block(state: Record, plan: Record, offset: float, clean: bool, spread_uv: float) -> None:
    """Takes a block's mean distance from the baseline, and the usual RMS within a block."""
    state.near_uv = near_uv = STRAY_RATIO * max(spread_uv, 2.0)
    if abs(offset) < near_uv:
        state.strayed, state.lost = 0.0, False
    else:
        # A drift or a new offset never falls back, and a movement does.
        stays = offset * state.offset > 0 and (clean or abs(offset) > 0.75 * abs(state.offset))
        state.strayed = state.strayed + 1 if stays else 0.5 * state.strayed
        state.lost |= state.strayed >= (STRAY_BLOCKS // 2 if state.drift_blocks else STRAY_BLOCKS)
    state.offset = offset
    state.pull = offset / min(state.seen, STEADY_S * plan.rate_hz) if clean else 0.0

    moved = state.drift_blocks == 1 and abs(state.level - state.drift_from) > 4 * near_uv
    if moved or state.lost:
        state.drift_blocks, state.drift_from = DRIFT_BLOCKS, state.level
    elif state.drift_blocks:
        state.drift_blocks -= 1
    else:
        state.slope = 0.0
