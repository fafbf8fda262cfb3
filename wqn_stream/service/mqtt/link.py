"""Publishes status, events and indices to a broker, and takes commands from it."""

import asyncio
import hashlib
import queue
import random
import re
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from aiomqtt import Message, Will

from ...settings.model import MqttSettings, Settings
from ..commands import refuse, submit
from ..messages import Command, EventMessage, Indices, Status
from ..reporting.events import BrokerConnected, BrokerDenied, BrokerLost, NameTaken
from ..reporting.feed import Feed
from .connection import Broker, BrokerError, Connection, HungUp, VersionRefused

BACKLOG = 1000
STATUS_EVERY_S = 1.0
BACK_OFF_S = (0.5, 8.0)
RETAINED_S = 0.2
"""A retained message follows its subscription within this."""
VACANT_S = (2.0, 4.0)
"""Topics without a status for this long are free. It is drawn at random, to settle a tie."""


def client_id_of(settings: Settings) -> str:
    """The same at every start of a bed, in the 23 letters and digits that any broker must take."""
    source = settings.source
    bed = (socket.gethostname(), settings.output.name, source.name, source.id, source.host)
    return settings.mqtt.client_id or "wqn" + hashlib.sha256(repr(bed).encode()).hexdigest()[:20]


def topic_level(name: str) -> str:
    """Percent-encodes what would let a name leave its level, or make the broker hang up."""
    unsafe = r"[/+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe\uffff]"
    return re.sub(unsafe, lambda found: "".join(f"%{b:02X}" for b in found[0].encode()), name)


