"""Time, covariates, forms of y and bad input: the base class, seen through GSTAR."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.series.boxcox import LogTransformer

from skspatial_ts import GSTAR, STARIMA
from skspatial_ts.panel._calendar import Calendar
from skspatial_ts.weights import KNN

from ...literal import t_widening

FREQUENCIES = {
    "MS": 12,
    "ME": 12,
    "QS": 4,
    "QE": 4,
    "YS": 1,
    "YE": 1,
    "W-MON": 52,
    "D": 7,
    "B": 5,
    "h": 24,
    "2MS": 6,
    "SMS": 24,
}


@pytest.mark.parametrize("tz", [None, "Europe/Berlin"])
@pytest.mark.parametrize("freq", FREQUENCIES)
def test_dates_without_a_frequency_continue_as_pandas_would(y, freq, tz):
    dates = pd.date_range("2020-02-01", periods=75, freq=freq, tz=tz)
    data = y.set_axis(pd.DatetimeIndex(list(dates[:72]))).drop(dates[[5, 30]])
    model = GSTAR().fit(data)
    assert list(model.predict([1, 3]).index) == list(dates[[72, 74]])
    assert_allclose(model.predict(dates[72:]), model.predict([1, 2, 3]))
    assert Calendar.of(data.index).seasonal_period == FREQUENCIES[freq]


def test_mid_month_dates_are_monthly(y):
    data = y.set_axis(y.index.to_timestamp() + pd.Timedelta(days=14))
    assert GSTAR(D=1).fit(data).predict([2]).index[0] == pd.Timestamp("2006-02-15")


@given(st.sampled_from(["Y", "Q", "M", "W", "D", "5Y"]), st.lists(st.integers(-50, 50), min_size=1))
def test_rows_and_labels_are_inverse(freq, rows):
    calendar = Calendar.of(pd.period_range("2000", periods=3, freq=freq))
    assert calendar.rows(calendar.labels(np.array(rows))).tolist() == rows


def test_a_skipped_year_is_a_gap_not_closed_up(y):
    y = y.set_axis(range(1950, 2022))
    with_nan = y.copy()
    with_nan.loc[2019] = np.nan
    expected = GSTAR(lags=3).fit(with_nan).predict([1])
    assert_frame_equal(GSTAR(lags=3).fit(y.drop(2019)).predict([1]), expected)
    assert list(expected.index) == [2022]


def test_gaps_are_not_observations(y):
    y.iloc[30, 0] = np.nan
    model = GSTAR(spatial_order=0, center=False).fit(y)
    pairs = pd.concat([y["r00"], y["r00"].shift()], axis=1).dropna().to_numpy()
    slope, rss = np.linalg.lstsq(pairs[:, 1:], pairs[:, 0])[:2]
    error = np.sqrt(rss / (len(pairs) - 1) / np.sum(pairs[:, 1] ** 2))
    assert_allclose([model.coef_.iloc[0], model.std_errors_.iloc[0]], [slope, error])
    assert model.n_obs_ == 71 * 12 - 2


def test_a_late_reporter_is_forecast_from_its_last_value_with_wider_intervals(y):
    y.iloc[-3:, 0] = np.nan
    model = STARIMA(lags=0, d=1, center=False).fit(y)
    assert_allclose(model.predict([1])["r00"], y["r00"].iloc[-4])
    assert_allclose(
        model.predict_var([1])["r00"], 4 * t_widening(68) * (y["r00"].diff() ** 2).mean()
    )


def test_a_newcomer_borrows_the_pooled_coefficients(y):
    y.iloc[:-2, 0] = np.nan
    with pytest.warns(UserWarning, match="r00: they borrow"):
        model = GSTAR().fit(y)
    assert_allclose(model.coef_.loc["r00"], STARIMA().fit(y).coef_)
    assert model.predict_var([1])["r00"].item() > 0.1


def test_variables_of_a_long_frame_are_modelled_apart(y):
    both = pd.DataFrame({"a": y.unstack(), "b": (y**2).unstack()})
    model = GSTAR().fit(both.loc[:, :"2005-10", :]).update(both.loc[:, "2005-11":, :])
    assert_allclose(model.predict([1, 2])["b"].unstack(0), GSTAR().fit(y**2).predict([1, 2]))
    assert model.coef_table().index.names == ["variable", "region", "term"]
    assert "[b]" in model.summary()


def test_the_leaves_of_a_hierarchy_are_the_regions(y, lattice):
    leaves = pd.MultiIndex.from_arrays([["north"] * 4 + ["south"] * 8, y.columns])
    hierarchy = y.set_axis(leaves, axis=1).unstack().to_frame("value")
    forecast = GSTAR(lattice.edges).fit(hierarchy).predict([1])
    assert_allclose(forecast["value"], GSTAR(lattice.edges).fit(y).predict([1]).iloc[0])


def test_arrays_in_arrays_out(y):
    x = np.random.default_rng(0).normal(size=(74, 1))
    model = GSTAR().fit(y.to_numpy()[:70], x[:70]).update(y.to_numpy()[70:], x[70:72])
    X = pd.DataFrame(x, pd.period_range(y.index[0], periods=74))
    assert_allclose(model.predict([1, 2], x[72:]), GSTAR().fit(y, X).predict([1, 2]))


def test_plain_and_regional_covariates_mix(y):
    rng = np.random.default_rng(0)
    price = pd.DataFrame(rng.normal(size=y.shape), y.index, y.columns)
    X = pd.concat({"price": price}, axis=1)
    X["oil"] = rng.normal(size=len(y))
    coef = STARIMA(lags=0).fit(y / 100 + 2 * price.add(-0.5 * X["oil"], axis=0), X).coef_
    assert_allclose(coef[["price", "oil"]], [2, -1], atol=0.01)


def test_works_in_sktime_pipelines_and_searches(y, lattice):
    piped = (LogTransformer() * GSTAR()).fit(y).predict([1, 2])
    assert_allclose(piped, GSTAR(transformation="log").fit(y).predict([1, 2]))
    cv = ExpandingWindowSplitter([1], 60, 4)
    search = ForecastingGridSearchCV(GSTAR(KNN(lattice.coords)), cv, {"weights__k": [1, 3]})
    assert search.fit(y).cv_results_.filter(like="mean_test").nunique().item() == 2


def with_cell(y, value):
    y = y.copy()
    y.iloc[3, 1] = value
    return y


@pytest.mark.parametrize(
    ("model", "spoil", "message"),
    [
        (GSTAR(transformation="log"), lambda y: with_cell(y, 0), r"0 in 2000-04 \(r01\).*log1p"),
        (GSTAR(transformation="log1p"), lambda y: with_cell(y, -2), "transformation=None"),
        (GSTAR(), lambda y: with_cell(y, np.inf), "infinite in 2000-04 for r01"),
        (GSTAR(), lambda y: y.rename(columns={"r01": "r00"}), "duplicate region: r00"),
        (GSTAR(), lambda y: pd.concat([y, y.iloc[:1]]), "duplicate rows for 2000-01"),
        (GSTAR(), lambda y: y.set_axis(y.index.astype(str)), "PeriodIndex"),
        (GSTAR(), lambda y: y.assign(name="x"), r"text or categorical values \(name\)"),
        (GSTAR(), lambda y: y.iloc[:0], "empty"),
        (GSTAR(), lambda y: y.set_axis([*range(71), 10**9]), "mistyped"),
        (
            GSTAR(),
            lambda y: y.where(y.index.month.to_numpy()[:, None] % 3 + 0 * y == 0),
            "too many gaps",
        ),
        (GSTAR(lags=12, D=1), lambda y: y.iloc[:30], "too few periods: 30.*at least 49"),
        (GSTAR(D=1), lambda y: y.reset_index(drop=True), "Set sp"),
        (GSTAR(lags=[0]), None, "lags"),
        (GSTAR(lags=2, spatial_order=[1]), None, "one for each lag"),
        (GSTAR(method="gls"), None, "'ols', 'sur'"),
        (GSTAR(pooling=2), None, "pooling"),
        (GSTAR(prune=5), None, "prune"),
        (GSTAR(d=-1), None, "d must"),
        (GSTAR(transformation="sqrt"), None, "transformation"),
    ],
)
def test_bad_input_names_its_cause(y, model, spoil, message):
    with pytest.raises(ValueError, match=message):
        model.fit(spoil(y) if spoil else y)


def test_missing_future_covariates_are_named(y):
    model = GSTAR().fit(y, y[["r00"]].rename(columns={"r00": "oil"}) ** 2)
    with pytest.raises(ValueError, match="X lacks 'oil' for 2 periods: 2006-01, 2006-02"):
        model.predict([2])


def test_an_update_that_fails_in_the_refit_is_rolled_back(y):
    model = GSTAR(transformation="log").fit(y.iloc[:-1])
    expected = model.predict([1])
    with pytest.raises(ValueError, match="positive"):
        model.update(0 * y.iloc[-1:])
    assert_frame_equal(model.predict([1]), expected)


def test_a_revision_does_not_rewind_the_forecaster(y):
    model = GSTAR().fit(y).update(y.iloc[[10]] + 1)
    y.iloc[10] += 1
    assert_frame_equal(model.predict([1]), GSTAR().fit(y).predict([1]))


def test_likely_slips_are_caught(y):
    with pytest.raises(ValueError, match="2022 looks like a year"):
        GSTAR().fit(y.set_axis(range(1950, 2022))).predict([2022])
    X = pd.DataFrame({"oil": np.sin(np.arange(72))}, y.index)
    with pytest.raises(ValueError, match=r"none of the fitted covariates \(oil\)"):
        GSTAR().fit(y[:-1], X).predict([1], X.rename(columns=str.upper))
    with pytest.warns(UserWarning, match="did you mean 'r01' for 'R01'"):
        GSTAR().fit(y, X.to_numpy()).predict_totals([1], {"r00": "n", "R01": "n"}, np.ones((1, 1)))
    with pytest.warns(UserWarning, match="r00 had been constant"):
        GSTAR().fit(y[:60].assign(r00=0.0)).update(y[60:], update_params=False)


def test_an_explosive_fit_warns_and_never_gives_nan(y):
    with pytest.warns(UserWarning, match="explosive"):
        model = GSTAR(center=False).fit(y.mul(1.5 ** np.arange(72), axis=0))
    with pytest.raises(ValueError, match="overflows"):
        model.predict([5000])


@pytest.mark.parametrize(
    ("model", "advice"),
    [(GSTAR(d=1), 'terms, or pooling="auto"'), (STARIMA(d=1), "terms"), (GSTAR(), r"\(d=1\)")],
)
def test_an_explosive_fit_advises_only_what_the_model_has(y, model, advice):
    with pytest.warns(UserWarning, match=rf"explosive.*{advice}\.$"):
        model.fit(y.add(1.2 ** np.arange(72), axis=0))


def test_an_unknown_region_is_told_what_the_labels_are(y):
    with pytest.raises(ValueError, match=r"'Texas'.*Name one of r00, r01"):
        GSTAR().fit(y).spillovers("Texas", 2)


def test_summary_exports_keep_labels_as_text(y):
    summary = GSTAR().fit(y.rename(columns={"r00": "<b>&_%"})).summary()
    assert "&lt;b&gt;&amp;_%" in summary.to_html()
    assert "std. error" in STARIMA().fit(y)._repr_mimebundle_()["text/html"]
    assert "STARIMA" in STARIMA()._repr_html_()
    assert r"\textless{}b\textgreater{}\&\_\%" in summary.to_latex()
    assert pickle.loads(pickle.dumps(summary)).to_html() == summary.to_html()
