"""Keeps steady mains hum out of detection and correction. The output still carries it."""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..plan import LINES_HZ, Plan

OVERTONES = 2
STEADY_BLOCKS = 4
SETTLE_S = 0.25
LOWEST_ALIAS_HZ = 15.0
APART_HZ = 3.0
"""A harmonic that aliases nearer to the line is followed as part of it."""
FAINTEST_UV = 2.0
NOTABLE_UV, ASTRAY_UV = 15.0, 200.0
LEAST_PACE = 0.03
SHAPE_S = 4.0
"""A harmonic may alias into beta. Followed any faster, it would ring there after every wave."""
FIRST_SHAPE_S = 2.0
"""New hum is learned at full pace for this long, since its own harmonics look like an artifact."""
SHAPE_UV = 10.0
"""Hum that is fainter than this hardly shows its shape."""
SWELL = 0.5
"""Hum swells and fades by up to this share of itself, which is no artifact."""


class Mains(State):
    """The harmonics keep step with the line. Each is its `shape` times `locked`, which turns at a
    multiple of the line's phase and fades with it."""

    probe: np.ndarray = array(complex, 2)
    previous: np.ndarray = array(complex, 2)
    steady: np.ndarray = array(int, 2)
    line_hz: float
    angle: float
    rotation: complex
    hum: complex
    locked: np.ndarray = array(complex, OVERTONES)
    shape: np.ndarray = array(complex, OVERTONES)
    is_apart: np.ndarray = array(bool, OVERTONES)
    shape_age: float
    shape_pace: float
    line_pace: float
    last: float
    pull: float
    faint_blocks: int


@kernel
def size(state: Mains) -> float:
    return np.sqrt(state.hum.real**2 + state.hum.imag**2) if state.line_hz else 0.0


@kernel
def predict(state: Mains) -> float:
    """Advances by one sample, and returns the hum that is expected in it."""
    if state.line_hz == 0:
        return 0.0
    state.hum *= state.rotation
    total, size_uv = state.hum.real, size(state)
    turn, locked = state.hum * (1 / (size_uv + 1e-9)), state.hum * (1 / (size_uv + SHAPE_UV))
    for overtone in range(OVERTONES):
        locked *= turn
        state.locked[overtone] = locked * state.is_apart[overtone]
        total += (state.shape[overtone] * state.locked[overtone]).real
    return total


@kernel
def pace(state: Mains, calm_power: float, fast_power: float) -> None:
    """Amid a fast artifact the hum is barely followed, or it would carry some out as a tone."""
    state.shape_pace = min(calm_power / (fast_power + 1e-9), 1.0)
    swell = (SWELL * size(state)) ** 2 / (fast_power + 1e-9)
    state.line_pace = min(max(state.shape_pace + swell, LEAST_PACE), 1.0)


@kernel
def learn(state: Mains, plan: Plan, rest: float, limit_uv: float) -> None:
    """Takes the sample less the predicted hum. The limit keeps artifacts out of the estimate."""
    # The probe takes changes, or large slow waves would leak into it and pass for hum.
    change, state.last = rest - state.last, rest
    for line in range(2):
        state.probe[line] = state.probe[line] * plan.mains_turns[line] + change
    if state.line_hz == 0:
        return
    error = 2 * min(max(rest, -limit_uv), limit_uv)
    step = state.line_pace * error / (SETTLE_S * plan.rate_hz)
    state.pull -= step * state.hum.imag
    state.hum += step
    weight = 1.0 if state.shape_age < FIRST_SHAPE_S * plan.rate_hz else state.shape_pace
    state.shape_age = min(state.shape_age + weight, SHAPE_S * plan.rate_hz)
    step = weight * error / state.shape_age
    for overtone in range(OVERTONES):
        state.shape[overtone] += step * state.locked[overtone].conjugate()


@kernel
def end_block(state: Mains, plan: Plan, fast_uv: float, clipped: bool) -> bool:
    """Returns whether hum that is worth an event has just been found."""
    if state.line_hz:
        amplitude = size(state)
        state.faint_blocks = state.faint_blocks + 1 if amplitude < FAINTEST_UV else 0
        # The grid and the amplifier's clock are both a little off, so the frequency is tracked.
        nominal = 2 * np.pi * state.line_hz / plan.rate_hz
        angle = state.angle + 0.3 * state.pull / (amplitude**2 + 25) / plan.block
        _tune(state, min(max(angle, 0.98 * nominal), 1.02 * nominal))
        # Harmonics far above their line were learned from noise, and would be taken for muscle.
        is_astray = abs(state.shape[0]) + abs(state.shape[1]) > amplitude + ASTRAY_UV
        if state.faint_blocks > 2 * STEADY_BLOCKS or is_astray:
            state.line_hz = 0.0
    state.pull = 0.0

    found = False
    for line in range(2):
        phasor = state.probe[line] * plan.mains_scales[line]
        amplitude = abs(phasor)
        is_steady = abs(amplitude - abs(state.previous[line])) < 0.2 * amplitude
        dominates = amplitude > max(fast_uv, 2 * FAINTEST_UV) and not clipped
        fits = LINES_HZ[line] < 0.49 * plan.rate_hz
        state.steady[line] = state.steady[line] + 1 if is_steady and dominates and fits else 0
        state.previous[line], state.probe[line] = phasor, 0
        if state.steady[line] >= STEADY_BLOCKS:
            state.steady[line] = state.faint_blocks = 0
            if state.line_hz != LINES_HZ[line]:
                state.line_hz, found = LINES_HZ[line], amplitude > NOTABLE_UV
                state.hum = state.shape[0] = state.shape[1] = 0
                _tune(state, 2 * np.pi * state.line_hz / plan.rate_hz)
                _choose_overtones(state, plan)
            state.hum += phasor
            state.shape_age = SETTLE_S * plan.rate_hz
    return found


@kernel
def _tune(state: Mains, angle: float) -> None:
    state.angle = angle
    state.rotation = complex(np.cos(angle), np.sin(angle))


@kernel
def _choose_overtones(state: Mains, plan: Plan) -> None:
    for overtone in range(OVERTONES):
        # A harmonic above half the rate aliases, perhaps into the EEG or onto the line itself.
        turns = (overtone + 2) * state.line_hz / plan.rate_hz
        alias_hz = abs(turns - int(turns + 0.5)) * plan.rate_hz
        is_apart = abs(alias_hz - state.line_hz) > APART_HZ
        state.is_apart[overtone] = is_apart and alias_hz > LOWEST_ALIAS_HZ
