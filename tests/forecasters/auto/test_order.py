"""AutoOrder finds a simulated form, and forecasts with the mean of models that users can refit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    ArealESN,
    AutoOrder,
    AutoSpatial,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
)
from skspatial_ts.datasets import make_lattice, simulate_flows, simulate_gstar
from skspatial_ts.exceptions import DataWarning

from ...reported import COORDS, EDGES, collapse, holes, panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STEPS, SQUARE = [1, 2, 3], make_lattice(2, 2).edges
SMALL = {"n_members": 3, "n_reservoir": 10, "random_state": 0}


def years(periods=40, seed=0):
    return panel(periods, seed=seed).set_axis(pd.period_range("1950", periods=periods, freq="Y"))


def mean_of_forms(model, y, X=None):
    chosen = model.forms_.query("weight > 0")[list(model.best_params_)]
    fits = [model.forecaster.clone().set_params(**form) for form in chosen.to_dict("records")]
    return sum(fit.fit(y, X).predict(STEPS) for fit in fits) / len(fits)


def test_finds_logs_and_a_difference_and_keeps_up_the_growth():
    growth = simulate_gstar(EDGES, {"y.L1": 0.3}, 80, scale=0.01, freq="Y", random_state=0)
    y = np.exp((growth + (rates := np.linspace(0.04, 0.08, 9))).cumsum())
    model = AutoOrder(GSTAR(EDGES)).fit(y)
    assert (model.best_params_["transformation"], model.best_params_["d"]) == ("log", 1)
    gains = np.log(model.predict([3]) / y.iloc[-1]).to_numpy()
    assert gains.mean() == pytest.approx(3 * rates.mean(), rel=0.15)


def test_finds_a_seasonal_difference():
    changes = simulate_gstar(EDGES, {"y.L1": 0.3}, 100, freq="Q", random_state=0)
    model = AutoOrder(GSTAR(EDGES)).fit(changes.groupby(changes.index.quarter).cumsum())
    assert model.best_params_["D"] == 1 or 4 in model.best_params_["lags"]
    assert model.forms_["transformation"].isna().all()  # y has both signs


def test_a_network_can_be_as_plain_as_the_naive_forecast():
    y = years(14).cumsum()
    forms = AutoOrder(ArealESN(EDGES, **SMALL)).fit(y).forms_.query("ridge > 1")
    form = forms[["transformation", "d", "D", "lags", "center", "skip", "ridge"]].iloc[0].to_dict()
    plain = ArealESN(EDGES, **SMALL).set_params(**form).fit(y)
    assert_allclose(plain.predict([1, 3]), y.iloc[[-1, -1]], rtol=1e-5)


def test_leaves_a_stationary_panel_undifferenced():
    # Four lags of changes come close, so a few origins can favour them by chance.
    chosen = [AutoOrder(GSTAR(EDGES)).fit(years(100, seed)).best_params_["d"] for seed in range(5)]
    assert chosen.count(0) >= 4


@pytest.mark.parametrize(
    "forecaster",
    [
        GSTAR(EDGES),
        STARIMA(EDGES),
        SeasonalVAR(),
        DynamicSpatialPanel(EDGES, spatial_error=False, serial_error=False),
        LocalSpatialPanel(COORDS, param_grid={"bandwidth": [4, 8], "k": [2]}),
        OriginDestinationPanel(SQUARE, SQUARE),
        ESN(**SMALL),
        ArealESN(EDGES, **SMALL),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_forecast_is_the_mean_of_the_forms_that_it_names(forecaster):
    flows = isinstance(forecaster, OriginDestinationPanel)
    y = 20 + simulate_flows(SQUARE, SQUARE, {"Wo": 0.3}, 40, random_state=0) if flows else years()
    X = pd.DataFrame({"x": np.sin(np.arange(43))}, pd.period_range(y.index[0], periods=43))
    model = AutoOrder(forecaster, cv=2, fixed=["transformation"]).fit(y, X)
    assert_allclose(model.predict(STEPS), mean_of_forms(model, y, X), rtol=1e-6)
    best = forecaster.clone().set_params(**model.best_params_).fit(y, X)
    assert_allclose(model.best_forecaster_.predict_interval(STEPS), best.predict_interval(STEPS))
    assert not forecaster.is_fitted


def test_its_errors_are_those_of_a_backtest_on_the_splitter():
    y, cv = years(), ExpandingWindowSplitter([1, 3], 25, 6)
    model = AutoOrder(GSTAR(EDGES), cv=cv, n_best=1).fit(y)
    single = GSTAR(EDGES, **model.best_params_)
    errors = [single.fit(y.iloc[a]).predict([1, 3]) - y.iloc[b] for a, b in cv.split(y)]
    mase = pd.concat(errors).abs() / y.diff().abs().mean()
    assert model.validation_mase_ == pytest.approx(mase.to_numpy().mean())


def test_keeps_what_is_fixed_and_the_options_given():
    given = GSTAR(EDGES, lags=[3], transformation="log", method="sur", center=False)
    model = AutoOrder(given, fixed=["lags", "transformation"]).fit(years())
    assert not {"lags", "transformation", "center"} & set(model.forms_)
    kept = model.best_forecaster_
    assert (kept.lags, kept.transformation, kept.method, kept.center) == ([3], "log", "sur", False)


def test_a_form_of_the_users_competes():
    y = 20 + simulate_gstar(EDGES, {"y.L7": 0.9}, 80, freq="Y", random_state=0)
    assert AutoOrder(GSTAR(EDGES, lags=[7])).fit(y).best_params_["lags"] == [7]


def test_an_explosive_form_is_passed_over_however_well_it_did():
    y = years(30) / 20 - 2 + np.outer(1.25 ** np.arange(30), np.linspace(-1, 1.2, 9))
    model = AutoOrder(GSTAR(spatial_order=0)).fit(y)
    passed, chosen = model.forms_.query("note == 'explosive'"), model.forms_.query("weight > 0")
    assert passed["error"].min() < chosen["error"].min()
    for form in chosen[list(model.best_params_)].to_dict("records"):
        coef = GSTAR(spatial_order=0, **form).fit(y).coef_
        assert all(np.abs(np.roots([1, *-row])).max(initial=0) < 1.03 for row in coef.to_numpy())
    assert "Passed over, explosive" in str(model.summary())


@pytest.mark.parametrize("forecaster", [GSTAR(EDGES), ArealESN(EDGES, **SMALL)], ids=["ar", "esn"])
@pytest.mark.parametrize("periods", [14, 16, 19])
def test_stays_within_reach_after_a_collapse(forecaster, periods):
    y = collapse(periods)
    quantiles = AutoOrder(forecaster).fit(y).predict_quantiles(range(1, 13), alpha=[0.5, 0.95])
    median, upper = quantiles.to_numpy().reshape(-1, 2).max(axis=0) / y.to_numpy().max()
    assert median < 3 and upper < 30


def test_sets_aside_the_shocks_that_auto_spatial_does():
    y = panel(72) * 5
    y.iloc[40:44] /= 10
    model = AutoOrder(GSTAR(EDGES), cv=2).fit(y)
    assert model.shocks_.equals(AutoSpatial(n_origins=2).fit(y).shocks_) and len(model.shocks_)
    assert_allclose(model.predict(STEPS), mean_of_forms(model, y.drop(model.shocks_)))
    assert not len(AutoOrder(GSTAR(EDGES), cv=2, shocks=None).fit(y).shocks_)


def test_the_summary_says_what_was_chosen_and_why():
    model = AutoOrder(GSTAR(EDGES)).fit(years())
    text, best = " ".join(str(model.summary()).split()), model.forms_.loc[1]
    assert f"d={best['d']}, D=0, lags={best['lags']}" in text
    assert f"past error was {best['error']:.0%}" in text
    assert "Best form: Coefficients" in text


def test_an_update_keeps_the_forms_unless_they_cannot_take_it():
    y = np.exp((years() - 19).cumsum() / 10)
    model = AutoOrder(GSTAR(EDGES), n_best=1, shocks=None).fit(y.iloc[:38])
    single = GSTAR(EDGES, **model.best_params_).fit(y.iloc[:38])
    for one in (model, single):
        one.update(y.iloc[[38]], update_params=False)
    assert single.transformation == "log"
    assert_allclose(model.predict(STEPS), single.predict(STEPS))
    with pytest.warns(DataWarning, match="chosen again"):
        model.update(y.iloc[[39]].assign(r3=-1.0), update_params=False)
    assert model.best_params_["transformation"] is None


@pytest.mark.parametrize(("forecaster", "periods"), [(GSTAR(EDGES), 13), (ESN(**SMALL), 16)])
def test_forms_that_no_origin_could_test_still_get_intervals(forecaster, periods):
    y = panel(periods + 3)
    bounds = AutoOrder(forecaster).fit(y.iloc[:periods]).predict_interval(STEPS).to_numpy()
    actual = y.iloc[periods:].to_numpy()
    assert np.mean((bounds[:, ::2] <= actual) & (actual <= bounds[:, 1::2])) > 0.75


def test_an_error_that_was_not_measured_is_not_shown():
    forms = AutoOrder(GSTAR(EDGES)).fit(panel(13)).forms_
    assert forms["error"].isna().equals(forms["D"] == 1) and forms["D"].any()


def test_a_form_given_that_cannot_be_fitted_is_named():
    with pytest.warns(DataWarning, match="form given could not compete.*periods"):
        AutoOrder(GSTAR(EDGES, lags=40), cv=2).fit(years(20))


def test_the_best_forecaster_is_the_users_to_change():
    model = AutoOrder(GSTAR(EDGES), cv=2).fit((y := years()).iloc[:30])
    before = model.predict(STEPS)
    model.best_forecaster_.update(y.iloc[30:])
    assert_frame_equal(model.predict(STEPS), before)


def test_the_table_of_forms_is_saved_as_it_is():
    model = AutoOrder(GSTAR(EDGES), cv=2).fit(years())
    loaded = pickle.loads(pickle.dumps(model))
    assert loaded.forms_["transformation"].tolist() == model.forms_["transformation"].tolist()


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(5, 30), st.floats(1e-3, 1e6))
def test_units_and_the_order_of_regions_change_nothing(seed, periods, unit):
    y = holes(years(periods, seed).cumsum(), 0.03, seed)
    other = unit * y.sample(frac=1, axis=1, random_state=seed)
    first, second = (AutoOrder(GSTAR(EDGES), cv=3).fit(x) for x in (y, other))
    expected = first.predict_interval(STEPS)
    assert_allclose(second.predict_interval(STEPS)[expected.columns] / unit, expected, rtol=1e-5)


@pytest.mark.slow
def test_workers_change_nothing():
    serial, parallel = (AutoOrder(GSTAR(EDGES), n_jobs=n).fit(years()) for n in (1, 2))
    assert_frame_equal(serial.forms_, parallel.forms_)
    assert_frame_equal(serial.predict_interval(STEPS), parallel.predict_interval(STEPS))


@pytest.mark.parametrize(
    ("model", "periods", "message"),
    [
        (AutoOrder(NaiveForecaster()), 20, "takes a skspatial_ts forecaster"),
        (AutoOrder(AutoSpatial()), 20, "has no parameter d, D"),
        (AutoOrder(GSTAR(), fixed=["lag"]), 20, "fixed names 'lag'.*lags"),
        (AutoOrder(GSTAR(), n_best=0), 20, "n_best"),
        (AutoOrder(GSTAR(method="gls")), 20, "method"),
        (AutoOrder(GSTAR(lags=30), fixed=["lags"]), 20, "periods"),
        (AutoOrder(GSTAR()), 2, "periods"),
        (AutoOrder(GSTAR("x" + EDGES)), 20, "lacks most of y's regions"),
        (AutoOrder(ESN(leak_rate=5)), 20, "leak_rate"),
    ],
)
def test_bad_input_is_named(model, periods, message):
    with pytest.raises(ValueError, match=message):
        model.fit(years(periods))
