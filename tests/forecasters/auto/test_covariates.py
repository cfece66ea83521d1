"""Past, static and useless covariates, and variables that inform each other."""

import copy
import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skspatial_ts import GSTAR, AutoSpatial, CalibratedIntervals
from skspatial_ts.datasets import make_lattice
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.forecasters.auto.covariates._selection import forward_selection

EDGES = make_lattice(5, 5).edges
IDS, TRAIN = sorted(set(EDGES["source"])), 48
QUICK = {"candidates": ["naive", "levels", "drift + panel"], "horizon": 3, "n_origins": 8}
PAST = QUICK | {"past_covariates": ["bookings"]}


def frame(values, freq="Q"):
    return pd.DataFrame(values, pd.period_range("1990", periods=len(values), freq=freq), IDS)


def led(persistence=0.0, memory=0.0, around=False):
    """y follows bookings, or the neighbours', two periods later. Also its shocks."""
    x, shocks = np.random.default_rng(0).normal(size=(2, TRAIN + 8, 25))
    links = pd.crosstab(EDGES["source"], EDGES["target"], normalize="index").to_numpy()
    y = shocks.copy()
    for t in range(2, len(y)):
        x[t] += persistence * x[t - 1]
        y[t] += memory * y[t - 1] + 4 * (links @ x[t - 2] if around else x[t - 2])
    season = 9 * np.sin(np.arange(len(y)) * np.pi / 2)[:, None]
    return frame(300 + season + y), frame(x), shocks


def as_X(x):
    return pd.concat({"bookings": x}, axis=1)


def as_long(**variables):
    return pd.concat({name: one.unstack() for name, one in variables.items()}, axis=1)


def over_the_floor(forecasts, y, shocks, memory=0.0):
    """By step: the error of `forecasts` from successive origins, over that of the truth's own."""
    errors = [np.abs(one - y.loc[one.index]).mean(axis=1).to_numpy() for one in forecasts]
    first, second = (shocks[TRAIN + k :][: len(errors)] for k in (0, 1))
    return np.mean(errors, axis=0) / [np.abs(first).mean(), np.abs(second + memory * first).mean()]


@pytest.fixture(scope="module")
def fitted():
    y, x, _ = led()
    return AutoSpatial(EDGES, **PAST).fit(y[:TRAIN], as_X(x))


@pytest.mark.parametrize(
    "kind",
    [{}, {"persistence": 1}, {"memory": 1}, {"persistence": 0.7, "memory": 0.6}, {"around": True}],
    ids=str,
)
def test_a_lead_of_two_periods_is_found_and_used(kind):
    y, x, shocks = led(**kind)
    model, forecasts, inside = AutoSpatial(EDGES, **PAST).fit(y[:TRAIN], as_X(x)), [], []
    found = model.covariates_.loc["bookings"]
    assert (found["lead"], "neighbours" in found["kind"]) == (2, "around" in kind)
    assert found["effect"] == pytest.approx(4, rel=0.1)
    assert found["worth"] > 0.2
    for end in range(TRAIN + 1, TRAIN + 7):
        forecasts.append(model.predict([1, 2]))
        lower, upper = model.predict_interval([1]).to_numpy().reshape(-1, 2).T
        inside.append(y.iloc[end - 1].between(lower, upper))
        model.update(y[end - 1 : end], as_X(x), update_params=False)
    assert (over_the_floor(forecasts, y, shocks, kind.get("memory", 0)) < 1.3).all()
    assert np.mean(inside) > 0.85
    unaware = AutoSpatial(EDGES, **QUICK).fit(y[:TRAIN]).predict_interval([1]).to_numpy()
    assert np.mean(upper - lower) < 0.7 * np.diff(unaware.reshape(-1, 2)).mean()


