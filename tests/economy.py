"""Panels as a regional economist meets them: Munnell's states, and simulated ones."""

from functools import cache

import numpy as np
import pandas as pd

from skspatial_ts import DynamicSpatialPanel
from skspatial_ts.datasets import make_lattice
from skspatial_ts.weights import Neighbors

from . import shared

STATIC = {"lags": 0, "spatial_error": False, "serial_error": False}
_BURN_IN = 30


def produc():
    """y, X and the borders."""
    data = shared.long_panel("produc")
    X = np.log(data[["pcap", "pc", "emp"]]).assign(unemp=data["unemp"])
    return np.log(data["gsp"]), X, shared.edges("produc")


def fit(y, X, weights, **settings):
    """By default the static spatial lag model."""
    return DynamicSpatialPanel(weights, **STATIC | settings).fit(y, X)


@cache
def lattice(side):
    grid = make_lattice(side, side)
    frame = pd.DataFrame(np.eye(side**2), columns=grid.coords.index)
    return grid.edges, grid.coords.index, Neighbors(grid.edges).to_frame(frame).to_numpy()


def simulate(
    seed, side=5, periods=12, *, lam=0, gamma=0, phi=0, mu=1, timed=0, unequal=0, tied=0, gaps=0
):
    """y, X with three more periods, and the borders. The slope of `x` is 1.

    `mu` and `timed` scale the effects, `unequal` the logs of the regions' standard deviations, and
    `tied` the part of the regions' effects that is in x.
    """
    (edges, regions, w), rng = lattice(side), np.random.default_rng(seed)
    shape = _BURN_IN + periods + 3, len(regions)
    scale, effects = np.exp(unequal * rng.normal(size=shape[1])), mu * rng.normal(size=shape[1])
    x = scale * rng.normal(size=shape) + rng.normal(size=shape[1]) + tied * effects
    errors = scale * rng.normal(size=shape) @ np.linalg.inv(np.eye(shape[1]) - phi * w).T
    z = x + effects + timed * rng.normal(size=(shape[0], 1)) + errors
    multiplier = np.linalg.inv(np.eye(shape[1]) - lam * w)
    for t in range(1, len(z)):
        z[t] = multiplier @ (z[t] + gamma * z[t - 1])
    times = pd.period_range("1900", periods=periods + 3, freq="Y")
    y, x = (pd.DataFrame(values[_BURN_IN:], times, regions) for values in (z, x))
    y = y[:periods].mask(rng.random((periods, shape[1])) < gaps)
    return y, pd.concat({"x": x}, axis=1), edges
