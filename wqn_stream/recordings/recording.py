"""A recording, whatever its format."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import UserError
from ..inputs.units import MICROVOLTS
from ..streams.breaks import is_break, marks_join
from ..streams.channels import Channel, classify, distinct, listed, strangers, with_units
from ..streams.gaps import Gap, GapFinder
from ..streams.plausibility import RateCheck, stamps_in

log = logging.getLogger(__name__)

BLOCK_VALUES = 1 << 20


class Annotation(NamedTuple):
    onset_s: float
    """From the first sample, gaps included."""
    duration_s: float
    text: str


class OwnRate(NamedTuple):
    """A channel as it was stored, at `ratio` times the EEG's rate."""

    ratio: Fraction
    at: Callable[[np.ndarray], np.ndarray]
    """Returns the samples that hold at these places, which are rising rows with fractions."""

    def places(self, start: int, stop: int) -> np.ndarray:
        """Of its samples from one row of the EEG to another."""
        first, last = (math.ceil(row * self.ratio) for row in (start, stop))
        return np.arange(first, last) * self.ratio.denominator / self.ratio.numerator


@dataclass(frozen=True)
class Options:
    """What a file may leave unsaid. See `read_recording`."""

    rate_hz: float | None = None
    unit: str | None = None
    stream: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Recording:
    """All channels at one rate. EEG is in microvolts, and other channels in their own `unit`."""

    rate_hz: float
    channels: Sequence[Channel]
    n_samples: int
    read: Callable[[int, int], np.ndarray] = field(repr=False)
    """Returns the samples from a start to a stop, without loading a long EDF or BDF file whole."""
    annotations: Sequence[Annotation] = ()
    gaps: Sequence[Gap] = ()
    start_time: datetime | None = None
    settings: dict[str, Any] | None = None
    """The correction settings, if the service made this recording."""
    made_by: str | None = None
    """The version of wqn-stream that those settings were used with."""
    weights: str | None = None
    """The digest of the detector's weights that they were used with."""
    is_discontinuous: bool = False
    """Whether it was stored as EDF+D or BDF+D."""
    published: Callable[[int, int], tuple[np.ndarray, np.ndarray]] | None = field(
        default=None, repr=False
    )
    """If wqn-stream wrote the file: like `read`, for what it put out then, and the flags."""
    own_rates: Mapping[int, OwnRate] = field(default_factory=dict, repr=False)
    """By their index, the channels that `read` brings from another rate to the EEG's."""

    @cached_property
    def samples(self) -> np.ndarray:
        """The whole recording, time by channel."""
        return self.read(0, self.n_samples)

    @property
    def labels(self) -> list[str]:
        return [channel.label for channel in self.channels]

    @property
    def distinct_labels(self) -> list[str]:
        return distinct(self.labels)

    @property
    def eeg_labels(self) -> list[str]:
        pairs = zip(self.distinct_labels, self.channels, strict=True)
        return [label for label, channel in pairs if channel.is_eeg]

    @property
    def breaks(self) -> list[Gap]:
        """The gaps that interrupt the signal, and the joins that annotations mark, as gaps of 0."""
        # Half a sample early means the next, as at EEGLAB's and Nihon Kohden's boundaries.
        marked_s = (
            n.onset_s - 0.499 / self.rate_hz for n in self.annotations if marks_join(n.text)
        )
        lengths_s = dict.fromkeys(map(self.index_at, marked_s), 0.0)
        lengths_s |= {at: length_s for at, length_s in self.gaps if is_break(length_s)}
        return sorted(Gap(*one) for one in lengths_s.items() if 0 < one[0] < self.n_samples)

    @property
    def types(self) -> list[str]:
        """Per channel, "EEG" or what else it is."""
        return [channel.type for channel in self.channels]

    @property
    def duration_s(self) -> float:
        return float(self.times(self.n_samples, self.n_samples + 1)[0])

    def times(self, start: int, stop: int) -> np.ndarray:
        """Seconds from the first sample, gaps included."""
        indices = np.arange(start, stop)
        after, missing_s = self._gap_table
        return indices / self.rate_hz + missing_s[np.searchsorted(after, indices, "right")]

    def index_at(self, time_s: float) -> int:
        """The first sample at or after a time."""
        after, missing_s = self._gap_table
        passed = int(np.searchsorted(after / self.rate_hz + missing_s[1:], time_s, "right"))
        index = np.ceil((time_s - missing_s[passed]) * self.rate_hz - 1e-6)
        return int(np.clip(index, 0, after[passed] if passed < len(after) else self.n_samples))

    def blocks(
        self, start: int = 0, stop: int | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Samples and their times, a few megabytes at a time."""
        stop = self.n_samples if stop is None else stop
        step = max(1, BLOCK_VALUES // max(len(self.channels), 8))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            yield self.read(first, last), self.times(first, last)

    def pick(self, indices: Sequence[int]) -> "Recording":
        columns, published = list(indices), self.published

        def picked(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
            assert published is not None
            samples, flags = published(start, stop)
            return samples[:, columns], flags[:, columns]

        return replace(
            self,
            channels=[self.channels[index] for index in columns],
            read=lambda start, stop: self.read(start, stop)[:, columns],
            published=picked if published else None,
            own_rates={i: self.own_rates[c] for i, c in enumerate(columns) if c in self.own_rates},
        )

    @cached_property
    def _gap_table(self) -> tuple[np.ndarray, np.ndarray]:
        after = np.array([gap.at for gap in self.gaps], int)
        return after, np.cumsum([0.0] + [gap.length_s for gap in self.gaps])


def in_microvolts(
    declared: Sequence[Channel], options: Options
) -> tuple[list[Channel], np.ndarray]:
    """Typed channels as a Recording has them, and the factors from stored values to theirs."""
    channels, assumed = with_units(classify(declared), options.unit)
    if not any(channel.is_eeg for channel in channels):
        raise no_eeg([channel.label for channel in channels])
    if assumed:
        log.warning(assumed)
    for doubt in strangers(channels):
        log.warning("%s", doubt)
    factors = factors_of(channels)
    channels = [
        replace(c, unit=MICROVOLTS if c.is_eeg else c.unit, scaling_factor=1.0) for c in channels
    ]
    return channels, factors


def factors_of(channels: Sequence[Channel]) -> np.ndarray:
    return np.array([c.microvolts_per_count if c.is_eeg else c.scaling_factor for c in channels])


def from_array(
    values: np.ndarray, rate_hz: float, declared: Sequence[Channel], options: Options, **rest: Any
) -> Recording:
    channels, factors = in_microvolts(declared, options)
    return Recording(rate_hz, channels, len(values), lambda a, b: values[a:b] * factors, **rest)


def gaps_in(stamps: np.ndarray, rate_hz: float) -> list[Gap]:
    """Also warns of all that the service would, of a stream with these timestamps."""
    finder = GapFinder(rate_hz)
    finder.find(stamps)
    gaps = [gap for _, gap in finder.confirmed(ended=True)]
    if finder.unit.per_second != 1:
        log.warning("%s", stamps_in(finder.unit.name))
    if finding := RateCheck(rate_hz).see(stamps / finder.unit.per_second, gaps):
        log.warning("%s", finding)
    if back := [gap for gap in gaps if gap.length_s < 0]:
        log.warning(
            "Timestamps go back by %.2f s at sample %d. The samples are read in their order.",
            *(-back[0].length_s, back[0].at),
        )
    return [gap for gap in gaps if gap.length_s > 0]


def no_eeg(found: Sequence[str]) -> UserError:
    return UserError(
        f"it holds no EEG (found: {listed(found)}). Choose the file with the EEG signals."
    )
