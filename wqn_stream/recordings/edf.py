"""Reads EDF, EDF+ and BDF, a few data records at a time."""

import logging
import math
import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ..errors import UserError
from ..streams.channels import Channel, listed
from ..streams.gaps import Gap
from .edf_scales import UNSIGNED
from .recording import Annotation, Options, OwnRate, Recording, in_microvolts
from .resampling import resampled

log = logging.getLogger(__name__)

MOST_SIGNALS = 2048
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\x00]*)")


class _Records:
    """Hands edfio any run of data records as a file of its own: it would load a BDF file whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.load = lru_cache(maxsize=2)(self._load)  # Each signal at another rate asks again.
        size = path.stat().st_size
        with path.open("rb") as file:
            fixed = file.read(256).replace(b"\0", b" ")
            self.is_bdf = fixed.startswith(b"\xffBIOSEMI")
            if not (self.is_bdf or fixed[:8].strip() == b"0"):
                raise UserError("it does not begin as EDF or BDF does. Check its format.")
            signals = int(_number(fixed[252:], "number of signals")) if len(fixed) == 256 else 0
            if signals > MOST_SIGNALS:
                raise UserError(
                    f"its header claims {signals} signals, and at most {MOST_SIGNALS} are read. "
                    "Export only the EEG."
                )
            self._offset = 256 * (signals + 1)
            if signals < 0 or self._offset > size:
                raise UserError("it ends inside its header. Copy or export it again.")
            fields = file.read(256 * signals).replace(b"\0", b" ")
        # Some writers use a decimal comma, or misstate the header's own length.
        numbers = slice(104 * signals, 136 * signals)
        fields = (
            fields[: numbers.start] + fields[numbers].replace(b",", b".") + fields[numbers.stop :]
        )
        self._before_count = fixed[:184] + b"%-8d" % self._offset + fixed[192:236]
        self._after_count = fixed[244:].replace(b",", b".") + fields
        self.duration_s = _number(self._after_count[:8], "duration of a record")
        self.is_discontinuous = fixed[193:197] == b"DF+D"
        self.description = fixed[88:168].decode("latin-1")
        for index, at in enumerate(range(104 * signals, 136 * signals, 8)):
            if b"DF Annotations" not in fields[16 * (index % signals) :][:16]:
                _number(fields[at : at + 8], "range of a signal")

        width = 3 if self.is_bdf else 2
        places = range(216 * signals, 224 * signals, 8)
        lengths = [
            width * int(_number(fields[at : at + 8], "samples in a record")) for at in places
        ]
        if not lengths or min(lengths) < 0 or not sum(lengths):
            raise UserError("its header describes no samples. Export it again.")
        self._record_bytes = sum(lengths)
        self._annotation_parts = [
            (sum(lengths[:i]), lengths[i])
            for i in range(signals)
            if fields[16 * i + 1 : 16 * i + 15] == b"DF Annotations"
        ]
        self.count, spare = divmod(size - self._offset, self._record_bytes)
        claimed = int(_number(fixed[236:244].strip() or b"-1", "number of records"))
        if not self.count:
            raise UserError("it ends before its first data record does. Copy or export it again.")
        if spare or claimed not in (-1, self.count):
            log.warning(
                "%s holds %d whole data records%s, and its header says %d. Those are read.",
                *(path, self.count, " and one cut short" if spare else "", claimed),
            )

    def _load(self, first: int, count: int) -> Any:
        with self._path.open("rb") as file:
            file.seek(self._offset + first * self._record_bytes)
            records = file.read(count * self._record_bytes)
        content = self._before_count + b"%-8d" % count + self._after_count + records
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(content, header_encoding="latin-1")

    def annotations(self) -> tuple[list[float], list[Annotation]]:
        """Each record's onset, and the annotations, in seconds from the header's start time."""
        onsets: list[float] = []
        annotations = []
        with self._path.open("rb", buffering=0) as file:
            for record in range(self.count if self._annotation_parts else 0):
                onsets.append(onsets[-1] + self.duration_s if onsets else 0.0)
                for part, (offset, length) in enumerate(self._annotation_parts):
                    file.seek(self._offset + record * self._record_bytes + offset)
                    for number, (onset, duration, texts) in enumerate(
                        _TAL.findall(file.read(length))
                    ):
                        if part == number == 0 and texts.startswith(b"\x14"):
                            onsets[-1] = float(onset)
                        annotations += [
                            Annotation(float(onset), float(duration or 0), _decode(text))
                            for text in texts.split(b"\x14")
                            if text
                        ]
        return onsets, annotations


def read_edf(path: Path, options: Options) -> Recording:
    records = _Records(path)
    header = records.load(0, 1)
    columns = [i for i, signal in enumerate(header.signals) if signal.samples_per_data_record]
    signals = [header.signals[column] for column in columns]
    declared = [
        Channel(_field(s.label), unit=_field(s.physical_dimension), filters=_field(s.prefiltering))
        for s in signals
    ]
    channels, factors = in_microvolts(declared, options)
    if not records.duration_s > 0:
        raise UserError("its data records have no duration, so it has no rate. Export it again.")

    lengths = [signal.samples_per_data_record for signal in signals]
    votes = Counter(n for n, channel in zip(lengths, channels, strict=True) if channel.is_eeg)
    wanted = round((options.rate_hz or 0) * records.duration_s)
    per_record = max(votes, key=lambda length: (length == wanted, votes[length], length))
    rate_hz = round(per_record / records.duration_s, 9)
    ratios = {i: Fraction(n, per_record) for i, n in enumerate(lengths) if n != per_record}
    if passed := [index for index in ratios if channels[index].is_eeg]:
        rates_hz = [lengths[index] / records.duration_s for index in passed]
        log.warning(
            "EEG at another rate than %g Hz is not corrected: %s. "
            "To correct it, run this again on an EDF or BDF output, with --rate %g.",
            *(rate_hz, listed([channels[index].label for index in passed]), rates_hz[0]),
        )
    for index in passed:
        channels[index] = replace(channels[index], type="misc")
    _warn_if_uncalibrated(signals)

    def stored(index: int, numbers: np.ndarray) -> np.ndarray:
        numbers = numbers.clip(0, records.count * lengths[index] - 1)
        first, last = (int(number) // lengths[index] for number in (numbers[0], numbers[-1]))
        signal = records.load(first, last + 1 - first).signals[columns[index]]
        return _values(signal, records.is_bdf)[numbers - first * lengths[index]]

    def read(start: int, stop: int) -> np.ndarray:
        samples = np.empty((len(columns), stop - start))
        if stop > start:
            first, skipped = divmod(start, per_record)
            loaded = records.load(first, (stop - 1) // per_record + 1 - first).signals
            for index, (row, column) in enumerate(zip(samples, columns, strict=True)):
                if index in ratios:
                    given = partial(stored, index), ratios[index], start, stop
                    row[:] = resampled(channels[index], *given)
                else:
                    row[:] = _values(loaded[column], records.is_bdf)[skipped:][: stop - start]
        return np.multiply(samples.T, factors, order="C")

    def at(index: int, places: np.ndarray) -> np.ndarray:
        return stored(index, (places * float(ratios[index]) + 1e-3).astype(int)) * factors[index]

    onsets, annotations = records.annotations()
    origin_s = onsets[0] if onsets else 0.0
    missing_s = np.diff(onsets) - records.duration_s
    return Recording(
        rate_hz,
        channels,
        records.count * per_record,
        read,
        sorted(note._replace(onset_s=note.onset_s - origin_s) for note in annotations),
        [
            Gap((int(record) + 1) * per_record, round(float(missing_s[record]), 9))
            for record in np.flatnonzero(missing_s > 0.5 / rate_hz)
        ],
        _start_time(header, records.description, origin_s),
        is_discontinuous=records.is_discontinuous,
        own_rates={index: OwnRate(ratio, partial(at, index)) for index, ratio in ratios.items()},
    )


def _number(field: bytes, meaning: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(field)):
            return value
    found = field.decode("latin-1").strip()
    raise UserError(f'its header gives "{found}" as the {meaning}. Copy or export it again.')


def _values(signal: Any, is_bdf: bool) -> np.ndarray:
    if signal.transducer_type == UNSIGNED:
        return signal.digital.astype(int) % (1 << (24 if is_bdf else 16))
    if is_bdf and signal.label == "Status":
        return signal.digital  # Its bits are triggers, whatever range the header gives it.
    with warnings.catch_warnings(action="ignore"):
        return signal.data


def _warn_if_uncalibrated(signals: list[Any]) -> None:
    blank = [
        s.label
        for s in signals
        if s.digital_min == s.digital_max or s.physical_min == s.physical_max
    ]
    if blank:
        log.warning("No range is given for %s, so raw counts are read.", listed(blank))


def _start_time(header: Any, description: str, origin_s: float) -> datetime | None:
    ours = re.search(r"wqn-stream date=(\S+)", description)
    try:
        with warnings.catch_warnings(action="ignore"):
            day = date.fromisoformat(ours[1]) if ours else header.startdate
            stated = datetime.combine(day, header.starttime.replace(microsecond=0))
    except ValueError:
        return None
    return stated + timedelta(seconds=origin_s)


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _field(latin1: str) -> str:
    return _decode(latin1.encode("latin-1")).strip()
