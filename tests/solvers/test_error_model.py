import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skspatial_ts.solvers.dynamics import _error_model
from skspatial_ts.solvers.dynamics._error_model import _DOFS, _fit_t, _to_normal_scores


@pytest.mark.parametrize("dof", _DOFS)
def test_normal_scores_are_those_of_scipy(dof):
    sizes = np.r_[0, np.exp(np.random.default_rng(0).uniform(-12, 12, 5000)), np.inf]
    expected = stats.norm.isf(stats.t.sf(sizes, dof).clip(1e-9))
    assert_allclose(
        _to_normal_scores(np.r_[sizes, -sizes], dof), np.r_[expected, -expected], rtol=1e-6
    )


@pytest.mark.parametrize(("dof", "zeros"), [(3, 0), (6, 0), (30, 0), (4, 0.6)])
def test_binned_errors_give_the_tail_of_sorted_ones(dof, zeros, monkeypatch):
    rng = np.random.default_rng(dof)
    sizes = 2.5 * np.abs(rng.standard_t(dof, 50_000)) * (rng.random(50_000) >= zeros)
    weights = rng.uniform(0.5, 1, len(sizes))
    exact = _fit_t(sizes, weights)
    monkeypatch.setattr(_error_model, "_MOST_SORTED", 0)
    assert_allclose(_fit_t(sizes, weights), exact, rtol=2e-4)
    assert zeros or exact == pytest.approx((dof, 2.5), rel=0.02)


@pytest.mark.parametrize(("origins", "power"), [(1, 0.55), (40, 1.0)])
def test_growth_that_one_origin_shows_is_not_carried_forward(origins, power):
    """All regions go wrong together and ever faster, as when a season passes for a trend."""
    ratios = np.random.default_rng(0).uniform(1, 1.1, (origins, 1, 50)) * np.arange(1, 7)[:, None]
    scales = _error_model.fit_error_model(ratios).scales(1.0, 12).mean(axis=1)
    assert np.log2(scales[11] / scales[5]) == pytest.approx(power, abs=0.02)
