"""Intervals hold what they say, and means are means."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting.probabilistic import LogLoss
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    AutoSpatial,
    CalibratedIntervals,
    DynamicSpatialPanel,
    OriginDestinationPanel,
    SpatialLagForecaster,
)
from skspatial_ts.datasets import (
    simulate_gstar,
    simulate_spatial_panel,
)
from skspatial_ts.evaluation import InSampleGridSearch
from skspatial_ts.weights import Neighbors

from .. import shared
from ..literal import t_widening
from ..models import instances
from ..reported import (
    BIG,
    EDGES,
    REGIONS,
    holes,
    panel,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_mean_of_sparse_counts_is_their_rate():
    """`predict` is a median, near 0 for Poisson(0.3). `predict_mean` must give the rate."""
    counts = np.random.default_rng(0).poisson(0.3, (72, 9)).astype(float)
    y = pd.DataFrame(counts, pd.period_range("2000-01", periods=72, freq="M"), REGIONS)
    assert AutoSpatial(EDGES).fit(y).predict_mean(range(1, 13)).to_numpy().mean() == pytest.approx(
        0.3, abs=0.08
    )


def test_intermittent_counts_get_a_sane_upper_bound():
    """Mostly zeros and never above 15: the 95% upper bound is not in the hundreds."""
    rng, months = np.random.default_rng(0), pd.period_range("2020-01", periods=32, freq="M")
    for _ in range(8):
        y = pd.DataFrame(
            rng.integers(1, 16, (32, 9)) * (rng.random((32, 9)) < 0.3), months, REGIONS
        )
        assert (
            AutoSpatial(EDGES).fit(y).predict_interval(range(1, 13), coverage=0.95).max().max() < 45
        )


def coverage(model, draw, truth, periods, gaps, fits):
    """Of 95% intervals, by term."""
    hits = []
    for seed in range(fits):
        table = model.fit(
            holes(draw(BIG, truth, periods, random_state=seed), gaps, seed + 99)
        ).coef_table()
        terms = table.index.get_level_values("term")
        true = terms.map(truth).to_numpy()
        hits.append(((table["lower"] < true) & (true < table["upper"])).groupby(terms).mean())
    return pd.DataFrame(hits).mean()


def with_common_shocks(*arguments, **options):
    return simulate_gstar(*arguments, correlation=0.5, **options)


SIZES = [(30, 0), (80, 0), (30, 0.2), (100, 0.2)]


@pytest.mark.slow
@pytest.mark.parametrize(("periods", "gaps"), SIZES)
@pytest.mark.parametrize("method", ["ols", "sur"])
def test_gstars_confidence_intervals_cover(method, periods, gaps):
    truth, fits = {"y.L1": 0.4, "Wy.L1": 0.3}, 15 if method == "sur" and gaps else 60
    found = coverage(GSTAR(BIG, method=method), with_common_shocks, truth, periods, gaps, fits)
    assert found.between(0.9, 0.98).all(), found


@pytest.mark.slow
@pytest.mark.parametrize(("periods", "gaps"), SIZES)
def test_the_panel_models_confidence_intervals_cover(periods, gaps):
    model = DynamicSpatialPanel(BIG, spatial_error=False, serial_error=False)
    truth = {"Wy": 0.5, "y.L1": 0.3, "Wy.L1": 0}
    found = coverage(model, simulate_spatial_panel, truth, periods, gaps, 150 if gaps else 300)
    print(found.to_dict())
    assert found.between(0.9, 0.98).all(), found


def test_sur_intervals_cover_in_a_short_panel():
    truth = {"y.L1": 0.4, "Wy.L1": 0.3}
    assert coverage(GSTAR(BIG, method="sur"), with_common_shocks, truth, 80, 0, 6).mean() > 0.9


def test_a_short_panels_interval_reaches_to_the_corrected_estimate():
    y = simulate_spatial_panel(BIG, {"Wy": 0.3, "y.L1": 0.5}, 20, random_state=0)
    plain = DynamicSpatialPanel(BIG, spatial_error=False, serial_error=False)
    row = plain.fit(y).coef_table().loc["y.L1"]
    corrected = plain.clone().set_params(bias_correction=True).fit(y).coef_["y.L1"]
    margin = stats.norm.ppf(0.975) * row["std_error"]
    assert_allclose(row[["lower", "upper"]], [row["coef"] - margin, corrected + margin])


@pytest.mark.parametrize("side", ["origin", "destination"])
@pytest.mark.slow
def test_totals_of_canadian_flows_cover(side):
    """The windows of the flows' notebook: 2016 to 2019, each a year ahead."""
    flows = shared.long_panel("canada_migration_od", "flows.csv", ("origin", "destination"))
    places, edges = shared.coords("canada_migration_od"), shared.edges("canada_migration_od")
    provinces, hubs = (
        places.index[mask].sort_values() for mask in (places["territory"] == 0, places["hub"] == 1)
    )
    y = (
        flows["value"]
        .unstack([0, 1])
        .sort_index(axis=1)
        .loc["2005Q3":"2019Q4", (provinces, provinces)]
    )
    model = OriginDestinationPanel(
        edges, edges, origin_hubs=hubs, destination_hubs=hubs, transformation="log1p"
    )
    model, inside = CalibratedIntervals(model), []
    for end in range(-16, 0, 4):
        totals = model.fit(y.iloc[:end]).predict_totals([1, 2, 3, 4], side)
        actual = y.T.groupby(level=side).sum().stack().reindex(totals.index)
        inside.append(actual.between(totals["lower"], totals["upper"]))
    print(np.mean(inside))
    assert 0.85 <= np.mean(inside) <= 0.95


