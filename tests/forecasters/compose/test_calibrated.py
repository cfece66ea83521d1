import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import GSTAR, STARIMA, AutoSpatial, CalibratedIntervals, EndemicEpidemic
from skspatial_ts.evaluation import backtest
from skspatial_ts.forecasters.base import _held_back

from ..panels import noise


def test_calibration_mends_a_wrong_models_intervals():
    y = noise(100, coef={"y.L1": 0.9}).cumsum()
    wrong = STARIMA(lags=0, d=1, center=False)
    result = backtest(
        {"own": wrong, "mended": CalibratedIntervals(wrong)}, y, ExpandingWindowSplitter([6], 70, 6)
    )
    assert result.scores().loc["own", "coverage"] < 0.6
    assert 0.83 < result.scores().loc["mended", "coverage"] < 0.97
    assert result.scores()["mase"].nunique() == 1


def test_calibration_ignores_early_fits_that_explode():
    y = noise(44)
    model = GSTAR(lags=7)  # 14 terms, which the first windows barely outnumber
    own, calibrated = (
        m.fit(y).predict_var([12]).mean(axis=None) for m in (model, CalibratedIntervals(model))
    )
    assert calibrated < 30 * own


def test_held_back_errors_use_nothing_after_their_origin(monkeypatch):
    y, seen = noise(40, freq="Y", start="1950").cumsum(), []
    original = _held_back.fit_error_model

    def spy(ratios, **options):
        seen.append(ratios)
        return original(ratios, **options)

    monkeypatch.setattr(_held_back, "fit_error_model", spy)
    CalibratedIntervals(STARIMA(lags=0, d=1), n_origins=2).fit(y).predict_interval([1])
    past, changes = y.iloc[:22], y.iloc[:22].diff().iloc[1:]  # the first origin, 18 periods back
    forecast = past.iloc[-1].to_numpy() + np.outer(range(1, 7), changes.mean())
    volatility = (changes.abs().ewm(halflife=6).mean().iloc[-1] + changes.abs().mean()) / 2
    assert_allclose(seen[0][0], (y.iloc[22:28] - forecast) / volatility)


def test_it_keeps_the_inner_means_and_bounds():
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson([0.03, 0.35, 0.35, 4], (80, 4)))
    model = CalibratedIntervals(EndemicEpidemic(), n_origins=3).fit(counts)
    assert_allclose(model.predict_mean([1, 2]), model.forecaster_.predict_mean([1, 2]), atol=0.02)
    shares = pd.DataFrame(rng.normal(97.5, 2, (48, 4)).clip(0, 100))
    inner = AutoSpatial(bounds=(0, 100), n_origins=3, candidates=["theta"])
    model = CalibratedIntervals(inner, n_origins=3).fit(shares)
    assert model.predict_interval([1, 2], coverage=0.95).max(axis=None) == 100
