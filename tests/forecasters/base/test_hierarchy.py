import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import sparse

from skspatial_ts import (
    GSTAR,
    AutoSpatial,
    CalibratedIntervals,
    EndemicEpidemic,
    OriginDestinationPanel,
)
from skspatial_ts.datasets import make_lattice, simulate_flows
from skspatial_ts.exceptions import DataWarning, GeographyWarning
from skspatial_ts.forecasters.auto.combination import _reconciliation
from skspatial_ts.solvers.dynamics._shocks import Shocks

MODELS = {
    "logs": GSTAR(transformation="log"),
    "auto": AutoSpatial(n_origins=3, candidates=["naive", "theta"]),
    "counts": EndemicEpidemic(rounding=True),
}


@pytest.fixture
def groups(y):
    return pd.DataFrame({"row": list("aaaabbbbcccc"), "side": list("llrr" * 3)}, y.columns)


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_add_up_over_crossed_groups_and_over_the_year(y, groups, name):
    model = MODELS[name].clone().fit(y.iloc[:-4].round())
    table = model.predict_hierarchy([1, 2, 3, 4], groups.iloc[::-1], n=200)
    assert list(table.index.unique("level")) == ["total", "row", "side", "region"]
    assert table["forecast"].between(table["lower"], table["upper"]).all()
    regions = table.loc["region", "forecast"].unstack()
    for level, labels in groups.items():
        assert_allclose(
            table.loc[level, "forecast"].unstack(), regions.groupby(labels).sum(), 1e-12
        )
    assert_allclose(table.loc["total", "forecast"], regions.sum(), 1e-12)
    year = model.predict_hierarchy([2], groups, freq="Y", n=200)
    assert list(year.index.unique("time")) == [pd.Period("2005", "Y")]
    expected = regions.sum(axis=1) + y.iloc[-12:-4].round().sum()
    assert_allclose(year.loc["region", "forecast"], expected, 1e-12)
    assert_allclose(regions.T, model.predict_mean([1, 2, 3, 4]))


def test_intervals_are_those_of_the_summed_paths(y, groups):
    model = EndemicEpidemic().fit(y.iloc[:-4].round())
    paths = model.sample_paths([1, 2, 3, 4], 2000, random_state=0).iloc[:, :4]
    sums = paths.sum(axis=1).groupby("path").sum() + y.iloc[-12:-4, :4].round().sum().sum()
    row = model.predict_hierarchy([1], groups, freq="Y", coverage=0.8).loc["row", "a"]
    assert_allclose(row.iloc[0, 1:], sums.quantile([0.1, 0.9]), atol=1)
    bounds = model.predict_hierarchy([2]).loc["region"].iloc[:, 1:]
    assert_allclose(bounds.to_numpy().ravel(), model.predict_interval([2]).iloc[0])


@given(st.integers(0, 10**6))
def test_reconciling_is_generalised_least_squares(seed):
    rng = np.random.default_rng(seed)
    summing = np.vstack([np.ones(5), rng.integers(0, 2, (3, 5))])
    summing[:, 0], scales, gaps = 1, rng.uniform(0.1, 2, 5), rng.normal(size=4)
    root = rng.normal(size=(5, 3))
    covariance = np.outer(scales, scales) * np.corrcoef(np.c_[root, -root])
    own = _reconciliation._OWN_ERROR * np.diag(summing @ covariance @ summing.T)
    deviations = np.r_[scales, np.sqrt(own)]
    every = np.vstack([np.eye(5), summing]) / deviations[:, None]
    expected = np.linalg.lstsq(every, np.r_[np.zeros(5), gaps] / deviations, rcond=None)[0]
    given = sparse.csr_array(summing), gaps, np.zeros(5), scales, Shocks(np.zeros(5), root)
    assert_allclose(scales * _reconciliation.minimum_trace(*given), expected, atol=1e-6)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9])
def test_a_sum_whose_median_agrees_with_the_regions_skew_moves_nothing(correlation):
    rng, scales = np.random.default_rng(0), np.linspace(1, 3, 20)
    shocks = Shocks(np.full(20, np.sqrt(1 - correlation)), np.full((20, 1), np.sqrt(correlation)))
    z = shocks.sampler(np.arange(20))(200_000, rng).T
    z = np.vstack([z, -z])
    gap = np.median(np.sum(scales * (z + 0.05 * z**2), axis=1), keepdims=True)
    given = sparse.csr_array(np.ones((1, 20))), gap, 0.05 * scales, scales, shocks
    assert np.abs(_reconciliation.minimum_trace(*given)).max() < 0.002


