"""What was in the file is in the output, or a warning names it."""

from datetime import UTC, datetime
from itertools import pairwise

import edfio
import mne
import numpy as np
import pytest
import pyxdf
import scipy.io

from tests.support import makers
from tests.support.signals import RATE, eeg, with_artifact
from wqn_stream import read_recording

SECONDS = 21
FAST_S = np.arange(SECONDS * 1000) / 1000
TRIGGER = np.zeros(len(FAST_S))
TRIGGER[500 + 401 * np.arange(40)] = np.arange(1, 41)
OTHER_RATES = {
    "Trigger": (1000, "", TRIGGER),
    "EMG chin": (1000, "uV", 30_000 + 50 * np.sin(480 * np.pi * FAST_S) + 20 * np.sin(FAST_S * 30)),
    "ECG": (100, "uV", 900 * np.sin(FAST_S[::10] * 30)),
    "SpO2": (1, "%", 90.0 + np.arange(SECONDS) % 7),
    "Fp2": (500, "uV", with_artifact(eeg(SECONDS, rate=500), "cautery", 12, 2, 500)[:, 0]),
}


@pytest.fixture
def mixed_rates(tmp_path):
    own = {label: (RATE, "uV", eeg(SECONDS, seed=len(label))[:, 0]) for label in ("Fp1", "C3")}
    signals = [
        edfio.BdfSignal(
            values,
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=None if unit == "uV" else (-(2**23), 2**23 - 1),
            prefiltering="HP:0.5Hz LP:70Hz N:50Hz" * (unit == "uV"),
        )
        for label, (rate, unit, values) in (own | OTHER_RATES).items()
    ]
    edfio.Bdf(signals).write(tmp_path / "in.bdf")
    return tmp_path / "in.bdf"


def corrected(cli, source, name, *arguments):
    run = cli("correct", source, source.with_name(name), *arguments)
    assert run.ends() == 0
    return source.with_name(name), run.output


@pytest.mark.parametrize("name", ["out.edf", "out.bdf"])
def test_signals_keep_their_own_rates_and_filters_in_edf(cli, mixed_rates, name):
    path, said = corrected(cli, mixed_rates, name)
    out = edfio.read_bdf(path) if name.endswith("bdf") else edfio.read_edf(path, False)
    for label, (rate, unit, values) in OTHER_RATES.items():
        signal = out.get_signal(label)
        assert signal.sampling_frequency == rate
        assert signal.data == pytest.approx(values, abs=0.02 * (unit == "uV"))
    assert out.get_signal("Fp1").prefiltering == "HP:0.5Hz LP:70Hz N:50Hz"
    assert "is not corrected: Fp2" in said


def test_signals_keep_their_own_rates_in_xdf(cli, mixed_rates):
    streams = pyxdf.load_xdf(corrected(cli, mixed_rates, "out.xdf")[0])[0]
    (fast,) = [stream for stream in streams if stream["info"]["name"] == ["out-wqn-1000Hz"]]
    assert fast["time_stamps"] == pytest.approx(FAST_S, abs=1e-9)
    assert np.array_equal(fast["time_series"][:, 0], TRIGGER)


def test_eeg_at_another_rate_is_corrected_when_its_rate_is_chosen(cli, mixed_rates):
    out = edfio.read_bdf(corrected(cli, mixed_rates, "out.bdf", "--rate", 500)[0])
    rows = slice(12 * 500, 14 * 500)
    assert out.get_signal("Fp2").data[rows].std() < 0.3 * OTHER_RATES["Fp2"][2][rows].std()
    assert out.get_signal("Fp1").sampling_frequency == RATE


def test_at_the_eegs_rate_no_trigger_is_lost_and_nothing_folds(mixed_rates):
    recording = read_recording(mixed_rates)
    found, inner = dict(zip(recording.labels, recording.samples.T, strict=True)), slice(50, -50)
    slow = np.sin(FAST_S[::4] * 30)[inner]
    assert found["Trigger"][found["Trigger"] > 0].tolist() == list(range(1, 41))
    assert found["EMG chin"][inner] == pytest.approx(30_000 + 20 * slow, abs=0.2)
    assert found["ECG"][inner] == pytest.approx(900 * slow, abs=2)
    assert np.array_equal(found["SpO2"], np.repeat(OTHER_RATES["SpO2"][2], RATE))
    parts = [recording.read(*rows) for rows in pairwise([0, 1, 126, 127, 3001, SECONDS * RATE])]
    assert np.vstack(parts) == pytest.approx(recording.samples, abs=1e-6)


