import numpy as np
import pytest
from esda import Moran
from libpysal.weights import full2W
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import acf, pacf

from skspatial_ts import GSTAR
from skspatial_ts.datasets import simulate_gstar
from skspatial_ts.diagnostics import morans_i, portmanteau, stacf, stpacf
from skspatial_ts.weights import KNN

from .. import shared


def test_matches_r_starma():
    z = shared.panel("west_europe_gdp")[:"1996"].diff()
    weights = [shared.table("west_europe_gdp", f) for f in ("edges.csv", "edges_second_order.csv")]
    expected = [[0.203142, 0.054140, 0.039708], [-0.016611, 0.073290, 0.020217]]
    assert_allclose(stacf(z, weights, lags=2, spatial_order=2), expected, atol=1e-6)
    expected = [[0.203142, 0.057219, 0.100864], [-0.063037, 0.100858, 0.015888]]
    assert_allclose(stpacf(z, weights, lags=2, spatial_order=2), expected, atol=1e-6)


def test_one_region_gives_the_ordinary_functions(y):
    series = y["r00"]
    assert_allclose(stacf(series, lags=5)[0], acf(series, adjusted=True, nlags=5)[1:])
    assert_allclose(stpacf(series, lags=5)[0], pacf(series, 5, "ywadjusted")[1:])


def test_moran_matches_esda_and_leaves_gaps_out(y, lattice):
    weights = KNN(lattice.coords, 3)
    y.iloc[1, 4] = np.nan
    table = morans_i(y, weights)
    for row in (0, 1):
        values = y.iloc[row].dropna()
        matrix = weights.to_frame(y).loc[values.index, values.index].to_numpy()
        peer = Moran(values, full2W(matrix), transformation="O", permutations=0)
        assert_allclose(table.iloc[row], [peer.I, peer.EI, peer.z_norm, peer.p_norm])


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_portmanteau_keeps_its_size_and_has_power(lattice, correlation):
    p_values, coef = [], {"y.L1": 0.3, "Wy.L1": 0.3}
    for seed in range(150):
        z = simulate_gstar(lattice.edges, {}, 100, correlation=correlation, random_state=seed)
        p_values.append(portmanteau(z * np.arange(1, 13), lattice.edges, lags=5).p_value)
    assert 0.04 < np.mean(np.array(p_values) < 0.1) < 0.17
    z = simulate_gstar(lattice.edges, coef, 100, correlation=correlation, random_state=0)
    assert portmanteau(z, lattice.edges).p_value < 1e-4
    assert (
        portmanteau(GSTAR(lattice.edges).fit(z).residuals_, lattice.edges, n_params=2).p_value
        > 0.01
    )
