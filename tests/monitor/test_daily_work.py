"""What an anaesthetist and an EEG reader do on the page, in a real browser."""

import csv
import io
import re
from datetime import date, time

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    NOTE,
    OUTPUT,
    TABLET,
    WALL,
    drawn,
    number,
    open_for_reading,
    pixels,
    rows,
)
from tests.support.processes import wait_for
from tests.support.shared import shared
from tests.support.signals import RATE, eeg, with_artifact
from tests.support.streams import Bed
from tests.support.web import get
from wqn_stream import read_recording

NINE_O_CLOCK = {"starttime": time(9), "recording": edfio.Recording(startdate=date(2024, 3, 9))}
PAIR = ("Fp1", "Fp2")
OVERFLOWING = """[...document.querySelectorAll("#numbers p, html")]
  .filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.textContent)"""
MARK = '=1+1, "propofol" <img src=x onerror=alert(1)> 50 µg'
OTHER = "r > 115 && r < 140 && g > 210 && b < 205 && a > 200"


def reviewed(cli, path):
    review = cli("review", path, "--no-browser")
    review.says("is ready")
    return review.url


def written(path, signals, rate=RATE, **header):
    parts = [edfio.EdfSignal(x, rate, label=label, physical_dimension="uV") for label, x in signals]
    edfio.Edf(parts, **header).write(path)
    return path


