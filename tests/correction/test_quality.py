import numpy as np
import pytest
from scipy import ndimage, signal

from tests.support.shared import scorer, shared
from tests.support.signals import changed_pct, correct, during, gain_db, smaller_db
from wqn_stream import read_recording
from wqn_stream.simulation.patient import simulate


def test_the_benchmark_meets_every_target():
    score = scorer()
    figures = score.score(shared("eeg"))
    assert {name: figures[name] for name in score.misses(figures)} == {}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", [128, 500])
def test_the_simulated_patient_is_cleaned_and_otherwise_left_alone(rate, seed):
    patient = simulate(240, rate_hz=rate, seed=seed)
    out = correct(patient.samples, rate, patient.labels)
    for kind in ("ocular", "muscle", "motion", "cautery"):
        rows = np.r_[*(span for added, span in patient.artifacts if added == kind)]
        assert gain_db(patient.samples, out.samples, patient.truth, rows) > 9, kind
    outside = ~patient.mask[:, 0]
    assert changed_pct(patient.truth[outside], out.samples[outside]) < 5
    far = ~ndimage.binary_dilation(~outside, iterations=rate // 2)
    assert changed_pct(patient.truth[far], out.samples[far]) < 1


def test_blinks_shrink_on_frontal_channels_and_occipital_ones_stay():
    recording = read_recording(shared("recordings/real/awake-blinks-64ch.edf"))
    samples, labels = recording.samples, recording.labels
    out = correct(samples, 160, labels)
    blinks = np.r_[*(during(at - 0.3, at + 0.4, 160) for at in (23.6, 30.1, 35.3, 39.4, 43.7, 54))]
    shrunk = dict(zip(labels, smaller_db(samples[blinks], out.samples[blinks]), strict=True))
    assert min(shrunk[label] for label in ("Fp1.", "Fpz.", "Fp2.")) > 10
    occipital = [labels.index(label) for label in ("O1..", "Oz..", "O2..")]
    assert changed_pct(samples[:, occipital], out.samples[:, occipital]) < 0.1


def test_blinks_and_jaw_clenches_are_corrected_under_mains_and_offsets():
    recording = read_recording(
        shared("recordings/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    )
    samples = recording.samples[:, 1:9]
    lead_in = samples[during(20, 50)] - samples[50 * 250 - 1] + samples[0]
    out = correct(np.r_[lead_in, samples], 250, recording.labels[1:9]).samples[len(lead_in) :]

    def shrunk(band, span):
        sos = signal.butter(4, band, "bandpass", fs=250, output="sos")
        return smaller_db(*(signal.sosfiltfilt(sos, x, axis=0)[span] for x in (samples, out)))

    assert shrunk((1, 8), during(4, 6.5))[:2].min() > 6
    assert shrunk((1, 8), during(15, 17))[:2].min() > 6
    assert shrunk((20, 50), during(8, 14))[2:6].min() > 6
    assert (out != samples)[during(25, 70)].mean() < 0.05
