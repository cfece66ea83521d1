from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from skspatial_ts._summary import Summary
from skspatial_ts.evaluation import BacktestResult
from skspatial_ts.report import Report, render_report

plt = pytest.importorskip("matplotlib.pyplot")

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.tags, self.text, self.source = [], "", render_report(report)
        self.feed(self.source)
        self.images = [attrs for tag, attrs in self.tags if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data + " "


def history(regions, freq="Q"):
    times = pd.period_range("2020", periods=8, freq=freq)
    values = np.outer([1, 2, 5, 3] * 2, 10.0 ** np.arange(len(regions)))
    return pd.DataFrame(values, times, pd.Index(regions))


def report_of(y, growth, horizon=4, **fields):
    """A forecast of the complete last periods times `growth`, listed in reverse order."""
    point = y.iloc[-horizon:] * growth
    point = point.set_axis(point.index + horizon).unstack().iloc[::-1]
    factors = {"forecast": 1, "lower_80": 0.9, "upper_80": 1.1, "lower_95": 0.8, "upper_95": 1.2}
    forecast = pd.DataFrame({name: point * factor for name, factor in factors.items()})
    summary = Summary("Model", {"Lags": "1"}, {"Table": y.T}, [])
    return replace(Report("data.csv", y, forecast, "auto", summary, None, None, []), **fields)


def backtest_of(**errors):
    rows = [
        {"model": model, "region": region, "forecast": 10.0 + error, "actual": 10.0}
        for model, pair in errors.items()
        for region, error in zip("ab", pair, strict=True)
    ]
    fixed = {"origin": 0, "horizon": 1, "time": 1, "lower": 11.0, "upper": 12.0, "scale": 1.0}
    return BacktestResult(pd.DataFrame(rows).assign(**fixed), 0.8)


def test_the_headline_is_the_median_change_and_late_reports_do_not_move_it():
    report = report_of(history(["a", "b", "c"]), [1.5, 1.04, 0.5])
    late = report.y.copy()
    late.iloc[-2:, 1] = np.nan
    for page in (Page(report), Page(replace(report, y=late))):
        assert (
            "4.0% higher than a year before, with 2 of 3 regions rising and 1 falling" in page.text
        )
        assert "a +50%" in page.text and "c \N{MINUS SIGN}50%" in page.text
        assert "For a map" in page.text and "too short" in page.text
    assert "2022Q4: 150, likely 135 to 165" in page.text


def test_a_year_that_few_have_reported_is_not_the_base():
    report = report_of(history(["a", "b", "c"], "Y"), 1, horizon=1)
    report.y.iloc[-1, 1:] = np.nan
    assert (
        "In 2028, the typical region is forecast to be 40% lower than in 2026" in Page(report).text
    )


def test_signed_data_changes_in_its_own_units():
    assert "to be 2.75 lower than a year before." in Page(report_of(-history(["a"]), 2)).text


def test_the_page_is_inert_and_self_contained():
    names = [SCRIPT, '"><img src=x>', r"$\bad{$", "東京" * 200]
    coords = pd.DataFrame({"x": range(4), "y": [0, 1, 1, 0]}, [*names[1:], "unused"])
    fields = {"title": SCRIPT, "model_name": SCRIPT, "warnings": [SCRIPT], "geography": coords}
    result = backtest_of(**{SCRIPT: (1, 1), "<script>": (2, 2)})
    figures = plt.get_fignums()
    page = Page(report_of(history(names), 1.1, backtest=result, **fields))
    assert plt.get_fignums() == figures
    assert "<script" not in page.source and "://" not in page.source and "url(" not in page.source
    assert all(name in page.text for name in names[:3])
    assert f"Not on the map: 1 region ({SCRIPT})" in page.text
    assert len(page.images) == 5 and all(image["alt"] for image in page.images)
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert all(link.startswith(("data:image/png;base64,", "#")) for link in links)


@pytest.mark.parametrize(
    ("own", "naive", "words"),
    [
        ((1, 2), (2, 2), "better than the best simple rule, “naive”: its errors were 25% smaller"),
        ((3, 2), (2, 2), "worse than the best simple rule, “naive”: its errors were 25% larger"),
        ((2, 90), (2, np.nan), "about as well as"),
        ((0, 0), (0, 0), "about as well as"),
    ],
)
def test_losses_are_told_like_wins(own, naive, words):
    result = backtest_of(drift=(9, 9), auto=own, naive=naive)
    text = Page(report_of(history(["a"]), 1, backtest=result)).text
    assert words in text and "0% of the time, so expect more surprises" in text


def test_flows_get_a_heat_map():
    page = Page(report_of(history([("a", "b"), ("b", "a")]), [1.2, 1.4]))
    assert "typical flow is forecast to be 30% higher" in page.text and "b → a +40%" in page.text
    assert page.images[0]["alt"].startswith("Heat map")


def test_thousands_of_regions_make_a_small_page():
    rng, regions = np.random.default_rng(0), [f"r{n}" for n in range(3000)]
    y = pd.DataFrame(rng.lognormal(size=(8, 3000)), history(["a"]).index, regions)
    coords = pd.DataFrame(rng.uniform(0, 30, (3000, 2)), regions, ["lat", "lon"])
    page = Page(report_of(y, rng.uniform(0.5, 2, 3000), geography=coords))
    assert len(page.source) < 2.5e6 and len(page.images) == 13
    assert "highest values, of 3,000" in page.text
