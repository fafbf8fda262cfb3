"""The newest sample's way in: validity, baseline, mains, and the detectors' verdicts."""

import numpy as np

from . import baseline, fast_detector, lasting, levels, mains, slow_detector, validity
from . import reference as references
from .compiled import Record, kernel, record
from .flags import CLIPPED, FAST, OUTSIDE, SLOW, SUSPECT, UNUSABLE
from .ring import mark_back, slot, write_twice

LEAD_S = 0.25
"""An artifact is taken to begin this long before it is noticed, as far as the delay allows."""
SUSPECT_HOLD_S = 0.25
GROWING_S = 8.0
"""The reference takes this long to catch up with a seizure."""
GAP_S = 0.1
"""Unusable signal for longer than this is a gap, after which the channel starts afresh."""

NO_CHANGE, NEW_LEVEL, NEW_HUM = range(3)

INTAKE = record(
    site=int,
    validity=validity.VALIDITY,
    baseline=baseline.BASELINE,
    mains=mains.MAINS,
    levels=levels.LEVELS,
    fast=fast_detector.FAST_DETECTOR,
    slow=slow_detector.SLOW_DETECTOR,
    lasting=lasting.LASTING,
    started=bool,
    missing=int,
    settled_at=int,
    rest=float,
    suspect_until=int,
    suspicion=float,
    episode_until=int,
    growing_until=int,
    tick_length=int,
    tick_sum=float,
    tick_power=float,
    tick_fast_power=float,
    block_ticks=int,
    block_marks=int,
    block_lifeless=bool,
    block_sum=float,
    block_power=float,
    block=(float, 4),
)


@kernel
def take(
    state: Record,
    reference: Record,
    plan: Record,
    raw: np.ndarray,
    signal: np.ndarray,
    marks: np.ndarray,
    now: int,
    masked: bool,
) -> int:
    """Fills `signal` and `marks` for the newest sample of `raw`. Returns any lasting change."""
    value = raw[slot(raw, now)]
    found = validity.check(state.validity, plan, raw, marks, now, state.baseline.level)
    hum = mains.predict(state.mains)
    if found & UNUSABLE:
        state.missing += 1
        # A monitor that blanks its output at the baseline leaves no edge, and so no gap.
        blanked = abs(value - state.baseline.level) < state.levels.usual[levels.PEAK]
        if state.missing > GAP_S * plan.rate_hz and not blanked:
            state.started = False
        if not state.started or blanked:
            marks[slot(marks, now)] = found
            write_twice(signal, now, 0.0)
            return NO_CHANGE
    else:
        if not state.started:
            _start(state, plan, value, now)
        state.missing = 0
        baseline.follow(state.baseline, plan, value - hum)
        state.rest = value - hum - state.baseline.level

    # A stray missing sample repeats the one before it, which disturbs its neighbours least.
    rest = state.rest
    write_twice(signal, now, rest)
    fast = fast_detector.high_pass(state.fast, plan, rest)
    limit_uv = np.inf if now < state.settled_at else 2 * state.levels.usual[levels.PEAK] + 10
    mains.learn(state.mains, plan, rest, limit_uv)

    found |= OUTSIDE * masked | FAST * (now < state.fast.until) | SLOW * (now < state.slow.until)
    marks[slot(marks, now)] = found | SUSPECT * (now < state.suspect_until)
    state.block_marks |= found
    state.tick_sum += rest
    state.tick_power += rest * rest
    state.tick_fast_power += fast * fast
    state.tick_length += 1
    if state.tick_length < plan.tick:
        return NO_CHANGE
    _end_tick(state, plan, marks, now, references.is_ready(reference, plan))
    if state.block_ticks < plan.block_ticks:
        return NO_CHANGE
    return _end_block(state, reference, plan, signal, now)


@kernel
def _start(state: Record, plan: Record, value: float, now: int) -> None:
    state.started = True
    mains.prepare(state.mains, plan)
    hum_uv = abs(state.mains.hum[0]) if state.mains.line_hz else 0.0
    baseline.restart(state.baseline, value, 2 * (state.levels.usual[levels.PEAK] + hum_uv))
    fast_detector.restart(state.fast)
    slow_detector.restart(state.slow)
    state.validity.hits[:] = 0
    # The filters ring at the edge of a gap, and hum returns at another phase.
    state.settled_at = now + int((1.5 if hum_uv else 0.2) * plan.rate_hz)
    _clear_tick(state)
    _clear_block(state)


