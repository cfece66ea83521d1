import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sktime.split import ExpandingWindowSplitter, SingleWindowSplitter
from statsmodels.tsa.api import Holt

from skspatial_ts import STARIMA, AutoSpatial
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.evaluation import backtest
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.forecasters.auto._constants import ForecastConstants
from skspatial_ts.forecasters.auto.members.blend import _parts, _smoothing
from skspatial_ts.forecasters.auto.members.blend._scaled_history import ScaledHistory
from skspatial_ts.forecasters.auto.members.blend._seasonality import Seasonality

from ..panels import EDGES, noise


def at_its_end(values, sp):
    (periods, size), whole = values.shape, np.ones(values.shape, dtype=bool)
    rest = np.arange(size), np.array([periods]), np.zeros((1, size)), np.ones(size)
    return ScaledHistory(values, whole, sp, None, *rest, ForecastConstants())


def candidates_of(model):
    return model._at_cutoff.ensemble.members[0].candidates


def from_one_estimation(model, ends, horizon):
    fitted = candidates_of(model).fit(model._sample(), np.array(ends), [], ForecastConstants())
    return fitted.forecast(horizon, [])[0]


def test_finds_multiplicative_seasons_and_growth():
    time = np.arange(84)[:, None]
    truth = np.exp(0.02 * time + 0.5 * np.sin(time * np.pi / 6) + np.linspace(0, 6, 30))
    y = truth * np.exp(0.03 * noise(84))
    model = AutoSpatial().fit(y.iloc[:72])
    assert np.abs(model.predict(range(1, 13)) / truth[72:] - 1).mean(axis=None) < 0.015
    assert model.candidates_.loc["log", "weight"].sum() > 0.7
    assert "Leading candidate" in model.summary()


@pytest.mark.parametrize("sp", [1, 4, 7, 12])
def test_detects_the_season_of_an_undated_panel(sp):
    y = noise(80, coef={"y.L1": 0.5}).reset_index(drop=True)
    y = y.add(4 * np.sin(2 * np.pi * np.arange(80) / sp) + 0.3 * np.arange(80), axis=0)
    assert AutoSpatial(n_origins=2, candidates=["theta"]).fit(y).sp_ == sp


def test_a_seasonal_pattern_is_shrunk_to_what_is_there():
    values, wave = noise(48).to_numpy(), 2 * np.sin(np.arange(60) * np.pi / 6)[:, None]
    flat, waved = (
        Seasonality().pattern(at_its_end(x, 12)).at(np.arange(-48, 12))
        for x in (values, values + wave[:48])
    )
    assert flat.std() < 0.15  # plain seasonal means give 0.5
    assert (waved - wave).std() < 0.25


def test_one_smoothing_setting_is_holts_method(monkeypatch):
    values = noise(60).cumsum().to_numpy()[:, :1]
    monkeypatch.setitem(_smoothing.FAMILIES, "one", [(0.8, 0.3, 0.9, 0)])
    peer = Holt(
        values[:, 0],
        damped_trend=True,
        initialization_method="known",
        initial_level=values[0, 0],
        initial_trend=0,
    )
    expected = peer.fit(0.8, 0.3, damping_trend=0.9, optimized=False).forecast(5)
    assert_allclose(
        _smoothing.smooth(at_its_end(values, 1), ["one"]).forecast(5)[0, :, 0], expected
    )


def test_comes_close_to_the_true_model_with_honest_intervals():
    y = noise(90, coef={"y.L1": 0.2, "Wy.L1": 0.6}, correlation=0.1, freq="Y", start="1900")
    models = {"auto": AutoSpatial(EDGES), "alone": AutoSpatial(), "true": STARIMA(EDGES)}
    scores = backtest(models, y, ExpandingWindowSplitter([1, 2], 70, 3)).scores()
    assert scores.loc["auto", "mase"] < min(
        scores.loc["alone", "mase"], 1.07 * scores.loc["true", "mase"]
    )
    assert 0.85 < scores.loc["auto", "coverage"] < 0.95


def test_uses_covariates():
    X = pd.concat({"price": noise(60, 1)}, axis=1)
    y = 50 + noise(60).cumsum() / 4 - 3 * X["price"]
    errors = [
        backtest(AutoSpatial(n_origins=4), y, SingleWindowSplitter([1, 2]), x)
        .scores()["mae"]
        .item()
        for x in (X, None)
    ]
    assert errors[0] < 0.25 * errors[1]


