import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.known import known_failure
from tests.support.signals import (
    RATE,
    correct,
    during,
    eeg,
    gain_db,
    joined,
    share,
    with_artifact,
)
from wqn_stream import Corrector, CorrectorSettings, Flag

rates = st.sampled_from([60, 62.97, 125, 250, 512, 1000])
delays = st.sampled_from([0, 15, 100, 400])


def eventful(rate, seed):
    samples = eeg(16, rate=rate, channels=2, seed=seed)
    for kind, at_s in [("ocular", 7), ("cautery", 9), ("motion", 14)]:
        samples = with_artifact(samples, kind, at_s, 1.5, rate)
    samples[during(12, 12.3, rate), 0] = np.nan
    samples[int(9.5 * rate), 1] = np.inf
    return samples


@given(rates, delays, st.integers(0, 99), st.sampled_from([3, 40, 3000]))
def test_chunking_changes_no_bit_and_no_event(rate, delay_ms, seed, longest):
    samples, rng = eventful(rate, seed), np.random.default_rng(seed)
    mask = np.zeros(len(samples), bool)
    mask[during(11, 11.5, rate)] = True
    whole = correct(samples, rate, mask=mask, delay_ms=delay_ms)
    corrector = Corrector(rate, ["Fp1"] * 2, settings=CorrectorSettings(delay_ms=delay_ms))
    parts, fed = [], 0
    while fed < len(samples):
        rows = slice(fed, fed + rng.integers(0, longest))
        parts.append(corrector.process(samples[rows], mask[rows]))
        fed = rows.stop
    cut = joined([*parts, corrector.flush()])
    assert share(whole, Flag.CORRECTED) > 0.05
    assert cut.samples.tobytes() == whole.samples.tobytes()
    assert np.array_equal(cut.flags, whole.flags)
    assert cut.events == whole.events


@given(rates, delays, st.integers(0, 99), st.sampled_from([np.float32, np.float64]))
def test_only_corrected_samples_change(rate, delay_ms, seed, dtype):
    samples = eventful(rate, seed).astype(dtype)
    original = samples.copy()
    out = correct(samples, rate, delay_ms=delay_ms)
    passed = out.flags & Flag.CORRECTED == 0
    assert out.samples[passed].tobytes() == samples[passed].tobytes()
    assert np.array_equal(np.isfinite(out.samples), np.isfinite(samples))
    assert samples.tobytes() == original.tobytes()


@given(rates, delays, st.lists(st.integers(-1, 60), max_size=30))
def test_every_sample_comes_out_once_in_order_and_in_time(rate, delay_ms, lengths):
    corrector = Corrector(rate, ["Cz"], settings=CorrectorSettings(delay_ms=delay_ms))
    fed, released = 0, []
    for length in lengths:
        if length < 0:
            released += corrector.flush().samples[:, 0].tolist()
            assert len(released) == fed
        else:
            chunk = 1e-3 * np.arange(fed, fed + length)[:, None]
            released += corrector.process(chunk).samples[:, 0].tolist()
            fed += length
            assert fed - len(released) <= delay_ms * rate / 1000
    released += corrector.flush().samples[:, 0].tolist()
    assert released == (1e-3 * np.arange(fed)).tolist()


@pytest.mark.parametrize(("rate", "channels"), [(60, 1), (62.97, 2), (250, 256), (5000, 2)])
@pytest.mark.parametrize("kind", ["ocular", "muscle", "motion", "cautery"])
def test_every_kind_is_corrected_at_every_size_on_a_large_offset(rate, channels, kind):
    truth = eeg(14, "awake", rate, channels) + 50_000
    dirty = with_artifact(truth, kind, 10, rate=rate)
    out = correct(dirty, rate)
    assert gain_db(dirty, out.samples, truth) > 8
    assert share(out, Flag.WARM_UP, during(0, 4, rate)) == 1
    assert share(out, 0xFFFF, during(7, 9.5, rate)) < 0.05


@pytest.mark.parametrize(
    "chunk", [np.zeros(5), np.zeros((2, 5)), np.zeros((5, 2, 1)), [["a", "b"]]]
)
def test_a_wrong_chunk_is_refused_and_changes_nothing(chunk):
    samples = eventful(RATE, 0)
    corrector = Corrector(RATE, ["Fp1", "Fp1"])
    first = corrector.process(samples[:2300])
    with pytest.raises(ValueError, match="The chunk"):
        corrector.process(chunk)
    with pytest.raises(ValueError, match="The mask has shape"):
        corrector.process(samples[:10], mask=np.ones(3))
    out = joined(
        [first, corrector.process([]), corrector.process(samples[2300:]), corrector.flush()]
    )
    assert out.samples.tobytes() == correct(samples).samples.tobytes()


@pytest.mark.parametrize(
    ("rate", "labels", "words"),
    [
        (59, ["a"], "59 Hz"),
        (np.nan, ["a"], "nan Hz"),
        (250, [], "0 EEG"),
        (250, "Cz", "one string"),
    ],
)
def test_a_stream_past_the_limits_is_refused(rate, labels, words):
    with pytest.raises(ValueError, match=words):
        Corrector(rate, labels)


def test_a_span_has_no_step_at_its_edges():
    samples = eeg(20) + 150 * (np.arange(20 * RATE) > 11.5 * RATE)[:, None]
    mask = np.zeros(len(samples), bool)
    mask[during(11.7, 12.1)] = True
    removed = samples - correct(samples, mask=mask, detector=False).samples
    assert abs(removed).max() > 100
    assert abs(np.diff(removed, axis=0)).max() < 0.2 * abs(removed).max()


