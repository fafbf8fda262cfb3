"""The service, `correct`, `review`, `correct()` and `correct_raw()` decide alike."""

import re
import threading
import warnings

import edfio
import mne
import numpy as np
import pytest

import wqn_stream
from tests.support import makers
from tests.support.signals import RATE, during, eeg, with_artifact
from wqn_stream import correct_raw, read_recording
from wqn_stream.monitor.review import Review
from wqn_stream.settings.model import Settings
from wqn_stream.streams.channels import Channel, classify

LABELS = ["Fp1", "Fp2", "C3", "Banana", "ECG", "EX1", "Photic", "Status"]
JOIN = 20 * RATE


def awkward(scale=1.0):
    """Untyped sensors, a stranger among the electrodes, and a pause in BioSemi's epoch bit."""
    samples = with_artifact(eeg(40, channels=len(LABELS)), "cautery", 12, 2)
    samples[JOIN:] += 700
    samples = np.rint(with_artifact(samples, "cautery", 30, 2)) * scale
    samples[:, -1] = 1 << 20
    samples[JOIN : JOIN + RATE, -1] += 1 << 16
    return samples


def problems(text):
    return sorted(re.findall(r"(?:Taken for EEG|The unit is implausible)[^\n]*?\.(?= [A-Z])", text))


def warned(function):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(), "\n".join(str(one.message) for one in caught)


def as_raw(samples, labels=LABELS):
    kinds = ["stim" if label == "Status" else "eeg" for label in labels]
    volts = samples * [1 if kind == "stim" else 1e-6 for kind in kinds]
    return mne.io.RawArray(volts.T, mne.create_info(labels, RATE, kinds), verbose="error")


def saved(raw, folder):
    raw.save(folder / "case_raw.fif", fmt="double", verbose="error")
    return folder / "case_raw.fif"


def by_command(cli, path):
    run = cli("correct", path, path.with_name("out.xdf"))
    assert run.ends() == 0
    return read_recording(path.with_name("out.xdf")).samples, run.output


def by_service(cli, path, name, total):
    """From its recording, since a consumer would miss the first moments."""
    service = cli("run", "--source", name, "--record", path.parent / "cases")
    replay = cli("replay", path, "--name", name, "--speed", 20, "--wait")
    replay.says(f"Sent {total} samples")
    service.says("sends nothing|is lost")
    assert service.stop() == 0
    (recorded,) = (path.parent / "cases").iterdir()
    return read_recording(recorded, stream=f"{name}-wqn").samples, service.output


def by_review(path, caplog, tmp_path):
    caplog.clear()
    with (tmp_path / "scratch").open("w+b") as scratch:
        review = Review("case", read_recording(path), Settings(), scratch)
        review.work(threading.Event())
        return review._traces(0, 60).corrected, caplog.text


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_an_awkward_recording_gives_the_same_through_every_entrance(
    cli, name, tmp_path, caplog, scale
):
    samples = awkward(scale)
    raw = as_raw(samples)
    path = saved(raw, tmp_path)
    expected, said = warned(lambda: wqn_stream.correct(samples, RATE, LABELS).samples)
    assert np.array_equal(expected[:, 4:], samples[:, 4:])
    assert np.array_equal(expected[during(18, 25)], samples[during(18, 25)])
    assert len(problems(said)) == (1 if scale == 1 else 2)
    if scale == 1:
        assert (expected[during(30.1, 32), :4] != samples[during(30.1, 32), :4]).all()

    in_volts, raw_said = warned(lambda: correct_raw(raw).get_data().T)
    entrances = {
        "correct_raw": (in_volts * [*[1e6] * 7, 1], raw_said),
        "correct": by_command(cli, path),
        "service": by_service(cli, path, name, len(samples)),
        "review": by_review(path, caplog, tmp_path),
    }
    for entrance, (output, text) in entrances.items():
        assert len(output) == len(expected), entrance
        assert abs(output - expected[:, : output.shape[1]]).max() < 0.05 * scale, entrance
        assert problems(text) == problems(said), entrance


def joined():
    samples = eeg(40, channels=3)
    samples[JOIN:] += [600, -400, 900]
    return samples.astype(np.float32).astype(float)


def as_fif(folder, samples):
    parts = [as_raw(part, LABELS[:3]) for part in np.split(samples, [JOIN])]
    return saved(mne.concatenate_raws(parts, verbose="error"), folder)


def as_eeglab(folder, samples):
    from eeglabio.raw import export_set

    notes = [["boundary"], np.array([(JOIN - 0.5) / RATE]), np.array([0.0])]
    export_set(str(folder / "case.set"), 1e-6 * samples.T, RATE, LABELS[:3], annotations=notes)
    return folder / "case.set"


def as_bdf(folder, samples):
    signals = [
        edfio.BdfSignal(values, RATE, label=label, physical_dimension="uV")
        for label, values in zip(LABELS, samples.T, strict=False)
    ]
    status = edfio.BdfSignal(
        awkward()[:, -1], RATE, label="Status", physical_range=(-(2**23), 2**23 - 1)
    )
    edfio.Bdf([*signals, status]).write(folder / "case.bdf")
    return folder / "case.bdf"


