"""The examples in the docs run, and their links lead somewhere."""

import re
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest

from tests.support.shared import ROOT
from tests.support.signals import RATE, eeg, gain_db, with_artifact
from tests.support.streams import Amplifier
from wqn_stream.service.reporting import events

TRUTH = eeg(20, channels=2)
DIRTY = with_artifact(TRUTH, "cautery", 12, 2)


def example(heading):
    page = (ROOT / "docs/python.md").read_text("utf-8")
    return re.search(rf"(?s)## {heading}\n.*?```python\n(.*?)```", page)[1]


def test_the_first_example():
    names = {"chunk": DIRTY}
    exec(example("Corrector"), names)
    assert len(names["out"].samples) + len(names["rest"].samples) == len(DIRTY)
    assert names["changed"].any()


def test_the_one_call_example():
    info = mne.create_info(["Fp1", "Fp2", "ECG"], RATE, ["eeg", "eeg", "ecg"])
    names = {"raw": mne.io.RawArray(1e-6 * np.c_[DIRTY, DIRTY[:, 0]].T, info, verbose=False)}
    exec(example("In one call"), names := names | {"samples": DIRTY})
    result = 1e6 * names["clean"].get_data().T
    assert result[:, :2] == pytest.approx(names["out"].samples, abs=1e-3)
    assert gain_db(DIRTY, result[:, :2], TRUTH) > 10
    assert result[:, 2] == pytest.approx(DIRTY[:, 0])


def test_the_mne_example_runs_as_it_stands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("A complete MNE example"), names := {})
    assert "Kept" in capsys.readouterr().out
    assert 0.5 < len(names["epochs"]) / len(names["epochs"].drop_log) < 1
    saved = mne.io.read_raw_fif(tmp_path / "clean_raw.fif", verbose="error")
    patient = names["patient"]
    assert gain_db(patient.samples, 1e6 * saved.get_data().T, patient.truth) > 9


def test_the_pylsl_example(name):
    amplifier, used, names = Amplifier(name), [], {}
    exec(example("In your own pylsl loop"), names)
    with ThreadPoolExecutor() as threads:
        sending = threads.submit(amplifier.send, DIRTY)
        for samples, _, stamps in names["corrected_chunks"](name):
            used.append(np.c_[samples, stamps])
            if sum(map(len, used)) == len(DIRTY) - 25:
                break
    result = np.concatenate(used)
    assert gain_db(DIRTY[:-25], result[:, :2], TRUTH[:-25]) > 10
    assert np.array_equal(result[:, -1], sending.result()[1][:-25])


def test_the_offline_example():
    names = {"signal": DIRTY[:, 0]}
    exec(example("Offline WQN and scaling analysis"), names)
    assert gain_db(DIRTY[:, 0], names["corrected"], TRUTH[:, 0]) > 10
    assert 0 < names["fit"].r_squared <= 1


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_table_of_events_has_every_type():
    kinds = [kind for kind in vars(events).values() if isinstance(kind, type)]
    names = {kind.type() for kind in kinds if issubclass(kind, events.Notice)}
    table = (ROOT / "docs/service.md").read_text("utf-8").split("## Events")[1].split("## ")[0]
    cells = "".join(re.findall(r"(?m)^\| ([^|]*)", table))
    assert set(re.findall(r"`(\w+)`", cells)) - {"type"} == names - {"notice", "trouble"}
