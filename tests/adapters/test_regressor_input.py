"""What scikit-learn's splitters, pipelines and wrappers hand to ForecastRegressor."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.metrics import r2_score
from sklearn.model_selection import (
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX

from skspatial_ts import GSTAR, ForecastRegressor
from skspatial_ts.exceptions import DataWarning, GeographyWarning
from skspatial_ts.panel._gaps import fill_gaps
from skspatial_ts.weights import KNN

pytestmark = pytest.mark.filterwarnings(
    "error::skspatial_ts.exceptions.DataWarning",
    "error::skspatial_ts.exceptions.GeographyWarning",
    "ignore::skspatial_ts.exceptions.ConvergenceWarning",
)

SHUFFLE = np.random.default_rng(0).permutation(68)
STEPS = [1, 2, 3, 4]
TIMES = {
    "periods": pd.period_range("2000-01", periods=72, freq="M"),
    "dates": pd.date_range("2000-01-01", periods=72, freq="MS"),
    "years": pd.RangeIndex(1950, 2022),
    "numbers": pd.RangeIndex(72),
}


@pytest.fixture
def X(y):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(72, 2)), y.index, ["oil", "rain"])


@pytest.fixture
def y(y, request):
    """The usual panel in an order that is not the weights', and moved by X's first column."""
    oil = np.random.default_rng(0).normal(size=(72, 2))[:, :1]
    return (y.iloc[:, ::-1] + 3 * oil).set_axis(TIMES[getattr(request, "param", "periods")])


@pytest.fixture
def model(lattice):
    return GSTAR(lattice.edges)


@pytest.fixture
def regressor(model):
    return ForecastRegressor(model)


@pytest.fixture
def fitted(model, X, y):
    """The forecaster, used directly."""
    return model.clone().fit(y.iloc[:68], X)


every_index = pytest.mark.parametrize("y", TIMES, indirect=True)


@every_index
def test_shifted_covariates_are_not_relabelled(regressor, X, y):
    with pytest.raises(ValueError, match="lacks periods of y"):
        regressor.fit(X.iloc[1:], y.iloc[:-1])
    with pytest.raises(ValueError, match="lacks periods of y"):
        regressor.fit(X.iloc[:60], y.iloc[:60]).score(X.iloc[61:65], y.iloc[60:64])


@every_index
def test_shuffled_rows_and_columns_go_by_label(regressor, fitted, X, y):
    regressor.fit(X.iloc[SHUFFLE], y.iloc[:68])
    expected, future = fitted.predict(STEPS), X.iloc[[70, 68, 71, 69], ::-1]
    assert_allclose(regressor.predict(future), expected.loc[future.index])
    score = regressor.score(future, y.iloc[68:, ::-1])
    assert score == pytest.approx(r2_score(y.iloc[68:], expected))


def test_time_labelled_in_two_ways_is_refused(regressor, X, y):
    with pytest.raises(ValueError, match="Label both alike"):
        regressor.fit(X.to_timestamp(), y)
    with pytest.raises(ValueError, match="Label both alike"):
        regressor.fit(X.set_axis(X.index.astype(str)), y)
    with pytest.raises(ValueError, match="Label both alike"):
        regressor.fit(
            X.set_axis(range(1951, 2023)), y.set_axis(pd.period_range("1950", "2021", freq="Y"))
        )
    with pytest.raises(ValueError, match="same way"):
        regressor.fit(X[:60], y[:60]).predict(X[62:].to_timestamp())


def test_other_columns_are_refused(regressor, X, y):
    regressor.fit(X[:68], y[:68])
    for future in (X[["oil"]], X.rename(columns={"rain": "Rain"}), X.to_numpy()[:, :1]):
        with pytest.raises(ValueError, match=r"Missing: .*rain|expecting 2 features.*oil, rain"):
            regressor.predict(future[68:])
    with pytest.raises(ValueError, match="Unknown: oil"):
        regressor.fit(y[[]], y).predict(X)


@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.coo_array, pl.from_pandas])
def test_containers_of_covariates(regressor, fitted, X, y, container):
    regressor.fit(container(X[:68]), y[:68])
    assert_allclose(regressor.predict(container(X[68:])), fitted.predict(STEPS))


def test_sparse_dummies(regressor, model, y):
    X = pd.DataFrame({"month": y.index.strftime("%b")}, y.index)
    encoder = make_column_transformer((OneHotEncoder(drop="first"), ["month"]))
    pipeline = make_pipeline(encoder, regressor).fit(X[:68], y[:68])
    expected = model.fit(y[:68], pd.get_dummies(X, drop_first=True)).predict(STEPS)
    assert_allclose(pipeline.predict(X[68:]), expected)


def test_polars_goes_by_label(regressor, fitted, X, y):
    X, truth, y = pl.from_pandas(X), y[68:], pl.from_pandas(y)
    pipeline = make_pipeline(StandardScaler(), regressor).set_output(transform="polars")
    forecast, expected = pipeline.fit(X[:68], y[:68]).predict(X[68:]), fitted.predict(STEPS)
    assert forecast.columns == y.columns
    assert_allclose(forecast, expected)
    score = regressor.fit(X[:68], y[:68]).score(X[68:, ::-1], y[68:, ::-1])
    assert score == pytest.approx(r2_score(truth, expected))


@pytest.mark.parametrize("step", [StandardScaler(), PCA()], ids=["scaler", "pca"])
@pytest.mark.parametrize("scoring", [None, "r2"])
def test_train_scores_are_in_sample(regressor, fitted, X, y, step, scoring):
    cv, pipeline = [(np.arange(68), np.arange(68, 72))], make_pipeline(step, regressor)
    scores = cross_validate(pipeline, X, y, cv=cv, scoring=scoring, return_train_score=True)
    assert scores["train_score"] == pytest.approx(r2_score(y[:68], fitted.predict(range(-67, 1))))
    assert scores["test_score"] == pytest.approx(r2_score(y[68:], fitted.predict(STEPS)))


def test_training_rows_are_known_by_their_values(regressor, fitted, X, y):
    values, expected = X.to_numpy(), fitted.predict(range(-67, 5))
    regressor.fit(values[:68], y[:68])
    assert_allclose(regressor.predict(values), expected)
    assert_allclose(regressor.predict(values[SHUFFLE]), expected.iloc[SHUFFLE])
    with pytest.warns(DataWarning, match="start in 2004-03"):
        assert_allclose(regressor.predict(values[50:60]), expected[50:60])
    assert regressor.predict(values[[67, 67, 67]]).index.equals(y.index[68:71])


def test_recurring_covariates_are_not_taken_for_the_training_rows(regressor, y):
    wave = np.sin(np.pi * y.index.month.to_numpy() / 6)[:, None]
    regressor.fit(wave[:36], y[:36])
    assert regressor.predict(wave[36:42]).index.equals(y.index[36:42])
    with pytest.warns(DataWarning, match="past or for future"):
        assert regressor.predict(wave[36:]).index.equals(y.index[36:])


@pytest.mark.parametrize("y", ["numbers"], indirect=True)
def test_future_rows_numbered_from_zero_are_not_the_first_periods(regressor, fitted, X, y):
    regressor.fit(X[:68], y[:68])
    with pytest.warns(DataWarning, match="numbered from 0"):
        assert_allclose(regressor.predict(X[68:].reset_index(drop=True)), fitted.predict(STEPS))


@pytest.mark.parametrize("form", ["dated", "numbered", "array"])
def test_a_gap_before_the_test_set(regressor, model, X, y, form):
    X = {"dated": X, "numbered": X.reset_index(drop=True), "array": X.to_numpy()}[form]
    bare = X[:, :0] if form == "array" else X[[]]
    options = {"cv": TimeSeriesSplit(2, test_size=4, gap=2), "error_score": "raise"}
    expected = r2_score(y[68:], model.clone().fit(y[:66]).predict([3, 4, 5, 6]))
    assert cross_val_score(regressor, bare, y, **options)[-1] == pytest.approx(expected)
    bridged = pd.DataFrame(np.array(X), y.index).astype(float).rename(columns=str)
    bridged.iloc[66:68] = np.nan
    bridged[:] = fill_gaps(bridged.to_numpy(), 12)
    expected = r2_score(y[68:], model.clone().fit(y[:66], bridged).predict([3, 4, 5, 6]))
    with pytest.warns(DataWarning, match="skips 2 periods.*interpolated"):
        assert cross_val_score(regressor, X, y, **options)[-1] == pytest.approx(expected)


@pytest.mark.parametrize("forecaster", [GSTAR(), SARIMAX(order=(1, 0, 0))])
def test_trends_and_seasonal_dummies_cross_a_gap_exactly(y, forecaster):
    X, y = pd.DataFrame({"t": range(72), "july": y.index.month == 7}, y.index) * 1, y.iloc[:, 0]
    expected = forecaster.clone().fit(y[:66], X[:66]).predict(range(1, 7), X[66:])[2:]
    with pytest.warns(DataWarning, match="interpolated"):
        assert_allclose(ForecastRegressor(forecaster).fit(X[:66], y[:66]).predict(X[68:]), expected)


@every_index
@pytest.mark.parametrize(
    "cv", [KFold(3), ShuffleSplit(1, random_state=0)], ids=["kfold", "shuffle"]
)
@pytest.mark.parametrize("dated", [True, False])
def test_splits_that_see_the_future_are_refused(regressor, X, y, cv, dated):
    with pytest.raises(ValueError, match="TimeSeriesSplit"):
        cross_val_score(regressor, X if dated else X.to_numpy(), y, cv=cv, error_score="raise")


def test_splits_that_see_the_future_are_noticed_without_dates(regressor, X, y):
    with pytest.warns(DataWarning, match="KFold"):
        cross_val_predict(regressor, X.to_numpy(), y, cv=KFold(3))
    with pytest.raises(ValueError, match="not in time order"):
        regressor.fit(X.to_numpy()[SHUFFLE], y.iloc[SHUFFLE]).predict(X.to_numpy()[68:])


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_transformed_target_keeps_regions_and_dates(model, X, y, output):
    scaler = StandardScaler(with_std=False).set_output(transform=output)
    regressor = TransformedTargetRegressor(ForecastRegressor(model, y.columns), transformer=scaler)
    forecast = regressor.fit(X[:68], y[:68]).predict(X[:67:-1])
    means = y[:68].mean()
    assert_allclose(forecast, model.fit(y[:68] - means, X).predict(STEPS)[::-1] + means)


def test_y_without_labels_beside_weights_with_them(lattice, X, y):
    regressor = ForecastRegressor(GSTAR(KNN(lattice.coords)))
    with pytest.warns(GeographyWarning, match="regions=y.columns"):
        TransformedTargetRegressor(regressor).fit(X, y)
    with pytest.raises(ValueError, match="regions names 2 regions"):
        regressor.set_params(regions=["a", "b"]).fit(X, y.to_numpy())


@pytest.mark.parametrize("periods", [1, 4])
def test_score_matches_regions_named_by_the_argument(model, X, y, periods):
    regressor = ForecastRegressor(model, y.columns).fit(X[:68], y[:68].to_numpy())
    X, y = X[68:][:periods], y[68:][:periods]
    assert regressor.score(X, y.iloc[:, ::-1]) == pytest.approx(regressor.score(X, y.to_numpy()))
    with pytest.raises(ValueError, match="'R00'"):
        regressor.score(X, y.rename(columns={"r00": "R00"}))


def test_one_of_sktimes_own_forecasters(y):
    series = y["r00"][:68].iloc[SHUFFLE]
    regressor = ForecastRegressor(NaiveForecaster()).fit(None, series)
    assert_allclose(regressor.predict(y[[]][[False] * 69 + [True] * 3]), y["r00"].iloc[67])