def test_the_future_of_a_past_covariate_changes_nothing(fitted):
    y, x, _ = led()
    wrong, steps = as_X(x.where(x.index.to_series() < x.index[TRAIN], 1e6, axis=0)), range(1, 9)
    expected = fitted.predict_interval(steps)
    assert_array_equal(fitted.predict_interval(steps, wrong[TRAIN:]), expected)
    for X in (wrong, as_X(x[:TRAIN])):
        other = AutoSpatial(EDGES, **PAST).fit(y[:TRAIN], X)
        assert_array_equal(other.predict_interval(steps), expected)


def test_one_forecast_whatever_the_order_the_units_the_steps_or_a_file(fitted):
    y, x, _ = led()
    expected = fitted.predict(range(1, 9))
    other = AutoSpatial(EDGES, **PAST).fit(1000 * y[:TRAIN][IDS[::-1]], as_X(x / 50))
    assert_allclose(other.predict(range(1, 9))[IDS], 1000 * expected, rtol=1e-6)
    assert_allclose(fitted.predict([2]), expected[1:2])
    assert_allclose(pickle.loads(pickle.dumps(fitted)).predict(range(1, 9)), expected)


def test_a_prediction_in_sample_does_not_see_the_covariate_of_its_period_or_later(fitted):
    _, x, _ = led()
    assert_allclose(fitted.predict([-2], as_X(x[TRAIN - 3 :] + 5)), fitted.predict([-2]))


@pytest.mark.parametrize("flaw", ["gaps", "late start", "early end", "a region lacks it", "typo"])
def test_an_imperfect_covariate_is_ordinary_input(flaw):
    y, x, shocks = led()
    x = x[:TRAIN].copy()
    if flaw == "gaps":
        x.iloc[:-2] = x.iloc[:-2].mask(np.random.default_rng(1).random((TRAIN - 2, 25)) < 0.05)
    elif flaw == "a region lacks it":
        x[IDS[3]] = np.nan
    elif flaw == "typo":
        x.iloc[[20, -1], [2, 5]] = 1000
    X = as_X({"late start": x[28:], "early end": x[:-1]}.get(flaw, x))
    with pytest.warns(DataWarning, match="jumps far") if flaw == "typo" else nullcontext():
        model = AutoSpatial(EDGES, **PAST).fit(y[:TRAIN], X)
    errors = (model.predict([1, 2]) - y[TRAIN : TRAIN + 2]).abs()
    assert errors.iloc[0].median() < 1.6 * np.median(np.abs(shocks[TRAIN]))
    assert errors.max(axis=None) < 25
    if flaw == "early end":  # so the second step is as uncertain as the third
        widths = np.diff(model.predict_interval([1, 2, 3]).to_numpy().reshape(3, -1, 2)).mean(
            (1, 2)
        )
        assert 2 * widths[0] < widths[1] > 0.8 * widths[2]


@pytest.mark.filterwarnings("ignore:.*far out")
def test_a_covariate_that_moves_to_a_new_level_is_followed():
    _, x, shocks = led(persistence=1)
    x.iloc[TRAIN:] += 60
    y = 400 + 4 * x.shift(2).bfill() + shocks
    model = AutoSpatial(**PAST, shocks=None, transformation=None).fit(y[:TRAIN], as_X(x))
    for end in (TRAIN + 1, TRAIN + 5):
        model.update(y[:end], as_X(x), update_params=False)
        assert (model.predict([1, 2]) - y[end : end + 2]).abs().mean(axis=None) < 0.1 * 240


def test_a_late_y_keeps_the_lead_and_its_coverage():
    y, x, _ = led(memory=1)
    model = AutoSpatial(EDGES, **PAST).fit(
        y[:TRAIN].mask(y.index[:TRAIN].to_series() == y.index[TRAIN - 1], axis=0), as_X(x)
    )
    assert (model.predict([1, 2]) - y[TRAIN : TRAIN + 2]).abs().mean(axis=None) < 2.2
    lower, upper = model.predict_interval([1, 2]).to_numpy().reshape(2, -1, 2).transpose(2, 0, 1)
    assert np.mean((lower < y[TRAIN : TRAIN + 2]) & (y[TRAIN : TRAIN + 2] < upper)) > 0.85


