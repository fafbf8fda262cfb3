"""What the signal thread hands over, and the status that is made of it."""

import time
from dataclasses import dataclass, field

import numpy as np

from ...analysis.indices import QUALITY_S
from ..messages import ChannelState, ChannelStatus, Delay, Losses, State, Status
from ..signal_path.outlets import Outputs
from ..signal_path.pipeline import Counts
from .observer import Observer


@dataclass(frozen=True)
class Snapshot:
    """The signal path at one moment. Nothing in it changes afterwards."""

    state: State = "waiting"
    detail: str = ""
    bypass: bool = False
    counts: Counts = field(default_factory=Counts)
    halted_at: float = 0.0
    """When the state last ceased to be "running", on the monotonic clock."""
    outputs: Outputs | None = None
    hold_back_ms: float = 0.0
    marked_s: float = 0.0
    reference_age_s: np.ndarray = field(default_factory=lambda: np.zeros(0))


def status_of(snapshot: Snapshot, observer: Observer | None) -> Status:
    """All but what the other parts know."""
    counts = snapshot.counts
    status = Status(
        state=snapshot.state,
        detail=snapshot.detail,
        bypass=snapshot.bypass,
        samples_in=counts.samples_in,
        samples_out=counts.samples_out,
        faults=counts.faults,
        losses=Losses(gaps=counts.gaps, missing_samples=counts.missing_samples),
    )
    if observer is None or snapshot.outputs is None:
        return status
    case = observer.case
    status.name, status.case = case.name, case.number
    status.source, status.rate_hz = case.raw.name, case.raw.rate_hz
    status.corrected_pct = round(observer.corrected_pct, 2)
    median_ms, worst_ms = 1000 * np.percentile(counts.transits_s or [0], [50, 99])
    status.delay = Delay(
        hold_back_ms=round(snapshot.hold_back_ms, 1),
        transit_ms=round(median_ms, 3),
        transit_p99_ms=round(worst_ms, 3),
    )
    status.channels = _channels(snapshot, observer)
    status.reference_age_s = max(channel.reference_age_s for channel in status.channels)
    alive = {channel.state for channel in status.channels} - {"flat", "railed", "no data"}
    if status.state == "running" and alive == {"warming up"}:
        status.state = "warming_up"
    return status


def _channels(snapshot: Snapshot, observer: Observer) -> list[ChannelStatus]:
    count, is_running = len(observer.labels), snapshot.state == "running"
    absent_s = 0.0 if is_running else time.monotonic() - snapshot.halted_at
    ages_s = snapshot.reference_age_s + absent_s
    states: list[ChannelState] = observer.channel_states() if is_running else ["no data"] * count
    qualities: list[float | None] = [None] * count
    if observer.indices:
        present = max(1 - absent_s / QUALITY_S, 0.0)
        found = (channel.quality_pct for channel in observer.indices.channels)
        qualities = [quality and round(present * quality, 1) for quality in found]
    rows = zip(observer.labels, states, qualities, ages_s.round(1).tolist(), strict=False)
    return [
        ChannelStatus(label=label, state=state, quality_pct=quality, reference_age_s=age_s)
        for label, state, quality, age_s in rows
    ]