@kernel
def _end_tick(state: Record, plan: Record, marks: np.ndarray, now: int, learned: bool) -> None:
    swing = state.tick_sum / plan.tick
    power, fast_power = state.tick_power / plan.tick, state.tick_fast_power / plan.tick
    _clear_tick(state)
    slow_detector.observe(state.slow, plan, swing)
    state.block_ticks += 1
    state.block_lifeless |= validity.may_be_no_eeg(state.validity, plan)
    state.block_sum += swing
    state.block_power += power
    state.block[levels.FAST] += fast_power
    state.block[levels.PEAK] = max(state.block[levels.PEAK], abs(swing))
    state.block[levels.SHIFT] = max(state.block[levels.SHIFT], abs(state.slow.shift))
    if not plan.detector or now < state.settled_at:
        return

    usual = state.levels.usual
    was_fast, was_slow = now < state.fast.until, now < state.slow.until
    expect_bursts = now < state.levels.bursts_until
    clipped = bool(state.block_marks & CLIPPED)
    fast_detector.observe(state.fast, plan, fast_power, power)
    unusual = fast_detector.judge(
        state.fast, plan, usual[levels.FAST], learned, expect_bursts, clipped, now
    )
    if learned:
        unusual |= slow_detector.judge(
            state.slow, plan, usual, state.site, expect_bursts, clipped, was_fast, now
        )
    is_fast, is_slow = now < state.fast.until, now < state.slow.until
    if is_fast:
        slow_detector.disturb(state.slow, plan, now)
    opened = FAST * (is_fast and not was_fast) | SLOW * (is_slow and not was_slow)
    if opened:
        mark_back(marks, now, min(plan.delay, int(LEAD_S * plan.rate_hz)) + 1, opened)
        state.block_marks |= opened
    if is_fast or is_slow:
        state.suspect_until = 0
    elif unusual and learned:
        if now >= state.suspect_until:
            mark_back(marks, now, min(plan.delay, int(0.05 * plan.rate_hz)) + 1, SUSPECT)
        state.suspect_until = now + int(SUSPECT_HOLD_S * plan.rate_hz)

    # Suspect for about a second out of the last few: a seizure or a burst, and no lone wave.
    state.suspicion += ((now < state.suspect_until) - state.suspicion) / (3 * plan.tick_hz) + 1e-20
    if state.suspicion > 0.3 or now < state.slow.rhythm_until:
        state.episode_until = now + int(levels.MEMORY_S * plan.rate_hz)
        state.growing_until = now + int(GROWING_S * plan.rate_hz)


@kernel
def _end_block(state: Record, reference: Record, plan: Record, signal: np.ndarray, now: int) -> int:
    block, usual = state.block, state.levels.usual
    mean = state.block_sum / plan.block_ticks
    block[levels.FAST] = np.sqrt(block[levels.FAST] / plan.block_ticks)
    block[levels.SPREAD] = np.sqrt(max(state.block_power / plan.block_ticks - mean * mean, 0.0))
    clipped, fast = bool(state.block_marks & CLIPPED), bool(state.block_marks & FAST)
    clean = not (state.block_marks & (FAST | SLOW | OUTSIDE | CLIPPED) or state.block_lifeless)

    change = NO_CHANGE
    if clean and now >= state.settled_at:
        if levels.was_misled(state.levels, block):
            references.renew(reference)
            state.levels.count, change = 0, NEW_LEVEL
        if levels.learn(state.levels, plan, block, now):
            change = NEW_LEVEL
    baseline.end_block(state.baseline, plan, mean, clean, usual[levels.SPREAD])
    if state.baseline.lost:
        slow_detector.lose_baseline(state.slow, plan, now)
    if mains.end_block(state.mains, plan, block[levels.FAST], clipped):
        change = NEW_HUM
    if lasting.is_new_normal(state.lasting, plan, block, usual, fast, clipped, signal, now):
        references.clear(reference)
        state.levels.count = state.fast.until = state.slow.until = 0
        usual[levels.FAST] = np.sqrt(state.lasting.fast_power)
        change = NEW_LEVEL
    _clear_block(state)
    return change


@kernel
def _clear_tick(state: Record) -> None:
    state.tick_length = 0
    state.tick_sum = state.tick_power = state.tick_fast_power = 0.0


@kernel
def _clear_block(state: Record) -> None:
    state.block_ticks = state.block_marks = 0
    state.block_lifeless = False
    state.block_sum = state.block_power = 0.0
    state.block[:] = 0.0


@kernel
def is_in_gap(state: Record, plan: Record) -> bool:
    return not state.started or state.missing > GAP_S * plan.rate_hz


@kernel
def is_episodic(state: Record, now: int) -> bool:
    """Whether the recent past says little about the present: bursts, or a seizure."""
    # A seizure that lasts becomes the usual level, and is no longer suspect.
    is_large = state.levels.usual[levels.PEAK] > levels.LARGE_PEAK_UV
    return is_large or now < max(state.levels.bursts_until, state.episode_until)
