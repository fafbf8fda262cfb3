import errno
import json
import os
import re
import shutil
import sys
import threading
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np
import psutil
import pytest
import pyxdf

from tests.support.processes import wait_for
from tests.support.signals import eeg, with_artifact
from tests.support.streams import Bed
from wqn_stream import read_recording
from wqn_stream.service.recording.recorder import Recorder
from wqn_stream.service.reporting import events, feed
from wqn_stream.streams.channels import Channel
from wqn_stream.streams.cleaner import Block
from wqn_stream.streams.layout import Layout, flags_layout, output_layout

DIRTY = with_artifact(eeg(20, channels=2), "cautery", 12, 2)


def streams_in(path):
    streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["name"][0]: stream for stream in streams}, header["info"]


def test_a_recording_holds_everything_and_corrects_to_the_same_output(cli, name, tmp_path):
    secret = os.environ | {"WQN_HTTP_TOKEN": "s3cret"}
    bed = Bed(
        cli,
        name,
        "--record",
        tmp_path,
        "--delay-ms",
        200,
        "--exclude",
        "Fp2",
        env=secret,
        format="double64",
        unit="mV",
    )
    sent = [bed.amplifier.send(DIRTY[:2000] / 1000)[0]]
    bed.amplifier.clock += 2
    sent.append(bed.amplifier.send(DIRTY[2000:] / 1000)[0])
    samples, flags, stamps = bed.received()
    assert bed.service.stop() == 0

    (path,) = tmp_path.glob("*.xdf")
    streams, header = streams_in(path)
    assert np.array_equal(streams[name]["time_series"], np.concatenate(sent))
    assert np.array_equal(streams[f"{name}-wqn"]["time_series"][:, :2], samples)
    assert np.array_equal(streams[f"{name}-wqn"]["time_stamps"], stamps)
    assert np.array_equal(streams[f"{name}-wqn-flags"]["time_series"][:, :2], flags)
    told = {json.loads(event)["type"] for (event,) in streams[f"{name}-wqn-events"]["time_series"]}
    assert told >= {"gap", "artifact_start", "artifact_end"}
    assert json.loads(header["wqn_stream"][0]["settings"][0])["correction"]["delay_ms"] == 200
    assert header["wqn_stream"][0]["version"] == [version("wqn-stream")]
    assert b"s3cret" not in path.read_bytes()

    correcting = cli("correct", path, tmp_path / "again.xdf")
    assert correcting.ends() == 0
    assert "may differ" not in correcting.output
    again = read_recording(tmp_path / "again.xdf").samples
    assert again[:, 0] == pytest.approx(1000 * samples[:, 0], abs=1e-9)
    assert np.array_equal(again[:, 1], samples[:, 1])


def test_events_tell_of_an_origin_and_of_a_rhythm_that_was_corrected(cli, name, tmp_path):
    samples = eeg(40, "awake", channels=2)
    samples[20 * 250 :] += 300 * abs(np.sin(3 * np.pi * np.arange(20 * 250) / 250))[:, None]
    bed = Bed(cli, name, "--record", tmp_path)
    bed.amplifier.send(samples)
    _, flags, stamps = bed.received()
    assert bed.service.stop() == 0

    (path,) = tmp_path.glob("*.xdf")
    events = [json.loads(e) for (e,) in streams_in(path)[0][f"{name}-wqn-events"]["time_series"]]
    told = {event["type"]: event for event in reversed(events)}
    assert told["artifact_end"]["origin"] == "unknown"
    rhythm, corrected = told["rhythm_corrected"], stamps[(flags & 1).any(axis=1)]
    assert rhythm["level"] == "warning"
    assert rhythm["start"] == pytest.approx(corrected[0], abs=0.05)
    assert rhythm["start"] + rhythm["length_s"] == pytest.approx(corrected[-1], abs=0.05)

    correcting = cli("correct", path, tmp_path / "again.edf")
    assert correcting.ends() == 0
    assert "Brain activity may have been removed, first at 20 s" in correcting.output
    assert "wqn rhythm" in {
        note.text for note in read_recording(tmp_path / "again.edf").annotations
    }


