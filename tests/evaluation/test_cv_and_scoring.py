"""Every `cv` and every `scoring` takes the objects of both libraries."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn import metrics
from sklearn.model_selection import KFold, TimeSeriesSplit
from sktime.performance_metrics import forecasting as sktime_metrics
from sktime.performance_metrics.forecasting.probabilistic import PinballLoss
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skspatial_ts import GSTAR, AutoSpatial, DynamicSpatialPanel, LocalSpatialPanel
from skspatial_ts.evaluation import InSampleGridSearch, backtest
from skspatial_ts.weights import KNN

PLAIN = {"spatial_error": False, "serial_error": False}
SAME_FOLDS = {
    "plain": (TimeSeriesSplit(3, test_size=2), ExpandingWindowSplitter([1, 2], 66, 2)),
    "gap": (TimeSeriesSplit(2, test_size=2, gap=3), ExpandingWindowSplitter([4, 5], 65, 2)),
    "sliding": (
        TimeSeriesSplit(2, test_size=1, max_train_size=70),
        SlidingWindowSplitter([1], 70),
    ),
    "pairs": ([(range(70), [70, 71])], ExpandingWindowSplitter([1, 2], 70)),
    "count": (4, ExpandingWindowSplitter([1], 68)),
}


@pytest.fixture
def X(y):
    return pd.DataFrame({"oil": np.random.default_rng(0).normal(size=72)}, y.index)


def local(lattice, **settings):
    grid = {"bandwidth": [4, 11], "k": [1, 3]}
    return LocalSpatialPanel(lattice.coords, param_grid=grid, **PLAIN, **settings)


@pytest.mark.parametrize("pair", SAME_FOLDS.values(), ids=SAME_FOLDS)
def test_the_same_folds_give_the_same_results(lattice, y, X, pair):
    assert_frame_equal(*(backtest(GSTAR(), y, cv, X).forecasts for cv in pair))
    assert_frame_equal(*(local(lattice, cv=cv).fit(y, X).cv_results_ for cv in pair))


def test_a_backtest_across_a_gap_uses_the_covariates_inside_it(y, X):
    rows = backtest(GSTAR(), y, SAME_FOLDS["gap"][0], X).forecasts
    assert_allclose(rows["forecast"][-24:], GSTAR().fit(y[:67], X).predict([4, 5]).stack())


def test_a_number_of_origins_takes_its_steps_from_fh(y):
    expected = backtest(GSTAR(), y, ExpandingWindowSplitter([1, 3], 68)).forecasts
    assert_frame_equal(backtest(GSTAR(), y, 2, fh=[3, 1]).forecasts, expected)


@pytest.mark.parametrize("name", ["plain", "gap", "sliding"])
def test_autospatial_judges_its_candidates_on_the_folds(y, name):
    settings = {"candidates": ["naive", "theta"], "transformation": None, "sp": 1}
    first, second = (AutoSpatial(cv=cv, **settings).fit(y) for cv in SAME_FOLDS[name])
    assert_frame_equal(first.predict_interval([1, 6]), second.predict_interval([1, 6]))
    folds = SAME_FOLDS[name][0].split(y)
    errors = pd.concat([(y.iloc[test] - y.iloc[train[-1]]).abs() for train, test in folds])
    expected = (errors / y.diff().abs().mean()).mean(axis=None)
    assert first.candidates_.loc[("raw", "naive"), "mase"] == pytest.approx(expected, rel=1e-5)


def test_autospatial_trains_on_a_sliding_window_alone(y):
    model = AutoSpatial(cv=TimeSeriesSplit(3, test_size=2, max_train_size=20), sp=1)
    shuffled = y.copy()
    shuffled.iloc[:40] = y.to_numpy()[39::-1]
    shuffled.iloc[:40] += y.iloc[39] - shuffled.iloc[39]  # the same changes, so the same scale
    assert_allclose(model.fit(y).candidates_, model.fit(shuffled).candidates_, rtol=1e-4)


def test_autospatial_takes_a_number_of_origins_or_a_single_fold(y):
    expected = AutoSpatial(n_origins=3).fit(y).predict_interval([1])
    assert_frame_equal(AutoSpatial(cv=3).fit(y).predict_interval([1]), expected)
    single = AutoSpatial(cv=ExpandingWindowSplitter([1, 2], 70)).fit(y).predict_interval([1])
    assert_allclose(single, expected, atol=2)


def test_folds_that_cannot_work_are_refused(y):
    for cv, message in [
        (KFold(3), "as KFold does"),
        (72, "only 71"),
        (0, "at least 1"),
        (True, "whole number"),
        (TimeSeriesSplit, "or a number of origins"),
        (2.5, "or a number of origins"),
        (TimeSeriesSplit(80), "cannot split 72 periods"),
    ]:
        with pytest.raises(ValueError, match=message):
            backtest(GSTAR(), y, cv)
    with pytest.raises(ValueError, match="Drop fh"):
        backtest(GSTAR(), y, TimeSeriesSplit(), fh=2)
    with pytest.raises(ValueError, match="Drop horizon"):
        AutoSpatial(cv=TimeSeriesSplit(), horizon=2).fit(y)
    with pytest.raises(ValueError, match="Give one of them"):
        AutoSpatial(cv=3, n_origins=4).fit(y)


def negative_mse(model, X, y):
    return -np.mean((model.predict(X) - y) ** 2)


SQUARED = {
    "sktime metric": sktime_metrics.MeanSquaredError(),
    "sktime function": sktime_metrics.mean_squared_error,
    "sktime scaled": sktime_metrics.MeanSquaredScaledError(),
    "sktime scaled function": sktime_metrics.mean_squared_scaled_error,
    "sktime greater": sktime_metrics.make_forecasting_scorer(
        metrics.r2_score, greater_is_better=True
    ),
    "name": "neg_mean_squared_error",
    "r2": "r2",
    "scorer": metrics.make_scorer(metrics.mean_squared_error, greater_is_better=False),
    "own scorer": negative_mse,
    "loss": metrics.mean_squared_error,
    "score function": partial(metrics.r2_score, force_finite=False),
}


@pytest.mark.parametrize("scoring", SQUARED.values(), ids=SQUARED)
def test_every_form_of_the_squared_error_picks_the_same(lattice, y, scoring):
    def plain(actual, predicted):
        return np.mean((actual - predicted) ** 2)

    ranks = [local(lattice, scoring=s).fit(y).cv_results_["rank"] for s in (scoring, plain)]
    assert list(ranks[0]) == list(ranks[1])
    search = InSampleGridSearch(GSTAR(lattice.edges), {"lags": [0, 1, [5]]}, scoring=scoring)
    assert search.fit(y).best_params_ == {"lags": 1}


def test_scores_keep_their_librarys_sign(y):
    scores = [
        InSampleGridSearch(GSTAR(), {"lags": [1]}, scoring=scoring).fit(y).best_score_
        for scoring in ("neg_mean_squared_error", sktime_metrics.MeanSquaredError())
    ]
    assert scores == pytest.approx(GSTAR().fit(y).sigma2_ * np.array([-1, 1]))


def test_the_local_model_chooses_by_the_subsamples_residual_variance(lattice, y):
    coords = lattice.coords + np.random.default_rng(0).normal(0, 0.1, (12, 2))
    model = local(lattice, scoring="variance").set_params(coords=coords).fit(y)
    table = model.cv_results_.set_index(["region", "bandwidth", "k"])["score"]
    near = KNN(coords, 4).to_frame(y).loc["r05"]
    alone = DynamicSpatialPanel(KNN(coords, 3), **PLAIN).fit(y[["r05", *near.index[near > 0]]])
    assert table["r05", 4, 3] == pytest.approx(alone.sigma2_)
    assert_allclose(model.best_params_["score"], table.groupby("region").min())


@pytest.mark.filterwarnings("ignore:R.2 score is not well-defined")
def test_scores_that_cannot_work_are_refused(lattice, y):
    for settings, message in [
        ({"scoring": "mape"}, "neg_mean_absolute_error"),
        ({"scoring": "roc_auc"}, "regression scorer"),
        ({"scoring": PinballLoss()}, "only point forecasts"),
        ({"scoring": sktime_metrics.MeanRelativeAbsoluteError()}, "benchmark"),
        ({"scoring": "r2", "cv": 1}, "two periods or more"),
        ({"scoring": "variance", "cv": 2}, "Drop cv"),
    ]:
        with pytest.raises(ValueError, match=message):
            local(lattice, **settings).fit(y)
