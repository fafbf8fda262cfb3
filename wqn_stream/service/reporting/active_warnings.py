"""Knows which warnings still hold."""

from ..messages import EventMessage, Status
from . import events

_CONCERNS = {
    kind.type(): concern
    for concern, kinds in {
        "source": (
            events.Stalled,
            events.SourceLost,
            events.SourceRefused,
            events.SourceUnreachable,
        ),
        "mqtt": (events.BrokerLost, events.BrokerDenied),
        "markers": (events.MarkersAbsent,),
        "recorder": (events.RecorderFailed, events.RecorderSlow),
        "restart": (events.PartFailed,),
        "mark": (events.MarkOpen,),
        "consumer": (events.ConsumerGone,),
    }.items()
    for kind in kinds
}
_OF_THE_SOURCE = {
    kind.type()
    for kind in (events.Unit, events.Rate, events.Timestamps, events.Clock, events.UnknownChannels)
}
"""These hold for as long as the source is the same."""


class ActiveWarnings:
    def __init__(self) -> None:
        self._latest: dict[str, EventMessage] = {}

    def add(self, event: EventMessage) -> None:
        if event.type == events.SourceChanged.type():
            self._latest = {k: v for k, v in self._latest.items() if k not in _OF_THE_SOURCE}
        elif event.type in _CONCERNS or event.type in {*_OF_THE_SOURCE, events.NameTaken.type()}:
            self._latest[_CONCERNS.get(event.type, event.type)] = event

    def holding(self, status: Status, is_marked: bool, has_consumers: bool) -> list[str]:
        is_over = {part.name: part.state == "working" for part in status.parts} | {
            "source": status.state in ("running", "warming_up"),
            "restart": all(part.state != "restarting" for part in status.parts),
            "mark": not is_marked,
            "consumer": has_consumers,
        }
        return [event.message for key, event in self._latest.items() if not is_over.get(key)]
