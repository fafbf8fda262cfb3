"""The streaming corrector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .conditioning import intake
from .detection.groups import deal
from .engine import loop, release, startup
from .events import Event, EventLog
from .flags import UNUSABLE
from .kernels.ring import doubled_rings, ring_size
from .kernels.state import zeroed
from .normalization.wavelet_bank import make_bank
from .plan import make_plan
from .settings import CorrectorSettings, check_limits

BATCH_SAMPLES = 1 << 14
"""Long chunks go through the engine in batches, which bounds the room that its notes need."""


@dataclass(frozen=True, slots=True)
class Output:
    """Released samples, time by channel in microvolts, and their `Flag` bits in the same shape."""

    samples: np.ndarray
    flags: np.ndarray
    events: tuple[Event, ...] = ()


class Corrector:
    """Finds and corrects artifacts in one stream of EEG, a fixed delay behind its input.

    Labels such as "Fp1" tell it where eye artifacts are likely. Raises ValueError for a rate
    outside 60-5000 Hz, or for no or more than 256 channels.
    """

    def __init__(
        self, rate_hz: float, labels: Sequence[str], *, settings: CorrectorSettings | None = None
    ) -> None:
        self.labels = checked_labels(labels)
        check_limits(rate_hz, len(labels))
        self.rate_hz = float(rate_hz)
        self.settings = CorrectorSettings.model_validate(settings or {})

        count = len(self.labels)
        plan = make_plan(self.rate_hz, self.settings)
        self._delay, lead, self._hop, stride = plan[["delay", "lead", "hop", "stride"]][0].tolist()
        bank, taps = make_bank(self.rate_hz, self.settings.wavelet, lead, stride)
        model = self.settings.loaded_model()
        plan["thresholds"] = model.thresholds
        members, self._features = deal(self.labels)
        groups = zeroed(loop.Group, len(members))
        groups["size"] = [len(columns) for columns in members]
        groups["first"] = np.cumsum(groups["size"]) - groups["size"]
        for group, columns in zip(groups, members, strict=True):
            group["columns"][: len(columns)] = columns
        # The engine keeps its channels group by group.
        self._rows = np.argsort(np.concatenate(members))
        held = ring_size(self._delay + 1)
        self._batch = BATCH_SAMPLES // count
        self._intakes, self._outlets = zeroed(intake.Intake, count), zeroed(release.Outlet, count)
        self._raw, self._marks = np.zeros((count, held)), np.zeros((count, held), np.uint16)
        self._signal = doubled_rings(count, int(np.diff(bank["starts"][0]).max()) + lead + stride)
        self._notes = zeroed(loop.Note, loop.NOTES_PER_SAMPLE * BATCH_SAMPLES)
        rings = (self._raw, self._signal, np.zeros((count, held), np.float32), self._marks)
        records = (groups, self._features, self._intakes, self._outlets)
        self._state = (plan, model.layers, bank, taps, *records, *rings, self._notes)
        self._no_mask = np.zeros((0, count), bool)
        self._log = EventLog(self.rate_hz, self.labels)
        self._dtype: type | None = None
        self._now = self._offset = self._held = self._released = 0
        self._begin_segment()
        # Compiles the engine, or loads it from the cache, before any sample is waiting.
        empty = np.zeros((0, count))
        startup.advance(*self._state, 0, empty, self._no_mask, empty.astype(np.uint16))

    @property
    def delay_ms(self) -> float:
        """The signal that is held back: the setting, rounded down to whole samples."""
        return 1000 * self._delay / self.rate_hz

    @property
    def reference_age_s(self) -> np.ndarray:
        """Per channel, the time since clean signal last entered the reference."""
        return self._outlets["age"][self._rows] / self.rate_hz

    def process(self, chunk: ArrayLike, mask: ArrayLike | None = None) -> Output:
        """Takes samples, time by channel in microvolts, and returns those that are due.

        `mask` marks artifacts from outside: one value per sample, or per sample and channel.
        The output is float32 if all input has been, and otherwise float64. Raises ValueError,
        and changes nothing, if a shape is wrong.
        """
        chunk = checked_chunk(chunk, len(self.labels))
        marked = self._no_mask if mask is None else checked_mask(mask, chunk.shape)
        if len(chunk) and self._dtype is not np.float64:
            self._dtype = np.float32 if chunk.dtype == np.float32 else np.float64
        samples = np.array(chunk, np.float64, order="C")
        early = min(self._delay - self._held, len(chunk))
        self._held += early
        self._released += len(chunk) - early
        flags, events = self._advance(samples, marked)
        return self._output(samples[early:], flags[early:], events)

    def flush(self) -> Output:
        """Returns what is still held back. Later input is taken as coming after a gap."""
        if self._now == self._segment_start:
            return self.process([])
        # The mirror image stands in for the future. Missing samples then close every span.
        newest_first = (self._now - 1 - np.arange(self._held)) % self._raw.shape[1]
        held = self._raw[self._rows][:, newest_first].T
        missing = int(intake.GAP_S * self.rate_hz) + 2
        samples = np.full((self._held + self._delay + missing, len(self.labels)), np.nan)
        samples[: self._held] = held
        due = slice(self._delay - self._held, self._delay)
        self._released += self._held
        flags, events = self._advance(samples, self._no_mask)
        self._begin_segment()
        return self._output(samples[due], flags[due], events)

    def _begin_segment(self) -> None:
        self._now += -self._now % self._hop
        self._segment_start, self._offset = self._now, self._now - self._released
        self._held = 0
        self._raw[:] = np.nan
        self._signal[:] = 0
        self._marks[:] = UNUSABLE
        self._intakes["started"] = False
        self._outlets["knots"]["index"] = np.iinfo(int).min

    def _advance(self, samples: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, list[Event]]:
        flags = np.empty(samples.shape, np.uint16)
        events: list[Event] = []
        for start in range(0, len(samples), self._batch):
            rows = slice(start, start + self._batch)
            given = self._now + start, samples[rows], mask[rows], flags[rows]
            count = startup.advance(*self._state, *given)
            if count:
                events += self._log.read(self._notes[:count], self._offset, self._released)
        self._now += len(samples)
        return flags, events

    def _output(self, samples: np.ndarray, flags: np.ndarray, events: list[Event]) -> Output:
        return Output(samples.astype(self._dtype, copy=False), flags, tuple(events))


def checked_labels(labels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(labels, str):
        raise ValueError(f"labels is one string. Give one per channel, as in [{labels!r}].")
    return tuple(str(label) for label in labels)


def checked_chunk(chunk: ArrayLike, count: int) -> np.ndarray:
    array = np.asarray(chunk)
    if array.shape == (0,):
        return array.reshape(0, count)
    if array.ndim != 2 or array.shape[1] != count:
        raise ValueError(
            f"The chunk has shape {array.shape}, and must be time by channel: (n, {count})."
        )
    if array.dtype.kind not in "fiu":
        raise ValueError(f"The chunk holds {array.dtype}, and must hold real numbers.")
    return array


def checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = np.asarray(mask, bool)
    if array.shape not in (shape, shape[:1], (shape[0], 1)):
        raise ValueError(f"The mask has shape {array.shape}, and must have {shape[:1]} or {shape}.")
    return np.array(np.broadcast_to(array if array.ndim == 2 else array[:, None], shape), order="C")
