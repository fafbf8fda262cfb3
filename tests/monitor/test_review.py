"""wqn-stream review, in the browser."""

import os
from pathlib import Path

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    CORRECTED,
    LAPTOP,
    NOTE,
    OUTPUT,
    RAW,
    TABLET,
    drawn,
    number,
    open_for_reading,
    pixels,
    rows,
)
from tests.support.processes import wait_for
from tests.support.shared import shared
from tests.support.signals import RATE, eeg, with_artifact
from tests.support.web import get, traces_at
from wqn_stream import read_recording

RELEASED = Path(__file__).parents[1] / "recordings/released/format-1.xdf.gz"


@pytest.fixture
def case(tmp_path):
    samples = with_artifact(with_artifact(eeg(600), "cautery", 100, 3), "muscle", 400, 2)
    signal = edfio.EdfSignal(samples[:, 0], RATE, label="Fp", physical_dimension="uV")
    notes = [edfio.EdfAnnotation(250, 2, "<i>Incision</i>")]
    edfio.Edf([signal], annotations=notes).write(tmp_path / "case.edf")
    return tmp_path / "case.edf"


def goes_to(page, key, second):
    """Presses a key, and waits until a page of 10 s with this second in it has been asked for."""
    with page.expect_response("**/traces?*") as asked:
        page.keyboard.press(key)
    assert 0 <= float(asked.value.url.partition("&to=")[2].partition("&")[0]) - second <= 10


@pytest.mark.parametrize("size", [LAPTOP, TABLET], ids=["laptop", "tablet"])
def test_a_file_is_paged_through_with_its_corrections_and_annotations(page, cli, case, size):
    page.set_viewport_size(size)
    # With this, any use of LSL would end in an error.
    review = cli("review", case, "--no-browser", env=os.environ | {"LSLAPICFG": "absent.cfg"})
    review.says("is ready")
    open_for_reading(page, review.url)
    expect(page.locator("#state")).to_have_text("Review")
    drawn(page, "traces", OUTPUT, 500)
    drawn(page, "dsa", "r > 100 && a > 200", 10_000)
    assert pixels(page, "traces", CORRECTED) == 0
    goes_to(page, "ArrowRight", 15)
    goes_to(page, "n", 100)
    drawn(page, "traces", CORRECTED, 500)
    goes_to(page, "n", 400)
    page.keyboard.press("n")
    expect(page.locator("#answer")).to_have_text("No later correction.")
    goes_to(page, "b", 100)
    goes_to(page, "End", 599)
    assert 8 < number(page, "edge") < 25
    page.get_by_role("button", name="<i>Incision</i>").click()
    drawn(page, "traces", NOTE, 300)
    expect(page.locator("#trends")).to_be_in_viewport(ratio=0.99)
    assert review.stop() == 0


SLOW = """
import pathlib, time, wqn_stream.monitor.review as review
whole = review.live_pass
def waiting(*arguments):
    while not pathlib.Path({!r}).exists():
        time.sleep(0.05)
    yield from whole(*arguments)
review.live_pass = waiting
"""


def test_raw_signal_shows_until_the_correction_has_come_that_far(page, patched_cli, case):
    go = case.with_name("go")
    page.goto(patched_cli(SLOW.format(str(go)))("review", case, "--no-browser").url)
    expect(page.locator("#paused")).to_contain_text("Not corrected yet")
    expect(page.locator("#progress")).to_be_visible()
    expect(page.locator("#edge small")).to_have_text("not ready yet")
    drawn(page, "traces", RAW, 500)
    # The label alone has the output's colour.
    assert pixels(page, "traces", OUTPUT) < 50
    go.touch()
    drawn(page, "traces", OUTPUT, 500)
    expect(page.locator("#progress")).to_be_hidden()
    expect(page.locator("#paused")).to_be_hidden()


def test_the_services_own_recording_shows_what_was_published_then(cli):
    review = cli("review", RELEASED, "--no-browser", "--channels", "F7,Fp1")
    review.says("is ready")
    _, raw, corrected, flags = traces_at(review.url, 0, 14)
    published = read_recording(RELEASED, stream="demo-34c3-wqn").samples[:, [2, 0]]
    assert corrected == pytest.approx(published, abs=0.05)
    assert (flags[raw != corrected] & 1).all()
    listed = get(review.url + "moment?from=0&to=14")[1]
    assert ("artifact" in listed, "version" in listed) == (True, False)


def test_reading_options_and_gaps(cli, tmp_path):
    times = np.arange(5000) / RATE + 100 * (np.arange(5000) >= 2600)
    np.savetxt(tmp_path / "a.csv", np.c_[times, eeg(20) / 1000], header="time Cz", comments="")
    assert cli("review", tmp_path / "a.csv", "--no-browser").ends() == 2
    review = cli("review", tmp_path / "a.csv", "--no-browser", "--unit", "mV")
    review.says("is ready")
    found_s, raw, _, _ = traces_at(review.url, 100, 130)
    assert found_s == pytest.approx(times[2600:])
    assert raw == pytest.approx(eeg(20)[2600:], abs=0.01)


def test_a_real_cap_of_64_opens_as_the_clinical_head(page, cli):
    review = cli("review", shared("recordings/real/awake-blinks-64ch.edf"), "--no-browser")
    review.says("is ready")
    page.goto(review.url)
    wait_for(lambda: rows(page)[:2] == ["Fp1", "F7"], "the 10-20 electrodes")
    assert len(rows(page)) == 19