def as_edf(folder, name):
    found = np.load(shared(f"{name}.npz"))
    samples = found["quarter_uv"] / 4 if "quarter_uv" in found else found["samples"].astype(float)
    rate = round(float(found["rate_hz"]))
    signals = zip(found["labels"].tolist(), samples[: len(samples) // rate * rate].T, strict=True)
    return written(folder / "real.edf", signals, rate)


def test_a_mark_stays_text_on_the_page_in_the_topic_the_table_and_the_recording(
    page, cli, name, broker, tmp_path
):
    listener, folder = broker.start().listen(), tmp_path / "cases"
    bed = Bed(cli, name, "--http", 0, "--http-control", "--mqtt", broker.url, "--record", folder)
    page.goto(bed.service.url)
    bed.amplifier.send(eeg(40, channels=2))
    bed.received()
    expect(page.locator("#mark")).to_be_visible()
    assert pixels(page, "trends", NOTE) == 0
    page.keyboard.press("e")
    page.keyboard.type(MARK)
    page.keyboard.press("Enter")
    assert bed.log.events("mark")[0]["message"] == MARK
    bed.amplifier.send(eeg(20, channels=2))
    expect(page.locator("#events .note")).to_contain_text(MARK)
    drawn(page, "trends", NOTE, 50)
    assert page.locator("img").count() == 0
    assert listener.hears(f"wqn/{name}/events", type="mark")["message"] == MARK

    wait_for(lambda: get(bed.service.url + "indices.csv")[1].count("\n") > 2 * 55, "the table")
    with page.expect_download() as download:
        page.click("#download")
    table = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    marked = [row for row in table if row["mark"]]
    assert [(row["channel"], row["mark"]) for row in marked] == [(c, f"'{MARK}") for c in PAIR]
    assert float(marked[0]["time_s"]) == pytest.approx(40.5, abs=1)
    assert bed.service.stop() == 0
    (path,) = folder.iterdir()
    page.goto(reviewed(cli, path))
    expect(page.locator("#events .note")).to_contain_text(MARK)
    assert any('"mark"' in note.text for note in read_recording(path).annotations)


def test_without_control_nothing_can_be_marked(page, cli, name):
    bed = Bed(cli, name, "--http", 0)
    page.goto(bed.service.url)
    expect(page.locator("#name")).to_have_text(name)
    page.keyboard.press("e")
    expect(page.locator("#marking")).to_be_hidden()
    command = {"command": "mark_event", "text": "x"}
    assert not page.request.post(bed.service.url + "control", data=command).ok


@pytest.mark.parametrize("size", [WALL, TABLET], ids=["wall", "tablet"])
def test_a_real_headband_opens_large_with_left_and_right_and_a_read_out(page, cli, size, tmp_path):
    page.set_viewport_size(size)
    page.goto(reviewed(cli, as_edf(tmp_path, "unseen/headband/student103")))
    expect(page.locator("#edge i")).to_have_text(["AF7", "AF8"])
    assert page.input_value("#layout") == "anaesthesia"
    page.keyboard.press("End")
    assert number(page, "median") < number(page, "edge")
    boxes = {id: page.locator(f"#{id}").bounding_box() for id in ("dsa", "traces")}
    assert boxes["dsa"]["height"] > 1.5 * boxes["traces"]["height"]
    assert page.locator("#edge b").first.bounding_box()["height"] > 55
    assert page.evaluate(OVERFLOWING) == []
    page.hover("#dsa", position={"x": boxes["dsa"]["width"] / 2, "y": 60})
    expect(page.locator("#readout")).to_contain_text(re.compile(r"AF7.*Hz: -?\d+ dB.*edge", re.S))


def test_a_real_seizure_opens_for_reading_and_one_key_flips_it(page, cli, tmp_path):
    page.goto(reviewed(cli, as_edf(tmp_path, "head/brain/seizure-temporal")))
    wait_for(lambda: len(rows(page)) == 17, "the head")
    assert page.input_value("#layout") == "reading"
    for shown in ("Raw", "Output"):
        page.keyboard.press("r")
        expect(page.locator("#traces")).to_have_attribute("aria-label", re.compile(f"^{shown}:"))
        drawn(page, "traces", OUTPUT, 2000)


def test_a_reader_sees_the_ecg_both_panes_and_the_time_of_day(page, cli, tmp_path):
    samples = with_artifact(eeg(120, channels=2), "cautery", 92, 2)
    beats = 900.0 * (np.arange(len(samples)) % RATE < 5)
    signals = [*zip(PAIR, samples.T, strict=True), ("ECG", beats)]
    open_for_reading(page, reviewed(cli, written(tmp_path / "a.edf", signals, **NINE_O_CLOCK)))
    wait_for(lambda: rows(page) == [*PAIR, "ECG"], "the ECG")
    drawn(page, "traces", OTHER, 300, 0.66, 1.0)
    page.select_option("#show", "side")
    expect(page.locator("#traces")).to_have_attribute("aria-label", re.compile("Raw beside Output"))
    page.keyboard.press("g")
    page.keyboard.type("11:00")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_have_text("Give a time from 09:00:00 to 09:02:00.")
    page.fill("#go-to", "9:01:30")
    with page.expect_response("**/traces?*") as asked:
        page.keyboard.press("Enter")
    assert float(asked.value.url.partition("&to=")[2].partition("&")[0]) == 100
    page.select_option("#show", "both")
    box = page.locator("#traces").bounding_box()

    def tooltip():
        page.hover("#traces", position={"x": 84 + 0.3 * (box["width"] - 146), "y": 40})
        return page.get_attribute("#traces", "title")

    wait_for(lambda: (tooltip() or "").startswith("Corrected"), "the tooltip")


def test_the_notch_is_offered_where_mains_fills_the_trace(page, cli, tmp_path):
    hum = 80 * np.sin(2 * np.pi * 60 * np.arange(30 * RATE) / RATE)
    path = written(tmp_path / "hum.edf", [("Cz", eeg(30, "suppression")[:, 0] + hum)])
    open_for_reading(page, reviewed(cli, path))

    def is_filled():
        return pixels(page, "traces", "a > 200 && b > 100", 0.4, 0.45) > 3000

    wait_for(is_filled, "the hum")
    page.select_option("#lowpass", "15")
    wait_for(lambda: not is_filled(), "the low-pass")
    page.select_option("#lowpass", "70")
    wait_for(is_filled, "the hum again")
    page.get_by_text("filter 60 Hz").click()
    wait_for(lambda: not is_filled(), "the notch")
    assert page.input_value("#notch") == "60"
    expect(page.locator("#offer-notch")).to_be_hidden()


def test_every_control_has_a_tooltip_and_an_alarm_hides_no_trace(page, cli, name):
    bed = Bed(cli, name, "--http", 0, "--http-control")
    bed.amplifier.send(eeg(12, channels=2))
    page.goto(bed.service.url)
    expect(page.locator("#alarm")).to_contain_text("sends nothing")
    drawn(page, "traces", OUTPUT, 500)
    alarm, traces = (page.locator(id).bounding_box() for id in ("#alarm", "#traces"))
    assert alarm["y"] + alarm["height"] < traces["y"]
    assert page.locator(":is(button, select, input, a):not([title])").count() == 0
    page.keyboard.press("?")
    expect(page.locator("#legend .unreliable")).to_contain_text("Look at the raw signal")
    expect(page.locator("#legend")).to_be_visible()


def test_demo_ends_on_its_summary(page, cli, tmp_path):
    demo = cli(
        "demo", written(tmp_path / "a.edf", [("Cz", eeg(30)[:, 0])]), "--no-browser", "--speed", 6
    )
    page.goto(demo.url)
    expect(page.locator("#state")).to_have_text("Finished")
    assert demo.ends() == 0
    expect(page.locator("#alarm")).to_contain_text("of 7500 samples")
    assert number(page, "quality") > 50
    assert demo.output.strip().splitlines()[-1].startswith("Corrected")
    assert "Compiling" not in demo.output
