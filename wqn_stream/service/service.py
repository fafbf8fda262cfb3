"""Starts the signal path, and runs everything that reports on it."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from threading import Event
from typing import Protocol

from ..settings.model import Settings
from ..streams.cleaner import Block
from .commands import submit
from .messages import EventMessage, Status
from .mqtt.link import MqttLink, client_id_of
from .recording.recorder import Recorder
from .reporting.active_warnings import ActiveWarnings
from .reporting.events import ConsumerGone, MonitorBehind, SourceChanged
from .reporting.feed import Case, Feed
from .reporting.journal import MARK, Entry, Journal
from .reporting.observer import Observer, Seen
from .reporting.status import status_of
from .signal_path.marker_stream import MarkerStream
from .signal_path.pipeline import LONG_MARK_S
from .signal_path.thread import SignalPath
from .supervisor import Part, in_thread

log = logging.getLogger(__name__)

REPORT_EVERY_S = 0.1
LINGER_S = 0.5
"""Closing an outlet discards what its consumers have not read yet."""
GOODBYE_S = 3.0
KEPT_ENTRIES = 100


class Viewer(Protocol):
    """Is shown the EEG in microvolts. It is called in the event loop, and must not wait."""

    def begin(self, case: Case, labels: list[str]) -> None: ...
    def show(self, seen: Seen) -> None: ...


class Service:
    """One bed. `where` says where LSL looks for streams. Raises UserError for what cannot start."""

    def __init__(self, settings: Settings, where: str) -> None:
        self.settings = settings
        self.viewers: list[Viewer] = []
        self.journal = Journal(KEPT_ENTRIES, _log)
        self._warnings = ActiveWarnings()
        self._last_event: EventMessage | None = None
        self.observer: Observer | None = None
        self.feed = Feed()
        self._tap = self.feed.tap()
        self._path = SignalPath(settings, self.feed, where)
        self.artifacts: Counter[str] = Counter()
        self._dropped = 0
        self._had_consumers = False
        self._parts: dict[str, Part] = {}
        self._add_part("signal", in_thread(self._path.run), lambda: True)
        self._recorder = self._mqtt = None
        if folder := settings.record.folder:
            recorder = self._recorder = Recorder(folder, settings.provenance(), self.feed)
            self._add_part("recorder", in_thread(recorder.run), lambda: recorder.is_working)
        if settings.marks.stream:
            markers = MarkerStream(settings.marks, self._path.marks, self.feed)
            self._add_part("markers", in_thread(markers.run), lambda: markers.is_working)
        if settings.mqtt.url:
            own = settings.mqtt.model_copy(update={"client_id": client_id_of(settings)})
            mqtt = self._mqtt = MqttLink(own, self.feed, self.status, self._path.commands)
            self._add_part("mqtt", lambda _: mqtt.run(), lambda: mqtt.is_working)

    def stop(self) -> None:
        """Safe from any thread. `run` flushes what is held back, and returns."""
        self._parts["signal"].stop.set()

    def close(self) -> None:
        """Hangs up on the source, once `run` has returned. liblsl complains if it goes first."""
        self._path.close()

    async def run(self) -> None:
        path, *_ = [part.start() for part in self._parts.values()]
        try:
            while not path.done():
                await asyncio.wait([path], timeout=REPORT_EVERY_S)
                self._report()
            await path
        finally:
            await self._finish()

    def status(self) -> Status:
        status = status_of(self._path.snapshot, self.observer)
        status.name = status.name or self.settings.output.name or self.settings.source.name
        status.artifacts = self.artifacts.total()
        status.parts = [part.status for part in self._parts.values()]
        status.losses.monitor_samples = self._tap.dropped_samples
        status.losses.recorder_samples = self._recorder.lost_samples if self._recorder else 0
        status.losses.mqtt_events = self._mqtt.dropped_events if self._mqtt else 0
        return status

    def holding_warnings(self, status: Status) -> list[str]:
        is_marked = self._path.snapshot.marked_s >= LONG_MARK_S
        return self._warnings.holding(status, is_marked, self._had_consumers)

    def command(self, payload: bytes) -> str:
        """Takes a command as MQTT would. Returns the refusal, if there is one."""
        return submit(payload, self._path.commands, self.feed)

    def _add_part(
        self, name: str, run: Callable[[Event], Awaitable[None]], is_working: Callable[[], bool]
    ) -> None:
        self._parts[name] = Part(name, run, is_working, self.feed)

    async def _finish(self) -> None:
        """The broker comes last, so that it hears of all the others' ends."""
        for part in self._parts.values():
            if part is not self._parts.get("mqtt"):
                part.stop.set()
        await self._parts["signal"].finish(GOODBYE_S)
        if self._recorder and not await self._parts["recorder"].finish(GOODBYE_S):
            self._recorder.give_up()
        self.feed.sum_up_repeats(ending=True)
        self._report()
        self.journal.end_run()
        if self._mqtt:
            self._mqtt.close()
            await self._parts["mqtt"].finish(GOODBYE_S if self._mqtt.connected else 0)
        if self._path.snapshot.outputs:
            await asyncio.sleep(LINGER_S)
        if markers := self._parts.get("markers"):
            await markers.finish(GOODBYE_S)

    def _report(self) -> None:
        self.feed.sum_up_repeats()
        for item in self._tap.drain():
            try:
                if isinstance(item, Case):
                    self._begin(item)
                elif isinstance(item, Block):
                    self._observe(item)
                else:
                    self._tell(item)
            except Exception as error:  # No fault in reporting may stop the signal.
                log.error("Reporting failed: %r", error, exc_info=log.isEnabledFor(logging.DEBUG))
        if self._recorder:
            self._recorder.check()
        if self._tap.dropped_samples > self._dropped:
            self._dropped = self._tap.dropped_samples
            missed = f"The indices and the page missed {self._dropped} samples."
            self.feed.tell(MonitorBehind(missed))
        if outputs := self._path.snapshot.outputs:
            had, self._had_consumers = self._had_consumers, outputs.has_consumers
            if had and not self._had_consumers:
                self.feed.tell(ConsumerGone("No consumer reads the corrected stream any more."))

    def _begin(self, case: Case) -> None:
        if self.observer is not None:
            self.journal.clear()
            # Why the case began is the one thing of the last that belongs to this one too.
            if (why := self._last_event) and why.type == SourceChanged.type():
                self.journal.entries.append(Entry(0.0, why.level, why.message, why.time))
        self.observer = Observer(case, self.feed)
        for viewer in self.viewers:
            viewer.begin(case, self.observer.labels)

    def _observe(self, block: Block) -> None:
        assert self.observer is not None
        outputs = self._path.snapshot.outputs
        assert outputs is not None
        seen = self.observer.see(block)
        self.journal.end_run(self.observer.clock.newest_s)
        for indices in seen.indices:
            outputs.push_indices(indices)
            if self._mqtt:
                self._mqtt.offer_indices(indices)
        for viewer in self.viewers:
            viewer.show(seen)

    def _tell(self, event: EventMessage) -> None:
        if outputs := self._path.snapshot.outputs:
            outputs.push_event(event)
        if self._mqtt:
            self._mqtt.offer_event(event)
        if event.type == "artifact_end":
            self.artifacts[event.kind or ""] += 1
        clock, at_s = self.observer and self.observer.clock, 0.0
        if clock:
            at_s = clock.newest_s if event.start is None else clock.time_s(event.start)
        self._last_event = event
        self._warnings.add(event)
        self.journal.add(event, at_s)


def _log(entry: Entry) -> None:
    text = "Marked: %s" if entry.level == MARK else "%s"
    log.log(logging.WARNING if entry.level == "warning" else logging.INFO, text, entry.message)