def test_intervals_widen_where_the_covariate_falls_behind(fitted):
    y, x, _ = led()
    late = copy.deepcopy(fitted).update(y[TRAIN : TRAIN + 2], as_X(x[: TRAIN + 1]), False)
    lower, upper = late.predict_interval([2]).to_numpy().reshape(-1, 2).T
    assert y.iloc[TRAIN + 3].between(lower, upper).mean() > 0.8


def test_a_covariate_may_lack_a_region_or_all_the_history():
    y, x, _ = led()
    with pytest.warns(DataWarning, match=f"lacks 1 region .'{IDS[0]}'"):
        model = AutoSpatial(**PAST).fit(y[:TRAIN], as_X(x[IDS[1:]]))
    assert model.covariates_.loc["bookings", "used"]
    with pytest.warns(DataWarning, match="No gain"):
        AutoSpatial(**PAST).fit(y[:TRAIN], as_X(x[TRAIN:]))


def test_a_variable_and_a_covariate_may_share_a_name():
    y, x, _ = led()
    both = as_long(y=y, bookings=frame(np.random.default_rng(1).normal(size=x.shape)))
    with pytest.warns(DataWarning, match="No gain for bookings"):
        model = AutoSpatial(**PAST).fit(both, as_X(x))
    used = model.forecasters_["y"].covariates_["used"]
    assert used.to_dict() == {"bookings": True, "bookings (y)": False}


@pytest.mark.parametrize("seed", range(3))
def test_a_known_covariate_that_moves_slowly_is_kept(seed):
    steps, noise = np.random.default_rng(seed).normal(size=(2, TRAIN, 25))
    price = frame(0.1 * steps.cumsum(axis=0))
    y = (100 - 3 * price + 2 * noise)[IDS[:9]]
    assert AutoSpatial(**QUICK).fit(y, as_X(price)).covariates_["used"].all()


def test_flows_take_the_facts_of_both_ends():
    y, _, facts = coasts()
    flows = pd.concat({"abroad": y, "home": y + 1}, axis=1, names=["origin", "destination"])
    model = AutoSpatial(static_covariates=facts[["coast"]], **QUICK).fit(flows)
    assert model.covariates_["used"].to_dict() == {"destination.coast": True}


def test_a_known_and_a_past_covariate_each_keep_their_effect():
    y, x, _ = led()
    price = frame(np.random.default_rng(1).normal(size=x.shape))
    X = pd.concat({"bookings": x, "price": price}, axis=1)
    model = AutoSpatial(EDGES, **PAST).fit((y - 3 * price)[:TRAIN], X)
    assert_allclose(model.covariates_["effect"], [-3, 4], rtol=0.05)
    dearer = model.explain([1], X[TRAIN:] + 1) - model.explain([1])
    assert_allclose(dearer.mean()[["price", "trend", "other"]], [-3, 0, 0], atol=0.15)


def test_an_update_without_the_past_covariate_warns(fitted):
    with pytest.warns(DataWarning, match="no new value of bookings"):
        copy.deepcopy(fitted).update(led()[0][TRAIN : TRAIN + 1], update_params=False)


def test_a_category_can_lead():
    y, x, _ = led()
    alert, y = (
        np.where(x > 0, "high", "low"),
        100 + y / 100 + 10 * (x > 0).shift(2, fill_value=False),
    )
    alert[TRAIN:] = "never seen"
    model = AutoSpatial(**PAST).fit(y[:TRAIN], as_X(frame(alert)))
    assert_allclose(model.predict([1, 2]), y[TRAIN : TRAIN + 2], atol=0.5)


def test_calibrated_intervals_keep_the_past_covariates(fitted):
    y, x, _ = led()
    model = CalibratedIntervals(fitted.clone(), n_origins=2).fit(y[:TRAIN], as_X(x))
    assert_allclose(model.predict([1, 2]), fitted.predict([1, 2]))


