"""Reads XDF."""

import gzip
import json
import logging
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np

from ..correction.flags import Flag
from ..errors import UserError
from ..streams.channels import Channel, classify, listed, with_units
from ..streams.layout import OUTPUT_ID_PREFIX, declared_channel, is_eeg_type
from .recording import Options, Recording, factors_of, from_array, gaps_in, no_eeg
from .xdf_damage import copy_without, damaged_spans
from .xdf_markers import Stream, annotations, child, holds_markers, info
from .xdf_writer import FORMAT_VERSION, OWN_RATE_TYPE

log = logging.getLogger(__name__)

FIRST_VERSION = "0.1.0"
"""The only one that left its number out of the header."""


def read_xdf(path: Path, options: Options) -> Recording:
    streams, header = _load(path)
    about = (header or {}).get("info") or {}
    ours = child(about, "wqn_stream") or {}
    if int(child(ours, "format") or 0) > FORMAT_VERSION:
        raise UserError("a newer wqn-stream wrote it. Upgrade wqn-stream.")

    stream = _choose(streams, options.stream)
    stamps, values = stream["time_stamps"], stream["time_series"]
    rate_hz = float(info(stream, "nominal_srate") or 0) or options.rate_hz
    if not rate_hz:
        raise UserError(f'"{info(stream, "name")}" has an irregular rate. Give one with --rate.')
    settings = json.loads(child(ours, "settings") or "{}").get("correction")
    recording = from_array(
        values,
        rate_hz,
        _channels(stream, values.shape[1]),
        options,
        gaps=gaps_in(stamps, rate_hz),
        start_time=_start_time(child(about, "datetime")),
        settings=settings,
        made_by=(child(ours, "version") or FIRST_VERSION) if settings else None,
        weights=child(ours, "weights"),
    )
    published = _published(streams, stream, options) if ours else None
    _name_what_is_left_out(streams, stream, is_ours=bool(ours))
    return replace(
        recording, annotations=annotations(streams, stream, recording), published=published
    )


def _load(path: Path) -> tuple[list[Stream], Any]:
    import pyxdf

    with ExitStack() as files:
        file: BinaryIO = files.enter_context(path.open("rb"))
        if path.suffix.lower() in (".gz", ".xdfz"):
            packed, file = gzip.GzipFile(fileobj=file), files.enter_context(_scratch())
            shutil.copyfileobj(packed, file)
        if damage := damaged_spans(file):
            damaged, file = file, files.enter_context(_scratch())
            copy_without(damaged, damage, file)
        file.seek(0)
        with _damage_reported(path, bool(damage)):
            return pyxdf.load_xdf(file, dejitter_timestamps=False)


@contextmanager
def _scratch() -> Iterator[BinaryIO]:
    """A plain file, since pyxdf does not take what TemporaryFile gives on Windows."""
    with TemporaryDirectory() as folder, Path(folder, "scratch.xdf").open("w+b") as file:
        yield file


def _name_what_is_left_out(streams: list[Stream], chosen: Stream, *, is_ours: bool) -> None:
    left_out = [
        f"{info(stream, 'name')} ({info(stream, 'type')})"
        for stream in streams
        if len(stream["time_stamps"]) and stream is not chosen and not holds_markers(stream)
        # Our own files hold the same EEG in several ways.
        if not is_ours or info(stream, "type") == OWN_RATE_TYPE
    ]
    if left_out:
        log.warning("Only the EEG and the markers are read. Left out: %s.", listed(left_out, 20))


def _published(
    streams: list[Stream], chosen: Stream, options: Options
) -> Callable[[int, int], tuple[np.ndarray, np.ndarray]] | None:
    own = [s for s in streams if info(s, "source_id").startswith(OUTPUT_ID_PREFIX)]
    by_type = {info(stream, "type"): stream for stream in own}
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
        f"{info(s, 'name')} ({info(s, 'type')}, {len(s['time_stamps'])} samples)" for s in streams
    ]
    usable = [s for s in streams if len(s["time_stamps"]) and info(s, "channel_format") != "string"]
    if name is not None:
        usable = [stream for stream in usable if info(stream, "name") == name]
        if not usable:
            raise UserError(f'it has no signal named "{name}". Choose from: {listed(found)}.')
    chosen = [s for s in usable if is_eeg_type(info(s, "type"))] or (usable if name else [])
    # The service records its input beside its output, and the input is what is replayed.
    chosen = [s for s in chosen if not info(s, "source_id").startswith(OUTPUT_ID_PREFIX)] or chosen
    if not chosen and usable:
        raise UserError(f"no stream is typed as EEG. Choose one with --stream: {listed(found)}.")
    if not chosen:
        raise no_eeg(found)
    names = [info(stream, "name") for stream in chosen]
    if len(set(names)) > 1:
        raise UserError(f"it has several EEG streams. Choose one with --stream: {listed(names)}.")
    if len(chosen) > 1:
        log.warning('%d streams are named "%s". The longest is read.', len(chosen), names[0])
    return max(chosen, key=lambda stream: len(stream["time_stamps"]))


def _channels(stream: Stream, count: int) -> list[Channel]:
    described = child(child(stream["info"], "desc") or {}, "channels") or {}
    nodes = [*described.get("channel", []), *[None] * count][:count]
    return [declared_channel({key: child(node, key) or "" for key in node or {}}) for node in nodes]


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
