"""Gathers what the report on a corrected file shows, in bounded memory."""

from typing import NamedTuple

import numpy as np

from ..correction.flags import Flag
from ..recordings.recording import Recording
from ..streams.cleaner import Block

COLUMNS = 900
SEGMENT_S = 2.0
TOP_HZ = 45.0
TRACES = 6
TRACE_S = 6.0
CONCERNS = LARGE, UNRELIABLE, RHYTHM = range(3)
"""From the least to the worst."""


class Trace(NamedTuple):
    concern: int
    """An index into CONCERNS."""
    removed: float
    channel: int
    times_s: np.ndarray
    raw: np.ndarray
    corrected: np.ndarray
    flagged: np.ndarray


class Report:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._traces: list[Trace] = []
        self._eeg = [index for index, channel in enumerate(recording.channels) if channel.is_eeg]
        self._segment = round(SEGMENT_S * recording.rate_hz)
        bins = min(int(TOP_HZ * SEGMENT_S), self._segment // 2)
        self.top_hz = bins / SEGMENT_S
        columns = int(np.clip(recording.duration_s / SEGMENT_S, 1, COLUMNS))
        self._power, self._counts = np.zeros((2, columns, bins)), np.zeros(columns)

    def add(self, block: Block) -> None:
        raw, corrected = (
            np.nan_to_num(x[:, self._eeg], posinf=0, neginf=0) for x in (block.raw, block.corrected)
        )
        self._add_spectra(block.stamps, (raw, corrected))
        removed, concerns = (raw - corrected) ** 2, np.zeros(raw.shape, int)
        concerns[block.flags[:, self._eeg] & int(Flag.UNRELIABLE | Flag.STALE) != 0] = UNRELIABLE
        for end_s, event in block.events:
            if event.type == "rhythm_corrected":
                first, last = np.searchsorted(block.stamps, [end_s - event.length_s, end_s])
                concerns[first:last] = RHYTHM
        half = int(TRACE_S * self.recording.rate_hz / 2)
        for concern in reversed(CONCERNS):
            sizes = removed * (concerns == concern)
            for _ in range(TRACES):
                row, column = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
                if not sizes[row, column]:
                    break
                rows, channel = slice(max(row - half, 0), row + half), self._eeg[column]
                flagged = block.flags[rows, channel] & int(Flag.CORRECTED) != 0
                parts = block.stamps[rows], raw[rows, column], corrected[rows, column]
                times, before, after = (part.copy() for part in parts)
                size = float(removed[rows, column].sum())
                self._traces.append(Trace(concern, size, channel, times, before, after, flagged))
                near = slice(max(row - 2 * half, 0), row + 2 * half)
                removed[near] = sizes[near] = 0
        ranked = sorted(self._traces, key=lambda trace: -trace.removed)
        by_concern = ([t for t in ranked if t.concern == concern] for concern in reversed(CONCERNS))
        self._traces = [trace for traces in by_concern for trace in traces[:TRACES]]

    @property
    def traces(self) -> list[Trace]:
        """The worst first. A few of each concern are shown before more of any."""
        chosen: list[Trace] = []
        for most in (TRACES // len(CONCERNS), TRACES):
            for trace in self._traces:
                is_new = all(trace is not other for other in chosen)
                alike = sum(other.concern == trace.concern for other in chosen)
                chosen += [trace] * (is_new and alike < most and len(chosen) < TRACES)
        return sorted(chosen, key=lambda trace: (-trace.concern, -trace.removed))

    @property
    def spectrograms_db(self) -> np.ndarray:
        """Before and after, each time by frequency, as the mean of the EEG channels."""
        with np.errstate(invalid="ignore"):
            return 10 * np.log10(self._power / self._counts[:, None] + 1e-12)

    def _add_spectra(self, times_s: np.ndarray, signals: tuple[np.ndarray, np.ndarray]) -> None:
        count = len(times_s) // self._segment
        middles = times_s[self._segment // 2 :: self._segment][:count]
        columns = (middles / self.recording.duration_s * len(self._counts)).astype(int)
        window = np.hanning(self._segment)[:, None]
        for power, signal in zip(self._power, signals, strict=True):
            segments = signal[: count * self._segment].reshape(
                count, self._segment, signal.shape[1]
            )
            spectra = np.fft.rfft(
                (segments - segments.mean(axis=1, keepdims=True)) * window, axis=1
            )
            density = (abs(spectra[:, 1 : 1 + power.shape[1]]) ** 2).mean(axis=2)
            np.add.at(power, columns, density * 2 / self.recording.rate_hz / (window**2).sum())
        np.add.at(self._counts, columns, 1)
