"""The compiled loop that takes every channel through intake and release, sample by sample."""

from collections.abc import Callable

import numpy as np

from . import intake, release
from .compiled import Record, entry_point, kernel, record, source_digest
from .reference import REFERENCE
from .ring import slot

CHANNEL = record(intake=intake.INTAKE, reference=REFERENCE, release=release.RELEASE)

OPENED, CLOSED = 10, 11
"""A note's `what` is one of these, or one of the intake's lasting changes."""
NOTE = record(what=int, channel=int, index=int, span=release.SPAN)


@kernel
def _note(notes: np.ndarray, count: int, what: int, channel: int, index: int, span: Record) -> int:
    note = notes[count]
    note.what, note.channel, note.index = what, channel, index
    note.span.marks, note.span.power, note.span.kept_power = span.marks, span.power, span.kept_power
    for band in range(3):
        note.span.removed[band] = span.removed[band]
    return count + 1


def _compile(digest: int) -> Callable[..., int]:
    @entry_point
    def advance(
        plans: np.ndarray,
        banks: np.ndarray,
        taps: np.ndarray,
        channels: np.ndarray,
        raws: np.ndarray,
        signals: np.ndarray,
        all_marks: np.ndarray,
        notes: np.ndarray,
        first: int,
        samples: np.ndarray,
        mask: np.ndarray,
        flags: np.ndarray,
    ) -> int:
        """Replaces `samples`, which begin at index `first`, by the output that they release.

        `mask` may have no rows. `notes` needs room for two per sample. Returns their count.
        """
        plan, bank = plans[0], banks[0]
        count = 0 * digest  # numba keys its cache on what a function closes over.
        for number in range(len(channels)):
            channel = channels[number]
            inlet, reference, outlet = channel.intake, channel.reference, channel.release
            raw, signal, marks = raws[number], signals[number], all_marks[number]
            for row in range(len(samples)):
                now = first + row
                index = now - plan.delay
                raw[slot(raw, now)] = samples[row, number]
                masked = len(mask) > 0 and mask[row, number]
                change = intake.take(inlet, reference, plan, raw, signal, marks, now, masked)
                if change:
                    count = _note(notes, count, change, number, index, outlet.span)
                was_open = outlet.open
                removed, found = release.release(
                    outlet, inlet, reference, plan, bank, taps, signal, marks, now
                )
                if outlet.open != was_open:
                    what = OPENED if outlet.open else CLOSED
                    count = _note(notes, count, what, number, index, outlet.span)
                value = raw[slot(raw, index)]
                samples[row, number] = value if removed == 0 else value - removed
                flags[row, number] = found
        return count

    return advance


advance = _compile(source_digest())
