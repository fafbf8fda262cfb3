"""What the network is shown of each hop. Training computes it with this same code.

A change here needs new weights, and another `FORMAT` in `model.py`.
"""

import numpy as np

from ..conditioning.intake import Intake
from ..conditioning.levels import BLOCKS
from ..conditioning.meter import CHANGE, MEASURES, QUARTERS, SLOW
from ..kernels.compiled import kernel, vector_kernel
from ..kernels.state import State, array
from ..kernels.vectors import dot, mix
from ..plan import BANDS, GROUP, Plan
from . import coupling, fields
from .coupling import CHANGE_VIEW, FAST_VIEW, SLOW_VIEW, VIEWS
from .fields import BLINK, EVEN, FAST_SOURCE, FIELDS, HABITUAL, NEWEST, OWN_BLINK, RECENT

# Where each kind of feature begins, among those of a channel ...
IS_LIVE, STATUS, POWERS, SHAPE, RHYTHM, UNEXPLAINED, IN_FIELDS, OWN = 0, 1, 5, 23, 31, 34, 42, 49
# ... and among those of the whole group.
SET_UP, IS_AVERAGED, SURPRISE, ALONG, ALIKE, WIDE = 0, 6, 7, 10, 40, 46

COMPARED = (NEWEST, NEWEST, RECENT, OWN_BLINK, OWN_BLINK, FAST_SOURCE)
COMPARED_WITH = (HABITUAL, RECENT, HABITUAL, BLINK, NEWEST, EVEN)
LAGS = 32
RHYTHM_PACE = 0.05
"""A rhythm is judged over the last 20 hops or so."""
COMMON_PACE, AVERAGED_COMMON = 0.02, 0.1
"""Channels that nearly cancel, hop after hop, are measured against their average."""
LINGER = 0.75
"""Power fades this slowly per hop, since the samples that leave are older than the newest."""


class Features(State):
    """`power` and `reach` are what the network's weights are multiples of, in µV²."""

    own: np.ndarray = array(np.float32, GROUP, OWN)
    wide: np.ndarray = array(np.float32, WIDE)
    power: np.ndarray = array(np.float32, BANDS, GROUP)
    reach: np.ndarray = array(np.float32, BANDS, FIELDS)
    live_set: int
    common: float
    repeats: np.ndarray = array(np.float32, GROUP, LAGS)
    unexplained: np.ndarray = array(np.float32, len(VIEWS), GROUP)
    work: np.ndarray = array(np.float32, 2, GROUP)
    coupling: coupling.Coupling
    fields: fields.Fields


@kernel
def measure(state: Features, plan: Plan, intakes: np.ndarray, now: int) -> None:
    """Fills the features from the group's channels, at the end of a hop."""
    size, live_set, live, blocks = len(intakes), 0, 0, 0
    for number in range(size):
        live_set |= intakes[number].is_live << number
        live += intakes[number].is_live
        blocks = max(blocks, intakes[number].levels.count)
    coupling.learn(state.coupling, intakes)
    if live_set != state.live_set or (now + 1) % plan.block == 0:
        coupling.invert(state.coupling, intakes)
    state.live_set = live_set
    fields.learn(state.fields, state.coupling, intakes)

    wide = state.wide
    wide[SET_UP], wide[SET_UP + 1] = np.log(max(live, 1)) / 2, live == 1
    wide[SET_UP + 2] = min(blocks / BLOCKS, 1.0)
    wide[SET_UP + 3] = 10 * plan.lead / plan.rate_hz - 1
    wide[SET_UP + 4] = 2 * np.log(plan.slowest_top_hz / 3)
    wide[SET_UP + 5] = np.log(min(plan.rate_hz, 250.0) / 160)
    changes, total = state.coupling.newest[CHANGE_VIEW][:size], 0.0
    for change in changes:
        total += change
    common = min(total * total / (dot(changes, changes) + 1e-9), 1.0)
    state.common += COMMON_PACE * (common - state.common) + 1e-20
    wide[IS_AVERAGED] = live > 2 and state.common < AVERAGED_COMMON
    for number in range(size):
        _describe_channel(state, number, intakes[number], now)
    _describe_group(state, size, max(live, 1))
    for number in range(size):
        for feature in range(OWN * (not intakes[number].is_live)):
            state.own[number, feature] = 0


@kernel
def _squashed(ratio: float) -> float:
    """Linear near 0, and logarithmic far from it."""
    return np.copysign(np.log(np.float32(1 + abs(ratio))), ratio) / 2


@kernel
def _log(ratio: float) -> float:
    return np.log(np.float32(ratio + 0.05)) / 3


