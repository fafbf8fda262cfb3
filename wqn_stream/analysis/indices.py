"""The numbers that an anaesthetist reads, once a second, from a stream of EEG in microvolts."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..correction.flags import Flag
from .suppression import SuppressionCounter

BAND_HZ = (0.5, 30.0)
MUSCLE_HZ = (30.0, 47.0)
"""Ends below mains."""
SEGMENTS = 8
"""The spectrum is Welch's, from this many 2 s Hann segments that overlap by half."""
SUPPRESSION_S = 63
QUALITY_S = 60
BLANK_BELOW_PCT = 15.0
RELIABLE_ABOVE_PCT = 50.0
NO_SIGNAL_S = 10

_WORTHLESS = int(Flag.UNUSABLE | Flag.STALE | Flag.UNRELIABLE)
_DOUBTFUL = int(Flag.CORRECTED | Flag.WARM_UP | Flag.FAULT)
_PASSED_ARTIFACT = int(Flag.BYPASSED | Flag.SUSPECT)


@dataclass(frozen=True)
class Reading:
    """A value per channel, NaN where there is none to trust. Spectra are bin by channel, µV²/Hz."""

    timestamp: float
    spectral_edge_hz: np.ndarray
    median_frequency_hz: np.ndarray
    suppression_pct: np.ndarray
    quality_pct: np.ndarray
    muscle_uv: np.ndarray
    reliable: np.ndarray
    maybe_no_signal: np.ndarray
    """Suppressed throughout the last 10 s, which a detached electrode can mimic."""
    frequencies_hz: np.ndarray
    raw_spectrum: np.ndarray
    spectrum: np.ndarray


def edge_hz(frequencies_hz: np.ndarray, spectrum: np.ndarray, share: float) -> np.ndarray:
    """Per channel, the frequency below which this share of the spectrum's power lies."""
    total = np.cumsum(spectrum, axis=0)
    wanted, channels = share * total[-1], np.arange(spectrum.shape[1])
    bins = (total >= wanted).argmax(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        unused = (total[bins, channels] - wanted) / spectrum[bins, channels]
    return frequencies_hz[bins] + (0.5 - unused) * (frequencies_hz[1] - frequencies_hz[0])


class IndexTracker:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._rate_hz, self._second = rate_hz, round(rate_hz)
        self._window = np.hanning(2 * self._second + 1)[:-1, None].astype(np.float32)
        frequencies = np.fft.rfftfreq(2 * self._second, 1 / rate_hz)
        self._step_hz = frequencies[1]
        self._band = slice(1, 1 + round(min(BAND_HZ[1], rate_hz / 2) / self._step_hz))
        self._muscle = (frequencies > MUSCLE_HZ[0]) & (frequencies <= MUSCLE_HZ[1])
        self._frequencies = frequencies[self._band]
        # The previous second and the one that is being filled, raw and corrected.
        self._signals = np.zeros((2, 2 * self._second, n_channels))
        self._flags = np.zeros((self._second, n_channels), np.uint16)
        self._filled = 0
        self._was_dead = np.ones(n_channels, bool)
        self._suppression = SuppressionCounter(rate_hz, n_channels)
        self._spectra: deque[np.ndarray] = deque(maxlen=SEGMENTS)
        self._suppressed: deque[np.ndarray] = deque(maxlen=SUPPRESSION_S)
        self._qualities: deque[np.ndarray] = deque(maxlen=QUALITY_S)

    def add(
        self, stamps: np.ndarray, raw: np.ndarray, corrected: np.ndarray, flags: np.ndarray
    ) -> list[Reading]:
        """Takes samples, time by channel, and returns a reading for each second that they end."""
        readings, start = [], 0
        while start < len(stamps):
            count = min(self._second - self._filled, len(stamps) - start)
            given, own = slice(start, start + count), slice(self._filled, self._filled + count)
            self._signals[0, self._second :][own] = raw[given]
            self._signals[1, self._second :][own] = corrected[given]
            self._flags[own] = flags[given]
            start, self._filled = given.stop, own.stop % self._second
            if not self._filled:
                readings.append(self._end_second(float(stamps[start - 1])))
                self._signals[:, : self._second] = self._signals[:, self._second :]
        return readings

    def _end_second(self, timestamp: float) -> Reading:
        flags, latest = self._flags, self._signals[:, self._second :]
        missing = (flags & int(Flag.UNUSABLE) != 0) | ~np.isfinite(latest[1])
        if missing.any():
            for signal in latest:
                level = np.where(missing, 0, signal).sum(axis=0) / np.maximum(
                    (~missing).sum(axis=0), 1
                )
                np.copyto(signal, level, where=missing)
        worthless = (
            missing | (flags & _WORTHLESS != 0) | (flags & _PASSED_ARTIFACT == _PASSED_ARTIFACT)
        )
        self._qualities.append(
            np.where(worthless, 0, 1 - 0.5 * (flags & _DOUBTFUL != 0)).mean(axis=0)
        )
        dead = missing.mean(axis=0) > 0.1
        suppressed = self._suppression.count(latest[1], worthless, restart=self._was_dead)
        self._suppressed.append(np.stack([suppressed, (~worthless).sum(axis=0)]))

        power = np.stack([self._periodogram(signal) for signal in self._signals])
        power[:, :, dead | self._was_dead] = np.nan
        # A stale correction has the spectrum of the past.
        power[1][:, (flags & int(Flag.STALE) != 0).mean(axis=0) > 0.5] = np.nan
        self._was_dead = dead
        self._spectra.append(power[:, self._band])
        muscle_uv = np.sqrt(power[0, self._muscle].sum(axis=0) * self._step_hz)
        return self._reading(
            timestamp, muscle_uv if self._muscle.sum() >= 10 else np.nan * muscle_uv, dead
        )

    def _periodogram(self, signal: np.ndarray) -> np.ndarray:
        tapered = (signal - signal.mean(axis=0)).astype(np.float32) * self._window
        return abs(np.fft.rfft(tapered, axis=0)) ** 2 * (
            2 / self._rate_hz / (self._window**2).sum()
        )

    def _reading(self, timestamp: float, muscle_uv: np.ndarray, dead: np.ndarray) -> Reading:
        spectra, counts = np.array(self._spectra), np.array(self._suppressed)
        with np.errstate(invalid="ignore"):
            raw, corrected = np.nansum(spectra, axis=0) / np.isfinite(spectra).sum(axis=0)
            suppression = np.minimum(100 * counts[:, 0].sum(axis=0) / counts[:, 1].sum(axis=0), 100)
        raw[:, dead] = corrected[:, dead] = np.nan
        quality = 100 * np.mean(self._qualities, axis=0)
        shown = np.where((quality >= BLANK_BELOW_PCT) & ~dead, 1.0, np.nan)
        lately = counts[-NO_SIGNAL_S:, 0].sum(axis=0) / (NO_SIGNAL_S * self._second)
        return Reading(
            timestamp,
            shown * edge_hz(self._frequencies, corrected, 0.95),
            shown * edge_hz(self._frequencies, corrected, 0.5),
            shown * suppression,
            quality,
            muscle_uv,
            (quality > RELIABLE_ABOVE_PCT) & ~dead,
            lately > 0.98,
            self._frequencies,
            raw,
            corrected,
        )
