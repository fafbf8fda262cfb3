"""The whole of the live correction, sample by sample."""

import numpy as np

from ..conditioning import intake, validity
from ..detection import hindsight, network, verdicts
from ..flags import OUTSIDE
from ..kernels.compiled import call_at, kernel
from ..kernels.ring import write_twice
from ..kernels.state import State, array
from ..normalization import reference, removal
from ..normalization.wavelet_bank import decompose
from ..plan import BANDS, GROUP, Plan
from . import release, sampling

NEW_LEVEL, NEW_HUM, OPENED, CLOSED, WAS_RHYTHM = range(5)
NOTES_PER_SAMPLE = 4


class Group(State):
    """It has `size` of the engine's channels from `first` on, which are the user's `columns`."""

    first: int
    size: int
    columns: np.ndarray = array(int, GROUP)
    bands: np.ndarray = array(np.float32, BANDS)
    network: network.Network
    verdicts: verdicts.Verdicts
    removal: removal.Removal
    reference: reference.Reference


class Note(State):
    """Something for the event log, about one of the user's columns."""

    what: int
    channel: int
    index: int
    start: int
    stop: int
    span: release.Span


def advance(
    stages: np.ndarray,
    plans: np.ndarray,
    layers: np.ndarray,
    banks: np.ndarray,
    taps: np.ndarray,
    groups: np.ndarray,
    all_features: np.ndarray,
    all_intakes: np.ndarray,
    all_outlets: np.ndarray,
    raw: np.ndarray,
    signal: np.ndarray,
    pulses: np.ndarray,
    marks: np.ndarray,
    notes: np.ndarray,
    first: int,
    samples: np.ndarray,
    mask: np.ndarray,
    flags: np.ndarray,
) -> int:
    """Replaces `samples`, which begin at index `first`, by the output that they release.

    Sample `now` is the newest that is looked at, and `index` is the one that leaves. `mask` may
    have no rows. `stages` are the addresses of the kernels that `startup` compiles apart.
    Returns the number of notes.
    """
    plan, bank, last, noted = plans[0], banks[0], raw.shape[1] - 1, 0
    measure, run_network, judge, refit = stages
    for which in range(len(groups)):
        group, found, net = groups[which], all_features[which], groups[which].network
        base, size, out, clean = group.first, group.size, group.removal, group.reference
        intakes, outlets = all_intakes[base : base + size], all_outlets[base : base + size]
        for row in range(len(samples)):
            index = first + row - plan.delay
            now = index + plan.lead
            is_hop, is_tick = (now + 1) % plan.hop == 0, (now + 1) % plan.tick == 0

            # Condition: set aside what is not EEG at all, and measure the rest.
            for number in range(size):
                channel, own, column = intakes[number], base + number, group.columns[number]
                raw[own, (first + row) & last] = samples[row, column]
                marks[own, (first + row) & last] = OUTSIDE * (len(mask) > 0 and mask[row, column])
                outlet, newest = outlets[number], raw[own, now & last]
                may_bridge = plan.detector and outlet.is_ready
                marks[own, now & last] |= intake.take(channel, plan, newest, now, may_bridge)
                if channel.validity.late_flags:
                    validity.mark_late(channel.validity, plan, raw[own], marks[own], now)
                write_twice(signal, own, now, channel.rest)
                pulses[own, now & last] = channel.pulse
                if is_tick:
                    intake.end_tick(channel, plan, now)
                outlet.marks, outlet.pulse = marks[own, index & last], pulses[own, index & last]
                outlet.marks_ahead = marks[own, (index + min(plan.fade, plan.lead)) & last]
                release.prepare(outlet, channel, plan, out, number, index)

            # Detect: the network weighs the artifacts, and says what may be the brain's.
            if is_hop:
                call_at(measure, (found, plan, intakes, now))
                call_at(run_network, (net, layers[0], found, size))
                call_at(judge, (group.verdicts, plan, net, intakes, now))
                noted = _tell(notes, noted, group, plan, intakes, index)

            # Normalize: WQN of the component that the weights pick out, against the reference.
            is_due, gates = is_hop or out.is_outdated, group.verdicts.gates[:size]
            if is_due and removal.turn_gates(out, plan, gates):
                reference.summarize(clean, size, out.is_outdated)
                call_at(refit, (out, clean, found, net, size, plan))
            out.is_outdated = False
            is_moment = is_tick and sampling.choose(clean, plan, intakes, outlets, index)
            for number in range(size * (out.is_active or is_moment)):
                outlet, bands = outlets[number], group.bands[:]
                decompose(bank, taps, outlet.knots, signal, base + number, index, bands)
                for band in range(BANDS):
                    out.coefficients[band, number] = bands[band]
                if is_moment and outlet.is_clean:
                    reference.add(clean, number, bands)
            clean.count += is_moment
            if out.is_active:
                removal.remove(out, plan, clean, intakes, outlets)

            # Release: subtract what was removed from the sample as it came, and flag it.
            for number in range(size):
                outlet, own, column = outlets[number], base + number, group.columns[number]
                was_open, value = outlet.is_open, raw[own, index & last]
                removed, bits = release.finish(outlet, plan, out, group.verdicts, number, index)
                samples[row, column] = value if removed == 0 else value - removed
                flags[row, column] = bits
                if outlet.is_open != was_open:
                    note, noted = notes[noted], noted + 1
                    note.what, note.channel = OPENED if outlet.is_open else CLOSED, column
                    note.index, note.span = index, outlet.span
    return noted


@kernel
def _tell(
    notes: np.ndarray, noted: int, group: Group, plan: Plan, intakes: np.ndarray, index: int
) -> int:
    """Once a hop, notes lasting changes, and corrections that met a seizure."""
    run, is_block = group.verdicts.hindsight, (index + plan.lead + 1) % plan.block == 0
    is_told = hindsight.is_to_be_told(run, plan, group.size, group.verdicts.is_seizure, index)
    for number in range(group.size * (is_block or is_told)):
        is_new = is_block and verdicts.has_new_level(group.verdicts, number, intakes[number])
        happened = is_new, intakes[number].has_new_hum, is_told and run.is_hit[number] != 0
        for place, what in enumerate((NEW_LEVEL, NEW_HUM, WAS_RHYTHM)):
            if happened[place]:
                note, noted = notes[noted], noted + 1
                note.what, note.channel, note.index = what, group.columns[number], index
                note.start, note.stop = run.start, min(run.stop, index)
    run.stop *= not is_told
    return noted