def test_shrugs_off_spikes_and_a_collapse():
    time = np.arange(96)[:, None]
    truth = 100 + 30 * np.sin(time * np.pi / 6) + 0 * noise(96)
    y = truth + noise(96)
    y.iloc[40:55] *= 0.02
    y.iloc[[20, 70, 80], ::2] *= 5
    errors = AutoSpatial().fit(y.iloc[:84]).predict(range(1, 13)) - truth.iloc[84:]
    assert errors.abs().mean(axis=None) < 3


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(3, 30),
    st.integers(1, 5),
    st.sampled_from([0.05, 1, 50]),
    st.sampled_from([0, 0.3]),
)
def test_any_counts_give_finite_ordered_non_negative_forecasts(seed, periods, size, rate, missing):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random((periods, size)) < missing, np.nan, rng.poisson(rate, (periods, size))
    )
    values[rng.integers(periods)] = rng.poisson(rate, size)
    y = pd.DataFrame(values, pd.period_range("2000Q1", periods=periods))
    with np.errstate(divide="raise", invalid="raise"):
        model = AutoSpatial(n_origins=3).fit(y)
        quantiles = (
            model.predict_quantiles([1, 9], alpha=[0.05, 0.5, 0.95]).to_numpy().reshape(2, size, 3)
        )
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, prepend=0) >= 0).all()
    assert quantiles[..., 1].max() <= 5 * np.nanmax(values) + 20


def test_late_reporters_follow_the_others():
    y = (100 + noise(40, correlation=0.9).cumsum()).set_axis(range(40))
    y.iloc[-2:] += 8
    ragged = y.copy()
    ragged.iloc[-2:, 0] = np.nan
    model = AutoSpatial(n_origins=4).fit(ragged)
    assert abs(model.predict([1]) - AutoSpatial(n_origins=4).fit(y).predict([1])).iloc[0, 0] < 3
    assert model.predict_var([1]).iloc[0, 0] > 2 * model.predict_var([-5]).iloc[0, 0]


def test_workers_change_nothing(y):
    assert_allclose(
        *(AutoSpatial(n_origins=3, n_jobs=n).fit(y).predict_interval([2]) for n in (1, 2))
    )


def test_means_follow_the_season_of_skewed_values():
    rng, time = np.random.default_rng(0), np.arange(96)[:, None]
    median = np.exp(1.5 * np.sin(time * np.pi / 6)) * np.ones(60)
    y = pd.DataFrame(median * np.exp(0.6 * rng.normal(size=(96, 60))))
    means = AutoSpatial(sp=12).fit(y[:84]).predict_mean(range(1, 13))
    assert_allclose(means.mean(axis=1), median[84:, 0] * np.exp(0.6**2 / 2), rtol=0.15)


def test_a_candidate_that_is_no_default_runs_when_named(y):
    assert "linear trend" not in AutoSpatial(n_origins=2).fit(y).candidates_.loc["raw"].index
    line = 0 * y + np.arange(len(y))[:, None]
    model = AutoSpatial(candidates=["linear trend"], transformation=None, sp=1).fit(line)
    assert_allclose(model.predict([3]), len(y) + 2, rtol=0.01)


def test_far_steps_have_weights_and_interval_growth_of_their_own():
    y = noise(300, coef={"y.L1": 0.85}).reset_index(drop=True)
    settings = {"candidates": ["levels", "smoothed level", "naive", "theta", "changes"], "sp": 1}
    both, near = (AutoSpatial(horizon=h, **settings).fit(y) for h in (None, 3))
    truth = 0.85**12 * y.iloc[-1]
    errors = [(model.predict([12]) - truth).abs().mean(axis=None) for model in (both, near)]
    assert errors[0] < errors[1]
    upper = both.predict_quantiles([12], alpha=[0.95]).to_numpy() - both.predict([12]).to_numpy()
    assert_allclose(upper.mean(), 1.645 * y.std().mean(), rtol=0.15)


def test_settings_without_effect_are_named(y):
    with pytest.warns(DataWarning, match="cannot run here: direct ridge"):
        AutoSpatial(candidates=["theta", "direct ridge"], n_origins=2).fit(y)
    with pytest.warns(DataWarning, match="weights has no effect"):
        AutoSpatial(EDGES, spatial=False, candidates=["theta"], n_origins=2).fit(y)