class MqttLink:
    """Raises UserError if the password or the certificate authority cannot be read."""

    def __init__(
        self,
        settings: MqttSettings,
        feed: Feed,
        status: Callable[[], Status],
        commands: "queue.Queue[Command]",
    ) -> None:
        self.dropped_events = 0
        self._settings, self._feed, self._status, self._commands = settings, feed, status, commands
        self._broker = Broker(settings)
        self._events: deque[EventMessage] = deque()
        self._indices: Indices | None = None
        self._news = asyncio.Event()
        self._closing = False
        self.connected = False
        self._root = ""
        self._allowed: dict[str, bool] = {}
        """By topic, as the broker last answered on this connection."""
        self._own_statuses: deque[bytes] = deque(maxlen=20)
        self._vacant_at = 0.0
        self._is_shared = False

    @property
    def is_working(self) -> bool:
        return self.connected and not self._is_shared and all(self._allowed.values())

    def offer_event(self, event: EventMessage) -> None:
        if len(self._events) >= BACKLOG:
            self._events.popleft()
            self.dropped_events += 1
        self._events.append(event)
        self._news.set()

    def offer_indices(self, indices: Indices) -> None:
        self._indices = indices
        self._news.set()

    def close(self) -> None:
        """Makes `run` send what is left, say "offline" and return."""
        self._closing = True
        self._news.set()

    async def run(self) -> None:
        while not (name := self._status().name):  # The topics wait for the source's name.
            await self._wait_for_news()
        self._root, pause_s, told = f"wqn/{topic_level(name)}", BACK_OFF_S[0], False
        while not self._closing:
            try:
                await self._serve_in_newest_version(name)
            except BrokerError as error:
                if self.connected:
                    pause_s, told = BACK_OFF_S[0], False
                if not told:
                    lost = f"No connection to {self._settings.url}: {error}. Trying again."
                    self._feed.tell(BrokerLost(lost))
                told = True
            finally:
                self.connected = False
            if not self._closing:
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, BACK_OFF_S[1])

    async def _serve_in_newest_version(self, name: str) -> None:
        """MQTT 3.1.1 hides denials, so it is spoken only to a broker that is surely old."""
        for is_last_try in (False, True):
            try:
                return await self._serve(name, is_v5=True)
            except (VersionRefused, HungUp) as error:
                if self._settings.control:
                    raise
                if is_last_try or isinstance(error, VersionRefused):
                    break
            # It is old only if it hangs up again, just after it has shown that it is there.
            async with self._broker.connected(self._hear, is_v5=False):
                pass
        await self._serve(name, is_v5=False)

    async def _serve(self, name: str, is_v5: bool) -> None:
        root = self._root
        will = Will(f"{root}/status", _offline(name), qos=1, retain=True)
        async with self._broker.connected(self._hear, is_v5=is_v5, will=will) as link:
            self.connected, self._allowed = True, {}
            # Beds that cannot see each other's outlets meet only here.
            await link.subscribe(f"{root}/status")
            await asyncio.sleep(RETAINED_S)
            if self._settings.control:
                denial = await link.subscribe(f"{root}/control", show_retained=True)
                self._note("control", denial)
            url = self._settings.url
            doing = f"Reached {url}" if self._is_shared else f"Publishing to {url}, under {root}"
            old = "" if is_v5 else " It speaks only MQTT 3.1.1, which hides what it denies."
            self._feed.tell(BrokerConnected(f"{doing}.{old}"))
            await self._publish(link)
            if not self._is_shared:
                await link.publish(f"{root}/status", _offline(name), retain=True)

    async def _publish(self, link: Connection) -> None:
        status_at, state = 0.0, None
        while True:
            link.check()
            closing, status, now = self._closing, self._status(), time.monotonic()
            if now >= self._vacant_at:
                self._is_shared = False
                if now >= status_at or (status.state, status.bypass) != state or closing:
                    status_at, state = now + 0.9 * STATUS_EVERY_S, (status.state, status.bypass)
                    self._own_statuses.append((text := status.model_dump_json()).encode())
                    await self._send(link, "status", text)
                await self._send_news(link)
            if closing:
                return
            await self._wait_for_news()

    async def _send_news(self, link: Connection) -> None:
        for event in list(self._events):
            await self._send(link, "events", event.compact_json())
            if self._events and self._events[0] is event:
                self._events.popleft()
                self.dropped_events += not self._allowed["events"]
        if indices := self._indices:
            self._indices = None
            await self._send(link, "indices", indices.model_dump_json())

    async def _send(self, link: Connection, topic: str, payload: str) -> None:
        # The indices ask for an answer only until there has been a good one.
        qos = int(topic != "indices" or not self._allowed.get(topic))
        denial = await link.publish(f"{self._root}/{topic}", payload, qos, topic == "status")
        self._note(topic, denial)

    def _note(self, topic: str, denial: str) -> None:
        if denial and self._allowed.get(topic, True):
            verb = "subscribing" if topic == "control" else "publishing"
            denied = f"The broker denies {verb} to {self._root}/{topic}: {denial}"
            self._feed.tell(BrokerDenied(denied))
        self._allowed[topic] = not denial

    async def _wait_for_news(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._news.wait(), STATUS_EVERY_S)
        self._news.clear()

    def _hear(self, message: Message) -> None:
        payload = bytes(message.payload)
        if message.topic.value.endswith("/status"):
            self._hear_status(message)
        elif message.retain:
            old = "it was retained, and so may be old. Publish it without the retain flag"
            refuse(payload, old, self._feed)
        elif self._is_shared:
            refuse(payload, "its topic is another bed's", self._feed)
        else:
            submit(payload, self._commands, self._feed)

    def _hear_status(self, message: Message) -> None:
        """While another service's status comes, these topics are its own."""
        if message.payload in self._own_statuses or b'"samples_in"' not in message.payload:
            return
        self._vacant_at = time.monotonic() + random.uniform(*VACANT_S)
        if not message.retain and not self._is_shared:
            self._is_shared = True
            self._feed.tell(
                NameTaken(
                    f"Another wqn-stream publishes under {self._root}, so this one does not. "
                    "Give each bed a name of its own with --name."
                )
            )


def _offline(name: str) -> str:
    return Status(name=name, state="offline").model_dump_json(include={"version", "name", "state"})
