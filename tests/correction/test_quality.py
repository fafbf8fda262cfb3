import numpy as np
import pytest
from scipy import ndimage, signal

from tests.support.known import known_failure
from tests.support.shared import case, scorer, shared
from tests.support.signals import changed_pct, correct, during, gain_db, smaller_db
from wqn_stream import Corrector, read_recording
from wqn_stream.simulation.patient import simulate

# The targets that the shipped detector misses, and the figures that it may not fall behind.
SHORT_ON_FEW = {
    "ocular snr_gain_db": 13.5,
    "motion snr_gain_db": 13.5,
    "surgery level_error_db": 1.6,
}
SHORT_ON_HEAD = {
    "head ocular snr_gain_db": 15.2,
    "head reference snr_gain_db": 22.4,
    "head reference correlation": 0.78,
    "forehead electrode snr_gain_db": 18.1,
    "forehead electrode correlation": 0.64,
    "forehead reference snr_gain_db": 16.7,
    "forehead reference correlation": 0.5,
    "forehead reference spectrum_error_db": 2.95,
    "average ocular snr_gain_db": 13.0,
    "unlabelled ocular snr_gain_db": 11.4,
}


def test_the_benchmark_of_few_channels_falls_short_only_where_listed():
    score = scorer()
    figures = score.score(shared("eeg"))
    assert set(score.misses(figures)) <= set(SHORT_ON_FEW)
    for name, bound in SHORT_ON_FEW.items():
        assert figures[name] > bound if "gain" in name else figures[name] < bound, name


def test_the_whole_head_benchmark_falls_short_only_where_listed():
    def at_once(samples, rate, labels):
        return correct(samples, rate, labels).samples, Corrector(rate, labels).delay_ms / 1000

    score = scorer("head")
    figures = score.score(shared("head"), at_once)
    missed = score.misses(figures, score.TARGETS | SHORT_ON_HEAD)
    assert {name: figures[name] for name in missed} == {}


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
    # They hold about a tenth of each blink, and nothing else of theirs may go.
    removed = samples - out.samples
    assert removed[:, occipital].std() < 0.2 * removed[:, labels.index("Fpz.")].std()
    assert min(shrunk[labels[channel]] for channel in occipital) > 0
    still = during(5, 23, 160)
    assert changed_pct(samples[still, occipital], out.samples[still, occipital]) < 0.1


def test_real_blinks_fall_with_no_electrode_at_the_eyes():
    found = case("mixed/awake-ocular")
    out = correct(found["samples"], float(found["rate_hz"]), ["F3", "F4", "T3", "T4"])
    assert gain_db(found["samples"], out.samples, found["truth"], found["mask"]) > 10


def test_a_longer_delay_removes_no_less_of_cautery():
    found = case("mixed/awake-cautery")
    samples, rate, labels = found["samples"], float(found["rate_hz"]), found["labels"].tolist()
    outputs = (correct(samples, rate, labels, delay_ms=delay).samples for delay in (100, 250))
    usual, longer = (gain_db(samples, out, found["truth"], found["mask"]) for out in outputs)
    # Both look 100 ms ahead, so they differ only in how the stream begins.
    assert longer > usual - 0.01


@pytest.mark.parametrize(
    ("band_hz", "span_s", "channels"),
    [
        pytest.param((1, 8), (4, 6.5), [0, 1], marks=known_failure("a first run of quick blinks")),
        ((1, 8), (15, 17), [0, 1]),
        ((20, 50), (8, 14), [2, 3, 4, 5]),
    ],
)
def test_blinks_and_jaw_clenches_are_corrected_under_mains_and_offsets(band_hz, span_s, channels):
    recording = read_recording(
        shared("recordings/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    )
    samples = recording.samples[:, 1:9]
    lead_in = samples[during(20, 50)] - samples[50 * 250 - 1] + samples[0]
    out = correct(np.r_[lead_in, samples], 250, recording.labels[1:9]).samples[len(lead_in) :]
    sos, span = signal.butter(4, band_hz, "bandpass", fs=250, output="sos"), during(*span_s)
    shrunk = smaller_db(*(signal.sosfiltfilt(sos, x, axis=0)[span] for x in (samples, out)))
    assert shrunk[channels].min() > 6
    assert (out != samples)[during(25, 70)].mean() < 0.05
