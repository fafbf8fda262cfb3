"""Turns an LSL marker stream into marks."""

import re
import threading

import pylsl

from ...lsl import follower
from ...lsl.discovery import the_only
from ...lsl.follower import Follower, Streams
from ...lsl.inlet import Inlet
from ...lsl.lineage import Identity
from ...settings.model import MarkSettings
from ..reporting.events import Clock, MarkersAbsent, MarkersChanged, MarkersConnected
from ..reporting.feed import Feed
from .marks import Marks

HUNG_S = 4.0
"""Markers are rare, so only a host that no longer answers searches counts as gone."""
_ON = ("1", "on", "start", "true", "begin", "down")
_OFF = ("0", "off", "stop", "false", "end", "up")


class MarkerStream:
    def __init__(self, settings: MarkSettings, marks: Marks, feed: Feed) -> None:
        self._settings, self._marks, self._feed = settings, marks, feed
        self._follower: Follower | None = None
        self._absence: str | None = None

    @property
    def is_working(self) -> bool:
        return self._absence == ""

    def run(self, stop: threading.Event) -> None:
        """Reads the stream until `stop` is set, through its comings and goings."""
        source = self._follower = self._follower or Follower(self)
        self._miss()
        try:
            while not stop.is_set():
                source.is_due = self._marks.is_on
                self._hear(source.step(0.2), source)
        finally:
            self._marks.switch(False)
            source.reconnect()

    def matching(self, streams: Streams) -> Streams:
        return [stream for stream in streams if stream.name() == self._settings.stream]

    def choose(self, streams: Streams) -> pylsl.StreamInfo:
        return the_only(streams, "Give each bed's marker stream a name of its own.")

    def admit(self, inlet: Inlet, previous: Identity | None) -> None:
        if previous and not inlet.identity.is_kin(previous):
            now_from = f"now come from {inlet.identity}, and no longer from {previous}"
            self._feed.tell(MarkersChanged(f'The markers "{self._settings.stream}" {now_from}.'))

    def _hear(self, news: follower.News | None, source: Follower) -> None:
        match news:
            case follower.Samples(values, stamps):
                if not self.is_working:
                    self._greet()
                for value, stamp in zip(values[:, 0], stamps, strict=True):
                    self._apply(value, float(stamp))
            case follower.Connected(inlet):
                self._greet()
                if not inlet.has_clock:
                    self._feed.tell(Clock(inlet.no_clock_in_words()))
            case follower.Reopened():
                self._greet()
            case follower.Lost():
                self._miss()
            case follower.Refused(reason) | follower.Unreachable(reason) if not self.is_working:
                self._miss(reason)
        if self.is_working and source.unanswered_s > HUNG_S:
            self._miss("Its host no longer answers.")
        elif not self.is_working and source.is_connected and source.unanswered_s < 1:
            self._greet()

    def _greet(self) -> None:
        self._absence = ""
        self._marks.switch(False)  # Its "off" may have been missed.
        self._feed.tell(MarkersConnected(f'Taking marks from "{self._settings.stream}".'))

    def _miss(self, reason: str = "") -> None:
        self._marks.switch(False)  # A switch that was left on must not mark the rest of the case.
        absence = f'Waiting for the marker stream "{self._settings.stream}". {reason}'.strip()
        if absence != self._absence:
            self._absence = absence
            self._feed.tell(MarkersAbsent(absence))

    def _apply(self, value: bytes | float, stamp: float) -> None:
        if not isinstance(value, bytes):
            self._marks.switch(abs(float(value)) > self._settings.threshold, stamp)
            return
        last_word = re.split(r"[\W_]+", value.decode(errors="replace").strip().lower())[-1]
        if last_word in _ON + _OFF:
            self._marks.switch(last_word in _ON, stamp)
        else:
            self._marks.add(stamp, self._settings.length_s)
