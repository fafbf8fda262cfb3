"""The one thread that reads the source, and sees each chunk to the outlets."""

import queue
import threading
import time
from dataclasses import replace

import pylsl

from ...analysis.indices import IndexTracker
from ...correction.corrector import Corrector
from ...correction.engine.startup import is_compiled
from ...errors import UserError
from ...lsl import follower
from ...lsl.discovery import choose_eeg, is_own_output, matching
from ...lsl.follower import Follower, Streams
from ...lsl.inlet import Inlet
from ...lsl.lineage import Identity
from ...lsl.scope import search_hint
from ...settings.model import Settings, SourceSettings
from ...streams.breaks import begins_case
from ...streams.channels import listed
from ...streams.layout import signal_name
from ...streams.wording import duration
from ..commands import done_in_words
from ..messages import Bypass, Command, MarkEvent, State
from ..reporting import events
from ..reporting.feed import Feed
from ..reporting.status import Snapshot
from .marks import Marks
from .name_clashes import NameClashes
from .outlets import Bed
from .pipeline import BYPASS_ENDS, Counts, Pipeline

WAKE_S = 0.2
"""A sample ends the wait at once. This only bounds how late a command or a stop is noticed."""
WAITING_COMMANDS = 1000
SNAPSHOT_EVERY_S = 0.05


