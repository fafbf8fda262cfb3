"""Encodes XDF chunks. A file is whole after any chunk, so it can be written as it is recorded."""

import struct
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version
from xml.etree import ElementTree

import numpy as np

from ..streams.layout import Layout, part, xml_safe

FORMAT_VERSION = 1
"""Of the streams and header fields that this product puts in an XDF file."""
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_SIGNATURE = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""After damage, a reader finds its place again at the next of these."""
BOUNDARY_EVERY_S = 10.0
OWN_RATE_TYPE = "Other"
"""Of a stream that holds channels at another rate than the EEG's."""
_DTYPES = {"float32": "<f4", "double64": "<f8", "int16": "<i2"}


class XdfEncoder:
    """Streams are known by their position in `layouts`."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        self._layouts = layouts
        self._counts = [0] * len(layouts)
        self._spans: dict[int, tuple[float, float]] = {}

    def copy(self) -> "XdfEncoder":
        """One to go back to if what is encoded next cannot be written."""
        twin = XdfEncoder(self._layouts)
        twin._counts, twin._spans = self._counts.copy(), self._spans.copy()
        return twin

    def header(self, start_time: datetime | None, provenance: dict[str, str]) -> bytes:
        info = _element("info", version="1.0")
        if start_time:
            ElementTree.SubElement(info, "datetime").text = start_time.isoformat()
        ours = {"format": FORMAT_VERSION, "version": version("wqn-stream")}
        info.append(_element("wqn_stream", **ours, **provenance))
        parts = [b"XDF:", _chunk(FILE_HEADER, _xml(info))]
        for stream, layout in enumerate(self._layouts):
            info = _element(
                "info",
                name=layout.name,
                type=layout.type,
                channel_count=len(layout.channels),
                nominal_srate=layout.rate_hz,
                channel_format=layout.format,
                source_id=layout.source_id,
            )
            info.append(description := layout.description())
            if layout.rate_hz:  # Or pyxdf smooths the stamps across a gap, and moves the markers.
                part(part(description, "synchronization"), "can_drop_samples").text = "true"
            parts.append(_chunk(STREAM_HEADER, _id(stream) + _xml(info)))
            # The stamps are on one clock already, and readers expect to be told so.
            parts.append(_chunk(CLOCK_OFFSET, _id(stream) + struct.pack("<dd", 0, 0)))
        return b"".join(parts)

    def signals(self, stamps: np.ndarray, *values: np.ndarray) -> bytes:
        """The samples of the first streams, which share their timestamps, and the boundaries."""
        every = max(round(BOUNDARY_EVERY_S * self._layouts[0].rate_hz), 1)
        parts, start = [], 0
        while start < len(stamps):
            into = self._counts[0] % every
            rows, start = slice(start, start + every - into), start + every - into
            parts += [] if into else [_chunk(BOUNDARY, BOUNDARY_SIGNATURE)]
            parts += [self.samples(s, stamps[rows], one[rows]) for s, one in enumerate(values)]
        return b"".join(parts)

    def samples(self, stream: int, stamps: np.ndarray, values: np.ndarray) -> bytes:
        if not len(stamps):
            return b""
        dtype = _DTYPES[self._layouts[stream].format]
        rows = np.empty(
            len(stamps), [("size", "u1"), ("stamp", "<f8"), ("values", dtype, values.shape[1:])]
        )
        rows["size"], rows["stamp"], rows["values"] = 8, stamps, values
        return self._samples_chunk(stream, stamps, rows.tobytes())

    def marker(self, stream: int, stamp: float, *texts: str) -> bytes:
        encoded = [text.encode(errors="replace") for text in texts]
        row = struct.pack("<Bd", 8, stamp) + b"".join(_length(len(text)) + text for text in encoded)
        return self._samples_chunk(stream, np.array([stamp]), row)

    def footer(self) -> bytes:
        parts = []
        for stream, count in enumerate(self._counts):
            first, last = self._spans.get(stream, (0.0, 0.0))
            info = _element("info", first_timestamp=first, last_timestamp=last, sample_count=count)
            parts.append(_chunk(STREAM_FOOTER, _id(stream) + _xml(info)))
        return b"".join(parts)

    def _samples_chunk(self, stream: int, stamps: np.ndarray, rows: bytes) -> bytes:
        self._counts[stream] += len(stamps)
        first = self._spans[stream][0] if stream in self._spans else float(stamps[0])
        self._spans[stream] = first, float(stamps[-1])
        return _chunk(SAMPLES, _id(stream) + _length(len(stamps)) + rows)


def _element(tag: str, **children: object) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    for name, value in children.items():
        ElementTree.SubElement(element, name).text = xml_safe(str(value))
    return element


def _xml(element: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(element, "unicode").encode()


def _id(stream: int) -> bytes:
    return struct.pack("<I", stream + 1)


def _length(count: int) -> bytes:
    return struct.pack("<BI", 4, count)


def _chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content
