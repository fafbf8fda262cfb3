"""Everything that the service can tell of. An event's `type` is its class's name in snake case."""

import re
from dataclasses import asdict, dataclass, field
from typing import ClassVar, Literal

from ...streams.findings import Finding
from ..messages import EventMessage


def _now() -> float:
    import pylsl  # Only here, since `review` words its events too, and needs no liblsl.

    return float(pylsl.local_clock())


@dataclass(frozen=True)
class Notice:
    level: ClassVar[Literal["info", "warning"]] = "info"
    is_limited: ClassVar[bool] = False
    """Whether it is left out, and counted, when it keeps coming."""

    message: str
    timestamp: float = field(default_factory=_now, kw_only=True)

    @classmethod
    def type(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    def payload(self) -> EventMessage:
        return EventMessage(type=self.type(), level=self.level, **asdict(self))


class Trouble(Notice):
    level = "warning"
    is_limited = True


# The correction


@dataclass(frozen=True)
class ArtifactStart(Notice):
    channels: list[str]
    start: float


@dataclass(frozen=True)
class ArtifactEnd(Notice):
    channels: list[str]
    start: float
    length_s: float
    kind: str
    origin: str
    removed_db: float


@dataclass(frozen=True)
class NewNormal(Notice):
    channels: list[str]
    start: float
    kind: str


@dataclass(frozen=True)
class RhythmCorrected(Trouble):
    is_limited = False  # Each names other seconds that may have lost brain activity.

    channels: list[str]
    start: float
    length_s: float


# Timestamps


@dataclass(frozen=True)
class Gap(Trouble):
    length_s: float


@dataclass(frozen=True)
class ClockJump(Trouble):
    length_s: float


# Commands


@dataclass(frozen=True)
class Mark(Notice):
    """Its message is a user's own text."""

    start: float | None


@dataclass(frozen=True)
class CommandDone(Notice):
    command: str
    id: str | None


@dataclass(frozen=True)
class CommandRefused(Trouble):
    is_limited = False  # Each is the answer that a sender waits for.

    id: str | None


# The source


class Waiting(Notice): ...


class Compiling(Notice): ...


class SourceConnected(Notice): ...


class Running(Notice): ...


class Stalled(Trouble): ...


class SourceLost(Trouble): ...


class SourceChanged(Trouble): ...


class SourceRefused(Trouble): ...


class SourceUnreachable(Trouble): ...


class SourceReopened(Trouble): ...


class NameTaken(Trouble): ...


# The case


class NewCase(Notice): ...


class Channels(Notice): ...


class UnknownChannels(Trouble): ...


class Unit(Trouble): ...


class Rate(Trouble): ...


class Timestamps(Trouble): ...


class Clock(Trouble): ...


class MarkOpen(Trouble): ...


def of_finding(finding: Finding) -> Trouble:
    kinds = {kind.type(): kind for kind in (UnknownChannels, Unit, Rate, Timestamps, Clock)}
    return kinds[finding.kind](str(finding))


# The service's own parts


class Fault(Trouble): ...


class ConsumerGone(Trouble): ...


class MonitorBehind(Trouble): ...


class PartFailed(Trouble): ...


class WarningsLeftOut(Trouble):
    is_limited = False


class BrokerConnected(Notice): ...


class BrokerLost(Trouble): ...


class BrokerDenied(Trouble): ...


class MarkersConnected(Notice): ...


class MarkersAbsent(Trouble): ...


class MarkersChanged(Trouble): ...


class Recording(Notice): ...


class RecorderFailed(Trouble): ...


class RecorderResumed(Notice): ...


class RecorderSlow(Trouble): ...
