"""Pauses that a file dates, and that mne reads as continuous signal."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..streams.gaps import Gap
from .recording import Annotation, Recording

Dates = list[tuple[int, float]]
"""Samples, each with its time in seconds from any origin."""
JITTER_S = 0.05
"""A recorder's clock is this far from its count of samples without any pause."""


def brainvision_dates(header: Path) -> Dates:
    """Takes the staged header, which names its marker file in full."""
    named = re.search(r"(?m)^MarkerFile=(.+)$", header.read_text("utf-8"))
    markers = Path(named[1]).read_text("latin-1") if named else ""
    dates = []
    for at, digits in re.findall(r"(?mi)^Mk\d+=New Segment,[^,]*,(\d+),\d*,\d*,(\d{20})", markers):
        with suppress(ValueError):  # All zeros stand for no date.
            since = datetime.strptime(digits, "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)
            dates.append((int(at) - 1, since.total_seconds()))
    return dates


def persyst_dates(layout: Path) -> Dates:
    section = re.search(r"(?ims)^\[SampleTimes\](.*?)(?=^\[|\Z)", layout.read_text("latin-1"))
    rows = re.findall(r"(?m)^(\d+)=(\d+\.?\d*)", section[1] if section else "")
    return [(int(at), float(time_s)) for at, time_s in rows]


def pauses_in(dates: Dates, recording: Recording) -> Iterator[Gap]:
    for (before, before_s), (at, at_s) in pairwise(sorted(dates)):
        missing_s = at_s - before_s - (at - before) / recording.rate_hz
        if missing_s > JITTER_S and before < at < recording.n_samples:
            yield Gap(at, round(missing_s, 6))


def with_gaps(recording: Recording, gaps: Sequence[Gap]) -> Recording:
    """With more gaps, in order. Every annotation stays on its samples."""
    if not gaps:
        return recording
    # An annotation up to half a sample early belongs to the sample after the gap.
    edges_s = [recording.times(at, at + 1)[0] - 0.501 / recording.rate_hz for at, _ in gaps]
    added_s = np.cumsum([0.0, *(gap.length_s for gap in gaps)])

    def moved(note: Annotation) -> Annotation:
        end_s = max(note.onset_s + note.duration_s - 1 / recording.rate_hz, note.onset_s)
        before_s, through_s = added_s[np.searchsorted(edges_s, [note.onset_s, end_s])].tolist()
        return Annotation(
            note.onset_s + before_s, note.duration_s + through_s - before_s, note.text
        )

    lengths_s = dict(recording.gaps)
    for at, length_s in gaps:
        lengths_s[at] = lengths_s.get(at, 0.0) + length_s
    return replace(
        recording,
        gaps=sorted(Gap(*gap) for gap in lengths_s.items()),
        annotations=[moved(note) for note in recording.annotations],
    )
