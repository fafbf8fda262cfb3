"""The fields that the network may blame: the proportions in which a source reaches the channels.

Three come from the labels. The others are whatever has stood out, over several lengths of time.
"""

import numpy as np

from ..conditioning.meter import FAST_SAMPLES
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..kernels.vectors import blend_outer, dot, mix
from ..plan import GROUP
from .coupling import SLOW_VIEW, Coupling

EVEN, BLINK, GLANCE, NEWEST, RECENT, HABITUAL, OWN_BLINK, FAST_SOURCE, FIELDS = range(9)
"""The reference's and the eyes' two, the slow fields of the last 0.15 s, 1.5 s and 40 s, the habit
among those that resemble a blink's, and the field of what is fast."""
PACES = (0.3, 0.03, 0.001, 0.001, 0.04)
"""Of those that are learned. The fast source takes several samples in a hop."""
TREND_PACE = 0.06
"""Keeps drift out of the fields that are learned over seconds."""


class Fields(State):
    """Each row's largest magnitude is about 1."""

    rows: np.ndarray = array(np.float32, FIELDS, GROUP)
    is_placed: np.ndarray = array(bool, GROUP)
    trend: np.ndarray = array(np.float32, GROUP)
    scatter: np.ndarray = array(np.float32, len(PACES), GROUP, GROUP)
    work: np.ndarray = array(np.float32, 2, GROUP)


@kernel
def learn(state: Fields, coupling: Coupling, intakes: np.ndarray) -> None:
    size = len(intakes)
    slow, precision = coupling.newest[SLOW_VIEW][:size], coupling.precision[SLOW_VIEW]
    values, weighed = state.work[0][:size], state.work[1][:size]
    blend_outer(state.scatter[0], 1 - PACES[0], slow, PACES[0])
    for number in range(size):
        values[number] = slow[number] - state.trend[number]
        state.trend[number] += TREND_PACE * values[number] + 1e-20
    blend_outer(state.scatter[1], 1 - PACES[1], values, PACES[1])
    # All large hops count alike, so the habit is what comes most often and not what is largest.
    mix(weighed, values, precision)
    weight = (1 - coupling.weight[SLOW_VIEW]) ** 2 / (dot(weighed, values) / size + 5)
    blend_outer(state.scatter[2], 1 - PACES[2], values, PACES[2] * weight)
    likeness = _likeness(values, state.rows[BLINK][:size])
    blend_outer(state.scatter[3], 1 - PACES[3], values, PACES[3] * weight * likeness**4)
    for sample in range(FAST_SAMPLES):
        for number in range(size):
            values[number] = intakes[number].meter.fast_samples[sample] * intakes[number].is_live
        blend_outer(state.scatter[4], 1 - PACES[4], values, PACES[4])

    for field in range(NEWEST, FIELDS):
        row, scatter, top = state.rows[field][:size], state.scatter[field - NEWEST], 0
        for number in range(size):
            top = number if scatter[number, number] > scatter[top, top] else top
        # The nudge gets a power iteration out of a direction that has gone quiet.
        row[top] += (0.3 if field in (NEWEST, FAST_SOURCE) else 0.02) * (-1 if row[top] < 0 else 1)
        if RECENT <= field <= OWN_BLINK:  # Through the precision, the brain's share drops out.
            mix(weighed, row, precision)
        else:
            mix(weighed, row, scatter)
        mix(values, weighed, scatter)
        for number in range(size):
            top = number if abs(values[number]) > abs(values[top]) else top
        for number in range(size):
            row[number] = values[number] / values[top] if values[top] else 0.0


@kernel
def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """The squared correlation, which is the same against any reference and in either polarity."""
    first = second = 0.0
    for number in range(len(one)):
        first, second = first + one[number], second + other[number]
    together = dot(one, other) - first * second / len(one)
    apart = (dot(one, one) - first**2 / len(one)) * (dot(other, other) - second**2 / len(one))
    return min(together**2 / (abs(apart) + 1.0), 1.0)
