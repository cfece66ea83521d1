import json
import re
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skspatial_ts import STARIMA
from skspatial_ts.evaluation import BacktestResult
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.geography import locate
from skspatial_ts.geography._united_states import county_index
from skspatial_ts.report import render_report
from skspatial_ts.report._numbers import MINUS, figures, in_words

from .pages import history, report_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Page(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.source, self.parts = render_report(report), []
        self.feed(self.source[self.source.index("<main>") : self.source.index("</main>")])
        self.text = " ".join(" ".join(self.parts).split(" "))
        self.data = json.loads(re.search('id="data">(.*?)</script>', self.source)[1])

    def handle_data(self, data):
        self.parts += [data] * bool(data.strip())


def backtest_of(**errors):
    rows = [
        {"model": model, "region": region, "forecast": 10.0 + error, "actual": 10.0}
        for model, pair in errors.items()
        for region, error in zip("ab", pair, strict=True)
    ]
    fixed = {"origin": 0, "horizon": 1, "time": 1, "lower": 11.0, "upper": 12.0, "scale": 1.0}
    return BacktestResult(pd.DataFrame(rows).assign(**fixed), 0.8)


def test_the_headline_is_the_sum_of_the_table_and_late_reports_do_not_move_it():
    y = history(["a", "b", "c"], [5, 1, -2])
    late = y.copy()
    late.iloc[-2:, 2] = np.nan
    # The last four quarters hold 150 units and ten years' growth; the next add four more.
    for page in (Page(report_of(one, unit="nights")) for one in (y, late)):
        assert (
            "From 2023Q3 to 2024Q2, the total for the 3 regions is forecast at 14,100 nights"
            in page.text
        )
        assert "5.0% less than a year before" in page.text
        assert "A rise is forecast for 2 of them, and a fall for 1" in page.text
        assert "a 200 220 220 to 220 +10%" in page.text
    assert f"c 13k* 12.2k 12.2k to 12.2k {MINUS}6.2%" in page.text
    assert "estimates for 1 region" in page.text
    assert page.data["regions"][0]["forecast"][0] == [1400, 2400, 5400, 3400, 1200, 2200]


@pytest.mark.parametrize(
    ("kind", "years"),
    [
        ("amount", "2022 2,090 reported 2023 2,310 2,310 to 2,310 +11% 2 of 4 periods forecast"),
        ("stock", "2022 522 reported 2023 578 578 to 578 +11%"),
        ("rate", "2022 261 reported 2023 289 289 to 289 +11%"),
    ],
)
def test_years_add_up_only_what_can_be_added(kind, years):
    groups = pd.DataFrame({"side": ["left", "right"]}, ["a", "b"])
    y = history(["a", "b"], 5) + 1e-6
    text = Page(report_of(y, groups=groups, kind=kind)).text
    assert years.replace("522", "523") in text and "By side" in text


def test_a_year_that_few_have_reported_is_not_the_base():
    y = pd.DataFrame(
        np.outer(range(1, 9), [1, 2, 7.0]), pd.period_range("2015", periods=8, freq="Y")
    )
    y.iloc[-1, 1:] = np.nan
    text = Page(report_of(y, 1, STARIMA(lags=0, d=1))).text
    assert "forecast at 90 (80% range: 90 to 90), 29% more than in 2021" in text


def test_per_cent_and_signed_data_change_in_their_own_units():
    y = history(["a"], 2)
    assert "2 points more than a year before" in Page(report_of(y, unit="%", kind="rate")).text
    assert "8 less than a year before" in Page(report_of(-y)).text


@given(st.floats(-1e14, 1e14))
def test_a_figure_in_words_reads_back_to_three_digits(value):
    number, _, word = in_words(figures([value])[0]).partition(" ")
    size = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[word]
    assert float(number.replace(",", "").replace(MINUS, "-")) * size == pytest.approx(
        value, rel=5.1e-3
    )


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
    text = Page(report_of(history(["a"], 1), backtest=result)).text
    assert words in text and "0% of the time, so expect more surprises" in text


def test_flows_get_a_matrix():
    page = Page(
        report_of(
            history([("a", "b"), ("b", "a")], [5, 0]).rename_axis(
                columns=["origin", "destination"]
            ),
            names={"a": "Aa"},
        )
    )
    assert "Aa → b a → b 200 220" in page.text
    assert re.search('Aa</th><td></td><td data-region="1"|Aa</th><td data-region="1"', page.source)


def test_without_plotly_the_page_says_so_and_keeps_its_tables(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.warns(DataWarning, match=r"no fan charts.*\[plot\]"):
        page = Page(report_of(history(["a"], 5)))
    assert "a 200 220" in page.text and len(page.source) < 1e5


@pytest.mark.slow
def test_all_counties_with_a_long_history_stay_under_ten_megabytes():
    counties = locate(sorted(set().union(*county_index().values())), scheme="us_county")
    values = np.random.default_rng(0).lognormal(size=(120, len(counties)))
    y = pd.DataFrame(values, pd.period_range("2010", periods=120, freq="M"), counties.index)
    fields = {"geography": counties[["geometry"]], "names": counties["name"].to_dict()}
    page = Page(report_of(y, 12, groups=pd.DataFrame(counties[["state"]]), **fields))
    assert len(page.source.encode()) < 1e7
    assert (
        page.source.count("data-region=")
        >= 2 * len(counties)
        == 2 * len(page.data["regions"])
        > 6200
    )
