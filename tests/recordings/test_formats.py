"""Kinds of fault, on files that the tests make."""

import re
import shutil
import sys

import edfio
import mne
import numpy as np
import pytest

from tests.support.shared import shared
from tests.support.signals import RATE, eeg
from wqn_stream import read_recording
from wqn_stream.errors import import_optional
from wqn_stream.recordings.xdf_writer import XdfEncoder
from wqn_stream.streams.channels import Channel
from wqn_stream.streams.layout import Layout

EEG = eeg(4)[:, 0]


def edf_bytes(annotations=None):
    signals = [edfio.EdfSignal(EEG, RATE, label="Cz", physical_dimension="UNIT____")]
    return edfio.Edf(signals, annotations=annotations).to_bytes()


def read_bytes(tmp_path, content, name="file.edf", **options):
    (tmp_path / name).write_bytes(content)
    return read_recording(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        (b"uv", 1),
        (b"\xb5V", 1),
        ("µV".encode(), 1),
        ("μV".encode(), 1),
        (b"\x83\xcaV", 1),
        (b"microV", 1),
        (b"mV", 1e3),
        (b"V", 1e6),
        (b"nV", 1e-3),
    ],
)
def test_every_spelling_of_the_unit(tmp_path, unit, factor, caplog):
    recording = read_bytes(tmp_path, edf_bytes().replace(b"UNIT____", unit.ljust(8)))
    assert recording.samples[:, 0] / factor == pytest.approx(EEG, abs=0.01)
    assert caplog.text == ""


def test_a_missing_unit_is_announced_and_can_be_given(tmp_path, caplog):
    content = edf_bytes().replace(b"UNIT____", b" " * 8)
    assert read_bytes(tmp_path, content, unit="mV").samples[:, 0] == pytest.approx(
        1e3 * EEG, abs=10
    )
    assert caplog.text == ""
    read_bytes(tmp_path, content)
    assert "--unit" in caplog.text


def test_discontinuous_records_are_gaps_and_latin1_annotations_are_read(tmp_path):
    content = edf_bytes([edfio.EdfAnnotation(0.5, 1, "H#nde")]).replace(b"UNIT____", b"uV      ")
    for old, new in [(b"EDF+C", b"EDF+D"), (b"+3\x14\x14", b"+9\x14\x14"), (b"H#", b"H\xe4")]:
        content = content.replace(old, new)
    recording = read_bytes(tmp_path, content)
    assert recording.gaps == [(3 * RATE, 6)]
    assert recording.annotations == [(0.5, 1, "Hände")]
    assert recording.duration_s == 10
    assert [recording.index_at(at_s) for at_s in (1, 5, 9.5, 99)] == [250, 750, 875, 1000]


def test_a_header_that_claims_too_much_costs_nothing(tmp_path, caplog):
    content = bytearray(edf_bytes().replace(b"UNIT____", b"uV      "))
    content[236:244] = b"99999999"
    assert read_bytes(tmp_path, content[:-10]).samples.shape == (3 * RATE, 1)
    assert "one cut short" in caplog.text
    content[256 + 216 : 256 + 224] = b"99999999"
    with pytest.raises(ValueError, match="ends before its first data record"):
        read_bytes(tmp_path, content)


@pytest.mark.parametrize(
    "ending", ["edf", "bdf", "xdf", "vhdr", "set", "fif", "vital", "csv", "pdf"]
)
@pytest.mark.parametrize("content", [b"", b"Dear colleague,\n" * 40, bytes(range(256)) * 9])
def test_an_empty_or_wrong_file_gets_one_line(tmp_path, ending, content):
    with pytest.raises(ValueError, match=rf"^[^\n]*file\.{ending}[^\n]*$"):
        read_bytes(tmp_path, content, f"file.{ending}")


