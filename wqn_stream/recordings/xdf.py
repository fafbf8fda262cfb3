"""Reads XDF."""

import gzip
import io
import json
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..correction.flags import Flag
from ..errors import UserError
from ..streams.channels import Channel, classify, listed, with_units
from ..streams.layout import OUTPUT_ID_PREFIX, declared_channel, is_eeg_type
from .recording import Annotation, Options, Recording, factors_of, from_array, gaps_in, no_eeg
from .xdf_damage import without_damage
from .xdf_writer import FORMAT_VERSION

log = logging.getLogger(__name__)

FIRST_VERSION = "0.1.0"
"""The only one that left its number out of the header."""

Stream = dict[str, Any]


def read_xdf(path: Path, options: Options) -> Recording:
    import pyxdf

    content = path.read_bytes()
    if path.suffix.lower() in (".gz", ".xdfz"):
        content = gzip.decompress(content)
    size, content = len(content), without_damage(content)
    with _damage_reported(path, len(content) < size):
        streams, header = pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)
    del content
    about = (header or {}).get("info") or {}
    ours = _child(about, "wqn_stream") or {}
    if int(_child(ours, "format") or 0) > FORMAT_VERSION:
        raise UserError("a newer wqn-stream wrote it. Upgrade wqn-stream.")

    stream = _choose(streams, options.stream)
    stamps, values = stream["time_stamps"], stream["time_series"]
    rate_hz = float(_info(stream, "nominal_srate") or 0) or options.rate_hz
    if not rate_hz:
        raise UserError(f'"{_info(stream, "name")}" has an irregular rate. Give one with --rate.')
    settings = json.loads(_child(ours, "settings") or "{}").get("correction")
    recording = from_array(
        values,
        rate_hz,
        _channels(stream, values.shape[1]),
        options,
        gaps=gaps_in(stamps, rate_hz),
        start_time=_start_time(_child(about, "datetime")),
        settings=settings,
        made_by=(_child(ours, "version") or FIRST_VERSION) if settings else None,
        weights=_child(ours, "weights"),
    )
    published = _published(streams, stream, options) if ours else None
    return replace(
        recording, annotations=_annotations(streams, stamps, recording), published=published
    )


def _published(
    streams: list[Stream], chosen: Stream, options: Options
) -> Callable[[int, int], tuple[np.ndarray, np.ndarray]] | None:
    own = [s for s in streams if _info(s, "source_id").startswith(OUTPUT_ID_PREFIX)]
    by_type = {_info(stream, "type"): stream for stream in own}
    if not ("EEG" in by_type and "Flags" in by_type) or chosen is by_type["Flags"]:
        return None
    samples, flags = (_beside(chosen, by_type[kind]) for kind in ("EEG", "Flags"))
    channels, _ = with_units(classify(_channels(by_type["EEG"], samples.shape[1])), options.unit)
    factors = factors_of(channels)
    bits = np.nan_to_num(flags, nan=Flag.UNUSABLE).astype(np.uint16)
    return lambda start, stop: (samples[start:stop] * factors, bits[start:stop])


def _beside(chosen: Stream, other: Stream) -> np.ndarray:
    """The other's values for each sample of the chosen one. In a damaged file some are NaN."""
    stamps, values = chosen["time_stamps"], other["time_series"]
    if np.array_equal(stamps, other["time_stamps"]):
        return values
    _, rows, other_rows = np.intersect1d(stamps, other["time_stamps"], return_indices=True)
    matched = np.full((len(stamps), values.shape[1]), np.nan)
    matched[rows] = values[other_rows]
    return matched


def _choose(streams: list[Stream], name: str | None) -> Stream:
    found = [
        f"{_info(s, 'name')} ({_info(s, 'type')}, {len(s['time_stamps'])} samples)" for s in streams
    ]
    usable = [
        s for s in streams if len(s["time_stamps"]) and _info(s, "channel_format") != "string"
    ]
    if name is not None:
        usable = [stream for stream in usable if _info(stream, "name") == name]
        if not usable:
            raise UserError(f'it has no signal named "{name}". Choose from: {listed(found)}.')
    chosen = [s for s in usable if is_eeg_type(_info(s, "type"))] or (usable if name else [])
    # The service records its input beside its output, and the input is what is replayed.
    chosen = [s for s in chosen if not _info(s, "source_id").startswith(OUTPUT_ID_PREFIX)] or chosen
    if not chosen and usable:
        raise UserError(f"no stream is typed as EEG. Choose one with --stream: {listed(found)}.")
    if not chosen:
        raise no_eeg(found)
    names = [_info(stream, "name") for stream in chosen]
    if len(set(names)) > 1:
        raise UserError(f"it has several EEG streams. Choose one with --stream: {listed(names)}.")
    if len(chosen) > 1:
        log.warning('%d streams are named "%s". The longest is read.', len(chosen), names[0])
    return max(chosen, key=lambda stream: len(stream["time_stamps"]))


def _channels(stream: Stream, count: int) -> list[Channel]:
    described = _child(_child(stream["info"], "desc") or {}, "channels") or {}
    nodes = [*described.get("channel", []), *[None] * count][:count]
    return [
        declared_channel({key: _child(node, key) or "" for key in node or {}}) for node in nodes
    ]


def _annotations(
    streams: list[Stream], stamps: np.ndarray, recording: Recording
) -> list[Annotation]:
    """Places markers by the sample that they fell on, since the true rate is not the nominal."""
    rising, times = np.maximum.accumulate(stamps), recording.times(0, len(stamps))
    annotations, ids = [], {_info(stream, "source_id") for stream in streams}
    for stream in streams:
        own_id = _info(stream, "source_id")
        if own_id.endswith("-wqn-markers") and own_id[: -len("markers")] + "annotations" in ids:
            continue  # Those again, without their durations.
        is_text = _info(stream, "channel_format") == "string"
        if is_text or "marker" in _info(stream, "type").lower():
            if not is_text and float(_info(stream, "nominal_srate") or 0):
                continue
            for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
                beyond_s = stamp - np.clip(stamp, rising[0], rising[-1])
                onset_s = float(np.interp(stamp, rising, times) + beyond_s)
                texts = values if is_text else [f"{value:g}" for value in values]
                duration_s = 0.0
                if _info(stream, "type") == "Annotations" and len(texts) == 2:
                    texts, duration_s = texts[:1], float(texts[1])
                annotations.append(Annotation(onset_s, duration_s, " ".join(texts)))
    return sorted(annotations)


@contextmanager
def _damage_reported(path: Path, is_known: bool) -> Iterator[None]:
    """pyxdf reads on past damage, and logs it with a traceback."""
    errors: list[logging.LogRecord] = []

    def swallow(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(swallow)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.removeFilter(swallow)
    if errors or is_known:
        log.warning("%s is damaged or cut short. What is whole of it is read.", path)


def _start_time(text: str | None) -> datetime | None:
    try:
        return datetime.fromisoformat(text or "")
    except ValueError:
        return None


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0]


def _info(stream: Stream, key: str) -> str:
    return _child(stream["info"], key) or ""