def test_a_killed_service_leaves_a_file_that_opens_and_overwrites_none(cli, name, tmp_path):
    now = datetime.now()
    taken = [tmp_path / f"{name}_{now + timedelta(seconds=s):%Y%m%d-%H%M%S}.xdf" for s in range(90)]
    for path in taken:
        path.write_text("another case")
    bed = Bed(cli, name, "--record", tmp_path)
    bed.amplifier.send(DIRTY)
    bed.received()
    bed.log.events("stalled")
    path = bed.service.says(r"Recording to (.*xdf)")
    wait_for(lambda: re.search(b"(?s)artifact_end.*sends nothing", Path(path).read_bytes()))
    bed.service.kill()
    assert len(streams_in(path)[0][f"{name}-wqn"]["time_stamps"]) == len(DIRTY)
    assert {path.read_text() for path in taken} == {"another case"}


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_is_reported_and_costs_no_sample(cli, name, tmp_path):
    bed = Bed(cli, name, "--record", tmp_path)
    service = psutil.Process(bed.service.popen.pid)
    service.rlimit(psutil.RLIMIT_FSIZE, (20_000, psutil.RLIM_INFINITY))
    bed.amplifier.send(DIRTY)
    bed.received()
    bed.log.events("recorder_failed")
    service.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    bed.amplifier.send(DIRTY)
    bed.log.events("recorder_resumed")
    bed.received()
    assert bed.service.stop() == 0
    counter = read_recording(next(tmp_path.glob("*.xdf"))).samples[:, 2]
    assert counter[-len(DIRTY) :].tolist() == list(range(5000, 10_000))


BLOCKED_DISK = "import os, threading; os.fsync = lambda _: threading.Event().wait()"


def test_a_disk_that_hangs_is_reported_and_its_loss_counted_at_the_exit(
    patched_cli, name, tmp_path
):
    bed = Bed(patched_cli(BLOCKED_DISK), name, "--record", tmp_path)
    bed.amplifier.send(DIRTY)
    bed.received()
    bed.log.events("recorder_slow")
    assert bed.service.stop() == 0
    assert f"{len(DIRTY)} samples were not recorded" in bed.service.output
    assert f"{len(DIRTY)} not recorded" in bed.service.output.splitlines()[-1]


class Recording:
    """A recorder in this process, which takes a second of a counter at each turn."""

    def __init__(self, folder):
        self.folder, self.sent, self.feed = folder, 0, feed.Feed()
        self.tap, self.recorder = self.feed.tap(), Recorder(folder, {}, self.feed)
        channels = [Channel("Fp1", "EEG", "uV")]
        raw = Layout("bed", "EEG", 250, "float32", "amplifier", channels)
        corrected = output_layout("bed", "-wqn", "EEG", 250, "float32", channels)
        told = output_layout("bed", "-wqn-events", "Markers", 0, "string", [Channel("event")])
        self.feed.send(
            feed.Case(1, "bed", raw, corrected, flags_layout("bed", 250, channels), told)
        )
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self.recorder.run, args=[self._stop])
        self._thread.start()

    def send(self, seconds=1):
        count = self.sent + np.arange(250 * seconds)
        values = count[:, None].astype(np.float32)
        self.feed.send(Block(count / 250, values, values, np.zeros(values.shape, np.uint16)))
        self.sent += len(count)

    def send_until(self, kind):
        def told():
            self.send()
            return [event for event in self.tap.drain() if getattr(event, "type", "") == kind]

        return wait_for(told, kind)[0].message

    def stop(self):
        """The counter, as all files hold it."""
        self._stop.set()
        self._thread.join()
        paths = sorted(self.folder.glob("*.xdf"))
        return np.concatenate([streams_in(path)[0]["bed"]["time_series"][:, 0] for path in paths])


@pytest.fixture
def recording(tmp_path):
    made = Recording(tmp_path / "cases")
    made.send_until("recording")
    yield made
    made.stop()


