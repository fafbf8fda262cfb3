"""The event loop that the service runs in."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


class DaemonThreads(ThreadPoolExecutor):
    """Unlike asyncio's own, a call that never returns cannot keep the process from ending."""

    def submit(self, function: Callable[..., T], /, *given: Any, **named: Any) -> Future[T]:
        outcome: Future[T] = Future()
        outcome.set_running_or_notify_cancel()

        def work() -> None:
            try:
                outcome.set_result(function(*given, **named))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return outcome


def run(main: Coroutine[Any, Any, None]) -> None:
    """aiomqtt looks names up in the default executor, and needs the selector loop on Windows."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.get_loop().set_default_executor(DaemonThreads())
        runner.run(main)
