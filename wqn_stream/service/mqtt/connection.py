"""One connection to an MQTT broker, on which every answer of the broker's can be seen."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import urlsplit

import aiomqtt
from paho.mqtt.subscribeoptions import SubscribeOptions

from ...errors import UserError
from ...settings.model import MqttSettings, reveal
from .hook import Hook

KEEPALIVE_S = 10
ANSWER_S = 5.0
"""For the broker. The name lookup, each address and the TLS handshake have limits of their own."""
GOODBYE_S = 0.5
WAITING_MESSAGES = 10_000
PACKET_BYTES = 10
"""The most that a publish takes beside its topic and payload."""

T = TypeVar("T")
_QUIET = logging.Logger("aiomqtt", logging.CRITICAL + 1)
"""All that it would log reaches the user as an event."""


class BrokerError(Exception):
    pass


class VersionRefused(BrokerError):
    """The broker says that it does not speak this version of MQTT."""


class HungUp(BrokerError):
    """It did so without a word, as both an old broker and one that is restarting do."""


class Broker:
    """Raises UserError if the password or the certificate authority cannot be read."""

    def __init__(self, settings: MqttSettings) -> None:
        url = urlsplit(settings.url or "")
        secure = url.scheme == "mqtts"
        self._address = url.hostname or "", url.port or (8883 if secure else 1883)
        self._client_id = settings.client_id or ""
        self._username = reveal(settings.username, None)
        self._password = reveal(settings.password, settings.password_file)
        try:
            self._tls = ssl.create_default_context(cafile=settings.ca_file) if secure else None
        except OSError as error:
            raise UserError(f"Cannot use {settings.ca_file} as mqtt.ca_file: {error}.") from None
        if self._tls:
            # Python 3.13 demands extensions that certificates made by mosquitto's recipe lack.
            # The chain and the host name are checked all the same.
            self._tls.verify_flags &= ~ssl.VERIFY_X509_STRICT

    @asynccontextmanager
    async def connected(
        self,
        on_message: Callable[[aiomqtt.Message], None],
        *,
        is_v5: bool,
        will: aiomqtt.Will | None = None,
    ) -> AsyncIterator["Connection"]:
        """Raises BrokerError when it fails. A broker that hears the goodbye sends no last will."""
        client = aiomqtt.Client(
            *self._address,
            username=self._username or None,
            password=self._password,
            logger=_QUIET,
            identifier=self._client_id,
            protocol=aiomqtt.ProtocolVersion.V5 if is_v5 else aiomqtt.ProtocolVersion.V311,
            will=will,
            timeout=ANSWER_S,
            keepalive=KEEPALIVE_S,
            max_queued_incoming_messages=WAITING_MESSAGES,
            tls_context=self._tls,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        connection = Connection(client, is_v5)
        try:
            await connection.open(on_message)
            yield connection
        finally:
            await connection.close()


class Connection:
    def __init__(self, client: aiomqtt.Client, is_v5: bool) -> None:
        self.is_v5 = is_v5
        self._client, self._hook = client, Hook(client, self._end)
        self._ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._listener: asyncio.Task[None] | None = None

    async def open(self, on_message: Callable[[aiomqtt.Message], None]) -> None:
        await self._answer(self._client.__aenter__())
        self._listener = asyncio.create_task(self._listen(on_message))

    async def close(self) -> None:
        try:
            if self._listener:
                with suppress(aiomqtt.MqttError, TimeoutError):
                    await asyncio.wait_for(self._client.__aexit__(None, None, None), GOODBYE_S)
        finally:
            self._hook.hang_up()

    def check(self) -> None:
        if self._ended.done():
            kind = BrokerError if self._listener else HungUp
            raise kind(f"the connection was closed ({self._ended.result()})")

    async def publish(self, topic: str, payload: str, qos: int = 1, retain: bool = False) -> str:
        """Returns why it was denied, and the remedy. Only MQTT 5 tells, and only at QoS 1."""
        size = len(topic.encode()) + len(payload.encode()) + PACKET_BYTES
        if (most := self._hook.largest_packet_bytes) and size > most:  # It would hang up.
            return (
                f"it takes packets of up to {most} bytes, and this one has {size}. "
                "Raise its limit (max_packet_size in mosquitto)."
            )
        self.check()
        await self._answer(self._client.publish(topic, payload, qos, retain))
        return _with_remedy(self._hook.denial)

    async def subscribe(self, topic: str, *, show_retained: bool = False) -> str:
        """Returns why it was denied, and the remedy."""
        self.check()
        # Only so does a message that is heard live show that it was also retained.
        options = SubscribeOptions(qos=1, retainAsPublished=show_retained) if self.is_v5 else None
        (code,) = await self._answer(self._client.subscribe(topic, options=options))
        return _with_remedy(str(code) if getattr(code, "is_failure", False) else "")

    async def _answer(self, asked: Awaitable[T]) -> T:
        """aiomqtt would wait out its time limit on a connection that has closed."""
        answer = asyncio.ensure_future(asked)
        try:
            either: list[asyncio.Future[Any]] = [answer, self._ended]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():  # A refusal comes together with the hang-up.
                await asyncio.wait([answer], timeout=0.05)
            if not answer.done():
                self.check()
            return answer.result()
        except (aiomqtt.MqttError, ValueError) as error:
            reason = str(getattr(error, "rc", error))
            if "protocol version" in reason:
                raise VersionRefused(reason) from None
            timed_out = reason == "Operation timed out"
            raise BrokerError(f"no answer in {ANSWER_S:g} s" if timed_out else str(error)) from None
        finally:
            answer.cancel()

    async def _listen(self, on_message: Callable[[aiomqtt.Message], None]) -> None:
        try:
            async for message in self._client.messages:
                on_message(message)
        except aiomqtt.MqttError as error:
            self._end(str(error.__cause__ or error))

    def _end(self, reason: str) -> None:
        if not self._ended.done():
            self._ended.set_result(reason)


def _with_remedy(denial: str) -> str:
    return denial and f"{denial}. Allow it in the broker's access rules."
