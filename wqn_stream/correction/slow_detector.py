"""Finds eye and motion artifacts, and tells them from large brain waves by their shape.

An artifact jumps from the baseline, stays away for longer than a spike does, and is larger than
anything in the seconds before. Brain activity builds up, repeats, or is surface-negative.
"""

import numpy as np

from . import swings
from .compiled import Record, kernel, record
from .levels import PEAK, SHIFT
from .montage import BEHIND, FRONTAL

SUSTAIN_S = 0.05
"""Longer than a spike or a half-wave of alpha stays above half its height."""
RISE_S = 0.12
"""A blink or a jolt rises within this. A K-complex or a slow wave takes longer."""
STEEP_RATIO = 2.5
"""A rise of this many floors is sudden, however high it began."""
SHIFT_S = 0.2
RECALL_S = 2.0
BUILT_UP_SHARE = 0.3
"""A rhythm's mean size is over half its peak. Before an artifact it is far less."""
ALERT_S = 1.0
"""After a large swing, smaller ones count as part of the artifact for this long."""
BLINK_S = 0.9
"""What is still large after this long is no blink but a movement."""
RESTLESS_S = 30.0
"""Whoever has just blinked or moved will do so again. In a still patient it takes more proof."""
AFTER_SPIKE_S = 0.5
"""A spike's slow wave follows within this, and is at most WAVE_RATIO times as large."""
WAVE_RATIO = 2.5
BEHIND_FLOOR_UV = 150.0
"""Away from the eyes, anything smaller is more likely brain activity."""
BURST_FLOOR_UV = 500.0
"""A burst after suppression is as sudden as an artifact, and may be nearly this large."""
LONGEST_S = 6.0
"""Slow activity that goes on for longer may be a seizure, and is passed."""

SLOW_DETECTOR = record(
    swings=swings.SWINGS,
    shift=float,
    floor_uv=float,
    start_uv=float,
    shift_uv=float,
    began=int,
    until=int,
    moving=bool,
    alert_until=int,
    restless_until=int,
    was_restless_until=int,
    jolts_until=int,
    brain_until=int,
    rhythm_until=int,
    adrift_until=int,
    spike_until=int,
    spike_uv=float,
)


@kernel
def restart(state: Record) -> None:
    state.swings.values[:] = 0.0
    state.shift = 0.0
    state.until = state.alert_until = 0


@kernel
def observe(state: Record, plan: Record, swing: float) -> None:
    """Takes a tick's mean distance from the baseline."""
    swings.add(state.swings, swing)
    state.shift = swings.mean(state.swings, 0, swings.ticks(plan, SHIFT_S))


@kernel
def judge(
    state: Record,
    plan: Record,
    usual: np.ndarray,
    site: int,
    expect_bursts: bool,
    clipped: bool,
    under_fast: bool,
    now: int,
) -> bool:
    """Moves `until` past the newest tick if it is an artifact.

    Returns whether the tick is unusually large, artifact or not.
    """
    swing = swings.at(state.swings, 0)
    side = 1.0 if swing > 0 else -1.0
    large_uv = max(plan.slow_ratio * usual[PEAK], plan.slow_floor_uv)
    state.floor_uv = BEHIND_FLOOR_UV if site == BEHIND else plan.slow_floor_uv
    if expect_bursts:
        state.floor_uv = BURST_FLOOR_UV
    state.start_uv = max(large_uv, state.floor_uv)
    state.shift_uv = max(plan.shift_ratio * usual[SHIFT], 0.7 * state.floor_uv)

    if now < state.alert_until:
        artifact = _continues(state, plan, usual, side, now)
    else:
        _note_spike(state, plan, large_uv, now)
        after_spike = now < state.spike_until and abs(swing) < WAVE_RATIO * state.spike_uv
        if now < state.brain_until or after_spike:
            artifact = False
        elif now < state.restless_until and site != BEHIND:
            artifact = _starts_again(state, plan, side, now)
        else:
            artifact = _starts(state, plan, side, clipped or (side > 0 and site == FRONTAL))
        if artifact:
            _begin(state, plan, now)

    if artifact:
        state.until = _after(plan, now, plan.slow_hold_s)
    is_open = now < state.until
    if is_open:
        swings.set_corrected(state.swings, 1, True)
    due = state.swings.count % 8 == 0 and now >= state.adrift_until
    # Under muscle too, since that is how a seizure often begins.
    if due and (is_open or under_fast) and swings.is_rhythm(state.swings, plan, 0.6 * large_uv):
        state.rhythm_until = _after(plan, now, RECALL_S)
        _give_way(state, plan, now)
    elif is_open and now > _after(plan, state.began, LONGEST_S):
        _give_way(state, plan, now)
    return abs(swing) > large_uv


@kernel
def disturb(state: Record, plan: Record, now: int) -> None:
    """Notes a fast artifact. It may have a slow part, which says nothing about the eyes."""
    if now < state.until:
        state.restless_until = state.was_restless_until
    state.restless_until = max(state.restless_until, _after(plan, now, plan.fast_hold_s))


@kernel
def lose_baseline(state: Record, plan: Record, now: int) -> None:
    """Around a wrong baseline, a run of blinks looks like a rhythm, and drift like a build-up."""
    state.began, state.adrift_until = now, _after(plan, now, 1.5 * RECALL_S)
    swings.set_corrected(state.swings, swings.ticks(plan, RECALL_S), True)


