"""The signals that speed is measured on."""

from functools import cache

import numpy as np

from wqn_stream.simulation import artifacts, brain

WARM_UP_S = 30
CYCLE_S = 10


def labels(channels: int) -> list[str]:
    return [f"E{number}" for number in range(channels)]


@cache
def eeg_with_artifacts(channels: int, rate_hz: int, seconds: int, share: float) -> np.ndarray:
    """A clean warm-up, then `seconds` with cautery on all channels for this share of the time."""
    rng = np.random.default_rng(0)
    count = (WARM_UP_S + seconds) * rate_hz
    is_artifact = np.arange(seconds * rate_hz) % (CYCLE_S * rate_hz) < share * CYCLE_S * rate_hz
    samples = np.empty((count, channels), np.float32)
    for channel in samples.T:
        channel[:] = brain.background(rng, "maintenance", count, rate_hz)
        channel[WARM_UP_S * rate_hz :] += is_artifact * artifacts.artifact(
            rng, "cautery", rate_hz, seconds
        )
    return samples


def changed_share(samples: np.ndarray, output: np.ndarray, rate_hz: int, expected: float) -> None:
    """A run in which the detector did not do its work measures nothing."""
    share = (output != samples[: len(output)])[WARM_UP_S * rate_hz :].mean()
    if not expected - 0.02 <= share <= expected + 0.1:
        raise SystemExit(f"{share:.0%} of the samples changed, where {expected:.0%} should have.")
