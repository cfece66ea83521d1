"""The parts of a forecast, and of its revision, against simulated truth."""

import copy

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    AutoOrder,
    AutoSpatial,
    CalibratedIntervals,
    DynamicSpatialPanel,
    EndemicEpidemic,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
)
from skspatial_ts.datasets import make_lattice, simulate_flows, simulate_gstar
from skspatial_ts.exceptions import DataWarning

from ..auto.test_covariates import EDGES as WIDE_EDGES
from ..auto.test_covariates import PAST, TRAIN, as_long, as_X, coasts, led

LATTICE = make_lattice(3, 3)
EDGES, IDS, STEPS = LATTICE.edges, list(LATTICE.coords.index), list(range(1, 15))
DAYS = pd.period_range(end="2019-12-31", periods=414, freq="D")
RNG = np.random.default_rng(0)
PRICE = pd.DataFrame(10 + RNG.normal(size=(len(DAYS), 9)), DAYS, IDS)
SEASON = 0 * PRICE + 8 * np.sin(2 * np.pi * np.arange(len(DAYS)) / 7)[:, None]
HOLIDAY = 0 * PRICE + np.array([[day in holidays.DE()] for day in DAYS.to_timestamp()])
Y = (100 - 3 * PRICE + SEASON + 15 * HOLIDAY + RNG.normal(size=PRICE.shape))[:-14]
X = pd.concat({"price": PRICE, "feast": HOLIDAY}, axis=1)
MODELS = {
    "auto": AutoSpatial(EDGES, holidays="DE", n_origins=6),
    "gstar": GSTAR(EDGES, D=1, lags=[1, 7], pooling=1),
    "starima": STARIMA(EDGES, D=1, ma_lags=[7]),
    "var": SeasonalVAR(D=1),
    "panel": DynamicSpatialPanel(EDGES, D=1, transformation="log"),
    "local": LocalSpatialPanel(LATTICE.coords, D=1, param_grid={"bandwidth": [5], "k": [2]}),
    "counts": EndemicEpidemic(EDGES, rounding=True, sp=7),
    "order": AutoOrder(GSTAR(EDGES, D=1), fixed=["D", "d", "transformation"], cv=2),
    "calibrated": CalibratedIntervals(GSTAR(EDGES, D=1), n_origins=2),
}


def wide(column):
    return column.unstack(0)


def slope(part, cause):
    return np.polyfit(cause.loc[part.index, part.columns].to_numpy().ravel(), np.ravel(part), 1)[0]


