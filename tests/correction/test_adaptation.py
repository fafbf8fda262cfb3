import numpy as np
import pytest

from tests.support.shared import case
from tests.support.signals import RATE, correct, during, eeg, gain_db, share, with_artifact
from wqn_stream import Flag


def tone(hz, peak_uv, seconds, rate=RATE):
    return peak_uv * np.sin(2 * np.pi * hz * np.arange(seconds * rate) / rate)[:, None]


@pytest.mark.parametrize("gain", [0.3, 1])
@pytest.mark.parametrize("kind", ["cautery", "muscle", "motion"])
def test_a_start_inside_an_artifact_recovers_within_ten_seconds(kind, gain):
    truth = eeg(50)
    dirty = with_artifact(with_artifact(truth, kind, 0, 30, gain=gain), kind, 40, 2)
    out = correct(dirty)
    assert gain_db(dirty, out.samples, truth, during(40, 42)) > 7


CHANGES = {
    "induction": lambda: 3 * eeg(100),
    "waking": lambda: with_artifact(eeg(100, "awake"), "muscle", 0, 100, gain=0.16),
    "higher gain": lambda: 10 * eeg(100, "awake"),
    "lower gain": lambda: 0.3 * eeg(100, "awake"),
    "electrode put back": lambda: 3000 + 2.5 * eeg(100, "awake"),
    "50 Hz": lambda: eeg(100, "awake") + tone(50.05, 80, 100),
    "60 Hz and harmonics": lambda: eeg(100, "awake") + tone(60, 300, 100) + tone(120, 40, 100),
    "another device's hum": lambda: eeg(100, "awake") + tone(83, 60, 100),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_lasting_change_becomes_normal_within_a_minute_with_an_event(change):
    truth = np.r_[eeg(30, "awake", seed=5), CHANGES[change]()]
    dirty = with_artifact(truth, "cautery", 125, 2, gain=5)
    out = correct(dirty)
    assert share(out, Flag.CORRECTED | Flag.WARM_UP, during(90, 124)) < 0.02
    told = [event.start / RATE for event in out.events if event.type == "new_normal"]
    assert told
    assert 30 < told[0] < 90
    assert gain_db(dirty, out.samples, truth, during(125, 127)) > 8


@pytest.mark.parametrize("gain", [0.3, 1])
def test_five_minutes_of_cautery_never_become_normal(gain):
    out = correct(with_artifact(eeg(340), "cautery", 20, 300, gain=gain))
    assert share(out, Flag.CORRECTED, during(21, 320)) == 1
    assert share(out, Flag.STALE, during(31, 320)) == 1
    assert share(out, 0xFFFF, during(323, 340)) < 0.05


def test_five_minutes_of_real_cautery_never_become_normal():
    found = case("wild/surgery1")
    cautery = np.resize(found["samples"][found["mask"]], (300 * 125, 1))
    out = correct(np.r_[found["samples"][130 * 125 : 200 * 125], cautery], 125)
    assert share(out, Flag.CORRECTED, slice(-len(cautery), None)) > 0.98


def test_mains_hum_is_kept_while_the_muscle_beneath_it_is_corrected():
    truth = eeg(30, "awake") + tone(59.95, 300, 30)
    dirty = with_artifact(truth, "muscle", 20, 2)
    assert gain_db(dirty, correct(dirty).samples, truth) > 10


@pytest.mark.parametrize("uv_per_s", [20, -300])
def test_drift_is_no_artifact_and_hides_none(uv_per_s):
    truth = eeg(50, "awake") + uv_per_s * np.arange(50 * RATE)[:, None] / RATE
    dirty = with_artifact(with_artifact(truth, "cautery", 30, 4), "ocular", 42)
    out = correct(dirty)
    assert share(out, Flag.CORRECTED, during(0, 29)) == 0
    assert gain_db(dirty, out.samples, truth, during(30, 36)) > 10
    assert gain_db(dirty, out.samples, truth, during(42, 45)) > 8
