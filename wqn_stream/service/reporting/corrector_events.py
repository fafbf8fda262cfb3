"""Puts the corrector's events into words."""

from ...correction.events import Event
from ...streams.wording import channels_in_words, duration
from .events import ArtifactEnd, ArtifactStart, NewNormal, Notice, RhythmCorrected

_FROM = {"electrode": ", from an electrode,", "reference": ", from the reference,"}


def in_words(event: Event, start: float, stop: float, bypassed: bool) -> Notice | None:
    """`start` and `stop` are the event's timestamps."""
    channels, length_s = list(event.channels), event.length_s
    names = channels_in_words(channels, 4)
    if event.type == "artifact_start":
        return ArtifactStart(f"An artifact began on {names}.", channels, start, timestamp=stop)
    if event.type == "artifact_end":
        removed_db = 0.0 if bypassed else round(event.removed_db, 1)
        done = "passed under bypass" if bypassed else _reduction_in_words(removed_db)
        size = f"{duration(max(round(length_s, 1), 0.1))}, {done}"
        text = f"Likely {event.kind} artifact{_FROM.get(event.origin, '')} on {names}: {size}."
        return ArtifactEnd(
            text, channels, start, length_s, event.kind, event.origin, removed_db, timestamp=stop
        )
    if event.type == "rhythm_corrected":
        text = (
            f"A correction on {names} met a seizure or another rhythm. Up to {length_s:.1f} s of "
            "brain activity may have been removed. Look at the raw signal there."
        )
        rhythm = RhythmCorrected(text, channels, start, length_s, timestamp=stop)
        return None if bypassed else rhythm
    text = new_normal_in_words(event.kind, channels)
    return NewNormal(text, channels, start, event.kind, timestamp=stop)


def new_normal_in_words(kind: str, channels: list[str]) -> str:
    names = channels_in_words(channels, 4)
    if kind == "mains":
        return f"There is steady mains hum on {names}. It is left in the output."
    return f"The EEG on {names} has changed in size and stayed so. It is not corrected for that."


def _reduction_in_words(removed_db: float) -> str:
    left_pct = 100 * 10 ** (-removed_db / 20)
    return "barely changed" if left_pct > 90 else f"cut to {max(left_pct, 1):.0f}% of its size"
