"""Shows the running service: each open page gets its traces and status at that page's own pace."""

import asyncio
import json
import time

import numpy as np
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from ..recordings.recording import Annotation
from ..service.reporting.feed import Case
from ..service.reporting.metrics import make_registry
from ..service.reporting.observer import Seen
from ..service.service import Service
from .archive import MemoryShelf
from .frames import RecentFrames, frame
from .history import History, channel_in, history_routes, number, width_in
from .pages import SEND_EVERY_S, STALLED_PAGE_S, STATUS_EVERY_S, Pages
from .trends import FINEST_S, SIZE, Columns

SHOWN_EVENTS, SHOWN_MARKS = 50, 200
TRACE_BYTES = 40e6
"""Half an hour of 19 channels, even if every sample is corrected."""
DENSE_CHANNELS, DENSE_TRACE_BYTES = 128, 12e6
"""Past this many, the rest of the service needs the memory."""
FINE_S, FINE_BYTES = 3600, 15e6
CASE_S, CASE_BYTES = 12 * 3600, 8e6


class LiveView:
    """Pages read from one shared history, so a stalled page has no queue of its own to grow."""

    def __init__(self, service: Service) -> None:
        self._service, self._registry = service, make_registry(service.status)
        self._history: History | None = None
        self._recent = RecentFrames(1.0)
        self._status, self._status_at = "", -1.0
        self._newest_time, self._summary = time.time(), ""
        service.viewers.append(self)

    def routes(self) -> list[web.RouteDef]:
        return [
            *history_routes(self._case, lambda *span_s: self._case().traces(*span_s), self._marks),
            web.get("/live", Pages(self._send).connect),
            web.get("/spectra", self._spectra),
            web.post("/control", self._control),
            web.get("/metrics", self._metrics),
            web.get("/healthz", self._health),
        ]

    def begin(self, case: Case, labels: list[str]) -> None:
        count = len(labels)
        fine = Columns(count, FINEST_S, min(FINE_S, FINEST_S * FINE_BYTES / SIZE / count))
        trends = fine, Columns.within(CASE_BYTES, count, CASE_S)
        usual_bytes = DENSE_TRACE_BYTES if count > DENSE_CHANNELS else TRACE_BYTES
        chosen_mb = self._service.settings.http.look_back_mb
        shelf = MemoryShelf(1e6 * chosen_mb if chosen_mb else usual_bytes)
        self._history = History(case.raw.rate_hz, case.raw.channels, shelf, trends)
        self._recent = RecentFrames(self._history.rate_hz)

    def show(self, seen: Seen) -> None:
        shown = self._case().side_channels.after(seen.eeg, seen.all_raw)
        self._recent.add(self._case().add_traces(shown, seen.times_s))
        self._newest_time = time.time()
        for reading in seen.readings:
            stamp = seen.eeg.stamps[np.searchsorted(seen.times_s, reading.timestamp)]
            self._case().add_reading(reading, stamp)

    async def end(self, summary: str) -> None:
        """Tells the open pages that the service has ended as it was meant to."""
        self._summary, self._status_at = summary, -1.0
        await asyncio.sleep(3 * SEND_EVERY_S)

    def _marks(self) -> list[Annotation]:
        return [Annotation(mark.at_s, 0.0, mark.message) for mark in self._service.journal.marks]

    def _case(self) -> History:
        if self._history is None:
            raise web.HTTPBadRequest(text="No case has begun.")
        return self._history

    async def _spectra(self, request: web.Request) -> web.Response:
        channel, after = channel_in(request, self._case()), int(number(request, "after", 0))
        return web.Response(body=self._case().trends[0].since(after, channel))

    async def _control(self, request: web.Request) -> web.Response:
        if not self._service.settings.http.control:
            raise web.HTTPForbidden(text="Controls are off. Start with --http-control.")
        # No form can send this type, should a browser leave out its origin.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send the command as application/json.")
        if refusal := self._service.command(await request.read()):
            raise web.HTTPBadRequest(text=refusal)
        return web.Response(status=202, text="accepted\n")

    async def _metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=generate_latest(self._registry), headers=headers)

    async def _health(self, _: web.Request) -> web.Response:
        state = self._service.status().state
        is_well = state in ("running", "warming_up")
        return web.Response(text=f"{state}\n", status=200 if is_well else 503)

    async def _send(self, page: web.WebSocketResponse, request: web.Request) -> None:
        layout, status, sent = None, "", 0
        while True:
            async with asyncio.timeout(STALLED_PAGE_S):
                if self._history and layout is not self._history.layout:
                    layout, sent, self._status_at = self._history.layout, 0, -1.0
                    await page.send_json({"layout": layout})
                    continue
                frames, sent = self._recent.since(sent), self._recent.count
                for eeg in frames:
                    await page.send_bytes(frame(eeg, width_in(request, self._case())))
                if status is not (status := self._latest_status()):
                    await page.send_str(status)
            await asyncio.sleep(SEND_EVERY_S)

    def _latest_status(self) -> str:
        now = asyncio.get_running_loop().time()
        if now - self._status_at > STATUS_EVERY_S:
            service, status = self._service, self._service.status()
            indices = service.observer.indices if service.observer else None
            events = [
                {
                    "time": entry.time and entry.time.isoformat(),
                    "at_s": entry.at_s,
                    "level": entry.level,
                    "message": entry.message[:300],
                }
                for entry in list(service.journal.entries)[-SHOWN_EVENTS:]
            ]
            rest = {
                "events": events,
                "holding": [message[:300] for message in service.holding_warnings(status)],
                "control": service.settings.http.control,
                "extent": self._history and self._history.extent,
                "newest_time": self._newest_time,
                "marks": [mark._asdict() for mark in self._marks()[-SHOWN_MARKS:]],
                "summary": self._summary,
            }
            self._status_at = now
            self._status = (
                f'{{"status":{status.model_dump_json()},'
                f'"indices":{indices.model_dump_json() if indices else "null"},'
                + json.dumps(rest)[1:]
            )
        return self._status
