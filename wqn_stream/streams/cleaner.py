"""The corrector, on all of a source's channels in their own units. Live and file use share it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..correction.corrector import Corrector, Output
from ..correction.events import Event
from ..correction.flags import Flag
from ..correction.settings import check_limits
from ..errors import UserError
from ..settings.model import Settings
from .breaks import EpochBit
from .channels import Channel, classify, distinct, find_channels


@dataclass(frozen=True, slots=True)
class Block:
    """Released samples of every channel, time by channel, as they came and as they leave."""

    stamps: np.ndarray
    raw: np.ndarray
    corrected: np.ndarray
    flags: np.ndarray
    events: Sequence[tuple[float, Event]] = ()
    """Each with the timestamp at which it happened."""

    def rows(self, chosen: slice | np.ndarray) -> "Block":
        return Block(
            self.stamps[chosen], self.raw[chosen], self.corrected[chosen], self.flags[chosen]
        )

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        parts = zip(*((b.stamps, b.raw, b.corrected, b.flags) for b in blocks), strict=True)
        stamps, raw, corrected, flags = (np.concatenate(part) for part in parts)
        return Block(stamps, raw, corrected, flags)


def choose_channels(
    rate_hz: float, channels: Sequence[Channel], settings: Settings
) -> list[Channel]:
    """Types the channels as the settings ask. Raises UserError if they cannot be corrected."""
    excluded = [*settings.source.exclude, *_switch_names(settings)]
    chosen = classify(channels, include=settings.source.include, exclude=excluded)
    try:
        check_limits(rate_hz, sum(channel.is_eeg for channel in chosen))
    except ValueError as error:
        hint = " Name them with --include." if "channels" in str(error) else ""
        raise UserError(f"{error}{hint}") from None
    return chosen


def _switch_names(settings: Settings) -> list[str]:
    return [settings.marks.channel] if settings.marks.channel else []


class Cleaner:
    """Corrects the EEG channels, and holds the others back by as much."""

    def __init__(self, rate_hz: float, channels: Sequence[Channel], settings: Settings) -> None:
        labels = distinct([channel.label for channel in channels])
        eeg = [index for index, channel in enumerate(channels) if channel.is_eeg]
        self.corrector = Corrector(
            rate_hz, [labels[index] for index in eeg], settings=settings.correction
        )
        self._switch = find_channels([c.label for c in channels], _switch_names(settings))
        self._threshold = settings.marks.threshold
        # A slice, where one will do, spares a copy per chunk.
        self._eeg = slice(eeg[0], eeg[-1] + 1) if eeg[-1] - eeg[0] < len(eeg) else np.array(eeg)
        scales = np.array([channels[index].microvolts_per_count for index in eeg])
        self._scales = None if (scales == 1).all() else scales
        self._width = len(channels)
        others = [c.label.lower() * (not c.is_eeg) for c in channels]
        self._status = others.index("status") if "status" in others else None
        self._epochs = EpochBit()
        self._held: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._released = 0
        self._last_stamp = 0.0
        self.marked_s = 0.0
        """How long the newest samples have been marked from outside without a break."""

    def process(
        self, samples: np.ndarray, stamps: np.ndarray, mask: np.ndarray | None = None
    ) -> Block:
        """Takes floating-point samples, which it keeps until they are released.

        `mask` has a value per sample or, where there is no foot switch, per sample and channel.
        """
        self._held.append((samples, stamps))
        if self._switch:
            pressed = abs(samples[:, self._switch[0]]) > self._threshold
            mask = pressed if mask is None else mask | pressed
        if mask is None or mask.ndim == 2:
            self.marked_s, mask = 0.0, None if mask is None else mask[:, self._eeg]
        else:
            run = len(mask) if mask.all() else int(mask[::-1].argmin())
            self.marked_s = self.marked_s * (run == len(mask)) + run / self.corrector.rate_hz
        eeg = samples[:, self._eeg]
        if self._scales is not None:
            with np.errstate(over="ignore"):
                eeg = eeg * self._scales
        joins = [] if self._status is None else self._epochs.rises_in(samples[:, self._status])
        if not joins:
            return self._release(self.corrector.process(eeg, mask))
        parts = []
        for start, stop in pairwise([0, *joins, len(eeg)]):
            marked = None if mask is None else mask[start:stop]
            parts += [self.corrector.process(eeg[start:stop], marked)]
            parts += [self.corrector.flush()] if stop < len(eeg) else []
        values, flags = np.vstack([p.samples for p in parts]), np.vstack([p.flags for p in parts])
        return self._release(Output(values, flags, tuple(e for p in parts for e in p.events)))

    def flush(self) -> Block:
        return self._release(self.corrector.flush())

    def abandon(self) -> Block:
        """After a failure, returns all that is held, uncorrected and flagged as such."""
        return self.pass_raw(*self._take(sum(len(stamps) for _, stamps in self._held)))

    def pass_raw(self, raw: np.ndarray, stamps: np.ndarray) -> Block:
        flags = np.zeros(raw.shape, np.uint16)
        flags[:, self._eeg] = Flag.FAULT
        return Block(stamps, raw, raw, flags)

    def _release(self, out: Output) -> Block:
        raw, stamps = self._take(len(out.samples))
        eeg = out.samples
        if self._scales is not None:
            # Scaling there and back could change the last bit of a sample that was passed.
            changed = (out.flags & int(Flag.CORRECTED) != 0) | np.isnan(eeg)
            eeg = np.where(changed, eeg / self._scales, raw[:, self._eeg])
        if eeg.shape == raw.shape:
            corrected, flags = eeg.astype(raw.dtype, copy=False), out.flags
        else:
            corrected, flags = raw.copy(), np.zeros(raw.shape, np.uint16)
            corrected[:, self._eeg], flags[:, self._eeg] = eeg, out.flags
        events = [(self._stamp_of(event, stamps), event) for event in out.events]
        if len(stamps):
            self._released, self._last_stamp = self._released + len(stamps), stamps[-1]
        return Block(stamps, raw, corrected, flags, events)

    def _stamp_of(self, event: Event, stamps: np.ndarray) -> float:
        row = event.start + round(event.length_s * self.corrector.rate_hz) - self._released
        # An event may tell of samples that left before these.
        earlier_s = min(row + (not len(stamps)), 0) / self.corrector.rate_hz
        near = stamps[min(max(row, 0), len(stamps) - 1)] if len(stamps) else self._last_stamp
        return float(near + earlier_s)

    def _take(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        parts = []
        while count:
            samples, stamps = self._held.popleft()
            if len(stamps) > count:
                self._held.appendleft((samples[count:], stamps[count:]))
            parts.append((samples[:count], stamps[:count]))
            count -= len(parts[-1][1])
        if not parts:
            return np.zeros((0, self._width), np.float32), np.zeros(0)
        all_samples, all_stamps = zip(*parts, strict=True)
        return np.concatenate(all_samples), np.concatenate(all_stamps)
