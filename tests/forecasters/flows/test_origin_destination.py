import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.api import OLS
from statsmodels.tools.numdiff import approx_hess

from skspatial_ts import DynamicSpatialPanel, OriginDestinationPanel
from skspatial_ts.datasets import make_lattice, simulate_flows, simulate_spatial_panel
from skspatial_ts.forecasters.flows import _likelihood as _flow_likelihood
from skspatial_ts.solvers.linalg import _probing
from skspatial_ts.weights import Neighbors, Uniform

from ... import shared
from ...literal import flow_loglik, flow_matrices
from . import deng

ORIGINS, DESTINATIONS = make_lattice(2, 3).edges, make_lattice(2, 2).edges.map(str.upper)
HUBS = {"origin_hubs": ["r1"], "destination_hubs": ["R0", "R3"]}
COEF = {
    "y.L1": 0.1,
    "y.L4": 0.15,
    "Wo": 0.2,
    "Wo.s1": 0.3,
    "Wd": 0.2,
    "Wd_hub.s3": -0.3,
    "season.s2": 1,
}


def draw(periods=41, seed=0, coef=COEF):
    return simulate_flows(
        ORIGINS, DESTINATIONS, coef, periods, n_flows=19, start="2000Q3", random_state=seed, **HUBS
    )


def dense_matrices(flows, weights=(ORIGINS, DESTINATIONS)):
    places = (pd.DataFrame(1, [0], flows.unique(level)) for level in (0, 1))
    recipes = (w if isinstance(w, Uniform) else Neighbors(w) for w in weights)
    return flow_matrices(
        flows, [w.to_frame(p) for w, p in zip(recipes, places, strict=True)], list(HUBS.values())
    )


def fit(y, X=None, **settings):
    return OriginDestinationPanel(ORIGINS, DESTINATIONS, **HUBS | settings).fit(y, X)


@pytest.mark.filterwarnings("ignore:The edge list")
def test_canadian_reference():
    places, edges = shared.coords("canada_migration_od"), shared.edges("canada_migration_od")
    flows = shared.long_panel("canada_migration_od", "flows.csv", ["origin", "destination"])
    provinces = places.index[places["territory"] == 0]
    y = flows.loc[provinces, provinces, "2005Q3":"2019Q4"]
    hubs = {"origin_hubs": places["hub"], "destination_hubs": places["hub"]}
    model = OriginDestinationPanel(edges, edges, transformation="log1p", **hubs).fit(y)
    assert model.loglik_ == pytest.approx(-3262.373, abs=1e-3)
    terms = ["y.L1", "y.L4", "Wo.s1", "Wo_hub.s1", "Wd.s1", "Wd_hub.s1"]
    assert_allclose(
        model.coef_[terms], [0.0293, 0.1734, 0.1017, -0.0175, 0.0331, 0.0362], atol=1e-4
    )


def test_matches_the_dense_likelihood_on_a_rectangular_system():
    y = draw()
    loglik, model = flow_loglik(y, dense_matrices(y.columns)), fit(y)
    best = optimize.minimize(lambda rho: -loglik(rho), np.zeros(16))
    rho = model.coef_[deng.SPATIAL.index]
    assert model.loglik_ == pytest.approx(loglik(rho.to_numpy()), abs=1e-8)
    assert_allclose(rho, best.x, atol=1e-5)
    observed = np.sqrt(np.diag(np.linalg.inv(-approx_hess(rho.to_numpy(), loglik))))
    assert_allclose(
        model.std_errors_[rho.index], observed, rtol=0.15
    )  # expected against observed information


def test_uniform_weights_of_low_rank_match_the_dense_likelihood():
    y = simulate_flows(
        make_lattice(5, 5).edges, DESTINATIONS, {"Wo": 0.3}, 20, n_flows=95, random_state=0
    )
    y = y.rename(columns={"r01": "r1"})
    model = OriginDestinationPanel(**HUBS).fit(y)
    loglik = flow_loglik(y, dense_matrices(y.columns, [Uniform()] * 2))
    assert model.loglik_ == pytest.approx(loglik(model.coef_[deng.SPATIAL.index].to_numpy()))


def test_recovers_the_papers_table_1():
    fits = [deng.model().fit(deng.draw(631, seed)) for seed in range(5)]
    scores = pd.concat([((m.coef_ - deng.SPATIAL) / m.std_errors_).dropna() for m in fits])
    assert len(scores) == 80
    assert scores.abs().max() < 3.5
    assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.25


def test_probed_traces_match_exact_ones(monkeypatch):
    y = deng.draw(500, 0)
    exact = deng.model().fit(y)
    for module in (_flow_likelihood, _probing):
        monkeypatch.setattr(module, "EXACT_SIZE", 0)
    probed = deng.model().fit(y)
    assert_allclose(probed.coef_[deng.SPATIAL.index], exact.coef_[deng.SPATIAL.index], atol=3e-4)
    assert_allclose(probed.std_errors_, exact.std_errors_, rtol=1e-3)


