"""The constants that were tuned. `scripts/quality.py --sensitivity` moves each by a fifth."""

from typing import NamedTuple


class Tuning(NamedTuple):
    fast_ratio: float = 5.0
    """Clean EEG's RMS above 30 Hz stays under this many times its median."""
    fast_floor_uv: float = 7.0
    """Less than this above 30 Hz hides nothing, however quiet the channel usually is."""
    fast_share: float = 0.27
    """Of a spike's or a burst's RMS, less than this lies above 30 Hz."""
    fast_hold_s: float = 0.3
    """Bridges the lulls within cautery and muscle activity."""
    reach_ratio: float = 5.0
    """A fast artifact's slow part is at most this many times its RMS above 30 Hz."""
    slow_ratio: float = 2.0
    """Clean EEG rarely holds this many times its usual swing."""
    shift_ratio: float = 2.5
    """The same for its mean over 0.2 s, which varies more."""
    slow_floor_uv: float = 40.0
    """Smaller than any blink."""
    calm_ratio: float = 1.5
    """How much larger the first artifact in a still patient must be than those that follow."""
    abrupt_share: float = 0.7
    """An artifact gains this much of its height at once, and a K-complex does not."""
    novelty_ratio: float = 1.2
    """A rhythm that builds up grows by less than this from wave to wave."""
    rhythm_correlation: float = 0.75
    """A rhythm is at least this unlike itself half a period later, and an artifact rarely is."""
    follow_ratio: float = 1.75
    """An artifact goes on while it is this many times the usual swing."""
    slow_hold_s: float = 0.3
    """Bridges a movement's crossings of the baseline."""
    implausible_ratio: float = 2.5
    """A scale is normalized in part above its usual RMS, and in full from this many times it."""
    rank_ceiling: float = 0.95
    """The newest coefficient may yet be outranked by later ones, so it never ranks at the top."""


TUNING = Tuning()
