"""Keeps a warning that comes again and again from burying all else."""

import threading
import time
from dataclasses import dataclass

from .events import Notice, WarningsLeftOut

BURST = 10
EVERY_S = 30.0
"""Past a burst, one of a type gets through this often, and so does a count of the others."""


@dataclass
class _Account:
    allowed: float
    counted_at: float
    left_out: int = 0
    tell_at: float = 0.0
    last: str = ""


class RepeatLimit:
    def __init__(self) -> None:
        self._accounts: dict[str, _Account] = {}
        self._lock = threading.Lock()

    def allows(self, event: Notice) -> bool:
        if not event.is_limited:
            return True
        now = time.monotonic()
        with self._lock:
            account = self._accounts.setdefault(event.type(), _Account(BURST, now))
            account.allowed = min(account.allowed + (now - account.counted_at) / EVERY_S, BURST)
            account.counted_at = now
            if account.allowed >= 1:
                account.allowed -= 1
                return True
            if not account.left_out:
                account.tell_at = now + EVERY_S
            account.left_out, account.last = account.left_out + 1, event.message
            return False

    def summaries(self, *, ending: bool = False) -> list[Notice]:
        due: list[Notice] = []
        with self._lock:
            for kind, account in self._accounts.items():
                if account.left_out and (ending or time.monotonic() > account.tell_at):
                    left_out = f'{account.left_out} more "{kind}" warnings were left out.'
                    due.append(WarningsLeftOut(f"{left_out} The last: {account.last}"))
                    account.left_out = 0
        return due
