"""Faults of the source, against the service in its own process."""

import signal
import sys

import numpy as np
import pylsl
import pytest

from tests.support.processes import wait_for
from tests.support.signals import RATE, correct, during, eeg, gain_db, with_artifact
from tests.support.streams import EEG_LABELS, Amplifier, Bed, Consumer
from tests.support.web import get
from wqn_stream import Flag

TRUTH = eeg(20, channels=2)
DIRTY = with_artifact(TRUTH, "cautery", 12, 2)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def replay(name, tmp_path):
    """The arguments that start a source in a process of its own."""
    np.savetxt(tmp_path / "eeg.txt", TRUTH)
    return "replay", tmp_path / "eeg.txt", "--rate", RATE, "--unit", "uV", "--name", name, "--loop"


def test_consumers_carry_on_when_the_source_restarts(cli, name):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY[:2500])
    bed.signal.until(2475)
    bed.amplifier.close()
    bed.received()
    bed.log.events("source_lost")

    clock = bed.amplifier.clock
    bed.amplifier = Amplifier(name)
    bed.amplifier.sent, bed.amplifier.clock = 2500, clock + 4
    bed.amplifier.send(DIRTY[2500:] + 700)
    samples, flags, _ = bed.received()
    assert bed.log.events("gap")[0]["length_s"] == pytest.approx(4)
    assert not flags[during(10, 11.7)].any()
    assert gain_db(DIRTY, samples - 700, TRUTH, during(12, 14)) > 10


def test_a_killed_source_is_picked_up_again(cli, name, replay):
    service, source = cli("run", "--source", name), cli(*replay)
    consumer = Consumer(f"{name}-wqn")
    consumer.until(50)
    source.kill()
    service.says("source is lost")
    cli(*replay)
    service.says("of signal are missing")
    assert (np.diff(consumer.until(len(consumer.until(0)[1]) + 100)[1]) > 0).all()


def test_a_silent_source_is_stalled_and_unhealthy(cli, name):
    bed = Bed(cli, name, "--http", 0)
    health = bed.service.url + "healthz"
    assert get(health)[0] == 503
    wait_for(lambda: bed.amplifier.send(DIRTY[:10]) and get(health)[0] == 200, "health")
    bed.received()
    bed.log.events("stalled")
    assert get(health) == (503, "stalled\n")
    metrics = get(bed.service.url + "metrics")[1]
    assert f"wqn_samples_out_total {bed.amplifier.sent}.0" in metrics
    assert 'wqn_state{state="stalled"} 1.0' in metrics
    wait_for(lambda: bed.amplifier.send(DIRTY[:10]) and get(health)[0] == 200, "health")
    bed.received()


@posix_only
def test_a_frozen_source_gives_way_to_its_successor(cli, name, replay):
    service, source = cli("run", "--source", name), cli(*replay)
    service.says("flowing")
    source.popen.send_signal(signal.SIGSTOP)
    service.says("sends nothing")
    cli(*replay)
    assert service.says("flowing", 2)


@posix_only
def test_a_paused_service_catches_up_without_loss(cli, name):
    bed = Bed(cli, name)
    bed.service.popen.send_signal(signal.SIGSTOP)
    for _ in range(5):
        bed.amplifier.send(DIRTY)
    bed.service.popen.send_signal(signal.SIGCONT)
    assert len(bed.received()[0]) == 5 * len(DIRTY)


def test_another_layout_gets_new_outlets_and_a_new_reference(cli, name):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY)
    bed.received()
    bed.amplifier.close()
    assert bed.signal.info.source_id() == f"wqn-stream:{name}-wqn"
    first_ids = {one.info.source_id() for one in (bed.signal, bed.flags, bed.log)}
    bed.amplifier = Amplifier(name, rate=500, labels=["Cz", "Counter"])
    assert "500 Hz" in bed.log.events("source_changed")[0]["message"]
    bed.connect(times=2)
    bed.amplifier.send(eeg(3, rate=500))
    assert bed.signal.info.nominal_srate() == 500
    assert first_ids.isdisjoint(one.info.source_id() for one in (bed.signal, bed.flags, bed.log))
    assert (bed.received()[1] == Flag.WARM_UP).all()


