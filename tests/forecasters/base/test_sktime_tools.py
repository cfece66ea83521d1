"""sktime's metrics, searches and wrappers around a panel, and the distribution that they score."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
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
from skspatial_ts.forecasters.base._skpro import TransformedT

EDGES = make_lattice(2, 2).edges
SORTED = 20 + 10 * np.arange(4) + simulate_gstar(EDGES, {"Wy.L1": 0.6}, 40, random_state=0)
WIDE = SORTED.iloc[:, [2, 0, 3, 1]]
LONG = WIDE.unstack().to_frame("y")
STEPS = [1, 2, 3]
CV = SingleWindowSplitter(STEPS)
GRID = (np.arange(200) + 0.5) / 200

CASES = {
    "normal": {},
    "t": {"dof": 4},
    "floored": {"dof": 4, "floor": 0},
    "log-normal": {"log": True, "shift": 1},
    "log": {"dof": 5, "log": True, "shift": 1.5, "floor": 0},
    "knee": {"dof": 4, "log": True, "shift": 1.5, "floor": 0, "knee": 1.2},
}
every_case = pytest.mark.parametrize("case", CASES)


def literal_quantile(p, dof=np.inf, shift=0, knee=np.inf, floor=-np.inf, log=False):
    u = 0.8 + 0.6 * (stats.t.ppf(p, dof) if dof < np.inf else stats.norm.ppf(p))
    if log:
        u = (np.exp(u) if u <= knee else np.exp(knee) * (1 + u - knee)) - shift
    return max(u, floor)


@every_case
def test_quantiles_probabilities_and_densities_agree(case):
    p = np.array([[0.4, 0.5, 0.7, 0.9, 0.999]])
    d = TransformedT(np.full(p.shape, 0.8), 0.6, **CASES[case])
    y = d.ppf(p).to_numpy()
    assert_allclose(y[0], [literal_quantile(one, **CASES[case]) for one in p[0]], rtol=1e-7)
    assert_allclose(d.cdf(y), p, rtol=1e-7)
    assert_allclose(d.pdf(y), (d.cdf(y + 1e-5) - d.cdf(y - 1e-5)) / 2e-5, rtol=1e-5)
    assert not d.ppf(np.array([0, 0, 1, 1, 1])).isna().any(axis=None)


@pytest.mark.parametrize("case", ["floored", "log", "knee"])
def test_the_mass_below_the_floor_sits_on_it(case):
    d, zero = TransformedT(0.8, 0.6, **CASES[case]), 0 if case == "floored" else np.log(1.5)
    mass = stats.t.cdf(zero, CASES[case]["dof"], 0.8, 0.6)
    assert_allclose([d.cdf(0), d.pmf(0), np.exp(d.log_pdf(0))], mass)
    assert d.cdf(-0.1) == d.pdf(-0.1) == d.pmf(1) == d.ppf(mass / 2) == 0


def test_a_zero_far_below_the_forecast_has_a_finite_loss():
    assert TransformedT(100, 1, floor=0).log_pdf(0) == pytest.approx(stats.norm.logcdf(-100))


@pytest.mark.parametrize(
    ("case", "law"),
    [
        ("normal", stats.norm(0.8, 0.6)),
        ("t", stats.t(4, 0.8, 0.6)),
        ("log-normal", stats.lognorm(0.6, -1, np.exp(0.8))),
    ],
)
def test_closed_forms(case, law):
    d = TransformedT(0.8, 0.6, **CASES[case])
    assert_allclose([d.mean(), d.var()], law.stats())
    for y in (-2.0, 1.5):
        below = integrate.quad(lambda v: law.cdf(v) ** 2, -np.inf, y)[0]
        above = integrate.quad(lambda v: law.sf(v) ** 2, y, np.inf)[0]
        assert d.energy(y) - d.energy() / 2 == pytest.approx(below + above, rel=1e-6)


@pytest.mark.parametrize("case", ["floored", "log", "knee"])
def test_other_moments_are_those_of_200_quantiles(case):
    d = TransformedT(0.8, 0.6, **CASES[case])
    y = np.array([literal_quantile(p, **CASES[case]) for p in GRID])
    expected = y.mean(), y.var(), np.abs(y - 1).mean(), np.abs(y - y[:, None]).mean()
    assert_allclose([d.mean(), d.var(), d.energy(1), d.energy()], expected, rtol=1e-6)


@every_case
@pytest.mark.filterwarnings("error")
def test_a_constant_region_is_a_point(case):
    options = CASES[case]
    location = np.log(1.7 + options["shift"]) if "log" in options else 1.7
    d = TransformedT([[location, 0.8]], [[0, 0.6]], **options)
    results = d.ppf(0), d.ppf(1), d.mean(), d.sample(), d.var(), d.log_pdf(1.7), d.pdf(2)
    assert_allclose([result.iloc[0, 0] for result in results], [1.7] * 4 + [0] * 3, atol=1e-12)
    assert [d.cdf(y).iloc[0, 0] for y in (1.6, 1.7)] == [0, 1]
    point, other = d.iloc[0, 0], d.iloc[0, 1]
    assert_allclose([point.energy(2), point.energy()], [0.3, 0], atol=1e-12)
    assert d.energy(2).iloc[0, 0] == pytest.approx(0.3 + other.energy(2))


def test_samples_follow_the_distribution():
    d = TransformedT(np.full((1000, 2), 0.8), 0.6, **CASES["knee"])
    draws = d.sample(10).to_numpy()
    for y in (0, 1, 4):  # 0.03 is eight standard errors
        assert (draws <= y).mean() == pytest.approx(d.iloc[0, 0].cdf(y), abs=0.03)


@pytest.mark.parametrize("frame", [WIDE, LONG.assign(z=LONG["y"] + 1)], ids=["wide", "long"])
def test_subsets_go_by_label(frame):
    dof = np.full(frame.shape[1], 5.0)
    d = TransformedT(frame.to_numpy(), 1, dof, floor=0, index=frame.index, columns=frame.columns)
    rows, columns = list(frame.index[[7, 2]]), list(frame.columns[:-3:-1])
    for key in [(slice(None), columns), (rows, columns), (rows, slice(None)), rows]:
        pd.testing.assert_frame_equal(d.loc[key].ppf(0.5), frame.loc[key], check_freq=False)
    assert_allclose(d.iloc[[7, 2], [1]].ppf(0.5), frame.iloc[[7, 2], [1]])
    assert_allclose(d.cdf(frame.iloc[::-1, ::-1]), 0.5)
    assert d.sample(2).shape == (2 * len(frame), frame.shape[1])
    with pytest.raises(ValueError, match="does not cover nowhere"):
        d.cdf(frame.iloc[:, :1].set_axis(["nowhere"], axis=1))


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
