"""Causal WQN inside one flagged span."""

import numpy as np

from . import reference as references
from .compiled import Record, kernel, record, vector_kernel
from .quantile_map import normalize
from .sorted_window import quantile
from .wavelet_bank import MAX_SCALES

RANKS = 32
"""Each scale ranks a coefficient among this many from the span's recent past."""
ONE_SIGMA = 0.683

NORMALIZER = record(
    stride=(int, MAX_SCALES),
    wait=(int, MAX_SCALES),
    count=(int, MAX_SCALES),
    usual_uv=(float, MAX_SCALES),
    latest_uv=(float, MAX_SCALES),
    power=(float, MAX_SCALES),
    recent=(np.float32, (MAX_SCALES, RANKS)),
)


@kernel
def begin(state: Record, reference: Record, plan: Record, scales: int, seizing: bool) -> None:
    for scale in range(scales):
        references.sort_in(reference, scale)
        # Four periods of the scale: enough to rank in, and quick to follow an artifact's swell.
        span = min(max(8 << scale, 0.15 * plan.rate_hz), plan.rate_hz)
        state.stride[scale] = max(1, round(span / RANKS))
        state.wait[scale] = state.count[scale] = 0
        usual_uv = quantile(references.magnitudes(reference, scale), ONE_SIGMA)
        usual_uv = max(usual_uv, 1e-6)
        # The reference lags behind a growing seizure, so it is raised to the latest level.
        latest_uv = references.latest_rms(reference, plan, scale) if seizing else 0.0
        state.usual_uv[scale] = max(usual_uv, latest_uv)
        state.latest_uv[scale] = latest_uv
        state.power[scale] = state.usual_uv[scale] ** 2


@vector_kernel
def _rank(magnitude: float, recent: np.ndarray) -> float:
    """The share of recent magnitudes below this one. Near ties count in part, to make no step."""
    steepness = np.float32(2.0 / (magnitude + 1e-9))
    middle = np.float32(2.5)
    below = np.float32(0.5)
    for index in range(len(recent)):
        below += min(max(middle - recent[index] * steepness, np.float32(0)), np.float32(1))
    return float(below) / (len(recent) + 1)


@kernel
def excess(state: Record, reference: Record, plan: Record, scale: int, coefficient: float) -> float:
    """The part of a coefficient that is to be removed: of its sign, and never more than it."""
    magnitude = abs(coefficient)
    if state.wait[scale] == 0:
        state.recent[scale, state.count[scale] % RANKS] = magnitude
        state.count[scale] += 1
        state.wait[scale] = state.stride[scale]
    state.wait[scale] -= 1

    # Only a scale whose level is implausible is normalized.
    state.power[scale] += (magnitude**2 - state.power[scale]) / (4 * state.stride[scale])
    lift = np.sqrt(state.power[scale]) / state.usual_uv[scale]
    weight = min((lift - 1) / (plan.implausible_ratio - 1), 1.0)
    if weight <= 0:
        return 0.0
    rank = _rank(magnitude, state.recent[scale][: min(state.count[scale], RANKS)])
    magnitudes = references.magnitudes(reference, scale)
    least_uv = state.latest_uv[scale] * rank / ONE_SIGMA
    kept = normalize(coefficient, rank * plan.rank_ceiling, magnitudes, least_uv)
    return weight * (coefficient - kept)
