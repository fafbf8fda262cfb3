"""A real mosquitto on loopback, and a client that keeps all that it hears."""

import json
import os
import shutil
import socket

import paho.mqtt.client as paho
import pytest

from tests.support.processes import wait_for


def needed(*programs):
    """The first of these programs that is installed. In CI, none is a failure."""
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])
    found = next(filter(None, (shutil.which(program, path=search) for program in programs)), None)
    if not found:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs {programs[0]}: install it with apt-get or brew")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Broker:
    def __init__(self, spawn, folder):
        self._spawn, self._folder, self.port = spawn, folder, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.clients = []

    def start(self, *lines):
        config = self._folder / "mosquitto.conf"
        # As root it would otherwise become a user who cannot read the test's files.
        own = [f"listener {self.port} 127.0.0.1", "user root", "log_dest stderr"]
        config.write_text("\n".join([*own, *(lines or ["allow_anonymous true"])]) + "\n")
        self.process = self._spawn(needed("mosquitto"), "-c", config)
        self.process.says("running")
        return self

    def listen(self):
        self.clients.append(Listener(self.port))
        return self.clients[-1]


class Listener:
    def __init__(self, port):
        self.heard, subscribed = [], []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = lambda _, __, message: self.heard.append(message)
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()
        wait_for(lambda: subscribed, "the subscription")

    def hears(self, topic, count=1, **fields):
        """Waits for `count` messages with these fields, and returns the last."""

        def found():
            payloads = [json.loads(m.payload) for m in list(self.heard) if m.topic == topic]
            return [p for p in payloads if fields.items() <= p.items()][count - 1 :]

        return wait_for(
            found, lambda: f"{fields} on {topic}: {[m.payload for m in self.heard[-5:]]}"
        )[-1]

    def send(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish()


@pytest.fixture
def broker(spawn, tmp_path):
    """Not yet started."""
    made = Broker(spawn, tmp_path)
    yield made
    for listener in made.clients:
        listener.client.disconnect()
        listener.client.loop_stop()
        listener.client._reset_sockets()
