"""Headless Chromium, and what can be read off its canvases."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.broker import needed
from tests.support.processes import wait_for

expect.set_options(timeout=60_000)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PIXELS = """([id, top, bottom]) => {
  const canvas = document.getElementById(id), { width, height } = canvas;
  const pen = canvas.getContext("2d");
  const { data } = pen.getImageData(0, top * height, width, (bottom - top) * height);
  const holds = (r, g, b, a) => TEST;
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += holds(...data.subarray(i, i + 4));
  return count;
}"""
OUTPUT, RAW = "b > 240 && r < 160 && a > 200", "r > 165 && r < 190 && b > 110 && b < 135 && a > 200"
CORRECTED, UNRELIABLE = "r < 30 && g > 140 && b < 135", "r > 200 && g > 140 && b < 40"
RIGHT = "r > 245 && g > 160 && g < 190 && b > 145 && a > 200"
NOTE = "r > 225 && g > 215 && b < 90 && a > 200"
LAPTOP, TABLET = {"width": 1280, "height": 800}, {"width": 768, "height": 1024}
WALL = {"width": 1920, "height": 1080}
HOT = "r > 150 && b < 90"


@pytest.fixture
def page():
    browser_path = needed("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=QUIET)
        opened = browser.new_page(viewport=LAPTOP)
        errors, requests = [], []
        opened.on("pageerror", lambda error: errors.append(error))
        opened.on("request", lambda request: requests.append(request.url))
        yield opened
        browser.close()
    assert errors == []
    assert all(url.startswith(("http://127.0.0.1:", "data:", "file:")) for url in requests)


def pixels(page, canvas, test, top=0.0, bottom=1.0):
    """How many pixels, between two shares of the height, have a colour that passes the test."""
    return page.evaluate(PIXELS.replace("TEST", test), [canvas, top, bottom])


def drawn(page, canvas, test, least, top=0.0, bottom=1.0):
    wait_for(lambda: pixels(page, canvas, test, top, bottom) >= least, f"{test} on {canvas}", 20)


def number(page, name):
    """That of the first channel."""
    expect(page.locator(f"#{name} b").first).not_to_have_text("--")
    return float(page.locator(f"#{name} b").first.inner_text())


def open_for_reading(page, url):
    page.goto(url)
    expect(page.locator("#channels li").first).to_be_attached()
    page.select_option("#layout", "reading")


def rows(page):
    """The labels of the traces, from the top."""
    return page.get_attribute("#traces", "aria-label").partition(": ")[2].split(", ")
