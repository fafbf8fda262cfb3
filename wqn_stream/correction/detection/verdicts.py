"""From the network's likelihoods to decisions: what is corrected, what is suspect, what is told."""

import numpy as np

from ..conditioning.intake import Intake
from ..conditioning.levels import BLOCKS, PEAK, SPREAD
from ..conditioning.meter import FAST
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..plan import BANDS, GROUP, Plan
from .hindsight import Hindsight
from .network import ARTIFACT, BRAIN, CAUSE, CAUSES, EPISODIC, SEIZURE, Network, likelihood

FOLLOWS = (0.25, 0.6)
"""Channels are corrected alike, or the difference would show between them. One is left out below
the first of these shares of the likeliest one's likelihood, and follows in full from the second."""
LARGE_RATIO, LARGE_UV = 2.5, 40.0
"""A wave is unusually large beyond this many times the usual peak, and beyond the least blink."""
SUSPECT_LIKELIHOOD = 0.1
"""A large wave that is passed is suspect if brain event and artifact together are this likely."""
SUSPECT_S = 0.25
BELIEF_S = 1.0
"""A seizure or bursts are believed once they have been likely for about this long."""
EPISODE_S = 30.0
"""After a seizure or bursts, the reference is no guide for about this long."""
DISCHARGES_S = 2.5
"""On one channel, discharges may have a blink's shape. Once believed, they are passed for as long
as they keep coming this often, though a movement may make the network take them for blinks."""
SUPPRESSED_SHARE, WITNESSES, BURST_UV = 0.2, 8, 500.0
"""Amid suppression, fewer channels cannot tell a blink or a jolt below this size from a burst."""
FAST_SHARE, FAST_UV = 0.02, 8.0
"""Muscle and cautery have more above 30 Hz than both of these, and a burst has not."""
CHANGE_RATIO, CHANGE_BLOCKS = 2.0, 80
"""A level that has stayed this far from the one before, uncorrected, is a new normal."""


class Verdicts(State):
    """`gates` say how fully each channel is to be corrected, from 0 to 1."""

    gates: np.ndarray = array(np.float32, GROUP)
    suspect_until: np.ndarray = array(int, GROUP)
    causes: np.ndarray = array(np.float32, len(CAUSES))
    likeliest: int
    seizure: float
    episodic: float
    is_seizure: bool
    episode_until: int
    discharges_until: int
    hindsight: Hindsight
    announced: np.ndarray = array(float, GROUP, 2)
    changed_blocks: np.ndarray = array(int, GROUP)


def judge(state: Verdicts, plan: Plan, network: Network, intakes: np.ndarray, now: int) -> None:
    """Once a hop, after the network has run."""
    begin, full, believed = plan.thresholds
    top = 1e-9
    for number, channel in enumerate(intakes):
        artifact = likelihood(network.own[number, ARTIFACT]) * channel.is_live
        if artifact > top:
            top, state.likeliest = artifact, number
    total = 0.0
    for cause in range(len(CAUSES)):
        state.causes[cause] = np.exp(min(network.wide[CAUSE + cause], np.float32(60)))
        total += state.causes[cause]
    for cause in range(len(CAUSES)):
        state.causes[cause] /= total + 1e-30
    gate, likeliest = _ramp(top, begin, full), intakes[state.likeliest]
    is_like_them = abs(likeliest.meter.mean) < 2 * likeliest.levels.high[PEAK]
    if gate > 0 and now < state.discharges_until and state.causes[0] > 0.5 and is_like_them:
        gate, state.discharges_until = 0.0, now + int(DISCHARGES_S * plan.rate_hz)
    is_suppressed = now < state.episode_until and likeliest.levels.suppressed > SUPPRESSED_SHARE
    if is_suppressed and len(intakes) < WITNESSES and _may_be_a_burst(likeliest):
        gate = 0.0

    for number, channel in enumerate(intakes):
        is_judged = channel.is_live and plan.detector
        artifact = likelihood(network.own[number, ARTIFACT]) * is_judged
        brain = likelihood(network.own[number, BRAIN]) * is_judged
        state.gates[number] = gate * _ramp(artifact / top, *FOLLOWS)
        large_uv, peak_uv = max(LARGE_RATIO * channel.levels.usual[PEAK], LARGE_UV), 0.0
        for swing in channel.meter.quarters:
            peak_uv = max(peak_uv, abs(swing))
        is_large = peak_uv > large_uv and brain + artifact > SUSPECT_LIKELIHOOD
        if state.gates[number] > 0.5:
            state.suspect_until[number] = 0
        elif is_large or (brain > 0.5 and peak_uv > max(LARGE_UV, 0.7 * large_uv)):
            state.suspect_until[number] = now + int(SUSPECT_S * plan.rate_hz)

    pace = plan.hop / (BELIEF_S * plan.rate_hz)
    state.seizure += pace * (likelihood(network.wide[SEIZURE]) - state.seizure)
    state.episodic += pace * (likelihood(network.wide[EPISODIC]) - state.episodic)
    state.is_seizure = state.seizure > believed
    if state.is_seizure and len(intakes) == 1:
        state.discharges_until = now + int(DISCHARGES_S * plan.rate_hz)
    if state.is_seizure or state.episodic > 0.5:
        state.episode_until = now + int(EPISODE_S * plan.rate_hz)


@kernel
def _may_be_a_burst(channel: Intake) -> bool:
    power, whole = channel.meter.smooth_power, 0.0
    for band in range(BANDS):
        whole += power[band]
    is_broadband = power[FAST] > max(FAST_SHARE * whole, FAST_UV**2)
    return whole < BURST_UV**2 and not (is_broadband or channel.is_clipping)


@kernel
def _ramp(value: float, begin: float, full: float) -> float:
    return min(max((value - begin) / (full - begin), 0.0), 1.0)


@kernel
def has_new_level(state: Verdicts, number: int, channel: Intake) -> bool:
    """Once a block. Says whether a lasting change of the channel's level has just settled."""
    levels, announced = channel.levels, state.announced[number]
    has_moved = False
    for place, kind in enumerate((FAST, SPREAD)):
        ratio = levels.usual[kind] / max(announced[place], 1e-3)
        has_moved |= not 1 / CHANGE_RATIO < ratio < CHANGE_RATIO
    is_passed = state.gates[number] == 0 and channel.is_live
    state.changed_blocks[number] = (state.changed_blocks[number] + is_passed) * has_moved
    if levels.count > BLOCKS and state.changed_blocks[number] < CHANGE_BLOCKS:
        return False
    state.changed_blocks[number] = 0
    announced[0], announced[1] = levels.usual[FAST], levels.usual[SPREAD]
    return levels.count > BLOCKS
