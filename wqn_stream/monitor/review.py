"""Shows a recording on the page, while a thread corrects it."""

import asyncio
import logging
import threading
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import asdict
from typing import BinaryIO

import numpy as np
from aiohttp import web

from ..analysis.indices import RELIABLE_ABOVE_PCT
from ..batch.indices import RecordingIndices
from ..batch.marks import event_in, marks_in
from ..batch.passes import live_pass, log_finding, published_pass
from ..recordings.recording import Annotation, Recording
from ..service.reporting.corrector_events import in_words
from ..service.reporting.journal import Entry, Journal
from ..settings.model import Settings
from ..streams.cleaner import Block
from ..streams.findings import Finding
from .archive import DiskShelf
from .frames import Thinner
from .history import History, channel_in, history_routes, number
from .pages import STALLED_PAGE_S, STATUS_EVERY_S, Pages
from .trends import Columns

log = logging.getLogger(__name__)

TREND_BYTES = 16e6
LISTED_ENTRIES, MOST_MARKS = 300, 200


class Review:
    """The traces that have been corrected wait in `scratch`."""

    def __init__(
        self, name: str, recording: Recording, settings: Settings, scratch: BinaryIO
    ) -> None:
        self._name, self._recording, self._settings = name, recording, settings
        self._eeg = [index for index, channel in enumerate(recording.channels) if channel.is_eeg]
        self._trends = Columns.within(TREND_BYTES, len(self._eeg), recording.duration_s)
        shelf = DiskShelf(scratch)
        self._history = History(recording.rate_hz, recording.channels, shelf, [self._trends])
        self._journal, self._notes = Journal(None), marks_in(recording)
        self._done_s, self._indexed_s, self._warnings = 0.0, 0.0, list[str]()
        for note in recording.annotations:
            self._take(note)

    def routes(self) -> list[web.RouteDef]:
        return [
            *history_routes(lambda: self._history, self._traces, lambda: self._notes),
            web.get("/live", Pages(self._send).connect),
            web.get("/moment", self._moment),
        ]

    def work(self, stop: threading.Event) -> None:
        """Returns at the recording's end, or soon after `stop` is set."""
        indices = RecordingIndices(self._recording, self._settings)
        try:
            for block in self._blocks():
                self._history.add_traces(self._shown(block), block.stamps)
                self._done_s = self._history.newest_s
                for reading in indices.add(block):
                    self._history.add_reading(reading, reading.timestamp)
                self._indexed_s = self._done_s
                if stop.is_set():
                    return
        except Exception as error:
            cause = isinstance(error, OSError) and error.strerror
            problem = (
                f"The review ends at {self._done_s:.0f} s: {cause or 'the rest is damaged'}. "
                "Check the file, and the room in the temporary folder (TMPDIR)."
            )
            self._warnings.append(problem)
            log.warning("%s", problem, exc_info=log.isEnabledFor(logging.DEBUG))
        else:
            self._done_s = self._indexed_s = self._recording.duration_s
            log.info("All of %s is ready.", self._name)

    def _warn(self, finding: Finding) -> None:
        log_finding(finding)
        self._warnings.append(str(finding))

    def _take(self, note: Annotation) -> None:
        """The service's own markers are its events."""
        if (event := event_in(note)) and event.type != "mark":
            before_s = (event.length_s or 0.0) if event.start is not None else 0.0
            at_s = min(max(note.onset_s - before_s, 0), self._recording.duration_s)
            self._journal.add(event, at_s)

    def _blocks(self) -> Iterator[Block]:
        recording = self._recording
        blocks = (
            published_pass(recording)
            if recording.published
            else live_pass(recording, self._settings, self._warn)
        )
        for block in blocks:
            for end_s, event in block.events:
                if notice := in_words(event, end_s - event.length_s, end_s, bypassed=False):
                    self._journal.add(notice.payload(), end_s - event.length_s)
            if len(block.stamps):
                yield block

    def _shown(self, block: Block) -> Block:
        raw, output, flags = (x[:, self._eeg] for x in (block.raw, block.corrected, block.flags))
        return self._history.side_channels.after(Block(block.stamps, raw, output, flags), block.raw)

    def _traces(self, from_s: float, to_s: float) -> Block:
        """What has not been corrected yet comes raw, with no output."""
        recording = self._recording
        if min(to_s, recording.duration_s) <= max(self._history.newest_s, self._done_s):
            return self._history.traces(from_s, to_s)
        rows = recording.index_at(from_s), recording.index_at(to_s)
        raw, times_s = recording.read(*rows), recording.times(*rows)
        flags = np.zeros(raw.shape, np.uint16)
        eeg = self._shown(Block(times_s, raw, np.full(raw.shape, np.nan), flags))
        return Thinner(recording.rate_hz, len(self._eeg)).thin(eeg, times_s)[0]

    async def _moment(self, request: web.Request) -> web.Response:
        from_s, to_s = number(request, "from"), number(request, "to")
        channel, at_s = (
            channel_in(request, self._history),
            min(to_s, self._recording.duration_s - 1),
        )
        indices = [self._indices_at(at_s, each) for each in range(len(self._eeg))]
        notes = [Entry(note.onset_s, "note", note.text[:300]) for note in self._notes]
        entries = sorted([*notes, *self._journal.entries.copy()], key=lambda entry: entry.at_s)
        first = max(bisect_left(entries, from_s, key=lambda e: e.at_s) - LISTED_ENTRIES // 2, 0)
        shown = [n for n in self._notes if n.onset_s <= to_s and n.onset_s + n.duration_s >= from_s]
        return web.json_response(
            {
                "indices": indices[channel],
                "all_indices": indices if at_s <= self._indexed_s else None,
                "notes": [
                    note._replace(text=note.text[:80])._asdict() for note in shown[:LISTED_ENTRIES]
                ],
                "events": [asdict(e) | {"time": None} for e in entries[first:][:LISTED_ENTRIES]],
            }
        )

    def _indices_at(self, time_s: float, channel: int) -> dict[str, float | None]:
        indices = self._trends.indices_at(time_s, channel)
        return indices | {"reliable": (indices["quality_pct"] or 0) > RELIABLE_ABOVE_PCT}

    async def _send(self, page: web.WebSocketResponse, _: web.Request) -> None:
        recording = self._recording
        marks = [note._asdict() for note in self._notes if not note.text.startswith("wqn ")]
        # An experiment's thousands of triggers would cover the trends.
        layout = self._history.layout | {"marks": marks if len(marks) <= MOST_MARKS else []}
        await page.send_json({"layout": layout})
        while True:
            review = {
                "name": self._name,
                "start_time": recording.start_time and f"{recording.start_time:%Y-%m-%d %H:%M:%S}",
                "duration_s": recording.duration_s,
                "done_s": self._done_s,
                "indexed_s": self._indexed_s,
                "is_published": bool(recording.published),
            }
            async with asyncio.timeout(STALLED_PAGE_S):
                await page.send_json({"review": review, "holding": self._warnings})
            await asyncio.sleep(STATUS_EVERY_S)
