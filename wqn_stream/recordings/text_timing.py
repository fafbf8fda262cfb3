"""Finds a text file's rate: as given, as stated above the header, or from a column."""

import logging
import re
from datetime import datetime

import numpy as np

from ..errors import UserError
from ..streams.gaps import BREAK_S, all_gaps
from ..streams.wording import rounded

log = logging.getLogger(__name__)

PLAUSIBLE_HZ = (20.0, 20_000.0)
BOARD_RATES_HZ = (125, 200, 250, 256, 500, 512, 1000, 2000)
_TIME_NAME = re.compile(
    r"(?:time ?stamps?|times?|t|zeit|date ?time|elapsed(?: time)?|(seconds?|secs?|ms))"
    r"[\s_]*[(\[]?(s|secs?|seconds|ms|milliseconds)?[)\]]?(?::[\d.]+ ?hz)?",
    re.I,
)
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|rate_hz|srate|fs|time(?=:[\d.]+ ?hz))"
    r"(?:\b|_)[\s\"]*(?:[(\[]?hz[)\]]?)?[\s\"]*"
    r"[:=,;\t ][ \t\",;=]*(?:eeg_)?(\d+(?:\.\d+|,\d+(?=\s*hz))?)\s*(khz)?",
    re.I,
)


def find_times(
    names: list[str], columns: list[np.ndarray]
) -> tuple[int | None, np.ndarray | None, datetime | None]:
    """The time column's index and values, and the start time if the column tells it."""
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        found = _TIME_NAME.fullmatch(name)
        if not found:
            continue
        if column.dtype != object:
            column = _filled(column)
            in_ms = (found[1] or found[2] or "").lower().startswith("m")
            is_unix_ms = 1e11 < column[0] < 1e14
            return index, column / 1000 if in_ms or is_unix_ms else column, None
        try:
            moments = [_moment(text) for text in column]
        except ValueError:
            if (seconds := _clock_seconds(column)) is not None:
                log.warning(
                    'The dates in column "%s" are not ISO, so only its times are used.', name
                )
                return index, seconds, None
            row = next(row for row, text in enumerate(column) if not _CLOCK.search(text))
            log.warning(
                'Column "%s" is ignored: "%s", in row %d of the samples, is in no known form.',
                *(name, column[row], row + 1),
            )
            continue
        seconds = np.array([(moment - moments[0]).total_seconds() for moment in moments])
        return index, seconds, moments[0] if moments[0].year > 1 else None
    return None, None, None


def find_rate(
    given_hz: float | None,
    preamble: str,
    times: np.ndarray | None,
    counter: np.ndarray | None,
    device: str | None,
) -> tuple[float | None, np.ndarray | None]:
    """The rate, and the times in seconds if they agree with it."""
    stated = _STATED_RATE.search(preamble)
    rate_hz = given_hz or (
        stated and float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    )
    measured_hz = _measured_rate(times)
    if rate_hz:
        for per_second in (1, 1000):
            if (
                times is not None
                and measured_hz
                and abs(measured_hz * per_second / rate_hz - 1) < 0.1
            ):
                return rate_hz, times / per_second
        if measured_hz:
            log.warning("The time column does not agree with %g Hz, and is ignored.", rate_hz)
        return rate_hz, None
    if measured_hz:
        return _accepted(measured_hz, device), times
    if counter is not None and counter.min() == 0 and counter.max() in (127, 128, 255, 256):
        rate_hz = 128.0 if counter.max() <= 128 else 256.0
        log.warning(
            "No rate is stated. Emotiv's counter wraps once a second, which gives %g Hz. "
            "Set another with --rate.",
            rate_hz,
        )
        return rate_hz, None
    return None, None


def _filled(times: np.ndarray) -> np.ndarray:
    """Gives a row with no time the one that its neighbours imply."""
    known, rows = np.flatnonzero(np.isfinite(times)), np.arange(len(times))
    if len(known) in (0, 1, len(times)):
        return times
    step = np.median(np.diff(times[known]) / np.diff(known))
    return np.interp(rows, known, times[known] - step * known) + step * rows


def _moment(text: str) -> datetime:
    is_clock_time = re.match(r"\d\d?:", text)
    return datetime.fromisoformat(f"0001-01-01 {text}" if is_clock_time else text)


def _clock_seconds(column: np.ndarray) -> np.ndarray | None:
    """From the times of day alone, since 02/01 may be either of two days."""
    found = [_CLOCK.search(text) for text in column]
    parts = [match.groups() for match in found if match]
    if len(parts) < len(found):
        return None
    seconds = [3600 * int(h) + 60 * int(m) + float(s.replace(",", ".")) for h, m, s in parts]
    # A clock of twelve hours wraps at 1 o'clock, and one of twenty-four at midnight.
    unwrapped = np.unwrap(seconds, period=12 * 3600)
    return unwrapped - unwrapped[0]


def _measured_rate(times: np.ndarray | None) -> float | None:
    if times is None or len(times) < 3 or not np.isfinite(times).all():
        return None
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    ends = np.flatnonzero(steps > steps.mean())
    if len(ends) > 10 and np.median(steps) < min(steps.mean() / 5, 1 / PLAUSIBLE_HZ[1]):
        # Stamped as they arrived, in bursts: only the last sample of each is on time.
        counts, lengths = np.diff(ends), np.diff(times[ends])
        is_whole = lengths / counts < 3 * np.median(lengths / counts)
        if lengths[is_whole].sum() > 0:
            return float(counts[is_whole].sum() / lengths[is_whole].sum())
    longest = max(BREAK_S, 3 * np.percentile(steps[steps > 0], 98, method="lower"))
    regular = steps[abs(steps) <= longest]
    if regular.sum() <= 0:
        return None
    missing_s = sum(gap.length_s for gap in all_gaps(times, len(regular) / regular.sum()))
    return len(steps) / (steps.sum() - missing_s)


def _accepted(measured_hz: float, device: str | None) -> float:
    if measured_hz < PLAUSIBLE_HZ[0] and device == "muse":
        raise UserError(
            f"its rate is {rounded(measured_hz)} Hz, too low for EEG. In Mind Monitor, "
            'set the recording interval to "Constant" and record again.'
        )
    if not PLAUSIBLE_HZ[0] <= measured_hz <= PLAUSIBLE_HZ[1]:
        raise UserError(
            f"its time column, read as seconds, gives a rate of {rounded(measured_hz)} Hz, which "
            "is not one of EEG. If the column counts something else, give the rate with --rate."
        )
    whole, tolerance = round(measured_hz), 4e-4
    if device in ("brainflow", "neurosity"):  # Their samples are stamped as they arrive.
        whole, tolerance = min(BOARD_RATES_HZ, key=lambda hz: abs(hz - measured_hz)), 0.03
    rate_hz = float(whole if abs(measured_hz / whole - 1) < tolerance else round(measured_hz, 3))
    log.warning("The time column gives a rate of %g Hz. Set another with --rate.", rate_hz)
    return rate_hz