def test_a_long_gap_begins_a_new_case_and_a_new_recording(cli, name, configured, tmp_path):
    bed = Bed(
        cli, name, "--record", tmp_path / "cases", *configured(source={"new_case_after_s": 30})
    )
    bed.amplifier.send(DIRTY)
    bed.amplifier.clock += 31
    bed.amplifier.send(DIRTY)
    samples, flags, _ = bed.received()
    assert np.array_equal(samples[:5000], samples[5000:])
    assert (flags[during(20, 24)] == Flag.WARM_UP).all()
    bed.service.says("Recording to", 2)
    assert len(list((tmp_path / "cases").iterdir())) == 2


def test_odd_timestamps_keep_the_samples_flowing(cli, name):
    bed = Bed(cli, name)
    stamps = 1.8e9 + np.arange(len(DIRTY)) / RATE
    stamps[1000:1500] = np.repeat(stamps[1000:1500:50], 50)
    stamps[2000:] -= 100
    stamps[4000:] += 3
    bed.amplifier.send(DIRTY, stamps)
    _, flags, received_stamps = bed.received()
    assert np.array_equal(received_stamps, stamps)
    assert not (flags[during(0, 11.5)] & Flag.CORRECTED).any()
    assert not (flags[during(15, 20)] & Flag.CORRECTED).any()
    assert [e["length_s"] for e in bed.log.events("clock_jump")] == pytest.approx([-100], abs=0.01)
    assert [e["length_s"] for e in bed.log.events("gap")] == pytest.approx([3], abs=0.01)


def test_a_wrong_rate_is_reported(cli, name):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY, bed.amplifier.clock + np.arange(len(DIRTY)) / 200)
    assert "200 Hz" in bed.log.events("rate")[0]["message"]
    bed.received()


@pytest.mark.parametrize(
    ("fields", "per_uv", "offset_uv"),
    [
        ({"format": "int16", "scaling_factor": 0.01}, 100, 60),
        ({"format": "int32", "scaling_factor": 1e-5, "unit": "mV"}, 100, 50_000),
        ({"unit": "volts"}, 1e-6, 0),
        ({"unit": "-3", "format": "double64"}, 1e-3, 50_000),
    ],
)
def test_every_unit_and_format_gets_the_same_correction(cli, name, fields, per_uv, offset_uv):
    bed = Bed(cli, name, **fields)
    sent = bed.amplifier.send((DIRTY + offset_uv) * per_uv)[0][:, :2]
    samples, flags, _ = bed.received()
    assert np.array_equal(samples[flags == 0], sent[flags == 0])
    assert samples / per_uv - offset_uv == pytest.approx(
        correct(DIRTY, labels=EEG_LABELS).samples, abs=0.5
    )


def test_a_missing_and_implausible_unit_is_reported_with_its_setting(cli, name):
    bed = Bed(cli, name, unit=None)
    bed.service.says("microvolts are assumed.*--unit")
    bed.amplifier.send(DIRTY * 1e-6)
    bed.service.says("implausible.*--unit")
    assert bed.service.stop() == 0
    bed.service, bed.amplifier.sent = cli("run", "--source", name, "--unit", "V"), 0
    bed.connect()
    bed.amplifier.send(DIRTY * 1e-6)
    assert gain_db(DIRTY, 1e6 * bed.received()[0], TRUTH) > 10
    assert bed.signal.info.get_channel_units()[0] == "volts"


