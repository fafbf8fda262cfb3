"""What is kept of a case, and how it is laid out."""

import struct
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from tests.support.processes import wait_for
from tests.support.signals import RATE, eeg
from tests.support.streams import Bed
from tests.support.web import get, get_bytes, traces_at
from wqn_stream.monitor import archive, live_view
from wqn_stream.monitor.montages import montages
from wqn_stream.monitor.trends import SIZE, Columns
from wqn_stream.service.messages import EventMessage
from wqn_stream.service.reporting.journal import Journal
from wqn_stream.simulation.scalp import TEN_TWENTY
from wqn_stream.streams.cleaner import Block


def test_half_an_hour_of_a_head_fits_the_bound_even_if_all_is_corrected():
    rng = np.random.default_rng(0)
    raw = (30_000 + rng.normal(0, 50, (256 * 60, 19))).astype(np.float32)
    raw[7, 3] = np.nan
    corrected = raw + rng.normal(0, 9, raw.shape).astype(np.float32) * (np.arange(19) > 0)
    flags = np.repeat(rng.integers(1, 128, (480, 19), np.uint16), 32, axis=0)
    tracemalloc.start()
    kept = archive.Archive(256, 19, archive.MemoryShelf(live_view.TRACE_BYTES))
    for minute in range(40):
        kept.add(Block(60 * minute + np.arange(len(raw)) / 256, raw, corrected, flags))
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < live_view.TRACE_BYTES + 500_000
    assert 0 < kept.oldest_s < 600
    back = kept.between(600, 659.999)
    assert np.array_equal(back.flags, flags)
    np.testing.assert_allclose(back.corrected, corrected, rtol=0, atol=0.02)
    assert np.array_equal(back.corrected[:, 0], back.raw[:, 0])


@pytest.mark.parametrize("channels", [1, 19, 256])
def test_trends_reach_back_twelve_hours_within_their_bound(channels):
    trends = Columns.within(live_view.CASE_BYTES, channels, live_view.CASE_S)
    assert trends._bytes.nbytes < 1.01 * live_view.CASE_BYTES
    for second in range(1, 14 * 3600, 30):
        trends.add(second, second, np.full((SIZE, channels), 1 + second // 3600))
    content = trends.binned(channels - 1, 2 * 3600, 14 * 3600, 24)
    first_s, width_s = struct.unpack_from("<dd", content)
    values = np.frombuffer(content, np.uint8, offset=16)[::SIZE]
    assert values == pytest.approx(1 + (first_s + width_s * np.arange(len(values))) / 3600, abs=1)


def test_the_look_back_keeps_as_much_as_it_is_told_to(cli, name, configured):
    bed = Bed(cli, name, "--http", 0, *configured(http={"look_back_mb": 0.1}))
    bed.amplifier.send(eeg(150, channels=2))
    bed.received()
    wait_for(lambda: len(traces_at(bed.service.url, 140, 145)[0]), "the newest traces")
    assert len(traces_at(bed.service.url, 100, 105)[0]) > 0
    assert len(traces_at(bed.service.url, 10, 15)[0]) == 0


def test_the_past_is_on_the_cases_clock_and_the_spectra_route_stays(cli, name):
    bed = Bed(cli, name, "--http", 0)
    sent = [bed.amplifier.send(eeg(20, channels=2))]
    for jump_s in (7, -100):
        bed.amplifier.clock += jump_s
        sent.append(bed.amplifier.send(eeg(10, channels=2)))
    bed.received()
    bed.log.events("stalled")
    times_s, raw, _, _ = traces_at(bed.service.url, 0, 60)
    assert times_s == pytest.approx(np.arange(40 * RATE) / RATE + 7 * (times_s >= 20))
    assert raw == pytest.approx(np.concatenate([part[:, :2] for part, _ in sent]), abs=0.01)
    spectra = get_bytes(bed.service.url + "spectra?channel=1&after=3")[1]
    _, added, stamp = struct.unpack_from("<IId", spectra)
    assert (len(spectra), stamp) == (8 + added * (8 + 122), sent[0][1][8 * RATE - 1])
    for query in ("traces?from=0&to=1e9", "traces?from=nan", "trends?channel=2&columns=9"):
        assert get(bed.service.url + query)[0] == 400


CHAIN = [
    f"{a}-{b}" for a, b in pairwise(["FP2", "F8", "T4", "T6", "O2", "P4", "C4", "F4", "FP1", "F7"])
]


@pytest.mark.parametrize(
    ("labels", "offered", "first"),
    [
        (
            [f"EEG {site}-Ref" for site in TEN_TWENTY],
            "recorded bipolar transverse vertex average",
            "Fp1-avg",
        ),
        ([*TEN_TWENTY, "A1", "A2"], "recorded bipolar transverse vertex ears average", "Fp1-avg"),
        (["L1(Fp1)", "R1(Fp2)", "L2(F7)", "R2(F8)"], "recorded bipolar", "Fp1-F7"),
        (["Fp1-A1", "F7-A2", "Fp2-A2", "F8-A1"], "recorded", "Fp1-A1"),
        (CHAIN, "recorded", "FP1-F7"),
        ([f"E{number}" for number in range(32)], "recorded average", "E0-avg"),
        (["Fp"], "recorded", "Fp"),
    ],
)
def test_montages_are_offered_where_the_labels_allow(labels, offered, first):
    found = montages(labels)
    assert list(found) == offered.split()
    assert found[offered.split()[-1]][0].label == first


def test_a_run_of_artifacts_is_one_entry_that_buries_no_warning():
    told = []
    journal = Journal(None, lambda entry: told.append(entry.message))
    for at_s in [*range(0, 200, 2), 500]:
        fields = {"kind": "muscle", "length_s": 1 + (at_s == 50) / 2, "timestamp": 0}
        journal.add(EventMessage(type="artifact_end", message=f"At {at_s}.", **fields), at_s)
        if at_s == 100:
            journal.add(EventMessage(type="gap", message="A gap.", timestamp=0), at_s)
    run = "100 artifacts in 199 s (100 muscle). The longest: At 50."
    assert [entry.message for entry in journal.entries] == [run, "A gap.", "At 500."]
    assert told == ["At 0.", "A gap.", run, "At 500."]


def test_channels_that_learn_one_change_together_make_one_entry():
    journal = Journal(None)
    for at_s, label in [(10, "Fp1"), (14, "F7"), (90, "Cz")]:
        fields = {"kind": "level", "channels": [label], "timestamp": 0}
        journal.add(EventMessage(type="new_normal", message="", **fields), at_s)
    assert [entry.message.split(" has ")[0] for entry in journal.entries] == [
        "The EEG on Fp1, F7",
        "The EEG on Cz",
    ]
