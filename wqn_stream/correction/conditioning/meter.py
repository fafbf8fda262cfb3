"""Measures a channel's newest signal, hop by hop: its power in each band, and its shape.

The filters are causal, so they show an artifact a whole delay before it is due to leave.
"""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..plan import BANDS, Plan

FAST, SLOW, CHANGE, MEASURES = 0, BANDS - 1, BANDS, BANDS + 1
"""The measures are the bands, the last of which is the hop's mean, and that mean's change."""
QUARTERS = 4
FAST_SAMPLES = 3
LARGEST_UV = 1e6
"""The fourth power of anything larger would overflow single precision."""
HISS_STRIDE, HISS_RATIO, HISS_HOPS = 5, 4.0, 300
"""At high rates, most of cautery lies above the working rate. A surge there counts as fast."""
HALVES = 40
"""The means of this many half hops are kept: enough for a rhythm of 2 Hz to repeat itself."""


class Meter(State):
    """The fields that end in `sums` or `counts` are of the hop that is being filled."""

    stride_sum: float
    before: float
    hiss_sum: float
    usual_hiss: float
    memory: np.ndarray = array(float, BANDS - 1, 2, 2)
    band_sums: np.ndarray = array(float, BANDS - 1)
    band_counts: int
    quarter_sums: np.ndarray = array(float, QUARTERS)
    quarter_counts: np.ndarray = array(int, QUARTERS)
    fast_samples: np.ndarray = array(float, FAST_SAMPLES)
    fast_peak: float
    quarters: np.ndarray = array(float, QUARTERS)
    halves: np.ndarray = array(np.float32, HALVES)
    mean: float
    change: float
    power: np.ndarray = array(float, MEASURES)
    smooth_power: np.ndarray = array(float, MEASURES)
    crest: float


@kernel
def add(state: Meter, plan: Plan, value: float, now: int) -> None:
    value = min(max(value, -LARGEST_UV), LARGEST_UV)
    quarter = now % plan.hop * QUARTERS // plan.hop
    state.quarter_sums[quarter] += value
    state.quarter_counts[quarter] += 1
    state.hiss_sum += (value - state.before) ** 2 / 2 * (plan.stride >= HISS_STRIDE) / plan.hop
    state.stride_sum, state.before = state.stride_sum + value, value
    if plan.stride > 1 and (now + 1) % plan.stride:
        return
    for band in range(BANDS - 1):
        passed = state.stride_sum / plan.stride + 1e-9  # Or a flat line would decay to denormals.
        for section in range(2):
            entering = passed
            passed = plan.band_filters[band, section, 0] * entering + state.memory[band, section, 0]
            for tap in range(2):
                forward = plan.band_filters[band, section, 1 + tap] * entering
                backward = plan.band_filters[band, section, 3 + tap] * passed
                later = state.memory[band, section, 1] if tap == 0 else 1e-20
                state.memory[band, section, tap] = forward - backward + later
        state.band_sums[band] += passed * passed
        if band == FAST:
            state.fast_samples[now // plan.stride % FAST_SAMPLES] = passed
            state.fast_peak = max(state.fast_peak, passed * passed)
    state.stride_sum = 0.0
    state.band_counts += 1


@kernel
def end_hop(state: Meter) -> None:
    for quarter in range(QUARTERS):  # At low rates a hop has fewer samples than quarters.
        count = state.quarter_counts[quarter]
        mean = state.quarter_sums[quarter] / count if count else state.quarters[quarter - 1]
        state.quarters[quarter] = mean
        state.quarter_sums[quarter], state.quarter_counts[quarter] = 0.0, 0
    for age in range(HALVES - 1, 1, -1):
        state.halves[age] = state.halves[age - 2]
    state.halves[1] = (state.quarters[0] + state.quarters[1]) / 2
    state.halves[0] = (state.quarters[2] + state.quarters[3]) / 2
    state.mean = (state.halves[0] + state.halves[1]) / 2
    state.change = state.mean - (state.halves[3] + state.halves[4]) / 2
    for band in range(BANDS - 1):
        state.power[band], state.band_sums[band] = state.band_sums[band] / state.band_counts, 0.0
    state.power[SLOW], state.power[CHANGE] = state.mean**2, state.change**2
    state.crest = state.fast_peak / (state.power[FAST] + 0.01)
    state.power[FAST] += max(state.hiss_sum - HISS_RATIO * state.usual_hiss, 0.0)
    state.usual_hiss += (state.hiss_sum - state.usual_hiss) / HISS_HOPS + 1e-20
    state.band_counts, state.fast_peak, state.hiss_sum = 0, 0.0, 0.0
    for measure in range(MEASURES):
        pace = 0.6 if measure == FAST else 0.4
        state.smooth_power[measure] += pace * (state.power[measure] - state.smooth_power[measure])
        state.smooth_power[measure] += 1e-20
