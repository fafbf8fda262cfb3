"""Checking the correction on the live page: montages, look-back, warnings and controls."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    CORRECTED,
    LAPTOP,
    OUTPUT,
    RIGHT,
    TABLET,
    drawn,
    open_for_reading,
    pixels,
    rows,
)
from tests.support.processes import wait_for
from tests.support.signals import RATE, during, eeg, plus, with_artifact
from tests.support.streams import Bed
from wqn_stream import Flag
from wqn_stream.simulation.scalp import TEN_TWENTY, Scalp


def click_at(page, canvas, share):
    """At this share of the time axis."""
    box = page.locator(canvas).bounding_box()
    page.click(canvas, position={"x": 84 + share * (box["width"] - 146), "y": 10})


def off_the_line(page):
    """How many pixels of the left side's traces lie in rows that hold no flat line."""
    return page.evaluate("""() => {
      const canvas = document.getElementById("traces"), { width, height } = canvas;
      const { data } = canvas.getContext("2d").getImageData(90, 0, width - 160, height);
      const counts = new Array(height).fill(0);
      for (let i = 0; i < data.length; i += 4)
        counts[Math.floor(i / 4 / (width - 160))] += data[i + 2] > 240 && data[i] < 160;
      const isFlat = (y) => [-2, -1, 0, 1, 2].some((near) => counts[y + near] > width / 2);
      return counts.reduce((sum, count, y) => sum + (isFlat(y) ? 0 : count), 0);
    }""")


