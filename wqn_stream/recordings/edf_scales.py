"""How each channel's values become the 16 or 24 bits of EDF and BDF, and what is lost."""

import logging
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from ..streams.channels import Channel, listed
from ..streams.wording import rounded

log = logging.getLogger(__name__)

ALL = slice(None)
COARSEST_STEP_UV = 0.1
UNSIGNED = "unsigned codes"
"""In the transducer field of a channel that holds only the low bits of its values."""
_READ_AS_BITS = ("status", "trigger")
"""mne takes these channels' bits for their codes, whatever range the header gives."""


class ValueRanges:
    """Each channel's extremes, which the header must state."""

    def __init__(self, n_channels: int) -> None:
        self.low, self.high = np.full(n_channels, np.inf), np.full(n_channels, -np.inf)
        self.whole = np.ones(n_channels, bool)

    def add(self, samples: np.ndarray, columns: list[int] | slice = ALL) -> None:
        if not np.isfinite(samples).all():
            samples = np.where(np.isfinite(samples), samples, np.nan)
        self.low[columns] = np.fmin(self.low[columns], np.fmin.reduce(samples))
        self.high[columns] = np.fmax(self.high[columns], np.fmax.reduce(samples))
        is_hopeful = self.whole[columns]
        hopeful = np.arange(len(self.whole))[columns][is_hopeful]
        self.whole[hopeful] = ~(samples[:, is_hopeful] % 1 > 0).any(axis=0)


class Scales:
    """Triggers and counters stay exact where they fit. Whatever does not is named in a warning."""

    def __init__(self, channels: Sequence[Channel], ranges: ValueRanges, width: int) -> None:
        self.top = top = 2 ** (8 * width - 1) - 1
        self.bounds: list[tuple[str, str]] = []
        """The physical ranges, in eight characters each."""
        self.is_wrapped = np.zeros(len(channels), bool)
        for index, channel in enumerate(channels):
            low, high, whole = ranges.low[index], ranges.high[index], ranges.whole[index]
            fits = low > high or (whole and -top - 1 <= low <= high <= top)
            fits_shifted = whole and high - low <= 2 * top + 1 and abs(low) + 2 * top < 1e7
            if whole and not fits and channel.type.lower() == "stim":
                self.is_wrapped[index] = not fits_shifted or channel.label.lower() in _READ_AS_BITS
            if fits or self.is_wrapped[index]:
                self.bounds.append((str(-top - 1), str(top)))
            elif fits_shifted:
                self.bounds.append((str(int(low)), str(int(low) + 2 * top + 1)))
            else:
                high = max(high, low + 1e-3)
                self.bounds.append((_eight(low, ROUND_FLOOR), _eight(high, ROUND_CEILING)))
        self._low, highs = np.array(self.bounds, float).T
        self._step = (highs - self._low) / (2 * top + 1)
        self._warn_of_losses(channels, ranges, width)

    def counts(self, samples: np.ndarray, columns: list[int] | slice = ALL) -> np.ndarray:
        """NaN becomes the mid-range."""
        scaled = np.rint((samples - self._low[columns]) / self._step[columns]) - (self.top + 1)
        scaled[~np.isfinite(scaled)] = 0
        is_wrapped = self.is_wrapped[columns]
        wrapped = scaled[:, is_wrapped] + self.top + 1
        scaled[:, is_wrapped] = wrapped % (2 * self.top + 2) - self.top - 1
        return np.clip(scaled, -self.top - 1, self.top, out=scaled).astype("<i4")

    def _warn_of_losses(self, channels: Sequence[Channel], ranges: ValueRanges, width: int) -> None:
        def names(chosen: np.ndarray) -> str:
            return listed([c.label for c, is_in in zip(channels, chosen, strict=True) if is_in])

        remedy = f"Write {'XDF' if width == 3 else 'BDF (.bdf) or XDF'} to keep more."
        is_eeg, step = np.array([channel.is_eeg for channel in channels]), self._step
        if (coarse := is_eeg & (step > COARSEST_STEP_UV) & (step != 1)).any():
            most = step[coarse].max()
            log.warning(
                "The quantisation step is up to %s µV on %s. %s",
                rounded(most, 2),
                names(coarse),
                remedy,
            )
        # Sensors lose nothing that matters. Codes, counts and clocks do.
        is_code = np.array([channel.type.lower() == "stim" for channel in channels])
        is_exact_kind = ranges.whole | is_code | (np.fmax(ranges.high, -ranges.low) > 1e6)
        if (inexact := ~is_eeg & is_exact_kind & (step != 1)).any():
            log.warning("The values of %s do not fit, and are rounded. %s", names(inexact), remedy)
        if self.is_wrapped.any():
            log.warning(
                "Only the low %d bits of %s fit. They hold its codes up to %d, and programs may "
                "show those above %d as negative. %s",
                *(8 * width, names(self.is_wrapped), 2 * self.top + 1, self.top, remedy),
            )


def _eight(value: float, rounding: str) -> str:
    tried = [Context(digits, rounding).create_decimal(Decimal(value)) for digits in range(8, 0, -1)]
    texts = [f"{x:f}" for x in tried] + [f"{x:e}" for x in tried]
    return next(text for text in texts if len(text) <= 8)
