"""The recurrent network: one hop of features in, weights and likelihoods out.

All channels share one small LSTM, so a group may have any number of them, in any order. A second
LSTM sees them pooled. `training/network.py` is the same network in torch.
"""

import numpy as np

from ..kernels.compiled import kernel, vector_kernel
from ..kernels.state import State, array
from ..kernels.vectors import mix
from ..plan import BANDS, GROUP
from .features import IN_FIELDS, IS_LIVE, OWN, WIDE, Features
from .fields import FIELDS

CODE, CHANNEL, HEAD = 48, 32, 64
"""The widths of a channel's code, of its memory, and of the group's memory."""
CAUSES = ("ocular", "muscle", "electrode", "reference", "movement", "electrical")

ARTIFACT, BRAIN, OWN_OUTPUTS = BANDS, BANDS + 1, BANDS + 2
"""Per channel: a weight per band, the logit of an artifact, and that of a large brain event."""
CAUSE = BANDS * FIELDS
SEIZURE = CAUSE + len(CAUSES)
EPISODIC, WIDE_OUTPUTS = SEIZURE + 1, SEIZURE + 2
"""Per group: a weight per band and field, and logits of each cause, of a seizure, and of EEG whose
past says little about its present."""
WEIGHT_GAIN, WEIGHT_OFFSET, WEIGHT_LIMITS = 3.0, -3.0, (-14.0, 5.0)
"""From an output to the logarithm of an artifact's power, as a share of the signal's."""


class Layers(State):
    """Each has a row per input, and then a row of biases. LSTM gates are in torch's order."""

    encode: np.ndarray = array(np.float32, OWN + 1, CODE)
    context: np.ndarray = array(np.float32, 2 * CODE + WIDE + 1, CODE)
    channel: np.ndarray = array(np.float32, CODE + CHANNEL + 1, 4 * CHANNEL)
    head: np.ndarray = array(np.float32, 3 * CHANNEL + WIDE + HEAD + 1, 4 * HEAD)
    recall: np.ndarray = array(np.float32, CHANNEL + 1, CODE)
    tell: np.ndarray = array(np.float32, HEAD + 1, CODE)
    own: np.ndarray = array(np.float32, CODE + 1, OWN_OUTPUTS)
    ponder: np.ndarray = array(np.float32, HEAD + 1, HEAD)
    wide: np.ndarray = array(np.float32, HEAD + 1, WIDE_OUTPUTS)


class Network(State):
    """A group's memory, and the outputs for its latest hop."""

    own: np.ndarray = array(np.float32, GROUP, OWN_OUTPUTS)
    wide: np.ndarray = array(np.float32, WIDE_OUTPUTS)
    channel: np.ndarray = array(np.float32, GROUP, CODE + CHANNEL)
    channel_cells: np.ndarray = array(np.float32, GROUP, CHANNEL)
    head: np.ndarray = array(np.float32, 3 * CHANNEL + WIDE + HEAD)
    head_cells: np.ndarray = array(np.float32, HEAD)
    pooled: np.ndarray = array(np.float32, 2 * CODE + WIDE)
    shared: np.ndarray = array(np.float32, CODE)
    work: np.ndarray = array(np.float32, 4 * HEAD)


def run(state: Network, layers: Layers, features: Features, size: int) -> None:
    """An LSTM's input is followed by its last output, so that one product gives all its gates."""
    own, pooled, head, shared = features.own, state.pooled[:], state.head[:], state.shared[:]
    live, near_eyes = 1e-6, 0.3
    for number in range(size):
        live += own[number, IS_LIVE]
        near_eyes += abs(own[number, IN_FIELDS])
    for unit in range(2 * CODE):
        pooled[unit] = 0
    for unit in range(3 * CHANNEL):
        head[unit] = 0
    for unit in range(WIDE):
        pooled[2 * CODE + unit] = head[3 * CHANNEL + unit] = features.wide[unit]

    for number in range(size):
        code = state.channel[number][:CODE]
        _dense(code, own[number], layers.encode[:])
        for unit in range(CODE):
            code[unit] = max(code[unit], 0) * own[number, IS_LIVE]
            pooled[unit] += code[unit] / live
            pooled[CODE + unit] = max(pooled[CODE + unit], code[unit])
    _dense(shared, pooled, layers.context[:])
    _tanh(shared)

    for number in range(size):
        both = state.channel[number]
        for unit in range(CODE):
            both[unit] += shared[unit]
        _lstm(both, state.channel_cells[number], layers.channel[:], state.work[: 4 * CHANNEL])
        for unit in range(CHANNEL):
            output = both[CODE + unit] * own[number, IS_LIVE]
            head[unit] += output / live
            head[CHANNEL + unit] = max(head[CHANNEL + unit], output)
            head[2 * CHANNEL + unit] += output * own[number, IN_FIELDS] / near_eyes
    _lstm(head, state.head_cells[:], layers.head[:], state.work[:])

    thought = state.work[:HEAD]
    _dense(thought, head[-HEAD:], layers.ponder[:])
    for unit in range(HEAD):
        thought[unit] = max(thought[unit], 0)
    _dense(state.wide[:], thought, layers.wide[:])
    _dense(shared, head[-HEAD:], layers.tell[:])
    for number in range(size):
        both, thought = state.channel[number], state.work[:CODE]
        _dense(thought, both[CODE:], layers.recall[:])
        for unit in range(CODE):
            thought[unit] = max(thought[unit] + both[unit] + shared[unit], 0)
        _dense(state.own[number], thought, layers.own[:])


@kernel
def _dense(outputs: np.ndarray, inputs: np.ndarray, layer: np.ndarray) -> None:
    mix(outputs, inputs, layer)
    for unit in range(len(outputs)):
        outputs[unit] += layer[len(inputs), unit]


@vector_kernel
def _tanh(values: np.ndarray) -> None:
    """Lambert's continued fraction, within 0.0001. Unlike the library's, it takes eight at once."""
    for unit in range(len(values)):
        x = min(max(values[unit], np.float32(-4.97)), np.float32(4.97))
        s = x * x
        above = np.float32(135135) + s * (np.float32(17325) + s * (np.float32(378) + s))
        below = np.float32(62370) + s * (np.float32(3150) + s * np.float32(28))
        values[unit] = x * above / (np.float32(135135) + s * below)


@kernel
def _lstm(both: np.ndarray, cells: np.ndarray, layer: np.ndarray, gates: np.ndarray) -> None:
    size, half = len(cells), np.float32(0.5)
    _dense(gates, both, layer)
    admit, keep = gates[:size], gates[size : 2 * size]
    fresh, show, outputs = gates[2 * size : 3 * size], gates[3 * size :], both[-size:]
    for unit in range(size):  # A logistic function is a tanh, scaled.
        admit[unit], keep[unit] = half * admit[unit], half * keep[unit]
        show[unit] *= half
    _tanh(gates)
    for unit in range(size):
        kept = (half + half * keep[unit]) * cells[unit] + (half + half * admit[unit]) * fresh[unit]
        # No training example is long enough to take a cell further, and hours of signal are.
        cells[unit] = outputs[unit] = min(max(kept, np.float32(-100)), np.float32(100))
    _tanh(outputs)
    for unit in range(size):
        outputs[unit] *= half + half * show[unit]


@kernel
def weight(output: float) -> float:
    least, most = WEIGHT_LIMITS
    return np.exp(min(max(WEIGHT_GAIN * output + WEIGHT_OFFSET, least), most))


@kernel
def likelihood(logit: float) -> float:
    return 1 / (1 + np.exp(-max(np.float64(logit), -30.0)))