def test_dead_samples_are_flagged_and_the_rest_is_corrected(cli, name):
    bed = Bed(cli, name, labels=["Fp1", "Fp2", "F7", "Counter"])
    sent = np.c_[DIRTY, np.full(len(DIRTY), 187_500.0)]
    sent[::41, 0], sent[during(7, 9), 1] = np.nan, np.inf
    bed.amplifier.send(sent)
    samples, flags, _ = bed.received()
    finite = np.isfinite(sent[:, :2])
    assert np.array_equal(flags[:, :2] & Flag.UNUSABLE == 0, finite)
    assert (flags[RATE:, 2] & Flag.UNUSABLE).all()
    assert gain_db(DIRTY[finite], samples[:, :2][finite], TRUTH[finite]) > 10


@pytest.mark.parametrize(
    ("amplifier", "arguments", "chosen"),
    [
        (
            {"labels": ["Fp1", "Fp1"], "count": 4},
            ["--exclude", "3"],
            "Fp1, Fp1, 2. Passing through: 3",
        ),
        (
            {"labels": ["Cz", "TRIGGER", "Battery", "Counter"]},
            [],
            "Cz. Passing through: TRIGGER, Battery, Counter",
        ),
        ({"labels": [], "count": 4}, ["--include", "0,2"], "0, 2. Passing through: 1, 3"),
    ],
)
def test_the_choice_of_channels_is_logged(cli, name, amplifier, arguments, chosen):
    bed = Bed(cli, name, *arguments, **amplifier)
    bed.amplifier.send(np.c_[DIRTY, DIRTY[:, 0]])
    assert f"Correcting {chosen}." in bed.service.output
    changed = (bed.received()[0] != np.c_[DIRTY, DIRTY[:, 0]].astype(np.float32)).any(axis=0)
    assert changed.sum() == chosen.split(".")[0].count(",") + 1


@pytest.mark.parametrize(
    ("count", "rate", "format", "cause"),
    [
        (1, 250, "string", "strings"),
        (1, 0, "float32", "irregular"),
        (1, 20_000, "float32", "20000 Hz"),
        (300, 250, "float32", "300 EEG channels"),
    ],
)
def test_a_stream_that_cannot_be_corrected_is_refused(cli, name, count, rate, format, cause):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", count, rate, format, name))
    service = cli("run", "--source", name)
    assert service.ends() == 2
    assert cause in service.output.splitlines()[-1]
    assert not outlet.have_consumers()


FAILING = """
from wqn_stream import Corrector
process = Corrector.process
def failing(self, chunk, mask=None):
    if any(777 in row for row in chunk):
        raise ArithmeticError("planted")
    return process(self, chunk, mask)
Corrector.process = failing
"""


def test_a_failing_correction_passes_raw_signal_and_restarts(patched_cli, name):
    bed = Bed(patched_cli(FAILING), name)
    bed.amplifier.send(DIRTY[:3000])
    bed.signal.until(2975)
    bed.amplifier.send(np.full((1, 2), 777.0))
    assert "planted" in bed.log.events("fault")[0]["message"]
    bed.amplifier.send(DIRTY[:RATE])
    bed.signal.until(3001 + RATE)
    bed.amplifier.send(DIRTY)
    samples, flags, _ = bed.received()
    assert (flags[3000 : 3001 + RATE] == Flag.FAULT).all()
    assert np.array_equal(samples[2975:3000], DIRTY[2975:3000].astype(np.float32))
    assert gain_db(DIRTY, samples[-len(DIRTY) :], TRUTH) > 10


def test_a_consumer_that_sleeps_or_leaves_holds_nothing_up(cli, name):
    bed = Bed(cli, name)
    sleeper = Consumer(f"{name}-wqn")
    bed.amplifier.send(np.tile(DIRTY, (4, 1)))
    bed.received()
    del sleeper, bed.signal
    wait_for(lambda: bed.amplifier.send(DIRTY[:25]) and "No consumer" in bed.service.output)
    assert len(bed.flags.until(bed.amplifier.sent)[0]) == bed.amplifier.sent
