import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.model_selection import RandomizedSearchCV, TimeSeriesSplit
from sktime.forecasting.model_selection import ForecastingRandomizedSearchCV
from sktime.forecasting.trend import TrendForecaster
from sktime.split import SingleWindowSplitter

from skspatial_ts import ESN, GSTAR, STARIMA, ArealESN, ForecastRegressor
from skspatial_ts.adapters import ArealRandomRepresentation
from skspatial_ts.evaluation import backtest
from skspatial_ts.forecasters.esn import _reservoir
from skspatial_ts.weights import Neighbors

pytestmark = pytest.mark.filterwarnings("ignore:The edge list")
SMALL = {"n_members": 10, "n_reservoir": 20, "random_state": 0}


def smoother(edges, y):
    links = (Neighbors(edges).to_frame(y) > 0).to_numpy() + np.eye(y.shape[1])
    return links / np.sqrt(np.outer(links.sum(axis=1), links.sum(axis=1)))


@pytest.mark.parametrize(
    ("periods", "units", "form", "g"),
    [
        (72, 20, {}, np.tanh),
        (30, 80, {}, np.tanh),
        (12, 80, {"scaling": "panel", "activation": "sigmoid"}, lambda x: 1 / (1 + np.exp(-x))),
        (12, 8, {"scaling": None, "activation": np.sin}, np.sin),
        (30, 20, {"activation": "relu", "input_density": 0.3}, lambda x: x * (x > 0)),
        (30, 20, {"activation": "identity", "embedding_density": 0.5}, lambda x: x),
    ],
)
def test_matches_the_literal_equations_4_and_5(y, lattice, periods, units, form, g):
    y = y.iloc[:periods].assign(zz_island=np.sin(np.arange(periods)))
    settings = {"lags": [1, 3], "skip": False, "leak_rate": 0.6, "ridge": 0.01, "density": 0.3}
    settings |= form
    moments = {
        "region": (y.mean(), y.std(ddof=0)),
        "panel": (y.mean(axis=None), y.stack().std(ddof=0)),
    }
    mean, spread = map(np.asarray, moments.get(form.get("scaling", "region"), (0, 1)))
    model = ArealESN(lattice.edges, n_members=3, n_reservoir=units, random_state=0, **settings).fit(
        y
    )
    spec, s, members = (
        model._model.reservoir,
        smoother(lattice.edges, y),
        model.predict_members(range(-1, 5)),
    )
    for member in range(3):
        w_in, u = spec.encoder.draw(spec.streams(member)[1:], units)
        w_in, w_res = w_in.T.reshape(units, -1), spec.recurrent(member).toarray()
        w_res *= 0.9 / np.abs(np.linalg.eigvals(w_res)).max()
        z, h, states = list(((y - mean) / spread).to_numpy()), np.zeros(units), []
        for t in range(3, periods + 4):
            x = np.column_stack([z[t - 1], z[t - 3]])
            embedded = np.concatenate([s @ (u[:, k] * x).sum(axis=1) for k in range(4)])
            h = 0.4 * h + 0.6 * g(w_res @ h + w_in @ embedded)
            if t == periods:
                readout = Ridge(0.01 * len(states)).fit(states, z[3:])
            states.append(h)
            if t >= periods:
                z.append(readout.predict([h])[0])
        expected = readout.predict(states[-6:]) * spread + mean
        assert_allclose(members.loc[member], expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("model", [ESN, ArealESN])
def test_without_centring_a_silent_reservoir_leaves_a_regression_through_zero(y, model):
    form = {"d": 1, "lags": 1, "center": False, "ridge": 1e12}
    changes = (y := y.cumsum()).diff().iloc[1:]
    z = (changes / np.sqrt((changes**2).mean())).to_numpy()
    slope = np.sum(z[1:] * z[:-1]) / np.sum(z[:-1] ** 2)
    forecast = model(**form, **SMALL).fit(y).predict([1]).iloc[0]
    assert_allclose(forecast - y.iloc[-1], slope * changes.iloc[-1])


def test_levels_are_centred_whatever_the_setting(y):
    plain, without = (ESN(center=c, skip=False, **SMALL).fit(y).predict([1]) for c in (True, False))
    assert_array_equal(plain, without)


def test_sparse_inputs_and_embeddings_keep_the_size_of_the_drive(y):
    def drawn(model):
        spec = (
            model.set_params(n_members=1, n_reservoir=400, random_state=0).fit(y)._model.reservoir
        )
        if isinstance(model, ESN):
            return [spec.encoder.fold(spec.streams(0)[1:], 400)]
        return spec.encoder.draw(spec.streams(0)[1:], 400)

    for dense, shares in [
        (ESN(), {"input_density": 0.2}),
        (ArealESN(n_embeddings=40), {"input_density": 0.2, "embedding_density": 0.6}),
    ]:
        pairs = drawn(dense), drawn(dense.clone().set_params(**shares)), shares.values()
        for full, thin, share in zip(*pairs, strict=True):
            assert np.mean(thin != 0) == pytest.approx(share, abs=0.03)
            assert thin.std() == pytest.approx(full.std(), rel=0.05)
    embedding = ArealRandomRepresentation(None, 100, random_state=0, embedding_density=0.3).fit(y)
    assert np.mean(embedding.components_ != 0) == pytest.approx(0.3, abs=0.04)


def test_the_search_space_has_one_of_the_two_scales_that_multiply(y):
    pair = (ArealESN(input_scale=a, embedding_scale=1 / a, **SMALL).fit(y) for a in (0.5, 2))
    assert_allclose(*(model.predict([1, 2]) for model in pair))
    assert ArealESN.search_space().keys() & {"input_scale", "embedding_scale"} == {"input_scale"}


def test_a_gap_is_filled_at_the_regions_own_level_under_any_scaling(y):
    y = y + 100 * np.arange(12)
    holed = y.mask(np.random.default_rng(0).random(y.shape) < 0.1)
    complete, found = (ESN(scaling="panel", **SMALL).fit(z).predict([1, 2]) for z in (y, holed))
    assert_allclose(found, complete, atol=1.5)


def test_settings_that_cannot_work_are_refused(y):
    for settings, message in [
        ({"activation": "relu", "spectral_radius": 9, "density": 1}, "grow without bound"),
        ({"activation": "gelu"}, "activation, unless a function, must be"),
        ({"input_density": 0}, "input_density"),
    ]:
        with pytest.raises(ValueError, match=message):
            ESN(**SMALL | settings).fit(y)


@given(st.integers(0, 10**6), st.sampled_from([0.005, 0.02, 0.1, 1]))
def test_spectral_radius_is_exact(seed, density):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (90, 90)) * (rng.random((90, 90)) < density)
    assert _reservoir.largest_eigenvalue(matrix) == pytest.approx(
        np.abs(np.linalg.eigvals(matrix)).max(), abs=1e-9
    )


