"""The report in Chromium, which must be on the PATH or in the variable CHROMIUM."""

import os
import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect, sync_playwright

from skspatial_ts.report import render_report

from .pages import history, report_of

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.filterwarnings("ignore::UserWarning")]

SCRIPT = "</script><script>alert(1)</script>"
HOSTILE = [
    SCRIPT,
    '"><img src=x onerror=alert(2)>',
    "<a href='//x.invalid'>%{y}</a>",
    "<!--",
    "Zürich",
]
LABELS = [*HOSTILE, "東京" * 200, *(f"r{n}" for n in range(14))]
GROWTH = [n / 4 - 2 for n in range(len(LABELS))]
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := os.environ.get("CHROMIUM") or next(found, None)):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    squares = [shapely.box(n % 5, n // 5, n % 5 + 1, n // 5 + 1) for n in range(len(LABELS))]
    report = report_of(
        history(LABELS, GROWTH),
        groups=pd.DataFrame({SCRIPT: [SCRIPT, "odd"] * 10}, LABELS),
        geography=gpd.GeoDataFrame(geometry=squares, index=LABELS, crs=3035),
        title=SCRIPT,
        unit=SCRIPT,
        warnings=[SCRIPT],
        since_previous=[SCRIPT],
        revisions=pd.DataFrame({"previous": 1.0, "forecast": 2.0}, LABELS),
    )
    file = tmp_path_factory.mktemp("report") / "report.html"
    file.write_text(render_report(report), encoding="utf-8")
    return file.as_uri()


@pytest.fixture(params=[1280, 390])
def page(browser, address, request):
    page, problems = browser.new_page(viewport={"width": request.param, "height": 800}), []
    for event in ("console", "pageerror", "dialog", "request"):
        page.on(event, lambda what: problems.append(getattr(what, "url", what)))
    page.goto(address)
    yield page
    assert problems == [address]
    page.close()


def names(page):
    return page.locator("#table tbody button").all_text_contents()


def test_search_sort_map_and_print(page):
    assert page.title() == page.locator("h1").text_content() == SCRIPT
    assert page.locator("img, main script, main a:not([href^='#'])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]

    assert len(names(page)) == 15
    page.get_by_role("button", name="Show more").click()
    page.locator("#table thead").get_by_role("button", name="Change").click()
    assert names(page)[0] == "r13" and names(page)[-5:] == HOSTILE[::-1]
    page.locator("#table thead").get_by_role("button", name="Change").click()
    assert names(page)[:5] == HOSTILE

    for words, found in {
        "ZURICH": ["Zürich"],
        "onerror": [HOSTILE[1]],
        "r1 odd": ["r1", "r11", "r13"],
        ".*": [],
    }.items():
        page.locator("#search").fill(words)
        assert names(page) == found
    page.locator("#search").fill("zür")
    page.locator("#search").press("Enter")
    expect(page.locator("#region-name")).to_have_text("Zürich")

    # The first label's square is the lowest on the left.
    page.locator("#map").scroll_into_view_if_needed()
    boxes = [shape.bounding_box() for shape in page.locator("#map [data-region]").all()]
    box = min(boxes, key=lambda box: box["x"] - box["y"])
    page.mouse.click(box["x"] + box["width"] * 0.9, box["y"] + box["height"] / 2)
    expect(page.locator("#region-name")).to_have_text(SCRIPT)
    drawn = page.evaluate("document.getElementById('region-chart').data.map(trace => trace.y)")
    assert drawn[-2] == history(LABELS, GROWTH)[SCRIPT].tolist() and drawn[-1] == [54, 34, 12, 22]
    expect(page.locator("#region-chart .js-line").last).to_be_in_viewport()

    page.locator("#zoom-in").click()
    assert page.locator("#map .chosen").bounding_box()["width"] == pytest.approx(
        2 * box["width"], rel=0.1
    )
    page.locator("#search").fill("")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(names(page)) == len(LABELS)
