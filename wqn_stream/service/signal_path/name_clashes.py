"""Keeps two beds from publishing under one name, which would let their consumers mix them up."""

import time

import pylsl

from ...errors import UserError
from ...lsl.discovery import SETTLE_S, is_own_output, resolver_for
from ...lsl.follower import Streams
from ...streams.layout import signal_name
from ..reporting.events import NameTaken
from ..reporting.feed import Feed

YOUNG_S = 6.0
"""Two services that began to publish at once have seen each other within this."""


class NameClashes:
    """The bed that came later gives way: it raises UserError."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._first: pylsl.StreamInfo | None = None
        self._known: set[str] = set()
        self._checked: tuple[str, Streams] = ("", [])

    def note_own(self, outlet: pylsl.StreamInfo) -> None:
        self._first = self._first or outlet
        self._known.add(outlet.uid())

    def check(self, name: str, visible: Streams) -> None:
        if name == self._checked[0] and visible is self._checked[1]:
            return
        self._checked = name, visible
        for other in _outlets_named(name, visible):
            if other.uid() in self._known:
                continue
            self._known.add(other.uid())
            taken = (
                f'Another wqn-stream, on {other.hostname()}, publishes "{other.name()}". '
                "Give each bed a name of its own with --name."
            )
            if self._first is None:
                if _is_still_there(name):  # It may have been this bed's own, on its way out.
                    raise UserError(taken)
            elif self._may_be_later_than(other):
                raise UserError(taken)
            else:
                self._feed.tell(NameTaken(taken))

    def _may_be_later_than(self, other: pylsl.StreamInfo) -> bool:
        assert self._first is not None
        began = self._first.created_at()
        is_earlier = other.hostname() == self._first.hostname() and began < other.created_at()
        return not is_earlier and pylsl.local_clock() - began < YOUNG_S


def _outlets_named(name: str, streams: Streams) -> Streams:
    return [s for s in streams if s.name() == signal_name(name) and is_own_output(s)]


def _is_still_there(name: str) -> bool:
    time.sleep(SETTLE_S)
    resolver = resolver_for(signal_name(name))
    time.sleep(SETTLE_S)
    return bool(_outlets_named(name, resolver.results()))