def test_calibrated_totals_cover_more_where_the_model_has_been_wrong():
    """Regions wander, and the model expects them back at their means."""
    inside, model = [], STARIMA(lags=0)
    for seed in range(40):
        y = panel(81, seed=seed) + 0.5 * np.random.default_rng(seed).normal(size=(81, 1)).cumsum(0)
        for one in (CalibratedIntervals(model), model):
            total = one.fit(y[:80]).predict_totals([1], n=500).iloc[0]
            inside.append(total["lower"] < y.iloc[80].sum() < total["upper"])
    calibrated, own = np.reshape(inside, (-1, 2)).mean(axis=0)
    assert calibrated > own


@pytest.mark.parametrize(
    "model",
    [
        ESN(n_members=5, random_state=0, d=1),
        ESN(n_members=5, random_state=0, d=1, interval="hdr"),
        SpatialLagForecaster(d=1),
    ],
    ids=["esn", "hdr", "regressor"],
)
def test_a_falling_positive_panel_stays_non_negative(model):
    y = panel(40) - 0.4 * np.arange(40)[:, None]
    model.fit(y)
    assert model.predict([30]).to_numpy().tolist() == [[0] * 9]
    assert model.predict_interval(range(1, 31)).min(axis=None) == 0
    assert (model.fit(y - 10).predict([30]) < 0).all(axis=None)


@pytest.mark.parametrize("name", ["gstar_sur", "calibrated", "areal_esn", "starima"])
def test_the_mean_is_that_of_the_paths(name, y):
    model = instances()[name].fit(np.exp(0.3 * (y - y.mean())))
    paths = model.sample_paths([1, 3], 20000, random_state=0).groupby(level="time").mean()
    assert_allclose(model.predict_mean([1, 3]), paths, rtol=0.015)


@pytest.mark.parametrize(
    "model",
    [
        AutoSpatial(),
        GSTAR(transformation="log1p", pooling=1),
        SpatialLagForecaster(transformation="log1p"),
    ],
    ids=["auto", "gstar", "regressor"],
)
def test_means_of_skewed_values_add_up_where_medians_fall_short(model):
    y = pd.DataFrame(np.random.default_rng(0).lognormal(2, 0.8, (96, 30)))
    model.fit(y.set_axis(pd.period_range("2000-01", periods=96, freq="M")))
    truth = np.exp(2 + 0.8**2 / 2)
    assert model.predict(range(1, 7)).mean(axis=None) < 0.85 * truth
    assert model.predict_mean(range(1, 7)).mean(axis=None) == pytest.approx(truth, rel=0.08)


def test_log_loss_of_auto_spatial_is_near_the_true_models():
    """One series' excess has a standard deviation of 0.1, so eight are averaged."""
    model, excess = AutoSpatial(candidates=["smoothed level"], sp=1), []
    cv = ExpandingWindowSplitter([1, 2], 60, 2)
    for y in map(pd.Series, 20 + np.random.default_rng(0).normal(size=(8, 80))):
        loss = evaluate(model, cv, y, scoring=LogLoss(), error_score="raise").iloc[:, 0].mean()
        excess.append(loss + stats.norm.logpdf(y[60:] - 20).mean())
    assert np.mean(excess) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("transformation", [None, "log"])
def test_covariance_over_steps_is_that_of_a_random_walk(transformation):
    y = np.exp(0.2 * (panel() - 20).cumsum())
    model = STARIMA(lags=0, d=1, center=False, transformation=transformation)
    steps, z = np.array([1, 2, 5]), y["r0"] if transformation is None else np.log(y["r0"])
    expected = np.minimum.outer(steps, steps) * (z.diff() ** 2).mean() * t_widening(59)
    if transformation:
        means = np.exp(z.iloc[-1] + np.diag(expected) / 2)
        expected = np.outer(means, means) * np.expm1(expected)
    assert_allclose(model.fit(y["r0"]).predict_var(steps, cov=True), expected, rtol=1e-6)
    assert_allclose(model.fit(y).predict_var(steps, cov=True)["r0"], expected, rtol=1e-6)


def test_a_drifts_error_grows_with_the_square_of_the_step():
    y, steps = panel().cumsum(), np.array([[1], [12]])
    variance = STARIMA(lags=0, d=1).fit(y).predict_var([1, 12])
    assert_allclose(variance, t_widening(58) * y.diff().var().to_numpy() * (steps + steps**2 / 59))


def test_the_bias_with_error_terms_is_the_slope_of_the_long_run_determinant():
    truth = {"Wy": 0.2, "y.L1": 0.2, "We": 0.3, "e.L1": 0.4}
    y = simulate_spatial_panel(BIG, truth, 30, random_state=0)
    model, w = DynamicSpatialPanel(BIG).fit(y), Neighbors(BIG).to_frame(y).to_numpy()

    def log_determinant(c):
        main, errors = (
            (1 - c[1]) * np.eye(36) - (c[0] + c[2]) * w,
            (1 - c[4]) * np.eye(36) - c[3] * w,
        )
        return np.linalg.slogdet(main @ errors)[1]

    slope = optimize.approx_fprime(model.coef_.to_numpy(), log_determinant)
    bias = model._covariance @ slope - model._variance_covariance * 36 / 2
    table = model.coef_table()
    assert_allclose(table["lower"] + table["upper"] - 2 * table["coef"], -bias, atol=1e-6)


def test_a_search_gives_its_winners_mean():
    y, model = np.exp(panel() - 20), GSTAR(transformation="log")
    search = InSampleGridSearch(model, {"lags": [1]}).fit(y)
    assert_allclose(search.predict_mean([1, 2]), model.fit(y).predict_mean([1, 2]))
