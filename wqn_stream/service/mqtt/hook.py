"""The one place that reaches into aiomqtt, for what a broker says and aiomqtt 2.5 keeps to itself.

That is the reason for a denied publish, the largest packet that it takes, and a hang-up before its
first answer. The paho client beneath is private, so pyproject.toml pins aiomqtt's minor version.
"""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt


class Hook:
    """`on_closed` gets the reason, in the event loop."""

    def __init__(self, client: aiomqtt.Client, on_closed: Callable[[str], None]) -> None:
        self.largest_packet_bytes: int | None = None
        self.denial = ""
        """Of the latest publish that was answered."""
        self._paho: Any = client._client

        def connected(_: Any, __: Any, properties: Any) -> None:
            self.largest_packet_bytes = getattr(properties, "MaximumPacketSize", None)

        def published(_: Any, code: Any, __: Any) -> None:
            self.denial = str(code) if code.is_failure else ""

        self._listen("on_connect", connected)
        self._listen("on_publish", published)
        self._listen("on_disconnect", lambda _, code, __: on_closed(str(code)))

    def hang_up(self) -> None:
        """aiomqtt leaves a connection open if it was never accepted."""
        if opened := self._paho.socket():
            with suppress(OSError):
                opened.shutdown(socket.SHUT_RDWR)

    def _listen(self, callback: str, listener: Callable[[Any, Any, Any], None]) -> None:
        theirs = getattr(self._paho, callback)

        def both(*arguments: Any) -> None:
            listener(*arguments[2:])
            theirs(*arguments)

        setattr(self._paho, callback, both)
