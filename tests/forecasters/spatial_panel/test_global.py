import numpy as np
import pandas as pd
import pytest
from libpysal.weights import full2W
from numpy.testing import assert_allclose
from scipy import optimize

from skspatial_ts import DynamicSpatialPanel
from skspatial_ts.datasets import make_lattice, simulate_spatial_panel
from skspatial_ts.solvers.linalg import _log_determinant, _probing, _sparse_solvers
from skspatial_ts.weights import KNN, Neighbors

from ... import shared
from ...literal import panel_errors, panel_loglik, spreg_lag

pytestmark = pytest.mark.filterwarnings("ignore:The coefficients are weakly identified")
PLAIN = {"spatial_error": False, "serial_error": False}
TRUTH = {"Wy": 0.3, "y.L1": 0.5, "Wy.L1": -0.1, "price": 1.0, "We": -0.3, "e.L1": 0.2}


def draw(weights, regions, periods, seed, coef=TRUTH):
    """y, X with six more periods, and W."""
    times = pd.period_range("1900", periods=periods + 6, freq="Y")
    values = np.random.default_rng(seed + 10**6).normal(size=(len(times), len(regions)))
    X = pd.concat({"price": pd.DataFrame(values, times, regions)}, axis=1)
    y = simulate_spatial_panel(weights, coef, periods, X=X, random_state=seed)
    return y, X, weights.to_frame(y).to_numpy()


@pytest.fixture
def drawn(lattice):
    return KNN(lattice.coords, 3), *draw(KNN(lattice.coords, 3), lattice.coords.index, 40, 0)


@pytest.mark.parametrize(
    ("k", "maxima"), [(1, [359.103]), (3, [358.578, 357.449, 356.647]), (6, [356.938])]
)
def test_best_known_likelihoods(k, maxima):
    weights, y = KNN(shared.coords("europe_arrivals"), k), shared.panel("europe_arrivals")
    with pytest.warns(UserWarning, match="weakly identified"):
        model = DynamicSpatialPanel(weights, transformation="log").fit(y[:"2012"])
    assert model.loglik_ == pytest.approx(maxima[0], abs=5e-4)
    assert_allclose(model.maxima_["loglik"][: len(maxima)], maxima, atol=5e-4)


def test_cigar():
    data = shared.long_panel("cigar")
    X = np.log(data[["price", "ndi"]].div(data["cpi"], axis=0))
    model = DynamicSpatialPanel(shared.edges("cigar"), transformation="log", **PLAIN)
    model.fit(data["sales"], X)
    assert_allclose(model.coef_, [0.302486, 0.869812, -0.276683, -0.114822, -0.020792], atol=1e-6)
    assert_allclose(model.std_errors_, [0.03141, 0.01301, 0.03366, 0.01387, 0.00799], atol=1e-5)
    model.set_params(bias_correction=True).fit(data["sales"], X)
    assert_allclose(model.coef_, [0.307773, 0.928944, -0.300133, -0.086529, -0.021872], atol=1e-6)


@pytest.mark.parametrize(
    ("lag", "expected"),
    [
        (True, [0.274689, -0.0465819, 0.1874325, 0.6250902, -0.0044816]),
        (False, [0.0051438, 0.2053026, 0.7822540, -0.0022317, 0.557401]),
    ],
)
def test_static_models_match_r_splm(lag, expected):
    data = shared.long_panel("produc")
    X = np.log(data[["pcap", "pc", "emp"]]).assign(unemp=data["unemp"])
    flags = {"spatial_lag": lag, "spatial_error": not lag, "serial_error": False}
    model = DynamicSpatialPanel(shared.edges("produc"), lags=0, transformation="log", **flags)
    assert_allclose(model.fit(data["gsp"], X).coef_, expected, atol=1e-6)


def test_matches_spreg(drawn):
    weights, y, _, w = drawn
    model = DynamicSpatialPanel(weights, **PLAIN).fit(y)
    coef, errors = spreg_lag(y.to_numpy(), full2W(w))
    assert_allclose(model.coef_, coef, atol=1e-6)
    assert_allclose(model.std_errors_, errors, rtol=0.05)  # spreg leaves effects in one product


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(6))
def test_never_below_a_brute_force_search(lattice, seed):
    rng, weights = np.random.default_rng(seed), KNN(lattice.coords, 1 + seed)
    truth = dict(zip(["Wy", "y.L1", "We", "e.L1"], rng.uniform(-0.3, 0.45, 4), strict=True))
    y, _, w = draw(weights, lattice.coords.index, 12, seed, truth)
    model, z = DynamicSpatialPanel(weights).fit(y), y.to_numpy()

    def loss(coef):
        return -panel_loglik(z, w, 0 * z, np.insert(coef, 3, 0))

    assert model.loglik_ == pytest.approx(-loss(model.coef_.to_numpy()))
    bounds = [(-0.999, 0.999) if term in ("Wy", "We") else (-3, 3) for term in model.coef_.index]
    searches = [optimize.minimize(loss, x, bounds=bounds) for x in rng.uniform(-0.9, 0.9, (25, 5))]
    assert model.loglik_ >= -min(search.fun for search in searches) - 1e-6


