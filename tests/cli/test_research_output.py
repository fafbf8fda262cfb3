"""What `correct` gives a researcher: indices, FIF, spans for MNE, and the report's warnings."""

import csv

import mne
import numpy as np
import pytest

from tests.support.signals import RATE, correct, eeg, with_artifact
from wqn_stream import correct_raw, read_recording
from wqn_stream.analysis.indices import IndexTracker
from wqn_stream.cli import main

LABELS = ["Fp1", "=Fp2"]
BURSTS = with_artifact(eeg(90, "burst suppression", channels=2), "cautery", 70, 2)


def run(*arguments):
    return main([str(argument) for argument in arguments])


def raw_of(samples, labels=LABELS):
    types = ["eeg"] * len(labels) + ["ecg", "stim"]
    info = mne.create_info([*labels, "ECG", "STI"], RATE, types)
    others = np.c_[1e-3 * np.sin(np.arange(len(samples))), 7 * (np.arange(len(samples)) == 999)]
    raw = mne.io.RawArray(np.c_[1e-6 * samples, others].T, info, verbose="error")
    return raw.set_meas_date(1.7e9).set_annotations(mne.Annotations([30.5], [0], ["=dose, 5"]))


@pytest.fixture
def source(tmp_path):
    raw_of(BURSTS).save(tmp_path / "in_raw.fif", fmt="double", verbose="error")
    return tmp_path / "in_raw.fif"


def test_the_indices_are_the_services_for_every_second_and_channel(source):
    table = source.with_name("indices.csv")
    assert run("correct", source, source.with_name("out.edf"), "--indices", table) == 0
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert [row["channel"] for row in rows] == ["Fp1", "'=Fp2"] * 90
    assert [float(row["time_s"]) for row in rows[::2]] == list(range(1, 91))
    out, times_s = correct(BURSTS, labels=LABELS), np.arange(len(BURSTS)) / RATE
    last = IndexTracker(RATE, 2).add(times_s, BURSTS, out.samples, out.flags)[-1]
    for name in ("spectral_edge_hz", "suppression_pct", "quality_pct", "doubt_pct"):
        found = [float(row[name]) for row in rows[-2:]]
        assert found == pytest.approx(getattr(last, name), abs=0.11)
    assert {(row["time_s"], row["mark"]) for row in rows if row["mark"]} == {
        ("31.000", "'=dose, 5")
    }


@pytest.mark.parametrize("name", ["out.csv", "indices.txt"])
def test_indices_need_a_table_of_their_own(source, name, capsys):
    out = source.with_name("out.csv")
    assert run("correct", source, out, "--indices", source.with_name(name)) == 2
    assert "indices" in capsys.readouterr().err
    assert not out.exists()


def test_fif_holds_what_correct_raw_gives(source):
    path = source.with_name("out.fif")
    assert run("correct", source, path, "--mark-bad") == 0
    found = mne.io.read_raw_fif(path, verbose="error")
    expected = correct_raw(raw_of(BURSTS), mark_bad=True)
    assert found.get_channel_types() == expected.get_channel_types()
    assert found.info["meas_date"] == expected.info["meas_date"]
    assert np.allclose(found.get_data(), expected.get_data(), rtol=1e-6, atol=0)
    assert list(found.annotations.description) == list(expected.annotations.description)
    assert list(found.annotations.ch_names) == list(expected.annotations.ch_names)
    assert found.annotations.onset == pytest.approx(expected.annotations.onset, abs=1e-4)
    assert sorted(each.name for each in path.parent.iterdir()) == ["in_raw.fif", "out.fif"]


def test_a_gap_and_what_follows_it_keep_their_times_in_fif(tmp_path):
    times_s = np.arange(30 * RATE) / RATE + 4 * (np.arange(30 * RATE) >= 10 * RATE)
    samples = with_artifact(eeg(30), "cautery", 20, 2)
    np.savetxt(tmp_path / "a.csv", np.c_[times_s, samples], header="time Cz(uV)", comments="")
    assert run("correct", tmp_path / "a.csv", tmp_path / "out.fif") == 0
    out = read_recording(tmp_path / "out.fif")
    assert out.times(0, out.n_samples) == pytest.approx(times_s)
    (span,) = [note for note in out.annotations if note.text == "wqn corrected"]
    assert span.onset_s == pytest.approx(24, abs=0.15)


def test_spans_name_their_channels():
    samples = eeg(40, channels=4)
    samples[20 * RATE :, 2] = 0
    notes = correct_raw(raw_of(samples, ["Fp1", "Fp2", "F7", "F8"]), mark_bad=True).annotations
    found = dict(zip(notes.description, notes.ch_names, strict=True))
    assert found["wqn unusable"] == ("F7",)
    assert not any(text.startswith("BAD") for text in found)


@pytest.mark.parametrize("mark_bad", [False, True])
def test_epochs_drop_unreliable_spans_only_on_request(mark_bad):
    out = correct_raw(raw_of(BURSTS), mark_bad=mark_bad)
    epochs = mne.make_fixed_length_epochs(out, 5, preload=True, verbose="error")
    assert ("BAD_wqn unreliable" in epochs.drop_log[14]) == mark_bad
    assert not any(epochs.drop_log[:13])


def test_the_report_says_what_a_warning_means_and_shows_it_first(source):
    report = source.with_name("report.html")
    assert run("correct", source, source.with_name("out.xdf"), "--report", report) == 0
    warnings, _, cases = report.read_text("utf-8").partition("Worst cases")
    assert "The correction is unreliable" in warnings
    assert "<b>What to do:</b> Do not count bursts" in warnings
    assert cases.partition("<h3>")[2].startswith("An unreliable correction")
    assert cases.count(">Before<") == cases.count(">After<") > 0
