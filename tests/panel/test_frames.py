"""Frames of every kind give the forecasts of the plain one, or are refused."""

import numpy as np
import pandas as pd
import polars
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import sparse
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.hierarchical.aggregate import Aggregator

from skspatial_ts import (
    GSTAR,
    STARIMA,
)
from skspatial_ts.evaluation import backtest
from skspatial_ts.exceptions import DataWarning

from ..reported import (
    EDGES,
    REGIONS,
    hierarchy,
    holes,
    panel,
)


def test_update_with_polars_appends():
    """New rows in a polars frame follow the history, as an array's do, and overwrite nothing."""
    y = panel()
    frame = polars.DataFrame({region: y[region].to_numpy() for region in y})
    forecast = GSTAR(EDGES).fit(frame[:50]).update(frame[50:]).predict([1])
    assert_allclose(forecast[list(REGIONS)].to_numpy(), GSTAR(EDGES).fit(y).predict([1]))


def test_polars_dates_and_covariates():
    y, dates = panel(), pd.date_range("2000-01-01", periods=62, freq="MS")
    X = pd.DataFrame({"a": np.random.default_rng(0).normal(size=62)}, dates)
    expected = GSTAR(EDGES).fit(y.set_axis(dates[:60]), X).predict([1, 2])
    frame, covariate = polars.DataFrame(y.to_dict("list")), polars.DataFrame(X.to_dict("list"))
    dated = frame.with_columns(month=polars.Series(dates[:60].date.tolist()))
    forecast = GSTAR(EDGES).fit(dated, covariate[:60]).predict([1, 2], covariate[60:])
    assert pd.DatetimeIndex(forecast["month"].to_list()).equals(dates[60:])
    assert_allclose(forecast[list(REGIONS)], expected)
    undated = GSTAR(EDGES).fit(frame.lazy(), covariate[:60])
    for future in (covariate[60:], covariate):
        assert_allclose(undated.predict([1, 2], future)[list(REGIONS)], expected)


@pytest.mark.parametrize(
    "dtype", ["Float64", "Int32", "float32", "double[pyarrow]", "Sparse[float]", object], ids=str
)
def test_types_of_columns(dtype):
    y = holes((1000 * panel()).round(), 0.05)
    X = pd.DataFrame({"a": np.arange(61.0) % 5}, pd.period_range(y.index[0], periods=61))
    model = GSTAR(EDGES, transformation="log", d=1)
    expected = model.fit(y, X).predict([1])
    assert_frame_equal(model.fit(y.astype(dtype), X.astype(dtype)).predict([1]), expected)


def test_a_sparse_matrix_of_covariates():
    y, X = panel(), np.eye(3)[np.arange(61) % 3, :2]
    expected = GSTAR().fit(y, X[:60]).predict([1], X[60:])
    X = sparse.csr_array(X)
    assert_frame_equal(GSTAR().fit(y, X[:60]).predict([1], X[60:]), expected)


@pytest.mark.parametrize(
    "names", [["unique_id", "ds", "y"], ["fips", "year", "sales"], list("abc")]
)
def test_a_tidy_frame_of_numbers_is_not_taken_for_three_regions(names):
    columns = np.repeat(range(101, 110), 60), np.tile(range(60), 9), panel().to_numpy().T.ravel()
    tidy = pd.DataFrame(dict(zip(names, columns, strict=True)))
    with pytest.raises(ValueError, match="tidy table") as caught:
        GSTAR().fit(tidy)
    indexed = eval(str(caught.value).split(": ")[-1].rstrip("."), {"y": tidy})
    assert_allclose(GSTAR().fit(indexed).predict([1]).T, GSTAR().fit(panel()).predict([1]))


def test_time_in_the_wrong_place_is_refused():
    with pytest.raises(ValueError, match=r"set_index\('Year'\)"):
        GSTAR().fit(panel().reset_index(drop=True).assign(Year=range(1960, 2020)))
    with pytest.raises(ValueError, match=r"Pass y\.T"):
        GSTAR().fit(panel().T.reset_index(drop=True))


@given(seed=st.integers(0, 10**6), rate=st.sampled_from([0.3, 2, 8]), size=st.integers(3, 8))
def test_a_wide_frame_of_counts_is_not_taken_for_a_tidy_one(seed, rate, size):
    y = pd.DataFrame(np.random.default_rng(seed).poisson(rate, (24, size)))
    assert_allclose(STARIMA(lags=0).fit(y).predict([1]).iloc[0], y.mean())


def test_new_rows_that_lost_their_numbers_are_noticed():
    y = panel().reset_index(drop=True)
    with pytest.warns(DataWarning, match="number its rows from 50"):
        GSTAR().fit(y[:50]).update(y[50:].reset_index(drop=True))


@pytest.mark.parametrize("groups", [None, "zone"])
def test_totals_do_not_count_sktime_aggregates_again(groups):
    y = hierarchy()
    totals = GSTAR(EDGES).fit(Aggregator().fit_transform(y)).predict_totals([1], groups)
    assert_allclose(totals["sum"], GSTAR(EDGES).fit(y).predict_totals([1], groups)["sum"])


def test_a_backtest_reads_polars_as_a_fit_does():
    y, cv = panel().to_timestamp(), ExpandingWindowSplitter([1], 57)
    frame = polars.DataFrame(y.to_dict("list")).with_columns(
        day=polars.Series(y.index.date.tolist())
    )
    assert_frame_equal(
        backtest(GSTAR(EDGES), frame, cv).scores("region"),
        backtest(GSTAR(EDGES), y, cv).scores("region"),
    )
    with pytest.raises(ValueError, match="pivot"):
        GSTAR().fit(frame.unpivot(index="day"))


def test_a_long_frame_with_time_first_is_told_to_swap():
    with pytest.raises(ValueError, match="swaplevel"):
        GSTAR().fit(panel().stack())