@pytest.mark.parametrize(
    ("settings", "periods"),
    [({}, 150), ({"effects": "twoway"}, 150), ({**PLAIN, "bias_correction": True}, 20)],
    ids=["full", "twoway", "corrected"],
)
@pytest.mark.slow
def test_95_percent_confidence_intervals_cover(lattice, settings, periods):
    weights, hits = Neighbors(lattice.edges), []
    truth = {term: TRUTH[term] for term in list(TRUTH)[: 4 if "serial_error" in settings else 6]}
    for seed in range(100):
        y, X, _ = draw(weights, lattice.coords.index, periods, seed, truth)
        table = DynamicSpatialPanel(weights, **settings).fit(y, X).coef_table()
        hits.append(pd.Series(truth).between(table["lower"], table["upper"]))
    assert 0.925 < np.mean(hits) < 0.975
    assert np.mean(hits, axis=0).min() > 0.87


def test_forecasts_follow_the_papers_equation_4(drawn):
    weights, y, X, w = drawn
    model = DynamicSpatialPanel(weights).fit(y, X)
    lam, gamma, rho, beta, phi, psi = model.coef_
    z, x, eye = y.to_numpy(), X["price"].to_numpy(), np.eye(12)
    mu = np.linalg.solve(
        (1 - psi) * eye - phi * w, panel_errors(z, w, x[:40], *model.coef_).mean(axis=0)
    )
    s = (eye - lam * w) @ z[-1] - (gamma * eye + rho * w) @ z[-2] - beta * x[39] - mu
    path = [z[-1]]
    for t in range(40, 44):
        s = np.linalg.solve(eye - phi * w, psi * s)
        path.append(
            np.linalg.solve(
                eye - lam * w, (gamma * eye + rho * w) @ path[-1] + beta * x[t] + mu + s
            )
        )
    assert_allclose(model.predict([1, 2, 3, 4]), path[1:])
    impact = np.linalg.inv((eye - phi * w) @ (eye - lam * w))[:, 2]
    assert_allclose(model.spillovers("r02", 3).loc[0], impact, atol=1e-12)


@pytest.mark.parametrize("effects", ["region", "twoway"])
@pytest.mark.slow
def test_forecast_intervals_cover(lattice, effects):
    weights, inside = Neighbors(lattice.edges), []
    for seed in range(60):
        y, X, _ = draw(weights, lattice.coords.index, 66, seed)
        model = DynamicSpatialPanel(weights, effects=effects).fit(y.iloc[:60], X)
        bounds, actual = (
            model.predict_interval([1, 6]).to_numpy().reshape(2, -1, 2),
            y.iloc[[60, 65]],
        )
        inside.append((bounds[..., 0] <= actual) & (actual <= bounds[..., 1]))
    assert_allclose(np.mean(inside, axis=(0, 2)), 0.9, atol=0.03)


def test_seasonal_lags_and_durbin_terms_are_recovered(lattice):
    truth = {
        "Wy": 0.2,
        "y.L1": 0.2,
        "Wy.L1": 0.0,
        "y.L4": 0.4,
        "Wy.L4": -0.2,
        "price": 1,
        "W.price": -0.5,
    }
    y, X, _ = draw(Neighbors(lattice.edges), lattice.coords.index, 300, 0, truth)
    model = DynamicSpatialPanel(lattice.edges, lags=[1, 4], durbin=True, **PLAIN).fit(y, X)
    assert list(model.coef_.index) == list(truth)
    assert (abs(model.coef_ - pd.Series(truth)) < 3 * model.std_errors_).all()


def test_time_effects_absorb_common_shocks_and_carry_a_trend_on(drawn):
    weights, y, X, _ = drawn
    model = DynamicSpatialPanel(weights, effects="twoway")
    expected, forecast = model.fit(y, X).coef_, model.predict([3])
    model.fit(y.add(10.0 * np.arange(40), axis=0), X)
    assert_allclose(model.coef_, expected, atol=1e-6)
    assert_allclose(model.predict([3]) - forecast, 420, atol=3)


def test_terms_that_the_effects_absorb_are_dropped(drawn):
    _, y, X, _ = drawn
    X = X.join(pd.concat({"area": 0 * X["price"] + 0.1 * np.arange(12)}, axis=1))
    model = DynamicSpatialPanel(effects="twoway").fit(y, X)
    assert list(model.std_errors_.dropna().index) == ["y.L1", "price", "e.L1"]
    assert "Wy, Wy.L1, area, We" in model.summary()


