import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skspatial_ts import ESN, GSTAR, STARIMA, forecast
from skspatial_ts.evaluation import BacktestResult
from skspatial_ts.geography import locate
from skspatial_ts.geography._united_states import county_index, state_index
from skspatial_ts.report._numbers import MINUS, NumberFormat, in_words

from .pages import Page, history, number_in, result_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def backtest_of(**errors):
    rows = [
        {"model": model, "region": region, "forecast": 10.0 + error, "actual": 10.0}
        for model, pair in errors.items()
        for region, error in zip("ab", pair, strict=True)
    ]
    fixed = {"origin": 0, "horizon": 1, "time": 1, "lower": 11.0, "upper": 12.0, "scale": 1.0}
    return BacktestResult(pd.DataFrame(rows).assign(**fixed), 0.8)


def squares(labels, **columns):
    shapes = [shapely.box(n % 2, n // 2, n % 2 + 1, n // 2 + 1) for n in range(len(labels))]
    return gpd.GeoDataFrame(columns, geometry=shapes, index=labels, crs=3035)


def test_the_headline_is_the_sum_of_the_list_and_late_reports_do_not_move_it():
    y = history(["a", "b", "c"], [5, 1, -2])
    late = y.copy()
    late.iloc[-2:, 2] = np.nan
    # The last four quarters hold 150 units and ten years' growth; the next add four more.
    for page in (Page(result_of(one, unit="nights")) for one in (y, late)):
        lead = "From 2023Q3 to 2024Q2, the total for the 3 regions is forecast at 14,060 nights"
        assert lead in page.text and "5.0% less than a year before" in page.text
        assert "A rise is forecast for 2 regions, and a fall for 1" in page.text
        assert "a 200 220 220 to 220 +10%" in page.text
    assert f"c 13,000* 12,200 12,200 to 12,200 {MINUS}6.2%*" in page.text
    assert "estimates for 1 region" in page.text


@pytest.mark.parametrize(
    ("kind", "years"),
    [
        ("amount", "2022 2,090 2023 2 of 4 periods forecast 2,310 2,310 to 2,310 +11%"),
        ("stock", "2022 523 2023 2 of 4 periods forecast 578 578 to 578 +11%"),
        ("rate", "2022 261 2023 2 of 4 periods forecast 289 289 to 289 +11%"),
    ],
)
def test_years_add_up_only_what_can_be_added(kind, years):
    text = Page(result_of(history(["a", "b"], 5) + 1e-6, kind=kind)).text
    assert years in text and ("unweighted" in text) == (kind == "rate")
    assert re.search(r"2024 [\d,]+†", text)  # the horizon ends within it


def test_a_year_that_few_have_reported_is_not_the_base():
    times = pd.period_range("2015", periods=8, freq="Y")
    y = pd.DataFrame(np.outer(range(1, 9), [1, 2, 7.0]), times)
    y.iloc[-1, 1:] = np.nan
    text = Page(result_of(y, 1, model=STARIMA(lags=0, d=1), unit="beds")).text
    assert "forecast at 90.0 beds (80% range: 90.0 to 90.0), 29% more than in 2021" in text


def test_per_cent_and_signed_data_change_in_their_own_units():
    y = history(["a"], 2)
    assert "2.0 points more than a year before" in Page(result_of(y, unit="%", kind="rate")).text
    assert "8 less than a year before" in Page(result_of(-y)).text


def test_the_headline_has_the_unit_that_the_file_states():
    table = (
        history(["a", "b"], 2).unstack().rename_axis(["region", "time"]).reset_index(name="value")
    )
    assert "in the data's own unit" in Page(result_of(table)).text
    assert re.search(r"at [\d,]+ nights \(80", Page(result_of(table.assign(unit="nights"))).text)
    named = table.assign(**{"Indicator Name": "Energy use (kg per head)"})
    assert re.search(r"at [\d,]+ kg per head \(80", Page(result_of(named)).text)


@given(st.lists(st.floats(-1e14, 1e14).filter(lambda x: abs(x) > 1e-6), min_size=1, max_size=5))
def test_a_figure_reads_back_to_its_last_digit(values):
    form = NumberFormat.of(np.array(values), np.zeros(0))
    for value in values:
        for text in (form.text(value), in_words(form.text(value))):
            read, error = number_in(text)
            assert abs(read - value) <= error <= 0.051 * max(map(abs, values))


@pytest.mark.parametrize(
    ("own", "naive", "words"),
    [
        ((1, 2), (2, 2), "better than the best simple rule, “naive”: its errors were 25% smaller"),
        ((3, 2), (2, 2), "worse than the best simple rule, “naive”: its errors were 25% larger"),
        ((2, 90), (2, np.nan), "about as well as"),
        ((0, 0), (0, 0), "about as well as"),
    ],
)
def test_losses_are_told_like_wins_and_before_the_chart(own, naive, words):
    backtest = backtest_of(drift=(9, 9), auto=own, naive=naive)
    text = Page(result_of(history(["a"], 1)), backtest=backtest, model_name="auto").text
    top = text.partition("History and forecast")[0]
    assert words in top and "Caution." in top and "only 0% of the time" in top


def test_an_untested_model_without_parts_says_so():
    result = result_of(history(["a", "b"], 1), model=ESN(n_members=3, n_reservoir=5))
    text = Page(result, backtest=None).text
    assert "Untested." in text and "Why it moves" not in text and "explanation" not in result.tables


def test_the_parts_are_those_of_explain_and_add_up_to_the_totals(y):
    X = pd.DataFrame({"=value": np.arange(75) % 5}, pd.period_range("2000", periods=75, freq="M"))
    size, model = pd.Series(range(1, 13), y.columns), GSTAR(transformation="log")
    result = result_of(
        y, 3, model=model, covariates=X, kind="rate", size=size, given={"2006-01": 27}
    )
    table, own = result.tables["explanation"], result.model.explain([1, 2, 3])
    periods = table.drop("2006-01..2006-03", level="time")
    assert_allclose(periods.loc["region"].iloc[:, : own.shape[1]], own, atol=1e-12)
    assert_allclose(periods.drop(columns="value").sum(axis=1), result.totals["value"])
    assert_allclose(table.loc["total"].iloc[-1], table.loc["total"][:3].mean(), atol=1e-12)


@pytest.mark.parametrize("medians_only", [False, True])
def test_revisions_compare_like_with_like(tmp_path, medians_only):
    y = history(["a", "b", "c"], [5, 1, -2])
    result_of(y.iloc[:-1, :2], out=tmp_path)
    if medians_only:
        (tmp_path / "totals.csv").unlink()
    y.iloc[-4:, 1] += 33  # b's last year is revised, which moves its next one too
    figures = (result := result_of(y, previous=tmp_path)).tables["figures"].sort_index()
    total = figures.loc["forecast since the last run", "total", "total", "2023Q3..2024Q1"]
    assert total["previous"] == pytest.approx(75 + 55 + 40 + 630 + 430 + 240)
    assert figures.loc["outcome since the last run", "region", "b"]["value"].item() == 363
    text = Page(result).text
    assert re.search(r"For 2023Q3 to 2024Q1, the outlook is now [\d.]+% higher than the last", text)
    assert "Only the values that both runs have" in text


def test_a_stocks_revision_averages_each_region_over_its_own_periods():
    y = history(["a", "b"], [5, 1])
    earlier = result_of(y.iloc[:-2], kind="stock")
    y.iloc[-1, 0] = np.nan
    outcome = result_of(y, kind="stock", previous=earlier).tables["figures"].sort_index()
    values = outcome.loc["outcome since the last run", "value"].droplevel("time")
    assert values["region", "a"] == y["a"].iloc[-2]
    assert values["total", "total"] == y.iloc[-2:].mean().sum()


def test_a_running_total_is_not_added_up_over_time_whatever_the_model():
    y = history(["a", "b"], [5, 1]).cumsum()
    result = forecast(y, 4, model=GSTAR(d=1), geography="none")
    yearly = result.tables["figures"].sort_index().loc["years", "total", "total"]["value"]
    assert yearly.iloc[0] == pytest.approx(y.loc[str(yearly.index[0])].sum(axis=1).mean())


def test_the_counts_of_rises_and_falls_are_those_of_the_list():
    text = Page(result_of(history(["a", "b", "c"], [5, 1e-4, -2]) + 0.25, unit="%")).text
    assert "A rise is forecast for 1 region, and a fall for 1." in text


def test_a_column_of_names_is_no_level_of_groups():
    groups = pd.DataFrame({"name": ["Ab", "Ab", "Cd", "Ef"], "part": list("xyxy")}, list("abcd"))
    result = result_of(history(list("abcd"), [5, 1, -2, 0]), groups=groups)
    assert list(result.totals.index.unique("level")) == ["total", "part", "region"]


def test_a_map_has_the_borders_of_groups_its_credit_and_advice_on_names():
    labels = ["DE11", "DE12", "FR10", "FRB0"]
    y, groups = history(labels, 1), dict(zip(labels, "ddff", strict=True))
    page = Page(result_of(y, coords=squares(labels), groups=groups))
    borders = re.search(r'class="borders" d="(.*?)"', page.source)[1]
    assert re.fullmatch(r"(M\d+ 1500l-?1500 0){2}", borders)
    assert "© EuroGeographics" in page.text and "add a column “name”" in page.text
    named = squares(list("abcd"), name=["Aa", "Bb", "Cc", "Dd"])
    text = Page(result_of(y.set_axis(list("abcd"), axis=1), coords=named)).text
    assert "Dd" in text and "EuroGeographics" not in text and "add a column" not in text


def test_fifty_regions_stay_under_a_megabyte():
    states = sorted(set().union(*state_index().values()))[:50]
    values = np.random.default_rng(0).lognormal(15, size=(2000, 50))
    y = pd.DataFrame(values, pd.date_range("2020", periods=2000, freq="h"), states)
    result = forecast(y, 168, model=STARIMA(lags=0), geography="us_state", origins=1)
    assert len((page := Page(result)).source.encode()) < 1e6 and 'id="map"' in page.source
    assert all(place[-1].count("|") > 168 for place in page.data["places"])


@pytest.mark.slow
def test_all_counties_have_names_of_their_own_and_stay_under_four_megabytes():
    counties = locate(sorted(set().union(*county_index().values())), scheme="us_county")
    assert counties.loc[["24005", "24510"], "name"].tolist() == [
        "Baltimore, MD",
        "Baltimore city, MD",
    ]
    values = np.random.default_rng(0).lognormal(10, size=(120, len(counties)))
    y = pd.DataFrame(values, pd.period_range("2010", periods=120, freq="M"), counties.index)
    options = {"model": STARIMA(lags=0), "origins": 1}
    page = Page(
        forecast(y, 12, previous=forecast(y[:-1], 12, geography="none", **options), **options)
    )
    assert len(page.source.encode()) < 4e6 and page.source.count("data-place=") == len(counties)
    assert all(place[-1].count("|") > 24 for place in page.data["places"])
