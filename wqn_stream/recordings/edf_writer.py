"""Writes EDF+ and BDF+ record by record. edfio would build the whole file in memory."""

import logging
import math
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import numpy as np

from ..inputs.units import microvolts_per
from ..streams.channels import listed
from ..streams.wording import duration
from .edf_scales import UNSIGNED, Scales, ValueRanges
from .edf_timeline import Timeline, note_room
from .recording import Annotation, Recording
from .skips import SKIP

log = logging.getLogger(__name__)

YEARS = range(1985, 2085)
"""What the header's two digits can mean."""
PLACE_BYTES = 34
"""The most that an annotation's onset, duration and separators take."""
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_UNITS = {1e-3: "nV", 1.0: "uV", 1e3: "mV", 1e6: "V"}


class _Signal(NamedTuple):
    label: str
    transducer: str
    unit: str
    low: str
    high: str
    per_record: int
    filters: str = ""


def write_edf(
    file: BinaryIO,
    recording: Recording,
    blocks: Iterable[np.ndarray],
    annotations: Sequence[Annotation],
    ranges: ValueRanges,
    *,
    is_bdf: bool,
) -> None:
    """Writes `blocks` in place of the recording's own samples."""
    kind, width = ("BDF", 3) if is_bdf else ("EDF", 2)
    channels, start = recording.channels, recording.start_time
    scales = Scales(channels, ranges, width)
    texts = [note.text for note in annotations] + [SKIP] * (len(recording.gaps) + 1)
    most_bytes = [PLACE_BYTES + len(text.encode(errors="replace")) for text in texts]
    own_rates = recording.own_rates
    ratios = [own_rates[i].ratio if i in own_rates else Fraction(1) for i in range(len(channels))]
    step = math.lcm(*(ratio.denominator for ratio in ratios))
    timeline = Timeline(recording, math.ceil(width * sum(ratios)), most_bytes, step)
    _warn_of_changes(recording, timeline, kind)

    shift_s = start.microsecond / 1e6 if start else 0.0
    placed = sorted([*map(timeline.placed, annotations), *timeline.fillers])
    notes = deque(_tal(note, shift_s) for note in placed)
    note_bytes = width * math.ceil(note_room([*map(len, notes)], timeline.n_records) / width)
    signals = [
        _Signal(
            channel.label,
            UNSIGNED if is_wrapped else "",
            _UNITS.get(microvolts_per(channel.unit) or 0, channel.unit),
            *bounds,
            int(timeline.size.rows * ratio),
            channel.filters,
        )
        for channel, bounds, is_wrapped, ratio in zip(
            channels, scales.bounds, scales.is_wrapped, ratios, strict=True
        )
    ]
    signals.append(_Signal(f"{kind} Annotations", "", "", "-1", "1", note_bytes // width))
    file.write(b"\xffBIOSEMI" if is_bdf else b"0".ljust(8))
    file.write(_header(recording, kind, timeline, signals, scales.top))

    records = _records(recording, blocks, timeline, scales, width)
    for onset_s, record in zip(timeline.record_onsets_s().tolist(), records, strict=True):
        told = _tal(Annotation(onset_s, 0, ""), shift_s)
        while notes and len(told) + len(notes[0]) <= note_bytes:
            told += notes.popleft()
        file.write(record + told.ljust(note_bytes, b"\0"))


def _records(
    recording: Recording,
    blocks: Iterable[np.ndarray],
    timeline: Timeline,
    scales: Scales,
    width: int,
) -> Iterator[bytes]:
    row, per_record = 0, timeline.size.rows
    for counts in _in_whole_records(map(scales.counts, timeline.rows(blocks)), per_record):
        signals = list(counts.T)
        for index, own in recording.own_rates.items():
            values = own.at(timeline.places(own.places(row, row + len(counts))))
            signals[index] = scales.counts(values[:, None], [index])
        records = np.hstack([one.reshape(len(counts) // per_record, -1) for one in signals])
        if width == 2:
            packed = records.astype("<i2", order="C")
        else:
            packed = np.ascontiguousarray(records)[..., None].view("u1")[..., :width].copy()
        yield from (record.tobytes() for record in packed)
        row += len(counts)


def _in_whole_records(parts: Iterable[np.ndarray], per_record: int) -> Iterator[np.ndarray]:
    waiting: list[np.ndarray] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= per_record:
            joined = np.concatenate(waiting)
            whole = len(joined) - len(joined) % per_record
            waiting = [joined[whole:]]
            yield joined[:whole]


def _tal(note: Annotation, shift_s: float) -> bytes:
    def number(value: float, sign: str) -> str:
        return f"{value:{sign}.7f}".rstrip("0").rstrip(".")

    length = f"\x15{number(note.duration_s, '')}" if note.duration_s > 0 else ""
    text = note.text.translate(dict.fromkeys(range(32), " "))
    return f"{number(note.onset_s + shift_s, '+')}{length}\x14{text}\x14\0".encode(errors="replace")


def _header(
    recording: Recording, kind: str, timeline: Timeline, signals: list[_Signal], top: int
) -> bytes:
    start, about, date = recording.start_time, "Startdate X X X wqn-stream", "01.01.85"
    if recording.weights:
        about += f" weights={recording.weights}"
    if start and start.year in YEARS:
        long_date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
        about, date = about.replace("X", long_date, 1), f"{start:%d.%m.%y}"
    elif start:
        about += f" date={start.date().isoformat()}"
    fields = [
        ("X X X X", 80),
        (about, 80),
        (date, 8),
        (f"{start:%H.%M.%S}" if start else "00.00.00", 8),
        (256 * (len(signals) + 1), 8),
        (f"{kind}+{'C' if timeline.is_continuous else 'D'}", 44),
        (timeline.n_records, 8),
        (timeline.size.duration, 8),
        (len(signals), 4),
    ]
    rows = [
        (s.label, s.transducer, s.unit, s.low, s.high, -top - 1, top, s.filters, s.per_record, "")
        for s in signals
    ]
    for column, size in zip(
        zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True
    ):
        fields += [(value, size) for value in column]
    return "".join(_ascii(str(value))[:size].ljust(size) for value, size in fields).encode()


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u"))
    return "".join(c if " " <= c <= "~" else "?" for c in plain if not unicodedata.combining(c))


def _warn_of_changes(recording: Recording, timeline: Timeline, kind: str) -> None:
    if not timeline.is_continuous:
        log.warning(
            "The file is %s+D, with its gaps left open. EDFlib refuses such files, and mne joins "
            "the gaps, which moves later annotations off their samples. XDF has neither fault.",
            kind,
        )
    if fillers := timeline.fillers:
        log.warning(
            "%s of filler repeat the last value in gaps or to end a record, marked %s.",
            *(duration(sum(note.duration_s for note in fillers)), SKIP),
        )
    if (start := recording.start_time) and start.year not in YEARS:
        log.warning(
            "The format holds no year outside 1985 to 2084, so other programs see no date. "
            "%s stands in the recording's description.",
            start.date().isoformat(),
        )
    if changed := [label for label in recording.labels if _ascii(label)[:16] != label]:
        log.warning(
            "The format holds 16 ASCII characters of a label, so these change: %s.", listed(changed)
        )