def test_forecasts_follow_the_literal_equation():
    y = draw()
    model, matrices, path = fit(y), dense_matrices(y.columns), list(y.to_numpy())
    coef = model.coef_

    def sides(t):
        quarter = (t + 2) % 4 + 1
        rho = coef[[f"{term}.s{quarter}" for term in ("Wo", "Wo_hub", "Wd", "Wd_hub")]]
        timed = coef["trend"] * (t + 1) + coef.get(f"season.s{quarter}", 0)
        return np.eye(19) - np.tensordot(rho, matrices, 1), coef["y.L1"] * path[t - 1] + coef[
            "y.L4"
        ] * path[t - 4] + timed

    effects = np.mean([sides(t)[0] @ path[t] - sides(t)[1] for t in range(4, 41)], axis=0)
    for t in range(41, 47):
        path.append(np.linalg.solve(sides(t)[0], sides(t)[1] + effects))
    assert_allclose(model.predict(range(1, 7)), path[-6:], atol=1e-10)


@pytest.mark.parametrize("transformation", [None, "log", "log1p"])
def test_zero_flows_stay_out_of_the_fit_and_in_the_forecast(transformation):
    y = draw() + 30
    padded = y.reindex(columns=pd.MultiIndex.from_product(y.columns.levels), fill_value=0.0)
    model, expected = (
        fit(padded, transformation=transformation),
        fit(y, transformation=transformation),
    )
    assert_allclose(model.coef_, expected.coef_)
    assert_allclose(
        model.predict([1, 2]),
        expected.predict([1, 2]).reindex(columns=padded.columns, fill_value=0),
    )
    assert_allclose(*(m.predict_totals([2]) for m in (model, expected)), rtol=0.01)


def test_place_covariates_are_broadcast():
    y, rng = draw(), np.random.default_rng(0)
    by_place = [
        pd.DataFrame(rng.normal(size=(41, len(level))), y.index, level)
        for level in y.columns.levels
    ]
    by_flow = [
        x[y.columns.get_level_values(i)].set_axis(y.columns, axis=1) for i, x in enumerate(by_place)
    ]
    y = y + by_flow[0]
    expected = fit(
        y, pd.concat({"origin.gdp": by_flow[0], "destination.gdp": by_flow[1]}, axis=1)
    ).coef_
    X = pd.concat({"gdp": pd.concat(by_place, axis=1)}, axis=1)
    pd.testing.assert_series_equal(fit(y.unstack().to_frame(), X).coef_, expected)
    assert "destination.gdp" not in fit(y, X, destination_covariates=[]).coef_
    with pytest.raises(ValueError, match=r"X\['gdp'\] lacks.*'r2'"):
        fit(y, X.drop(columns="r2", level=1))


def test_one_named_covariate_is_matched_whole():
    y, rng = draw(), np.random.default_rng(0)
    columns = pd.MultiIndex.from_product(
        [["gdp", "gdp_pc"], [*y.columns.unique(0), *y.columns.unique(1)]]
    )
    X = pd.DataFrame(rng.normal(size=(41, len(columns))), y.index, columns)
    terms = fit(y, X, origin_covariates="gdp_pc", destination_covariates="gdp").coef_.filter(
        like="gdp"
    )
    assert list(terms.index) == ["destination.gdp", "origin.gdp_pc"]


@pytest.mark.slow
def test_totals_respect_the_correlation_between_flows():
    inside, naive = [], []
    for seed in range(60):
        y = draw(104, seed, COEF | {"Wo": 0.4, "Wo.s1": 0, "Wd": 0, "y.L1": 0.1})
        model = fit(y.iloc[:100], seasonal_spillover=False)
        totals = model.predict_totals([1, 4], "destination", n=1000)
        actual = y.iloc[[100, 103]].T.groupby(level=1).sum().stack()
        inside.append(
            actual.between(
                totals["lower"].reindex(actual.index), totals["upper"].reindex(actual.index)
            )
        )
        apart = np.sqrt(model.predict_var([1, 4]).T.groupby(level=1).sum().stack())
        naive.append(abs(actual - totals["sum"]) < 1.645 * apart)
    assert_allclose(totals["forecast"], totals["sum"])
    assert 0.86 < np.mean(inside) < 0.94
    assert np.mean(naive) < np.mean(inside) - 0.05


