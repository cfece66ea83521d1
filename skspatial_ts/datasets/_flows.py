"""Flows drawn from the origin-destination panel."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_integer, listing
from .._typing import Seed, WeightsLike
from ..panel._calendar import Calendar
from ..solvers.dynamics._dynamics import Dynamics
from ..solvers.dynamics._polynomial import one_minus
from ..solvers.linalg._operator import Operator
from ..weights._flows import flow_matrices
from ..weights._neighbors import regions_of
from ._simulate import burn_in_of, run


def simulate_flows(
    origin_weights: WeightsLike,
    destination_weights: WeightsLike,
    coef: Mapping[str, float],
    n_periods: int,
    *,
    n_flows: int | None = None,
    origin_hubs: Any = None,
    destination_hubs: Any = None,
    effect_scale: float = 1.0,
    scale: float = 1.0,
    start: str = "2000Q1",
    freq: str = "Q",
    random_state: Seed = None,
) -> pd.DataFrame:
    """Draw a wide panel with (origin, destination) columns from `OriginDestinationPanel`'s model.

    Parameters
    ----------
    origin_weights, destination_weights : object
        Any weights that name their places. No place flows to itself.
    coef : dict
        By term: `y.L1`, `trend`, `season.s1`, and `Wo`, `Wo_hub`, `Wd`, `Wd_hub` for all seasons or
        for one (`Wo.s1`).
    n_flows : int, optional
        Keep only so many flows, chosen at random.
    origin_hubs, destination_hubs : list, optional
    n_periods, effect_scale, scale, start, freq, random_state
        As for `simulate_spatial_panel`.
    """
    rng, coef = np.random.default_rng(random_state), dict(coef)
    places = [regions_of(origin_weights), regions_of(destination_weights)]
    flows = pd.MultiIndex.from_product(places, names=["origin", "destination"])
    flows = flows[np.array([origin != destination for origin, destination in flows])]
    if n_flows is not None:
        if check_integer("n_flows", n_flows, 1) > len(flows):
            raise ValueError(f"n_flows={n_flows}, but these places have only {len(flows)} pairs.")
        flows = flows[np.sort(rng.choice(len(flows), n_flows, replace=False))]
    size, (origins, destinations) = len(flows), map(flows.get_level_values, (0, 1))
    live, nothing = np.ones(size, dtype=bool), np.zeros((1, size))
    matrices = flow_matrices(
        "Wo", origins, destinations, live, origin_weights, origin_hubs, nothing
    )
    matrices |= flow_matrices(
        "Wd", destinations, origins, live, destination_weights, destination_hubs, nothing
    )

    times = pd.period_range(
        start, periods=check_integer("n_periods", n_periods, 1), freq=freq, name="time"
    )
    calendar = Calendar.of(times)
    sp = calendar.seasonal_period
    seasons = [f".s{(calendar.first_season(sp) + j) % sp + 1}" for j in range(sp)]
    lags = [name for name in coef if re.fullmatch(r"y\.L[1-9]\d*", name)]
    past = [(int(name[3:]), coef.pop(name) * Operator.identity(size)) for name in lags]
    always = [(0, coef.pop(name, 0) * matrix) for name, matrix in matrices.items()]
    by_season = [
        [(0, coef.pop(name + s, 0) * matrices[name]) for name in matrices] for s in seasons
    ]
    dynamics = Dynamics(tuple(one_minus([*past, *always, *terms], size) for terms in by_season))
    burn_in = burn_in_of(dynamics)
    rows = np.arange(-burn_in, n_periods)
    dummies = np.array([coef.pop("season" + s, 0) for s in seasons])
    drive = coef.pop("trend", 0) * (rows + 1) + dummies[rows % sp]
    if coef:
        raise ValueError(f"Unknown terms: {listing(coef)}. Hub terms need hubs.")
    shocks = scale * rng.standard_normal((len(rows), size)) + effect_scale * rng.standard_normal(
        size
    )
    return pd.DataFrame(run(dynamics, drive[:, None] + shocks, burn_in), times, flows)
