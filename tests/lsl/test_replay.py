import edfio
import numpy as np
import pytest

from tests.support.signals import RATE, eeg
from tests.support.streams import Consumer
from wqn_stream import read_recording


@pytest.fixture
def path(tmp_path):
    """30 s of records, with a gap of 5 s before the last ten."""
    first, second = eeg(30, channels=2).T
    signals = [
        edfio.EdfSignal(first / 1000, RATE, label="Cz", physical_dimension="mV"),
        edfio.EdfSignal(second, RATE, label="ECG", physical_dimension="mV"),
    ]
    content = edfio.Edf(
        signals, annotations=[edfio.EdfAnnotation(4.5, None, "incision")]
    ).to_bytes()
    for second in range(29, 19, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 5))
    (tmp_path / "case.edf").write_bytes(content.replace(b"EDF+C", b"EDF+D"))
    return tmp_path / "case.edf"


def test_samples_metadata_markers_and_gaps_go_out_as_recorded(cli, name, path):
    replay = cli("replay", path, "--name", name, "--wait", "--speed", 50, "--loop")
    markers, signal = Consumer(f"{name}-markers"), Consumer(name)
    samples, stamps = (part[: 60 * RATE] for part in signal.until(60 * RATE))
    recording = read_recording(path)
    assert np.array_equal(samples, np.tile(recording.samples, (2, 1)))
    times = recording.times(0, 30 * RATE)
    assert stamps - stamps[0] == pytest.approx(np.r_[times, 35 + times], abs=1e-6)
    texts, marked = markers.until(2)
    assert texts[0] == ["incision"]
    assert marked[:2] - stamps[0] == pytest.approx([4.5, 39.5])
    assert signal.info.get_channel_types() == ["EEG", "ECG"]
    assert signal.info.get_channel_units() == ["microvolts", "millivolts"]
    assert replay.stop() == 0


def test_a_stretch_of_chosen_channels(cli, name, path):
    replay = cli(
        "replay",
        path,
        "--name",
        name,
        "--wait",
        "--speed",
        9,
        "--start",
        2,
        "--duration",
        3,
        "--channels",
        "cz",
    )
    samples = Consumer(name).until(3 * RATE)[0]
    assert np.array_equal(samples, read_recording(path).samples[2 * RATE : 5 * RATE, :1])
    assert replay.ends() == 0
    assert "Sent 750 samples" in replay.output


def test_rehearsed_faults_follow_the_seed(cli, name, path):
    faults = ("--artifacts", "--dropouts", 20, "--jitter-ms", 5, "--speed", 20, "--wait", "--loop")
    runs = []
    for number, seed in enumerate((1, 1, 2)):
        cli("replay", path, "--name", f"{name}{number}", "--seed", seed, *faults)
    for number in range(3):
        samples, stamps = (part[:5000] for part in Consumer(f"{name}{number}").until(5000))
        runs.append(samples)
        assert (np.diff(stamps) > 0.25).sum() > 1
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])
    assert abs(runs[0][:, 0]).max() > 1.3 * abs(read_recording(path).samples[:, 0]).max()
