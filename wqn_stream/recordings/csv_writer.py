"""Writes CSV: a time column, a column per channel, and one of annotations."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from ..inputs.units import is_blank
from ..streams.wording import rounded
from .recording import Annotation, Recording


def write_csv(
    file: BinaryIO,
    recording: Recording,
    blocks: Iterable[np.ndarray],
    annotations: Sequence[Annotation],
) -> None:
    notes: dict[int, list[str]] = {}
    if recording.start_time:
        notes[0] = [f"start {recording.start_time.isoformat()}"]
    for onset_s, duration_s, text in annotations:
        row = min(recording.index_at(onset_s), recording.n_samples - 1)
        notes.setdefault(row, []).append(
            f"{text} ({rounded(duration_s, 6)} s)" if duration_s else text
        )
    # With its type for a unit, a channel that has none is not read back as EEG.
    units = [
        c.type if is_blank(c.unit) else "uV" if c.is_eeg else c.unit for c in recording.channels
    ]
    names = [f"{x} ({unit})" for x, unit in zip(recording.labels, units, strict=True)]
    file.write(csv_line(["time_s", *names, "annotation"]).encode())

    # A channel that passes through may be a clock, and needs all its digits.
    pattern = "%.7f," + "".join("%.12g," if c.is_eeg else "%r," for c in recording.channels)
    row = 0
    for block in blocks:
        times = recording.times(row, row + len(block))
        for values in np.column_stack([times, block]):
            ending = csv_line(["; ".join(notes[row])]) if row in notes else "\n"
            file.write((pattern % tuple(values.tolist()) + ending).encode())
            row += 1


def csv_line(texts: Sequence[str]) -> str:
    """A spreadsheet would run a cell that starts like a formula, so such a cell gets a quote."""
    single = [" ".join(text.split()) for text in texts]
    line = io.StringIO()
    safe = ["'" + text if text.startswith(("=", "+", "-", "@")) else text for text in single]
    # Quoted if it holds a semicolon too, which is the separator of many spreadsheets.
    quoting: Any = csv.QUOTE_ALL if any(";" in text for text in safe) else csv.QUOTE_MINIMAL
    csv.writer(line, lineterminator="\n", quoting=quoting).writerow(safe)
    return line.getvalue()
