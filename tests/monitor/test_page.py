"""The page in headless Chromium, on the real service."""

import re
import signal
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.broker import free_port
from tests.support.browser import (
    CORRECTED,
    HOT,
    OUTPUT,
    RAW,
    UNRELIABLE,
    drawn,
    number,
    open_for_reading,
    pixels,
)
from tests.support.processes import wait_for
from tests.support.shared import shared
from tests.support.signals import RATE, eeg, with_artifact
from tests.support.web import get


@pytest.fixture
def play(cli, name, tmp_path):
    def start(samples, labels, *arguments, speed=10):
        path = tmp_path / "eeg.csv"
        np.savetxt(path, samples, "%.3f", ",", header=",".join(labels), comments="")
        reading = ("--rate", RATE, "--unit", "uV", "--speed", speed)
        return cli("replay", path, "--name", name, "--loop", "--wait", *reading, *arguments)

    return start


def test_real_surgery_is_drawn_and_described(page, cli, name):
    service = cli("run", "--source", name, "--http", 0)
    path = shared("recordings/real/surgery-cautery.edf")
    replay = cli(
        "replay", path, "--name", name, "--wait", "--start", 600, "--duration", 396, "--speed", 100
    )
    assert replay.ends() == 0
    service.says("source is lost")
    open_for_reading(page, service.url)  # Opened late: all that it shows is history.
    page.select_option("#gain", "2")
    expect(page.locator("#alarm")).to_contain_text("Source lost")
    expect(page.locator("#edge b")).to_have_text("--")
    expect(page.locator("#edge small")).to_have_text("source lost")
    expect(page.locator("#events")).to_contain_text("Likely electrical artifact on EEG Fp")
    expect(page.get_by_text("Research use only")).to_be_in_viewport()
    expect(page.locator("#delay")).to_contain_text("added delay 96 ms")
    drawn(page, "traces", CORRECTED, 1000)
    # Cautery fills the top of the lane with raw signal, and the output stays in the middle.
    assert pixels(page, "traces", OUTPUT, 0.3, 0.7) > 500
    assert pixels(page, "traces", OUTPUT, 0.07, 0.17) == 0
    assert pixels(page, "traces", RAW, 0.07, 0.17) > 500
    # Between 20 and 30 Hz, cautery is hot in the raw array and gone from the corrected one.
    array = (1 - 18 / page.locator("#dsa").bounding_box()["height"]) / 2  # Above the time axis.
    drawn(page, "dsa", HOT, 50, 0.0, array / 3)
    assert pixels(page, "dsa", HOT, 1.05 * array, 1.33 * array) == 0
    page.keyboard.press("r")
    drawn(page, "traces", OUTPUT, 500, 0.07, 0.17)
    page.keyboard.press("r")
    wait_for(lambda: pixels(page, "traces", f"{RAW} || {OUTPUT}", 0.07, 0.17) == 0, "the output")

    def seconds_so_far():
        return get(service.url + "indices.csv")[1].count("\n")

    before = seconds_so_far()
    cli("replay", path, "--name", name, "--start", 1300, "--speed", 4)
    expect(page.locator("#state")).to_have_text("Live")
    expect(page.locator("#alarm")).to_be_hidden()
    # Until then, the spectrum still holds the cautery that the first replay ended in.
    wait_for(lambda: seconds_so_far() > before + 15, "a spectrum of the new signal")
    assert 8 < number(page, "edge") < 25
    assert number(page, "median") < number(page, "edge")
    assert number(page, "suppression") < 5


def test_a_dead_channel_is_no_suppression_and_faint_eeg_is(page, cli, name, play):
    faint, flat = eeg(120, "suppression"), np.zeros((120 * RATE, 1))
    play(
        np.c_[with_artifact(faint, "cautery", 100, 10), flat],
        ["Fp1", "<img src=x onerror=alert(1)>"],
    )
    page.goto(cli("run", "--source", name, "--http", 0).url)
    remarks = ["suppression or no signal", "no usable signal: it is flat"]
    expect(page.locator("#suppression small")).to_have_text(remarks)
    expect(page.locator("#suppression i")).to_have_text(["Fp1", "<img src=x onerror=alert(1)>"])
    assert number(page, "suppression") > 95
    expect(page.locator("#channels li").nth(1)).to_have_text("<img src=x onerror=alert(1)>flat")
    assert page.locator("img").count() == 0
    drawn(page, "traces", UNRELIABLE, 500, 0.5, 1.0)
    expect(page.locator("#suppression b").last).to_have_text("--")


