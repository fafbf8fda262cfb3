"""Everything that follows from the rate and the settings, in the form that the kernels read."""

import numpy as np

from .kernels.state import State, array, zeroed
from .settings import CorrectorSettings

GROUP = 24
"""The most channels that are judged and corrected together. A reference of some seconds cannot
determine how more of them go with each other, and the cost grows with a group's square."""
BANDS = 5
"""Above 30 Hz, beta, alpha, theta and delta, as nearly as octaves of the rate allow."""
RANKS = 32
"""Each band ranks a coefficient among this many from the artifact's recent past."""
LINES_HZ = (50.0, 60.0)

TICK_S = 0.01
"""The baseline is moved about this often."""
HOP_S = 0.04
"""The network runs about this often."""
BLOCK_HOPS = 6
"""The usual levels and the mains are updated after this many hops."""
LEAD_S = 0.1
"""The network gains nothing from seeing further ahead, so a longer delay only waits."""
FADE_S = 0.028
"""One hop's correction gives way to the next over this time, since a step looks like a spike."""
WORKING_HZ = 250.0
"""Filters that end far below half of a high rate run at about this one."""
SLOWEST_BAND_HZ = 3.0
"""The last band ends near here, which gives eye movements a band of their own."""
HIGHEST_EDGE = 0.35
"""In cycles per sample. At low rates the fast band begins here, and not at 30 Hz."""
STALE_OUTPUTS = ("corrected", "raw", "nan")


class Plan(State):
    """Lengths with no unit in their name are in samples."""

    rate_hz: float
    delay: int
    lead: int
    fade: int
    stride: int
    tick: int
    tick_hz: float
    hop: int
    block: int
    slowest_top_hz: float
    rank_strides: np.ndarray = array(int, BANDS)
    band_filters: np.ndarray = array(float, BANDS - 1, 2, 5)
    mains_turns: np.ndarray = array(complex, len(LINES_HZ))
    mains_scales: np.ndarray = array(complex, len(LINES_HZ))
    detector: bool
    reference_s: float
    stale_after: int
    stale_output: int
    thresholds: np.ndarray = array(float, 3)


def level_count(rate_hz: float) -> int:
    """How often the wavelet transform halves the spectrum."""
    return round(np.log2(rate_hz / 2 / SLOWEST_BAND_HZ))


def make_plan(rate_hz: float, settings: CorrectorSettings) -> np.ndarray:
    """A one-element array of Plan."""
    tick = max(1, round(rate_hz * TICK_S))
    hop = tick * round(HOP_S * rate_hz / tick)
    stride = max(1, round(rate_hz / WORKING_HZ))
    delay = int(settings.delay_ms * rate_hz / 1000)
    slowest_top_hz = rate_hz / 2 ** (level_count(rate_hz) + 1)
    # Four periods of a band: enough to rank in, and quick to follow an artifact's swell.
    ranked_s = np.clip(4 / (slowest_top_hz * 2.0 ** np.arange(BANDS)[::-1]), 0.15, 1)
    turns = np.exp(2j * np.pi * np.array(LINES_HZ) / rate_hz)
    values = {
        "rate_hz": rate_hz,
        "delay": delay,
        "lead": min(delay, int(LEAD_S * rate_hz)),
        "fade": min(round(FADE_S * rate_hz), hop),
        "stride": stride,
        "tick": tick,
        "tick_hz": rate_hz / tick,
        "hop": hop,
        "block": BLOCK_HOPS * hop,
        "slowest_top_hz": slowest_top_hz,
        "rank_strides": np.maximum(np.round(ranked_s * rate_hz / RANKS), 1),
        "band_filters": _band_filters(rate_hz / stride),
        "mains_turns": turns,
        # From the sum of a block's changes back to the line's phasor.
        "mains_scales": 2 / (BLOCK_HOPS * hop * (1 - turns.conj()) + 1e-9),
        "detector": settings.detector,
        "reference_s": settings.reference_s,
        "stale_after": int(settings.stale_after_s * rate_hz),
        "stale_output": STALE_OUTPUTS.index(settings.stale_output),
    }
    plan = zeroed(Plan)
    for name, value in values.items():
        plan[name] = value
    return plan


def _band_filters(rate_hz: float) -> list[list[list[float]]]:
    """Two causal sections per band but the slowest: a Butterworth high-pass, and band-passes."""
    edge = min(30.0 / rate_hz, HIGHEST_EDGE)
    fast = [_biquad(edge, quality, high_pass=True) for quality in (0.5412, 1.3066)]
    centres = ((20.0, 1.1), (10.5, 1.1), (5.0, 0.8))
    return [fast, *([_biquad(hz / rate_hz, q, high_pass=False)] * 2 for hz, q in centres)]


def _biquad(edge: float, quality: float, *, high_pass: bool) -> list[float]:
    # By hand, since importing scipy.signal would add a second to every start.
    k = np.tan(np.pi * edge)
    forward = [1, -2, 1] if high_pass else [k / quality, 0, -k / quality]
    backward = [2 * (k * k - 1), 1 - k / quality + k * k]
    return [value / (1 + k / quality + k * k) for value in forward + backward]
