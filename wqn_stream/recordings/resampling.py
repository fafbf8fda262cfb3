"""Brings a signal that has a rate of its own onto the EEG's samples."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..inputs.units import microvolts_per
from ..streams.channels import Channel

Read = Callable[[np.ndarray], np.ndarray]
"""Returns the signal's own samples of these rising numbers, and its first or last beyond them."""
REACH = 10
"""scipy's filter reaches this many samples of the slower rate to each side."""


def resampled(channel: Channel, read: Read, ratio: Fraction, start: int, stop: int) -> np.ndarray:
    """The EEG's rows from `start` to `stop`. `ratio` is the signal's rate over the EEG's."""
    is_code = channel.type.lower() == "stim"
    is_wave = microvolts_per(channel.unit) is not None or channel.type == "resp"
    if ratio < 1 and (is_code or not is_wave):  # A reading, such as a pulse rate, stays as it is.
        return read(np.arange(start, stop) * ratio.numerator // ratio.denominator)
    return (_with_every_pulse if is_code else _filtered)(read, ratio, start, stop)


def _filtered(read: Read, ratio: Fraction, start: int, stop: int) -> np.ndarray:
    from scipy.signal import resample_poly

    down, up = ratio.numerator, ratio.denominator
    margin = REACH * max(up, down) // down + 1
    first, last = (start - margin) // up, (stop + margin) // up + 1
    values = read(np.arange(first * down, last * down)).astype(float)
    # The filter's gain ripples by a thousandth, which a large offset would show.
    gains = resample_poly(np.ones(len(values)), up, down)
    return (resample_poly(values, up, down) / gains)[start - first * up : stop - first * up]


def _with_every_pulse(read: Read, ratio: Fraction, start: int, stop: int) -> np.ndarray:
    """Each row takes the newest code, or one that came and went since the row before."""
    edges = np.arange(start - 1, stop) * ratio.numerator // ratio.denominator
    values = read(np.arange(edges[0], edges[-1] + 1)).astype(float)
    edges -= edges[0]
    newest_first = edges[1:, None] - np.arange(np.diff(edges).max())
    since = values[np.maximum(newest_first, edges[:-1, None])]
    distance = np.minimum(abs(since - since[:, :1]), abs(since - values[edges[:-1], None]))
    return since[np.arange(len(since)), distance.argmax(axis=1)]
