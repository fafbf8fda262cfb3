"""Adds simulated artifacts to a recording, for rehearsing a set-up."""

from dataclasses import replace

import numpy as np

from ..recordings.recording import Recording
from .artifacts import KINDS, artifact

EVERY_S = 10.0


def with_artifacts(recording: Recording, seed: int) -> Recording:
    """One artifact in every 10 s but the first, on all EEG channels, the same for the same seed."""
    slot = int(EVERY_S * recording.rate_hz)
    is_eeg = np.array([channel.is_eeg for channel in recording.channels])

    def read(start: int, stop: int) -> np.ndarray:
        samples = recording.read(start, stop).copy()
        for number in range(max(start // slot, 1), stop // slot + 1):
            rng = np.random.default_rng([seed, number])
            shape = artifact(rng, str(rng.choice(KINDS)), recording.rate_hz)
            rows = number * slot + rng.integers(slot // 2) + np.arange(len(shape)) - start
            inside = (rows >= 0) & (rows < len(samples))
            gains = is_eeg * rng.uniform(0.6, 1, len(is_eeg))
            samples[rows[inside]] += np.outer(shape[inside], gains)
        return samples

    return replace(recording, read=read)
