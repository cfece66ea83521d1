import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import ccf

from skspatial_ts.datasets import simulate_gstar
from skspatial_ts.diagnostics import cross_correlations


@pytest.fixture
def z():
    ring = {"a": ["b"], "b": ["c"], "c": ["a"]}
    return 5 + simulate_gstar(ring, {"y.L1": 0.4, "Wy.L2": 0.4}, 300, random_state=0) * [1, 1, 3]


def test_the_mccf_matches_statsmodels(z):
    table = cross_correlations(z, 4)
    for now in z:
        for before in z:
            expected = ccf(z[now], z[before], adjusted=False)[1:5]
            assert_allclose(table.xs(now, level="region")[before], expected)


def test_the_mpccf_correlates_what_the_periods_between_leave(z):
    between = sm.add_constant(pd.concat([z.shift(1), z.shift(2)], axis=1)[3:].to_numpy())
    now, before = (
        side - between @ np.linalg.lstsq(between, side, rcond=None)[0]
        for side in (z[3:].to_numpy(), z[:-3].to_numpy())
    )
    table = cross_correlations(z.unstack(), 6, partial=True)
    assert_allclose(table.loc[3], np.corrcoef(now.T, before.T)[:3, 3:])
    assert table.loc[(2, "a"), "b"] > 0.3
    assert table.loc[3:].abs().max(axis=None) < 3 / np.sqrt(300)


def test_gaps_and_constant_regions_do_not_distort_the_mccf(z):
    holed = z.mask(np.random.default_rng(0).random(z.shape) < 0.3).assign(flat=0.1)
    table = cross_correlations(holed, 2)
    assert (table["flat"] == 0).all()
    assert_allclose(table.drop(index="flat", level=1)[list(z)], cross_correlations(z, 2), atol=0.12)


def test_too_many_lags_are_refused(z):
    with pytest.raises(ValueError, match="Use 6 at most"):
        cross_correlations(z[:20], partial=True)
