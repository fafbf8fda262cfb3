"""Reads CSV and text: the exports of several headsets, and plain columns."""

import logging
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..correction.detection.montage import electrodes_in
from ..errors import UserError
from ..inputs.text_files import read_text
from ..inputs.units import MICROVOLTS, microvolts_per, plain_name
from ..streams.channels import Channel, classify, listed
from .headerless import Columns, identify
from .recording import Options, Recording, from_array, gaps_in, no_eeg
from .table import Table, parse_table
from .text_markers import TEXT_NAMES, annotations
from .text_timing import find_rate, find_times

log = logging.getLogger(__name__)

_MUSE = {"tp9", "af7", "af8", "tp10"}
_LOOKS_LIKE = {
    "brainflow": ", and looks like a BrainFlow log",
    "neurosity": ", and looks like a Neurosity Crown's",
}


def read_table(path: Path, options: Options) -> Recording:
    # Normalizing turns non-breaking spaces and full-width signs into plain ones.
    text = unicodedata.normalize("NFKC", read_text(path, options.encoding))
    table = parse_table(text, options.decimal, TEXT_NAMES)
    if table.cut_line:
        log.warning("The last line of %s (%d) is cut short, and is left out.", path, table.cut_line)
    if table.sums_line:
        log.warning("The last line of %s (%d) holds sums, and is left out.", path, table.sums_line)
    found = Columns(table.names) if table.names else identify(table)
    names, device = found.names, found.device or _device(table.preamble, found.names)
    if device == "openbci" and _begins_with_zeros(table):
        # Its GUI 5 writes a row of zeros where the names belong.
        table = replace(table, columns=[column[1:] for column in table.columns])
    time_column, times, start_time = find_times(names, table.columns)
    if found.clock is not None:  # It stays a channel, so that the others keep their numbers.
        time_column, times = None, find_times(["time"], [table.columns[found.clock]])[1]
    numeric = [
        index
        for index, column in enumerate(table.columns)
        if column.dtype != object and index != time_column and not np.isnan(column).all()
    ]
    if not numeric:
        raise no_eeg(names)
    left_out = [_channel(name, True, device) for i, name in enumerate(names) if i not in numeric]
    if lost := [c.label for c in left_out if c.is_eeg and electrodes_in(c.label)]:
        log.warning("%s has no numbers for %s, which is left out.", path, listed(lost, 20))
    declared = [
        Channel(names[index], "misc")
        if index in found.others
        else _channel(names[index], bool(table.names), device)
        for index in numeric
    ]
    unit = _stated_unit(table.preamble)
    channels = [replace(c, unit=c.unit or unit * c.is_eeg) for c in classify(declared)]
    values = np.stack([table.columns[index] for index in numeric], axis=1)
    is_eeg = [channel.is_eeg for channel in channels]
    if not any(is_eeg):
        raise no_eeg([channel.label for channel in channels])

    # Mind Monitor puts its events on rows of their own.
    is_sample = ~np.isnan(values).all(axis=1) if device == "muse" else np.ones(len(values), bool)
    values, times = values[is_sample], None if times is None else times[is_sample]
    counters = [values[:, i] for i, c in enumerate(channels) if c.label.lower().endswith("counter")]
    counter = counters[0] if counters and device == "emotiv" else None
    unitless = [c.label for c in channels if c.is_eeg and microvolts_per(c.unit) is None]
    rate_hz, times = find_rate(options.rate_hz, table.preamble, times, counter, device)
    missing = ["rate (--rate HZ)"] * (rate_hz is None)
    missing += ["unit (--unit uV, mV or V)"] * bool(unitless and not options.unit)
    if rate_hz is None or missing:
        raise UserError(f"it does not state its {' or its '.join(missing)}. Give what is missing.")
    if not table.names and device != "openbci" and len(channels) > 1:
        eeg, rest = ([c.label for c in channels if c.is_eeg == kind] for kind in (True, False))
        log.warning(
            "%s has no header%s. Taken as EEG: %s. Passed through: %s. Choose with --include.",
            *(path, _LOOKS_LIKE.get(device or "", ""), listed(eeg, 20), listed(rest, 20)),
        )

    gaps = [] if times is None else gaps_in(times, rate_hz)
    recording = from_array(values, rate_hz, channels, options, gaps=gaps, start_time=start_time)
    onsets = recording.times(0, len(values))[np.maximum(np.cumsum(is_sample) - 1, 0)]
    notes = annotations(names, table.columns, onsets, 0.0 if times is None else float(times[0]))
    return replace(recording, annotations=notes)


def _begins_with_zeros(table: Table) -> bool:
    return all(column[0] == 0 for column in table.columns if column.dtype != object)


def _device(preamble: str, names: list[str]) -> str | None:
    """The maker whose export this is. All store microvolts."""
    bare = {re.sub(r"^(raw|eeg)[._ ]", "", name.lower()) for name in names}
    if "openbci" in preamble.lower() or "exg channel 0" in bare:
        return "openbci"
    if bare >= _MUSE and len(bare & {"fz", "cz", "c3", "o1"}) == 0:
        return "muse"
    return "emotiv" if {"counter", "af3", "af4"} <= bare else None


def _channel(name: str, has_header: bool, device: str | None) -> Channel:
    label, unit = re.sub(r"^'(?=[=+\-@])", "", name), MICROVOLTS if device else ""
    stated = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]|(.+?)[_ /]([uµμmn]V)", label)
    if stated and stated[2] and not stated[1] and microvolts_per(stated[2]) is None:
        label = stated[2]
    elif (
        stated
        and stated[2]
        and not (re.search(r"[,']|^D\d", stated[2]) or electrodes_in(stated[2]))
    ):
        label, unit = stated[1], stated[2]
    elif stated and stated[4]:
        label, unit = stated[3], stated[4]
    if has_header and not label and not unit:
        return Channel("index", "misc")
    is_extra = device == "emotiv" and not re.fullmatch(r"(?i)(eeg\.)?[a-z]{1,2}(\d+|z)", label)
    channel = classify([Channel(label, "misc" if is_extra else "", unit)])[0]
    return replace(channel, label=label, unit=unit if channel.is_eeg or unit != MICROVOLTS else "")


def _stated_unit(preamble: str) -> str:
    """As in "Sensor_Data_Units =,uV"."""
    stated = re.findall(r"(?i)units?\b[\s\"]*[:=,;\t][\s\":=,;]*([^\s\",;]+)", preamble)
    units = {plain_name(u) for u in stated if microvolts_per(u) and not re.search(r"\d", u)}
    return units.pop() if len(units) == 1 else ""