def test_impacts_match_dense_matrices_and_a_numerical_delta_method(drawn):
    weights, y, X, w = drawn
    model = DynamicSpatialPanel(weights, durbin=True, **PLAIN).fit(y, X)

    def literal(coef):
        lam, gamma, rho, beta, theta = coef
        for own, near in ((1, lam), (1 - gamma, lam + rho)):
            effect = (
                np.linalg.solve(own * np.eye(12) - near * w, beta * np.eye(12) + theta * w) / 12
            )
            yield from (np.trace(effect), effect.sum() - np.trace(effect), effect.sum())

    table, coef = model.impacts(), model.coef_.to_numpy()
    assert_allclose(table["estimate"], list(literal(coef)))
    slopes = optimize.approx_fprime(coef, lambda c: np.array(list(literal(c))))
    variances = np.diag(slopes @ model._covariance[:5, :5] @ slopes.T)
    assert_allclose(table["std_error"], np.sqrt(variances), rtol=1e-5)


@pytest.mark.parametrize("kind", ["lattice", "knn", "binary", "uniform"])
def test_the_sparse_road_matches_the_dense_one(monkeypatch, kind):
    lattice = make_lattice(15, 15)
    y, X, _ = draw(Neighbors(lattice.edges), lattice.coords.index, 10, 0, TRUTH | {"Wy": 0.45})
    weights = {
        "lattice": lattice.edges,
        "knn": KNN(lattice.coords, 3),
        "binary": Neighbors(lattice.edges, standardize=None),
        "uniform": None,
    }[kind]
    model = DynamicSpatialPanel(weights, spatial_error=kind != "uniform")
    dense = model.clone().fit(y, X)
    impacts = dense.impacts()
    monkeypatch.setattr(_log_determinant, "EIGEN_SIZE", 0)
    monkeypatch.setattr(_probing, "EXACT_SIZE", 0)
    model.fit(y, X)
    assert_allclose(model.coef_, dense.coef_, atol=1e-6)
    assert model.loglik_ == pytest.approx(dense.loglik_, abs=1e-5)
    assert_allclose(model.std_errors_, dense.std_errors_, rtol=0.01)
    assert_allclose(model.impacts()["estimate"], impacts["estimate"], atol=5e-3)


@pytest.mark.parametrize(
    ("kind", "strength", "effects"),
    [
        ("lattice", 0.7, "region"),
        ("lattice", 0.9, "region"),
        ("lattice", 0.99, "region"),
        ("knn", 0.45, "twoway"),
        ("binary", 0.1, "random"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_methods_for_large_maps_match_the_exact_ones(monkeypatch, kind, strength, effects):
    lattice = make_lattice(24, 24)
    weights = {
        "lattice": lattice.edges,
        "knn": KNN(lattice.coords, 6),
        "binary": Neighbors(lattice.edges, standardize=None),
    }[kind]
    truth = {"Wy": strength, "y.L1": (1 - strength) / 3}
    y = simulate_spatial_panel(weights, truth, 20, random_state=0)
    model = DynamicSpatialPanel(weights, effects=effects, serial_error=False)
    exact = model.clone().fit(y)
    bounds = exact.predict_interval([1, 2])
    monkeypatch.setattr(_log_determinant, "SERIES_SIZE", 0)
    monkeypatch.setattr(_sparse_solvers, "LU_SIZE", 0)
    monkeypatch.setattr(_probing, "EXACT_SIZE", 0)
    monkeypatch.setattr(_probing, "_ROUGH_CELLS", 2**15)
    model.fit(y)
    assert ((model.coef_ - exact.coef_).abs() < 0.05 * exact.std_errors_).all()
    assert_allclose(model.std_errors_, exact.std_errors_, rtol=0.01)
    assert_allclose(model.predict_interval([1, 2]), bounds, atol=0.01)
    shuffled = model.clone().fit(y.sample(frac=1, axis=1, random_state=0))
    assert_allclose(shuffled.coef_, model.coef_, atol=1e-6)
    assert_allclose(shuffled.std_errors_, model.std_errors_, rtol=1e-4)


def test_refusals_name_the_way_out(drawn):
    weights, y, _, _ = drawn
    with pytest.raises(ValueError, match="spatial_error=False and serial_error=False"):
        DynamicSpatialPanel(weights, bias_correction=True).fit(y)
    with pytest.raises(ValueError, match="Fit with X"):
        DynamicSpatialPanel(weights).fit(y).impacts()
    with pytest.raises(ValueError, match="did you mean 'r02'"):
        DynamicSpatialPanel(weights).fit(y).spillovers("R02")
