"""Reads recordings, and cuts blinks, movements and calm stretches out of them."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from wqn_stream.correction.normalization.offline import runs

RATE_HZ = 250
"""All material is kept at this rate, and read at any speed."""
LEAST_BLINK_UV = 60.0
MOVEMENT_RATIO = 6.0
"""Beyond this many times a channel's calm RMS, a consumer device shows no brain activity."""


@dataclass(frozen=True)
class Recording:
    samples: np.ndarray
    labels: tuple[str, ...]
    blinks: np.ndarray | None = None


@cache
def sections(low_hz: float, high_hz: float, rate_hz: float, order: int = 2) -> np.ndarray:
    """A Butterworth filter. An edge of 0 is left open."""
    high_hz = min(high_hz, 0.45 * rate_hz)
    kind = "bandpass" if low_hz and high_hz else "highpass" if low_hz else "lowpass"
    edges = (low_hz, high_hz) if low_hz and high_hz else low_hz or high_hz
    return signal.butter(order, edges, kind, fs=rate_hz, output="sos")


def filtered(samples: np.ndarray, low_hz: float, high_hz: float, order: int = 2) -> np.ndarray:
    sos, pad = sections(low_hz, high_hz, RATE_HZ, order), min(len(samples) - 1, 4 * RATE_HZ)
    return signal.sosfiltfilt(sos, samples, axis=0, padtype="even", padlen=pad).astype(np.float32)


