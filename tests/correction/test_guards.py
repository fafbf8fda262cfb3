"""What is decided by physics or by caution, and not by the network."""

import numpy as np
import pytest

from tests.support.shared import shared
from tests.support.signals import (
    RATE,
    changed_pct,
    correct,
    during,
    eeg,
    plus,
    share,
    with_artifact,
)
from wqn_stream import Flag
from wqn_stream.simulation import brain
from wqn_stream.simulation.scalp import TEN_TWENTY, Scalp


@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("delay_ms", [0, 100])
@pytest.mark.parametrize("rate", [250, 1000, 5000])
def test_a_stimulators_pulses_go(rate, delay_ms, is_marked):
    rng = np.random.default_rng(0)
    truth = Scalp().background(rng, "awake", 14 * rate, rate)
    dirty, mask = truth.copy(), np.zeros(len(truth), bool)
    shape = np.repeat([1, -1, 0.4, -0.1], max(rate // 1000, 1))[: rate // 250]
    for at in (8 * rate, 10 * rate, int(10.05 * rate)):
        dirty[at : at + len(shape)] += np.outer(shape, rng.uniform(4000, 20_000, len(TEN_TWENTY)))
        mask[at - rate // 500 : at + rate // 50] = is_marked
    out = correct(dirty, rate, TEN_TWENTY, mask, delay_ms=delay_ms)
    assert abs(out.samples - truth).max() < 200
    assert (out.flags[dirty != truth] & Flag.CORRECTED).all()
    assert {event.kind for event in out.events if event.type == "artifact_end"} == {"electrical"}


def test_a_step_of_millivolts_is_held_back_for_a_moment_at_most():
    dirty = eeg(30) + 50_000 * (np.arange(30 * RATE) > 10 * RATE)[:, None]
    late = during(25, 30)
    assert np.array_equal(correct(dirty).samples[late], dirty[late])


def test_spikes_of_a_millivolt_are_no_pulses():
    samples = plus(eeg(30), brain.spike_wave(np.random.default_rng(0), 15 * RATE, RATE, 1000), 10)
    late = during(12, 25)
    assert np.ptp(samples[late]) > 1400
    assert changed_pct(samples[late], correct(samples).samples[late]) < 0.1


def quietest_second_uv(samples, rate):
    return samples[: len(samples) // rate * rate].reshape(-1, rate).std(axis=1).min()


@pytest.mark.parametrize("file", ["self_check", "self_check_then_muscle"])
def test_eeg_is_not_flattened_after_a_real_self_check(file):
    found = np.load(shared(f"faults/{file}.npz"))
    out = correct(found["samples"], 125, found["labels"].tolist())
    assert quietest_second_uv(out.samples[int(71.6 * 125) : 90 * 125], 125) > 3


def test_an_artifact_after_a_self_check_gets_the_level_of_the_eeg_before_it():
    samples = eeg(50)
    samples[during(25, 37)] = np.random.default_rng(0).normal(0, 0.9, (12 * RATE, 1))
    for at_s in (24.7, 36.8):
        samples = plus(samples, 400 * np.r_[np.ones(30), -np.exp(-np.arange(70) / 20)], at_s)
    out = correct(with_artifact(samples, "cautery", 37.2, 5))
    assert share(out, Flag.CORRECTED, during(37.5, 42)) == 1
    assert quietest_second_uv(out.samples[during(37.5, 42)], RATE) > 6


def test_lasting_suppression_does_become_the_reference():
    truth = np.r_[eeg(20), eeg(50, "suppression")]
    dirty = with_artifact(with_artifact(truth, "cautery", 18.5, 1.5), "cautery", 62, 4)
    assert correct(dirty).samples[during(62.5, 65.5)].std() < 3


def test_one_huge_wave_that_is_passed_does_not_let_the_next_artifact_through():
    truth = eeg(30)
    wave = -500 * np.hanning(int(1.2 * RATE))
    dirty = with_artifact(plus(truth, wave, 20), "cautery", 23, 2)
    out, later = correct(dirty), during(23, 25)
    assert share(out, Flag.SUSPECT, during(20.4, 20.8)) == 1
    assert out.samples[later].std() < 1.5 * truth[later].std()


def test_steady_hiss_at_a_high_rate_is_left_alone():
    noisy = eeg(20, "awake", 5000, 2) + np.random.default_rng(0).normal(0, 15, (100_000, 2))
    assert not correct(noisy, 5000).flags[during(12, 20, 5000)].any()
