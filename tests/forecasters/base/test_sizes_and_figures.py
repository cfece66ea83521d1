"""`predict_hierarchy` for rates, and in agreement with official figures."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skspatial_ts import GSTAR, STARIMA, AutoSpatial, CalibratedIntervals, EndemicEpidemic
from skspatial_ts.exceptions import DataWarning

from ...benchmarks.panels import fixed, wide
from ...benchmarks.releases import given_the_total

TIMES, REGIONS = pd.period_range("2000", periods=68, freq="M"), list("abcdef")
AHEAD = pd.period_range("2005-09", periods=4, freq="M")
STEPS = [1, 2, 3, 4]
GROUPS = pd.DataFrame({"half": list("nnnsss"), "side": list("llrlrr")}, REGIONS)
SIZE = pd.Series([1.0, 2, 3, 40, 5, 6], REGIONS)
Y = pd.DataFrame(np.random.default_rng(0).poisson([3, 20, 25, 30, 60, 80], (68, 6)), TIMES, REGIONS)
Y = 1.0 + Y + np.random.default_rng(1).poisson(4, (68, 1))
MODELS = {
    "linear": GSTAR(),
    "logs": GSTAR(transformation="log"),
    "auto": AutoSpatial(n_origins=3, candidates=["naive", "theta"], bounds=(0, 130)),
    "calibrated": CalibratedIntervals(GSTAR(), n_origins=3),
    "counts": EndemicEpidemic(),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param].clone().fit(Y)


@pytest.fixture(scope="module")
def auto():
    return MODELS["auto"].clone().fit(Y)


def regions_of(table, column="forecast"):
    return table.loc["region", column].unstack(0)[REGIONS]


def widths(table):
    return table["upper"] - table["lower"]


def test_rates_are_weighted_means_of_the_paths(model):
    table = model.predict_hierarchy(STEPS, GROUPS, size=SIZE[::-1], coverage=0.8, n=300)
    assert_allclose(table.loc["region"], model.predict_hierarchy(STEPS, coverage=0.8).loc["region"])
    weights = SIZE[3:] / SIZE[3:].sum()
    south = table.loc["half", "s"]
    assert_allclose(south["forecast"], model.predict_mean(STEPS)[weights.index] @ weights, 1e-12)
    means = model.sample_paths(STEPS, 300, random_state=0)[weights.index] @ weights
    method = "inverted_cdf" if isinstance(model, EndemicEpidemic) else "linear"
    expected = np.quantile(means.unstack(), [(1 - 0.8) / 2, 1 - (1 - 0.8) / 2], 0, method=method)
    assert_allclose(south[["lower", "upper"]], expected.T, 1e-9)


@pytest.mark.parametrize("form", ["wide", "long", "yearly", "numbers"])
def test_each_size_holds_until_the_next(auto, form):
    years = pd.DataFrame(
        np.array([SIZE, SIZE[::-1]]), pd.period_range("2005", periods=2, freq="Y"), REGIONS
    )
    months = years.set_axis(years.index.asfreq("M", "start"))
    forms = {"wide": months, "long": months.unstack(), "yearly": years}
    size = forms.get(form, years.set_axis([2005, 2006]))
    values = pd.concat([Y[-8:], auto.predict_mean(range(1, 17))])
    weights = np.repeat(years.to_numpy(), 12, axis=0)
    table = auto.predict_hierarchy([1, 5], size=size, freq="Y", n=50)
    expected = (values * weights).sum(axis=1).groupby(values.index.year).sum() / 12 / SIZE.sum()
    assert_allclose(table.loc["total", "forecast"], expected, 1e-12)
    assert_allclose(regions_of(table), values.groupby(values.index.year).mean(), 1e-12)


def test_a_size_of_zero_leaves_a_region_out_of_the_means_only(auto):
    table = auto.predict_hierarchy([1], size=SIZE.mask(SIZE > 1, 0), n=50)
    assert_allclose(table["forecast"], auto.predict_mean([1]).iloc[0][["a", *REGIONS]], 1e-12)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (SIZE.drop("c"), r"size lacks 1 region \('c'"),
        (SIZE.mask(SIZE == 3), r"size lacks 1 region \('c'"),
        (SIZE.rename(str.upper), "did you mean 'A'"),
        (SIZE - 2, "negative for a"),
        (SIZE * (GROUPS["half"] == "n"), "0 for all regions of s"),
        (SIZE.astype(str) + "k", "must be numeric"),
        (SIZE.to_numpy(), "must be a Series"),
        (pd.DataFrame([SIZE]), "label time the same way"),
    ],
)
def test_bad_sizes_are_named(auto, size, message):
    with pytest.raises(ValueError, match=message):
        auto.predict_hierarchy([1], GROUPS, size=size)


def test_the_regions_agree_with_the_total_and_narrow(model):
    plain = model.predict_hierarchy(STEPS, GROUPS)
    total = 1.03 * plain.loc["total", "total"]["forecast"][:3]
    table = model.predict_hierarchy(STEPS, GROUPS, given=total)
    assert_allclose(regions_of(table).sum(axis=1)[:3], total, 1e-12)
    assert_allclose(table.loc["total"][:3], np.tile(total, (3, 1)).T, 1e-12)
    assert_allclose(table.loc["half", "forecast"].groupby("time").sum()[:3], total, 1e-12)
    assert (regions_of(table) > regions_of(plain))[:3].all(axis=None)
    ratios = (widths(table) / widths(plain)).drop(AHEAD[-1], level="time").groupby("level").mean()
    assert ratios["half"] < ratios["region"] < 0.95
    assert table["forecast"].between(table["lower"], table["upper"]).all()


def test_a_normal_forecast_moves_as_its_paths_do_under_a_regression():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(3000, 6)) * SIZE.to_numpy() ** 0.5 + rng.normal(size=(3000, 1))
    model = STARIMA(lags=0, d=1).fit(pd.DataFrame(shocks.cumsum(axis=0), columns=REGIONS))
    paths = model.sample_paths([1, 2, 3], 20_000, random_state=1).unstack()
    sums = paths.xs(3001, axis=1, level=1).sum(axis=1)
    slopes = paths.apply(sums.cov) / sums.var()
    table = model.predict_hierarchy([1, 2, 3], given=pd.Series({3001: sums.mean() + 20})).loc[
        "region"
    ]
    assert_allclose(table["forecast"], paths.mean() + 20 * slopes, atol=0.3)
    left = (paths - np.outer(sums, slopes)).std()
    assert_allclose(widths(table), 2 * 1.645 * left, rtol=0.04)


def test_a_figure_is_the_same_whatever_else_is_asked(model):
    figures = pd.Series(
        {("half", "n", AHEAD[1]): 66.0, ("total", "total", "2005"): Y[-12:].sum().sum()}
    )
    table = model.predict_hierarchy(range(1, 8), GROUPS, given=figures)
    alone = model.predict_hierarchy([1], GROUPS[["half"]], given=figures[::-1])
    assert_frame_equal(alone, table.reindex(alone.index), rtol=1e-7)
    year = model.predict_hierarchy([1], GROUPS, given=figures, freq="Y")
    assert_allclose(year.loc["total"], figures.iloc[1], 1e-12)
    assert_allclose(regions_of(year).iloc[0], Y[-8:].sum() + regions_of(table)[:4].sum(), 1e-12)


def test_order_and_units_change_nothing(auto):
    total = pd.Series(260.0, AHEAD)
    other = auto.clone().set_params(bounds=(0, 130_000)).fit(1000 * Y[REGIONS[::-1]])
    table = auto.predict_hierarchy(STEPS, GROUPS, given=total)
    scaled = other.predict_hierarchy(STEPS, GROUPS, given=1000 * total).reindex(table.index)
    assert_allclose(scaled / 1000, table, 1e-5)


@pytest.mark.filterwarnings("ignore:given lies over")
@given(st.integers(0, 10**6), st.booleans())
def test_any_figures_that_can_be_met_are_met_within_the_bounds(auto, seed, rates):
    rng, size = np.random.default_rng(seed), SIZE if rates else 0 * SIZE + 1
    truth = pd.DataFrame(130 * rng.beta(0.3, 0.3, (4, 6)).round(1), AHEAD, REGIONS)
    levels = GROUPS.assign(total="total", region=REGIONS)
    every = {
        (level, group): truth[members.index]
        @ size[members.index]
        / (size[members.index].sum() if rates else 1)
        for level in levels
        for group, members in levels.groupby(level)
    }
    figures = pd.concat(every).sample(rng.integers(1, 30), random_state=seed)
    table = auto.predict_hierarchy(STEPS, GROUPS, size=SIZE if rates else None, given=figures, n=50)
    assert_allclose(table.loc[figures.index].T, [figures] * 3, 1e-9, 1e-7)
    assert table.loc["region"].stack().between(0, 130).all()


def test_a_constant_region_moves_only_if_no_other_can():
    model = AutoSpatial(n_origins=3, candidates=["naive"]).fit(Y.assign(a=7.0))
    assert regions_of(model.predict_hierarchy([1], given={"2005-09": 270}))["a"].item() == 7
    table = model.predict_hierarchy([1], given={("region", "a", "2005-09"): 8})
    assert regions_of(table)["a"].item() == pytest.approx(8)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"2005-09": -1}, "keep to their bounds.*total in 2005-09: -1"),
        ({"2005-09": 781}, "keep to their bounds"),
        ({"2005": 5}, "what has been observed.*total in 2005: 5"),
        ({("total", "total", "2005-09"): 9, ("half", "n", "2005-09"): 10}, "bounds.*n in 2005-09"),
        (
            {(*key, "2005-09"): 99 for key in [("total", "total"), ("half", "n"), ("half", "s")]},
            r"total in 2005-09 is 99, but 198 follows from the others \(n in 2005-09: 99, s in",
        ),
        ({("half", "N", "2005-09"): 1}, r"did you mean \('half', 'n'\)"),
        ({"2005-08": 1}, "only figures up to the cutoff"),
        ({pd.Period("2005-09-02"): 1}, "shorter than y's periods"),
        ({"soon": 1}, "'soon' for a period"),
        ({"9005-09": 1}, "far beyond"),
        ({"2005-09": "n/a"}, "no finite number"),
        ({"2005-09": np.nan}, "no figure"),
        (Y, "must be a Series"),
    ],
)
def test_bad_figures_are_named(auto, figures, message):
    with pytest.raises(ValueError, match=message):
        auto.predict_hierarchy([1], GROUPS, given=figures)


def test_past_and_far_figures_are_named(auto):
    with pytest.warns(DataWarning, match="move nothing: total in 2005-08"):
        auto.predict_hierarchy([1], given={"2005-08": 1, "2005-09": 250})
    with pytest.warns(DataWarning, match="Check its unit"):
        table = auto.predict_hierarchy([1], given={"2005-09": 0})
    assert_allclose(table, 0, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["employment_spain", "australia_tourism"])
def test_the_true_total_lowers_the_regions_error(name):
    with warnings.catch_warnings(action="ignore"):
        scores = given_the_total(next(x for x in (*fixed(), *wide()) if x.name == name))
    assert (scores.loc["given"] < scores.loc["alone"])[["MASE", "width"]].all()
    assert scores.loc["given", "cover"] > 0.85
