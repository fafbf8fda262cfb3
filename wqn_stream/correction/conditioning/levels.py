"""What is usual for a channel now: quantiles of its last 15 s, whatever they held.

They never depend on the network, so no wrong judgement can lock itself in.
"""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.sorted_window import push, quantile
from ..kernels.state import State, array
from ..plan import BLOCK_HOPS
from .meter import MEASURES, SLOW, Meter

BLOCKS = 64
PEAK, SPREAD, KINDS = MEASURES, MEASURES + 1, MEASURES + 2
"""Per block: the RMS of each measure, the largest swing, and the RMS about the block's mean."""
SHARES = (0.3, 0.55, 0.88)
"""Calm shows even where artifacts fill most of the time, and the top shows what keeps coming."""
SUPPRESSION_UV = 3.5
"""The RMS of a wave that just stays within the clinical ±5 µV."""
SUPPRESSION_BLOCKS = 125


class Levels(State):
    count: int
    sums: np.ndarray = array(float, KINDS)
    mean_sum: float
    block: np.ndarray = array(float, KINDS)
    block_mean: float
    low: np.ndarray = array(float, KINDS)
    usual: np.ndarray = array(float, KINDS)
    high: np.ndarray = array(float, KINDS)
    suppressed: float
    arrived: np.ndarray = array(np.float32, KINDS, BLOCKS)
    ordered: np.ndarray = array(np.float32, KINDS, BLOCKS)


@kernel
def add(state: Levels, meter: Meter) -> None:
    """Takes a hop."""
    for measure in range(MEASURES):
        state.sums[measure] += meter.power[measure] / BLOCK_HOPS
    state.mean_sum += meter.mean / BLOCK_HOPS
    for swing in meter.quarters:
        state.sums[PEAK] = max(state.sums[PEAK], swing * swing)
        state.sums[SPREAD] += swing * swing / (BLOCK_HOPS * len(meter.quarters))


@kernel
def end_block(state: Levels, is_eeg: bool) -> None:
    state.sums[SPREAD] = max(state.sums[SPREAD] - state.mean_sum**2, 0.0)
    state.block_mean, state.mean_sum = state.mean_sum, 0.0
    for kind in range(KINDS):
        state.block[kind], state.sums[kind] = np.sqrt(state.sums[kind]), 0.0
    if not is_eeg:
        return
    for kind in range(KINDS):
        push(state.arrived[kind], state.ordered[kind], state.count, state.block[kind])
        known = state.ordered[kind][: min(state.count + 1, BLOCKS)]
        least_uv = 0.5 if kind >= SLOW else 0.2
        state.low[kind] = quantile(known, SHARES[0]) + least_uv
        state.usual[kind] = quantile(known, SHARES[1]) + least_uv
        state.high[kind] = quantile(known, SHARES[2]) + least_uv
    state.count += 1
    is_quiet = state.block[SPREAD] < SUPPRESSION_UV
    state.suppressed += (is_quiet - state.suppressed) / min(state.count, SUPPRESSION_BLOCKS) + 1e-20