def test_order_and_the_other_steps_change_nothing(y, groups):
    table = MODELS["auto"].clone().fit(y).predict_hierarchy([1, 2, 3], groups, n=100)
    other = MODELS["auto"].clone().fit(y.iloc[:, ::-1]).predict_hierarchy([2], groups, n=100)
    assert_frame_equal(other, table.reindex(other.index), rtol=1e-6)


def test_a_week_counts_in_the_year_that_holds_most_of_it():
    y = pd.DataFrame(1.0, pd.period_range("2019-06-03", "2020-11-01", freq="W"), ["a", "b"])
    years = GSTAR().fit(y).predict_hierarchy([1, 12], freq="Y").loc["region", "a"]
    assert years["forecast"].tolist() == [53, 52]


def test_flows_are_grouped_by_their_ends():
    edges = make_lattice(2, 2).edges
    model = OriginDestinationPanel(edges, edges).fit(
        simulate_flows(edges, edges, {}, 30, random_state=0)
    )
    sums = model.predict_hierarchy([1], ["origin", "destination"], n=50)["forecast"]
    assert_allclose(sums.groupby("level").sum(), sums["total"].item())


def test_says_what_it_lacks(y, groups):
    y.iloc[-3, 0] = np.nan
    model = GSTAR().fit(y.iloc[:-2])
    with pytest.warns(DataWarning, match="estimates for r00"):
        assert np.isfinite(model.predict_hierarchy([1], freq="Y")).all(axis=None)
    with pytest.warns(GeographyWarning, match="no row for r11"):
        model.predict_hierarchy([1], groups[["row"]].iloc[:-1])
    with pytest.raises(ValueError, match="shorter than y's periods"):
        model.predict_hierarchy([1], freq="D")
    with pytest.raises(ValueError, match="y starts after 2005"):
        GSTAR().fit(y.iloc[-11:-2]).predict_hierarchy([1], freq="Y")


def test_heavy_tails_leave_the_intervals_around_the_forecast(y, groups):
    rng = np.random.default_rng(0)
    wild = np.exp(0 * y + rng.standard_t(2, y.shape).clip(-8, 8))
    model = CalibratedIntervals(GSTAR(transformation="log"), n_origins=6).fit(wild)
    table = model.predict_hierarchy([1, 2], groups.assign(own=y.columns), coverage=0.99)
    assert table["forecast"].between(table["lower"], table["upper"]).all()
    assert_allclose(table.loc["own"], table.loc["region"])


def test_one_small_and_wild_group_with_gaps_leaves_the_total_alone(y, groups):
    model, wild = AutoSpatial(candidates=["naive", "theta"]), y.copy()
    small = groups.index[groups["row"] == groups["row"].iloc[0]]
    wild[small] = 0.01 * np.random.default_rng(0).lognormal(0, 1.5, (len(y), len(small)))
    calm = model.clone().fit(y.drop(columns=small)).predict_hierarchy([1, 2], n=4000).loc["total"]
    wild.iloc[-8:, 0] = wild.iloc[:40, 1] = np.nan
    table = model.fit(wild).predict_hierarchy([1, 2], groups[["row"]], n=4000)
    assert_allclose(table.loc["total"], calm, rtol=0.02)


def test_a_late_starter_is_backcast_like_the_rest(y):
    y = y.iloc[:-3].mul(1 + 0.3 * np.sin(np.arange(len(y) - 3) * np.pi / 6), axis=0)
    late = y.copy()
    late.iloc[:-3, 0] = np.nan
    with pytest.warns(DataWarning, match="estimates for r00"):
        year = MODELS["auto"].clone().fit(late).predict_hierarchy([1], freq="Y", n=50)
    whole = MODELS["auto"].clone().fit(y).predict_hierarchy([1], freq="Y", n=50)
    assert_allclose(year["forecast"], whole["forecast"], rtol=0.1)


def test_out_of_season_a_sum_of_rare_counts_is_next_to_zero(y):
    season = np.arange(len(y))[:, None] % 12 < 2
    cases = 0 * y + np.random.default_rng(0).poisson(20.0 * season, y.shape)
    model = MODELS["auto"].clone().fit(cases.iloc[:-7])
    table = model.predict_hierarchy([1, 2], coverage=0.8, n=200)
    assert (table.loc["region", "lower"] == 0).all()
    assert (table.round() == 0).all(axis=None)  # in season, the total is 240
    year = model.predict_hierarchy([1], freq="Y", coverage=0.8, n=200)
    assert (year["lower"] <= year["forecast"] + 1e-9).all()