def test_variables_inform_each_other_also_after_updates():
    y, x, shocks = led()
    model, forecasts = AutoSpatial(EDGES, **QUICK).fit(as_long(x=x[:TRAIN], y=y[:TRAIN])), []
    assert model.forecasters_["y"].covariates_.loc["x", ["kind", "lead"]].tolist() == [
        "variable",
        2,
    ]
    alone = AutoSpatial(EDGES, **QUICK).fit(x[:TRAIN]).predict([1])
    assert_allclose(model.predict([1])["x"].unstack(0), alone)
    for end in range(TRAIN + 1, TRAIN + 7):
        forecasts.append(model.predict([1, 2])["y"].unstack(0))
        model.update(as_long(y=y[end - 1 : end], x=x[end - 1 : end]), update_params=False)
    assert (over_the_floor(forecasts, y, shocks) < 1.3).all()


def test_a_short_variable_learns_its_season_from_a_long_one():
    rng, months = np.random.default_rng(0), np.arange(84)[:, None]
    shape = 1 + 0.5 * np.sin(2 * np.pi * months / 12 + rng.uniform(0, 6, 25))
    long, short = (
        frame(size * (shape + rng.normal(0, 0.03, shape.shape)), "M") for size in (9, 50)
    )
    settings = {"candidates": ["naive", "levels", "drift"]}
    both = AutoSpatial(**settings).fit(as_long(long=long[:72], short=short[62:72]))
    forecasts = both.predict(range(1, 13))["short"].unstack(0)
    alone = AutoSpatial(**settings).fit(short[62:72]).predict(range(1, 13))
    ours, theirs = ((one - short[72:]).abs().mean(axis=None) for one in (forecasts, alone))
    assert ours < 0.3 * theirs
    assert both.forecasters_["short"].members_.loc["blend from long", "weight"] > 0.5
    past = AutoSpatial(past_covariates=["bookings"], **settings).fit(short[62:72], as_X(long))
    assert_allclose(past.predict(range(1, 13)), forecasts)


def coasts():
    """Half of the regions peak in summer and grow. The rest peak in winter and shrink."""
    rng, time = np.random.default_rng(0), np.arange(24)[:, None]
    coastal = rng.permutation(25) < 12
    mean = 100 + np.where(coastal, 1, -1) * (time + 8 * np.sin(time * np.pi / 2 + coastal))
    facts = {
        "coast": np.where(coastal, "yes", "no"),
        "km": np.where(coastal, 0, 50) + rng.random(25),
    }
    return frame(mean + rng.normal(0, 6, mean.shape)), frame(mean), pd.DataFrame(facts, IDS)


@pytest.mark.parametrize("fact", ["coast", "km"])
def test_regions_that_are_alike_share_seasons_and_trends(fact):
    y, truth, facts = coasts()
    models = [AutoSpatial(static_covariates=one).fit(y[:12]) for one in (facts[[fact]][::-1], None)]
    ours, theirs = ((m.predict([1, 2, 3, 4]) - truth[12:16]).abs().mean(axis=None) for m in models)
    assert ours < 0.9 * theirs
    assert models[0].covariates_.loc[fact, "worth"] > 0
    shuffled = AutoSpatial(static_covariates=facts[fact]).fit(y[:12][IDS[::-1]])
    assert_allclose(shuffled.predict([1, 2])[IDS], models[0].predict([1, 2]), rtol=1e-6)