def test_xdf_streams_are_chosen_by_name(tmp_path):
    layouts = [
        Layout(name, "EEG", RATE, "float32", name, [Channel("Cz", unit="mV")]) for name in "abc"
    ]
    encoder, stamps = XdfEncoder(layouts), np.arange(len(EEG)) / RATE
    content = encoder.header(None, {})
    content += b"".join(encoder.samples(n, stamps, (n + 1) * EEG[:, None]) for n in range(2))
    with pytest.raises(ValueError, match=r"--stream: a, b\.$"):
        read_bytes(tmp_path, content, "two.xdf")
    assert read_bytes(tmp_path, content, "two.xdf", stream="b").samples[:, 0] == pytest.approx(
        2e3 * EEG
    )
    with pytest.raises(ValueError, match="newer wqn-stream"):
        read_bytes(tmp_path, content.replace(b"<format>1<", b"<format>9<"), "two.xdf")


def test_renamed_side_files_are_found_and_missing_ones_are_named(tmp_path):
    for ending in ("vhdr", "vmrk", "eeg"):
        shutil.copy(shared(f"recordings/brainvision/test.{ending}"), tmp_path / f"größer.{ending}")
    assert len(read_recording(tmp_path / "größer.vhdr").annotations) == 13
    (tmp_path / "größer.vmrk").unlink()
    assert read_recording(tmp_path / "größer.eeg").samples.shape == (7900, 32)
    (tmp_path / "größer.eeg").unlink()
    with pytest.raises(ValueError, match=r"größer\.eeg\) is missing"):
        read_recording(tmp_path / "größer.vhdr")


def test_epoched_fif_is_refused(tmp_path):
    epochs = mne.EpochsArray(
        np.ones((3, 1, 50)), mne.create_info(["Cz"], RATE, "eeg"), verbose=False
    )
    epochs.save(tmp_path / "a-epo.fif", verbose=False)
    with pytest.raises(ValueError, match="epoched"):
        read_recording(tmp_path / "a-epo.fif")


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_the_eeg_tracks_of_a_vital_file(tmp_path):
    vital = import_optional("vitaldb", "vital", "This test").VitalFile()
    values = EEG[:512].astype(np.float32).reshape(4, 128)
    packets = [
        {"dt": 1.7e9 + at_s, "val": row} for at_s, row in zip([0, 1.02, 2, 10], values, strict=True)
    ]
    vital.add_track("BIS/EEG1_WAV", packets, srate=128, unit="uV")
    vital.add_track("Intellivue/ECG_II", packets[:1], srate=500, unit="mV")
    vital.to_vital(str(tmp_path / "case.vital"), packed=False)
    recording = read_recording(tmp_path / "case.vital")
    assert (recording.labels, recording.rate_hz, recording.gaps) == (
        ["BIS/EEG1_WAV"],
        128,
        [(384, 7)],
    )
    assert np.array_equal(recording.samples[:, 0], values.ravel())


def test_a_missing_library_gets_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ValueError, match="pip install mne"):
        read_bytes(tmp_path, b"data", "a.fif")


