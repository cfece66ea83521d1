"""Gaps, and regions that are new, dormant or late."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    AutoSpatial,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
    SpatialLagForecaster,
    load,
)
from skspatial_ts.datasets import (
    make_lattice,
    simulate_flows,
    simulate_gstar,
    simulate_spatial_panel,
)
from skspatial_ts.evaluation import backtest
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.weights import Neighbors

from ..reported import (
    BIG,
    COORDS,
    EDGES,
    holes,
    panel,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


PLAIN = {"spatial_error": False, "serial_error": False}


def noise(periods=200, correlation=0.0, seed=0):
    return simulate_gstar(
        BIG, {}, periods, correlation=correlation, freq="Y", start="1800", random_state=seed
    )


@pytest.mark.parametrize(
    "model", [DynamicSpatialPanel(EDGES), LocalSpatialPanel(COORDS)], ids=["global", "local"]
)
@pytest.mark.parametrize("case", ["new", "every_third"])
def test_region_without_a_usable_equation_keeps_its_level(model, case):
    """A region with one report, or one every third month, is forecast near its values of 20."""
    y, rows = panel(72), np.arange(72)
    y["r0"] = y["r0"].where(rows == 71 if case == "new" else rows % 3 == 0)
    assert model.clone().fit(y).predict([12])["r0"].iloc[0] == pytest.approx(20, abs=4)


def test_a_gap_does_not_invent_spillovers():
    """White noise with common shocks and 20% gaps has no `Wy.L1`."""
    slopes = [
        GSTAR(BIG).fit(holes(noise(correlation=0.6, seed=s), 0.2, s)).coef_["Wy.L1"].mean()
        for s in range(10)
    ]
    assert abs(np.mean(slopes)) < 0.04


@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("model", [GSTAR(BIG), STARIMA(BIG)], ids=["gstar", "starima"])
def test_gaps_leave_true_spillovers_as_they_are(model, correlation):
    shifts = []
    for seed in range(5):
        y = simulate_gstar(
            BIG, {"y.L1": 0.3, "Wy.L1": 0.5}, 200, correlation=correlation, random_state=seed
        )
        shifts.append(np.atleast_2d(model.fit(holes(y, 0.3, seed)).coef_ - model.fit(y).coef_))
    assert_allclose(np.mean(shifts, axis=(0, 1)), 0, atol=0.025)


@pytest.mark.slow
def test_a_regressor_learns_no_spillover_from_gaps():
    model = SpatialLagForecaster(BIG, lags=1)
    fits = [model.clone().fit(holes(noise(correlation=0.6, seed=s), 0.2, s)) for s in range(10)]
    assert abs(np.mean([fit.regressor_.coef_[1] for fit in fits])) < 0.04


def observed_loglik(y, w, parameters):
    """The dense normal density of the observed cells, given the first period."""
    (lam, gamma, rho, log_variance), effects = parameters[:4], parameters[4:]
    periods, size = len(y) - 1, len(w)
    past = gamma * np.eye(size) + rho * w
    b = np.kron(np.eye(periods), np.eye(size) - lam * w) - np.kron(np.eye(periods, k=-1), past)
    inverse, seen = np.linalg.inv(b), ~np.isnan(y[1:].ravel())
    mean = inverse @ (
        np.tile(effects, periods) + np.r_[past @ y[0], np.zeros(size * (periods - 1))]
    )
    root = np.linalg.cholesky(np.exp(log_variance) * (inverse[seen] @ inverse[seen].T))
    errors = np.linalg.solve(root, y[1:].ravel()[seen] - mean[seen])
    return stats.norm.logpdf(errors).sum() - np.log(np.diag(root)).sum()


def test_em_finds_the_maximum_of_the_literal_likelihood():
    edges = make_lattice(2, 2).edges
    y = simulate_spatial_panel(edges, {"Wy": 0.4, "y.L1": 0.4}, 45, random_state=0)
    y.iloc[1:] = holes(y.iloc[1:], 0.2)
    model, w = DynamicSpatialPanel(edges, **PLAIN).fit(y), Neighbors(edges).to_frame(y).to_numpy()
    start = np.r_[model.coef_, np.log(model.sigma2_), model._equation.intercept]
    best = optimize.minimize(lambda p: -observed_loglik(y.to_numpy(), w, p), start)
    assert model.loglik_ == pytest.approx(observed_loglik(y.to_numpy(), w, start), abs=0.1)
    assert model.loglik_ == pytest.approx(-best.fun, abs=0.15)
    assert (np.abs(model.coef_ - best.x[:3]) < 0.3 * model.std_errors_).all()
    assert_allclose(model.std_errors_, np.sqrt(np.diag(best.hess_inv))[:3], rtol=0.15)


def test_flows_and_local_panels_keep_their_same_period_terms():
    y = simulate_flows(EDGES, EDGES, {"Wo": 0.4, "y.L1": 0.3}, 60, random_state=0)
    model = OriginDestinationPanel(EDGES, EDGES, seasonal_spillover=False)
    assert_allclose(
        model.fit(holes(y, 0.25)).coef_[["Wo", "y.L1"]],
        model.fit(y).coef_[["Wo", "y.L1"]],
        atol=0.03,
    )
    coords = make_lattice(6, 6).coords
    y = 20 + simulate_spatial_panel(BIG, {"Wy": 0.5, "y.L1": 0.3}, 100, random_state=0)
    model = LocalSpatialPanel(coords, param_grid={"bandwidth": [35], "k": [4]}, **PLAIN)
    assert_allclose(model.fit(holes(y, 0.25)).coef_.mean(), model.fit(y).coef_.mean(), atol=0.04)


@pytest.mark.parametrize("differences", [{}, {"d": 1}, {"d": 1, "D": 1, "sp": 4}], ids=str)
@pytest.mark.parametrize(
    "kind",
    [ESN(n_members=1, n_reservoir=10, random_state=0), SpatialLagForecaster(EDGES), GSTAR(EDGES)],
    ids=["esn", "regressor", "gstar"],
)
def test_a_gap_is_filled_with_the_models_own_prediction(kind, differences):
    y = panel(70)
    model, new = kind.clone().set_params(**differences).fit(y[:60]), y[60:].copy()
    new.iloc[[2, 3, 6, 9], 0] = new.iloc[3, 1] = np.nan
    gapped = load(model.save()).update(new, update_params=False)
    for row in range(10):
        period = new.iloc[[row]].fillna(model.predict([1]))
        model.update(period, update_params=False)
    fh = range(-9, 4)
    assert_allclose(gapped.predict(fh), model.predict(fh))


@pytest.mark.parametrize(
    "model",
    [
        GSTAR(EDGES, d=1),
        STARIMA(EDGES, d=1),
        DynamicSpatialPanel(EDGES, d=1, **PLAIN),
        SpatialLagForecaster(EDGES, d=1),
    ],
    ids=lambda m: type(m).__name__,
)
@pytest.mark.parametrize("reports", [[20], [17, 20]])
def test_a_new_region_takes_the_panels_drift_not_its_one_change(model, reports):
    y = panel(72)
    y["r0"] = [np.nan] * (72 - len(reports)) + reports
    assert model.fit(y).predict([12])["r0"].item() == pytest.approx(20, abs=3)


def changed(y, rows, values):
    y = y.copy()
    y.iloc[rows, 0] = values
    return y


@pytest.mark.parametrize("case", ["first_case", "outbreak", "typo", "only_reporter"])
def test_one_region_does_not_move_the_others_by_a_whole_shock(case):
    edges = make_lattice(5, 6).edges
    y = panel(72, edges, seed=2)
    if case == "only_reporter":
        y.iloc[-1, 1:] = np.nan
    elif case != "typo":
        y["r00"] = 0.0
    other = changed(
        y, -1, {"first_case": 1, "outbreak": 300, "typo": 2000, "only_reporter": 30}[case]
    )
    models = [AutoSpatial(edges, n_origins=4)]
    for model in models + ([SpatialLagForecaster(edges)] if y["r00"].iloc[0] == 0 else []):
        before, after = (model.fit(data).predict([1, 12]).iloc[:, 1:] for data in (y, other))
        assert (after - before).abs().max(axis=None) < 0.5


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
@pytest.mark.parametrize(
    "weights", [EDGES, Neighbors(EDGES).to_frame(panel()).to_numpy()], ids=["edges", "matrix"]
)
def test_a_late_region_sits_out_the_earlier_origins(weights, strategy):
    y, cv = changed(panel(), slice(52), np.nan), ExpandingWindowSplitter([1, 2], 50, 3)
    with pytest.warns(DataWarning, match=r"1 region \(r0\) sat out"):
        rows = backtest(GSTAR(weights), y, cv, strategy=strategy).forecasts
    first, second = (rows[rows["origin"] == y.index[end]]["forecast"] for end in (49, 52))
    if isinstance(weights, pd.DataFrame):
        assert_allclose(first, GSTAR(EDGES).fit(y.iloc[:50, 1:]).predict([1, 2]).stack())
    assert_allclose(second, GSTAR(EDGES).fit(y[:53]).predict([1, 2]).stack())
    assert len(first) == 16


@pytest.mark.parametrize(
    "model", [GSTAR(EDGES), STARIMA(EDGES), SeasonalVAR()], ids=["gstar", "starima", "var"]
)
@pytest.mark.parametrize("transformation", [None, "log1p"])
def test_an_outbreak_over_two_periods_explodes_nothing(model, transformation):
    model, y = model.clone().set_params(transformation=transformation), panel(72).assign(r0=0.0)
    before = model.fit(y).predict([1, 6])
    after = model.fit(changed(y, slice(-2, None), [1, 30])).predict([1, 6])
    assert (after - before).iloc[:, 1:].abs().max(axis=None) < 0.5


@pytest.mark.parametrize("reports", [1, 3, 6])
def test_a_new_region_brings_no_shocks_from_before_its_start(reports):
    e = np.random.default_rng(0).normal(size=(74, 9))
    y = panel(73) * 0 + 50 + (2 + e[1:] - 0.8 * e[:-1]).cumsum(axis=0)
    model = STARIMA(EDGES, ma_lags=1, d=1).fit(changed(y, slice(72 - reports), np.nan)[:72])
    assert (model.predict([1]) - y[72:]).abs().max(axis=None) < 4


@pytest.mark.parametrize(
    "model", [GSTAR(EDGES, D=1), SpatialLagForecaster(EDGES, D=1)], ids=["gstar", "regressor"]
)
def test_a_new_region_borrows_the_others_seasons(model):
    y = panel(78) + 10 * np.sin(np.arange(78)[:, None] * np.pi / 6)
    with pytest.warns(DataWarning, match="seasons of their own in r0"):
        model.fit(changed(y, slice(66), np.nan)[:72])
    assert_allclose(model.predict(range(1, 7))["r0"], y["r0"][72:], atol=4)
