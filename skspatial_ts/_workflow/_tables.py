"""The regions' forecasts as tables."""

from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._checks import check_number
from .._typing import FloatArray, IntArray
from ..forecasters.predictive._predictive import Quantiles
from ..panel._frames import long_index
from ..panel._gaps import reporting_delay
from ..panel._panel import Panel
from ..panel._sample import Sample
from ..report._sums import COVERAGE, sides_of
from ._options import Options


class Levels(NamedTuple):
    """Those that were asked for, beside the standing intervals."""

    coverages: list[float]
    quantiles: list[float]

    @classmethod
    def of(cls, options: Options) -> Self:
        coverages = [
            x / 100 if isinstance(x, Real) and float(x) > 1 else x for x in _each(options.coverage)
        ]
        return cls(shares("coverage", coverages), shares("quantiles", options.quantiles))


def shares(name: str, values: Any) -> list[float]:
    """Distinct and rising, without the noise that np.arange leaves."""
    return sorted({round(check_number(name, x, 0, 1, strict=True), 10) for x in _each(values)})


def _each(values: Any) -> list[Any]:
    return [] if values is None else list(values) if np.ndim(values) else [values]


def forecast_table(
    predictive: Quantiles, panel: Panel, rows: IntArray, levels: Levels
) -> pd.DataFrame:
    coverages = list(dict.fromkeys([COVERAGE, 0.95, *levels.coverages]))
    median = predictive.median()
    parts = [
        median[..., None],
        predictive.intervals(np.array(coverages)).reshape(*median.shape, -1),
    ]
    if levels.quantiles:
        parts.append(predictive.quantiles(np.array(levels.quantiles)))
    names = ["forecast", *sides_of(coverages), *(f"quantile_{x:.10g}" for x in levels.quantiles)]
    return by_region_and_time(np.concatenate(parts, axis=-1), panel, rows, names)


def nowcast_table(model: Any, sample: Sample, levels: Levels) -> pd.DataFrame | None:
    """The periods of y that late reporters still lack."""
    if not (delays := reporting_delay(sample.observed)).any():
        return None
    rows = np.arange(sample.periods - delays.max(), sample.periods)
    rows = rows[sample.panel.calendar.exist(rows)]
    table = forecast_table(model._distribution(sample, rows), sample.panel, rows, levels)
    return table[(rows >= sample.periods - delays[:, None]).ravel()]


def history_table(panel: Panel) -> pd.DataFrame:
    rows = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    return by_region_and_time(panel.values[rows, :, None], panel, rows, ["value"]).dropna()


def by_region_and_time(
    values: FloatArray, panel: Panel, rows: IntArray, columns: list[str]
) -> pd.DataFrame:
    """From (rows, regions, columns)."""
    keys = ["origin", "destination"] if panel.regions.nlevels == 2 else ["region"]
    index = long_index(panel.regions, panel.calendar.labels(rows)).set_names([*keys, "time"])
    return pd.DataFrame(values.swapaxes(0, 1).reshape(len(index), -1), index, columns)
