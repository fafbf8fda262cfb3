"""One case's XDF file, which stays readable whatever the disk does."""

import errno
import itertools
import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from io import FileIO
from pathlib import Path

from ...recordings.xdf_writer import XdfEncoder
from ...streams.cleaner import Block
from ..messages import EventMessage
from ..reporting.feed import Case

_EVENTS = 3
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)
"""Some file systems have no fsync, which is no failure."""


class CaseFile:
    """Raises OSError for whatever fails. It is then of further use only if `is_sound`."""

    def __init__(self, folder: Path, case: Case, provenance: dict[str, str]) -> None:
        now = datetime.now().astimezone()
        stem = re.sub(r"[^\w-]+", "_", case.name)[:60] + f"_{now:%Y%m%d-%H%M%S}"
        folder.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            self.path = folder / f"{stem}{f'_{attempt}' if attempt > 1 else ''}.xdf"
            with suppress(FileExistsError):
                self._file = FileIO(self.path, "x")
                break
        self.is_sound = True
        self._encoder = XdfEncoder([case.raw, case.corrected, case.flags, case.events])
        try:
            self._append(lambda encoder: encoder.header(now, provenance))
            self.sync()
        except OSError:
            with suppress(OSError):
                self._file.close()
            self.path.unlink(missing_ok=True)
            raise

    def write(self, item: Block | EventMessage) -> None:
        if isinstance(item, Block):
            self._append(lambda to: to.signals(item.stamps, item.raw, item.corrected, item.flags))
        else:
            self._append(lambda to: to.marker(_EVENTS, item.timestamp, item.compact_json()))

    def sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                # What it did not store may be gone from memory too, and a second try would pass.
                self.is_sound = False
                raise

    def close(self) -> None:
        """A file needs no footer, so it gets none that would be torn or would count too much."""
        if self.is_sound:
            with suppress(OSError):
                self._append(XdfEncoder.footer)
        with suppress(OSError):
            self._file.close()

    def _append(self, encode: Callable[[XdfEncoder], bytes]) -> None:
        """Writes all or nothing."""
        encoder = self._encoder.copy()
        left, self.is_sound = memoryview(encode(encoder)), False
        if not os.fstat(self._file.fileno()).st_nlink:
            raise OSError(errno.ENOENT, f"{self.path.name} was deleted")
        end = self._file.tell()
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(end)
                self._file.seek(end)
                self.is_sound = error.errno in _FULL
            raise
        self._encoder, self.is_sound = encoder, True
