"""What a page can ask of a case's past, live and in review alike."""

import asyncio
import math
import secrets
import threading
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from aiohttp import web

from ..analysis.indices import Reading
from ..batch.index_log import IndexLog
from ..correction.flags import Flag
from ..recordings.recording import Annotation
from ..streams.channels import Channel
from ..streams.cleaner import Block
from ..streams.wording import tidy_labels
from .archive import Archive, Shelf
from .frames import Thinner, frame
from .montages import first_shown, left_and_right, montages
from .side_channels import SideChannels
from .trends import Columns, as_bytes

LONGEST_TRACE_S = 60
MOST_COLUMNS = 2000
MOST_CORRECTIONS = 200_000


class History:
    """One thread may add while another asks. `trends` go from the finest to the longest."""

    def __init__(
        self, rate_hz: float, channels: Sequence[Channel], shelf: Shelf, trends: Sequence[Columns]
    ) -> None:
        named = zip(tidy_labels([channel.label for channel in channels]), channels, strict=True)
        labels = [label for label, channel in named if channel.is_eeg]
        self.side_channels, self.index_log = SideChannels(channels), IndexLog(labels, rate_hz)
        self._thinner = Thinner(rate_hz, len(labels))
        self.rate_hz, self.n_channels, self.trends = self._thinner.rate_hz, len(labels), trends
        self.newest_s = 0.0
        self.layout = {
            "id": secrets.token_hex(8),
            "labels": labels,
            "rate_hz": self.rate_hz,
            "shown": first_shown(labels),
            "pair": left_and_right(labels),
            "others": self.side_channels.described,
            "montages": {
                name: [row._asdict() for row in rows] for name, rows in montages(labels).items()
            },
        }
        self._archive = Archive(
            self.rate_hz, len(labels) + len(self.side_channels.described), shelf
        )
        self._corrections_s, self._was_corrected = array("d"), False
        self._lock = threading.Lock()

    @property
    def extent(self) -> dict[str, float]:
        return {"oldest_s": self._archive.oldest_s, "newest_s": self.newest_s}

    def add_traces(self, eeg: Block, times_s: np.ndarray) -> Block:
        """Takes the EEG with the side channels after it. Returns them as the page draws them."""
        thinned, times_s = self._thinner.thin(eeg, times_s)
        if len(times_s):
            is_corrected = np.r_[self._was_corrected, (thinned.flags & Flag.CORRECTED).any(axis=1)]
            with self._lock:
                self._archive.add(replace(thinned, stamps=times_s))
                self._corrections_s.extend(times_s[is_corrected[1:] > is_corrected[:-1]])
                del self._corrections_s[:-MOST_CORRECTIONS]
            self.newest_s, self._was_corrected = float(times_s[-1]), is_corrected[-1]
        return thinned

    def add_reading(self, reading: Reading, stamp: float) -> None:
        values = as_bytes(reading)
        self.index_log.add(reading)
        with self._lock:
            for columns in self.trends:
                columns.add(reading.timestamp, stamp, values)

    def traces(self, from_s: float, to_s: float) -> Block:
        with self._lock:
            return self._archive.between(from_s, to_s)

    def overview(self, channel: int, from_s: float, to_s: float, most: int) -> bytes:
        reaching = (each for each in self.trends if self.newest_s - max(from_s, 0) <= each.span_s)
        with self._lock:
            return next(reaching, self.trends[-1]).binned(channel, from_s, to_s, most)

    def correction_s(self, time_s: float, is_later: bool) -> float | None:
        """The start of the nearest correction to one side."""
        with self._lock:
            starts_s = self._corrections_s
            index = (
                bisect_right(starts_s, time_s) if is_later else bisect_left(starts_s, time_s) - 1
            )
            is_kept = 0 <= index < len(starts_s) and starts_s[index] >= self._archive.oldest_s
            return starts_s[index] if is_kept else None


def history_routes(
    history: Callable[[], History],
    traces: Callable[[float, float], Block],
    marks: Callable[[], Iterable[Annotation]],
) -> list[web.RouteDef]:
    async def some_traces(request: web.Request) -> web.Response:
        from_s = number(request, "from")
        found = traces(from_s, number(request, "to", from_s, from_s + LONGEST_TRACE_S))
        return web.Response(body=frame(found, width_in(request, history())))

    async def indices(request: web.Request) -> web.StreamResponse:
        index_log = history().index_log
        if index_log.failure:
            raise web.HTTPInsufficientStorage(text=index_log.failure)
        named = {"Content-Disposition": 'attachment; filename="indices.csv"'}
        response = web.StreamResponse(headers=named | {"Content-Type": "text/csv; charset=utf-8"})
        await response.prepare(request)
        for rows in index_log.as_csv(marks()):
            await response.write(rows.encode(errors="replace"))
            await asyncio.sleep(0)  # A long case must not hold up the events and the other pages.
        return response

    async def overview(request: web.Request) -> web.Response:
        channel, from_s = channel_in(request, history()), number(request, "from")
        to_s, most = number(request, "to", from_s), int(number(request, "columns", 1, MOST_COLUMNS))
        return web.Response(body=history().overview(channel, from_s, to_s, most))

    async def correction(request: web.Request) -> web.Response:
        is_later = "after" in request.query
        time_s = number(request, "after" if is_later else "before")
        return web.json_response({"at_s": history().correction_s(time_s, is_later)})

    return [
        web.get("/traces", some_traces),
        web.get("/trends", overview),
        web.get("/correction", correction),
        web.get("/indices.csv", indices),
    ]


def width_in(request: web.Request, history: History) -> int | None:
    """Frames hold the side channels only for a page that asks for them."""
    return None if "others" in request.query else history.n_channels


def channel_in(request: web.Request, history: History) -> int:
    return int(number(request, "channel", 0, history.n_channels - 1))


def number(request: web.Request, key: str, least: float = -1e10, most: float = 1e10) -> float:
    try:
        value = float(request.query.get(key, "0"))
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise web.HTTPBadRequest(text=f"{key} must be a number from {least:g} to {most:g}.")
    return value
