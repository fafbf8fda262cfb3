"""Turns filler, which formats without gaps mark as BAD_ACQ_SKIP, back into gaps."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from ..streams.gaps import Gap
from .recording import Annotation, OwnRate, Recording

SKIP = "BAD_ACQ_SKIP"
"""mne's name for it."""


def without_filler(recording: Recording, *, keep_origin: bool = False) -> Recording:
    """A span that holds signal stays, whatever it is marked as.

    With `keep_origin`, filler at the start becomes a gap too, and every sample keeps its time.
    """
    spans = {n: _filler(recording, n) for n in recording.annotations if n.text.upper() == SKIP}
    kept, first = [], 0
    for start, stop in sorted(span for span in spans.values() if span):
        kept += [(first, start)] * (start > first)
        first = max(first, stop)
    if not first:
        return recording
    kept += [(first, recording.n_samples)] * (first < recording.n_samples)
    if not kept:
        return replace(recording, n_samples=0)

    firsts, stops = np.array(kept).T
    edges = np.r_[0, np.cumsum(stops - firsts)]

    def read(start: int, stop: int) -> np.ndarray:
        parts = [recording.read(0, 0)]
        for part in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
            shift = int(firsts[part] - edges[part])
            rows = max(start, int(edges[part])), min(stop, int(edges[part + 1]))
            parts.append(recording.read(rows[0] + shift, rows[1] + shift))
        return np.concatenate(parts)

    def time_s(sample: int) -> float:
        return float(recording.times(sample, sample + 1)[0])

    def own_rate(own: OwnRate) -> OwnRate:
        shifts = firsts - edges[:-1]
        return own._replace(
            at=lambda at: own.at(at + shifts[edges[1:-1].searchsorted(at, "right")])
        )

    period_s, origin_s = 1 / recording.rate_hz, 0.0 if keep_origin else time_s(firsts[0])
    gaps = [
        Gap(int(at), round(time_s(first) - time_s(stop - 1) - period_s, 9))
        for at, stop, first in zip(edges[1:], stops, firsts[1:], strict=False)
    ]
    gaps += [Gap(0, time_s(firsts[0]))] if keep_origin and firsts[0] else []
    for at, length_s in recording.gaps:
        part = np.searchsorted(firsts, at) - 1
        if part >= 0 and at < stops[part]:
            gaps.append(Gap(int(at - firsts[part] + edges[part]), length_s))
    notes = [note for note in recording.annotations if not spans.get(note)]
    return replace(
        recording,
        n_samples=int(edges[-1]),
        read=read,
        published=None,
        own_rates={index: own_rate(own) for index, own in recording.own_rates.items()},
        annotations=[note._replace(onset_s=note.onset_s - origin_s) for note in notes],
        gaps=sorted(gaps),
        start_time=recording.start_time and recording.start_time + timedelta(seconds=origin_s),
    )


def skipped_rows(recording: Recording) -> np.ndarray:
    """Which samples are marked as filler, whatever they hold."""
    is_skipped = np.zeros(recording.n_samples, bool)
    for note in recording.annotations:
        is_skipped[slice(*_rows(recording, note))] |= note.text.upper() == SKIP
    return is_skipped


def _rows(recording: Recording, note: Annotation) -> tuple[int, int]:
    onset_s = note.onset_s - 0.5 / recording.rate_hz
    return recording.index_at(onset_s), recording.index_at(onset_s + note.duration_s)


def _filler(recording: Recording, note: Annotation) -> tuple[int, int] | None:
    start, stop = _rows(recording, note)
    if start >= stop:
        return None
    eeg = [channel.is_eeg for channel in recording.channels]
    middle = (start + stop) // 2
    value = recording.read(middle, middle + 1)[:, eeg]
    is_filler = np.concatenate(
        [
            ((samples[:, eeg] == value) | np.isnan(samples[:, eeg])).all(axis=1)
            for samples, _ in recording.blocks(start, stop)
        ]
    )
    if not is_filler[1:-1].all():
        return None
    # Writers round a span's ends in different ways.
    return start + (not is_filler[0]), stop - (not is_filler[-1])