@pytest.mark.parametrize("kind", ["known", "common", "past", "static"])
def test_useless_covariates_cost_nothing_and_are_named(kind):
    y, rng, names = led()[0], np.random.default_rng(1), list("abcdefghij")
    X = pd.concat({name: frame(rng.normal(size=y.shape)) for name in names}, axis=1)
    X = {"common": X.xs(IDS[0], axis=1, level=1), "static": None}.get(kind, X)
    settings = {
        "past": {"past_covariates": names},
        "static": {"static_covariates": pd.DataFrame(rng.normal(size=(25, 10)), IDS, names)},
    }
    with pytest.warns(DataWarning, match="No gain for y was found from a, b, c, .*, j,"):
        model = AutoSpatial(EDGES, **QUICK, **settings.get(kind, {})).fit(y[:TRAIN], X)
    plain = AutoSpatial(EDGES, **QUICK).fit(y[:TRAIN])
    assert_allclose(model.predict_interval([1, 2]), plain.predict_interval([1, 2]))


@pytest.mark.parametrize("slopes", [np.full(25, -2.0), np.linspace(-3, 3, 25)], ids=["one", "own"])
def test_a_known_covariate_is_kept_among_useless_ones(slopes):
    price, *noise = map(frame, np.random.default_rng(0).normal(size=(4, TRAIN, 25)))
    X = pd.concat({"a": noise[0], "price": price, "b": noise[1]}, axis=1)
    with pytest.warns(DataWarning, match="found from a, b,"):
        model = AutoSpatial(**QUICK).fit(50 + slopes * price + noise[2], X)
    assert model.covariates_.loc["price", "effect"] == pytest.approx(slopes.mean(), abs=0.2)
    assert model.covariates_.loc["price", "worth"] > 0.3
    assert f"{model.covariates_.loc['price', 'worth']:.1%}" in str(model.summary())


@given(st.integers(0, 1000), st.integers(1, 3))
def test_selection_takes_the_true_regressors_first_and_explains_what_least_squares_does(seed, k):
    rng = np.random.default_rng(seed)
    design, true = rng.normal(size=(40, 6, 8)), rng.choice(8, k, replace=False)
    target = design[..., true].sum(axis=2) + 0.1 * rng.normal(size=(40, 6))
    rounds = list(forward_selection(design, target, 1, 1, np.full(8, 0.01), k))
    assert sorted(place for place, *_ in rounds) == sorted(true)
    left = np.linalg.lstsq(design[..., true].reshape(-1, k), target.ravel(), rcond=None)[1][0]
    assert sum(explained for _, explained, _ in rounds) == pytest.approx(np.sum(target**2) - left)


def test_the_test_keeps_its_level_when_all_regions_move_as_one():
    rng = np.random.default_rng(0)
    draws = (rng.normal(size=(30, 1, 2)) + 0.1 * rng.normal(size=(30, 20, 2)) for _ in range(1000))
    rounds = (forward_selection(x[..., :1], x[..., 1], 1, 1, np.array([0.05]), 1) for x in draws)
    assert 0.02 < np.mean([len(list(one)) for one in rounds]) < 0.07


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"past_covariates": ["booking"]}, r"names 'booking', which X does not have \(bookings\)"),
        ({"past_covariates": pd.DataFrame({"a": [1]})}, "takes names"),
        ({"static_covariates": [1, 2]}, "must be a frame"),
        ({"static_covariates": pd.Series(1, IDS[1:])}, f"lacks 1 region .'{IDS[0]}'"),
        ({"static_covariates": pd.DataFrame({"id": IDS, "km": 1})}, r"set_index\('id'\)"),
    ],
)
def test_bad_settings_are_named(settings, message):
    y, x, _ = led()
    with pytest.raises(ValueError, match=message):
        AutoSpatial(**settings).fit(y, as_X(x))


def test_a_given_member_still_gets_every_covariate():
    y, x, _ = led()
    members = [("gstar", GSTAR(EDGES, D=1))]
    model = AutoSpatial(members=members, **QUICK | {"candidates": ["naive"]})
    with pytest.warns(DataWarning, match="No gain"):
        model.fit(y[:TRAIN] - 4 * x.shift(2).fillna(0)[:TRAIN], as_X(x))
    assert not np.allclose(model.predict([1]), model.predict([1], as_X(x[TRAIN:] + 100)))
