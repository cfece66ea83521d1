"""Saved reports, and browsers to open them in.

Chromium must be on the PATH or in the variable CHROMIUM. FIREFOX may name a Firefox to use as well,
and AXE_CORE names axe.min.js, from the npm package axe-core.
"""

import os
import shutil
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import sync_playwright

from skspatial_ts import GSTAR, forecast

SCRIPT = "</script><script>alert(1)</script>"
NAMES = [
    *("Nigeria", "Niger", "Romania", "Oman", "Arkansas", "Kansas", "Red Lake, MN", "Lake, IN"),
    *("Cook, IL", "Baltimore, MD", "Baltimore, MD", "Zürich", "Zurich", "Madrid", "東京都", "100%"),
    *(SCRIPT, '"><img src=x onerror=alert(2)>', "<!--", "a/b#c", "x" * 300, "=1+1", "All regions"),
]
CODES = [f"c{k:02}" for k in range(len(NAMES))]
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def simulated(labels):
    rng, times = np.random.default_rng(0), pd.period_range("2016", periods=30, freq="Q")
    steps = rng.normal(0.01, 0.03, (30, len(labels))).cumsum(axis=0)
    sizes = np.logspace(7, 1, len(labels))  # so that a longer namesake is always the larger
    return pd.DataFrame(
        sizes * np.exp(steps + 0.2 * np.sin(np.arange(30) * np.pi / 2)[:, None]), times, labels
    )


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    """Of a panel with groups, a map, gaps and an earlier run; and of flows."""
    y = simulated(CODES).assign(ended=lambda y: y["c05"][:9] + 1, empty=np.nan)
    y.iloc[-2:, 3] = y.iloc[:20, 4] = np.nan
    shapes = [shapely.box(k % 5, k // 5, k % 5 + 1, k // 5 + 1) for k in range(len(CODES))]
    regional = {
        "coords": gpd.GeoDataFrame({"name": NAMES}, geometry=shapes, index=CODES, crs=3035),
        "groups": pd.DataFrame({SCRIPT: (["Madrid", "West", SCRIPT] * 8)[:-1]}, CODES),
        "title": SCRIPT,
        "unit": SCRIPT,
    }
    ends = ["Ontario", "Quebec", "New York", "York"]
    flows = simulated(pd.MultiIndex.from_tuples((a, b) for a in ends for b in ends if a != b))
    options = {"model": GSTAR(transformation="log", D=1), "kind": "amount", "geography": "none"}
    result = {}
    with warnings.catch_warnings(action="ignore"):
        for name, panel, own in (("regions", y, regional), ("flows", flows, {"unit": "people"})):
            earlier, result[name] = (
                forecast(panel[:-1], 4, **options),
                tmp_path_factory.mktemp(name),
            )
            forecast(panel, 4, previous=earlier, out=result[name], **options, **own)
    return result


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="session", params=["chromium", *["firefox"] * ("FIREFOX" in os.environ)])
def browser(playwright, request):
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := os.environ.get(request.param.upper()) or next(found, None)):
        pytest.skip("needs Chromium")
    how = {"args": _FLAGS} if request.param == "chromium" else {"channel": "moz-firefox"}
    yield (browser := getattr(playwright, request.param).launch(executable_path=path, **how))
    browser.close()


@pytest.fixture
def opened(browser, folders):
    """Open a report. It must fetch nothing, and neither fail nor run a label."""
    pages, problems = [], []

    def open_(name="regions", width=1280, address="", scheme="light"):
        size = {"width": width, "height": 800}
        pages.append(page := browser.new_page(viewport=size, color_scheme=scheme))
        page.set_default_timeout(10_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: problems.append(what))
        page.on(
            "request", lambda one: one.url.startswith(("file:", "data:")) or problems.append(one)
        )
        page.goto((folders[name] / "report.html").as_uri() + address)
        return page

    yield open_
    for page in pages:
        page.close()
    assert not [getattr(one, "text", one) for one in problems]
