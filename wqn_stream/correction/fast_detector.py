"""Finds muscle and electrical artifacts: power above 30 Hz that EEG's spectrum cannot explain."""

import numpy as np

from .compiled import Record, kernel, record

CEILING_UV = 25.0
"""Broadband signal with more than this above 30 Hz is no EEG, whatever came before it."""
SMOOTHING_S = 0.04
HISTORY = 256
FORESIGHT_S = 0.1

FAST_DETECTOR = record(
    memory=(float, (3, 2)),
    last=float,
    change_sum=float,
    change_power=float,
    power=float,
    total_power=float,
    until=int,
    ticks=int,
    recent_uv=(np.float32, HISTORY),
)


@kernel
def restart(state: Record) -> None:
    state.memory[:] = 0.0
    state.power = state.total_power = state.change_power = state.change_sum = state.last = 0.0
    state.until = 0


@kernel
def high_pass(state: Record, plan: Record, value: float) -> float:
    taps, memory = plan.fast_filter, state.memory
    value += 1e-20  # Keeps a silent channel's filter out of slow denormal arithmetic.
    for section in range(3):
        out = taps[section, 0] * value + memory[section, 0]
        memory[section, 0] = taps[section, 1] * value - taps[section, 3] * out + memory[section, 1]
        memory[section, 1] = taps[section, 2] * value - taps[section, 4] * out + 1e-20
        value = out
    state.change_sum += (value - state.last) ** 2
    state.last = value
    return value


@kernel
def observe(state: Record, plan: Record, power: float, total_power: float) -> None:
    """Takes a tick's mean power above 30 Hz, and in all."""
    gain = 1 / (1 + SMOOTHING_S * plan.tick_hz)
    state.power += gain * (power - state.power)
    state.total_power += gain * (total_power + 1e-20 - state.total_power)
    state.change_power += gain * (state.change_sum / plan.tick - state.change_power)
    state.change_sum = 0.0
    state.ticks += 1
    state.recent_uv[state.ticks & (HISTORY - 1)] = np.sqrt(state.power)


@kernel
def rms_at_release(state: Record, plan: Record) -> float:
    """The RMS above 30 Hz just ahead of the sample that is leaving."""
    age = max(int(plan.delay - FORESIGHT_S * plan.rate_hz), 0) // plan.tick
    return state.recent_uv[(state.ticks - age) & (HISTORY - 1)]


@kernel
def judge(
    state: Record,
    plan: Record,
    usual_uv: float,
    learned: bool,
    expect_bursts: bool,
    clipped: bool,
    now: int,
) -> bool:
    """Moves `until` past the newest tick if it is an artifact.

    Returns whether the tick is unusually fast, artifact or not.
    """
    if learned:
        # What is usual in suppression says nothing about the fast activity in a burst.
        floor_uv = (2.5 if expect_bursts else 1.0) * plan.fast_floor_uv
        start_uv = max(plan.fast_ratio * usual_uv, floor_uv)
        start_uv = min(start_uv, max(CEILING_UV, 0.6 * plan.fast_ratio * usual_uv))
        stay_uv = max(0.65 * start_uv, 2 * usual_uv)
    else:
        start_uv = stay_uv = max(1.5 * CEILING_UV, 2.5 * usual_uv)

    fast_uv, share = np.sqrt(state.power), np.sqrt(state.power / state.total_power)
    # Strong beta leaks through the filter, but what leaks is slower than muscle.
    is_above_edge = state.change_power > plan.edge_change * state.power
    if now < state.until:
        # Bursts and spikes bring some fast power along, and must not keep a span open.
        artifact = fast_uv > stay_uv and share > 0.4 * plan.fast_share and is_above_edge
    else:
        broadband = (share > plan.fast_share and is_above_edge) or (
            clipped and fast_uv > CEILING_UV
        )
        artifact = fast_uv > start_uv and broadband
    if artifact:
        state.until = now + int(plan.fast_hold_s * plan.rate_hz)
    return fast_uv > start_uv
