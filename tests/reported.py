"""Panels behind the cases that were rebuilt from public bug reports against other libraries."""

import numpy as np
import pandas as pd

from skspatial_ts.datasets import make_lattice, simulate_gstar

LATTICE = make_lattice(3, 3)
EDGES, COORDS, REGIONS = LATTICE.edges, LATTICE.coords, LATTICE.coords.index
BIG = make_lattice(6, 6).edges


def panel(periods=60, edges=EDGES, seed=0):
    """Stationary around 20, with shocks of size 1."""
    return 20 + simulate_gstar(edges, {"y.L1": 0.4, "Wy.L1": 0.3}, periods, random_state=seed)


def shaped(times, pattern):
    """One pattern in every region, with noise of size 0.3."""
    noise = np.random.default_rng(0).normal(0, 0.3, (len(times), 9))
    return pd.DataFrame(np.asarray(pattern, dtype=float)[:, None] + noise, times, REGIONS)


def as_long(y):
    return y.stack().swaplevel().sort_index().to_frame("y")


def hierarchy():
    y = as_long(panel())
    zones = ["north" if region < "r4" else "south" for region in y.index.get_level_values(0)]
    return y.set_index(pd.Index(zones, name="zone"), append=True).reorder_levels([2, 0, 1])


def error_size(forecast, truth):
    return float(np.abs(forecast.to_numpy() - truth.to_numpy()).mean())


def holes(y, share, seed=1):
    return y.mask(np.random.default_rng(seed).random(y.shape) < share)


def collapse(periods, seed=0):
    """Months of a seasonal trade that all but stops in the 4th, and again in the 11th."""
    rng, t = np.random.default_rng(seed), np.arange(periods)[:, None]
    falls = sum(depth * np.exp(-(((t - at) / 1.8) ** 2)) for at, depth in ((3, 2), (11, 1.5)))
    logs = 10 + 0.3 * np.sin(np.pi * t / 6) - falls * rng.uniform(0.7, 1.5, 9)
    times = pd.period_range("2020-01", periods=periods, freq="M")
    return pd.DataFrame(np.exp(logs + rng.normal(0, 0.08, (periods, 9))), times, REGIONS)
