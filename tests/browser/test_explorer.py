"""The explorer's page in Chromium. TRUSTLAB names the program; -s shows the times of redrawing."""

import os
import re
import shutil
import statistics
import subprocess
from collections.abc import Iterator

import pytest
from playwright.sync_api import Page, expect, sync_playwright

PROGRAM = os.environ.get("TRUSTLAB", "target/debug/trustlab")
VALLEY = "100(y - x^2)^2 + (1 - x)^2"


@pytest.fixture
def page() -> Iterator[Page]:
    options = ["--x0", "-1.2,1", "--strategy", "exact", "--radius", "0.3", "--web", "--no-open"]
    program = subprocess.Popen(
        [PROGRAM, "explore", VALLEY, *options], stdout=subprocess.PIPE, text=True
    )
    try:
        address = program.stdout.readline().strip()
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
            page, faults, asked = context.new_page(), [], []
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda request: asked.append(request.url))
            page.goto(address)
            expect(page.locator("#headline")).to_contain_text("Trial 1")
            yield page
            assert not faults and all(url.startswith(address) for url in asked)
            page.get_by_text("Done").click()
            assert program.wait(10) == 0
    finally:
        program.kill()


def pose(page: Page, formula: str, constraints: str = "") -> None:
    page.fill("#formula", formula)
    page.fill("#constraints", constraints)
    page.press("#formula", "Enter")


def test_a_mistake_shows_its_caret_and_leaves_the_picture(page: Page) -> None:
    before = page.inner_html("#figure")
    pose(page, "x^2 + * y")
    expect(page.locator("#complaint")).to_contain_text("x^2 + * y")
    assert page.inner_text("#complaint").splitlines()[2].strip() == "^"
    assert page.inner_html("#figure") == before
    pose(page, "x + y", "x^2 + y^2 <= 2")
    expect(page.locator("#layers")).to_contain_text("infeasible")
    expect(page.locator("#complaint")).to_be_hidden()


def test_the_start_follows_the_pointer_and_the_radius_its_slider(page: Page) -> None:
    box = page.locator("#figure").bounding_box()
    x, y = box["x"] + 0.5 * box["width"], box["y"] + 0.3 * box["height"]
    page.mouse.move(x - 150, y + 100)
    page.mouse.down()
    for step in range(40, -1, -1):
        with page.expect_response("**/command"):
            page.mouse.move(x - 3 * step, y + 2 * step)
    page.mouse.up()
    page.wait_for_timeout(500)
    mark = page.locator("#figure text", has_text=re.compile(r"^\s*S\s*$")).first.bounding_box()
    assert (
        abs(mark["x"] + mark["width"] / 2 - x) < 6 and abs(mark["y"] + mark["height"] / 2 - y) < 6
    )

    before = float(page.input_value("#radius"))
    for _ in range(40):
        with page.expect_response("**/command"):
            page.press("#slider", "ArrowLeft")
    # A fifth of the slider is 0.6 of a decade.
    page.wait_for_timeout(500)
    assert float(page.input_value("#radius")) == pytest.approx(before * 10**-0.6, rel=0.02)
    for name in ["drag", "slide"]:
        times = page.evaluate(
            "name => performance.getEntriesByName(name).map(own => own.duration)", name
        )
        print(f"{name}: median {statistics.median(times):.1f} ms, most {max(times):.1f} ms")


def test_two_strategies_play_to_the_end_and_are_saved(page: Page) -> None:
    pose(page, "x^2 + 4y^2")
    page.select_option("#rival", "cauchy")
    expect(page.locator("#figure")).to_contain_text("rival, cauchy")
    page.get_by_label("hook curve").uncheck()
    expect(page.locator("#figure")).not_to_contain_text("hook curve")
    page.focus("#figure")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#headline")).to_contain_text("Trial 2")
    page.keyboard.press(" ")
    expect(page.locator("#headline")).to_have_text("The end: converged", timeout=20_000)
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    with page.expect_download() as saved:
        page.get_by_text("PDF").click()
    assert saved.value.path().read_bytes().startswith(b"%PDF")
    page.click("#copy")
    expect(page.locator("#script")).to_contain_text("start(")
    script = page.evaluate("navigator.clipboard.readText()") + "print(run.status);"
    said = subprocess.run([PROGRAM, "-e", script], capture_output=True, text=True, check=True)
    assert said.stdout.split()[-1] == "converged"


def test_a_narrow_window_needs_no_scrolling_sideways(page: Page) -> None:
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("#figure svg")).to_have_attribute("width", "440")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
