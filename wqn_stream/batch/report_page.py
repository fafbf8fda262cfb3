"""Draws the report as one HTML page that needs no other file and no script."""

import base64
import struct
import zlib
from collections import Counter
from html import escape
from importlib.metadata import version

import numpy as np

from ..correction.normalization.offline import runs
from ..streams.channels import listed
from ..streams.wording import duration, kinds_in_words, tidy_label
from .report import Report, Trace
from .summary import RHYTHM, UNRELIABLE, UNUSABLE, Summary

WIDTH, MARGIN = 900, 120
RANGE_DB = 45
_BLUE_TO_RED = [
    (20, 30, 110),
    (50, 110, 200),
    (150, 210, 230),
    (255, 240, 150),
    (245, 130, 50),
    (170, 10, 30),
]
_MEANINGS = {
    RHYTHM: (
        "A correction met a seizure or another rhythm",
        "Brain activity may have been removed, most likely at the rhythm's start.",
        "Read these seconds in the original file. Do not time an onset from the corrected one.",
    ),
    UNRELIABLE: (
        "The correction is unreliable",
        "It was made amid bursts, suppression or a seizure, or in a long artifact. A burst or a "
        "spike may have been lost or invented, or the output may show the level of earlier EEG.",
        "Do not count bursts or spikes there. With --mark-bad, MNE's epochs leave these spans out.",
    ),
    UNUSABLE: (
        "A channel had no signal",
        "It was flat, at the amplifier's limit, or not a number, and was passed on as it came.",
        "Do not read this as suppression. Check the electrode, or leave the channel out.",
    ),
}
_CAPTIONS = ("A large correction", "An unreliable correction", _MEANINGS[RHYTHM][0])
LISTED_TIMES = 8
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2430 }
body { max-width: 1060px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; overflow-wrap: anywhere } h2 { font-size: 1.15em; margin-top: 2em }
svg { width: 100%; display: block; font-size: 12px } text { fill: #1b2430 } .note { color: #566 }
.shares { columns: 20em } .shares div { display: flex; gap: .6em; align-items: center }
.shares span { width: 7em; overflow: hidden; white-space: nowrap } meter { flex: 1 }
h3 { font-size: 1em; margin: 1em 0 0 }
.warning { border-left: 4px solid #d55e00; padding-left: 1em }
polyline { fill: none; stroke-linejoin: round } image { image-rendering: pixelated }
"""


def render(title: str, report: Report, summary: Summary, warnings: list[str], weights: str) -> str:
    recording = report.recording
    shares = "".join(
        f"<div><span>{escape(tidy_label(recording.labels[index]))}</span>"
        f'<meter max="100" value="{share:.1f}"></meter>'
        f"<span>{share:.1f}%</span></div>"
        for index, share in summary.corrected_pct.items()
    )
    seen = kinds_in_words(Counter(artifact.text for artifact in summary.artifacts))
    traces = "".join(
        _trace(trace, tidy_label(recording.labels[trace.channel])) for trace in report.traces
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Correction of {escape(title)}</title><style>{_STYLE}</style>
<h1>Correction of {escape(title)}</h1>
<p>{_clock(recording.duration_s)} at {recording.rate_hz:g} Hz.
Artifacts found, by likely kind: {seen}.</p>
<p class="note">Research use only. Under cautery, or with few channels, the correction restores the
level of the spectrum and not the waveform. Made by wqn-stream {version("wqn-stream")}, with the
detector's weights {weights}.</p>
<h2>Warnings</h2>{_warnings(summary, warnings)}
<h2>Share corrected</h2><div class="shares">{shares}</div>
<h2>Timeline</h2>{_timeline(summary, recording.duration_s)}
<h2>Spectrograms</h2>{_spectrograms(report)}
<h2>Worst cases, before and after</h2>
<p class="note">Each pair is on one scale, and the corrected span is shaded.</p>
{traces or "<p>Nothing was corrected.</p>"}
</html>"""


def _warnings(summary: Summary, logged: list[str]) -> str:
    parts = []
    for text, (title, meaning, remedy) in _MEANINGS.items():
        if spans := [note for note in summary.spans if note.text == text]:
            total = duration(round(sum(note.duration_s for note in spans), 1))
            times = listed([_clock(note.onset_s) for note in spans], LISTED_TIMES)
            parts.append(
                f"<h3>{title}</h3><p>For {total} in all, at {times}.<br>"
                f"<b>What it means:</b> {meaning}<br><b>What to do:</b> {remedy}</p>"
            )
    if logged:
        said = "".join(f"<li>{escape(message)}</li>" for message in logged)
        parts.append(f"<h3>In reading and writing the files</h3><ul>{said}</ul>")
    return "".join(f'<div class="warning">{part}</div>' for part in parts) or "<p>None.</p>"


def _timeline(summary: Summary, duration_s: float) -> str:
    rows: dict[str, list[str]] = {}
    spans = [note for note in summary.spans if not note.text.startswith("BAD_")]
    for onset_s, length_s, text in [*summary.artifacts, *spans]:
        x, width = MARGIN + WIDTH * onset_s / duration_s, max(WIDTH * length_s / duration_s, 1)
        rows.setdefault(text.removeprefix("wqn "), []).append(
            f"M{x:.1f} 0h{width:.1f}v14h-{width:.1f}z"
        )
    body = "".join(
        f'<g transform="translate(0 {22 * row})">'
        f'<text x="{MARGIN - 8}" y="12" text-anchor="end">{name}</text>'
        f'<rect x="{MARGIN}" width="{WIDTH}" height="14" fill="#eef1f4"/>'
        f'<path d="{"".join(marks)}" '
        f'fill="{"#d55e00" if name.startswith(("un", "rhythm")) else "#0072b2"}"/></g>'
        for row, (name, marks) in enumerate(rows.items())
    )
    return _svg(22 * len(rows), body, 0, duration_s)


def _spectrograms(report: Report) -> str:
    levels = report.spectrograms_db
    top_db = np.ceil(np.nanpercentile(levels, 99.5)) if np.isfinite(levels).any() else 0.0
    drawn = []
    for name, level in zip(("Before", "After"), levels, strict=True):
        ticks = "".join(
            f'<text x="{MARGIN - 6}" y="{164 - 160 * hz / report.top_hz:.0f}" '
            f'text-anchor="end">{hz} Hz</text>'
            for hz in range(10, int(report.top_hz), 10)
        )
        image = _png((level.T[::-1] - top_db) / RANGE_DB + 1)
        body = (
            f'<text y="84" font-weight="bold">{name}</text>{ticks}'
            f'<image x="{MARGIN}" width="{WIDTH}" '
            f'height="160" preserveAspectRatio="none" href="data:image/png;base64,{image}"/>'
        )
        drawn.append(_svg(164, body, 0, report.recording.duration_s))
    scale = f"blue is {top_db - RANGE_DB:.0f} dB and red is {top_db:.0f} dB (µV²/Hz)"
    return "".join(drawn) + f'<p class="note">Mean of the EEG channels, on one scale: {scale}.</p>'


def _trace(trace: Trace, label: str) -> str:
    times = trace.times_s
    x = MARGIN + WIDTH * (times - times[0]) / max(times[-1] - times[0], 1e-9)
    centre = np.median(trace.corrected)
    reach_uv = max(abs(trace.raw - centre).max(), abs(trace.corrected - centre).max())
    body = "".join(
        f'<rect x="{x[a]:.1f}" width="{x[b - 1] - x[a]:.1f}" height="200" fill="#fdeccb"/>'
        for a, b in runs(trace.flagged)
    )
    step = len(x) // 3000 + 1
    for middle, name, values, ink in (
        (50, "Before", trace.raw, "#444"),
        (150, "After", trace.corrected, "#0059a0"),
    ):
        y = middle - 48 * (values - centre) / reach_uv
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[::step], y[::step], strict=True))
        body += f'<polyline stroke="{ink}" points="{points}"/>'
        body += f'<text y="{middle - 2}" font-weight="bold">{name}</text>'
        body += f'<text y="{middle + 14}">±{reach_uv:.0f} µV</text>'
    caption = f"{_CAPTIONS[trace.concern]}: {escape(label)} at {_clock(times[len(times) // 2])}"
    return f"<h3>{caption}</h3>{_svg(204, body, times[0], times[-1])}"


