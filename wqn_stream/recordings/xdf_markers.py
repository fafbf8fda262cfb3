"""Makes annotations of an XDF file's marker streams."""

import logging
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..streams.plausibility import OTHER_CLOCK_S, markers_on_another_clock
from .recording import Annotation, Recording
from .written_numbers import in_full

log = logging.getLogger(__name__)

Stream = dict[str, Any]


def child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0]


def info(stream: Stream, key: str) -> str:
    return child(stream["info"], key) or ""


def holds_markers(stream: Stream) -> bool:
    is_named_so = re.search("marker|event|trig|stim|annot", info(stream, "type"), re.IGNORECASE)
    return info(stream, "channel_format") == "string" or bool(is_named_so)


def annotations(streams: list[Stream], chosen: Stream, recording: Recording) -> list[Annotation]:
    """Places markers by the sample that they fell on, since the true rate is not the nominal."""
    rising = np.maximum.accumulate(chosen["time_stamps"])
    times, found = recording.times(0, len(rising)), []
    ids = {info(stream, "source_id") for stream in streams}
    for stream in filter(holds_markers, streams):
        own_id = info(stream, "source_id")
        if own_id.endswith("-wqn-markers") and own_id[: -len("markers")] + "annotations" in ids:
            continue  # Those again, without their durations.
        stamps = stream["time_stamps"]
        if stream is chosen or not len(stamps):
            continue
        beyond_s = stamps - np.clip(stamps, rising[0], rising[-1])
        if abs(beyond_s).min() > OTHER_CLOCK_S:
            name = info(stream, "name")
            log.warning("%s", markers_on_another_clock(name, "they lie outside the recording"))
        onsets_s = np.interp(stamps, rising, times) + beyond_s
        for row, texts in _texts(stream):
            duration_s = 0.0
            if info(stream, "type") == "Annotations" and len(texts) == 2:
                texts, duration_s = texts[:1], float(texts[1])
            found.append(Annotation(float(onsets_s[row]), duration_s, " ".join(texts)))
    return sorted(found)


def _texts(stream: Stream) -> Iterator[tuple[int, list[str]]]:
    stamps, values = stream["time_stamps"], stream["time_series"]
    if info(stream, "channel_format") == "string":
        return enumerate(values)
    rows, rate_hz = np.arange(len(values)), float(info(stream, "nominal_srate") or 0)
    # Some marker streams declare a rate that they do not keep. One that keeps it is a trigger line.
    if rate_hz and len(rows) > 20 and 0.5 < np.ptp(stamps) * rate_hz / len(rows) < 2:
        is_new = np.r_[True, (values[1:] != values[:-1]).any(axis=1)]
        rows = rows[is_new & np.nan_to_num(values).any(axis=1)]
    return ((row, [in_full(value) for value in values[row]]) for row in rows.tolist())
