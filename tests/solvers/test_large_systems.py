"""What replaces sparse LU on large maps, against dense algebra on small ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skspatial_ts.datasets import make_lattice
from skspatial_ts.solvers.dynamics._dynamics import Dynamics
from skspatial_ts.solvers.dynamics._shocks import Shocks
from skspatial_ts.solvers.estimation import _least_squares
from skspatial_ts.solvers.linalg import _probing, _sparse_solvers
from skspatial_ts.solvers.linalg._log_determinant import (
    PowerSeries,
    log_determinant,
    spectral_radius,
)
from skspatial_ts.solvers.linalg._operator import Operator
from skspatial_ts.weights import KNN

SIZE = 400
IDENTITY = Operator.identity(SIZE)


@pytest.fixture(scope="module")
def w():
    coords = make_lattice(20, 20).coords + np.random.default_rng(0).random((SIZE, 2))
    return Operator.of(KNN(coords, 4).to_frame(coords.T.reset_index(drop=True)).to_numpy())


@pytest.mark.parametrize(("rho", "by_lu"), [(0.3, False), (-0.4, False), (0.9999, True)])
@pytest.mark.parametrize("directed", [False, True])
def test_iteration_solves_to_rounding_or_gives_way_to_lu(w, rho, by_lu, directed, monkeypatch):
    monkeypatch.setattr(_sparse_solvers, "LU_SIZE", 0)
    w = Operator.of(sparse.eye_array(SIZE, k=1)) if directed else w
    filter_ = (IDENTITY - rho * w).compose(IDENTITY - 0.1 * w)
    noise = np.random.default_rng(0).standard_normal(SIZE)
    columns = np.column_stack([0 * noise, noise, np.eye(SIZE)[200], np.ones(SIZE)])
    expected, solve = np.linalg.solve(filter_.dense(), columns), filter_.solver()
    solve.budget = 40  # as for 64,000 regions
    assert_allclose(solve(columns), expected, rtol=1e-9, atol=1e-11)
    assert solve.stalled == by_lu
    for scale in (1e-200, 1e200):
        assert_allclose(solve(scale * noise) / scale, expected[:, 1], rtol=1e-9, atol=1e-11)
    assert not np.isfinite(solve(noise * np.inf)).all()


@pytest.mark.parametrize(("spread", "rtol"), [(0, 1e-6), (3, 1e-3)])
def test_iterated_variances(w, spread, rtol, monkeypatch):
    """The residual is relative to the largest regions, here up to 1e8 times the smallest."""
    rng = np.random.default_rng(0)
    sizes = np.exp(spread * rng.standard_normal((SIZE, 1)))
    shocks = Shocks(np.zeros(SIZE), sizes * rng.standard_normal((SIZE, 20)))
    dynamics = Dynamics(({0: IDENTITY - 0.05 * w, 1: -0.5 * IDENTITY},))
    exact = dynamics.variances(shocks, 3, 0, np.arange(SIZE))
    monkeypatch.setattr(_sparse_solvers, "LU_SIZE", 0)
    assert_allclose(dynamics.variances(shocks, 3, 0, np.arange(SIZE)), exact, rtol=rtol)


@pytest.mark.parametrize("radius", [1.0, 4.0])
def test_the_series_is_close_and_refining_makes_it_exact(w, radius, monkeypatch):
    monkeypatch.setattr(_probing, "EXACT_SIZE", 0)
    series = PowerSeries(radius * w, radius, _probing.Probes.of(w, np.arange(SIZE)))
    roots = radius * np.linalg.eigvals(w.dense())

    def check(x, rtol):
        ratios = roots / (1 - x * roots)
        exact = np.real([np.log(1 - x * roots).sum(), -ratios.sum(), -np.sum(ratios**2)])
        assert_allclose(series(np.array([x]), np.zeros(1, dtype=int))[:, 0], exact, rtol=rtol)

    assert not series.refine(np.array([-0.5, 0.5]) / radius)
    check(0.5 / radius, 1e-5)
    for x in np.array([0.9, 0.999]) / radius:
        assert series.refine(np.array([x, 0]))
        assert not series.refine(np.array([x, 0]))
        check(x, 1e-5)


def test_the_series_keeps_the_root_one_that_time_effects_take_out(w, monkeypatch):
    monkeypatch.setattr(_probing, "EXACT_SIZE", 0)
    series = PowerSeries(w, 1.0, _probing.Probes.of(w, np.arange(SIZE)))
    x = 1 - np.array([1e-4, 1e-6])
    near, nearer = series(x, np.zeros(2, dtype=int))[0] - np.log1p(-x)
    assert nearer < near


def test_a_hub_neither_fills_the_reach_nor_spoils_the_series():
    size = 2500
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(50, 50))
    links = sparse.lil_array(sparse.kronsum(line, line))
    links[7, :], links[:, 7], links[7, 7] = 1, 1, 0
    matrix = 1 / links.tocsr().sum(axis=1) * Operator.of(links)
    probes = _probing.Probes.of(matrix, np.arange(size))
    assert probes.columns.shape[1] < size / 10
    assert probes.columns[:, probes.columns[[7]].nonzero()[1]].nnz == 1
    x = np.array([-0.1, 0.1, 0.5])
    exact = [(Operator.identity(size) - one * matrix).log_abs_det() for one in x]
    assert_allclose(
        PowerSeries(matrix, 1.0, probes)(x, np.zeros(3, dtype=int))[0], exact, rtol=1e-3
    )


@pytest.mark.parametrize("size", [100, 2000])
def test_the_radius_of_one_way_weights(size):
    weights = np.random.default_rng(0).uniform(0.5, 1.5, size)
    river = sparse.lil_array(sparse.diags_array(weights[1:], offsets=1))
    log_det = log_determinant(Operator.of(river))
    assert log_det.radius == pytest.approx(weights[1:].mean())
    assert not log_det(np.array([-0.5, 0.9]), np.zeros(2, dtype=int)).any()

    lake = river.copy()
    lake[11, 10] = 0.2
    assert spectral_radius(Operator.of(lake)) == pytest.approx(np.sqrt(0.2 * weights[11]))

    river[-1, 0] = weights[0]  # a ring, whose eigenvalues all have the same size
    exact = np.exp(np.log(weights).mean())
    assert exact * (1 - 1e-6) <= spectral_radius(Operator.of(river)) < 1.2 * exact


@pytest.mark.parametrize("size", [6, 65, 263])
@pytest.mark.parametrize("factorises", [True, False])
def test_the_root_of_an_inverse_leaves_out_idle_terms(factorises, size, monkeypatch):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(5 * size, size)) * np.logspace(0, 5, size)
    gram, active = design.T @ design, np.arange(size) != 2
    if not factorises:
        monkeypatch.setattr(_least_squares.lapack, "dpotrf", lambda matrix, lower: (matrix, 1))
    root, expected = _least_squares.inverse_root(gram, active), np.zeros((size, size))
    expected[np.ix_(active, active)] = np.linalg.inv(gram[np.ix_(active, active)])
    assert_allclose(root @ root.T, expected, rtol=1e-8)
