"""What scikit-learn's pipelines hand to the transformers."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skspatial_ts.adapters import ArealRandomRepresentation, SpatialLag
from skspatial_ts.exceptions import GeographyWarning
from skspatial_ts.weights import KNN, CrossCorrelation


@pytest.fixture(params=["lag", "areal"])
def build(request):
    if request.param == "lag":
        return SpatialLag
    return lambda weights: ArealRandomRepresentation(weights, random_state=0)


def test_polars_goes_by_label(build, y, lattice):
    y = y.iloc[:, np.random.default_rng(0).permutation(12)]
    fitted = build(lattice.edges).fit(pl.from_pandas(y))
    expected = build(lattice.edges).fit_transform(y)
    assert_allclose(fitted.transform(pl.from_pandas(y.iloc[:, ::-1])), expected)


def test_sparse_input(build, y):
    values = y.to_numpy()
    expected = build(None).fit_transform(values)
    assert_allclose(build(None).fit_transform(sparse.csr_array(values)), expected)


def test_other_numbered_regions_are_refused(build, y):
    fitted = build(None).fit(y.set_axis(range(101, 113), axis=1))
    with pytest.raises(ValueError, match="Missing: 101"):
        fitted.transform(y.set_axis(range(102, 114), axis=1))


def test_labels_lost_in_a_pipeline_are_reported(build, y, lattice):
    with pytest.warns(GeographyWarning, match="set_output"):
        make_pipeline(StandardScaler(), build(KNN(lattice.coords))).fit(y)


def test_correlations_are_learned_in_time_order(y):
    shuffled, lag = y.sample(frac=1, random_state=0), SpatialLag(CrossCorrelation())
    assert_allclose(lag.fit(shuffled).transform(y), lag.fit(y).transform(y))
