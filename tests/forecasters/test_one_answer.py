"""A figure is the same whichever method, steps, groups or frequency are asked for."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skspatial_ts import GSTAR, AutoSpatial, CalibratedIntervals, EndemicEpidemic

from ..models import LATTICE, instances

REGIONS, PATHS, CEILING = LATTICE.coords.index, 1500, 40
ROWS = pd.DataFrame({"row": list("aaaabbbbcccc")}, REGIONS)
BOUNDED = AutoSpatial(bounds=(0, CEILING), groups=ROWS, n_origins=3, candidates=["theta", "levels"])
# These take counts with zeros, which reach the bounds.
ON_COUNTS = {
    "counts": EndemicEpidemic(LATTICE.edges),
    "log1p": GSTAR(transformation="log1p"),
    "bounded": BOUNDED,
    "calibrated_bounded": CalibratedIntervals(BOUNDED, n_origins=2),
    "calibrated_counts": CalibratedIntervals(EndemicEpidemic(lags=1), n_origins=2),
}
MODELS = instances() | ON_COUNTS
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def skewed_panel(rng, counts):
    """Forty-four months, so that four of the year are left. One region starts late."""
    season = 0.3 * np.sin(np.arange(44) * np.pi / 6)[:, None]
    logs = season + rng.normal(0, 0.1, (44, 1)) + rng.normal(0, 0.25, (44, 12))
    values = np.geomspace(0.4, 30, 12) * np.exp(logs)
    values = rng.poisson(values).clip(max=CEILING) if counts else values
    y = pd.DataFrame(values, pd.period_range("2001-01", periods=44, freq="M"), REGIONS, dtype=float)
    y.iloc[: rng.integers(20), rng.integers(12)] = np.nan
    return y


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=2)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.8, 0.95]))
def test_every_method_is_a_view_of_one_distribution(name, seed, coverage):
    rng, fh = np.random.default_rng(seed), [1, 2, 3, 4]
    y = skewed_panel(rng, name in ON_COUNTS)
    model, levels = MODELS[name].clone().fit(y), [(1 - coverage) / 2, (1 + coverage) / 2]
    groups = pd.Series(rng.permutation(list("aaaaabbbbbbc")), REGIONS, name="part")
    median, mean, distribution = model.predict(fh), model.predict_mean(fh), model.predict_proba(fh)
    bounds = model.predict_interval(fh, coverage=coverage).to_numpy().reshape(4, 12, 2)

    quantiles = model.predict_quantiles(fh, alpha=[levels[0], 0.5, levels[1]]).to_numpy()
    assert_allclose(quantiles.reshape(4, 12, 3), np.insert(bounds, 1, median, axis=-1), atol=1e-9)
    assert_allclose(distribution.ppf(levels[1]), bounds[..., 1])
    assert_allclose(distribution.mean(), mean)
    assert_allclose(distribution.var(), variance := model.predict_var(fh))
    assert (distribution.cdf(bounds[..., 1] + 1e-9) > levels[1] - 1e-6).all(axis=None)

    paths = model.sample_paths(fh, PATHS, random_state=0).to_numpy().reshape(PATHS, 4, 12)
    assert (np.abs(paths.mean(axis=0) - mean) < 5 * np.sqrt(variance / PATHS)).all(axis=None)
    assert np.mean(paths < bounds[..., 1]) < levels[1] + 0.02
    assert np.mean(paths <= bounds[..., 1]) > levels[1] - 0.02
    assert name not in ON_COUNTS or min(paths.min(), bounds.min(), mean.min(axis=None)) >= 0
    assert "bounded" not in name or max(paths.max(), bounds.max()) <= CEILING

    def of_paths(sums):
        method = "inverted_cdf" if name == "counts" else "linear"
        return np.quantile(sums, levels, axis=0, method=method).T

    options = {"coverage": coverage, "n": PATHS}
    table = model.predict_hierarchy(fh, groups, **options)
    totals = model.predict_totals(fh, groups, **options)
    assert_allclose(table.loc["region", "forecast"].unstack(0).loc[:, REGIONS], mean)
    assert_allclose(table.loc["region"].iloc[:, 1:], bounds.swapaxes(0, 1).reshape(-1, 2))
    assert_allclose(table.loc["total", "forecast"], mean.sum(axis=1))
    assert_allclose(table.loc["total"].iloc[:, 1:], of_paths(paths.sum(axis=2)))
    assert_allclose(table.loc["part"].iloc[:, 1:], totals[["lower", "upper"]])
    alone = model.predict_hierarchy([3], ROWS, **options).loc["total"]
    assert_allclose(alone, table.loc["total"].iloc[2:3])

    year, seen = model.predict_hierarchy([2], freq="Y", **options), y.loc["2004"].sum(axis=None)
    assert_allclose(year.loc["region", "forecast"], mean.sum() + y.loc["2004"].sum())
    assert_allclose(year.loc["total"].iloc[0, 1:], np.sum(seen) + of_paths(paths.sum(axis=(1, 2))))
