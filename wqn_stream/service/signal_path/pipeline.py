"""What happens to each chunk between inlet and outlet."""

import logging
from collections import deque
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from ...correction.flags import Flag
from ...settings.model import Settings
from ...streams.breaks import begins_case, is_break
from ...streams.channels import listed, strangers, with_units
from ...streams.cleaner import Block, Cleaner, choose_channels
from ...streams.gaps import GapFinder
from ...streams.layout import Layout
from ...streams.plausibility import markers_on_another_clock, stamps_in
from ...streams.wording import channels_in_words, duration, failure
from ..messages import Bypass, Command, MarkArtifact, MarkEvent
from ..reporting import events
from ..reporting.corrector_events import in_words
from ..reporting.feed import Case, Feed
from .marks import Marks
from .outlets import Bed, Outputs

log = logging.getLogger(__name__)

RETRY_S = 1.0
"""After a failure, this much passes raw before the next try: a restart is not free."""
LONG_MARK_S = 30.0
"""Cautery comes in bursts of seconds, so a longer mark may be a switch that is stuck."""
BYPASS_ENDS = " Bypass is off again."
_CHANGED = int(Flag.CORRECTED | Flag.UNRELIABLE | Flag.STALE)


@dataclass
class Counts:
    """Written by the signal path alone."""

    cases: int = 0
    samples_in: int = 0
    samples_out: int = 0
    gaps: int = 0
    missing_samples: int = 0
    faults: int = 0
    transits_s: deque[float] = field(default_factory=lambda: deque(maxlen=1000))