def test_an_artifact_never_enters_the_reference():
    truth = eeg(60)
    dirty = truth
    for at_s in range(10, 55, 3):
        dirty = with_artifact(dirty, "cautery", at_s, 1.5)
    last = during(52, 53.5)
    assert correct(dirty).samples[last].std() < 1.3 * truth.std()


def test_scattered_nan_is_unusable_and_its_neighbours_are_corrected():
    truth = eeg(20, channels=2)
    dirty = with_artifact(truth, "cautery", 12, 3)
    holes = np.zeros(dirty.shape, bool)
    holes[::37, 0] = True
    out = correct(np.where(holes, np.nan, dirty))
    assert np.array_equal(out.flags & Flag.UNUSABLE != 0, holes)
    assert gain_db(dirty[~holes], out.samples[~holes], truth[~holes]) > 10


@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e300, 0.0, 187_500.0])
def test_a_dead_channel_is_unusable_and_recovers(value):
    truth = eeg(40)
    dirty = with_artifact(truth, "cautery", 34, 2)
    dirty[during(10, 30)] = value
    out = correct(dirty)
    assert share(out, Flag.UNUSABLE, during(10.5, 30)) == 1
    assert share(out, Flag.CORRECTED | Flag.UNUSABLE, during(30, 33.5)) == 0
    assert gain_db(dirty, out.samples, truth, during(34, 36)) > 10


def test_clipped_cautery_is_corrected_and_flagged():
    truth = eeg(20)
    dirty = np.clip(with_artifact(truth, "cautery", 12, 3, gain=3), -125, 125)
    out = correct(dirty)
    at_rail = abs(dirty) == 125
    assert (out.flags[at_rail] & Flag.CLIPPED != 0).mean() > 0.99
    assert share(out, Flag.UNUSABLE) == 0
    assert gain_db(dirty, out.samples, truth) > 10


def test_a_jump_across_a_flush_is_no_artifact():
    samples = eeg(30)
    corrector = Corrector(RATE, ["Fp1"])
    parts = [corrector.process(samples[:3001]), corrector.flush()]
    out = joined([*parts, corrector.process(samples[3001:] + 900), corrector.flush()])
    assert share(out, Flag.CORRECTED | Flag.WARM_UP, during(8, 30)) == 0


@pytest.mark.parametrize("detector", [True, False])
def test_a_mask_adds_to_the_detector_or_replaces_it(detector):
    truth = eeg(25, channels=2)
    dirty = with_artifact(truth, "cautery", 10, 2)
    hidden = during(18, 20)
    dirty[hidden] *= 2
    mask = np.zeros(dirty.shape, bool)
    mask[hidden, 0] = True
    out = correct(dirty, mask=mask, detector=detector)
    assert share(out, Flag.CORRECTED, during(10.1, 12)) == detector
    assert (out.flags[hidden, 0] & Flag.CORRECTED).all()
    assert out.samples[hidden, 0].std() < 0.8 * dirty[hidden, 0].std()
    assert np.array_equal(out.samples[hidden, 1], dirty[hidden, 1])


@pytest.mark.parametrize("carries", ["corrected", "raw", "nan"])
def test_a_stale_reference_is_announced(carries):
    dirty = with_artifact(eeg(35), "cautery", 10, 15)
    out = correct(dirty, stale_after_s=5, stale_output=carries)
    late = during(15.5, 25)
    assert share(out, Flag.STALE, late) == 1
    assert share(out, Flag.STALE, during(0, 14.5)) == share(out, Flag.STALE, during(26, 35)) == 0
    assert np.isnan(out.samples[late]).all() == (carries == "nan")
    assert np.array_equal(out.samples[late], dirty[late]) == (carries == "raw")
    assert share(out, Flag.CORRECTED, late) == (carries == "corrected")


@pytest.mark.parametrize(
    ("added", "told"),
    [
        ("ocular", "ocular"),
        ("muscle", "muscle"),
        pytest.param("motion", "motion", marks=known_failure("movement with the eyes' field")),
        ("cautery", "electrical"),
    ],
)
def test_events_say_what_was_seen(added, told):
    samples = eeg(20, "awake", channels=3)
    length_s = 0.6 if added == "ocular" else 3
    samples[:, :2] = with_artifact(samples[:, :2], added, 12, length_s)
    start, end = correct(samples, labels=["Fp1", "Fp2", "Oz"]).events
    assert (start.type, end.type) == ("artifact_start", "artifact_end")
    assert start.start == end.start == pytest.approx(12 * RATE, abs=0.15 * RATE)
    assert (end.channels, end.kind) == (("Fp1", "Fp2"), told)
    assert end.length_s == pytest.approx(length_s, abs=0.7)
    assert end.removed_db > 8


@pytest.mark.parametrize("delay_ms", [0, 100, 1000])
def test_flush_ends_an_open_artifact(delay_ms):
    out = correct(with_artifact(eeg(13), "cautery", 11, 2)[:-100], delay_ms=delay_ms)
    end = out.events[-1]
    assert end.type == "artifact_end"
    assert end.start + end.length_s * RATE == pytest.approx(len(out.samples))


def test_a_counter_or_a_trigger_that_is_taken_for_eeg_stays_as_it_is():
    count = np.arange(120.0 * RATE)
    samples = np.c_[count, count % 256, 1e6 * (count % 128), 200 * (count % 300 < 5)]
    assert np.array_equal(correct(samples).samples, samples)
