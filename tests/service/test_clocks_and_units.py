"""Sources whose timestamps, sizes or channels are not as LSL would have them."""

import time

import numpy as np
import pylsl
import pytest

from tests.support.shared import case
from tests.support.signals import RATE, correct, during, eeg, with_artifact
from tests.support.streams import EEG_LABELS, Bed
from wqn_stream import Flag
from wqn_stream.service.reporting import repeat_limit
from wqn_stream.streams.case_clock import CaseClock
from wqn_stream.streams.channels import Channel, classify
from wqn_stream.streams.plausibility import RateCheck, UnitCheck

DIRTY = with_artifact(eeg(20, channels=2), "cautery", 12, 2)
TIMES = np.arange(len(DIRTY)) / RATE


def told_of_rate(stamps):
    clock, check, found = CaseClock(RATE), RateCheck(RATE), []
    for chunk in np.array_split(stamps, len(stamps) // 25):
        clock.times_s(chunk)
        found.append(check.see(chunk, clock.confirmed_gaps))
    return [str(finding) for finding in found if finding]


def told_of_unit(samples, *arguments):
    found = map(UnitCheck(*arguments).see, np.array_split(samples, len(samples) // 25))
    return [str(finding) for finding in found if finding]


def test_timestamps_in_milliseconds_are_corrected_and_named_once(cli, name):
    bed, stamps = Bed(cli, name), 1000 * (time.time() + TIMES)
    for start in range(0, len(DIRTY), 10):
        bed.amplifier.send(DIRTY[start : start + 10], stamps[start : start + 10])
    samples, _, received_stamps = bed.received()
    assert np.array_equal(samples, correct(DIRTY.astype(np.float32), labels=EEG_LABELS).samples)
    assert np.array_equal(received_stamps, stamps)
    assert bed.log.events("artifact_end")[0]["start"] == pytest.approx(stamps[12 * RATE], abs=150)
    assert bed.warnings() == ["timestamps"]
    assert "milliseconds" in bed.service.output


def test_samples_that_are_stamped_on_arrival_cause_no_warning(cli, name):
    bed, burst = Bed(cli, name), RATE // 2
    arrivals = np.repeat(TIMES[burst - 1 :: burst], burst)
    arrivals[during(8, 9.5)] = arrivals[int(9.4 * RATE)]  # A radio holds three bursts up.
    stamps = bed.amplifier.clock + arrivals + 2e-5 * np.arange(len(DIRTY)) % (2e-5 * burst)
    for start in range(0, len(DIRTY), burst):
        bed.amplifier.send(DIRTY[start : start + burst], stamps[start : start + burst])
    assert np.array_equal(
        bed.received()[0], correct(DIRTY.astype(np.float32), labels=EEG_LABELS).samples
    )
    assert bed.warnings() == []


@pytest.mark.parametrize(
    ("true_hz", "shown"), [(250, []), (256, [256]), (200, [200]), (500, [500])]
)
@pytest.mark.parametrize("burst", [1, 125])
def test_the_true_rate_shows_through_bursts_a_hold_up_and_a_gap(true_hz, shown, burst):
    times = np.repeat(np.arange(0, 30_000, burst) / true_hz, burst) + 1e-6 * np.arange(30_000)
    times[20_000:23_000] = times[23_000]
    times[25_000:] += 7
    told = told_of_rate(times)
    assert [float(text.split("show ")[1].split()[0]) for text in told] == pytest.approx(shown, 0.05)


def test_a_warning_that_keeps_coming_is_counted_instead(cli, name):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY, bed.amplifier.clock + TIMES + 0.5 * (np.arange(len(DIRTY)) // 50))
    bed.received()
    assert bed.warnings() == ["gap"] * repeat_limit.BURST + ["warnings_left_out"]
    assert f'{99 - repeat_limit.BURST} more "gap" warnings' in bed.service.output
    assert "in 99 gaps" in bed.service.output


@pytest.mark.parametrize(("eeg_s", "marker_s"), [(1.8e9, 0), (0, 1.8e9), (20, 0)])
def test_a_marker_marks_eeg_that_is_on_another_clock(cli, name, configured, eeg_s, marker_s):
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-marks", "Markers", 1, 0, "string", "m"))
    bed = Bed(cli, name, *configured(marks={"stream": f"{name}-marks"}))
    bed.service.says("Taking marks")
    bed.amplifier.clock += eeg_s
    bed.amplifier.send(DIRTY[: 8 * RATE])
    bed.signal.until(8 * RATE - 25)
    markers.push_sample(["cough"], pylsl.local_clock() + marker_s)
    bed.received()
    bed.amplifier.send(DIRTY[during(8, 11)])
    corrected = bed.received()[1][:, 0] & Flag.CORRECTED != 0
    assert corrected[during(8, 9)].all()
    assert not corrected[during(9.2, 11)].any()
    assert bed.warnings() == ["clock"] * (max(eeg_s, marker_s) > 60)


def test_a_mark_that_stays_open_is_warned_of(cli, name, configured):
    bed = Bed(
        cli, name, *configured(marks={"channel": "Pedal"}), labels=["Fp1", "Pedal", "Counter"]
    )
    for pressed in (0, 1, 0, 1, 1):
        bed.amplifier.send(np.c_[DIRTY[:, 0], np.full(len(DIRTY), pressed)])
    bed.received()
    assert bed.warnings() == ["mark_open"]


@pytest.mark.parametrize(
    "source", ["brain/burst-suppression", "brain/anaesthesia-light", "wild/surgery1"]
)
def test_raw_counts_that_are_labelled_microvolts_are_noticed(source):
    found = case(source)
    arguments = float(found["rate_hz"]), found["labels"].tolist()
    assert told_of_unit(found["samples"], *arguments) == []
    (message,) = told_of_unit(found["samples"] / 0.022, *arguments)
    assert "larger than any EEG" in message


def test_raw_counts_are_warned_of_and_a_setting_mends_them(cli, name, configured):
    bed = Bed(cli, name)
    bed.amplifier.send(DIRTY / 0.022)
    bed.service.says("larger than any EEG.*source.scaling_factor")
    assert bed.service.stop() == 0
    del bed
    bed = Bed(cli, f"{name}b", *configured(source={"scaling_factor": 0.022}))
    bed.amplifier.send(DIRTY / 0.022)
    assert 0.022 * bed.received()[0] == pytest.approx(
        correct(DIRTY, labels=EEG_LABELS).samples, abs=0.5
    )
    assert bed.warnings() == []


def test_only_the_electrodes_of_an_emotiv_stream_are_eeg():
    labels = ["Timestamp", "Counter", "Interpolate", "AF3", "T7", "HardwareMarker", "Markers"]
    channels = classify([Channel(label, "EEG", "microvolts") for label in labels])
    assert [channel.label for channel in channels if channel.is_eeg] == ["AF3", "T7"]