@kernel
def _describe_channel(state: Features, number: int, channel: Intake, now: int) -> None:
    own, meter, levels = state.own[number], channel.meter, channel.levels
    own[IS_LIVE] = channel.is_live
    own[STATUS], own[STATUS + 1] = state.fields.is_placed[number], channel.is_clipping
    own[STATUS + 2], own[STATUS + 3] = levels.suppressed, now < channel.displaced_until
    if not channel.is_live:
        return
    for measure in range(MEASURES):
        power, usual = meter.smooth_power[measure], levels.usual[measure]
        own[POWERS + 3 * measure] = _log(power / (usual * levels.low[measure]))
        own[POWERS + 3 * measure + 1] = _log(power / 30)
        own[POWERS + 3 * measure + 2] = _log(levels.high[measure] / levels.low[measure]) * 2 - 0.5
        if measure < BANDS:
            faded = LINGER * state.power[measure, number]
            state.power[measure, number] = max(faded, power + usual * usual)

    swing_uv, change_uv = 2 * levels.usual[SLOW], levels.usual[CHANGE]
    for quarter in range(QUARTERS):
        before = meter.quarters[quarter - 1] if quarter else meter.halves[2]
        own[SHAPE + quarter] = _squashed(2 * (meter.quarters[quarter] - before) / change_uv)
    own[SHAPE + 4] = _squashed(meter.halves[0] / swing_uv)
    own[SHAPE + 5] = _squashed(meter.halves[0] / 40)
    own[SHAPE + 6] = _squashed((meter.halves[0] - meter.halves[10]) / swing_uv)
    own[SHAPE + 7] = meter.crest / 4 - 0.7

    repeats = state.repeats[number]
    _correlate(repeats, meter.halves[:])
    quick = slow = turn = 0.0
    for lag in range(2, 12):
        quick, turn = max(quick, repeats[lag + 2]), min(turn, repeats[lag])
    for lag in range(14, LAGS):
        slow = max(slow, repeats[lag])
    power = repeats[0] + 0.1
    own[RHYTHM], own[RHYTHM + 1] = min(2 * quick / power, 3.0), min(2 * slow / power, 3.0)
    own[RHYTHM + 2] = max(turn / power, -1.5)
    for field in range(BLINK, FIELDS):
        own[IN_FIELDS + field - BLINK] = state.fields.rows[field, number]


@vector_kernel
def _correlate(repeats: np.ndarray, halves: np.ndarray) -> None:
    """Follows how like itself the slope is at each lag. It weighs a spike as much as its wave."""
    newer, older = halves[0] - halves[2], halves[1] - halves[3]
    for lag in range(len(repeats)):
        both = newer * (halves[lag] - halves[lag + 2]) + older * (halves[lag + 1] - halves[lag + 3])
        repeats[lag] += np.float32(RHYTHM_PACE) * (both - repeats[lag]) + np.float32(1e-20)


@kernel
def _describe_group(state: Features, size: int, live: int) -> None:
    """How far the hop is from the usual coupling, and which channel or field would explain that."""
    wide, rows = state.wide, state.fields.rows
    weighed, weighed_field = state.work[0][:size], state.work[1][:size]
    slot = ALONG
    for view in range(len(VIEWS)):
        values, precision = state.coupling.newest[view][:size], state.coupling.precision[view]
        mix(weighed, values, precision)
        total = max(dot(weighed, values), 0.0) + 1e-3
        wide[SURPRISE + view] = _log(total / live)
        for number in range(size):
            alone = weighed[number] / np.sqrt(precision[number, number] + 1e-20)
            left = state.unexplained[view, number]
            left += (0.3 if view == FAST_VIEW else 0.6) * (alone * alone - left) + 1e-20
            state.unexplained[view, number] = left
            own = state.own[number]
            own[UNEXPLAINED + view] = _log(left)
            own[UNEXPLAINED + 3 + view] = min(alone * alone / total, 1.0)
            if view != FAST_VIEW:
                own[UNEXPLAINED + 6 + view] = _squashed(alone / 2)
        for field in range(FIELDS):
            is_fast = field == FAST_SOURCE
            if is_fast != (view == FAST_VIEW) or (view == CHANGE_VIEW and field == NEWEST):
                continue
            row = rows[field][:size]
            mix(weighed_field, row, precision)
            along = dot(weighed, row) / np.sqrt(max(dot(weighed_field, row), 0.0) + 1e-12)
            wide[slot], wide[slot + 1] = _squashed(along / 2), min(along * along / total, 1.0)
            slot += 2
            if view == SLOW_VIEW and field in (NEWEST, HABITUAL):
                wide[slot] = _log(max(total - along * along, 0.0) / live)
                slot += 1

    for slot in range(len(COMPARED)):
        one, other = rows[COMPARED[slot]][:size], rows[COMPARED_WITH[slot]][:size]
        wide[ALIKE + slot] = dot(one, other) ** 2 / (dot(one, one) * dot(other, other) + 1e-9)
    for field in range(FIELDS):
        for number in range(size):
            weighed[number] = rows[field, number] ** 2 * state.own[number, IS_LIVE]
        norm = dot(weighed, weighed) + 0.01
        for band in range(BANDS):
            state.reach[band, field] = dot(weighed, state.power[band]) / norm