def test_likelihood_ratio_tests():
    y = draw(160)
    model, plain = fit(y), fit(y, origin_hubs=None, destination_hubs=None)
    statistic = 2 * (model.loglik_ - plain.loglik_)
    assert_allclose(model.lr_test("no_hub_effect"), [statistic, stats.chi2.sf(statistic, 8), 8])
    assert model.lr_test("no_seasonal_variation")[1:] == (pytest.approx(0, abs=1e-4), 12)
    assert fit(draw(160, coef={"Wo": 0.3})).lr_test("no_seasonal_variation").p_value > 0.05
    with pytest.raises(ValueError, match="nothing to test"):
        plain.lr_test("no_hub_effect")


def test_hubs_on_one_side_and_the_summary():
    model = fit(draw(), origin_hubs=None)
    assert "Wo_hub.s1" not in model.coef_
    assert any("y.L1" in line and "Wo.s1" in line for line in model.summary().splitlines())
    with pytest.raises(ValueError, match="did you mean 'r1' for 'R1'"):
        fit(draw(), origin_hubs=["R1"])


def test_a_plain_panel_is_a_spatial_lag_model(y, lattice):
    model = OriginDestinationPanel(lattice.edges, sp=1, trend=False).fit(y)
    off = dict.fromkeys(["space_time_lag", "spatial_error", "serial_error"], False)
    peer = DynamicSpatialPanel(lattice.edges, **off).fit(y)
    assert_allclose(model.coef_[["Wo", "y.L1"]], peer.coef_, atol=1e-6)
    assert_allclose(model.std_errors_[["Wo", "y.L1"]], peer.std_errors_, rtol=1e-5)
    assert "not made of flows" in model.summary()


@pytest.mark.slow
def test_the_corrected_lags_are_within_a_hundredth_of_the_papers_truth():
    lags, biases = ["y.L1", "y.L4"], {}
    for corrected in (False, True):
        model = deng.model().set_params(bias_correction=corrected)
        estimates = [model.fit(deng.draw(631, seed)).coef_[lags] for seed in range(8)]
        biases[corrected] = np.mean(estimates, axis=0) - [deng.TEMPORAL[lag] for lag in lags]
    assert (biases[False] < -0.025).all()
    assert (np.abs(biases[True]) < 0.01).all()


def test_without_spillovers_the_correction_is_nickells_bias():
    edges, settings = make_lattice(6, 6).edges, {"lags": 1, "trend": False, "sp": 1}
    settings |= {"origin_spillover": False, "destination_spillover": False}
    flows = simulate_flows(edges, edges, {"y.L1": 0.5}, 21, random_state=0)
    plain = OriginDestinationPanel(**settings).fit(flows)
    corrected = OriginDestinationPanel(**settings, bias_correction=True).fit(flows)
    gamma, error = plain.coef_["y.L1"], plain.std_errors_["y.L1"]
    score = flows.shape[1] * (1 - (1 - gamma**20) / (20 * (1 - gamma))) / (1 - gamma)
    assert corrected.coef_["y.L1"] == pytest.approx(gamma + error**2 * score)
    assert abs(corrected.coef_["y.L1"] - 0.5) < 0.015 < 0.06 < 0.5 - gamma
    upper = corrected.coef_["y.L1"] + 1.959964 * error
    assert plain.coef_table().loc["y.L1", "upper"] == pytest.approx(upper)
    assert corrected.loglik_ == plain.loglik_


def test_with_spillovers_the_correction_tends_to_the_panel_models():
    edges = make_lattice(4, 4).edges
    y = simulate_spatial_panel(edges, {"Wy": 0.4, "y.L1": 0.3}, 300, random_state=0)
    flows = OriginDestinationPanel(None, edges, lags=1, trend=False, sp=1)
    panel = DynamicSpatialPanel(
        edges, space_time_lag=False, spatial_error=False, serial_error=False
    )
    ours, theirs = (
        (m.clone().set_params(bias_correction=True).fit(y).coef_ - m.fit(y).coef_).to_numpy()
        for m in (flows, panel)
    )
    assert_allclose(ours[::-1], theirs, rtol=0.05)


@pytest.mark.parametrize("d", [0, 1])
def test_without_flow_effects_and_spillovers_it_is_pooled_least_squares(d):
    y, off = draw(), ["flow_effects", "trend", "origin_spillover", "destination_spillover"]
    model = fit(y, lags=1, d=d, season_dummies=not d, **dict.fromkeys(off, False))
    z = y.diff().iloc[1:] if d else y
    seasons = np.eye(4)[(z.index[1:].quarter - 1).repeat(z.shape[1])][:, : 0 if d else 4]
    peer = OLS(z[1:].to_numpy().ravel(), np.c_[z[:-1].to_numpy().ravel(), seasons]).fit()
    assert_allclose(model.coef_, peer.params)
    assert model.loglik_ == pytest.approx(peer.llf)
    with pytest.raises(ValueError, match="bias that flow_effects cause"):
        fit(y, flow_effects=False, bias_correction=True)
