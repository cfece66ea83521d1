"""The count model among the candidates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import AutoSpatial, EndemicEpidemic
from skspatial_ts.datasets import make_lattice, simulate_counts
from skspatial_ts.exceptions import DataWarning

EDGES = make_lattice(5, 5).edges
COEF = {"const": -1.5, "cos1": 1.5, "y.L1": 0.3, "Wy.L1": 0.4, "psi": 1}
Y = simulate_counts(EDGES, COEF, 150, sp=12, freq="M", random_state=0).astype(float)
FEW = ["naive", "smoothed level", "levels + neighbours"]


def test_the_forecast_moves_towards_the_count_models_by_the_share_that_it_earned():
    without, model = (
        AutoSpatial(EDGES, candidates=names).fit(Y) for names in (FEW, [*FEW, "endemic-epidemic"])
    )
    weights = model.candidates_["weight"]
    share = weights["raw", "endemic-epidemic"]
    assert share == weights.max()
    assert weights.sum() == pytest.approx(1)
    assert model.validation_mase_ < without.validation_mase_
    alone = EndemicEpidemic(EDGES, decay=None).fit(Y).predict([1])
    mixed = (1 - share) * (blend := without.predict([1])) + share * alone
    # A median under half a case is shown as 0, so only the others give the blend's own value.
    known = (blend > 0).to_numpy()
    assert known.any()
    assert_allclose(
        model.predict([1]).to_numpy()[known], (mixed * (mixed >= 0.5)).to_numpy()[known]
    )


def test_order_units_gaps_and_saving_change_nothing():
    y = Y.iloc[:70].mask(np.random.default_rng(0).random((70, 25)) < 0.05)
    y.iloc[:60, 3] = np.nan
    model = AutoSpatial(EDGES, n_origins=3).fit(y)
    assert model.candidates_.loc[("raw", "endemic-epidemic"), "weight"] > 0
    other = pickle.loads(pickle.dumps(model.clone().fit(0.37 * y.iloc[:, ::-1])))
    assert_allclose(other.predict([1, 5])[y.columns], 0.37 * model.predict([1, 5]), atol=1e-6)


def test_it_sits_out_on_other_values():
    with pytest.warns(DataWarning, match="endemic-epidemic needs"):
        AutoSpatial(candidates=["naive", "endemic-epidemic"]).fit(Y + 100)
