"""The service in its own process, between real LSL streams."""

import signal
import sys

import numpy as np
import pylsl
import pytest

from tests.support.processes import wait_for
from tests.support.shared import shared
from tests.support.signals import RATE, correct, during, eeg, smaller_db, with_artifact
from tests.support.streams import EEG_LABELS, Amplifier, Bed, Consumer
from wqn_stream import Flag, read_recording

DIRTY = with_artifact(eeg(20, channels=2), "cautery", 12, 2)


def test_a_real_operation_becomes_a_corrected_live_stream(cli, name):
    path = shared("recordings/real/surgery-cautery.edf")
    service = cli("run", "--source", name)
    service.says("Waiting for")
    replay = cli(
        "replay", path, "--name", name, "--speed", 20, "--wait", "--start", 840, "--duration", 160
    )
    consumer = Consumer(f"{name}-wqn")
    assert replay.ends() == 0
    service.says("lost")
    samples, stamps = consumer.until(70 * 125)
    assert service.stop() == 0
    assert "20000 in, 20000 out" in service.output
    raw = read_recording(path).samples[840 * 125 : 1000 * 125]
    assert np.array_equal(samples, correct(raw, 125, ["EEG Fp"]).samples[-len(samples) :])
    assert np.diff(stamps) == pytest.approx(1 / 125, abs=1e-6)
    cautery = slice(-70 * 125, -10 * 125)
    assert smaller_db(raw[cautery], samples[cautery])[0] > 8


def test_the_outlets_carry_the_input_its_metadata_and_events(cli, name):
    bed = Bed(cli, name)
    sent, sent_stamps = bed.amplifier.send(DIRTY)
    samples, flags, stamps = bed.received()
    expected = correct(sent[:, :2], labels=EEG_LABELS)
    assert np.array_equal(samples, expected.samples)
    assert np.array_equal(flags, expected.flags)
    assert np.array_equal(stamps, sent_stamps)

    info = bed.signal.info
    assert info.get_channel_labels() == ["Fp1", "Fp2", "Counter"]
    assert info.get_channel_units() == ["microvolts"] * 3
    assert info.source_id() == f"wqn-stream:{name}-wqn"
    assert info.desc().child("acquisition").child_value("manufacturer") == "Test & Co"
    assert "quantile" in info.desc().child("processing").child_value("method")
    (start,), (end,) = bed.log.events("artifact_start"), bed.log.events("artifact_end")
    assert start["timestamp"] == pytest.approx(stamps[12 * RATE], abs=0.15)
    assert end["start"] == pytest.approx(start["timestamp"], abs=0.01)
    assert (end["channels"], end["kind"]) == (["Fp1", "Fp2"], "electrical")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_flushes_what_is_held_back(cli, name, number):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY[:1000])
    bed.signal.until(975)
    bed.service.popen.send_signal(number)
    assert len(bed.signal.until(1000)[0]) == 1000
    assert bed.service.ends() == 0


@pytest.mark.parametrize("size", [1, RATE])
def test_single_samples_and_bursts_give_the_same_output(cli, name, size):
    bed = Bed(cli, name, "--delay-ms", 200)
    for start in range(0, len(DIRTY), size):
        bed.amplifier.send(DIRTY[start : start + size])
    expected = correct(DIRTY.astype(np.float32), labels=EEG_LABELS, delay_ms=200)
    assert np.array_equal(bed.received()[0], expected.samples)


def test_indices_are_published_each_second(cli, name):
    bed = Bed(cli, name)
    indices = Consumer(f"{name}-wqn-indices")
    rhythm = 30 * np.sin(2 * np.pi * 10 * np.arange(20 * RATE) / RATE)
    bed.amplifier.send(np.c_[rhythm, np.zeros(len(rhythm))])
    values = dict(zip(indices.info.get_channel_labels(), indices.until(19)[0][-1], strict=True))
    assert values["Fp1 median_frequency_hz"] == pytest.approx(10, abs=0.1)
    assert values["Fp1 suppression_pct"] == 0
    assert np.isnan(values["Fp2 suppression_pct"])
    # Released consumers count on seven channels for each electrode, in these places.
    assert list(values)[::7] == ["Fp1 spectral_edge_hz", "Fp2 spectral_edge_hz", "Fp1 doubt_pct"]
    assert (list(values)[-1], values["Fp1 doubt_pct"]) == ("Fp2 doubt_pct", 0)


