"""The direct learners, on histories long enough for them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingRegressor

from skspatial_ts import AutoSpatial
from skspatial_ts.forecasters.auto._constants import ForecastConstants
from skspatial_ts.forecasters.auto.members.direct import _trees
from skspatial_ts.forecasters.auto.members.direct._inputs import Cells, Inputs
from skspatial_ts.forecasters.auto.members.direct._learners import _leaders

QUICK = {"candidates": ["naive", "levels", "direct boosting", "direct ridge"], "n_origins": 8}


def outbreaks(periods=330, size=6, seed=0):
    """Each region grows by a third a period until it passes 100, and then falls back to 10."""
    rng, y = np.random.default_rng(seed), np.empty((periods, size))
    y[0] = rng.uniform(10, 100, size)
    for t in range(1, periods):
        y[t] = np.where(y[t - 1] > 100, 10, 1.33 * y[t - 1]) * np.exp(rng.normal(0, 0.08, size))
    return pd.DataFrame(y, columns=list("abcdef"))


def one_step_errors(model, y, start):
    """And the intervals, with the parameters kept."""
    rows = range(1, len(y) - start + 1)
    twin = pickle.loads(pickle.dumps(model)).update(y[start:], update_params=False)
    fh = [step - len(rows) for step in rows]
    return (twin.predict(fh) - y[start:]).abs(), twin.predict_interval(fh)


@pytest.fixture(scope="module")
def fitted():
    return AutoSpatial(sp=1, **QUICK).fit(outbreaks()[:300])


def test_trees_learn_a_threshold_that_no_linear_candidate_can(fitted):
    y = outbreaks()
    linear = AutoSpatial(sp=1, candidates=["naive", "levels"], n_origins=8).fit(y[:300])
    (ours, intervals), (theirs, _) = (one_step_errors(m, y, 300) for m in (fitted, linear))
    assert ours.mean(axis=None) < 0.6 * theirs.mean(axis=None)
    assert fitted.candidates_.index[0] == ("raw", "direct boosting")
    assert fitted.candidates_["weight"].sum() == pytest.approx(1)
    lower, upper = np.moveaxis(intervals.to_numpy().reshape(30, 6, 2), -1, 0)
    assert 0.8 < ((lower < y[300:]) & (y[300:] < upper)).mean(axis=None) < 0.99
    # Intervals are wider where the level, and so the error, is high.
    assert np.corrcoef((upper - lower).ravel(), y.shift()[300:].to_numpy().ravel())[0, 1] > 0.3


@pytest.mark.parametrize("sign", [1, -1])
def test_intervals_lean_as_the_errors_do(sign):
    """An exponential's 90% interval reaches 3.6 times as far on one side as on the other."""
    noise = sign * np.random.default_rng(0).exponential(size=(400, 12))
    model = AutoSpatial(sp=1, **QUICK).fit(pd.DataFrame(noise - sign))
    low, middle, high = model.predict_quantiles([1, 2], alpha=[0.05, 0.5, 0.95]).T.groupby(level=1)
    low, middle, high = (part.to_numpy().mean() for _, part in (low, middle, high))
    assert 1.5 < ((high - middle) / (middle - low)) ** sign < 3.6
    paths = model.sample_paths([1, 2], 4000, random_state=0)
    assert_allclose(paths.quantile([0.05, 0.95]).mean(axis=1), [low, high], atol=0.1)


def test_neither_order_nor_units_nor_other_steps_matter(fitted):
    expected = fitted.predict_interval([1, 2, 9])
    other = AutoSpatial(sp=1, **QUICK).fit(1000 * outbreaks()[:300].iloc[:, ::-1])
    assert_allclose(other.predict_interval([1, 2, 9])[expected.columns], 1000 * expected, rtol=1e-4)
    assert_allclose(fitted.predict_interval([2]), expected[1:2])