@kernel
def certainty(state: Record, plan: Record, usual: np.ndarray) -> float:
    """0 where the signal about to leave is of a usual size, and 1 where it is far larger."""
    if state.moving:
        return 1.0
    leaving, reach = plan.delay // plan.tick, swings.ticks(plan, RISE_S)
    newest, power = max(0, leaving - reach), 0.0
    for age in range(newest, leaving + reach):
        power += swings.at(state.swings, age) ** 2
    lift = np.sqrt(power / (leaving + reach - newest)) / usual[PEAK]
    return min(max(lift / (0.9 * plan.slow_ratio), 0.0), 1.0)


@kernel
def _after(plan: Record, now: int, seconds: float) -> int:
    return now + int(seconds * plan.rate_hz)


@kernel
def _give_way(state: Record, plan: Record, now: int) -> None:
    """Takes what seemed an artifact for brain activity after all."""
    state.until = state.alert_until = state.restless_until = state.jolts_until = 0
    state.brain_until = _after(plan, now, RECALL_S)
    swings.set_corrected(state.swings, swings.ticks(plan, RECALL_S), False)


@kernel
def _begin(state: Record, plan: Record, now: int) -> None:
    state.began, state.moving = now, False
    state.alert_until = _after(plan, now, ALERT_S)
    state.was_restless_until = state.restless_until
    swings.set_corrected(state.swings, swings.ticks(plan, 2 * SHIFT_S), True)


@kernel
def _starts(state: Record, plan: Record, side: float, unlike_brain: bool) -> bool:
    """In a still patient: a sudden jump, or a step that holds, larger than all before it."""
    history, width = state.swings, swings.ticks(plan, SHIFT_S)
    held = _held(state, plan, side, plan.calm_ratio * state.start_uv)
    found = False
    if held:
        rise = held - side * swings.mean(history, swings.ticks(plan, RISE_S) - 1, 3)
        found = unlike_brain or rise > min(plan.abrupt_share * held, STEEP_RATIO * state.floor_uv)
    if not found and side * state.shift > plan.calm_ratio * state.shift_uv:
        least, most = swings.extent(history, side, 2 * width)
        found = unlike_brain or least > 0.5 * most
    if not found:
        return False
    earlier_uv = swings.largest_earlier(history, side, swings.ticks(plan, RECALL_S))
    is_new = swings.extent(history, side, width)[1] > plan.novelty_ratio * earlier_uv
    return is_new and not _built_up(state, plan, side, plan.calm_ratio)


@kernel
def _starts_again(state: Record, plan: Record, side: float, now: int) -> bool:
    """In a restless patient: anything wider than a spike, unless it has built up gradually."""
    jolt = now < state.jolts_until and swings.at(state.swings, 0) > state.start_uv
    large = side * state.shift > state.shift_uv or _held(state, plan, side, state.start_uv) > 0
    return (jolt or large) and not _built_up(state, plan, side, 1.0)


@kernel
def _built_up(state: Record, plan: Record, side: float, caution: float) -> bool:
    """Whether the seconds before this wave were already large beside it."""
    width = swings.ticks(plan, SHIFT_S)
    earlier_uv = swings.passed_level(state.swings, 2 * width, swings.ticks(plan, RECALL_S))
    return caution * earlier_uv > BUILT_UP_SHARE * swings.extent(state.swings, side, width)[1]


@kernel
def _continues(state: Record, plan: Record, usual: np.ndarray, side: float, now: int) -> bool:
    swing, shift = side * swings.at(state.swings, 0), side * state.shift
    if swings.extent(state.swings, side, swings.ticks(plan, SUSTAIN_S))[0] > state.start_uv:
        state.alert_until = _after(plan, now, ALERT_S)
    # Only what a still patient would be corrected for counts, or doubt would feed on itself.
    # Nor does a negative wave count, since it may have been a K-complex.
    if side > 0 and swing > plan.calm_ratio * state.start_uv:
        state.restless_until = _after(plan, now, RESTLESS_S)
    if swing > state.start_uv and now > _after(plan, state.began, BLINK_S):
        state.moving, state.jolts_until = True, _after(plan, now, RESTLESS_S)
    shifted = shift > plan.follow_ratio * usual[SHIFT] and swing > 0.7 * shift
    return shifted or swing > plan.follow_ratio * usual[PEAK]


@kernel
def _held(state: Record, plan: Record, side: float, least_uv: float) -> float:
    """The height that has been held for longer than a spike, or 0 if it is below `least_uv`."""
    if side * swings.at(state.swings, 0) < least_uv:
        return 0.0
    held, top = swings.extent(state.swings, side, swings.ticks(plan, SUSTAIN_S))
    return held if held > max(least_uv, 0.5 * top) else 0.0


@kernel
def _note_spike(state: Record, plan: Record, least_uv: float, now: int) -> None:
    """Remembers a surface-negative spike that has just come and gone."""
    age = swings.ticks(plan, 0.6 * SUSTAIN_S)
    depth = -swings.at(state.swings, age)
    flanks = max(-swings.at(state.swings, 0), -swings.at(state.swings, 2 * age))
    if depth > least_uv and flanks < 0.35 * depth:
        state.spike_uv = max(depth, state.spike_uv if now < state.spike_until else 0.0)
        state.spike_until = _after(plan, now, AFTER_SPIKE_S)