def assert_adds_up(parts, total):
    assert_allclose(wide(parts.sum(axis=1))[total.columns], total, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_the_parts_add_up_and_recover_the_truth(name):
    model = MODELS[name].clone().fit(Y, X[["price"]] if name == "auto" else X)
    parts = model.explain(STEPS)
    assert_adds_up(parts, model.predict(STEPS))
    assert slope(wide(parts["price"]), PRICE) == pytest.approx(-3, rel=0.15)
    assert slope(wide(parts["season"]), SEASON) == pytest.approx(1, rel=0.15)
    feast = wide(parts["holidays" if name == "auto" else "feast"]).to_numpy()
    assert feast[HOLIDAY[-14:] > 0].mean() == pytest.approx(15, rel=0.15)
    assert parts["level"].mean() == pytest.approx(70, abs=1.5)
    assert parts["other"].abs().max() < (1 if name == "counts" else 1e-9)
    assert_allclose(model.explain([3, 9]), parts.loc[(slice(None), DAYS[[-12, -6]]), :], atol=1e-9)


@pytest.mark.parametrize("model", [GSTAR(EDGES, pooling=1), AutoSpatial(EDGES)], ids=type)
def test_other_regions_pull_a_region_towards_its_neighbours(model):
    y = 20 + simulate_gstar(EDGES, {"Wy.L1": 0.9}, 90, freq="Y", start="1930", random_state=0)
    around = y.iloc[-1][EDGES["target"]].groupby(EDGES["source"].to_numpy()).mean()
    part = wide(model.fit(y).explain([1])["other regions"]).iloc[0]
    assert np.corrcoef(part, (around - y.iloc[-1])[part.index])[0, 1] > 0.8
    alone = GSTAR(spatial_order=0) if isinstance(model, GSTAR) else AutoSpatial(spatial=False)
    assert_allclose(alone.fit(y).explain([1, 2])[["other regions", "season"]], 0, atol=1e-9)


def test_a_drift_is_trend_and_a_bound_is_other():
    y = 0 * Y[:60] + np.arange(60)[:, None] + 0.01 * RNG.normal(size=(60, 9))
    parts = AutoSpatial(sp=1, bounds=(None, 61)).fit(y).explain([1, 5]).groupby("time").mean()
    assert_allclose(parts[["level", "trend", "other"]], [[59, 1, 0], [59, 5, -3]], atol=0.3)


def test_a_running_total_starts_from_its_last_value():
    model = AutoSpatial(cumulative=True, n_origins=3).fit(Y[-80:].cumsum(), X[["price"]])
    parts = model.explain(STEPS)
    assert_adds_up(parts, model.predict(STEPS))
    assert_allclose(wide(parts["level"]).iloc[-1], Y[-80:].sum()[sorted(IDS)])
    assert_allclose(parts["other"], 0, atol=1e-6)


def test_past_and_static_covariates_and_variables_have_their_columns():
    y, x, _ = led()
    model = AutoSpatial(WIDE_EDGES, **PAST).fit(y[:TRAIN], as_X(x))
    parts = model.explain([1, 2])
    assert slope(wide(parts["bookings"]), x.shift(2)) == pytest.approx(4, rel=0.15)
    assert_allclose(parts["other"], 0, atol=1e-9)
    both = model.set_params(past_covariates=None).fit(as_long(y=y[:TRAIN], x=x[:TRAIN]))
    assert_allclose(both.explain([1, 2]).loc["y", "x"], parts["bookings"])
    y, _, facts = coasts()
    with pytest.warns(DataWarning, match="found from level"):
        model = AutoSpatial(static_covariates=facts[["coast"]].assign(level=1)).fit(y[:12])
    sizes = model.explain([1, 2]).abs().mean()
    assert sizes["coast"] > 0.5 and sizes["level (covariate)"] == 0 and sizes["other"] < 1e-9


def test_the_seasonal_dummies_of_flows_are_season_and_a_category_is_one_column():
    square = make_lattice(2, 2).edges
    y = simulate_flows(square, square, {"Wo": 0.3}, 80, freq="Q", random_state=0)
    times = pd.period_range(y.index[0], periods=84)
    event = pd.Series(RNG.choice(["a", "b", "c"], 84), times, name="event")
    y = y.add(5.0 * (times.quarter == 3)[:80] + 2.0 * (event == "c")[:80], axis=0)
    model = OriginDestinationPanel(square, square, season_dummies=True, lags=1).fit(y, event)
    parts = model.explain([1, 2, 3, 4]).groupby("time").mean()
    assert list(parts)[-2:] == ["event", "other"]
    assert_allclose(parts["season"], 5.0 * (parts.index.quarter == 3) - 1.25, atol=0.6)


def test_a_model_without_parts_says_which_have_them():
    with pytest.raises(ValueError, match="ESN does not split"):
        ESN(n_members=2, random_state=0).fit(Y[:40]).explain([1])


CHANGING = [GSTAR(EDGES, lags=2), AutoSpatial(candidates=["naive", "levels"], n_origins=3)]


@pytest.mark.parametrize("model", CHANGING, ids=type)
@pytest.mark.parametrize("cause", ["new data", "revised data", "covariates", "model"])
def test_a_revision_goes_to_its_one_cause(model, cause):
    y, x = Y[-60:-1], X[["price"]]
    earlier = model.clone().fit(y, x)
    now, times = copy.deepcopy(earlier), list(DAYS[-12:-9])
    if cause == "model":
        now = GSTAR(EDGES, lags=1).fit(y, x)
    elif cause != "covariates":
        now.update(Y[-1:] if cause == "new data" else y[-2:] + 4, update_params=False)
    scenario = x[-14:] + (cause == "covariates")
    change = now.explain_change(earlier, pd.PeriodIndex(times), scenario)
    assert_adds_up(change, now.predict(X=scenario) - earlier.predict(pd.PeriodIndex(times)))
    assert change[cause].abs().mean() > 0.01
    assert_allclose(change.drop(columns=cause), 0, atol=1e-9)


def test_x_serves_an_earlier_model_whose_covariate_was_dropped():
    earlier, now = GSTAR(EDGES).fit(Y[:-1], X[:-15]), GSTAR(EDGES).fit(Y, X[["price"]])
    with pytest.warns(DataWarning, match="feast was not in the fit"):
        change = now.explain_change(earlier, [1], X)
    assert_adds_up(change, now.predict([1]) - earlier.predict([2], X))


def test_fits_to_other_windows_and_regions_are_compared_by_label():
    earlier = GSTAR(spatial_order=0).fit(Y[:-3][IDS[:-1]], X[:-17])
    now = GSTAR(spatial_order=0).fit(Y[50:][IDS[:0:-1]], X[:-14])
    with pytest.warns(DataWarning, match=f"Left out {IDS[-1]}"):
        change = now.explain_change(earlier, [1, 2], X[-14:])
    assert_adds_up(change, (now.predict(X=X) - earlier.predict([4, 5], X))[IDS[1:-1]])
    assert_allclose(change[["revised data", "covariates"]], 0, atol=1e-9)
    with pytest.raises(ValueError, match="later cutoff"):
        earlier.explain_change(now, [5], X)
    with pytest.raises(ValueError, match="deepcopy"):
        now.explain_change(now, [1])