def test_a_late_reporter_is_left_to_the_recursive_candidates(fitted):
    late = outbreaks()[300:303].copy()
    late.iloc[-1, 0] = np.nan
    model = pickle.loads(pickle.dumps(fitted)).update(late, update_params=False)
    linear = AutoSpatial(sp=1, candidates=["naive", "levels"], n_origins=8).fit(outbreaks()[:300])
    same = np.isclose(model.predict([1]), linear.update(late, update_params=False).predict([1]))[0]
    assert list(same) == [True] + [False] * 5


def test_a_leading_region_is_found_and_its_worth_is_reported():
    steps = np.random.default_rng(0).normal(size=(301, 8))
    steps[1:, 4:] = 0.3 * steps[1:, 4:] + steps[:-1, :4]
    y = pd.DataFrame(steps.cumsum(axis=0))
    assert list(_leaders(y.to_numpy()).dense().argmax(axis=1)[4:]) == [0, 1, 2, 3]
    model, alone = (
        AutoSpatial(sp=1, horizon=1, spatial=s, **QUICK).fit(y[:280]) for s in (True, False)
    )
    errors = [one_step_errors(m, y, 280)[0].mean(axis=None) for m in (model, alone)]
    assert model.spatial_gain_ == pytest.approx(1 - errors[0] / errors[1], abs=0.1)
    assert errors[0] < 0.9 * errors[1]
    assert np.isnan(alone.spatial_gain_)

    alone.set_params(candidates=["naive", "direct boosting"]).fit(y[:280])
    assert alone.candidates_.loc[("raw", "direct boosting"), "weight"] > 0
    moved = y[280:281].copy()
    moved[0] += 3
    pair = [
        pickle.loads(pickle.dumps(alone)).update(new, update_params=False)
        for new in (y[280:281], moved)
    ]
    assert_allclose(*(m.predict([1]).iloc[:, 1:] for m in pair))


@pytest.mark.parametrize(("level", "leaf"), [(0.5, 20), (0.95, 60)])
def test_stored_trees_predict_as_scikit_learn_does(level, leaf):
    x = np.random.default_rng(0).normal(size=(600, 5)).round()  # each value gets a bin
    target = np.exp(x[:, 0] * x[:, 1] / 3)
    settings = _trees._SETTINGS | {
        "learning_rate": 8 / 9,
        "random_state": 0,
        "min_samples_leaf": leaf,
    }
    settings |= {"loss": "absolute_error"} if level == 0.5 else {"loss": "quantile"}
    peer = HistGradientBoostingRegressor(quantile=level, max_iter=9, **settings).fit(x, target)
    assert_allclose(_trees.BoostedTrees.fit(x, target, level, 9).predict(x), peer.predict(x))
    # This fails if scikit-learn changes the private form of its trees.
    x, new = np.random.default_rng(1).normal(size=(2, 600, 5))
    trees = _trees.BoostedTrees.fit(x, np.exp(x[:, 0] * x[:, 1] / 3), level, 9)
    assert_allclose(trees.for_saving().predict(new), trees.predict(new), rtol=1e-12)


@given(st.integers(2, 58), st.integers(1, 30), st.sampled_from([[], [7], [4, 12.5]]))
def test_no_input_looks_past_its_origin(origin, step, cycles):
    def inputs(seed):
        values = np.random.default_rng(0).normal(size=(60, 3))
        values[origin + 1 :] = np.random.default_rng(seed).normal(size=(59 - origin, 3))
        sources = values, values[:, :1], values[:, ::-1].copy(), 2 * values
        built = Inputs(*sources, [], np.zeros((90, 0)), np.ones(3), cycles, ForecastConstants())
        return np.hstack(built.of(Cells(np.full(3, origin), np.full(3, step), np.arange(3))))

    assert_allclose(inputs(1), inputs(2))


@pytest.mark.parametrize("sign", [1, -1])
def test_trees_see_a_rare_value_on_either_side_of_the_usual(sign):
    x = sign * (np.arange(5000)[:, None] % 101 == 0).astype(float)
    trees = _trees.BoostedTrees.fit(x, np.abs(x[:, 0]), 0.5, 20)
    assert_allclose(trees.predict(x), np.abs(x[:, 0]), atol=0.01)
