"""Load what the command was given, and leave out what cannot be forecast."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import WeightsLike
from ..datasets import load_us_income
from ..exceptions import DataWarning, GeographyWarning
from ..io import read_weights
from ..io._flows import is_flow_table, table_to_flows
from ..io._grid import read_grid
from ..io._layout import find_table
from ..io._panel import table_to_panel, totals
from ..io._records import Dialect, selected
from ..io._vocabulary import AGGREGATES, publisher
from ..panel._calendar import Calendar
from ..panel._gaps import reporting_delay
from ..panel._labels import describe_missing
from ..weights import KNN, Neighbors
from ..weights._neighbors import regions_of
from ..weights._shapes import is_geo_frame


@dataclass(frozen=True, eq=False)
class Data:
    title: str
    y: pd.DataFrame
    weights: WeightsLike  # between regions, or between the places that flows join
    geography: pd.DataFrame | None

    @property
    def flows(self) -> bool:
        return bool(self.y.columns.nlevels == 2)

    @property
    def sp(self) -> int:
        return Calendar.of(self.y.index).seasonal_period

    def steps(self, horizon: int) -> list[int]:
        """The next periods, in the unit of the index."""
        return [Calendar.of(self.y.index).step * ahead for ahead in range(1, horizon + 1)]


def load(options: Namespace) -> Data:
    if options.example:
        example = load_us_income()
        title, y = "US income per head", example.y
        if not (options.neighbors or options.coords):
            return Data(title, y, Neighbors(example.edges), example.polygons)
    else:
        title, y = options.file.name, _read(options)
    return Data(title, y, *_geography(options, y))


def _read(options: Namespace) -> pd.DataFrame:
    time = options.time[0] if options.time and len(options.time) == 1 else options.time
    select: dict[str, list[str]] = {}
    for column, value in options.select:
        select.setdefault(column, []).append(value)
    grid = read_grid(options.file, options.sheet, options.encoding)
    table = selected(find_table(grid, time), select)
    dialect = Dialect(options.decimal, options.dayfirst, options.language)
    named_flows = options.flows or options.origin or options.destination
    if named_flows or (not options.region and is_flow_table(table)):
        y, sums = (
            table_to_flows(table, options.origin, options.destination, options.value, dialect),
            [],
        )
    else:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            y = table_to_panel(table, options.region, options.value, dialect)
        for warning in caught:  # the command drops totals itself, and says so below
            if "looks like a sum" not in str(warning.message):
                warnings.warn(warning.message, stacklevel=1)
        pattern = AGGREGATES.get(publisher(table.names) or "")
        sums = [*totals(y), *(label for label in y.columns if pattern and pattern.fullmatch(label))]
    if not options.keep_all:
        y = _without(y, y.columns.to_flat_index().isin(sums), "being sums of others")
        longest_delay = max(2 * Calendar.of(y.index).seasonal_period, 3)
        stale = reporting_delay(y.notna().to_numpy()) > longest_delay
        y = _without(y, stale, f"having no value in the last {longest_delay} periods")
    return y.loc[y.first_valid_index() : y.last_valid_index()]


def _without(y: pd.DataFrame, unwanted: np.ndarray, reason: str) -> pd.DataFrame:
    if not unwanted.any() or unwanted.all():
        return y
    names = listing(y.columns[unwanted], 1000)
    warn(
        f"Left out {counted(int(unwanted.sum()), 'region')} for {reason} (--keep-all keeps them): "
        f"{names}.",
        DataWarning,
    )
    return y.loc[:, ~unwanted]


def _geography(options: Namespace, y: pd.DataFrame) -> tuple[Any, pd.DataFrame | None]:
    if not (path := options.neighbors or options.coords):
        return None, None
    places = pd.Index([p for k in range(y.columns.nlevels) for p in y.columns.unique(k)]).unique()
    weights = read_weights(path, regions=places, k=options.k)
    shapes = weights.coords if isinstance(weights, KNN) else weights.source
    geography = shapes if isinstance(weights, KNN) or is_geo_frame(shapes) else None
    if options.coords and geography is None:
        raise ValueError(f"{path.name} holds no coordinates. Pass it as --neighbors.")
    if isinstance(shapes, np.ndarray):
        warn(
            f"{path.name} has no labels, so its rows are taken in the order {listing(places)}.",
            GeographyWarning,
        )
        return weights, None
    named = regions_of(weights)
    known = places[places.isin(named)]
    if 2 * len(known) < min(len(places), len(named)) or len(known) < min(2, len(places)):
        raise ValueError(
            f"{path.name} lacks {describe_missing(places.difference(known), named)}. "
            "Use the same labels in both files."
        )
    if options.coords or isinstance(weights, KNN):
        weights = KNN(geography, min(options.k, max(len(known) - 1, 1)))
    if len(known) == len(places):
        return weights, geography
    lacking = listing(places.difference(known), 1000)
    warn(f"{path.name} lacks {lacking}: forecast without neighbours.", GeographyWarning)
    links = weights._matrices_by_order(known, 1)[0].links.tocoo()
    neighbours: dict[str, dict[str, float]] = {place: {} for place in places}
    for row, column, weight in zip(links.row, links.col, links.data, strict=True):
        neighbours[known[row]][known[column]] = weight
    return Neighbors(neighbours), geography
