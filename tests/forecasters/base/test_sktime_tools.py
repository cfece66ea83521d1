"""sktime's metrics, searches and wrappers around a panel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sktime.forecasting import compose, stream
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.performance_metrics.forecasting.probabilistic import (
    CRPS,
    ConstraintViolation,
    EmpiricalCoverage,
    IntervalWidth,
    LogLoss,
    PinballLoss,
)
from sktime.split import SingleWindowSplitter
from sktime.transformations.boxcox import LogTransformer

from skspatial_ts import GSTAR
from skspatial_ts.datasets import make_lattice, simulate_gstar

EDGES = make_lattice(2, 2).edges
SORTED = 20 + 10 * np.arange(4) + simulate_gstar(EDGES, {"Wy.L1": 0.6}, 40, random_state=0)
WIDE = SORTED.iloc[:, [2, 0, 3, 1]]
LONG = WIDE.unstack().to_frame("y")
STEPS = [1, 2, 3]
CV = SingleWindowSplitter(STEPS)


def evaluated(model, y, metric):
    return evaluate(model, CV, y, scoring=metric, error_score="raise").iloc[0, 0]


def test_crps_and_log_loss_of_a_panel():
    """On a wide y sktime's default asserts one column; multivariate=True is the way round."""
    model, truth = GSTAR(EDGES), WIDE[-3:]
    d = model.clone().fit(WIDE[:-3]).predict_proba(STEPS)
    scale = d.var().to_numpy() ** 0.5
    z = (truth - d.mean()).to_numpy() / scale
    crps = scale * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    loss = np.log(scale) - stats.norm.logpdf(z)
    assert evaluated(model, LONG, CRPS()) == pytest.approx(crps.mean())
    assert evaluated(model, WIDE, CRPS(multivariate=True)) == pytest.approx(4 * crps.mean())
    assert evaluated(model, LONG, LogLoss()) == pytest.approx(loss.mean())
    assert evaluated(model, WIDE, LogLoss(multivariate=True)) == pytest.approx(loss.mean())
    by_region = CRPS(multioutput="raw_values")(truth, d)
    assert_allclose(by_region[WIDE.columns].iloc[0], crps.mean(axis=0))


def interval_scores(coverages):
    """Each metric, with its value worked out by label."""
    model, y = GSTAR(EDGES).fit(WIDE[:-3]), WIDE[-3:].to_numpy()[..., None]
    bounds = model.predict_interval(STEPS, coverage=coverages).to_numpy().reshape(3, 4, -1, 2)
    lower, upper = bounds[..., 0], bounds[..., 1]
    errors = y - model.predict_quantiles(STEPS, alpha=coverages).to_numpy().reshape(3, 4, -1)
    return [
        (EmpiricalCoverage(coverage=coverages), (lower <= y) & (y <= upper)),
        (ConstraintViolation(coverage=coverages), np.abs(y - y.clip(lower, upper))),
        (IntervalWidth(coverage=coverages), upper - lower),
        (PinballLoss(alpha=coverages), errors * (np.array(coverages) - (errors < 0))),
    ]


@pytest.mark.parametrize(
    ("y", "coverages"),
    [(WIDE, [0.6]), (SORTED, [0.6]), (LONG, [0.6]), (LONG, [0.5, 0.9])],
    ids=["unsorted", "sorted", "long", "long, two coverages"],
)
def test_interval_scores(y, coverages):
    """On a wide y sktime pairs columns by position, and mispairs them for several coverages."""
    for metric, expected in interval_scores(coverages):
        assert evaluated(GSTAR(EDGES), y, metric) == pytest.approx(expected.mean())


def test_several_coverages_on_a_wide_y_are_reported():
    with pytest.warns(UserWarning, match="one metric for each coverage"):
        evaluated(GSTAR(EDGES), SORTED, EmpiricalCoverage(coverage=[0.5, 0.9]))


WRAPPERS = {
    "target": lambda m: compose.TransformedTargetForecaster([LogTransformer(), m]),
    "pipeline": lambda m: compose.ForecastingPipeline([LogTransformer(), m]),
    "ensemble": lambda m: compose.EnsembleForecaster([("a", m), ("b", m)]),
    "multiplex": lambda m: compose.MultiplexForecaster([("a", GSTAR()), ("b", m)], "b"),
    "fallback": lambda m: compose.FallbackForecaster([("a", m), ("b", GSTAR())]),
    "by level": lambda m: compose.ForecastByLevel(m, groupby="global"),
    "refits": stream.UpdateRefitsEvery,
    "search": lambda m: ForecastingGridSearchCV(m, CV, {"lags": [1]}, backend=None),
}


@pytest.mark.parametrize("y", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_wrappers_keep_the_neighbours_and_the_labels(wrapper, y):
    bare = GSTAR(EDGES, transformation="log" if wrapper == "target" else None)
    expected = (bare.fit(WIDE[:-3]).predict(STEPS) - WIDE[-3:]).abs().to_numpy().mean()
    wrapped = WRAPPERS[wrapper](GSTAR(EDGES))
    if wrapper == "ensemble" and y is WIDE:
        y = SORTED  # the ensemble sorts the columns, and sktime's metrics pair them by position
    assert evaluated(wrapped, y, MeanAbsoluteError()) == pytest.approx(expected)