@pytest.mark.parametrize(
    "name", ["theta", "damped trend", "drift + neighbours", "levels + panel", "airline"]
)
def test_a_later_origin_of_one_estimation_is_close_to_its_own_and_ignores_its_future(name):
    y = 50 + noise(120, coef={"y.L1": 0.5, "Wy.L1": 0.3}).add(
        np.sin(np.arange(120) * np.pi / 6), axis=0
    )

    def forecasts(y, ends):
        model = AutoSpatial(
            EDGES, candidates=[name], transformation=None, n_origins=2, shocks=None
        ).fit(y)
        return from_one_estimation(model, ends, 3)

    together, alone = forecasts(y, [108, 112, 116]), forecasts(y, [112])[0]
    assert np.abs(together[1] - alone).mean() < 0.15 * np.abs(y.iloc[112:115] - alone).mean(
        axis=None
    )
    y.iloc[112:] += 2
    assert np.abs(forecasts(y, [108, 112, 116])[1] - together[1]).mean() < 0.05


def test_parts_are_compact_ignore_the_order_and_forecast_as_well_as_the_whole(monkeypatch):
    edges = make_lattice(20, 20).edges
    y = 20 + simulate_gstar(edges, {"y.L1": 0.2, "Wy.L1": 0.6}, 50, freq="Y", random_state=0)
    whole = AutoSpatial(edges).fit(y)
    monkeypatch.setattr(_parts, "_LARGEST_PART", 100)
    model = AutoSpatial(edges).fit(y)
    part = pd.concat(pd.Series(k, y.columns[x]) for k, x in enumerate(candidates_of(model).parts))
    assert part.sort_index().index.equals(y.columns) and part.nunique() == 4
    assert (edges["source"].map(part) == edges["target"].map(part)).mean() > 0.8
    assert model.validation_mase_ == pytest.approx(whole.validation_mase_, rel=0.02)
    assert np.corrcoef(*(one.predict([1]).iloc[0] for one in (model, whole)))[0, 1] > 0.9
    other = AutoSpatial(edges, n_jobs=2).fit(y.sample(frac=1, axis=1, random_state=0))
    expected = model.predict_interval([1, 2])
    assert_allclose(other.predict_interval([1, 2])[expected.columns], expected, rtol=1e-6)


def test_a_second_forecast_sees_new_covariates_and_revised_values():
    X = pd.concat({"price": noise(62, 1)}, axis=1)
    y = (50 + noise(62) - 3 * X["price"]).iloc[:60]
    model, other = AutoSpatial(n_origins=2).fit(y, X), X.copy()
    other.iloc[60:] += 1
    first = model.predict([1], X)
    assert (model.predict([1], other) - first).mean(axis=None) == pytest.approx(-3, abs=0.5)
    assert_allclose(model.predict([1], X), first)
    assert (model.update(y.iloc[-6:] + 2, update_params=False).predict([1]) > first).all(axis=None)


def test_a_part_that_is_late_as_a_whole_follows_the_others(monkeypatch):
    y = 100 + noise(40, correlation=0.95).cumsum().set_axis(range(40))
    y.iloc[-2:] += 8
    late = y.copy()
    late.iloc[-2:, :15] = np.nan
    whole = AutoSpatial().fit(late).predict([1])
    monkeypatch.setattr(_parts, "_LARGEST_PART", 15)
    assert (AutoSpatial().fit(late).predict([1]) - whole).abs().mean(axis=None) < 2


def test_shared_coefficients_ignore_a_pattern_in_the_labels():
    rng, values = np.random.default_rng(0), np.zeros((96, 160))
    for t in range(1, 96):
        values[t] = np.tile([0, -0.8], 80) * values[t - 1] + rng.normal(size=160)
    model = AutoSpatial(candidates=["levels"], sp=1)
    first, second = (
        model.fit(pd.DataFrame(values, columns=np.arange(160) ^ k)).predict([1]).to_numpy()
        for k in (0, 1)
    )
    assert np.abs(first - second).mean() < 0.2 * np.abs(first).mean()


def test_a_filled_gap_holds_nothing_of_a_validation_target():
    y = pd.DataFrame(
        np.random.default_rng(0).normal(size=(160, 40)),
        pd.period_range("2020", periods=160, freq="W"),
    )
    y.iloc[60:108] = np.nan
    model = AutoSpatial(candidates=["naive"], n_origins=2, shocks=None).fit(y)
    forecasts = from_one_estimation(model, [120, 135], 12)[0]
    assert abs(np.corrcoef(forecasts.ravel(), y.iloc[120:132].to_numpy().ravel())[0, 1]) < 0.15