def test_warm_up_pause_and_64_channels(page, cli, name, play):
    page.goto(cli("run", "--source", name, "--http", 0).url)
    expect(page.locator("#alarm")).to_contain_text("No signal yet")
    play(50_000 + eeg(12, channels=64), [f"E{number}" for number in range(64)], speed=1)
    expect(page.locator("#state")).to_have_text("Warming up")
    expect(page.locator("#channels em").last).to_have_text("warming up")
    expect(page.locator("#state")).to_have_text("Live")
    page.click("#all")
    drawn(page, "traces", "b > 240 && a > 100", 500, 0.85, 0.93)

    def picture():
        page.wait_for_timeout(300)
        return page.evaluate("document.getElementById('traces').toDataURL()")

    page.keyboard.press("p")
    expect(page.locator("#paused")).to_contain_text("not live")
    paused = picture()
    assert picture() == paused
    page.keyboard.press("+")
    assert page.input_value("#gain") == "5"
    assert picture() != paused
    page.keyboard.press("p")
    assert picture() != picture()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_frozen_or_lost_service_is_unmistakable_and_the_page_returns(page, cli, name, play):
    source = play(eeg(20), ["Fp1"], speed=2)
    command = ("run", "--source", name, "--http", free_port())
    service = cli(*command)
    page.goto(service.url)
    for process, alarm in ((source, "No data"), (service, "No connection")):
        expect(page.locator("#state")).to_have_text("Live")
        process.popen.send_signal(signal.SIGSTOP)
        expect(page.locator("#alarm")).to_contain_text(alarm)
        expect(page.locator("#alarm")).to_be_visible()
        expect(page.locator("#quality b")).to_have_text("--")
        process.popen.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).to_have_text("Live")
    assert service.stop() == 0
    expect(page.locator("#alarm")).to_contain_text("No connection")
    cli(*command)
    expect(page.locator("#state")).to_have_text("Live")


def test_a_token_opens_the_page_and_bypass_shows(page, cli, name, play, broker, monkeypatch):
    monkeypatch.setenv("WQN_HTTP_TOKEN", "s3cret")
    listener = broker.start().listen()
    play(eeg(20), ["Fp1"])
    service = cli("run", "--source", name, "--http", 0, "--mqtt", broker.url, "--mqtt-control")
    page.goto(service.url + "?token=s3cret")
    expect(page.locator("#state")).to_have_text("Live")
    assert "s3cret" not in page.url
    listener.hears(f"wqn/{name}/status")
    listener.send(f"wqn/{name}/control", {"command": "bypass", "on": True})
    expect(page.locator("#bypass")).to_contain_text("Bypass ON")


def test_the_report_on_a_file_stands_alone(page, cli, tmp_path):
    samples = with_artifact(eeg(60), "cautery", 30, 3)
    np.savetxt(tmp_path / "a&b.csv", samples, header="<b>Fp1</b> (uV)", comments="")
    report = tmp_path / "report.html"
    done = cli(
        "correct", tmp_path / "a&b.csv", tmp_path / "out.edf", "--rate", RATE, "--report", report
    )
    assert done.ends() == 0
    page.goto(report.as_uri())
    expect(page.locator("h1")).to_have_text("Correction of a&b.csv")
    expect(page.locator(".shares")).to_contain_text(re.compile(r"<b>Fp1</b>[56]\."))
    expect(page.locator("body")).to_contain_text("1 electrical")
    assert (page.locator("image").count(), page.locator("polyline").count()) == (2, 2)
    expect(page.locator("h3")).to_contain_text("A large correction: <b>Fp1</b> at 0:00:3")