def test_a_head_in_each_montage_and_choices_that_survive_a_reload(page, cli, name):
    bed = Bed(cli, name, "--http", 0, labels=[*TEN_TWENTY, "Counter"])
    rng, scalp = np.random.default_rng(0), Scalp(TEN_TWENTY)
    samples = scalp.background(rng, "awake", 30 * RATE, RATE)
    bed.amplifier.send(plus(samples, scalp.artifact(rng, "reference", RATE)[:, 0], 24))
    bed.received()
    bed.log.events("stalled")
    page.goto(bed.service.url)
    expect(page.locator("#montage option")).to_have_count(5)
    expect(page.locator("#alarm")).to_contain_text("sends nothing")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("End")
    page.keyboard.press("d")
    expect(page.locator("#traces")).to_have_attribute("aria-label", re.compile("What was removed"))
    drawn(page, "traces", CORRECTED, 500)
    assert rows(page)[:9] == ["Fp1", "F7", "T7", "P7", "Fp2", "F8", "T8", "P8", "F3"]
    assert (len(rows(page)), page.input_value("#polarity")) == (19, "1")
    removed = off_the_line(page)

    page.select_option("#montage", "bipolar")
    wait_for(lambda: rows(page)[:2] == ["Fp1-F7", "F7-T7"], "the chains")
    assert (len(rows(page)), page.input_value("#polarity")) == (18, "-1")
    # The reference cancels there, and so must what was taken for it.
    assert off_the_line(page) < removed / 10
    page.keyboard.press("d")
    expect(page.locator("#traces")).to_have_attribute("aria-label", re.compile("Raw and output"))
    assert pixels(page, "traces", OUTPUT, 0, 0.17) > 100 > pixels(page, "traces", RIGHT, 0, 0.17)
    assert pixels(page, "traces", RIGHT, 0.25, 0.38) > 100

    for montage, first in (("transverse", "F7-Fp1"), ("vertex", "Fp1-Cz")):
        page.keyboard.press("m")
        wait_for(lambda first=first: rows(page)[0] == first, montage)
    for key in "mi+dt":
        page.keyboard.press(key)
    page.reload()
    wait_for(lambda: rows(page)[0] == "Fp1-avg", "the average")
    kept = [page.input_value(id) for id in ("#polarity", "#gain", "#show", "#theme")]
    assert kept == ["1", "5", "removed", "light"]
    for size in (LAPTOP, TABLET):
        page.set_viewport_size(size)
        for part in ("#traces", "#trends", "#events", "#quality"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert page.locator("#traces").bounding_box()["height"] > 19 * 13


def test_polarity_turns_the_trace_over(page, cli, name):
    bed = Bed(cli, name, "--http", 0, labels=["Fp", "Counter"])
    bed.amplifier.send(eeg(5, "suppression") + 80 * (np.arange(5 * RATE) % RATE > 244)[:, None])
    open_for_reading(page, bed.service.url)
    drawn(page, "traces", OUTPUT, 50, 0.1, 0.42)
    assert pixels(page, "traces", OUTPUT, 0.58, 0.9) == 0
    page.keyboard.press("i")
    drawn(page, "traces", OUTPUT, 50, 0.58, 0.9)
    assert pixels(page, "traces", OUTPUT, 0.1, 0.42) == 0


@pytest.mark.parametrize("size", [LAPTOP, TABLET], ids=["laptop", "tablet"])
def test_looking_back_is_marked_keeps_alarms_and_ends_with_one_key(page, cli, name, size):
    page.set_viewport_size(size)
    bed = Bed(cli, name, "--http", 0)
    samples = eeg(280, channels=2)
    for at_s in (100, 106, 112):
        samples = with_artifact(samples, "cautery", at_s, 3)
    bed.amplifier.send(samples)
    bed.received()
    open_for_reading(page, bed.service.url)
    expect(page.locator("#events li", has_text="artifact")).to_have_count(1)
    drawn(page, "trends", CORRECTED, 300, 0.66, 1)
    assert pixels(page, "traces", CORRECTED) == 0

    # The span is 5 minutes, which end at 280 s.
    for look in (
        lambda: page.locator("#events li", has_text="3 artifacts").click(),
        lambda: click_at(page, "#dsa", 0.42),
        lambda: click_at(page, "#trends", 0.42),
        lambda: page.keyboard.press("b"),
    ):
        look()
        expect(page.locator("#paused")).to_contain_text("Looking back 3 min")
        drawn(page, "traces", CORRECTED, 500)
        expect(page.locator("#alarm")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator("#paused")).to_be_hidden()
        wait_for(lambda: pixels(page, "traces", CORRECTED) == 0, "the live traces")
    assert bed.service.output.count("artifact on") == 2


def test_a_warning_stays_in_view_while_it_holds(page, cli, name, broker):
    bed = Bed(cli, name, "--http", 0, "--mqtt", broker.url)
    page.goto(bed.service.url)
    bed.amplifier.send(eeg(3, channels=2))
    expect(page.locator("#holding")).to_contain_text("No connection to mqtt")
    expect(page.locator("#bedside")).to_be_hidden()
    broker.start()
    expect(page.locator("#holding")).not_to_contain_text("No connection to mqtt")
    expect(page.locator("#events")).to_contain_text("No connection to mqtt")


def test_bedside_controls_ask_first_and_are_recorded(page, cli, name, tmp_path, monkeypatch):
    monkeypatch.setenv("WQN_HTTP_TOKEN", "s3cret")
    bed = Bed(cli, name, "--http", 0, "--http-control", "--record", tmp_path)
    page.goto(bed.service.url + "?token=s3cret")
    bed.amplifier.send(eeg(8, channels=2))
    page.get_by_role("button", name="Bypass").click()
    expect(page.locator("#bypass")).to_contain_text("Bypass ON")
    page.get_by_role("button", name="End bypass").click()
    page.get_by_role("button", name="Reset reference").click()
    bed.log.events("command_done", 3)
    bed.amplifier.send(eeg(8, channels=2))
    assert (bed.received()[1][during(8, 12)] == Flag.WARM_UP).all()
    for choice in ("Keep this case", "Begin a new case"):
        page.click("#new-case")
        page.get_by_role("button", name=choice).click()
    expect(page.locator("#events")).to_contain_text("Case 2 begins")
    done = [event["command"] for event in bed.log.events("command_done", 4)]
    assert done == ["bypass", "bypass", "reset_reference", "new_case"]
    assert bed.service.stop() == 0
    assert sum(path.read_bytes().count(b"command_done") for path in tmp_path.iterdir()) == 4


def test_doubt_shows_beside_the_numbers_and_in_the_trend(page, cli, name):
    bed, samples = Bed(cli, name, "--http", 0), eeg(100, "burst suppression", channels=2)
    for at_s in range(30, 100, 8):
        samples = with_artifact(samples, "ocular", at_s)
    page.goto(bed.service.url)
    bed.amplifier.send(samples)
    bed.keep_sending(lambda: "% in doubt" in page.inner_text("#suppression"))
    drawn(page, "trends", "r > 190 && g < 135 && b > 150", 300)
