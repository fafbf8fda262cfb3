"""Keeps every second's indices in a temporary file, since a long case's would fill the memory."""

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from tempfile import TemporaryFile
from threading import Lock
from typing import BinaryIO
from weakref import finalize

import numpy as np

from ..analysis.indices import Reading
from ..recordings.recording import Annotation
from .indices import COLUMNS, IndexTable, values_of

_HEAD = struct.Struct("<dI")


class IndexLog:
    """One thread may add while another reads. A disk that fails ends it, and nothing else."""

    def __init__(self, labels: Sequence[str], rate_hz: float) -> None:
        self._labels, self._rate_hz = labels, rate_hz
        self._file: BinaryIO | None = None
        self._end, self._lock = 0, Lock()
        self.failure = ""

    def add(self, reading: Reading) -> None:
        content = zlib.compress(values_of(reading).tobytes(), 1)
        with self._lock:
            try:
                if not self.failure:
                    file = self._file or self._open()
                    file.seek(self._end)
                    file.write(_HEAD.pack(reading.timestamp, len(content)) + content)
                    file.flush()
                    self._end = file.tell()
            except OSError as error:
                self.failure = (
                    f"The indices after {reading.timestamp:.0f} s could not be kept: "
                    f"{error.strerror}. Name a folder with room in TMPDIR."
                )

    def as_csv(self, marks: Iterable[Annotation]) -> Iterator[str]:
        """All so far, a second at a time."""
        table, at, end = IndexTable(self._labels, self._rate_hz, marks), 0, self._end
        yield table.header()
        while self._file and at < end:
            with self._lock:
                self._file.seek(at)
                time_s, size = _HEAD.unpack(self._file.read(_HEAD.size))
                content, at = self._file.read(size), at + _HEAD.size + size
            values = np.frombuffer(zlib.decompress(content), np.float32).reshape(-1, len(COLUMNS))
            yield table.rows(time_s, values, is_last=at == end)

    def _open(self) -> BinaryIO:
        self._file = file = TemporaryFile()  # noqa: SIM115
        finalize(self, _close, file)
        return file


def _close(file: BinaryIO) -> None:
    with suppress(OSError):
        file.close()
