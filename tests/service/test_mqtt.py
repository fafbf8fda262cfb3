import asyncio
import json
import os
import queue
import re
import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import trustme

from tests.support.broker import needed
from tests.support.processes import wait_for
from tests.support.signals import RATE, during, eeg, with_artifact
from tests.support.streams import Bed
from wqn_stream import Flag
from wqn_stream.service.messages import EventMessage, Status
from wqn_stream.service.mqtt import connection
from wqn_stream.service.mqtt import link as mqtt
from wqn_stream.service.reporting.feed import Feed
from wqn_stream.settings.model import MqttSettings

DIRTY = with_artifact(eeg(20, channels=2), "cautery", 12, 2)


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_status_events_and_indices_are_published_until_it_is_offline(cli, name, broker, ending):
    listener = broker.start().listen()
    bed = Bed(cli, name, "--mqtt", broker.url)
    bed.amplifier.send(DIRTY)
    status = listener.hears(f"wqn/{name}/status", samples_out=len(DIRTY))
    assert status["version"] == 1
    assert [channel["label"] for channel in status["channels"]] == ["Fp1", "Fp2"]
    assert 50 < status["channels"][0]["quality_pct"] < 100
    assert status["reference_age_s"] < 1
    assert status["delay"]["hold_back_ms"] == 100
    assert status["delay"]["transit_ms"] > 0
    assert not any(status["losses"].values())
    assert listener.hears(f"wqn/{name}/events", type="artifact_end")["kind"] == "electrical"
    assert listener.hears(f"wqn/{name}/indices")["channels"][1]["label"] == "Fp2"
    getattr(bed.service, ending)()
    listener.hears(f"wqn/{name}/status", state="offline")
    broker.listen().hears(f"wqn/{name}/status", state="offline")


def test_the_signal_and_the_events_outlast_the_broker(cli, name, broker):
    bed = Bed(cli, name, "--mqtt", broker.url, "--mqtt-control")
    bed.service.says("No connection")
    broker.start().listen().hears(f"wqn/{name}/status")
    broker.process.kill()
    bed.service.says("No connection", 2)
    bed.amplifier.send(DIRTY)
    bed.received()
    broker.start("allow_anonymous true", "log_type all")
    broker.process.says(rf"Received PUBLISH .*wqn/{name}/events")
    listener = broker.listen()
    listener.hears(f"wqn/{name}/status", samples_out=len(DIRTY))
    listener.send(f"wqn/{name}/control", {"command": "bypass", "on": True})
    listener.hears(f"wqn/{name}/status", bypass=True)


async def test_the_backlog_is_bounded_and_its_newest_events_arrive_in_order(broker):
    listener = broker.start().listen()
    status = Status(name="bed", state="running")
    link = mqtt.MqttLink(MqttSettings(url=broker.url), Feed(), lambda: status, queue.Queue())
    for number in range(mqtt.BACKLOG + 5):
        link.offer_event(EventMessage(type="gap", message=str(number), timestamp=0))
    running = asyncio.create_task(link.run())
    await asyncio.to_thread(listener.hears, "wqn/bed/events", mqtt.BACKLOG)
    link.close()
    await running
    heard = [json.loads(m.payload)["message"] for m in listener.heard if m.topic.endswith("events")]
    assert heard == [str(number) for number in range(5, mqtt.BACKLOG + 5)]
    assert link.dropped_events == 5


def test_each_command_is_obeyed_and_answered(cli, name, broker):
    listener = broker.start().listen()
    bed = Bed(cli, name, "--mqtt", broker.url, "--mqtt-control")
    listener.hears(f"wqn/{name}/status")

    def flags_after(identity, samples, **command):
        listener.send(f"wqn/{name}/control", command | {"id": identity})
        listener.hears(f"wqn/{name}/events", type="command_done", id=identity)
        bed.amplifier.send(samples)
        output, flags, _ = bed.received()
        return output[-len(samples) :], flags[-len(samples) :]

    output, flags = flags_after("a", DIRTY, command="bypass", on=True)
    assert np.array_equal(output, DIRTY.astype(np.float32))
    assert (flags[during(12, 14)] == Flag.BYPASSED | Flag.SUSPECT).all()
    assert (flags_after("b", DIRTY, command="bypass", on=False)[1][during(12, 14)] & 1).all()
    flags = flags_after("c", DIRTY[: 4 * RATE], command="mark_artifact", length_s=2)[1]
    assert flags[during(0, 1.9)].all()
    assert not (flags[during(2.2, 4)] & Flag.CORRECTED).any()
    assert (flags_after("d", DIRTY, command="reset_reference")[1][:RATE] == Flag.WARM_UP).all()
    flags_after("e", DIRTY[: 4 * RATE], command="bypass", on=True)
    # The next patient must not inherit the bypass.
    flags = flags_after("f", DIRTY, command="new_case")[1]
    assert (flags[:RATE] == Flag.WARM_UP).all()
    assert (flags[during(12, 14)] & Flag.CORRECTED).all()
    flags_after("g", DIRTY[: 4 * RATE], command="mark_event", text="propofol\n50 mg")
    listener.hears(f"wqn/{name}/events", type="mark", message="propofol 50 mg")
    listener.hears(f"wqn/{name}/status", case=2)


