"""Takes a command from outside to the signal path, or answers why not."""

import json
import queue

from pydantic import ValidationError

from .messages import COMMAND, Command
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


def refuse(payload: bytes, reason: str, feed: Feed) -> str:
    try:
        identity = json.loads(payload[:LARGEST_BYTES])["id"]
    except (ValueError, TypeError, KeyError, RecursionError):
        identity = None
    identity = identity[:64] if isinstance(identity, str) and identity.isprintable() else None
    refusal = f"A command was refused: {reason}."
    feed.tell(CommandRefused(refusal, identity))
    return refusal