def with_marker(marker):
    first = "New Segment,,1,1,0,20240301100000000000"
    return lambda folder, samples: makers.brainvision(folder, samples, LABELS[:3], [first, marker])


JOINS = {
    "FIF": as_fif,
    "EEGLAB": as_eeglab,
    "BioSemi": as_bdf,
    "undated segment": with_marker(f"New Segment,,{JOIN + 1},1,0"),
    "dated segment": with_marker(f"New Segment,,{JOIN + 1},1,0,20240301100030000000"),
    "offset reset": with_marker(f"DC Correction,,{JOIN + 1},1,0"),
}


@pytest.mark.parametrize("form", JOINS)
def test_clean_eeg_stays_as_it_is_at_a_join(cli, tmp_path, form):
    path = JOINS[form](tmp_path, joined())
    assert np.array_equal(by_command(cli, path)[0], read_recording(path).samples)
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    assert np.array_equal(correct_raw(raw).get_data(), raw.get_data())


def test_a_replay_tells_the_service_of_a_join(cli, name, tmp_path):
    output, _ = by_service(cli, as_fif(tmp_path, joined()), name, 2 * JOIN)
    assert output == pytest.approx(joined(), abs=1e-6)


def test_a_dated_pause_is_a_gap_and_later_markers_stay_on_their_samples(tmp_path):
    markers = [
        "New Segment,,1,1,0,20240301100000000000",
        f"Stimulus,S 1,{JOIN},1,0",
        f"New Segment,,{JOIN + 1},1,0,20240301102020000000",
        f"Stimulus,S 2,{JOIN + 251},1,0",
    ]
    recording = read_recording(makers.brainvision(tmp_path, joined(), LABELS[:3], markers))
    assert recording.gaps == [(JOIN, 1200)]
    rows = [recording.index_at(note.onset_s) for note in recording.annotations]
    assert rows == [JOIN - 1, JOIN, JOIN + 250]


def test_persysts_dated_pause_is_a_gap(tmp_path):
    layout = makers.persyst(tmp_path, np.zeros((2000, 3))).with_suffix(".lay")
    layout.write_bytes(layout.read_bytes() + b"\r\n[SampleTimes]\r\n0=52205\r\n1000=52300.5\r\n")
    assert read_recording(layout).gaps == [(1000, 90.5)]


def test_a_files_bad_channel_is_left_alone_and_left_out(cli, tmp_path):
    samples = with_artifact(eeg(30, channels=3), "cautery", 12, 2)
    samples[:, 2] *= 30
    raw = as_raw(samples, LABELS[:3])
    raw.info["bads"] = ["C3"]
    output, said = by_command(cli, saved(raw, tmp_path))
    without = wqn_stream.correct(samples[:, :2], RATE, LABELS[:2]).samples
    assert output == pytest.approx(np.c_[without, samples[:, 2]], abs=0.05)
    assert "Marked as bad in the file, and left as they are: C3" in said


@pytest.mark.parametrize("spare", ["EX1", "EXG8", "1-EXG2", "Erg1"])
def test_biosemis_spare_inputs_are_no_scalp_electrodes(spare):
    channels = classify([Channel(label, "EEG") for label in ("A1", "A2", "B32", spare)])
    assert [channel.is_eeg for channel in channels] == [True, True, True, False]


def test_without_a_cap_the_spare_inputs_are_the_eeg():
    assert all(channel.is_eeg for channel in classify([Channel("EXG1"), Channel("EXG2")]))


def test_an_array_with_no_label_of_eeg_is_corrected_with_a_warning():
    samples = with_artifact(eeg(20), "cautery", 12, 2)
    with pytest.warns(UserWarning, match="No label names EEG"):
        assert (wqn_stream.correct(samples, RATE, ["EOG"]).samples != samples).any()


@pytest.mark.parametrize(
    ("stamps", "told"),
    [
        (np.arange(5000) / 270, "declares a rate of 250 Hz, but its timestamps show 270 Hz"),
        (np.arange(5000) * 4.0, "timestamps are in milliseconds"),
        (np.arange(5000) / 250 - 100 * (np.arange(5000) > 99), "go back by 100"),
    ],
    ids=["rate", "unit", "jump"],
)
def test_a_files_timestamps_are_checked_as_a_streams_are(tmp_path, caplog, stamps, told):
    read_recording(makers.xdf(tmp_path, ("a", "EEG", 250, "float32", ["Cz"], stamps, eeg(20))))
    assert told in caplog.text


def test_a_text_files_true_rate_is_checked_against_the_stated_one(tmp_path, caplog):
    rows = np.c_[np.arange(5000) / 262, eeg(20)]
    header = "# Sample Rate = 250\ntime,Cz (uV)"
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=header, comments="")
    assert read_recording(tmp_path / "a.csv").rate_hz == 250
    assert "timestamps show 262 Hz" in caplog.text