def test_a_sync_that_fails_is_reported_and_counted(recording, monkeypatch):
    def failing(_):
        raise OSError(errno.EIO, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        assert "Input/output error" in recording.send_until("recorder_failed")
        assert not recording.recorder.is_working
    recording.send_until("recorder_resumed")
    assert recording.stop()[-1] == recording.sent - 1
    assert recording.recorder.lost_samples > 0


@pytest.mark.skipif(sys.platform != "linux", reason="takes a file from under its writer")
@pytest.mark.parametrize("fault", ["dead handle", "removed folder"])
def test_recording_resumes_in_a_new_file(recording, fault):
    if fault == "dead handle":
        (handle,) = [f for f in psutil.Process().open_files() if str(recording.folder) in f.path]
        with open(handle.path, "rb") as unwritable:
            os.dup2(unwritable.fileno(), handle.fd)
    else:
        shutil.rmtree(recording.folder)
    since = recording.sent
    recording.send_until("recorder_resumed")
    assert recording.stop()[since - recording.sent :].tolist() == list(range(since, recording.sent))


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
@pytest.mark.parametrize("room", [40, 300, 3000])
def test_a_file_on_a_disk_that_stays_full_opens_and_counts_rightly(cli, name, tmp_path, room):
    bed = Bed(cli, name, "--record", tmp_path)
    bed.amplifier.send(DIRTY)
    (path,) = wait_for(lambda: list(tmp_path.glob("*.xdf")))
    wait_for(lambda: re.search(b"(?s)artifact_end.*sends nothing", path.read_bytes()))
    limit = path.stat().st_size + room, psutil.RLIM_INFINITY
    psutil.Process(bed.service.popen.pid).rlimit(psutil.RLIMIT_FSIZE, limit)
    bed.amplifier.send(DIRTY)
    bed.log.events("recorder_failed")
    bed.received()
    assert bed.service.stop() == 0
    raw = streams_in(path)[0][name]
    count = len(raw["time_stamps"])
    assert f"{2 * len(DIRTY) - count} not recorded" in bed.service.output
    assert "footer" not in raw or raw["footer"]["info"]["sample_count"] == [str(count)]


@pytest.mark.parametrize("filling", ["zeros", "noise"])
def test_a_bad_block_costs_only_the_seconds_around_it(recording, filling, caplog):
    recording.send(50)
    recording.stop()
    (path,) = recording.folder.iterdir()
    sound, rng = path.read_bytes(), np.random.default_rng(0)
    for at in range(8192, len(sound) - 8192, 17 * 4096):
        bad = bytes(4096) if filling == "zeros" else rng.bytes(4096)
        path.write_bytes(sound[:at] + bad + sound[at + 4096 :])
        read = read_recording(path)
        assert read.n_samples >= recording.sent - 20 * 250
        counter = read.samples[:, 0]
        assert counter - counter[0] == pytest.approx(250 * read.times(0, len(counter)))
    path.write_bytes(sound[:65536] + bytes(4096) + sound[65536 + 4096 :])
    assert streams_in(path)[0]["bed"]["time_series"][-1, 0] == recording.sent - 1
    assert "damaged" in caplog.text


def test_a_reader_that_falls_behind_loses_counted_samples_and_no_event():
    source = feed.Feed()
    tap = source.tap()
    block = Block(np.zeros(1000), *[np.zeros((1000, 256), np.float32)] * 3)
    for _ in range(50):
        source.send(block)
    source.tell(events.Gap("A gap.", 1.0))
    *kept, event = tap.drain()
    assert 3 * sum(part.raw.nbytes for part in kept) < 1.2 * feed.TAP_BYTES
    assert sum(len(part.stamps) for part in kept) + tap.dropped_samples == 50_000
    assert event.type == "gap"


def test_a_folder_that_cannot_be_made_is_refused_at_once(cli, tmp_path):
    (tmp_path / "file").touch()
    service = cli("run", "--record", tmp_path / "file" / "cases")
    assert service.ends() == 2
    assert "--record" in service.output
