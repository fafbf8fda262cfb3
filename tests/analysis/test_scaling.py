import json

import numpy as np
import pytest

from tests.support.signals import eeg, gain_db, with_artifact
from wqn_stream import analysis
from wqn_stream.analysis import thresholding
from wqn_stream.analysis.survey import survey

COUNT, RATE = 1 << 17, 1000


def fractional_brownian_motion(hurst, seed=0):
    """Exact, by embedding the increments' covariance in a circulant matrix."""
    lags = np.arange(COUNT + 1.0)
    covariance = (
        abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + (lags + 1) ** (2 * hurst)
    ) / 2
    gains = np.sqrt(np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real)
    noise = np.random.default_rng(seed).standard_normal(2 * COUNT)
    return np.fft.irfft(np.fft.rfft(noise) * gains)[:COUNT].cumsum()


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_fractional_brownian_motion_has_its_known_exponents(hurst):
    signal = fractional_brownian_motion(hurst)
    coefficients = analysis.wavelet_coefficients(signal, RATE, band_hz=(0.5, 50))
    for q in (1, 2, 3):
        fit = analysis.scaling_function(coefficients, q)
        assert fit.slope == pytest.approx(q * hurst, abs=0.04 * q)
        assert fit.r_squared > 0.99
    # The largest of more coefficients is larger, which biases a finite signal's exponent down.
    assert hurst - 0.2 < analysis.holder_exponent(coefficients).slope < hurst
    assert analysis.wavelet_profile(coefficients, hurst).slope == pytest.approx(1, abs=0.07)
    assert np.isnan(analysis.wavelet_profile(coefficients, hurst - 0.6).slope)
    assert survey(signal, RATE)["scale_invariant"]


@pytest.mark.parametrize("alpha", [0.3, 0.7])
def test_a_cusp_has_its_known_exponents(alpha):
    coefficients = analysis.wavelet_coefficients(abs(np.arange(COUNT) - COUNT / 2.0) ** alpha, RATE)
    assert analysis.holder_exponent(coefficients).slope == pytest.approx(alpha, abs=0.07)
    assert analysis.scaling_function(coefficients, 2).slope == pytest.approx(
        2 * alpha + 1, abs=0.12
    )
    assert analysis.wavelet_profile(coefficients, alpha).slope == pytest.approx(0, abs=0.15)


def test_a_rhythm_bends_the_line():
    alpha = 8 * np.sin(2 * np.pi * 11 * np.arange(COUNT) / RATE)
    found = survey(fractional_brownian_motion(0.5) + alpha, RATE)
    assert found["scale_invariant"] is False
    assert "7.81 to 15.6 Hz" in found["verdict"]


def test_thresholding_keeps_what_denoising_discards():
    coefficients = np.array([-3.0, -1.0, 0.5, 2.0])
    assert thresholding.hard(coefficients, 1).tolist() == [0, -1, 0.5, 0]
    assert thresholding.soft(coefficients, 1).tolist() == [-1, -1, 0.5, 1]
    truth = eeg(20)[:, 0]
    dirty = with_artifact(eeg(20), "muscle", 8, 4)[:, 0]
    for baseline in (analysis.hard_threshold, analysis.soft_threshold):
        assert gain_db(dirty, baseline(dirty, [(2000, 3000)]), truth) > 6
        assert np.array_equal(baseline(dirty, [(2000, 3000)], threshold=1e9), dirty)


def test_analyze_writes_plots_and_json_and_gives_a_verdict(cli, tmp_path):
    samples = np.c_[fractional_brownian_motion(0.5)[:30_000], eeg(120), np.zeros(30_000)]
    np.savetxt(tmp_path / "eeg.csv", samples, delimiter=",", header="../Cz,$a^$,O1", comments="")
    command = (
        "analyze",
        tmp_path / "eeg.csv",
        "--rate",
        250,
        "--unit",
        "uV",
        "--out",
        tmp_path / "out",
    )
    done = cli(*command)
    assert done.ends() == 0
    assert "$a^$: Not scale-invariant" in done.output
    assert "Left out O1" in done.output
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "01-Cz.png",
        "02-a.png",
        "analysis.json",
    ]
    found = json.loads((tmp_path / "out/analysis.json").read_text(), parse_constant=pytest.fail)
    assert found["channels"]["../Cz"]["spectral_exponent"] == pytest.approx(2, abs=0.15)
    assert cli(*command).ends() == 2