def test_workers_and_chunks_change_nothing(y, monkeypatch):
    whole = ArealESN(**SMALL).fit(y).predict_members([1, 4])
    monkeypatch.setattr(_reservoir, "_CHUNK_FLOATS", 5000)
    serial, parallel = (ArealESN(n_jobs=n, **SMALL).fit(y).predict_members([1, 4]) for n in (1, 2))
    assert_array_equal(serial, parallel)
    assert_allclose(serial, whole, atol=1e-10)
    assert not np.allclose(
        ArealESN(**SMALL | {"random_state": 1}).fit(y).predict_members([1, 4]), whole
    )


def test_hdr_is_the_shortest_interval(y):
    model = ESN(interval="hdr", transformation="log", **SMALL).fit(y)
    members = np.sort(model.predict_members([2])["r03"])
    expected = min(zip(members, members[6:], strict=False), key=lambda pair: pair[1] - pair[0])
    assert_allclose(model.predict_interval([2], coverage=0.7)["r03"].iloc[0], expected)


@pytest.mark.parametrize("n_eofs", [2, 0.6])
def test_eofs_confine_the_forecast(y, n_eofs):
    z = (y - y.mean()) / y.std(ddof=0)
    shares = np.cumsum(np.linalg.svd(z)[1] ** 2) / z.size
    forecasts = ESN(n_eofs=n_eofs, skip=False, **SMALL).fit(y).predict(range(-40, 5))
    rank = np.linalg.matrix_rank(forecasts - forecasts.mean(), tol=1e-9)
    assert rank == (2 if n_eofs == 2 else np.sum(shares < 0.6) + 1)


