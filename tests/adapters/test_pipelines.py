"""Covariates by region stay so behind steps that rename them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

from skspatial_ts import GSTAR, ForecastRegressor
from skspatial_ts.exceptions import DataWarning

RNG, TIMES = np.random.default_rng(0), pd.period_range("2000", periods=60, freq="M")
PRICE = pd.DataFrame(RNG.normal(size=(60, 4)), TIMES, list("abcd"))
Y = (20 - 2 * PRICE + 0.1 * RNG.normal(size=PRICE.shape))[:-1]
X = pd.concat({"price": PRICE[list("dbca")]}, axis=1)


def pipeline(*steps):
    return make_pipeline(*steps, ForecastRegressor(GSTAR(lags=0)))


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("nested", [False, True])
def test_each_regions_price_moves_that_region_alone(output, nested):
    steps = [step.set_output(transform=output) for step in (SimpleImputer(), StandardScaler())]
    model = make_pipeline(steps[0], pipeline(steps[1])) if nested else pipeline(*steps)
    dearer = X[-1:] + (X.columns == ("price", "a"))
    effect = model.fit(X[:-1], Y).predict(dearer) - model.predict(X[-1:] + 0.0)
    assert_allclose(effect, [[-2, 0, 0, 0]], atol=0.05)


def test_components_of_all_regions_are_covariates_of_all():
    model = pipeline(PCA(2)).fit(X[:-1], Y)
    assert model[-1].forecaster_.coef_.shape == (4, 2)


@pytest.mark.parametrize("step", [PolynomialFeatures(), FunctionTransformer(np.asarray)])
def test_steps_that_mix_or_hide_the_regions_are_refused(step):
    with pytest.raises(ValueError, match="X was by region"):
        pipeline(step).fit(X[:-1], Y)


def test_a_column_for_each_region_without_names_warns_unless_they_were_plain():
    with pytest.warns(DataWarning, match="covariate of all regions"):
        ForecastRegressor(GSTAR(lags=0)).fit(X[:-1].to_numpy(), Y)
    plain = pipeline(StandardScaler()).fit(PRICE[:-1].add_prefix("index "), Y)
    assert plain[-1].forecaster_.coef_.shape == (4, 4)


@pytest.mark.parametrize("time", [TIMES[:-1], pd.Index(range(1950, 2009), name="year")], ids=type)
def test_time_before_integer_ids_is_refused_and_the_advice_works(time):
    y = Y.set_axis(time).set_axis([11, 12, 13, 14], axis=1).stack().to_frame("y")
    with pytest.raises(ValueError, match="swaplevel"):
        GSTAR().fit(y)
    assert GSTAR().fit(y.swaplevel()).predict([1]).index.unique(0).tolist() == [11, 12, 13, 14]
