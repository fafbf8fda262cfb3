"""The state of the engine whose detector is a set of rules."""

import numpy as np

from ..detection import fields
from ..detection.montage import read_montage
from ..detection.spans import FREE, SLOTS
from ..events import EventLog
from ..flags import UNUSABLE
from ..kernels.ring import doubled_rings, ring_size
from ..normalization.normalizer import NORMALIZER
from ..normalization.wavelet_bank import make_bank
from ..plan import make_plan
from ..settings import CorrectorSettings
from . import handover, hindsight, intake, loop, release


class RulesEngine:
    """It takes up to `batch` values at a time. A segment begins at a multiple of its `period`."""

    def __init__(
        self, rate_hz: float, labels: tuple[str, ...], settings: CorrectorSettings, batch: int
    ) -> None:
        count = len(labels)
        plan = make_plan(rate_hz, count, settings)
        self.delay, lead, self.period = (int(plan[name][0]) for name in ("delay", "lead", "tick"))
        bank, taps = make_bank(rate_hz, settings.wavelet, lead, self.period)
        longest = max(int(np.diff(bank["starts"][0]).max()), int(rate_hz))
        held = ring_size(self.delay + 1)
        self._head = np.zeros(1, loop.HEAD)
        self._channels = np.zeros(count, intake.CHANNEL)
        self._outlets = np.zeros(count, release.OUTLET)
        parts = np.zeros(count + SLOTS, handover.PART), np.zeros(count + SLOTS, NORMALIZER)
        self._runs = np.zeros(count, hindsight.RUN)
        self._raw = np.zeros((count, held))
        self._signal = doubled_rings(count, longest + lead + self.period)
        self._marks = np.zeros((count, held), np.uint16)
        self._notes = np.zeros(loop.NOTES_PER_SAMPLE * batch, loop.NOTE)
        records = (self._head, self._channels, self._outlets, *parts, self._runs)
        rings = (self._raw, self._signal, self._marks)
        self._state = (plan, bank, taps, *records, *rings, self._notes)
        montage = read_montage(labels)
        fields.fill(self._head["fields"], montage)
        self._head["spans"]["field"] = self._head["removal"]["components"]["field"] = FREE
        self.log = EventLog(rate_hz, labels, montage)

    def advance(
        self, first: int, samples: np.ndarray, mask: np.ndarray, flags: np.ndarray
    ) -> np.ndarray:
        """Replaces `samples` by the output that they release. Returns the notes for the `log`."""
        return self._notes[: loop.advance(*self._state, first, samples, mask, flags)]

    def begin_segment(self) -> None:
        self._raw[:] = np.nan
        self._signal[:] = 0
        self._marks[:] = UNUSABLE
        self._channels["started"] = False
        self._outlets["knots"]["index"] = np.iinfo(int).min

    def raw_at(self, indices: np.ndarray) -> np.ndarray:
        """Samples that are still held, time by channel."""
        return self._raw[:, indices % self._raw.shape[1]].T

    def reference_ages(self) -> np.ndarray:
        return self._head["reference"]["age"][0, : len(self._channels)]
