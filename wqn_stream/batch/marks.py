"""What people have marked in a recording."""

from pydantic import ValidationError

from ..recordings.recording import Annotation, Recording
from ..service.messages import EventMessage


def event_in(note: Annotation) -> EventMessage | None:
    """The service's own recordings hold its events as markers."""
    try:
        return EventMessage.model_validate_json(note.text) if note.text.startswith("{") else None
    except ValidationError:
        return None


def marks_in(recording: Recording) -> list[Annotation]:
    """The file's own annotations. Of the service's events, only the users' marks."""
    events = zip(recording.annotations, map(event_in, recording.annotations), strict=True)
    return [
        note._replace(text=event.message) if event else note
        for note, event in events
        if event is None or event.type == "mark"
    ]