class SignalPath:
    """Other threads read only `snapshot`, and write only to `commands` and `marks`."""

    def __init__(self, settings: Settings, feed: Feed, where: str) -> None:
        self.snapshot = Snapshot()
        self.commands: queue.Queue[Command] = queue.Queue(WAITING_COMMANDS)
        self.marks = Marks()
        self._settings, self._feed, self._where = settings, feed, where
        self._state: State = "waiting"
        self._detail, self._early_bypass = "", False
        self._counts, self._name_clashes = Counts(), NameClashes(feed)
        self._name = settings.output.name or settings.source.name
        self._tag = self._first_layout = ""
        self._follower: Follower | None = None
        self._pipeline: Pipeline | None = None
        self._last_sample_at = self._halted_at = self._snapshot_at = time.monotonic()

    def run(self, stop: threading.Event) -> None:
        """Returns once `stop` is set. Raises UserError if the first source cannot be used."""
        if self._follower is None:
            self._enter("waiting", events.Waiting(f"Waiting for {self._wanted_in_words()}."))
            self._follower = Follower(self, lambda name: signal_name(self._name or name))
            self._compile()
        source = self._follower
        try:
            while not stop.is_set():
                self._hear(source.step(WAKE_S if self.commands.empty() else 0.0))
                if self._name:
                    self._name_clashes.check(self._name, source.visible)
                if not self.commands.empty():
                    self._obey(self.commands.get())
                elif time.monotonic() > self._snapshot_at + SNAPSHOT_EVERY_S:
                    self._hand_over()
            left = source.unread
            while left > 0 and isinstance(news := source.step(0.0), follower.Samples):
                self._hear(news)
                left -= len(news.stamps)
        finally:
            self._flush()
            self._hand_over()

    def close(self) -> None:
        if self._follower:
            self._follower.reconnect()

    def matching(self, streams: Streams) -> Streams:
        return matching(streams, self._settings.source)

    def choose(self, streams: Streams) -> pylsl.StreamInfo:
        return choose_eeg(streams)

    def admit(self, inlet: Inlet, previous: Identity | None) -> None:
        source, pipeline = inlet.layout, self._pipeline
        if pipeline is None or previous is None:
            self._take_name(inlet)
        else:
            self._flush()
            is_other = not inlet.identity.is_kin(previous)
            is_alike = source.has_samples_like(pipeline.source)
            other = f"It now has the {inlet.identity}, and had the {previous}. " * is_other
            if is_alike:
                if is_other:
                    why = f'"{source.name}" may be another patient. {other}A new case begins.'
                    self._feed.tell(events.SourceChanged(why))
                    pipeline.change_source(source)
                return
            self._feed.tell(
                events.SourceChanged(
                    f'"{source.name}" is back with another layout: {len(source.channels)} channels '
                    f"at {source.rate_hz:g} Hz. {other}The outlets are replaced, "
                    f"so consumers must reconnect.{BYPASS_ENDS * pipeline.bypass}"
                )
            )
            time.sleep(WAKE_S)  # Lets that event leave by the old outlet.
        # A consumer recovers to any outlet of its source id, and would misread another layout.
        self._first_layout = self._first_layout or source.digest
        layout_tag = f":{source.digest}" * (source.digest != self._first_layout)
        bed = Bed(self._name or source.name, self._tag + layout_tag)
        self._pipeline = Pipeline(bed, source, self._settings, self._feed, self.marks, self._counts)
        self._pipeline.bypass = self._early_bypass and pipeline is None
        self._name_clashes.note_own(self._pipeline.outputs.signal_info)
        self._hand_over()

    def _take_name(self, inlet: Inlet) -> None:
        assert self._follower is not None
        name, visible = inlet.layout.name, self._follower.visible
        self._name = self._settings.output.name or name
        self._name_clashes.check(self._name, visible)
        twins = {
            (s.source_id(), s.hostname()) for s in matching(visible, SourceSettings(name=name))
        }
        wanted = self._settings.source
        if len(twins) > 1 and (wanted.id or wanted.host) and not self._settings.output.name:
            # No consumer of the other's bed may recover to this one, once that has stopped.
            self._tag = "".join(f":{part}" for part in (wanted.id, wanted.host) if part)
            self._feed.tell(
                events.NameTaken(
                    f'Several streams are named "{name}", so the outlets\' source ids end in '
                    f'"{self._tag}". Give each bed a name of its own with --name.'
                )
            )

    def _compile(self) -> None:
        """Readies the engine and the indices before there is a sample to wait for them."""
        if not is_compiled():
            news = "Compiling the engine. This takes about 20 s, at the first start only."
            self._feed.tell(events.Compiling(news))
        Corrector(250.0, ["EEG"])
        IndexTracker(250.0, 1)

    def _hear(self, news: follower.News | None) -> None:
        match news:
            case follower.Samples(values, stamps):
                assert self._pipeline is not None
                now = time.monotonic()
                silent_s, self._last_sample_at = now - self._last_sample_at, now
                if self._state != "running":
                    if begins_case(silent_s, self._settings):
                        self._pipeline.new_case(f"after {duration(silent_s)} without samples")
                    self._enter("running", events.Running("Samples are flowing."))
                self._pipeline.process(values, stamps)
            case follower.Connected(inlet):
                connected = f'Connected to "{inlet.layout.name}" on {inlet.identity.host}.'
                self._detail = ""
                self._enter("waiting", events.SourceConnected(connected))
                if not inlet.has_clock:
                    self._feed.tell(events.Clock(inlet.no_clock_in_words()))
            case follower.Silent():
                self._flush()
                self._enter("stalled", events.Stalled("The source is connected but sends nothing."))
            case follower.Reopened():
                reopened = "The connection to the source had died, and a new one is open."
                self._feed.tell(events.SourceReopened(reopened))
            case follower.Lost(unread):
                self._flush()
                went = f" {unread} samples went with it." if unread else ""
                lost = events.SourceLost(f"The source is lost.{went} Waiting for it.")
                self._enter("disconnected", lost)
            case follower.Refused(reason):
                if self._pipeline is None:
                    raise UserError(reason)  # At the start someone is there to read an error.
                self._enter(self._state, events.SourceRefused(reason))
            case follower.Unreachable(reason):
                self._enter(self._state, events.SourceUnreachable(reason))
            case None if self._follower and not self._pipeline and self._follower.is_settled:
                names = {s.name() for s in self._follower.visible if not is_own_output(s)}
                what = f"{self._wanted_in_words()} (found: {listed(sorted(names))})"
                waiting = f"Waiting for {what}.{search_hint(self._where)}"
                self._enter("waiting", events.Waiting(waiting))

    def _flush(self) -> None:
        if self._pipeline:
            self._pipeline.flush()

    def _obey(self, command: Command) -> None:
        if self._pipeline:
            self._pipeline.obey(command)
        elif isinstance(command, Bypass):
            self._early_bypass = command.on
        elif isinstance(command, MarkEvent):
            self._feed.tell(events.Mark(command.text, None))
        self._hand_over()
        self._feed.tell(events.CommandDone(done_in_words(command), command.command, command.id))

    def _enter(self, state: State, event: events.Notice) -> None:
        if (state, event.message) != (self._state, self._detail):
            self._halted_at = time.monotonic() if self._state == "running" else self._halted_at
            self._state, self._detail = state, event.message
            self._hand_over()
            self._feed.tell(event)

    def _hand_over(self) -> None:
        self._snapshot_at, pipeline = time.monotonic(), self._pipeline
        counts = replace(self._counts, transits_s=self._counts.transits_s.copy())
        bypass = pipeline.bypass if pipeline else self._early_bypass
        snapshot = Snapshot(self._state, self._detail, bypass, counts, self._halted_at)
        if pipeline:
            corrector = pipeline.cleaner.corrector
            snapshot = replace(
                snapshot,
                outputs=pipeline.outputs,
                marked_s=pipeline.cleaner.marked_s,
                hold_back_ms=corrector.delay_ms,
                reference_age_s=corrector.reference_age_s,
            )
        self.snapshot = snapshot

    def _wanted_in_words(self) -> str:
        wanted = self._settings.source
        words = f'a stream named "{wanted.name}"' if wanted.name else "an EEG stream"
        words += f' with source id "{wanted.id}"' if wanted.id else ""
        return words + (f" from {wanted.host}" if wanted.host else "") + f" {self._where}"
