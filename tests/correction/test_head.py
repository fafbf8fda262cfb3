"""The whole head: fields, montages, and channels that fail. Needs no outside data."""

from functools import cache

import numpy as np
import pytest

from tests.support.known import known_failure
from tests.support.signals import RATE, changed_pct, correct, during, gain_db, share
from wqn_stream import Flag
from wqn_stream.correction.detection.montage import electrodes_in
from wqn_stream.simulation import brain
from wqn_stream.simulation.patient import simulate
from wqn_stream.simulation.scalp import TEN_TWENTY, Scalp, cap

CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
PAIRS = [pair for chain in CHAINS for pair in zip(chain.split(), chain.split()[1:], strict=False)]
SAME = np.eye(len(TEN_TWENTY))


def columns(*labels):
    return SAME[:, [TEN_TWENTY.index(label) for label in labels]]


BIPOLAR = np.hstack([columns(one) - columns(other) for one, other in PAIRS])
FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
MONTAGES = {
    "ear": (TEN_TWENTY, SAME),
    "average": (TEN_TWENTY, SAME - 1 / len(SAME)),
    "vertex": (TEN_TWENTY, SAME - columns("Cz")),
    "bipolar": ([f"{one}-{other}" for one, other in PAIRS], BIPOLAR),
    "unlabelled": ([f"E{number}" for number in range(len(SAME))], SAME[:, ::-1]),
    "sedline": (["EEG L1(Fp1)", "EEG R1(Fp2)", "EEG L2(F7)", "EEG R2(F8)"], columns(*FOREHEAD)),
    "single": (["Fp1"], columns("Fp1")),
}
STARTS_S = (20, 25, 30, 35)


@cache
def recording(kind, labels=TEN_TWENTY, seed=0):
    """The truth, and the same with four artifacts."""
    rng, scalp = np.random.default_rng(seed), Scalp(labels)
    truth = scalp.background(rng, "awake", 40 * RATE, RATE)
    dirty = truth.copy()
    for at_s in STARTS_S:
        added = scalp.artifact(rng, kind, RATE)
        dirty[at_s * RATE :][: len(added)] += added
    return truth, dirty


