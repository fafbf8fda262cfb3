"""The state of the engine whose detector is the network."""

import numpy as np

from ...flags import UNUSABLE
from ...settings import CorrectorSettings
from ..conditioning import intake
from ..detection.groups import deal
from ..detection.model import Model
from ..events import EventLog
from ..kernels.ring import doubled_rings, ring_size
from ..kernels.state import zeroed
from ..normalization.wavelet_bank import make_bank
from ..plan import make_plan
from . import loop, release, startup


class LearnedEngine:
    """The corrector uses it as it does a RulesEngine."""

    def __init__(
        self,
        rate_hz: float,
        labels: tuple[str, ...],
        settings: CorrectorSettings,
        model: Model,
        batch: int,
    ) -> None:
        count = len(labels)
        plan = make_plan(rate_hz, count, settings)
        self.delay, lead, self.period, stride = plan[["delay", "lead", "hop", "stride"]][0].tolist()
        bank, taps = make_bank(rate_hz, settings.wavelet, lead, stride)
        plan["thresholds"] = model.thresholds
        members, self.features = deal(labels)
        groups = zeroed(loop.Group, len(members))
        groups["size"] = [len(columns) for columns in members]
        groups["first"] = np.cumsum(groups["size"]) - groups["size"]
        for group, columns in zip(groups, members, strict=True):
            group["columns"][: len(columns)] = columns
        # The engine keeps its channels group by group.
        self._rows = np.argsort(np.concatenate(members))
        held = ring_size(self.delay + 1)
        self._intakes, self._outlets = zeroed(intake.Intake, count), zeroed(release.Outlet, count)
        self._raw, self._marks = np.zeros((count, held)), np.zeros((count, held), np.uint16)
        self._signal = doubled_rings(count, int(np.diff(bank["starts"][0]).max()) + lead + stride)
        self._notes = zeroed(loop.Note, loop.NOTES_PER_SAMPLE * batch)
        rings = (self._raw, self._signal, np.zeros((count, held), np.float32), self._marks)
        records = (groups, self.features, self._intakes, self._outlets)
        self._state = (plan, model.layers, bank, taps, *records, *rings, self._notes)
        self.log = EventLog(rate_hz, labels)

    def advance(
        self, first: int, samples: np.ndarray, mask: np.ndarray, flags: np.ndarray
    ) -> np.ndarray:
        """Replaces `samples` by the output that they release. Returns the notes for the `log`."""
        return self._notes[: startup.advance(*self._state, first, samples, mask, flags)]

    def begin_segment(self) -> None:
        self._raw[:] = np.nan
        self._signal[:] = 0
        self._marks[:] = UNUSABLE
        self._intakes["started"] = False
        self._outlets["knots"]["index"] = np.iinfo(int).min

    def raw_at(self, indices: np.ndarray) -> np.ndarray:
        """Samples that are still held, time by channel."""
        return self._raw[self._rows][:, indices % self._raw.shape[1]].T

    def reference_ages(self) -> np.ndarray:
        return self._outlets["age"][self._rows]
