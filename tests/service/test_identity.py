"""One bed, one patient: which stream the service takes, keeps, and comes back to."""

import json
import signal
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import pyxdf

from scripts.bench.link import Link
from tests.support.processes import wait_for
from tests.support.signals import RATE, during, eeg
from tests.support.streams import Amplifier, Bed, Consumer, resolve
from wqn_stream import Flag

EEG = eeg(10, channels=2)


@pytest.mark.parametrize(("source_id", "ending"), [("other", "lost"), (None, "stalled")])
def test_a_stream_that_was_there_while_ours_sent_is_never_taken(cli, name, source_id, ending):
    bed = Bed(cli, name)
    neighbour, until = Amplifier(name, source_id=source_id), time.monotonic() + 3
    bed.keep_sending(lambda: time.monotonic() > until)
    bed.received()
    if ending == "lost":
        bed.amplifier.close()
    assert "another patient" in bed.log.events("source_refused")[0]["message"]
    assert not neighbour.outlet.have_consumers()

    earlier = bed.amplifier
    bed.amplifier = Amplifier(name).continues(earlier, 5)
    bed.amplifier.send(eeg(25, channels=2))  # Until the tone before it is no longer the usual.
    assert not bed.received()[1][-RATE:].any()
    assert not neighbour.outlet.have_consumers()
    assert "source_changed" not in bed.warnings()


def test_a_stream_that_no_search_had_shown_yet_is_known_by_its_age(cli, name):
    bed = Bed(cli, name)
    neighbour = Amplifier(name, source_id="other")
    bed.amplifier.send(EEG)
    bed.signal.until(len(EEG) - 25)
    bed.amplifier.close()
    bed.log.events("source_refused")
    neighbour.outlet.push_chunk(np.ones((500, 3)))
    assert len(bed.received()[0]) == len(EEG)
    assert bed.service.output.count("Connected to") == 1


def test_a_later_stream_with_another_id_begins_a_case_on_the_same_outlets(cli, name, tmp_path):
    bed = Bed(cli, name, "--record", tmp_path, source_id="first")
    bed.amplifier.send(EEG)
    bed.received()
    bed.amplifier.close()
    bed.amplifier = Amplifier(name, source_id="second").continues(bed.amplifier, 4)
    bed.amplifier.send(EEG)
    assert (bed.received()[1][during(10, 14)] == Flag.WARM_UP).all()
    message = bed.log.events("source_changed")[0]["message"]
    assert ('"first"' in message, '"second"' in message) == (True, True)
    assert "gap" not in bed.warnings()
    raws = [pyxdf.load_xdf(path)[0][0] for path in sorted(tmp_path.glob("*.xdf"))]
    found = [(raw["info"]["source_id"][0], len(raw["time_stamps"])) for raw in raws]
    assert found == [("first", len(EEG)), ("second", len(EEG))]


def test_the_headsets_other_stream_never_stands_in_for_its_eeg(cli, name):
    bed = Bed(cli, name)
    bed.amplifier.send(EEG)
    bed.received()
    bed.amplifier.close()
    motion = Amplifier(name, type="Accelerometer")
    resolve(name)
    bed.amplifier = Amplifier(name).continues(bed.amplifier, 1)
    bed.amplifier.send(EEG)
    bed.received()
    assert not motion.outlet.have_consumers()


@pytest.mark.parametrize("source_id", [None, "other"])
def test_an_outlet_that_lingers_in_silence_gives_way(cli, name, source_id):
    bed = Bed(cli, name)
    lingering = bed.amplifier
    lingering.send(EEG)
    bed.received()
    bed.amplifier = Amplifier(name, source_id=source_id).continues(lingering, 3)
    bed.amplifier.send(EEG)
    bed.signal.until(len(EEG) + 1)
    lingering.outlet.push_chunk(np.ones((500, 3)))
    assert len(bed.received()[0]) == 2 * len(EEG)


def test_a_source_that_only_pauses_loses_nothing_to_the_second_connection(cli, name):
    amplifier = Amplifier(f"{name}-far")
    with closing(Link(amplifier.outlet, name)) as link:
        bed = Bed(cli, name, amplifier=amplifier)
        amplifier.send(EEG)
        wait_for(lambda: link.subscriptions == 2, "a second connection")
        amplifier.send(EEG)
        assert len(bed.received()[0]) == 2 * len(EEG)
        assert "source_reopened" not in bed.warnings()


def test_a_connection_that_the_sender_gave_up_is_reopened(cli, name):
    amplifier = Amplifier(f"{name}-far")
    with closing(Link(amplifier.outlet, name)) as link:
        bed = Bed(cli, name, amplifier=amplifier)
        amplifier.send(EEG)
        bed.signal.until(len(EEG) - 25)
        link.is_away = True
        link.give_up()
        bed.log.events("stalled")
        link.is_away, before = False, link.subscriptions
        wait_for(lambda: link.subscriptions > before, "a new connection")
        amplifier.clock += 5
        amplifier.send(EEG)
        assert len(bed.received()[0]) == 2 * len(EEG)
        assert bed.warnings() == ["source_reopened", "gap"]


