"""Puts the corrector's events into words."""

from ...correction.events import Event
from ...streams.channels import listed
from .events import ArtifactEnd, ArtifactStart, NewNormal, Notice, RhythmCorrected

_FROM = {"electrode": ", from an electrode,", "reference": ", from the reference,"}


def in_words(event: Event, start: float, stop: float, bypassed: bool) -> Notice | None:
    """`start` and `stop` are the event's timestamps."""
    channels, names, length_s = list(event.channels), listed(event.channels, 4), event.length_s
    if event.type == "artifact_start":
        return ArtifactStart(f"An artifact began on {names}.", channels, start, timestamp=stop)
    if event.type == "artifact_end":
        removed_db = 0.0 if bypassed else round(event.removed_db, 1)
        size = f"{length_s:.1f} s, {removed_db:.0f} dB removed"
        text = f"Likely {event.kind} artifact{_FROM.get(event.origin, '')} on {names}: {size}."
        return ArtifactEnd(
            text, channels, start, length_s, event.kind, event.origin, removed_db, timestamp=stop
        )
    if event.type == "rhythm_corrected":
        text = (
            f"What was corrected on {names} turned out to be a rhythm. "
            f"Up to {length_s:.1f} s of brain activity may have been removed."
        )
        rhythm = RhythmCorrected(text, channels, start, length_s, timestamp=stop)
        return None if bypassed else rhythm
    text = new_normal_in_words(event.kind, channels)
    return NewNormal(text, channels, start, event.kind, timestamp=stop)


def new_normal_in_words(kind: str, channels: list[str]) -> str:
    what = "Mains hum" if kind == "mains" else "A lasting change of level"
    return f"{what} is the new normal on {listed(channels, 4)}."
