"""The log score, the ranked probability score, the weighted interval score and the PIT."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from skspatial_ts import ESN, GSTAR, EndemicEpidemic
from skspatial_ts.datasets import simulate_counts
from skspatial_ts.evaluation import InSampleGridSearch, backtest
from skspatial_ts.exceptions import DataWarning


@pytest.fixture
def counts(lattice):
    coef = {"const": np.linspace(-1, 2, 12), "y.L1": 0.5, "psi": 0.3}
    return simulate_counts(lattice.edges, coef, 80, random_state=0).astype(float).iloc[:, ::-1]


def normal_of(rows):
    return stats.norm(rows["forecast"], (rows["upper"] - rows["forecast"]) / stats.norm.ppf(0.95))


@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
def test_a_count_model_is_scored_exactly(counts, long):
    counts.iloc[-1, 3] = np.nan
    model = EndemicEpidemic().fit(counts.iloc[:-1])
    y = counts.unstack().to_frame("y") if long else counts
    result = backtest(EndemicEpidemic(), y, 1)
    rows = result.forecasts.set_index("region").dropna(subset="log_score")
    assert len(rows) == 11
    mean, actual = model.predict_mean([1]).iloc[0][rows.index], rows["actual"].to_numpy()
    exact, k = stats.nbinom(1 / model.psi_, 1 / (1 + model.psi_ * mean)), np.arange(999)[:, None]
    assert_allclose(rows["log_score"], -exact.logpmf(actual))
    assert_allclose(rows["rps"], np.sum((exact.cdf(k) - (actual <= k)) ** 2, axis=0), atol=1e-5)
    assert_allclose(rows[["pit_lower", "pit_upper"]].T, [exact.cdf(actual - 1), exact.cdf(actual)])
    total = np.abs(actual - exact.median()) / 2
    for alpha in np.r_[0.02, 0.05, np.arange(1, 10) / 10]:
        lower, upper = exact.ppf(alpha / 2), exact.ppf(1 - alpha / 2)
        total += alpha / 2 * (upper - lower) + (lower - actual).clip(0) + (actual - upper).clip(0)
    assert_allclose(rows["wis"], total / 11.5)
    assert "log score" in result.summary()


@pytest.mark.parametrize("model", [GSTAR(), NaiveForecaster()], ids=["ours", "sktime's"])
def test_a_normal_forecast_is_scored_by_its_density(y, model):
    rows = backtest(model, y.iloc[:, :3], 2, fh=[1, 3], proper_scores=True).forecasts
    assert_allclose(rows["log_score"], -normal_of(rows).logpdf(rows["actual"]), rtol=1e-6)
    for side in ("pit_lower", "pit_upper"):
        assert_allclose(rows[side], normal_of(rows).cdf(rows["actual"]), atol=1e-5)
    assert_allclose(rows["rps"], rows["wis"], rtol=0.25)


def test_on_counts_a_normal_forecast_is_rounded_to_them(counts):
    rows = backtest([GSTAR(), EndemicEpidemic()], counts, 2).forecasts.query("model == 'GSTAR'")
    normal, actual, k = normal_of(rows), rows["actual"].to_numpy(), np.arange(999)[:, None]
    mass = normal.cdf(actual + 0.5) - normal.cdf(actual - 0.5) * (actual > 0)
    assert_allclose(rows["log_score"], -np.log(mass), rtol=1e-6)
    literal = np.sum((normal.cdf(k + 0.5) - (actual <= k)) ** 2, axis=0)
    assert_allclose(rows["rps"], literal, rtol=0.02, atol=0.01)


def test_what_has_no_density_has_no_log_score(y):
    models = {
        "points": TrendForecaster(),
        "ensemble": ESN(n_members=20, interval="hdr", random_state=0),
    }
    result = backtest(models, y.iloc[:, :3], 1, crps=True)
    scores = result.scores()
    assert scores["log_score"].isna().all()
    assert_allclose(scores.loc["points", ["wis", "rps", "crps"]], scores.loc["points", "mae"])
    pit = result.forecasts.query("model == 'ensemble'")["pit_upper"]
    assert_allclose(20 * pit, (20 * pit).round())


def test_they_are_on_by_default_only_with_a_count_model(counts):
    search = InSampleGridSearch(EndemicEpidemic(), {"lags": [1, 2]})
    found = backtest([search, EndemicEpidemic(lags=1), EndemicEpidemic(lags=2)], counts, 1).scores()
    assert found["log_score"].nunique() == 2
    assert "wis" in backtest(search, counts, 1).scores()
    assert "wis" not in backtest(GSTAR(), counts, 1).scores()
    assert "wis" not in backtest(search, counts, 1, proper_scores=False).scores()


def test_imputed_counts_and_pipelines_are_scored_as_counts(counts):
    model = EndemicEpidemic(rounding=True)
    models = {"bare": model, "piped": ForecastingPipeline([model]), "normal": GSTAR()}
    exact = backtest(models, counts, 2).scores()["log_score"]
    counts.iloc[[5, -1], 0] += 0.01
    result = backtest(models, counts, 2)
    assert_allclose(result.scores()["log_score"], exact, rtol=1e-3)
    assert exact["piped"] == exact["bare"]
    losses = (result.forecasts.set_index("model")["rps"][name] for name in ("normal", "bare"))
    test = result.hln_test("normal", "bare", loss="rps", pool=True)
    assert test.statistic == pytest.approx(stats.ttest_rel(*losses).statistic)


def test_an_outcome_that_was_ruled_out_is_named(counts):
    counts["r00"] = np.r_[np.zeros(79), 3]
    with pytest.warns(DataWarning, match="2 forecasts ruled out.*GSTAR for r00"):
        scores = backtest([GSTAR(), NaiveForecaster(), EndemicEpidemic()], counts, 1).scores()
    assert np.isinf(scores["log_score"]).tolist() == [True, True, False]
