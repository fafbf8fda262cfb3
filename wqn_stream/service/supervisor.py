"""Watches over the service's parts: one that dies is reported and started again."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..errors import UserError
from ..streams.wording import failure
from .event_loop import DaemonThreads
from .messages import PartStatus
from .reporting.events import PartFailed
from .reporting.feed import Feed

log = logging.getLogger(__name__)

BACK_OFF_S = (0.5, 30.0)


class Part:
    """`run` must return soon after `stop` is set, and not before."""

    def __init__(
        self,
        name: str,
        run: Callable[[threading.Event], Awaitable[None]],
        is_working: Callable[[], bool],
        feed: Feed,
    ) -> None:
        self.stop = threading.Event()
        self._name, self._run, self._is_working, self._feed = name, run, is_working, feed
        self._restarts, self._is_dead = 0, False
        self.task: asyncio.Task[None] | None = None

    @property
    def status(self) -> PartStatus:
        working = self._is_working()
        return PartStatus(
            name=self._name,
            state="restarting" if self._is_dead else "working" if working else "failing",
            restarts=self._restarts,
        )

    def start(self) -> "asyncio.Task[None]":
        """The task raises only UserError, which no restart would mend."""
        self.task = asyncio.create_task(self._keep_alive())
        return self.task

    async def finish(self, timeout_s: float) -> bool:
        """Returns whether it ended in time."""
        self.stop.set()
        if self.task is None:
            return True
        with suppress(TimeoutError, UserError):
            await asyncio.wait_for(self.task, timeout_s)
        return not self.task.cancelled()

    async def _keep_alive(self) -> None:
        pause_s = BACK_OFF_S[0]
        while True:
            began, self._is_dead = time.monotonic(), False
            try:
                await self._run(self.stop)
                if self.stop.is_set():
                    return
                cause = "it ended"
            except UserError:
                raise
            except Exception as error:
                log.debug("A part failed.", exc_info=error)
                cause = failure(error)
            self._is_dead, self._restarts = True, self._restarts + 1
            self._feed.tell(PartFailed(f"The {self._name} part died ({cause}). Restarting it."))
            if self.stop.is_set():
                return
            pause_s = BACK_OFF_S[0] if time.monotonic() - began > BACK_OFF_S[1] else pause_s
            resume_at, pause_s = time.monotonic() + pause_s, min(2 * pause_s, BACK_OFF_S[1])
            while time.monotonic() < resume_at and not self.stop.is_set():  # noqa: ASYNC110
                await asyncio.sleep(0.1)


def in_thread(
    run: Callable[[threading.Event], None],
) -> Callable[[threading.Event], Awaitable[None]]:
    return lambda stop: asyncio.wrap_future(DaemonThreads().submit(run, stop))
