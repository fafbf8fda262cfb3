"""Real blinks and seizures, through amplifiers that are wired in other ways."""

import numpy as np
import pytest

from tests.support.shared import case, scorer, shared
from tests.support.signals import correct
from wqn_stream import read_recording
from wqn_stream.simulation.patient import simulate

EIGHT = ["Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"]
STRIP = ["Fp1", "Fp2", "F7", "F8"]


def at(found, sites):
    return found["samples"][:, [found["labels"].tolist().index(site) for site in sites]]


def against_fpz(found, sites):
    return at(found, sites) - at(found, STRIP[:2]).mean(axis=1, keepdims=True)


def whole(found):
    return found["labels"].tolist()


WIRINGS = {
    "head": lambda found: (found["samples"], whole(found)),
    "eight": lambda found: (at(found, EIGHT), EIGHT),
    "eight unlabelled": lambda found: (at(found, EIGHT), [f"EXG {n}" for n in range(8)]),
    "strip": lambda found: (at(found, STRIP), STRIP),
    "against Fpz": lambda found: (against_fpz(found, whole(found)), whole(found)),
    "labelled so": lambda found: (
        against_fpz(found, whole(found)),
        [f"{site}-Fpz" for site in whole(found)],
    ),
    "against Fp1": lambda found: (
        at(found, whole(found)[1:]) - at(found, ["Fp1"]),
        whole(found)[1:],
    ),
    "headband": lambda found: (
        against_fpz(found, ["T5", "F7", "F8", "T6"]),
        ["TP9", "AF7", "AF8", "TP10"],
    ),
}


def blinks_fall_db(wiring, sign=1):
    shown, falls = scorer("head").shown, []
    for person in (1, 2, 4, 26, 71):
        found = case(f"blinks/volunteer{person}", "head")
        samples, labels = WIRINGS[wiring](found)
        peaks = found["peaks"][(found["peaks"] > 8 * 160) & (found["peaks"] < len(samples) - 160)]
        both = sign * samples, correct(sign * samples, 160, labels).samples
        before, after = (shown(x, 160)[peaks[:, None] + np.arange(-32, 48)].mean(0) for x in both)
        falls.append(10 * np.log10((before**2).sum() / (after**2).sum()))
    return np.mean(falls)


@pytest.mark.parametrize("wiring", list(WIRINGS)[:4])
def test_real_blinks_fall_upside_down_as_they_do_upright(wiring):
    assert blinks_fall_db(wiring, -1) > max(blinks_fall_db(wiring) - 3, 7)


@pytest.mark.parametrize("wiring", list(WIRINGS)[4:])
def test_real_blinks_fall_against_a_reference_on_the_forehead(wiring):
    assert blinks_fall_db(wiring) > 8


def rhythms(out):
    return [event for event in out.events if event.type == "rhythm_corrected"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_real_seizure_loses_under_a_tenth_or_is_announced(wiring, sign):
    found = case("brain/seizure-generalized", "head")
    samples, labels = WIRINGS[wiring](found)
    out = correct(sign * samples, 200, labels)
    lost = scorer("head").score_brain(sign * samples, out.samples, 200, found["span_s"], 70)
    assert lost["lost_pct"] < 10 or rhythms(out)


def test_a_healthy_person_who_blinks_draws_no_warning():
    recording = read_recording(shared("recordings/real/awake-blinks-64ch.edf"))
    assert rhythms(correct(recording.samples, 160, recording.labels)) == []


def test_the_demos_seizure_that_meets_an_artifact_is_announced():
    patient = simulate(120, seizure="polyspike-wave", whole_head=True)
    told = rhythms(correct(patient.samples, labels=patient.labels))
    start, stop = (first for _, first in patient.phases[2:])
    assert told
    assert all(start < event.start < stop for event in told)
