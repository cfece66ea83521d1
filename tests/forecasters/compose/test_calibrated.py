from sktime.split import ExpandingWindowSplitter

from skspatial_ts import GSTAR, STARIMA, CalibratedIntervals
from skspatial_ts.evaluation import backtest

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
