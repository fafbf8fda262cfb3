"""Shows the service's status: live in a terminal, and otherwise as a log line now and then."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..service.messages import Status
from ..service.service import Service
from .logs import TERMINAL, printable

log = logging.getLogger(__name__)

REDRAW_S = 0.5
LOG_EVERY_S = 60.0


@asynccontextmanager
async def showing_status(service: Service) -> AsyncIterator[None]:
    console = Console(stderr=True)
    task = asyncio.create_task(_redraw(service, console) if console.is_terminal else _log(service))
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if (status := service.status()).samples_out:
            log.info("Stopped. %s", "; ".join(_lines(status)[2:5]))


async def _log(service: Service) -> None:
    while True:
        await asyncio.sleep(LOG_EVERY_S)
        log.info("%s", "; ".join(_lines(service.status())))


async def _redraw(service: Service, console: Console) -> None:
    def draw(text: Text) -> None:
        with TERMINAL:
            live.update(text, refresh=True)

    with Live(console=console, auto_refresh=False, transient=True) as live:
        while True:
            status = service.status()
            first, *rest = map(printable, _lines(status))
            style = "bold green" if status.state == "running" else "bold yellow"
            text = Text.assemble("\n", (first, style), *(f"\n  {line}" for line in rest))
            # In a thread, so that a paused terminal pauses nothing else.
            await asyncio.to_thread(draw, text)
            await asyncio.sleep(REDRAW_S)


def _lines(status: Status) -> list[str]:
    state = status.state.replace("_", " ") + " (bypassed)" * status.bypass
    ailing = [f"{part.name}: {part.state}" for part in status.parts if part.state != "working"]
    if status.source is None:
        return [status.detail or state, *ailing]
    states = Counter(channel.state for channel in status.channels)
    delay, losses = status.delay, status.losses
    return [
        f"{status.source} at {status.rate_hz:g} Hz: {state}",
        "channels: " + ", ".join(f"{count} {name}" for name, count in states.most_common()),
        f"corrected: {status.corrected_pct:.1f}% of samples, in {status.artifacts} artifacts",
        f"added delay: {delay.hold_back_ms:g} ms held back + {delay.transit_ms:.2f} ms of work",
        f"samples: {status.samples_in} in, {status.samples_out} out, "
        f"{losses.missing_samples} missing in {losses.gaps} gaps"
        + (f", {losses.recorder_samples} not recorded" if losses.recorder_samples else ""),
        *ailing,
    ]
