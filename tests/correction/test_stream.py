"""What the detector's memory must not change: chunking, another process, odd spells and hours."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from tests.correction.test_brain_survives import burst_suppression
from tests.correction.test_corrector import eventful
from tests.support.signals import RATE, correct, during, eeg, gain_db, joined, share, with_artifact
from wqn_stream import Corrector, Flag
from wqn_stream.simulation.patient import simulate


@pytest.mark.parametrize("delay_ms", [0, 15, 100, 400])
@pytest.mark.parametrize("rate", [60, 62.97, 250, 1000])
def test_chunking_changes_nothing_with_two_groups_of_channels(rate, delay_ms):
    samples, rng = np.tile(eventful(rate, 0), 13), np.random.default_rng(0)
    samples += rng.standard_normal(samples.shape)
    mask = np.zeros(len(samples), bool)
    mask[during(11, 11.5, rate)] = True
    whole = correct(samples, rate, mask=mask, delay_ms=delay_ms)
    corrector = Corrector(rate, ["Fp1"] * 26, settings={"delay_ms": delay_ms})
    cuts = np.cumsum(rng.integers(0, 40, len(samples) // 20))
    parts = map(corrector.process, np.split(samples, cuts), np.split(mask, cuts))
    cut, passed = joined([*parts, corrector.flush()]), whole.flags & Flag.CORRECTED == 0
    assert share(whole, Flag.CORRECTED) > 0.05
    assert cut.samples.tobytes() == whole.samples.tobytes()
    assert np.array_equal(cut.flags, whole.flags)
    assert cut.events == whole.events
    assert whole.samples[passed].tobytes() == samples[passed].tobytes()


def test_a_corrector_goes_on_in_another_process(tmp_path):
    samples, corrector = eventful(RATE, 0), Corrector(RATE, ["Fp1", "Fp1"])
    corrector.process(samples[:2000])
    (tmp_path / "in").write_bytes(pickle.dumps((corrector, samples[2000:])))
    program = (
        "import pickle; c, x = pickle.load(open('in', 'rb')); c.process(x).samples.tofile('out')"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    here = corrector.process(samples[2000:]).samples.ravel()
    # Code that has just been compiled may round differently from code that is loaded.
    assert np.fromfile(tmp_path / "out") == pytest.approx(here, abs=0.01, nan_ok=True)


@pytest.mark.parametrize("size", [0, 1e-30, 1e-6, 1e4, 1e7])
@pytest.mark.parametrize("channels", [1, 5])
def test_a_spell_of_any_size_leaves_the_detector_working(size, channels):
    truth = eeg(90, "awake", channels=channels)
    dirty = with_artifact(truth, "cautery", 85, 2)
    dirty[during(10, 20)] *= size
    out = correct(dirty)
    assert np.isfinite(out.samples).all()
    assert gain_db(dirty, out.samples, truth, during(85, 87)) > 10


def test_the_third_hour_is_corrected_as_the_first():
    patient = simulate(600, rate_hz=125)
    truth, dirty = (np.tile(x[:, :1], (18, 1)) for x in (patient.truth, patient.samples))
    out = correct(dirty, 125).samples
    first, third = (gain_db(dirty, out, truth, during(at, at + 3600, 125)) for at in (0, 7200))
    assert third == pytest.approx(first, abs=0.3)
    assert third > 8


def test_a_mark_amid_bursts_is_flagged_unreliable_without_the_detector_too():
    dirty = with_artifact(burst_suppression(4, seconds=60)[0], "cautery", 40, 2)
    mask = np.zeros(len(dirty), bool)
    mask[during(40, 42)] = True
    out = correct(dirty, mask=mask, detector=False)
    assert share(out, Flag.UNRELIABLE, during(40, 42)) == 1
    assert share(out, 0xFFFF, during(10, 39)) == 0