@pytest.mark.parametrize("model", [ESN, ArealESN])
def test_defaults_beat_seasonal_naive_on_seasonal_data_and_use_covariates(y, model):
    y = y.add(6 * np.sin(np.arange(72) * np.pi / 6) + 0.1 * np.arange(72), axis=0)
    models = {"esn": model(random_state=0), "naive": STARIMA(lags=0, D=1, center=False)}
    scores = backtest(models, y, SingleWindowSplitter(range(1, 13))).scores()
    assert scores["mase"].idxmin() == "esn"
    assert scores.loc["esn", "coverage"] > 0.8
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=72)}, y.index)
    y = y.add(20 * X["price"], axis=0)
    assert backtest(model(**SMALL), y, SingleWindowSplitter([1, 2]), X).scores()["mae"].item() < 4


def test_the_search_space_fits_both_apis(y):
    model, space = ArealESN(n_members=2, random_state=0), ArealESN.search_space()
    ours = ForecastingRandomizedSearchCV(
        model, SingleWindowSplitter([1, 2]), space, n_iter=3, error_score="raise"
    )
    theirs = RandomizedSearchCV(
        ForecastRegressor(model),
        space,
        n_iter=3,
        cv=TimeSeriesSplit(2, test_size=3),
        error_score="raise",
    )
    assert (
        ours.fit(y).best_params_.keys() == theirs.fit(y[[]], y).best_params_.keys() == space.keys()
    )
    assert theirs.best_estimator_.forecaster_.ridge == theirs.best_params_["ridge"]


def test_crps_of_ensembles_distributions_and_points(y):
    y, ensemble = y.iloc[:, :3], ESN(interval="hdr", **SMALL | {"n_members": 7})
    models = {"ensemble": ensemble, "normal": GSTAR(), "point": TrendForecaster()}
    scores = backtest(models, y, SingleWindowSplitter([1]), crps=True).scores()
    members = ensemble.fit(y.iloc[:-1]).predict_members([1]).to_numpy()
    literal = (
        np.abs(members - y.iloc[-1].to_numpy()).mean()
        - np.abs(members - members[:, None]).mean() / 2
    )
    normal = GSTAR().fit(y.iloc[:-1]).predict_proba([1])
    exact = (normal.energy(y.iloc[-1:]) - normal.energy() / 2).to_numpy().item() / 3
    assert_allclose(scores["crps"][["ensemble", "point"]], [literal, scores.loc["point", "mae"]])
    assert scores.loc["normal", "crps"] == pytest.approx(exact, rel=0.002)


def test_the_transformer_is_equation_5(y, lattice):
    X = pd.concat({"now": y, "before": y.shift().bfill()}, axis=1)
    transformer = ArealRandomRepresentation(lattice.edges, 3, random_state=0).set_output(
        transform="pandas"
    )
    embedded = transformer.fit_transform(X)
    mixed = (X * transformer.components_[2]).T.groupby(level=1).sum().T
    assert_allclose(embedded.filter(like="z3"), mixed @ smoother(lattice.edges, y))
    assert_allclose(transformer.fit_transform(X.iloc[:, ::-1])[embedded.columns], embedded)
