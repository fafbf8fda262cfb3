"""What the service says and is told, as JSON. `docs/mqtt.md` describes each."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, TypeAdapter

State = Literal["waiting", "warming_up", "running", "stalled", "disconnected", "offline"]
ChannelState = Literal[
    "warming up",
    "clean",
    "suspect",
    "correcting",
    "stale reference",
    "flat",
    "railed",
    "no data",
    "not corrected",
]


class Message(BaseModel):
    version: Literal[1] = 1
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))


class EventMessage(Message):
    type: str
    message: str
    level: Literal["info", "warning"] = "info"
    timestamp: float
    """On the LSL clock, as the samples are."""
    channels: list[str] | None = None
    start: float | None = None
    length_s: float | None = None
    kind: str | None = None
    removed_db: float | None = None
    origin: str | None = None
    command: str | None = None
    id: str | None = None

    def compact_json(self) -> str:
        return self.model_dump_json(exclude_none=True)


class ChannelStatus(BaseModel):
    label: str
    state: ChannelState
    quality_pct: float | None
    reference_age_s: float


class Delay(BaseModel):
    hold_back_ms: float = 0.0
    transit_ms: float = 0.0
    transit_p99_ms: float = 0.0


class Losses(BaseModel):
    gaps: int = 0
    missing_samples: int = 0
    recorder_samples: int = 0
    monitor_samples: int = 0
    mqtt_events: int = 0


class PartStatus(BaseModel):
    name: str
    state: Literal["working", "failing", "restarting"]
    restarts: int


class Status(Message):
    name: str | None = None
    state: State
    detail: str = ""
    source: str | None = None
    rate_hz: float | None = None
    bypass: bool = False
    case: int = 0
    samples_in: int = 0
    samples_out: int = 0
    corrected_pct: float = 0.0
    artifacts: int = 0
    faults: int = 0
    reference_age_s: float | None = None
    channels: list[ChannelStatus] = []
    delay: Delay = Delay()
    losses: Losses = Losses()
    parts: list[PartStatus] = []


class ChannelIndices(BaseModel):
    label: str
    spectral_edge_hz: float | None
    median_frequency_hz: float | None
    suppression_pct: float | None
    quality_pct: float | None
    muscle_uv: float | None
    reliable: bool
    maybe_no_signal: bool
    doubt_pct: float | None = None


INDEX_NAMES = tuple(name for name in ChannelIndices.model_fields if name != "label")


class Indices(Message):
    timestamp: float
    channels: list[ChannelIndices]


_ONE_LINE = AfterValidator(lambda text: re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text))


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    version: Literal[1] = 1
    id: str | None = Field(None, max_length=64)
    """Comes back in the answer."""


class Bypass(_Command):
    command: Literal["bypass"]
    on: bool


class Reset(_Command):
    command: Literal["reset_reference", "new_case"]


class MarkArtifact(_Command):
    command: Literal["mark_artifact"]
    length_s: float = Field(1.0, gt=0, le=600)


class MarkEvent(_Command):
    command: Literal["mark_event"]
    text: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), _ONE_LINE
    ]


Command = Bypass | Reset | MarkArtifact | MarkEvent
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="command")])
