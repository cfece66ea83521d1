"""Panels that take AutoSpatial down each of its paths, and the medians stored for every model.

A change that is meant to move some medians stores them again:
`python -m tests.forecasters.golden NAME...`.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skspatial_ts import AutoSpatial, CalibratedIntervals, EndemicEpidemic
from skspatial_ts.datasets import make_lattice, simulate_counts, simulate_gstar

from ..models import LATTICE, instances

MEDIANS = Path(__file__).with_name("medians")
STEPS = [1, 2, 3, 7, 13, 30]
EDGES = make_lattice(2, 3).edges


def seasonal(periods, cycle=12, freq="M", seed=0, edges=EDGES, persistence=0.5):
    z = simulate_gstar(edges, {"y.L1": persistence, "Wy.L1": 0.2}, periods, random_state=seed)
    z.index = pd.period_range("2000-01-03", periods=periods, freq=freq)
    wave = np.sin(2 * np.pi * np.arange(periods) / cycle)[:, None]
    return np.exp(0.08 * z + 0.4 * wave) * np.linspace(50, 200, z.shape[1])


def ragged():
    """With a gap, a late starter, two late reporters, a sparse region and a collapse."""
    y = seasonal(80)
    y.iloc[40:46] *= 0.05
    y.iloc[20, 0] = y.iloc[:50, 1] = y.iloc[-2:, 2] = y.iloc[-1:, 3] = np.nan
    y.iloc[:, 4] *= np.arange(80) % 7 == 0
    return y


def with_price(periods):
    y = seasonal(periods + STEPS[-1], seed=1)
    price = 0 * y + np.random.default_rng(0).normal(size=y.shape)
    return (y - 5 * price).iloc[:periods], pd.concat({"price": price}, axis=1)


def counts():
    coef = {"const": -0.5, "cos1": 1, "y.L1": 0.3, "Wy.L1": 0.4, "psi": 0.5}
    return simulate_counts(EDGES, coef, 100, sp=12, freq="M", random_state=0)


def auto_cases():
    """By name: a function that gives the model, y and perhaps X."""
    hourly = np.sin(2 * np.pi * np.arange(200) / 24)[:, None]
    return {
        "auto_ragged": lambda: (AutoSpatial(EDGES, n_origins=4), ragged()),
        "auto_short": lambda: (AutoSpatial(bounds=(0, 260)), seasonal(9).clip(upper=260)),
        "auto_signed": lambda: (AutoSpatial(spatial=False), seasonal(30, 3, "Y") - 100),
        "auto_price": lambda: (AutoSpatial(EDGES, holidays="DE", n_origins=4), *with_price(260)),
        "auto_weekly": lambda: (AutoSpatial(EDGES), seasonal(170, 52.18, "W", persistence=-0.4)),
        "auto_cycles": lambda: (AutoSpatial(sp=[4, 24]), seasonal(200, 4) + 30 * (hourly + 1)),
        "auto_counts": lambda: (AutoSpatial(EDGES, n_origins=4), counts()),
    }


def cases():
    plain = {
        name: lambda model=model: (model, seasonal(60, edges=LATTICE.edges))
        for name, model in instances().items()
    }
    return plain | {
        "counts": lambda: (EndemicEpidemic(EDGES), counts()),
        "calibrated_counts": lambda: (
            CalibratedIntervals(EndemicEpidemic(), n_origins=2),
            counts(),
        ),
        **auto_cases(),
    }


def fitted(name):
    model, *data = cases()[name]()
    return model.fit(*data)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    MEDIANS.mkdir(exist_ok=True)
    for name in sys.argv[1:] or cases():
        np.savetxt(MEDIANS / f"{name}.txt", fitted(name).predict(STEPS), fmt="%.9g")