def test_retained_oversized_and_malformed_commands_are_refused(cli, name, broker):
    listener, control = broker.start().listen(), f"wqn/{name}/control"
    listener.send(control, {"command": "bypass", "on": True}, retain=True)
    cli("run", "--source", name, "--mqtt", broker.url, "--mqtt-control")
    assert "retained" in listener.hears(f"wqn/{name}/events", type="command_refused")["message"]
    bad = [
        ({"command": "bypass", "on": True}, "retained"),
        ('{"command": "bypass", "on": true' + " " * 2000 + "}", "longer"),
        (b"\xff\xfe", "JSON"),
        ({"command": "bypass", "on": "yes"}, "boolean"),
        ({"command": "reboot"}, "new_case"),
        ({"command": "mark_artifact", "length_s": -1}, "length_s"),
    ]
    for number, (payload, cause) in enumerate(bad, 2):
        listener.send(control, payload, retain=cause == "retained")
        assert (
            cause in listener.hears(f"wqn/{name}/events", number, type="command_refused")["message"]
        )
    assert not listener.hears(f"wqn/{name}/status")["bypass"]


def test_control_is_off_unless_enabled_and_a_name_stays_in_its_topic(cli, broker):
    listener = broker.start("allow_anonymous true", "log_type all").listen()
    cli("run", "--source", "a/+#%", "--mqtt", broker.url)
    assert listener.hears("wqn/a%2F%2B%23%25/status", 2)["name"] == "a/+#%"
    assert "/control" not in broker.process.output


