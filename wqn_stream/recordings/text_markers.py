"""Makes annotations of a table's columns of markers."""

import re
from itertools import zip_longest

import numpy as np

from .recording import Annotation
from .written_numbers import in_full

_NOTE_NAMES = "annotations?|elements|comments?"
_MARKER_NAMES = re.compile(rf"marker ?(\d*|channel)|events?|{_NOTE_NAMES}", re.I)
_OPENVIBE = ("event id", "event date", "event duration")
TEXT_NAMES = "|".join([_NOTE_NAMES, *_OPENVIBE])
"""Columns that are text, though they may hold numbers."""


def annotations(
    names: list[str], columns: list[np.ndarray], onsets_s: np.ndarray, origin_s: float
) -> list[Annotation]:
    """`onsets_s` has each row's time, and `origin_s` is the time column's first value."""
    found = []
    for name, column in zip(names, columns, strict=True):
        if _MARKER_NAMES.fullmatch(name):
            is_text = column.dtype == object
            for row in np.flatnonzero(column != "" if is_text else np.nan_to_num(column)):
                value = column[row]
                text = re.sub(r"^'(?=[=+\-@])", "", value) if is_text else in_full(value)
                found.append(Annotation(float(onsets_s[row]), 0.0, text))
    by_name = {name.lower(): column for name, column in zip(names, columns, strict=True)}
    if set(_OPENVIBE) <= by_name.keys():
        for row in np.flatnonzero(by_name[_OPENVIBE[0]] != ""):
            # A cell lists all the events of its row, between colons.
            cells = (by_name[name][row].split(":") for name in _OPENVIBE)
            for code, date, duration in zip_longest(*cells, fillvalue=""):
                onset_s = _seconds(date, onsets_s[row] + origin_s) - origin_s
                found.append(Annotation(onset_s, _seconds(duration, 0.0), code))
    return sorted(found)


def _seconds(cell: str, otherwise: float) -> float:
    is_plain = re.fullmatch(r"\d+([.,]\d+)?", cell)
    return float(cell.replace(",", ".") if is_plain else otherwise)
