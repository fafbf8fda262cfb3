"""Keeps each case in an XDF file, from a thread of its own, since a disk may block."""

import threading
import time
from collections import deque
from pathlib import Path
from tempfile import TemporaryFile

from ...errors import UserError
from ...streams.cleaner import Block
from ..messages import EventMessage
from ..reporting.events import RecorderFailed, RecorderResumed, RecorderSlow, Recording
from ..reporting.feed import Case, Feed, Item
from .case_file import CaseFile

WRITE_EVERY_S = 0.25
SLOW_S = 3.0
LONGEST_PAUSE_S = 30.0
"""Between new files, on a disk that spoils each of them."""


class Recorder:
    """Raises UserError if the folder cannot be written to. A sample counts once it is synced."""

    def __init__(self, folder: Path, provenance: dict[str, str], feed: Feed) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
        except OSError as error:
            raise UserError(
                f"Cannot record in {folder}: {error.strerror}. Choose another folder with --record."
            ) from None
        self._folder, self._provenance, self._feed = folder, provenance, feed
        self._tap = feed.tap()
        self._waiting: deque[Item] = deque()
        self._case: Case | None = None
        self._file: CaseFile | None = None
        self._unsynced = self._stored = self._lost = 0
        self._failing = self._slow = self._given_up = self._is_taking = False
        self._open_at = self._pause_s = 0.0
        self._answered_at = time.monotonic()

    @property
    def lost_samples(self) -> int:
        if self._given_up:
            return self._tap.offered_samples - self._stored
        return self._lost + self._tap.dropped_samples

    @property
    def is_working(self) -> bool:
        return not (self._failing or self._slow)

    def check(self) -> None:
        """Reports a disk that hangs, which the recorder's own thread cannot."""
        was_slow, self._slow = self._slow, time.monotonic() - self._answered_at > SLOW_S
        if self._slow and not was_slow and not self._given_up:
            self._feed.tell(RecorderSlow(f"The disk has not answered for {SLOW_S:g} s."))

    def give_up(self) -> None:
        """At the exit, counts as lost all that a slow disk has not taken."""
        self._given_up = True
        if lost := self.lost_samples:
            ending = f"The disk is too slow to wait for: {lost} samples were not recorded."
            self._feed.tell(RecorderFailed(ending))

    def run(self, stop: threading.Event) -> None:
        stopping = False
        try:
            while not stopping:
                stopping = stop.wait(WRITE_EVERY_S)
                self._waiting.extend(self._tap.drain())
                while self._waiting:
                    self._keep(self._waiting.popleft())
                    self._answered_at = time.monotonic()
                self._sync()
                self._answered_at = time.monotonic()
        finally:
            self._close()

    def _keep(self, item: Item) -> None:
        if isinstance(item, Case):
            self._case = item
            self._close()
        elif self._case is not None:
            count, is_written = len(item.stamps) if isinstance(item, Block) else 0, False
            try:
                # A file that has just gone bad is replaced at once, so that nothing need be lost.
                is_written = self._write(self._case, item) or (
                    self._file is None and self._write(self._case, item)
                )
            finally:
                self._unsynced += count * is_written
                self._lost += count * (not is_written)
                self._is_taking = is_written if count else self._is_taking

    def _write(self, case: Case, item: Block | EventMessage) -> bool:
        try:
            if self._file is None:
                if time.monotonic() < self._open_at:
                    return False
                self._file = CaseFile(self._folder, case, self._provenance)
                self._feed.tell(Recording(f"Recording to {self._file.path}."))
            self._file.write(item)
        except OSError as error:
            self._fail(error)
            return False
        return True

    def _sync(self) -> None:
        count, self._unsynced = self._unsynced, 0
        if self._file is None:
            return
        try:
            self._file.sync()
        except OSError as error:
            self._lost += count
            self._fail(error)
            return
        self._stored += count
        if count and self._failing and self._is_taking:
            self._failing, self._pause_s = False, 0.0
            lost = f"{self.lost_samples} samples have not been recorded."
            self._feed.tell(RecorderResumed(f"Recording has resumed. {lost}"))

    def _fail(self, error: OSError) -> None:
        if not self._failing:
            self._failing = True
            self._feed.tell(
                RecorderFailed(
                    f"Cannot record in {self._folder}: {error.strerror or error}. The correction "
                    "goes on, and recording resumes when the disk is back."
                )
            )
        if self._file and not self._file.is_sound:
            self._open_at = time.monotonic() + self._pause_s
            self._pause_s = min(2 * self._pause_s + WRITE_EVERY_S, LONGEST_PAUSE_S)
            self._close()

    def _close(self) -> None:
        if self._file and self._file.is_sound:
            self._sync()
        self._lost, self._unsynced = self._lost + self._unsynced, 0
        file, self._file = self._file, None
        if file:
            file.close()
