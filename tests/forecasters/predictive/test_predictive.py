"""Each kind of predictive distribution against scipy, or against its own literal quantiles."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from skpro.utils import check_estimator

from skspatial_ts import GSTAR, CalibratedIntervals, EndemicEpidemic
from skspatial_ts.forecasters.base._skpro import PredictiveDistribution
from skspatial_ts.forecasters.predictive._location_scale import Normal, StudentT, TwoPieceT
from skspatial_ts.forecasters.predictive._wrappers import WithMean, within

CASES = {
    "normal": {},
    "t": {"dof": 4},
    "floored": {"dof": 4, "floor": 0},
    "log-normal": {"shift": 1},
    "log": {"dof": 5, "shift": 1.5, "floor": 0},
    "knee": {"dof": 4, "shift": 1.5, "floor": 0, "knee": 1.2},
    "two-piece": {"dof": 4, "below": 0.4},
    "two-piece log": {"dof": 4, "shift": 1.5, "floor": 0, "knee": 0.8, "below": 1.7},
}
every_case = pytest.mark.parametrize("case", CASES)
FINE = (np.arange(100_000) + 0.5) / 100_000


def predictive(
    location=0.8, scale=0.6, dof=None, shift=None, knee=np.inf, floor=-np.inf, below=None
):
    location, scale = np.broadcast_arrays(np.atleast_2d(location).astype(float), scale)
    median, errors = (
        location if shift is None else np.exp(location) - shift,
        SimpleNamespace(scale=scale),
    )
    if dof is None:
        return within(Normal(median, shift, errors), floor)
    form = median, shift, errors, dof, np.exp(knee) - (shift or 0)
    t = StudentT(*form) if below is None else TwoPieceT(*form, np.full(median.shape, below))
    return within(t, floor)


def scalar(one):
    return PredictiveDistribution([one], np.array(0))


def framed(one):
    shape = one.median().shape
    return PredictiveDistribution(
        [one], np.arange(np.prod(shape)).reshape(shape), *map(pd.RangeIndex, shape)
    )


def literal_quantile(p, dof=None, shift=None, knee=np.inf, floor=-np.inf, below=None):
    law = stats.t(dof, 0.8, 0.6) if dof else stats.norm(0.8, 0.6)
    u = np.where(p < 0.5, 0.8 + (below or 1) * (law.ppf(p) - 0.8), law.ppf(p))
    if shift is not None:
        knee = min(knee, law.ppf(0.9975) if dof else np.inf)
        u = np.exp(np.minimum(u, knee)) * (1 + np.maximum(u - knee, 0)) - shift
    return np.maximum(u, floor)


@every_case
@pytest.mark.parametrize("gap", [None, -0.1, 0.08, 1])
def test_quantiles_probabilities_and_densities_agree(case, gap):
    p, one = np.array([[0.4, 0.51, 0.7, 0.9, 0.999]]), predictive(np.full(5, 0.8), **CASES[case])
    d = framed(one if gap is None else WithMean(one, one.mean() + gap))
    y = d.ppf(p).to_numpy()
    if gap is None:
        assert_allclose(y, literal_quantile(p, **CASES[case]), rtol=1e-7)
    assert_allclose(d.cdf(y), p, rtol=1e-7)
    assert_allclose(d.pdf(y), (d.cdf(y + 1e-5) - d.cdf(y - 1e-5)) / 2e-5, rtol=1e-5)
    assert not d.ppf(np.array([0, 0, 1, 1, 1])).isna().any(axis=None)


@pytest.mark.parametrize("case", ["floored", "log", "knee"])
def test_the_mass_below_the_floor_sits_on_it(case):
    d, zero = scalar(predictive(**CASES[case])), 0 if case == "floored" else np.log(1.5)
    mass = stats.t.cdf(zero, CASES[case]["dof"], 0.8, 0.6)
    assert_allclose([d.cdf(0), d.pmf(0), np.exp(d.log_pdf(0))], mass)
    assert d.cdf(-0.1) == d.pdf(-0.1) == d.pmf(1) == d.ppf(mass / 2) == 0


def test_a_zero_far_below_the_forecast_has_a_finite_loss():
    assert scalar(predictive(100, 1, floor=0)).log_pdf(0) == pytest.approx(stats.norm.logcdf(-100))


@pytest.mark.parametrize(
    ("case", "law"),
    [
        ("normal", stats.norm(0.8, 0.6)),
        ("t", stats.t(4, 0.8, 0.6)),
        ("log-normal", stats.lognorm(0.6, -1, np.exp(0.8))),
    ],
)
def test_closed_forms(case, law):
    d = scalar(predictive(**CASES[case]))
    assert_allclose([d.mean(), d.var()], law.stats())
    for y in (-2.0, 1.5):
        below = integrate.quad(lambda v: law.cdf(v) ** 2, -np.inf, y)[0]
        above = integrate.quad(lambda v: law.sf(v) ** 2, y, np.inf)[0]
        assert d.energy(y) - d.energy() / 2 == pytest.approx(below + above, rel=1e-6)


@pytest.mark.parametrize("case", ["floored", "log", "knee"])
def test_other_moments_are_those_of_the_quantiles(case):
    d, y = scalar(predictive(**CASES[case])), literal_quantile(FINE, **CASES[case])
    assert d.mean() == pytest.approx(y.mean(), abs=0.005 * y.std())
    assert np.sqrt(d.var()) == pytest.approx(y.std(), rel=0.02)
    y = literal_quantile((np.arange(200) + 0.5) / 200, **CASES[case])
    expected = np.abs(y - 1).mean(), np.abs(y - y[:, None]).mean()
    assert_allclose([d.energy(1), d.energy()], expected, rtol=1e-6)


@every_case
@given(st.floats(-0.08, 0.6))
def test_a_new_mean_leaves_the_median_the_interval_and_the_bounds(case, gap):
    base = predictive(**CASES[case])
    moved, fixed = WithMean(base, base.mean() + gap), np.array([0.05, 0.5, 0.95])
    y = moved.quantiles(FINE[2::5]).ravel()
    assert (np.diff(y) >= 0).all() and y.min() >= CASES[case].get("floor", -np.inf)
    assert_allclose(moved.quantiles(fixed), base.quantiles(fixed), atol=1e-12)
    assert_allclose(moved.mean(), base.mean() + gap, atol=1e-12)
    assert y.mean() == pytest.approx(base.mean().item() + gap, abs=0.01 * y.std())


def test_a_mean_out_of_reach_is_not_claimed():
    base = within(predictive(dof=4), -np.inf, 1.0)
    moved = WithMean(base, np.ones((1, 1)))
    assert moved.mean().item() == pytest.approx(moved.quantiles(FINE).mean(), abs=0.005)
    assert moved.mean().item() < 0.8 and moved.quantiles(FINE).max() == 1


@every_case
@pytest.mark.filterwarnings("error")
def test_a_constant_region_is_a_point(case):
    options = CASES[case]
    location = np.log(1.7 + options["shift"]) if "shift" in options else 1.7
    one = predictive([location, 0.8], [0, 0.6], **options)
    d = framed(WithMean(one, one.mean() + 0.05))
    results = d.ppf(0), d.ppf(1), d.mean(), d.sample(), d.var(), d.log_pdf(1.7), d.pdf(2)
    assert_allclose([result.iloc[0, 0] for result in results], [1.7] * 4 + [0] * 3, atol=1e-12)
    assert [d.cdf(y).iloc[0, 0] for y in (1.6, 1.7)] == [0, 1]
    point, other = d.iloc[0, 0], d.iloc[0, 1]
    assert_allclose([point.energy(2), point.energy()], [0.3, 0], atol=1e-12)
    assert d.energy(2).iloc[0, 0] == pytest.approx(0.3 + other.energy(2))


def test_samples_follow_the_distribution():
    d = framed(predictive(np.full((1000, 2), 0.8), **CASES["knee"]))
    draws = d.sample(10).to_numpy()
    for y in (0, 1, 4):  # 0.03 is eight standard errors
        assert (draws <= y).mean() == pytest.approx(d.iloc[0, 0].cdf(y), abs=0.03)


@pytest.mark.parametrize("long", [False, True])
def test_subsets_go_by_label(y, long):
    y = y.iloc[:, [2, 0, 3, 1]]
    model = GSTAR().fit(y.unstack().to_frame("y").eval("z = y + 1") if long else y)
    frame, d = model.predict(range(1, 9)), model.predict_proba(range(1, 9))
    rows, columns = list(frame.index[[7, 2]]), list(frame.columns[:-3:-1])
    for key in [(slice(None), columns), (rows, columns), (rows, slice(None)), rows]:
        pd.testing.assert_frame_equal(d.loc[key].ppf(0.5), frame.loc[key], check_freq=False)
    twice = d.iloc[[7, 2, 7], [1]].ppf(np.array([[0.5], [0.5], [0.9]]))
    assert_allclose(twice.iloc[:2], frame.iloc[[7, 2], [1]])
    assert twice.iloc[2, 0] == d.ppf(0.9).iloc[7, 1]
    assert_allclose(d.cdf(frame.iloc[::-1, ::-1]), 0.5)
    assert_allclose([d.mu, d.sigma**2], [frame, d.var()])
    assert d.sample(2).shape == (2 * len(frame), frame.shape[1])
    with pytest.raises(ValueError, match="does not cover nowhere"):
        d.cdf(frame.iloc[:, :1].set_axis(["nowhere"], axis=1))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", [CalibratedIntervals(GSTAR()), EndemicEpidemic(lags=1)])
def test_passes_skpros_checks_of_a_distribution(model, y):
    """Those of the class's own examples and parameters aside: only a forecaster builds one."""
    d = model.fit(y.iloc[:, :2].round()).predict_proba([1, 2, 3])
    skipped = [
        *("test_constructor", "test_create_test_instance", "test_create_test_instances_and_names"),
        *(
            "test_class_has_doctest_example",
            "test_get_test_params_coverage",
            "test_set_params_sklearn",
        ),
    ]
    results = check_estimator(d, raise_exceptions=True, tests_to_exclude=skipped, verbose=False)
    assert len(results) > 20 and set(results.values()) == {"PASSED"}