def test_certificates_are_checked_and_credentials_stay_hidden(cli, name, broker, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    subprocess.run(
        [needed("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "nurse7", "s3cret"], check=True
    )
    (tmp_path / "password").write_text("s3cret\n")
    broker.start(
        *(
            f"{key} {tmp_path / file}"
            for key, file in [
                ("certfile", "own.pem"),
                ("keyfile", "own.pem"),
                ("password_file", "users"),
            ]
        )
    )
    command = ("run", "--source", name, "--mqtt", broker.url.replace("mqtt", "mqtts"))
    user = os.environ | {"WQN_MQTT_USERNAME": "nurse7"}
    trusting = user | {"WQN_MQTT_CA_FILE": str(tmp_path / "ca.pem")}
    attempts = {
        "CERTIFICATE_VERIFY_FAILED": cli(*command, env=user | {"WQN_MQTT_PASSWORD": "s3cret"}),
        "Not authorized": cli(*command, env=trusting | {"WQN_MQTT_PASSWORD": "wr0ng"}),
        "Publishing to": cli(
            *command, env=trusting | {"WQN_MQTT_PASSWORD_FILE": str(tmp_path / "password")}
        ),
    }
    for said, service in attempts.items():
        service.says(said)
        assert service.stop() == 0
        assert not any(secret in service.output for secret in ("nurse7", "s3cret", "wr0ng"))


def test_every_command_of_a_burst_is_answered(cli, name, broker):
    listener = broker.start().listen()
    Bed(cli, name, "--mqtt", broker.url, "--mqtt-control")
    listener.hears(f"wqn/{name}/status")
    for number in range(200):
        command = {"command": "bypass", "on": True if number % 4 else "yes", "id": str(number)}
        listener.client.publish(f"wqn/{name}/control", json.dumps(command), qos=1)
    listener.hears(f"wqn/{name}/events", 150, type="command_done")
    listener.hears(f"wqn/{name}/events", 50, type="command_refused")
    answered = [json.loads(m.payload).get("id") for m in listener.heard if "events" in m.topic]
    assert sorted(map(int, filter(None, answered))) == list(range(200))


def test_publishes_that_the_broker_denies_are_reported_and_counted(cli, name, broker, tmp_path):
    (tmp_path / "acl").write_text("topic read #\ntopic write wqn/+/status\n")
    listener = broker.start("allow_anonymous true", f"acl_file {tmp_path / 'acl'}").listen()
    bed = Bed(cli, name, "--mqtt", broker.url)
    bed.amplifier.send(DIRTY)
    for topic in ("events", "indices"):
        bed.service.says(f"warning: The broker denies publishing to wqn/{name}/{topic}")
    status = listener.hears(f"wqn/{name}/status", state="stalled")
    assert status["losses"]["mqtt_events"] > 0
    assert status["parts"][-1]["state"] == "failing"
    assert bed.service.output.count("denies") == 2


def test_a_subscription_that_the_broker_denies_is_reported(cli, name, broker, tmp_path):
    plugins = [
        path
        for pattern in ("usr/lib/*/", "usr/lib*/", "opt/homebrew/lib/", "usr/local/lib/")
        for path in Path("/").glob(f"{pattern}mosquitto_dynamic_security.so")
    ]
    assert plugins, "mosquitto comes with this plugin"
    rules = {"defaultACLAccess": {"publishClientSend": True, "subscribe": False}}
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    plugin = f"plugin {plugins[0]}", f"plugin_opt_config_file {tmp_path / 'rules.json'}"
    broker.start("allow_anonymous true", *plugin)
    service = cli("run", "--source", name, "--mqtt", broker.url, "--mqtt-control")
    assert service.says(f"denies subscribing to wqn/{name}/control")


def test_each_bed_has_a_client_id_that_stays_and_can_be_set(cli, name, broker):
    broker.start("allow_anonymous true", "allow_zero_length_clientid false")
    own = os.environ | {"WQN_MQTT_CLIENT_ID": "theatre-4"}
    for source, env in ((name, None), (name, None), (f"{name}b", None), (name, own)):
        service = cli("run", "--source", source, "--mqtt", broker.url, env=env)
        service.says("Publishing to")
        assert service.stop() == 0
    first, again, other, chosen = re.findall(r"connected from \S+ as (\S+)", broker.process.output)
    assert first == again != other
    assert chosen == "theatre-4"


def test_a_bed_leaves_the_topics_to_one_that_had_its_name_first(cli, name, broker):
    listener, status = broker.start().listen(), f"wqn/{name}/status"
    command = ("run", "--source", name, "--mqtt", broker.url, "--mqtt-control", "--source-id")
    first = cli(*command, "left")
    listener.hears(status)
    second = cli(*command, "right")
    second.says("Another wqn-stream publishes under.*--name")
    second.says("Reached|Publishing to")  # By then it has subscribed to the commands.
    listener.send(f"wqn/{name}/control", {"command": "bypass", "on": True})
    second.says("refused: its topic is another bed's")
    assert second.stop() == 0
    listener.hears(status, 2, bypass=True)
    assert not any(b"right" in m.payload or b"offline" in m.payload for m in listener.heard)
    assert "warning" not in first.output


@pytest.fixture
def mute_server():
    """Takes connections, and never says a word."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        yield server


def link_to(port, feed=None):
    settings = MqttSettings(url=f"mqtt://127.0.0.1:{port}", client_id="bed")
    status = Status(name="bed", state="running")
    return mqtt.MqttLink(settings, feed or Feed(), lambda: status, queue.Queue())


def read_until_closed(server):
    with server.accept()[0] as client:
        client.settimeout(60)
        return b"".join(iter(lambda: client.recv(1000), b""))


async def test_a_connection_that_gets_no_answer_is_closed(mute_server, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_S", 0.2)
    monkeypatch.setattr(connection, "KEEPALIVE_S", 600)
    feed = Feed()
    tap, link = feed.tap(), link_to(mute_server.getsockname()[1], feed)
    running = asyncio.create_task(link.run())
    for _ in range(2):
        assert b"MQTT" in await asyncio.to_thread(read_until_closed, mute_server)
    link.close()
    await running
    assert [event.type for event in tap.drain()] == ["broker_lost"]


async def test_a_closed_connection_holds_no_socket_while_it_waits_to_be_freed(broker):
    def sockets():
        return {found.laddr for found in psutil.Process().net_connections("tcp")}

    address = connection.Broker(MqttSettings(url=broker.start().url, client_id="bed"))
    before = sockets()
    async with address.connected(print, is_v5=True) as link:
        assert sockets() - before
    assert link.is_v5
    await asyncio.to_thread(wait_for, lambda: sockets() <= before, "its sockets to close", 10)


async def test_a_broker_without_mqtt_5_is_spoken_to_in_its_own_version(mute_server):
    def refuse_the_version():
        with mute_server.accept()[0] as client:
            hello = client.recv(1000)
            client.sendall(bytes([0x20, 2, 0, 1]))
        return hello[hello.index(b"MQTT") + 4]

    link = link_to(mute_server.getsockname()[1])
    running = asyncio.create_task(link.run())
    assert [await asyncio.to_thread(refuse_the_version) for _ in range(2)] == [5, 4]
    link.close()
    await running


def test_a_handshake_that_hangs_does_not_hold_up_the_exit(patched_cli, name, mute_server):
    # If the exit waited for either, it would outlast the test's deadline.
    patient = "import wqn_stream.service.mqtt.connection as c; c.KEEPALIVE_S = c.ANSWER_S = 600"
    url = f"mqtts://127.0.0.1:{mute_server.getsockname()[1]}"
    service = patched_cli(patient)("run", "--source", name, "--mqtt", url)
    with mute_server.accept()[0]:
        service.says("found")
        assert service.stop() == 0


def test_a_host_name_that_cannot_exist_is_refused_at_once(cli):
    service = cli("run", "--mqtt", "mqtt://broker..invalid")
    assert service.ends() == 2
    assert "mqtt.url" in service.output


async def events_until(link, tap, wanted):
    running, told = asyncio.create_task(link.run()), []

    def has_come():
        told.extend(tap.drain())
        return any(wanted in event.message for event in told)

    await asyncio.to_thread(wait_for, has_come, lambda: f"{wanted} in {told}")
    link.close()
    await running
    return [*told, *tap.drain()]


async def test_a_name_lookup_may_take_longer_than_an_answer_may(broker, monkeypatch):
    def slowly(*arguments, look_up=socket.getaddrinfo):
        time.sleep(1.5)
        return look_up(*arguments)

    feed, port = Feed(), broker.start().port
    monkeypatch.setattr(connection, "ANSWER_S", 1.0)
    monkeypatch.setattr(socket, "getaddrinfo", slowly)
    told = await events_until(link_to(port, feed), feed.tap(), "Publishing to")
    assert [event.type for event in told] == ["broker_connected"]


def test_what_is_too_large_for_the_broker_is_named_and_costs_no_connection(cli, name, broker):
    listener = broker.start("allow_anonymous true", "max_packet_size 10000").listen()
    bed = Bed(
        cli, name, "--mqtt", broker.url, labels=[*(f"E{number}" for number in range(64)), "Counter"]
    )
    bed.amplifier.send(eeg(8, channels=64))
    bed.service.says(f"denies publishing to wqn/{name}/indices.*10000 bytes.*max_packet_size")
    listener.hears(f"wqn/{name}/status", samples_out=8 * RATE)
    assert "No connection" not in bed.service.output
    assert bed.service.output.count("Publishing to") == 1


def relay(server, port, is_dropped):
    """Passes connections on to the broker, but hangs up on some."""

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(4096):
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def serve(number, client):
        with client, socket.create_connection(("127.0.0.1", port)) as onward:
            hello = client.recv(4096)
            if not is_dropped(number, hello[hello.index(b"MQTT") + 4]):
                onward.sendall(hello)
                threading.Thread(target=pump, args=(onward, client), daemon=True).start()
                pump(client, onward)

    with suppress(OSError):
        for number in range(20):
            threading.Thread(target=serve, args=(number, server.accept()[0]), daemon=True).start()


@pytest.mark.parametrize(
    ("is_dropped", "is_old"),
    [
        (lambda number, _: number < 1, False),
        (lambda number, _: number < 3, False),
        (lambda _, version: version == 5, True),
    ],
    ids=["once", "thrice", "MQTT 5"],
)
async def test_only_a_broker_that_always_hangs_up_on_mqtt_5_is_taken_for_old(
    broker, mute_server, is_dropped, is_old
):
    feed, given = Feed(), (mute_server, broker.start().port, is_dropped)
    threading.Thread(target=relay, args=given, daemon=True).start()
    link = link_to(mute_server.getsockname()[1], feed)
    told = await events_until(link, feed.tap(), "Publishing to")
    assert ("3.1.1" in told[-1].message) == is_old


async def test_certificates_by_mosquittos_recipe_pass_a_strict_python(
    broker, tmp_path, monkeypatch
):
    def strict(*arguments, usual=ssl.create_default_context, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    for step in (
        "req -new -x509 -nodes -extensions v3_ca -keyout ca.key -out ca.crt -subj /CN=ward",
        "req -new -nodes -keyout own.key -out own.csr -subj /CN=localhost",
        "x509 -req -in own.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out own.crt",
    ):
        command = [needed("openssl"), *step.split()]
        await asyncio.to_thread(
            subprocess.run, command, cwd=tmp_path, check=True, capture_output=True
        )
    broker.start(
        "allow_anonymous true", f"certfile {tmp_path}/own.crt", f"keyfile {tmp_path}/own.key"
    )
    monkeypatch.setattr(ssl, "create_default_context", strict)
    settings = MqttSettings(url=f"mqtts://localhost:{broker.port}", ca_file=tmp_path / "ca.crt")
    async with connection.Broker(settings).connected(print, is_v5=True) as link:
        assert await link.publish("wqn/bed/events", "{}") == ""
