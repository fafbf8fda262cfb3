"""The filter that picks an artifact's component out of a group's channels, in one band.

With the reference's covariance R and the artifact's A, as the network weighs it, the component is
A (R + A)⁻¹ times the signal. It holds the artifact, and only as much of the brain as the other
channels cannot give back. The same filter gives its clean reference. With one channel, it is that
channel.
"""

import numpy as np

from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..kernels.vectors import mix, solve
from ..plan import GROUP

OWN_SHARE = 0.02
"""This share of a channel's power is taken for its own: 256 moments cannot show that it is less."""
LEAST_POWER = 1e-3


class Workshop(State):
    """The filter that was fitted last: row j is what channel j adds to each channel's component."""

    filter: np.ndarray = array(np.float32, GROUP, GROUP)
    reference_uv: np.ndarray = array(np.float32, GROUP)
    system: np.ndarray = array(float, GROUP, 2 * GROUP)
    row: np.ndarray = array(np.float32, GROUP)


@kernel
def fit(
    state: Workshop,
    covariance: np.ndarray,
    own_power: np.ndarray,
    field_power: np.ndarray,
    fields: np.ndarray,
) -> None:
    """Takes the artifact's power in each electrode and in each of the `fields`.

    `covariance` has its diagonal raised already. `reference_uv` is the RMS of what the filter picks
    out of the reference.
    """
    size, system = len(own_power), state.system[:]
    for one in range(size):
        total, clean = system[one, :size], system[one, size : 2 * size]
        for other in range(size):
            total[other] = clean[other] = covariance[one, other]
        total[one] += own_power[one]
        for field in range(len(field_power)):
            scaled = np.float64(field_power[field]) * fields[field, one]
            for other in range(size):
                total[other] += scaled * fields[field, other]
    solve(system, size, 2 * size)
    picks, power, row = state.filter[:], state.reference_uv[:size], state.row[:size]
    for one in range(size):
        kept = system[one, size : 2 * size]
        kept[one] -= 1
        for other in range(size):
            picks[one, other] = -kept[other]
        power[one] = 0
    for one in range(size):
        mix(row, covariance[one, :size], picks)
        for other in range(size):
            power[other] += row[other] * picks[one, other]
    for one in range(size):
        power[one] = np.sqrt(max(power[one], 1e-12))