def resampled(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(1000)
    return signal.resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line")


def read_as_it_is(path: Path) -> tuple[np.ndarray, float, list[str], np.ndarray | None]:
    """Microvolts, the rate, the labels, and the samples of the blinks' peaks if it has them."""
    if path.suffix == ".txt":
        stated = re.search(r"(\d+)hz", path.name)
        if not stated:
            raise ValueError(f"{path} does not state its rate. End its name like -200hz.txt.")
        return np.loadtxt(path)[:, None], float(stated[1]), ["Cz"], None
    with np.load(path) as stored:
        if not ({"quarter_uv", "samples"} & set(stored) and {"rate_hz", "labels"} <= set(stored)):
            raise ValueError(f"{path} must hold samples or quarter_uv, rate_hz and labels.")
        samples = stored["quarter_uv"] / 4 if "quarter_uv" in stored else stored["samples"]
        return samples, float(stored["rate_hz"]), stored["labels"].tolist(), stored.get("blinks")


def read(path: Path) -> Recording:
    """At RATE_HZ, without offset and mains."""
    samples, rate_hz, labels, blinks = read_as_it_is(path)
    samples = samples - np.median(samples, axis=0)
    for line_hz in (50, 60) if len(labels) > 1 else ():
        if line_hz < rate_hz / 2:
            samples = signal.filtfilt(*signal.iirnotch(line_hz, 25, rate_hz), samples, axis=0)
    peaks = None if blinks is None else (blinks * RATE_HZ / rate_hz).astype(int)
    return Recording(filtered(resampled(samples, rate_hz), 0.1, 0, 1), tuple(labels), peaks)


def tapered(samples: np.ndarray, edge_s: float) -> np.ndarray:
    share = min(1.0, 2 * edge_s * RATE_HZ / len(samples))
    return (samples * signal.windows.tukey(len(samples), share)[:, None]).astype(np.float32)


def blink_peaks(frontal: np.ndarray) -> np.ndarray:
    slow = filtered(frontal, 0.5, 12)
    return signal.find_peaks(slow, height=LEAST_BLINK_UV, distance=RATE_HZ // 3)[0]


def _near(peaks: np.ndarray, count: int, before_s: float, after_s: float) -> np.ndarray:
    near = np.zeros(count, bool)
    for peak in peaks:
        near[max(peak - int(before_s * RATE_HZ), 0) : peak + int(after_s * RATE_HZ)] = True
    return near


def blinks_in(samples: np.ndarray, peaks: np.ndarray) -> list[np.ndarray]:
    """Each blink or run of blinks, in the field of the person's mean one, which peaks at 1."""
    peaks = peaks[(peaks > RATE_HZ) & (peaks < len(samples) - RATE_HZ)]
    if len(peaks) < 3:
        return []
    slow = filtered(samples, 0, 16)
    mean = np.median(slow[peaks[:, None] + np.arange(-60, 150)], axis=0)
    mean -= mean[:10].mean(axis=0)
    axes = np.linalg.svd(mean, full_matrices=False)[2][:2]
    # Off a blink's peak, the second axis and all that is quick are mostly EEG.
    whole, smooth = slow @ axes.T @ axes, np.outer(filtered(slow @ axes[0], 0, 3.5), axes[0])
    found = []
    for start, stop in runs(_near(peaks, len(samples), 0.28, 0.7)):
        full, main = (
            part[start:stop] - part[start : start + 15].mean(axis=0) for part in (whole, smooth)
        )
        height = ndimage.maximum_filter1d(np.linalg.norm(full, axis=1), RATE_HZ // 8)[:, None]
        quick = (full - main) @ axes[0]
        blink = main + np.outer(quick, axes[0]) * np.clip(3 * height / height.max() - 1, 0, 1)
        blink += np.outer(full @ axes[1], axes[1]) * (height / height.max()) ** 4
        if stop - start < 6 * RATE_HZ and 0.4 < abs(blink).max() / abs(mean).max() < 2.5:
            found.append(tapered(blink, 0.15) / abs(mean).max())
    return found


def calm_in(recording: Recording) -> np.ndarray | None:
    """The quietest two fifths of a recording, joined so that no seam shows."""
    samples, length, overlap = filtered(recording.samples, 0.3, 0, 1), 3 * RATE_HZ // 2, 50
    blinking = np.zeros(len(samples), bool)
    if recording.blinks is not None:
        blinking = _near(recording.blinks, len(samples), 0.25, 0.7)
    starts = np.arange(0, len(samples) - length, length - overlap)
    slow = filtered(samples, 0.5, 20)
    sizes = np.array([abs(slow[start : start + length]).max(axis=0) for start in starts])
    unrest = (sizes / np.quantile(sizes, 0.25, axis=0)).max(axis=1)
    is_calm = (unrest <= min(np.quantile(unrest, 0.4), 2.2)) & (sizes.max(axis=1) < 110)
    starts = starts[is_calm & [not blinking[start : start + length].any() for start in starts]]
    if len(starts) < 6:
        return None
    window = np.sqrt(signal.windows.tukey(length, 2 * overlap / length))[:, None]
    joined = np.zeros((len(starts) * (length - overlap) + overlap, samples.shape[1]), np.float32)
    for number, start in enumerate(starts):
        joined[number * (length - overlap) :][:length] += window * samples[start : start + length]
    return joined


def drift_in(recording: Recording) -> np.ndarray:
    """What the calm stretches lack: all that is too slow to show on a screen."""
    return filtered(recording.samples.clip(-300, 300), 0, 0.22, 3)


def movements_in(recording: Recording) -> list[np.ndarray]:
    """Whatever is far larger than the calm stretches, and is not one of the listed blinks."""
    samples, slow = recording.samples, filtered(recording.samples, 0.5, 30)
    seconds = slow[: len(slow) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ, slow.shape[1])
    calm_uv = np.quantile(seconds.std(axis=1), 0.25, axis=0)
    is_large = (abs(slow) > np.maximum(MOVEMENT_RATIO * calm_uv, 60)).any(axis=1)
    if recording.blinks is not None:
        is_large &= ~_near(recording.blinks, len(samples), 0.3, 0.6)
    found = []
    for start, stop in runs(ndimage.maximum_filter1d(is_large, int(0.9 * RATE_HZ))):
        piece = samples[start:stop]
        piece = piece - np.linspace(piece[:20].mean(axis=0), piece[-20:].mean(axis=0), len(piece))
        # What the artifact does not reach is EEG. Its fast scales are, as a rule.
        low = filtered(piece, 0, 9)
        kept = [_outstanding(part, uv) for part, uv in ((low, calm_uv), (piece - low, calm_uv))]
        if kept[0].any():
            found.append(tapered(kept[0] + kept[1], 0.25))
    return found


def _outstanding(piece: np.ndarray, calm_uv: np.ndarray) -> np.ndarray:
    courses, sizes, fields = np.linalg.svd(piece / calm_uv, full_matrices=False)
    is_kept = sizes / np.sqrt(len(piece)) > 1.2 + 0.25 * np.sqrt(piece.shape[1])
    return (courses * sizes * is_kept) @ fields * calm_uv