def _svg(height: int, body: str, begin_s: float, end_s: float) -> str:
    """A drawing with a time axis beneath it."""
    span_s = max(end_s - begin_s, 1e-9)
    steps_s = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 10800, 43200)
    step_s = next((step for step in steps_s if span_s / step < 12), 86400 * (span_s // 1e6 + 1))
    axis = "".join(
        f'<text x="{MARGIN + WIDTH * (at_s - begin_s) / span_s:.0f}" y="{height + 12}" '
        f'text-anchor="middle">{_clock(at_s)}</text>'
        for at_s in np.arange(np.ceil(begin_s / step_s) * step_s, end_s, step_s)
    )
    return f'<svg role="img" viewBox="0 0 {WIDTH + MARGIN + 24} {height + 26}">{body}{axis}</svg>'


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _png(shares: np.ndarray) -> str:
    """Rows of values from 0 to 1 as a base64 image. NaN is white."""
    stops = np.linspace(0, 1, len(_BLUE_TO_RED))
    colours = np.stack(
        [np.interp(shares, stops, part) for part in np.transpose(_BLUE_TO_RED)], axis=-1
    )
    rows = np.nan_to_num(colours, nan=255).astype(np.uint8).reshape(len(shares), -1)
    chunks = {
        b"IHDR": struct.pack(">2I5B", shares.shape[1], shares.shape[0], 8, 2, 0, 0, 0),
        b"IDAT": zlib.compress(np.pad(rows, [(0, 0), (1, 0)]).tobytes()),
        b"IEND": b"",
    }
    content = b"".join(
        struct.pack(">I", len(data)) + tag + data + struct.pack(">I", zlib.crc32(tag + data))
        for tag, data in chunks.items()
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + content).decode()
