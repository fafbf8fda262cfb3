"""Takes the artifact out of the sample that is leaving: its component, band by band, under WQN."""

import numpy as np

from ..detection.features import IS_AVERAGED, Features
from ..detection.fields import EVEN, FIELDS
from ..detection.network import Network, weight
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..kernels.vectors import mix
from ..plan import BANDS, GROUP, Plan
from . import normalizer, slew, spatial_filter
from .reference import Reference

MARKED_RATIO = 1e6
"""A channel that is marked from outside has this much artifact, and says nothing of the others."""
OLD, NEW = range(2)


class Removal(State):
    """The old filters and gates fade into the new ones, over the `fading` samples that remain.

    The caller sets which channels are witnesses and which are marked, and that this has changed.
    """

    is_witness: np.ndarray = array(bool, GROUP)
    is_marked: np.ndarray = array(bool, GROUP)
    is_outdated: bool
    was_on: bool
    is_active: bool
    fading: int
    gates: np.ndarray = array(np.float32, 2, GROUP)
    reference_uv: np.ndarray = array(np.float32, 2, BANDS, GROUP)
    filters: np.ndarray = array(np.float32, 2, BANDS, GROUP, GROUP)
    coefficients: np.ndarray = array(np.float32, BANDS, GROUP)
    removed: np.ndarray = array(np.float32, BANDS, GROUP)
    is_touched: np.ndarray = array(bool, GROUP)
    components: np.ndarray = array(np.float32, 2, GROUP)
    covariance: np.ndarray = array(np.float32, GROUP, GROUP)
    fields: np.ndarray = array(np.float32, FIELDS, GROUP)
    own_power: np.ndarray = array(np.float32, GROUP)
    field_power: np.ndarray = array(np.float32, FIELDS)
    workshop: spatial_filter.Workshop


@kernel
def turn_gates(state: Removal, plan: Plan, detected: np.ndarray) -> bool:
    """Starts a fade from what is in effect now. Returns whether it needs new filters."""
    done, gates, is_on = np.float32(1 - state.fading / plan.fade), state.gates, False
    state.was_on = False
    for number in range(len(detected)):
        gate = gates[OLD, number] + done * (gates[NEW, number] - gates[OLD, number])
        gates[OLD, number] = gate if gate > 1e-3 else 0
        wanted = max(detected[number], state.is_marked[number])
        gates[NEW, number] = wanted * state.is_witness[number]
        state.was_on |= gates[OLD, number] > 0
        is_on |= gates[NEW, number] > 0
    state.fading, state.is_active = plan.fade, state.is_active or is_on
    _blend(state, len(detected) * state.was_on, done)
    return is_on


def refit(
    state: Removal,
    reference: Reference,
    features: Features,
    network: Network,
    size: int,
    plan: Plan,
) -> None:
    """Makes the new filters from the network's latest weights."""
    for band in range(BANDS):
        for field in range(FIELDS):
            power = weight(network.wide[band * FIELDS + field]) * features.reach[band, field]
            state.field_power[field] = power * plan.detector
        # Against the average, one electrode's artifact is in all channels, and no brain's is.
        state.field_power[EVEN] += features.wide[IS_AVERAGED] * features.reach[band, EVEN]
        for one in range(size):
            is_witness = state.is_witness[one]
            for other in range(size):
                is_known = one == other or (is_witness and state.is_witness[other])
                state.covariance[one, other] = reference.covariance[band, one, other] * is_known
            for field in range(FIELDS):
                state.fields[field, one] = features.fields.rows[field, one] * is_witness
            power = weight(network.own[one, band]) * features.power[band, one] * plan.detector
            power += MARKED_RATIO * state.is_marked[one] * state.covariance[one, one]
            state.own_power[one] = power * is_witness
        shop, powers = state.workshop, state.own_power[:size]
        spatial_filter.fit(shop, state.covariance[:], powers, state.field_power[:], state.fields[:])
        for one in range(size):
            state.reference_uv[NEW, band, one] = shop.reference_uv[one]
            for other in range(size):
                state.filters[NEW, band, one, other] = shop.filter[one, other]
    _blend(state, size * (not state.was_on), np.float32(1))


@kernel
def _blend(state: Removal, size: int, share: np.float32) -> None:
    """Moves the old filters this far toward the new ones."""
    sizes, filters, kept = state.reference_uv, state.filters, np.float32(1) - share
    for band in range(BANDS):
        for one in range(size):
            sizes[OLD, band, one] = kept * sizes[OLD, band, one] + share * sizes[NEW, band, one]
            old, new = filters[OLD, band, one], filters[NEW, band, one]
            for other in range(size):
                old[other] = kept * old[other] + share * new[other]


@kernel
def remove(
    state: Removal, plan: Plan, reference: Reference, intakes: np.ndarray, outlets: np.ndarray
) -> None:
    """Sets `removed` and `is_touched` from `coefficients`, and ends when nothing is left to do."""
    size, state.fading = len(intakes), max(state.fading - 1, 0)
    old, new = np.float32(state.fading / plan.fade), np.float32(1 - state.fading / plan.fade)
    parts, sizes, gates = state.components, state.reference_uv, state.gates
    for band in range(BANDS):
        coefficients, quantiles = state.coefficients[band][:size], reference.quantiles[band]
        for age in range(OLD if state.fading else NEW, 2):
            mix(parts[age][:size], coefficients, state.filters[age, band])
        for number in range(size):
            outlet, removed = outlets[number], 0.0
            gate = (old * gates[OLD, number] + new * gates[NEW, number]) * outlet.may_change
            if band == 0 and gate > 0 and not state.is_touched[number]:
                normalizer.begin(outlet.normalizer)
            state.is_touched[number] = gate > 0
            if gate > 0:
                usual = np.float64(old * sizes[OLD, band, number] + new * sizes[NEW, band, number])
                part = (old * parts[OLD, number] + new * parts[NEW, number]) / usual
                removed = normalizer.excess(outlet.normalizer, plan, band, part, quantiles)
                removed *= gate * usual
            state.removed[band, number] = removed

    state.is_active = False
    for number in range(size):
        path, slowest = outlets[number].slew, np.float64(state.coefficients[-1, number])
        removed, is_marked = np.float64(state.removed[-1, number]), state.is_marked[number] != 0
        removed = slew.limit(path, plan, intakes[number], slowest, removed, is_marked)
        if not outlets[number].may_change:
            removed, path.path, path.is_following = 0.0, 0.0, False
        state.removed[-1, number] = removed
        state.is_touched[number] |= removed != 0
        state.is_active |= state.is_touched[number] or path.path != 0 or gates[NEW, number] > 0
    for number in range(size * (not state.is_active)):
        outlets[number].slew.is_following = False