def test_a_foot_switch_channel_marks_artifacts(cli, name, configured):
    settings = configured(marks={"channel": "Aux 7"}, correction={"detector": False})
    bed = Bed(cli, name, *settings, labels=["Fp1", "Aux 7", "Counter"])
    switch = np.zeros(len(DIRTY))
    switch[during(12, 13)] = 5
    bed.amplifier.send(np.c_[DIRTY[:, 0], switch])
    samples, flags, _ = bed.received()
    assert (flags[during(12, 13), 0] & Flag.CORRECTED).all()
    assert not flags[during(13.1, 20)].any()
    assert np.array_equal(samples[:, 1], switch)


def test_a_marker_stream_marks_artifacts(cli, name, configured):
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-marks", "Markers", 1, 0, "string", "m"))
    bed = Bed(cli, name, *configured(marks={"stream": f"{name}-marks", "length_s": 2}))
    bed.service.says("Taking marks")
    for text, at_s in [("cautery on", 8), ("cautery off", 9), ("cough", 16)]:
        markers.push_sample([text], bed.amplifier.clock + at_s)
    bed.amplifier.send(DIRTY[:100])
    bed.received()
    bed.amplifier.send(DIRTY[100:])
    corrected = bed.received()[1][:, 0] & Flag.CORRECTED != 0
    for span in (during(8.01, 9), during(12, 14), during(16.01, 18)):
        assert corrected[span].all()
    assert not corrected[during(9.2, 11.5)].any()


def test_without_a_name_it_waits_for_the_only_eeg_stream(cli, name):
    service = cli("run")
    service.says("Waiting for an EEG stream")
    others = [
        Amplifier(f"{name}-motion", type="Accelerometer"),
        Amplifier(f"{name}-quality", rate=2),
    ]
    amplifier = Amplifier(name)
    others.append(
        pylsl.StreamOutlet(
            pylsl.StreamInfo("old-wqn", "EEG", 1, RATE, "float32", "wqn-stream:old-wqn")
        )
    )
    service.says(f'Connected to "{name}"')
    assert amplifier.outlet.have_consumers()


def test_several_streams_are_listed_with_how_to_choose(cli, name):
    amplifiers = [Amplifier(name, source_id="left"), Amplifier(name, source_id="right")]
    same = cli("run", "--source", name)
    assert same.ends() == 2
    assert all(word in same.output for word in ("left", "right", "--source-id", "--source-host"))
    cli("run", "--source", name, "--source-id", "right").says("Connected to")
    assert [amplifier.outlet.have_consumers() for amplifier in amplifiers] == [False, True]

    amplifiers.append(Amplifier(f"{name}-b"))
    unnamed, listing = cli("run"), cli("streams")
    assert unnamed.ends() == 2
    assert f"{name}-b" in unnamed.output
    assert "--source NAME" in unnamed.output
    assert listing.ends() == 0
    assert all(
        word in listing.output for word in (f"{name}-b", f"{name}-wqn-flags", "250 Hz", "left")
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_live_status(spawn, name, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    amplifier = Amplifier(name)
    command = [sys.executable, "-m", "wqn_stream", "run", "--source", name]
    terminal = spawn(sys.executable, "-uc", f"import pty; pty.spawn({command})", stdin=-1)
    amplifier.send(DIRTY)
    wait_for(lambda: "in 1 artifacts" in terminal.output, lambda: terminal.output)
    assert f"{name} at 250 Hz" in terminal.output
    assert "added delay: 100 ms" in terminal.output
    terminal.popen.stdin.write("\x03")
    terminal.popen.stdin.close()
    assert terminal.ends() == 0
