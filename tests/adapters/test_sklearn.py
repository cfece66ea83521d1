import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import (
    GridSearchCV,
    RandomizedSearchCV,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from skspatial_ts import GSTAR, ForecastRegressor
from skspatial_ts.adapters import ArealRandomRepresentation, SpatialLag
from skspatial_ts.adapters._periods import sklearn_split
from skspatial_ts.datasets import simulate_gstar
from skspatial_ts.weights import KNN

CV = TimeSeriesSplit(3, test_size=4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("transformer", [SpatialLag(), ArealRandomRepresentation()])
def test_check_estimator(transformer):
    statuses = [result["status"] for result in check_estimator(transformer)]
    assert statuses.count("passed") > 40


@pytest.mark.filterwarnings("ignore")
def test_the_regressor_fails_only_the_checks_that_it_declares():
    declared = ForecastRegressor.expected_failed_checks
    results = check_estimator(ForecastRegressor(GSTAR()), expected_failed_checks=declared)
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == declared.keys()
    assert sum(r["status"] == "passed" for r in results) > 40


def test_spatial_lag_goes_by_label(y, lattice):
    weights = KNN(lattice.coords, 2)
    lag = SpatialLag(weights).set_output(transform="pandas").fit(y).transform(y.iloc[:, ::-1])
    assert_allclose(lag, y @ weights.to_frame(y).T)
    assert lag.columns[0] == "W.r00"


@pytest.mark.slow
def test_spatial_lag_is_tunable_in_a_pipeline(lattice):
    z = simulate_gstar(lattice.edges, {}, 60, random_state=0)
    target = SpatialLag(KNN(lattice.coords, 3)).fit_transform(z)[:, 0]
    pipeline = make_pipeline(
        SpatialLag(KNN(lattice.coords)), SelectKBest(f_regression, k=1), Ridge()
    )
    search = GridSearchCV(pipeline, {"spatiallag__weights__k": [1, 3]}, n_jobs=2).fit(z, target)
    assert search.best_params_ == {"spatiallag__weights__k": 3}


def test_cross_validation_scores_true_forecasts(y):
    scores = cross_val_score(ForecastRegressor(GSTAR()), y[[]], y, cv=CV, n_jobs=2)
    assert scores[-1] == pytest.approx(
        r2_score(y.iloc[-4:], GSTAR().fit(y.iloc[:-4]).predict(range(1, 5)))
    )


@pytest.mark.parametrize(
    "search", [GridSearchCV, lambda *a, **k: RandomizedSearchCV(*a, n_iter=2, **k)]
)
def test_searches_pick_the_better_model(lattice, search):
    z = simulate_gstar(KNN(lattice.coords, 1), {"Wy.L4": 0.95}, 100, random_state=0)
    regressor = ForecastRegressor(GSTAR(KNN(lattice.coords), lags=[4]))
    fitted = search(regressor, {"forecaster__weights__k": [8, 1]}, cv=CV, n_jobs=2).fit(z[[]], z)
    assert fitted.best_params_ == {"forecaster__weights__k": 1}
    assert "GSTAR" in fitted._repr_html_()


def test_a_pipeline_that_drops_the_index_forecasts_the_next_periods(y):
    X = pd.DataFrame({"oil": np.random.default_rng(0).normal(5, 2, 72)}, y.index)
    pipeline = make_pipeline(StandardScaler(), ForecastRegressor(GSTAR())).fit(X[:68], y[:68])
    assert_allclose(pipeline.predict(X[68:]), GSTAR().fit(y[:68], X).predict(range(1, 5)))


def test_the_index_says_which_periods(y):
    y = y.set_axis(range(1950, 2022))
    regressor, expected = (
        ForecastRegressor(GSTAR()).fit(y[[]], y),
        GSTAR().fit(y).predict([1, 2, 3]),
    )
    assert_allclose(regressor.predict(pd.DataFrame(index=[2024, 2022])), expected.iloc[[2, 0]])
    assert_allclose(regressor.predict(pd.DataFrame(index=range(3))), expected)


def test_transformed_target(y, lattice):
    y = y.iloc[:, ::-1]
    inner = ForecastRegressor(GSTAR(lattice.edges), regions=y.columns)
    regressor = TransformedTargetRegressor(inner, func=np.log, inverse_func=np.exp)
    expected = GSTAR(lattice.edges, transformation="log").fit(y[:68]).predict(range(1, 5))
    assert_allclose(regressor.fit(y[[]][:68], y[:68]).predict(y[[]][68:]), expected)
    assert np.isfinite(cross_val_score(regressor, y[[]], y, cv=CV, n_jobs=2)).all()


def test_one_period_can_be_scored(y):
    forecast, mean = GSTAR().fit(y[:-1]).predict([1]), y[:-1].mean()
    expected = (
        1 - ((y[-1:] - forecast) ** 2).to_numpy().sum() / ((y[-1:] - mean) ** 2).to_numpy().sum()
    )
    scores = cross_val_score(
        ForecastRegressor(GSTAR()), y[[]], y, cv=TimeSeriesSplit(2, test_size=1)
    )
    assert scores[-1] == pytest.approx(expected)


def test_a_bare_forecaster_is_refused(y):
    with pytest.raises((TypeError, ValueError), match="ForecastRegressor"):
        GridSearchCV(GSTAR(), {"lags": [1, 2]}, cv=CV).fit(y)
    with pytest.raises((TypeError, ValueError), match="ForecastRegressor"):
        cross_val_score(GSTAR(), y[[]], y, cv=CV)


@pytest.mark.filterwarnings("ignore:X skips")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_named_scorer_sees_a_gap_after_a_pipeline_drops_the_index(y, n_jobs):
    X = pd.DataFrame({"oil": np.random.default_rng(0).normal(5, 2, 72)}, y.index)
    cv, regressor = TimeSeriesSplit(2, test_size=4, gap=3), ForecastRegressor(GSTAR(D=1))
    scores = [
        cross_val_score(model, X, y, cv=cv, scoring="neg_mean_absolute_error", n_jobs=n_jobs)
        for model in (regressor, make_pipeline(StandardScaler(), regressor))
    ]
    assert_allclose(*scores)


@pytest.mark.parametrize("search", [False, True])
def test_the_call_stack_shows_the_split_that_scikit_learn_is_scoring(search):
    """This rests on the names of a private module and its variables, and fails if they change."""
    X, cv, seen = np.arange(20.0)[:, None], TimeSeriesSplit(2, test_size=4, gap=3), []

    def scorer(*_):
        seen.append([rows.tolist() for rows in sklearn_split()])
        return 0.0

    options = {"cv": cv, "scoring": scorer, "error_score": "raise"}
    if search:
        GridSearchCV(Ridge(), {"alpha": [1.0]}, **options).fit(X, X[:, 0])
    else:
        cross_val_score(Ridge(), X, X[:, 0], **options)
    scorer()
    assert seen == [*([train.tolist(), test.tolist()] for train, test in cv.split(X)), [[], []]]