def test_a_faster_signal_stays_in_step_across_filler(cli, tmp_path):
    samples, counts = np.rint(eeg(SECONDS)[:, 0]), np.arange(SECONDS * 1000.0)
    samples[2000:2333] = 0
    signals = [
        edfio.EdfSignal(samples, RATE, label="Cz", physical_dimension="uV"),
        edfio.EdfSignal(counts, 1000, label="Trigger", physical_range=(-32768, 32767)),
    ]
    skip = edfio.EdfAnnotation(8, 333 / RATE, "BAD_ACQ_SKIP")
    edfio.Edf(signals, annotations=[skip]).write(tmp_path / "in.edf")
    out = edfio.read_edf(corrected(cli, tmp_path / "in.edf", "out.edf")[0], False)
    kept = np.r_[:8000, 9332 : len(counts)]
    assert np.array_equal(out.get_signal("Trigger").data[kept], counts[kept])


AMPLIFIER = ("amp", "EEG", RATE, "float32", ["Cz"], 1000 + np.arange(5000) / RATE, eeg(20))


@pytest.mark.parametrize(
    ("kind", "rate", "form", "codes"),
    [
        ("Markers", 0, "int32", ["1000123", "1000124", "2147483647"]),
        ("Markers", 10_000, "int16", ["1", "1", "0"]),
        ("Events", 0, "int64", ["9007199254740993", "2", "-3"]),
        ("Triggers", 0, "float32", ["8388609", "0.1", "0.00001"]),
    ],
)
def test_marker_codes_keep_all_their_digits(tmp_path, kind, rate, form, codes):
    cues = ("cues", kind, rate, form, ["code"], [1005, 1010, 1015], codes)
    notes = read_recording(makers.xdf(tmp_path, AMPLIFIER, cues)).annotations
    assert [(note.onset_s, note.text) for note in notes] == [*zip([5, 10, 15], codes, strict=True)]


def test_a_trigger_line_gives_a_marker_at_each_new_code(tmp_path):
    line = ("cues", "Markers", 1000, "int16", ["code"], 1000 + FAST_S[:1000], np.zeros(1000))
    line[-1][100:150], line[-1][150:160] = 7, 9
    notes = read_recording(makers.xdf(tmp_path, AMPLIFIER, line)).annotations
    assert [(round(note.onset_s, 6), note.text) for note in notes] == [(0.1, "7"), (0.15, "9")]


def test_a_stream_that_is_left_out_or_on_another_clock_is_named(tmp_path, caplog):
    gaze = ("eyes", "Gaze", 60, "float32", ["x"], [1001, 1002], [1, 2])
    cues = ("cues", "Markers", 0, "int32", ["code"], [1.8e9], [1])
    read_recording(makers.xdf(tmp_path, AMPLIFIER, gaze, cues))
    assert "Left out: eyes (Gaze)" in caplog.text
    assert '"cues" are stamped by another clock' in caplog.text


def raw_of(samples):
    return mne.io.RawArray(1e-6 * samples.T, mne.create_info(["Cz"], RATE, "eeg"), verbose="error")


