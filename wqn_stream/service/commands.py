"""Takes a command from outside to the signal path, or answers why not."""

import json
import queue

from pydantic import ValidationError

from ..streams.wording import duration
from .messages import COMMAND, Bypass, Command, MarkArtifact, MarkEvent
from .reporting.events import CommandRefused
from .reporting.feed import Feed

LARGEST_BYTES = 1024


def submit(payload: bytes, commands: "queue.Queue[Command]", feed: Feed) -> str:
    """Returns the refusal, if there is one. The signal path answers all the others."""
    if len(payload) > LARGEST_BYTES:
        return refuse(b"", f"it is longer than {LARGEST_BYTES} bytes", feed)
    try:
        commands.put_nowait(COMMAND.validate_json(payload))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "payload"
        return refuse(payload, f"{place}: {first['msg']}"[:300], feed)
    except queue.Full:
        return refuse(payload, "too many are waiting", feed)
    return ""


def done_in_words(command: Command) -> str:
    if isinstance(command, Bypass):
        return "Bypass is on: the output is the raw signal." if command.on else "Bypass is off."
    if isinstance(command, MarkArtifact):
        return f"The next {duration(command.length_s)} are corrected as an artifact."
    if isinstance(command, MarkEvent):
        return "The event is marked."
    if command.command == "new_case":
        return "The history is cleared for a new case."
    return "The clean reference is learned anew, which takes about 5 s."


def refuse(payload: bytes, reason: str, feed: Feed) -> str:
    try:
        identity = json.loads(payload[:LARGEST_BYTES])["id"]
    except (ValueError, TypeError, KeyError, RecursionError):
        identity = None
    identity = identity[:64] if isinstance(identity, str) and identity.isprintable() else None
    refusal = f"A command was refused: {reason}."
    feed.tell(CommandRefused(refusal, identity))
    return refusal