def test_a_source_that_takes_no_connection_or_tells_no_clock_is_named(cli, name):
    amplifier = Amplifier(f"{name}-far")
    with closing(Link(amplifier.outlet, name)) as link:
        link.refuses = True
        service = cli("run", "--source", name)
        service.says("warning: .*takes no connection.*firewall")
        link.refuses = False
        service.says("warning: .*does not tell its clock")
        amplifier.send(EEG)
        service.says("flowing")
        assert service.output.count("takes no connection") == 1


def test_a_second_bed_of_one_name_is_refused_and_never_inherits_consumers(cli, name):
    left, right = (Amplifier(name, source_id=side) for side in ("left", "right"))
    first = Bed(cli, name, "--source-id", "left", amplifier=left)
    second = cli("run", "--source", name, "--source-id", "right")
    assert second.ends() == 2
    assert "--name" in second.output.splitlines()[-1]
    assert not right.outlet.have_consumers()

    cli("run", "--source", name, "--source-id", "right", "--name", f"{name}-b").says("Connected")
    assert resolve(f"{name}-b-wqn").source_id() == f"wqn-stream:{name}-b-wqn"
    assert first.service.stop() == 0
    cli("run", "--source", name, "--source-id", "right").says("Connected")
    assert resolve(f"{name}-wqn").source_id() != first.signal.info.source_id()


def test_of_two_beds_that_start_at_once_under_one_name_one_stays(cli, name):
    amplifiers = [Amplifier(f"{name}{side}") for side in "ab"]
    services = [cli("run", "--source", f"{name}{side}", "--name", name) for side in "ab"]
    wait_for(lambda: any(service.popen.poll() == 2 for service in services), "a refusal")
    stays = [service.popen.poll() for service in services].index(None)
    consumer = Consumer(f"{name}-wqn")
    amplifiers[stays].send(EEG)
    assert len(consumer.until(len(EEG))[0]) == len(EEG)


def test_a_single_bed_keeps_its_ids_when_chosen_by_source_id(cli, name):
    bed = Bed(cli, name, "--source-id", "only", source_id="only")
    assert bed.signal.info.source_id() == f"wqn-stream:{name}-wqn"


def test_a_bed_whose_source_is_gone_shows_no_clean_channel(cli, name, broker):
    listener = broker.start().listen()
    bed = Bed(cli, name, "--mqtt", broker.url)
    bed.amplifier.send(EEG)
    bed.received()
    bed.amplifier.close()
    early, late = (listener.hears(f"wqn/{name}/status", n, state="disconnected") for n in (1, 4))
    assert {channel["state"] for channel in early["channels"] + late["channels"]} == {"no data"}
    assert late["channels"][0]["quality_pct"] < early["channels"][0]["quality_pct"]
    assert late["reference_age_s"] > early["reference_age_s"] + 2


MARKER_HOST = """
import json, sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "Markers", 1, 0, "string", sys.argv[2]))
outlet.wait_for_consumers(60)
for line in sys.stdin:
    text, stamp = json.loads(line)
    outlet.push_sample([text], stamp)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("source_id", ["first", "second"])
def test_a_marker_host_that_hangs_while_on_gives_way(cli, spawn, name, configured, source_id):
    def host(identity):
        return spawn(sys.executable, "-c", MARKER_HOST, f"{name}-marks", identity, stdin=-1)

    def is_marked_after(marker, text):
        print(json.dumps([text, bed.amplifier.clock]), file=marker.popen.stdin, flush=True)
        bed.amplifier.send(EEG[:25])
        bed.received()
        bed.amplifier.send(EEG[: 2 * RATE])
        return bool(bed.received()[1][-1, 0] & Flag.CORRECTED)

    first = host("first")
    bed = Bed(cli, name, *configured(marks={"stream": f"{name}-marks"}))
    bed.service.says("Taking marks")
    bed.amplifier.send(EEG)
    assert is_marked_after(first, "cautery on")
    first.popen.send_signal(signal.SIGSTOP)
    second = host(source_id)
    bed.service.says("Taking marks", 2)
    assert not is_marked_after(second, "cautery off")
    assert is_marked_after(second, "cautery on")
    assert ("now come from" in bed.service.output) == (source_id == "second")
    # The EEG is still the same patient's, and its warnings still hold.
    changes = [kind for kind in bed.warnings() if kind.endswith("_changed")]
    assert changes == ["markers_changed"] * (source_id == "second")
    for marker in (first, second):
        marker.popen.stdin.close()
