"""Watches one case's output: the channels' states, the share corrected, and the indices."""

from typing import NamedTuple

import numpy as np

from ...analysis.indices import IndexTracker, Reading
from ...correction.flags import Flag
from ...streams.case_clock import CaseClock
from ...streams.channels import distinct
from ...streams.cleaner import Block
from ...streams.plausibility import RateCheck, UnitCheck
from ..messages import INDEX_NAMES, ChannelIndices, ChannelState, Indices
from .events import of_finding
from .feed import Case, Feed

RECENT_S = 0.5
# The first that applies names a channel's state.
_STATES: tuple[tuple[Flag, ChannelState], ...] = (
    (Flag.UNUSABLE, "flat"),
    (Flag.FAULT | Flag.BYPASSED, "not corrected"),
    (Flag.STALE, "stale reference"),
    (Flag.CORRECTED, "correcting"),
    (Flag.WARM_UP, "warming up"),
    (Flag.SUSPECT, "suspect"),
)


class Seen(NamedTuple):
    eeg: Block
    """In microvolts, with timestamps in seconds."""
    times_s: np.ndarray
    """Its samples on the case's clock, as the readings are too."""
    readings: list[Reading]
    indices: list[Indices]
    all_raw: np.ndarray
    """Every channel, as it came."""


class Observer:
    def __init__(self, case: Case, feed: Feed) -> None:
        self.case, self.clock = case, CaseClock(case.raw.rate_hz)
        channels = case.raw.channels
        self._eeg = [index for index, channel in enumerate(channels) if channel.is_eeg]
        labels = distinct([channel.label for channel in channels])
        self.labels = [labels[index] for index in self._eeg]
        self._scales = np.array([channels[index].microvolts_per_count for index in self._eeg])
        self._rate = RateCheck(case.raw.rate_hz)
        self._unit = UnitCheck(case.raw.rate_hz, self.labels)
        self._feed = feed
        self._tracker = IndexTracker(case.raw.rate_hz, len(self._eeg))
        self._recent = np.full((1, len(self._eeg)), Flag.WARM_UP, np.uint16)
        self._last_uv = np.zeros(len(self._eeg))
        self._corrected = self._seen = 0
        self.indices: Indices | None = None

    @property
    def corrected_pct(self) -> float:
        return 100 * self._corrected / max(self._seen, 1)

    def see(self, block: Block) -> Seen:
        with np.errstate(over="ignore", invalid="ignore"):
            raw, corrected = (
                part[:, self._eeg] * self._scales for part in (block.raw, block.corrected)
            )
            times_s = self.clock.times_s(block.stamps)
            stamps_s = block.stamps / self.clock.stamps_per_second
            findings = self._rate.see(stamps_s, self.clock.confirmed_gaps), self._unit.see(raw)
        for finding in filter(None, findings):
            self._feed.tell(of_finding(finding))
        flags = block.flags[:, self._eeg]
        self._corrected += int(np.count_nonzero(flags & int(Flag.CORRECTED)))
        self._seen += flags.size
        recent = int(RECENT_S * self.case.raw.rate_hz)
        self._recent, self._last_uv = np.concatenate([self._recent, flags])[-recent:], raw[-1]
        readings = self._tracker.add(times_s, raw, corrected, flags)
        indices = [
            self._message(reading, float(block.stamps[np.searchsorted(times_s, reading.timestamp)]))
            for reading in readings
        ]
        self.indices = indices[-1] if indices else self.indices
        eeg = Block(stamps_s, raw, corrected, flags)
        return Seen(eeg, times_s, readings, indices, block.raw)

    def channel_states(self) -> list[ChannelState]:
        lately = np.bitwise_or.reduce(self._recent)
        # One stray NaN does not make a channel dead.
        dead = np.bitwise_and.reduce(self._recent[-4:]) & int(Flag.UNUSABLE)
        states: list[ChannelState] = []
        for bits, is_dead, value in zip(lately.tolist(), dead, self._last_uv, strict=True):
            bits = bits if is_dead else bits & ~int(Flag.UNUSABLE)
            state = next((name for flag, name in _STATES if bits & flag.value), None) or "clean"
            if is_dead:
                state = (
                    "railed" if bits & Flag.CLIPPED else "flat" if np.isfinite(value) else "no data"
                )
            states.append(state)
        return states

    def _message(self, reading: Reading, timestamp: float) -> Indices:
        columns = [_plain(getattr(reading, name)) for name in INDEX_NAMES]
        rows = zip(self.labels, *columns, strict=True)
        channels = [
            ChannelIndices(**dict(zip(("label", *INDEX_NAMES), row, strict=True))) for row in rows
        ]
        return Indices(timestamp=timestamp, channels=channels)


def _plain(values: np.ndarray) -> list[float | bool | None]:
    if values.dtype == bool:
        return values.tolist()
    return [None if value != value else value for value in values.round(1).tolist()]
