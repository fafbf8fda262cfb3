import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.support.shared import shared
from tests.support.signals import eeg, gain_db, with_artifact
from wqn_stream import wqn
from wqn_stream.correction.normalization.offline import normalize_all, runs

coefficients = arrays(float, st.integers(1, 50), elements=st.floats(-1e6, 1e6))
TRUTH = eeg(20)[:, 0]
DIRTY = with_artifact(eeg(20), "cautery", 8, 4)[:, 0]


@given(coefficients, coefficients)
def test_no_coefficient_grows_and_signs_are_kept(artifact, reference):
    mapped = normalize_all(artifact, reference)
    assert (abs(mapped) <= abs(artifact)).all()
    assert (mapped * artifact >= 0).all()


def test_a_magnitude_goes_to_the_reference_magnitude_of_its_rank():
    assert normalize_all(np.array([-50, 0.5, 20]), np.array([2.0, -3, 1])).tolist() == [-3, 0.5, 2]


@given(st.floats(1e-6, 1e6), st.sampled_from([1, -1]), st.integers(1, 1000))
def test_scaling_the_input_scales_the_output(factor, sign, length):
    ranges = [(2000, 2000 + length)]
    scaled = wqn(sign * factor * DIRTY, ranges) / (sign * factor)
    assert scaled == pytest.approx(wqn(DIRTY, ranges), abs=1e-6)


@pytest.mark.parametrize(
    "ranges",
    [[(2000, 2600), (2400, 3000)], [(2500, 3000), (2000, 2500)], np.array([[2000, 3000]] * 2)],
)
def test_ranges_that_touch_or_overlap_are_one_artifact(ranges):
    assert np.array_equal(wqn(DIRTY, ranges), wqn(DIRTY, [(2000, 3000)]))


@pytest.mark.parametrize(("start", "stop"), [(0, 300), (4700, 5000), (900, 901), (900, 912)])
@pytest.mark.parametrize("wavelet", ["sym5", "haar", "bior3.5", "dmey"])
def test_short_ranges_and_those_at_an_end_are_corrected(start, stop, wavelet):
    dirty = TRUTH + 40_000
    dirty[start:stop] += np.random.default_rng(0).choice([-400, 400], stop - start)
    out = wqn(dirty, [(start, stop)], wavelet)
    assert gain_db(dirty, out, TRUTH + 40_000) > 6
    assert np.array_equal(np.delete(out, np.s_[start:stop]), np.delete(dirty, np.s_[start:stop]))


def test_nan_stays_where_it_is():
    dirty = DIRTY.copy()
    dirty[[1900, 2500]] = np.nan
    assert np.flatnonzero(np.isnan(wqn(dirty, [(2000, 3000)]))).tolist() == [1900, 2500]


def test_too_little_clean_signal_is_never_passed_over():
    with pytest.raises(ValueError, match="no clean signal"):
        wqn(DIRTY, [(0, 2500), (2500, 5000)])
    with pytest.warns(UserWarning, match="only 3 clean samples"):
        wqn(DIRTY, [(3, 5000)])


@pytest.mark.parametrize("bad", [(-1, 5), (9, 5), (0, 5001), (0.5, 2), (1,)])
def test_a_bad_range_is_named(bad):
    with pytest.raises(ValueError, match="The range"):
        wqn(DIRTY, [bad])


@pytest.mark.parametrize(
    ("kind", "published_db"),
    [("ocular", 15.05), ("muscle", 17.77), ("motion", 14.25), ("cautery", 13.94)],
)
def test_it_matches_the_published_implementation(kind, published_db):
    gains = []
    for path in shared("eeg/mixed").glob(f"*-{kind}.npz"):
        with np.load(path) as found:
            samples, truth, mask = found["samples"], found["truth"], found["mask"]
        out = [wqn(x, runs(m), min_coefficients=20) for x, m in zip(samples.T, mask.T, strict=True)]
        gains.append(gain_db(samples, np.transpose(out), truth, mask))
    assert np.mean(gains) > published_db - 0.5
