"""Log lines, written from a thread of their own, so that a blocked pipe blocks nothing else."""

import logging
import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

WAITING_LINES = 2000
LAST_LINES_S = 2.0
TERMINAL = threading.Lock()
"""Held to write a line or to redraw the status, since both move the cursor."""


def printable(text: str) -> str:
    """Keeps a label or a stream's name from steering the terminal or forging a line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


class _QueuedLines(logging.Handler):
    def __init__(self, timestamps: bool) -> None:
        super().__init__()
        self.lines: queue.Queue[str | None] = queue.Queue(WAITING_LINES)
        self.setFormatter(
            logging.Formatter("%(asctime)s %(message)s" if timestamps else None, "%H:%M:%S")
        )

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            record = logging.makeLogRecord(vars(record) | {"msg": f"warning: {record.msg}"})
        with suppress(queue.Full):
            self.lines.put_nowait(printable(self.format(record)))

    def write_lines(self) -> None:
        while (line := self.lines.get()) is not None:
            with suppress(OSError, ValueError):
                if sys.stderr.isatty():
                    with TERMINAL:
                        print(line, file=sys.stderr)  # A live display puts this above itself.
                else:
                    # Not through Python's buffer, whose lock would hold up the exit.
                    os.write(2, f"{line}\n".encode(errors="replace"))


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """The list gets each warning that is logged meanwhile."""
    messages: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    keeper, logger = Keeper(logging.WARNING), logging.getLogger("wqn_stream")
    logger.addHandler(keeper)
    try:
        yield messages
    finally:
        logger.removeHandler(keeper)


@contextmanager
def log_to_stderr(*, timestamps: bool) -> Iterator[None]:
    handler, logger = _QueuedLines(timestamps), logging.getLogger("wqn_stream")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    writer = threading.Thread(target=handler.write_lines, daemon=True)
    writer.start()
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(queue.Full):
            handler.lines.put_nowait(None)
        writer.join(LAST_LINES_S)
