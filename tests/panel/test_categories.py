"""Categorical covariates give what hand-made indicators give, or a refusal that says why."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from skspatial_ts import GSTAR, STARIMA, EndemicEpidemic, ForecastRegressor, OriginDestinationPanel
from skspatial_ts.datasets import make_lattice, simulate_flows, simulate_gstar
from skspatial_ts.evaluation import InSampleGridSearch, backtest
from skspatial_ts.exceptions import DataWarning

from ..models import LATTICE, instances

EDGES, STEPS, LEVELS = LATTICE.edges, [1, 2, 3], ["calm", "fair", "strike"]
TIMES = pd.period_range("2000-01", periods=51, freq="M")
RNG = np.random.default_rng(0)
EVENTS = pd.DataFrame(RNG.choice(LEVELS, (51, 12)), TIMES, LATTICE.coords.index)
X = pd.DataFrame({"event": RNG.choice(LEVELS, 51), "price": RNG.normal(size=51)}, TIMES)
Y = 20 + simulate_gstar(EDGES, {"y.L1": 0.4}, 48, random_state=0) + 3 * (EVENTS[:48] == "fair")
Y = Y.add(2 * (X["event"][:48] == "strike"), axis=0)
MODELS = instances() | {"counts": EndemicEpidemic(EDGES)}


def by_hand(events, levels=LEVELS[1:]):
    """Of a Series, or of a frame by region."""
    parts = {f"event[{level}]": (1.0 * (events == level)).where(events.notna()) for level in levels}
    return pd.concat(parts, axis=1)


DUMMIES = by_hand(X["event"]).join(X["price"])


@pytest.mark.filterwarnings("ignore::skspatial_ts.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", MODELS)
def test_every_forecaster_equals_hand_made_indicators(name):
    y, given = Y.round(), pd.concat({"event": EVENTS}, axis=1)
    model, peer = MODELS[name].clone().fit(y, given[:48]), MODELS[name].clone()
    expected = peer.fit(y, by_hand(EVENTS)).predict_interval(STEPS)
    model = pickle.loads(pickle.dumps(model))
    assert_frame_equal(model.predict_interval(STEPS, given[48:]), expected)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_every_form_with_gaps_and_in_any_order(dtype):
    events = EVENTS.mask(np.random.default_rng(1).random(EVENTS.shape) < 0.05)
    events[48:] = EVENTS[48:]
    events["r00"] = events["r00"].replace("calm", "fair")  # so its own categories differ
    price = pd.DataFrame(dict.fromkeys(Y, X["price"]))
    peer = STARIMA(EDGES).fit(Y, pd.concat([by_hand(events), X[["price"]]], axis=1))
    wide = pd.concat({"event": events.astype(dtype), "price": price}, axis=1)
    long = pd.DataFrame({"event": events.unstack().astype(dtype), "price": price.unstack()})
    mixed = pd.concat([wide[["event"]], X[["price"]]], axis=1)
    for given in (wide, long, mixed):
        shuffled = given.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
        model = STARIMA(EDGES).fit(Y, shuffled)
        assert_series_equal(model.coef_, peer.coef_, check_like=True)
        assert_frame_equal(model.predict(STEPS), peer.predict(STEPS))
    assert peer.coef_["event[fair]"] == pytest.approx(3, abs=0.5)


def test_the_dtype_sets_the_reference_and_unused_categories_do_not_count():
    given = X[["event"]].astype(pd.CategoricalDtype(["flood", "strike", "fair", "calm"]))
    model = GSTAR(EDGES, center=False).fit(Y - 20, given)
    expected = model.clone().fit(Y - 20, by_hand(X["event"], ["fair", "calm"]))
    assert_frame_equal(model.coef_, expected.coef_)
    assert "event[strike]" in model.summary()


def test_levels_come_from_the_regions_and_periods_of_y():
    earlier = pd.DataFrame("a storm", TIMES[:2] - 2, EVENTS.columns)
    given = pd.concat({"event": pd.concat([earlier, EVENTS]).assign(elsewhere="a flood")}, axis=1)
    assert_frame_equal(GSTAR().fit(Y, given).coef_, GSTAR().fit(Y, by_hand(EVENTS)).coef_)


@pytest.mark.parametrize("level", LEVELS)
def test_a_scenario_of_one_level_replaces_the_stored_future(level):
    future = X[48:].assign(event=level)
    expected = GSTAR().fit(Y, DUMMIES).predict(STEPS, by_hand(future["event"]))
    assert_frame_equal(GSTAR().fit(Y, X).predict(STEPS, future), expected)


def test_updates_keep_the_levels():
    model = GSTAR().fit(Y[:47], X[:47]).update(Y[47:], X[47:48])
    assert_frame_equal(model.predict(STEPS, X[48:]), GSTAR().fit(Y, DUMMIES).predict(STEPS))


def test_codes_are_levels_if_declared_and_may_come_back_as_numbers():
    codes = X[["event"]].map(LEVELS.index)
    model = GSTAR().fit(Y, codes[:48].astype("category"))
    assert list(model.coef_)[-2:] == ["event[1]", "event[2]"]
    expected = GSTAR().fit(Y, by_hand(X["event"])).predict(STEPS)
    assert_frame_equal(model.predict(STEPS, 1.0 * codes[48:]), expected)


def test_an_unseen_level_is_named_wherever_it_comes():
    given = X.assign(event=X["event"].mask(TIMES[48] == TIMES, "flood"))
    model = GSTAR().fit(Y, given[:48])
    for call in (
        lambda: GSTAR().fit(Y, given),
        lambda: model.predict([1], given[48:]),
        lambda: model.update(Y[-1:].set_axis(TIMES[48:49]), given[48:]),
    ):
        with pytest.raises(ValueError, match=r"X\['event'\] has 'flood'.*Replace.*'calm'"):
            call()
    with pytest.raises(ValueError, match=r"lacks 'event\[fair\]' for 1 period: 2004-01"):
        model.predict([1], X[48:].assign(event=np.nan))
    with pytest.raises(ValueError, match=r"'price'.*was numeric.*to_numeric"):
        model.predict([1], X[48:].assign(price="high"))
    with pytest.warns(DataWarning, match="Event was not in the fit.*mean 'event'"):
        GSTAR().fit(Y, X).predict([1], X.rename(columns={"event": "Event"}))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["n.a.", *X["price"].round(1).astype(str)[1:]], r"as text, beside 'n\.a\.'.*to_numeric"),
        ([":", *[0, 1] * 25], "as text, beside ':'"),
        (["1,200", "1,300", "950*"] * 17, "numbers as text"),
        (TIMES.to_timestamp(), "dates.*into the index"),
        (TIMES.astype(str), "dates.*into the index"),
        (TIMES.strftime("%b %Y"), "48 levels.*may have 24.*get_dummies"),
        (pd.Categorical(range(51)), "48 levels"),
        ([[1]] * 51, "a number or a label"),
        (pd.Categorical([None] * 51, ["a"]), "no value"),
    ],
)
def test_what_is_no_category_is_refused(column, message):
    with pytest.raises(ValueError, match=message):
        GSTAR().fit(Y, X.assign(odd=column))


def test_many_levels_are_refused_however_long_the_history():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 2)))
    with pytest.raises(ValueError, match=r"100 levels.*may have 60"):
        GSTAR().fit(y, pd.DataFrame({"id": [f"id{row % 100}" for row in y.index]}))


def test_a_constant_label_and_a_clash_of_names_are_named():
    with pytest.warns(DataWarning, match=r"event\[calm\] does not vary"):
        GSTAR().fit(Y, X.assign(event="calm"))
    with pytest.raises(ValueError, match=r"event\[fair\] twice"):
        GSTAR().fit(Y, X.join(DUMMIES["event[fair]"]))


@pytest.mark.filterwarnings("error")
def test_a_places_category_acts_on_the_side_that_names_it():
    edges = make_lattice(2, 2).edges
    y = simulate_flows(edges, edges, {"y.L1": 0.3}, 48, random_state=0)
    events = EVENTS.iloc[:48, :4].set_axis(y.index).set_axis(y.columns.unique(0), axis=1)
    model = OriginDestinationPanel(edges, edges, destination_covariates=[])
    expected = model.clone().fit(y, by_hand(events)).coef_
    model.set_params(origin_covariates="event").fit(y, pd.concat({"event": events}, axis=1))
    assert_series_equal(model.coef_, expected)
    assert "origin.event[fair]" in expected


@pytest.mark.parametrize("strategy", ["refit", "update"])
def test_backtest(strategy):
    ours, peer = (backtest(GSTAR(), Y, 2, X=x, strategy=strategy) for x in (X, DUMMIES))
    assert_frame_equal(ours.forecasts, peer.forecasts)


def test_a_search_passes_them_on():
    search = InSampleGridSearch(GSTAR(), {"lags": [1, 2]})
    ours, peer = (search.clone().fit(Y, x[:48]).predict(STEPS, x[48:]) for x in (X, DUMMIES))
    assert_frame_equal(ours, peer)


@pytest.mark.parametrize("columns", [["event"], ["event", "price"]])
@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas, np.asarray])
def test_the_regressor_and_other_containers(container, columns):
    given, dummies = X[columns], DUMMIES.iloc[:, : len(columns) + 1]
    past, future, regressor = (
        container(given[:48]),
        container(given[48:]),
        ForecastRegressor(GSTAR()),
    )
    expected = GSTAR().fit(Y, dummies).predict(STEPS)
    assert_allclose(regressor.fit(past, Y).predict(future), expected)
    assert_allclose(GSTAR().fit(Y, past).predict(STEPS, future), expected)
    cv = TimeSeriesSplit(2, test_size=3)
    assert_allclose(*(cross_val_score(regressor, x, Y, cv=cv) for x in (past, dummies[:48])))


def test_the_regressor_tells_renumbered_rows_from_the_training_ones():
    y, given = Y.reset_index(drop=True), X[["event"]].reset_index(drop=True)
    regressor = ForecastRegressor(GSTAR()).fit(given[:48], y)
    with pytest.warns(DataWarning, match="numbered from 0"):
        forecast = regressor.predict(given[48:].reset_index(drop=True))
    assert_allclose(forecast, GSTAR().fit(y, given).predict(STEPS))