class Pipeline:
    """One source's layout, from chunks to outlets. Raises UserError if it cannot be corrected."""

    def __init__(
        self, bed: Bed, source: Layout, settings: Settings, feed: Feed, marks: Marks, counts: Counts
    ) -> None:
        self.source, self.bypass = source, False
        self._settings, self._feed, self._marks, self._counts = settings, feed, marks, counts
        chosen = choose_channels(source.rate_hz, source.channels, settings)
        if factor := settings.source.scaling_factor:
            chosen = [replace(c, scaling_factor=factor) if c.is_eeg else c for c in chosen]
        self._channels, assumed = with_units(chosen, settings.source.unit)
        self._is_eeg = np.array([channel.is_eeg for channel in chosen])
        self._name = bed.name
        self.cleaner = Cleaner(source.rate_hz, self._channels, settings)
        self.outputs = Outputs(bed, source, self._channels, settings.correction)
        self._gaps = GapFinder(source.rate_hz)
        self._is_fresh = self._told_of_stamps = self._told_of_marks = False
        self._long_mark_s, self._newest_stamp = LONG_MARK_S, 0.0
        self._failed_for = 0
        self._announce_case(f'"{source.name}" at {source.rate_hz:g} Hz')
        eeg, others = ([c.label for c in chosen if c.is_eeg == kind] for kind in (True, False))
        chose = f"Correcting {channels_in_words(eeg)}. Passing through: {listed(others)}."
        feed.tell(events.Channels(chose))
        for doubt in [] if settings.source.include else strangers(chosen):
            feed.tell(events.of_finding(doubt))
        if assumed:
            feed.tell(events.Unit(f"{assumed} In a settings file it is source.unit."))

    def change_source(self, source: Layout) -> None:
        """Begins a case for another device, whose samples are laid out alike."""
        self._restart()
        self.source, self._gaps = source, GapFinder(source.rate_hz)
        self._told_of_stamps = False
        self.outputs.raw = replace(
            self.outputs.raw, source_id=source.source_id, inherited=source.inherited
        )
        self._announce_case("another source")

    def process(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        began = perf_counter()
        samples = samples.astype(self.outputs.dtype, copy=False)
        self._counts.samples_in += len(stamps)
        start = 0
        for gap in self._gaps.find(stamps):
            self._correct(samples[start : gap.at], stamps[start : gap.at])
            start = gap.at
            if is_break(gap.length_s):
                self._release_held()
            if begins_case(gap.length_s, self._settings):
                self.new_case(f"after a gap of {duration(gap.length_s)}")
        self._correct(samples[start:], stamps[start:])
        self._tell_of_stamps()
        self._counts.transits_s.append(perf_counter() - began)

    def flush(self) -> None:
        """For when no more samples come, for now."""
        self._release_held()
        self._tell_of_stamps(ended=True)

    def new_case(self, reason: str) -> None:
        if not self._is_fresh:
            self._restart()
            self._announce_case(reason)
        self.bypass = False

    def obey(self, command: Command) -> None:
        if isinstance(command, Bypass):
            self.bypass = command.on
        elif isinstance(command, MarkArtifact):
            self._marks.add(None, command.length_s)
        elif isinstance(command, MarkEvent):
            self._mark_event(command.text)
        elif command.command == "new_case":
            self.new_case("by command")
        else:
            self._restart()

    def _mark_event(self, text: str) -> None:
        """It is stamped like the newest sample, whatever clock that is on."""
        if self._is_fresh:
            self._feed.tell(events.Mark(text, None))
        else:
            self._feed.tell(events.Mark(text, self._newest_stamp, timestamp=self._newest_stamp))

    def _announce_case(self, reason: str) -> None:
        self._counts.cases += 1
        self._is_fresh = True
        out = self.outputs
        case = Case(self._counts.cases, self._name, out.raw, out.corrected, out.flags, out.events)
        self._feed.send(case)
        begins = f"Case {case.number} begins: {reason}.{BYPASS_ENDS * self.bypass}"
        self.bypass = False  # Or the next patient would go uncorrected.
        self._feed.tell(events.NewCase(begins))

    def _release_held(self) -> None:
        try:
            self._publish(self.cleaner.flush())
        except Exception as error:
            self._recover(error)

    def _restart(self) -> None:
        self._release_held()
        self.cleaner = Cleaner(self.source.rate_hz, self._channels, self._settings)

    def _tell_of_stamps(self, *, ended: bool = False) -> None:
        unit, tell = self._gaps.unit, self._feed.tell
        if unit.per_second != 1 and not self._told_of_stamps:
            self._told_of_stamps = True
            tell(events.of_finding(stamps_in(unit.name)))
        if self._marks.is_on_other_clock and not self._told_of_marks:
            self._told_of_marks, name = True, self._settings.marks.stream or ""
            tell(events.of_finding(markers_on_another_clock(name, "they act as they arrive")))
        for stamp, (_, length_s) in self._gaps.confirmed(ended=ended):
            length_s = round(length_s, 6)
            if length_s < 0:
                went_back = f"Timestamps went back {duration(-length_s)}."
                tell(events.ClockJump(went_back, length_s, timestamp=stamp))
                continue
            self._counts.gaps += 1
            tell(
                events.Gap(
                    f"{duration(length_s)} of signal are missing.", length_s, timestamp=stamp
                )
            )
            if not begins_case(length_s, self._settings):
                self._counts.missing_samples += round(length_s * self.source.rate_hz)

    def _tell_of_long_mark(self) -> None:
        marked_s = self.cleaner.marked_s
        if marked_s < LONG_MARK_S:
            self._long_mark_s = LONG_MARK_S
        elif marked_s >= self._long_mark_s:
            self._long_mark_s = 2 * marked_s
            self._feed.tell(
                events.MarkOpen(
                    f"A mark has been open for {duration(round(marked_s))}, and all EEG under it "
                    "is corrected. Check the foot switch or the marker stream."
                )
            )

    def _correct(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        if not len(stamps):
            return
        self._is_fresh, self._newest_stamp = False, float(stamps[-1])
        mask = self._marks.mask(stamps / self._gaps.unit.per_second)
        if self._failed_for > 0:
            self._failed_for -= len(stamps)
            self._publish(self.cleaner.pass_raw(samples, stamps))
            return
        try:
            block = self.cleaner.process(samples, stamps, mask)
        except Exception as error:
            self._recover(error)
        else:
            self._publish(block)
            self._tell_of_long_mark()

    def _recover(self, error: Exception) -> None:
        """Whatever went wrong in the correction, the raw signal must keep flowing."""
        self._publish(self.cleaner.abandon())
        self._counts.faults += 1
        self._failed_for = int(RETRY_S * self.source.rate_hz)
        log.debug("The correction failed.", exc_info=error)
        failed = (
            f"The correction failed ({failure(error)}). Raw signal is passed while it restarts."
        )
        self._feed.tell(events.Fault(failed))
        self.cleaner = Cleaner(self.source.rate_hz, self._channels, self._settings)

    def _publish(self, block: Block) -> None:
        if self.bypass:
            # The corrector runs on, so that it is warm when it is wanted again.
            flags = np.where(block.flags & _CHANGED, block.flags | int(Flag.SUSPECT), block.flags)
            flags &= 0xFFFF ^ _CHANGED
            flags[:, self._is_eeg] |= int(Flag.BYPASSED)
            block = replace(block, corrected=block.raw, flags=flags)
        if len(block.stamps):
            self.outputs.push(block)
            self._counts.samples_out += len(block.stamps)
            self._feed.send(block)
        for stamp, event in block.events:
            start = stamp - event.length_s * self._gaps.unit.per_second
            if notice := in_words(event, start, stamp, self.bypass):
                self._feed.tell(notice)