def test_a_cropped_fif_begins_when_its_first_sample_does(tmp_path):
    raw = raw_of(eeg(60)).set_meas_date(datetime(2024, 1, 1, 10, tzinfo=UTC))
    raw.crop(30).filter(1, 40, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert recording.start_time == datetime(2024, 1, 1, 10, 0, 30)
    assert recording.channels[0].filters == "HP:1Hz LP:40Hz"


def test_pyxdfs_defaults_keep_a_marker_on_its_sample_across_a_short_gap(cli, tmp_path):
    samples = eeg(40)
    samples[20 * RATE : 21 * RATE] = 0
    notes = mne.Annotations([19, 20], [0, 1], ["stim", "BAD_ACQ_SKIP"])
    raw_of(samples).set_annotations(notes).save(tmp_path / "a_raw.fif", verbose="error")
    streams = pyxdf.load_xdf(corrected(cli, tmp_path / "a_raw.fif", "out.xdf")[0])[0]
    signal, *_, markers = streams
    stamp = markers["time_stamps"][markers["time_series"].index(["stim"])]
    assert abs(signal["time_stamps"] - stamp).argmin() == 19 * RATE


def test_brainvisions_sensors_keep_their_values_and_units(tmp_path):
    values, units = np.c_[eeg(4), np.full((1000, 2), [5, 36.5])], ["µV", "µS", "°C"]
    recording = read_recording(
        makers.brainvision(tmp_path, values, ["Cz", "GSR", "Temp"], units=units)
    )
    assert recording.samples[0, 1:] == pytest.approx([5, 36.5])
    assert [channel.unit for channel in recording.channels[1:]] == units[1:]


def test_eeglabs_sensors_keep_their_values(tmp_path):
    kinds = [("Cz", "EEG"), ("TRIG", "STIM"), ("ACC", "MISC"), ("Belt", "RESP")]
    data = np.c_[eeg(4), np.full((1000, 3), [1_000_123, 7, 3])].T.astype(np.float32)
    places = np.array(kinds, [("labels", "O"), ("type", "O")])
    about = {"nbchan": 4.0, "pnts": 1000.0, "trials": 1.0, "srate": 250.0, "xmin": 0.0}
    scipy.io.savemat(tmp_path / "a.set", {"data": data, "chanlocs": places, "event": [], **about})
    assert read_recording(tmp_path / "a.set").samples[0, 1:].tolist() == [1_000_123, 7, 3]


VALUES = eeg(2, channels=2).round(1)
ROWS = [f"{row / RATE:.3f},{one},{other}" for row, (one, other) in enumerate(VALUES)]
SUMS = ",".join(f"{total:.1f}" for total in VALUES.sum(axis=0))
STATED = {
    "DSI-Streamer": ["# Sample_Frequency_(Hz) =,250", "# Sensor_Data_Units =,uV", "T,C3,C4", *ROWS],
    "a line of its own": ["Units: microvolts", "Sampling rate [Hz]: 250", "t,C3,C4", *ROWS],
    "dashes": ["time_s,C3 (uV),C4 (uV)", "s,-,-", *ROWS],
    "a dash for the time": ["time,C3,C4", "--,uV,uV", *ROWS],
    "units twice": ["time (s),C3 (uV),C4_uV", "s,uV,uV", *ROWS],
    "named sums": ["time,C3 (uV),C4 (uV)", *ROWS, f"Total,{SUMS}", ",,"],
    "nameless sums": ["time,C3 (uV),C4 (uV)", *ROWS, f",{SUMS}"],
    "sums of all": ["time,C3 (uV),C4 (uV)", *ROWS, f"499,{SUMS}"],
}


@pytest.mark.parametrize("form", STATED)
def test_text_that_states_its_unit_and_rate_is_read_without_flags(tmp_path, caplog, form):
    (tmp_path / "a.csv").write_text("\n".join(STATED[form]) + "\n")
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.rate_hz, recording.labels) == (RATE, ["C3", "C4"])
    assert np.array_equal(recording.samples, VALUES)
    assert ("holds sums" in caplog.text) == ("sums" in form)


def test_openvibes_rate_and_events_are_read(tmp_path):
    cues = {100: "769:1000786,0.401:0.402,0:1.5", 200: "32770,0.8,0"}
    rows = [
        f"{row / RATE:.3f},{row // 32},{one},{other},{cues.get(row, ',,')}"
        for row, (one, other) in enumerate(VALUES)
    ]
    header = "Time:250Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    recording = read_recording(tmp_path / "a.csv", unit="uV")
    assert (recording.rate_hz, recording.types) == (RATE, ["misc", "EEG", "EEG"])
    assert recording.annotations == [(0.401, 0, "769"), (0.402, 1.5, "1000786"), (0.8, 0, "32770")]
