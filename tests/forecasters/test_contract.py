"""What every forecaster promises."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.base import load

from skspatial_ts.exceptions import DataWarning

from ..models import LATTICE, instances

FH = [1, 2, 5]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=instances())
def name(request):
    return request.param


@pytest.fixture
def model(name):
    return instances()[name]


@pytest.fixture
def X(y):
    times = pd.period_range(y.index[0], periods=len(y) + 6, name="time")
    columns = pd.MultiIndex.from_product([["price"], y.columns])
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 12)), times, columns)


def long(frame):
    return frame.unstack().rename("value").to_frame()


def test_order_of_regions_never_matters(name, model, y, X):
    expected = model.fit(y, X).predict_interval(FH)
    shuffled = instances(
        *(LATTICE[key].sample(frac=1, random_state=2) for key in ("edges", "coords"))
    )
    other = shuffled[name].fit(*(f.sample(frac=1, axis=1, random_state=len(f)) for f in (y, X)))
    assert_frame_equal(other.predict_interval(FH)[expected.columns], expected, rtol=1e-6)


def test_units_never_matter(model, y):
    expected = model.fit(y).predict_interval(FH)
    assert_allclose(model.fit(1000 * y).predict_interval(FH), 1000 * expected, rtol=1e-6)


def test_long_input_gives_the_wide_forecasts_back_long(model, y, X):
    wide, interval = model.fit(y, X).predict(FH), model.predict_interval(FH)
    model.fit(long(y).sample(frac=1, random_state=0), long(X["price"]))
    assert_allclose(model.predict(FH)["value"].unstack(0)[y.columns], wide, rtol=1e-6)
    upper = model.predict_interval(FH)["value", 0.9, "upper"].unstack(0)[y.columns]
    assert_allclose(upper, interval.xs("upper", axis=1, level=2), rtol=1e-6)


def test_a_gapped_horizon_picks_from_the_full_one(model, y, X):
    full = model.fit(y, X).predict_quantiles(range(-3, 6), alpha=[0.1, 0.5, 0.9])
    some = model.predict_quantiles([-2, 2, 5], alpha=[0.1, 0.5, 0.9])
    assert_frame_equal(some, full.loc[some.index])
    assert (np.diff(full.to_numpy().reshape(9, -1, 3)) > 0).all()


def test_in_sample_predictions_do_not_see_their_period(model, y):
    model.fit(y.iloc[:-1])
    ahead = model.predict([1])
    assert_allclose(model.update(y.iloc[-1:] + 3, update_params=False).predict([0]), ahead)
    assert_allclose(model.predict_residuals(y.iloc[-1:]), y.iloc[-1:] - ahead)


def test_update_refits_on_the_whole_history(name, model, y):
    if name.startswith("local"):
        expected = model.clone().fit(y.iloc[:-6]).update(y).predict(FH)  # it keeps its choice
    else:
        expected = model.clone().fit(y).predict(FH)
    model.fit(y.iloc[:-6]).update(y.iloc[-6:, ::-1])
    assert_frame_equal(model.predict(FH), expected, rtol=1e-6)


def test_a_failed_update_loses_nothing(model, y):
    expected = model.fit(y.iloc[:-1]).predict(FH)
    with pytest.raises(ValueError, match="does not know 1 region"):
        model.update(y.iloc[-1:].rename(columns={"r03": "r3"}))
    assert_frame_equal(model.predict(FH), expected)


def test_saves_and_loads(model, y, tmp_path):
    expected = model.fit(y).predict_interval(FH)
    model.save(tmp_path / "model")
    assert_frame_equal(load(tmp_path / "model.zip").predict_interval(FH), expected)


def test_a_constant_region_stays_constant(model, y):
    y["r05"] = 7.0
    interval = model.fit(y).predict_interval(FH)
    assert_allclose(interval["r05"], 7)
    assert np.isfinite(interval).all(axis=None)


def test_one_region_is_a_plain_series(model, y):
    forecast = model.fit(y["r00"]).predict(FH)
    assert isinstance(forecast, pd.Series)
    assert forecast.name == "r00"
    assert (abs(forecast - 20) < 5).all()


def test_a_panel_that_has_only_just_moved_gets_sane_intervals(model, y):
    y = (0 * y + range(8, 20)).iloc[:40]
    y.iloc[-2:] += 1
    assert np.abs(model.fit(y).predict_interval([1, 8]) - 14).max(axis=None) < 1000


def test_gaps_of_every_kind(model, y):
    complete = model.fit(y).predict_interval([1])
    y.iloc[20, 3] = y.iloc[:30, 4] = y.iloc[-3:, 5] = np.nan
    model.fit(y.drop(y.index[40]))
    assert "46 missing values" in model.summary()
    interval = model.predict_interval([1])
    assert interval.index.equals(complete.index)
    assert np.abs(interval - complete).max(axis=None) < 4
    assert np.isfinite(model.predict([-71, -70, -60, -50, -41, -31, -1, 0, 2])).all(axis=None)


def test_names_a_region_without_data(model, y):
    with pytest.raises(ValueError, match=r"no data for 1 region \(r07\)"):
        model.fit(y.assign(r07=np.nan))


def test_distribution_agrees_with_the_quantiles(model, y):
    quantile = model.fit(y).predict_quantiles(FH, alpha=0.8)
    distribution = model.predict_proba(FH)
    assert_allclose(distribution.ppf(0.8), quantile, rtol=0.01)
    assert_allclose(distribution.var(), model.predict_var(FH), rtol=1e-6)


def test_paths_have_the_marginals_of_the_intervals(model, y):
    paths = model.fit(y).sample_paths(FH, 4000, random_state=0)
    upper = model.predict_quantiles(FH, alpha=0.9).to_numpy()
    assert_allclose((paths.to_numpy().reshape(4000, 3, 12) < upper).mean(axis=0), 0.9, atol=0.025)
    assert paths.xs(y.index[-1] + 1, level="time").corr().mean(axis=None) > 0.12


def test_conditioning_keeps_what_is_given_and_moves_the_rest(model, y):
    forecast, bounds = model.fit(y).predict(FH), model.predict_interval(FH)
    assert_allclose(
        model.predict_conditional(FH, forecast * np.nan, coverage=0.9), bounds, rtol=1e-4
    )
    given = forecast.iloc[:1, 3:] + 2
    moved = model.predict_conditional(FH, given)
    assert_allclose(moved.iloc[:1, 3:], given)
    assert (moved - forecast).iloc[0, :3].mean() > 0.1
    narrowed = model.predict_conditional(FH, given, coverage=0.9)
    assert (narrowed.diff(axis=1).iloc[0, 1:6:2] < bounds.diff(axis=1).iloc[0, 1:6:2] * 1.2).all()


@pytest.mark.parametrize("gaps", [False, True], ids=["complete", "gaps"])
def test_what_comes_after_an_origin_changes_nothing_at_it(model, y, X, gaps):
    """Neither later y, nor later X, nor the fill of a gap that lies just before the origin."""
    if gaps:
        y.iloc[[20, 61, 62], 0] = y.iloc[62, 5] = y.iloc[58:61, 7] = np.nan
    later, later_X = y.copy(), X.copy()
    later.iloc[63:] += 5
    later_X.iloc[64:] -= 3
    saved = model.fit(y.iloc[:60], X.iloc[:60]).save()
    at_origin = load(saved).update(y.iloc[60:63], X.iloc[:64], update_params=False)
    for data, covariates in ((y, X), (later, later_X)):
        updated = load(saved).update(data.iloc[60:], covariates, update_params=False)
        assert_allclose(updated.predict(y.index[[63]]), at_origin.predict([1]), rtol=1e-9)
    if not gaps:
        assert_allclose(updated.predict_interval(y.index[[63]]), at_origin.predict_interval([1]))
    # Future covariates that fit is given teach it nothing either.
    assert_allclose(
        model.fit(y.iloc[:63], later_X).predict([1]),
        model.fit(y.iloc[:63], X.iloc[:64]).predict([1]),
    )


def test_what_is_asked_for_does_not_change_the_answer(model, y):
    model.fit(y)
    for method in (
        model.predict_mean,
        model.predict_interval,
        partial(model.predict_totals, n=200),
    ):
        every = method(range(1, 31))
        for fh in ([1], [2, 14]):
            some = method(fh)
            assert_frame_equal(some, every.loc[some.index], rtol=1e-9, check_freq=False)


def test_a_covariate_without_effect_is_named_and_has_none(model, y):
    """Half of it was once stored as float32, which must not count as variation."""
    price = np.r_[np.full(36, np.float32(9.99)), np.full(36, 9.99), 10.99]
    X = pd.DataFrame({"price": price}, pd.period_range(y.index[0], periods=73))
    with pytest.warns(DataWarning, match="price does not vary"):
        model.fit(y, X)
    assert_allclose(model.predict([1]), model.predict([1], X.assign(price=9.99)))
    with pytest.warns(DataWarning, match="Rain was not in the fit"):
        model.predict([1], X.assign(Rain=1.0))


def test_a_dormant_regions_first_case_leaves_the_others_alone(model, y):
    y["r00"] = 20.0 if "log" in map(str, model.get_params().values()) else 0.0
    before = model.fit(y).predict([1])
    y.iloc[-1, 0] += 1
    assert (model.fit(y).predict([1]) - before).iloc[0, 1:].abs().max() < 1


@pytest.mark.parametrize("reports", [[71], [0], range(0, 72, 3)], ids=["new", "ended", "quarterly"])
def test_a_region_with_few_reports_keeps_its_level(model, y, reports):
    y["r05"] = y["r05"].where(np.isin(range(72), reports))
    model.fit(y)
    assert_allclose(model.predict([1, 12])["r05"], 25, atol=5)
    lower, upper = model.predict_interval([1])["r05"].iloc[0]
    assert upper - lower > 1


def test_order_and_units_do_not_matter_with_gaps_either(model, y):
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.1)
    expected = model.fit(y).predict(FH)
    assert_allclose(
        model.fit(1000 * y.iloc[:, ::-1]).predict(FH)[y.columns], 1000 * expected, rtol=1e-5
    )
