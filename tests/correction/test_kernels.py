"""The compiled kernels against plain numpy and PyWavelets."""

import numba
import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal

from wqn_stream import CorrectorSettings
from wqn_stream.correction.kernels import ring, sorted_window, vectors
from wqn_stream.correction.kernels.state import zeroed
from wqn_stream.correction.normalization import (
    distribution,
    normalizer,
    spatial_filter,
    wavelet_bank,
)
from wqn_stream.correction.plan import BANDS, level_count, make_plan

compiled = numba.njit


@compiled
def compiled_bands(banks, taps, knots, rings, samples, delay, out):
    for now in range(len(samples)):
        ring.write_twice(rings, 0, now, samples[now])
        if now >= delay:
            wavelet_bank.decompose(
                banks[0], taps, knots[0], rings, 0, now - delay, out[now - delay]
            )


def plain_approximations(samples, index, look_ahead, wavelet, levels):
    """PyWavelets' analysis of what is known when `index` leaves, mirrored at the newest edge."""
    known = samples[: index + look_ahead + 1][-4096:]
    parts = pywt.mra(np.r_[known, known[::-1]], wavelet, levels, transform="swt")
    return np.cumsum([part[len(known) - look_ahead - 1] for part in parts])[BANDS - 2 :: -1]


@pytest.mark.parametrize(
    ("rate", "wavelet", "delay", "stride"),
    [
        (60, "sym5", 6, 1),
        (125, "sym5", 12, 1),
        (250, "db3", 25, 1),
        (1000, "sym5", 100, 4),
        (500, "coif3", 0, 2),
    ],
)
def test_the_filter_bank_matches_pywavelets(rate, wavelet, delay, stride):
    samples = np.random.default_rng(0).standard_normal(6000).cumsum()
    banks, taps = wavelet_bank.make_bank(rate, wavelet, delay, stride)
    bands, knots = np.zeros((len(samples), BANDS)), zeroed(wavelet_bank.Knots)
    compiled_bands(banks, taps, knots, ring.doubled_rings(1, 8000), samples, delay, bands)
    look_ahead, stride, _ = banks[0].tolist()
    for index in range(5000, 5012):
        knot = index - index % stride
        before, after = (
            plain_approximations(samples, at, look_ahead, wavelet, level_count(rate))
            for at in (knot, knot + stride)
        )
        plain = np.r_[samples[index], before + (after - before) * (index - knot) / stride]
        assert bands[index] == pytest.approx(-np.diff(plain, append=0), abs=1e-2)
    assert bands[:5500].sum(axis=1) == pytest.approx(samples[:5500], abs=1e-4)


@compiled
def compiled_table(coefficients, rms):
    table = np.zeros(distribution.QUANTILES, np.float32)
    counts = np.zeros(distribution.BINS + 1, np.float32)
    distribution.count(counts, coefficients, rms)
    distribution.tabulate(table, counts)
    return table


@compiled
def compiled_excesses(plans, states, band, table, dirty, out):
    normalizer.begin(states[0])
    for row in range(len(dirty)):
        out[row] = normalizer.excess(states[0], plans[0], band, dirty[row], table)


def live_map(clean, dirty):
    plans, states = make_plan(250, CorrectorSettings()), zeroed(normalizer.Normalizer)
    removed, states["cautery"] = np.zeros(dirty.T.shape), 1
    for band, out in enumerate(removed):
        rms = np.sqrt(np.mean(clean[:, band] ** 2)) + 1e-6
        table = compiled_table(clean[:, band].astype(np.float32), rms)
        compiled_excesses(plans, states, band, table, dirty[:, band] / rms, out)
        out *= rms * (1 - 1e-12)
    return dirty - removed.T


@given(st.integers(0, 999), st.floats(0, 1e3), st.floats(0, 1e5))
def test_no_coefficient_grows_or_changes_sign(seed, clean_uv, dirty_uv):
    rng = np.random.default_rng(seed)
    dirty = dirty_uv * rng.standard_t(2, (200, BANDS))
    mapped = live_map(clean_uv * rng.standard_normal((300, BANDS)), dirty)
    assert (abs(mapped) <= abs(dirty)).all()
    assert (mapped * dirty >= 0).all()


def test_a_large_artifact_takes_on_the_level_of_the_reference_at_each_scale():
    rng = np.random.default_rng(0)
    levels = np.array([1.0, 5.0, 20.0])
    mapped = live_map(levels * rng.standard_normal((256, 3)), 500 * rng.standard_normal((4000, 3)))
    assert mapped.std(axis=0) == pytest.approx(levels, rel=0.25)


@compiled
def compiled_window(values, size):
    arrived, ordered = np.zeros(size), np.zeros(size)
    for count, value in enumerate(values):
        sorted_window.push(arrived, ordered, count, value)
    return ordered[: min(size, len(values))]


@given(st.lists(st.integers(0, 9), max_size=60), st.integers(1, 20))
def test_the_window_holds_the_latest_values_sorted(values, size):
    assert compiled_window(np.array(values, float), size).tolist() == sorted(values[-size:])


@compiled
def compiled_solution(system):
    vectors.solve(system, len(system), system.shape[1])
    return system[:, len(system) :]


@given(st.integers(0, 99), st.integers(2, 24))
def test_the_solver_matches_numpy(seed, size):
    covariance = np.cov(np.random.default_rng(seed).standard_normal((size, 200)))
    ours = compiled_solution(np.c_[covariance, np.eye(size)])
    assert ours == pytest.approx(np.linalg.inv(covariance), abs=1e-9)


@compiled
def compiled_filter(workshops, covariance, own_power, field_power, fields):
    spatial_filter.fit(workshops[0], covariance, own_power, field_power, fields)


@given(st.integers(0, 99), st.integers(1, 24))
def test_the_spatial_filter_is_the_artifacts_share_of_the_covariance(seed, size):
    rng, workshops = np.random.default_rng(seed), zeroed(spatial_filter.Workshop)
    clean = np.cov(rng.standard_normal((size, 200))).reshape(size, size)
    own, powers, fields = (
        rng.exponential(3, size),
        rng.exponential(50, 3),
        rng.normal(size=(3, size)),
    )
    compiled_filter(workshops, *(np.float32(x) for x in (clean, own, powers, fields)))
    artifact = np.diag(own) + fields.T * powers @ fields
    picks = artifact @ np.linalg.inv(clean + artifact)
    assert workshops["filter"][0, :size, :size] == pytest.approx(picks.T, abs=1e-4)
    usual = np.sqrt(np.diag(picks @ clean @ picks.T))
    assert workshops["reference_uv"][0, :size] == pytest.approx(usual, rel=1e-3)


def test_the_counted_quantiles_match_numpy():
    coefficients = np.random.default_rng(0).laplace(0, 10, 4000).astype(np.float32)
    ranks = (np.arange(distribution.QUANTILES) + 0.5) / distribution.QUANTILES
    expected = np.quantile(abs(coefficients), ranks)
    assert 14 * compiled_table(coefficients, 14.0) == pytest.approx(expected, rel=0.03, abs=0.03)


def test_the_fast_band_is_a_butterworth_filter():
    taps = make_plan(250, CorrectorSettings())["band_filters"][0, 0]
    ours = scipy_signal.sosfreqz(np.insert(taps, 3, 1, axis=1))[1]
    theirs = scipy_signal.sosfreqz(scipy_signal.butter(4, 30, "high", fs=250, output="sos"))[1]
    assert ours == pytest.approx(theirs, abs=1e-3)