def ends(out):
    return [event for event in out.events if event.type == "artifact_end"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("montage", MONTAGES)
def test_a_generalized_seizure_survives_in_every_channel(montage, seed):
    labels, mixing = MONTAGES[montage]
    patient = simulate(200, seed=seed, seizure="polyspike-wave", whole_head=True)
    start, stop = (first for _, first in patient.phases[2:])
    seizure = slice(start + (stop - start) // 4, stop - (stop - start) // 4)
    samples = patient.truth @ mixing
    lost = ((correct(samples, labels=labels).samples - samples)[seizure] ** 2).sum(axis=0)
    assert (100 * lost <= 5 * (samples[seizure] ** 2).sum(axis=0)).all()


@pytest.mark.parametrize("montage", ["ear", "sedline"])
def test_the_whole_head_is_cleaned_and_otherwise_left_alone(montage):
    labels, mixing = MONTAGES[montage]
    patient = simulate(240, whole_head=True)
    truth, dirty = patient.truth @ mixing, patient.samples @ mixing
    out = correct(dirty, labels=labels)
    for kind in ("ocular", "muscle", "reference", "cautery"):
        rows = np.r_[*(span for added, span in patient.artifacts if added == kind)]
        assert gain_db(dirty, out.samples, truth, rows) > 10, kind
    outside = ~patient.mask[:, 0]
    assert changed_pct(truth[outside], out.samples[outside]) < 3


@pytest.mark.parametrize("kind", ["ocular", "electrode", "reference"])
def test_the_waveform_under_a_slow_artifact_comes_back(kind):
    truth, dirty = recording(kind)
    out, hit = correct(dirty, labels=TEN_TWENTY), abs(dirty - truth) > 20
    assert np.corrcoef(out.samples[hit], truth[hit])[0, 1] > 0.6
    assert gain_db(dirty, out.samples, truth) > 20


@pytest.mark.parametrize("kind", ["ocular", "electrode"])
@pytest.mark.parametrize("montage", list(MONTAGES)[:5])
def test_artifacts_go_in_any_montage(montage, kind):
    labels, mixing = MONTAGES[montage]
    truth, dirty = (samples @ mixing for samples in recording(kind))
    assert gain_db(dirty, correct(dirty, labels=labels).samples, truth) > 12


@pytest.mark.parametrize("count", [8, 64, 256])
def test_blinks_go_from_a_cap_of_any_size(count):
    labels = tuple(cap(count))
    truth, dirty = recording("ocular", labels)
    assert gain_db(dirty, correct(dirty, labels=labels).samples, truth) > 12


def test_a_moving_reference_leaves_nothing_in_a_bipolar_montage():
    truth, dirty = recording("reference")
    out = correct(dirty, labels=TEN_TWENTY)
    assert share(out, Flag.CORRECTED, during(20.1, 21)) == 1
    assert changed_pct(truth @ BIPOLAR, out.samples @ BIPOLAR) < 1


def test_a_moving_electrode_touches_no_other():
    truth, dirty = recording("electrode")
    out, still = correct(dirty, labels=TEN_TWENTY), (dirty == truth).all(axis=0)
    assert np.array_equal(out.samples[:, still], dirty[:, still])


@pytest.mark.parametrize(
    ("added", "kind", "origin"),
    [
        ("ocular", "ocular", "eyes"),
        ("electrode", "motion", "electrode"),
        ("reference", "motion", "reference"),
        ("muscle", "muscle", "unknown"),
        ("cautery", "electrical", "unknown"),
    ],
)
def test_events_say_where_an_artifact_came_from(added, kind, origin):
    told = ends(correct(recording(added)[1], labels=TEN_TWENTY))
    assert {(event.kind, event.origin) for event in told} == {(kind, origin)}
    assert {round(event.start / RATE) for event in told} >= set(STARTS_S)


def test_an_electrode_that_moves_like_a_blink_is_not_called_ocular():
    truth, dirty = recording("ocular")
    told = ends(correct(truth + (dirty - truth) * columns("Fp1").T, labels=TEN_TWENTY))
    assert {(event.kind, event.origin) for event in told} == {("motion", "electrode")}


def test_a_reference_that_moves_like_a_blink_is_not_called_ocular_on_a_strip():
    strip = ["Fp1", "Fp2", "F7", "F8"]
    truth, dirty = recording("ocular")
    told = ends(correct(truth @ columns(*strip) + (dirty - truth) @ columns("Fp1"), labels=strip))
    assert {event.kind for event in told} == {"motion"}


def test_a_correction_that_turns_out_to_be_a_rhythm_is_told_of():
    samples = recording("ocular")[0] @ columns("Fp1")
    time_s = np.arange(12 * RATE) / RATE
    samples[during(20, 32), 0] += 300 * abs(np.sin(np.pi * 3 * time_s))
    out = correct(samples)
    (event,) = [event for event in out.events if event.type == "rhythm_corrected"]
    changed = np.flatnonzero(out.samples[: 31 * RATE] != samples[: 31 * RATE])
    assert event.start <= changed[0] < changed[-1] <= event.start + event.length_s * RATE
    assert event.length_s < 3


@pytest.mark.parametrize("kind", ["ocular", "electrode", "reference", "muscle", "cautery"])
def test_an_artifact_is_not_told_of_as_a_rhythm(kind):
    events = correct(recording(kind)[1], labels=TEN_TWENTY).events
    assert {event.type for event in events} == {"artifact_start", "artifact_end"}


FAULTS = {
    "flat": lambda dirty: 0.0,
    "nan": lambda dirty: np.nan,
    "railed": lambda dirty: 187_500.0,
    "noisy": lambda dirty: 200 * np.random.default_rng(0).standard_normal(len(dirty)),
    "swaying": lambda dirty: (
        300 * brain.band_noise(np.random.default_rng(0), len(dirty), RATE, 1, 6)
    ),
    "copy": lambda dirty: dirty[:, 0],
}


@pytest.mark.parametrize("span_s", [(0, 40), (0, 22), (12, 40), (19, 30.2)], ids=str)
@pytest.mark.parametrize("label", ["Fp2", "C3"])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", ["ocular", "reference"])
def test_a_channel_that_fails_or_returns_never_spoils_the_rest(kind, fault, label, span_s, request):
    if (kind, fault, label, span_s) == ("ocular", "swaying", "Fp2", (19, 30.2)):
        request.applymarker(known_failure("an electrode at the eyes that has just begun to sway"))
    truth, dirty = recording(kind)
    bad, rows, broken = TEN_TWENTY.index(label), during(*span_s), dirty.copy()
    broken[rows, bad] = FAULTS[fault](dirty[rows])
    out, rest = correct(broken, labels=TEN_TWENTY), np.arange(len(SAME)) != bad
    assert gain_db(dirty[:, rest], out.samples[:, rest], truth[:, rest]) > 12
    if fault in ("flat", "nan", "railed"):
        dead = during(span_s[0] + 0.6, span_s[1])
        assert np.array_equal(out.samples[dead, bad], broken[dead, bad], equal_nan=True)
        assert (out.flags[dead, bad] & Flag.UNUSABLE).all()


@pytest.mark.parametrize(
    ("label", "electrodes"),
    [
        ("EEG L1(Fp1)", ["fp1"]),
        ("EEG FP1-REF", ["fp1"]),
        ("Af7.", ["af7"]),
        ("T3-T5", ["t7", "p7"]),
        ("FCC5h", ["fcc5h"]),
        ("EXG Channel 3", []),
    ],
)
def test_makers_labels_are_read(label, electrodes):
    assert electrodes_in(label) == electrodes
