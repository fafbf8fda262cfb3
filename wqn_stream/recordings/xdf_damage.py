"""Cuts damaged chunks out of an XDF file of ours. pyxdf would read them as signal, or give up."""

import os
import struct
from typing import BinaryIO

from .xdf_writer import BOUNDARY, BOUNDARY_SIGNATURE, SAMPLES, STREAM_FOOTER

_HEAD = struct.Struct("<BIH")
_ROWS_AT = 9
"""After a chunk's tag come its stream and its count of samples."""
BLOCK_BYTES = 1 << 20


def damaged_spans(file: BinaryIO) -> list[tuple[int, int]]:
    """The bytes from each damaged chunk to the next boundary."""
    size = file.seek(0, os.SEEK_END)
    if b"<wqn_stream>" not in _read(file, 0, 1024):
        return []
    spans, at = [], len(b"XDF:")
    while at < size:
        end = _end_of_sound_chunk(file, at, size)
        if end is None:
            end = _end_of_next_boundary(file, at + 1, size)
            spans.append((at, end))
        at = end
    return spans


def copy_without(file: BinaryIO, spans: list[tuple[int, int]], target: BinaryIO) -> None:
    first, size = 0, file.seek(0, os.SEEK_END)
    for start, stop in [*spans, (size, size)]:
        for at in range(first, start, BLOCK_BYTES):
            target.write(_read(file, at, min(BLOCK_BYTES, start - at)))
        first = stop


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _end_of_next_boundary(file: BinaryIO, start: int, size: int) -> int:
    for at in range(start, size, BLOCK_BYTES):
        found = _read(file, at, BLOCK_BYTES + len(BOUNDARY_SIGNATURE)).find(BOUNDARY_SIGNATURE)
        if found >= 0:
            return at + found + len(BOUNDARY_SIGNATURE)
    return size


def _end_of_sound_chunk(file: BinaryIO, at: int, size: int) -> int | None:
    if at + _HEAD.size > size:
        return None
    size_bytes, length, tag = _HEAD.unpack(_read(file, at, _HEAD.size))
    body, end = at + _HEAD.size, at + _HEAD.size - 2 + length
    if size_bytes != 4 or not 1 <= tag <= STREAM_FOOTER or not body < end <= size:
        return None
    # Damage may begin in a chunk's last bytes, and then shows only in the next one's first.
    if _read(file, end, 1) not in (b"", b"\x04") and tag >= SAMPLES and tag != BOUNDARY:
        return None
    if tag == SAMPLES:
        count = int.from_bytes(_read(file, body + 5, _ROWS_AT - 5), "little")
        row_bytes, spare = divmod(end - body - _ROWS_AT, max(count, 1))
        if spare or row_bytes < 1:
            return None
        # Every row of ours begins with the size of its timestamp.
        if _read(file, body + _ROWS_AT, count * row_bytes)[::row_bytes].count(8) != count:
            return None
    return end