CLEAN = "time,Fp1 (uV),Fp2 (uV)\n0,1.5,-20\n0.004,1234.25,3\n0.008,0.125,4.5\n0.012,7,8\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.replace("uV", "µV").encode("cp1252"),
    "line ends": CLEAN.replace("\n", "\r\n").encode(),
    "decimal comma": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1234", "1.234").encode(),
    "quoted commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ",").encode(),
    "spaces": CLEAN.replace(" (uV)", "[uV]").replace(",", "   ").encode(),
    "title": ("Bed 4, 2024,,\nExported\n,,\n" + CLEAN).encode(),
    "separator line": ("sep=;\n" + EUROPEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "trailing separator": CLEAN.replace("\n", ",\n").encode(),
    "row of units": CLEAN.replace(" (uV)", "").replace("\n", "\ns,uV,uV\n", 1).encode(),
    "commented header": ("# " + CLEAN).encode(),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "negatives in brackets": CLEAN.replace("-20", "(20.0)").encode(),
    "trailing minus": EUROPEAN.replace("-20", "20,0-").encode(),
    "missing time": CLEAN.replace("0.004", "").encode(),
    "milliseconds": CLEAN.replace("time", "TIME (ms)").replace("\n0.0", "\n").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_text_reads_the_same_however_it_was_saved(tmp_path, how):
    recording = read_bytes(tmp_path, SAVED[how], "eeg.csv")
    assert (recording.rate_hz, recording.labels) == (250, ["Fp1", "Fp2"])
    assert recording.samples.tolist() == [[1.5, -20], [1234.25, 3], [0.125, 4.5], [7, 8]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("1.5\n2.5\n", {}, "--rate.*--unit"),
        ("Cz\n1.5\n2.5\n", {"rate_hz": 250}, "its unit"),
        ("1,5\n2,5\n", {"rate_hz": 250, "unit": "uV"}, "--decimal"),
        ("1,234\t2\n987\t3\n", {"rate_hz": 250, "unit": "uV"}, "decimals or thousands"),
        (CLEAN.replace("0.125", "oops"), {}, '"oops" on line 4'),
        (CLEAN.replace("-20", "-20 uV"), {}, "on line 2"),
        (CLEAN.replace("0.004", "#DIV/0!"), {}, "on line 3"),
        (CLEAN.replace(",0.125", ""), {}, "line 4 has 2 values"),
        ("time,Cz (uV)\n0,1\n4,2\n8,3\n", {}, "--rate"),
    ],
)
def test_text_that_is_ambiguous_or_broken_says_where(tmp_path, text, options, words):
    with pytest.raises(ValueError, match=words):
        read_bytes(tmp_path, text.encode(), "eeg.csv", **options)


def test_a_column_that_is_all_in_brackets_is_kept(tmp_path):
    text = b"1.5,(2.5)\n3.5,(4)\n5.5,(6.25)\n"
    recording = read_bytes(tmp_path, text, "eeg.csv", rate_hz=250, unit="uV")
    assert recording.samples.tolist() == [[1.5, -2.5], [3.5, -4], [5.5, -6.25]]


@pytest.mark.parametrize("cell", ["", "off"])
def test_an_electrode_without_numbers_is_named(tmp_path, caplog, cell):
    text = "Fp1,Fp2,Cz,Site\n" + f"1.5,2.5,{cell},ward\n" * 3
    recording = read_bytes(tmp_path, text.encode(), "eeg.csv", rate_hz=250, unit="uV")
    assert recording.labels == ["Fp1", "Fp2"]
    assert "no numbers for Cz, which is left out" in caplog.text


def test_the_row_that_spoils_a_column_of_clock_times_is_named(tmp_path, caplog):
    text = CLEAN.replace("\n0,", "\n0.0,").replace("\n0.", "\n10:00:00.") + "Pause,7.5,-4.5\n"
    with pytest.raises(ValueError, match="--rate"):
        read_bytes(tmp_path, text.encode(), "eeg.csv")
    assert '"Pause", in row 5 of the samples, is in no known form' in caplog.text


def test_one_column_with_decimal_commas(tmp_path):
    recording = read_bytes(tmp_path, b"Cz\n1,05\n-2\n3,5\n", "eeg.txt", rate_hz=100, unit="mV")
    assert recording.samples.tolist() == [[1050], [-2000], [3500]]


def test_an_emotivpro_export(tmp_path):
    text = "title:test, sampling rate:eeg_128;mot_32, samples:2\n"
    text += "Timestamp,EEG.Counter,EEG.AF3,EEG.AF4,CQ.AF3,MOT.Q0\n"
    text += "1.6e9,0,4200.5,4100,4,0.1\n1600000000.0078,1,4201.5,4101,4,\n"
    recording = read_bytes(tmp_path, text.encode(), "pro.csv")
    assert recording.rate_hz == 128
    assert [c.label for c in recording.channels if c.is_eeg] == ["EEG.AF3", "EEG.AF4"]
