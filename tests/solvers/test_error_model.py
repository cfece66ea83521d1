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
