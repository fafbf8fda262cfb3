"""The WebSockets of the open pages."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import WSCloseCode, web

MOST_PAGES = 8
SEND_EVERY_S = 0.1
STATUS_EVERY_S = 0.3
STALLED_PAGE_S = 10.0


class Pages:
    """`send` talks to one page for as long as it stays."""

    def __init__(
        self, send: Callable[[web.WebSocketResponse, web.Request], Awaitable[None]]
    ) -> None:
        self._send = send
        self._pages: set[web.WebSocketResponse] = set()

    async def connect(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._pages) >= MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MOST_PAGES} pages are open already.")
        page = web.WebSocketResponse(timeout=0.5, max_msg_size=256, compress=False)
        self._pages.add(page)
        try:
            await page.prepare(request)
            await self._talk(page, request)
            with suppress(TimeoutError):
                await asyncio.wait_for(page.close(code=WSCloseCode.GOING_AWAY), 0.5)
        finally:
            self._pages.discard(page)
            if request.transport:
                request.transport.abort()
        return page

    async def _talk(self, page: web.WebSocketResponse, request: web.Request) -> None:
        """A page has nothing to say, so its first message, or its leaving, ends the talk."""
        sending = asyncio.ensure_future(self._send(page, request))
        tasks = [sending, asyncio.ensure_future(page.receive())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:  # A server that stops cancels the wait, and not the tasks.
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
