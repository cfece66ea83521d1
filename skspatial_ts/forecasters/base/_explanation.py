"""Split a forecast into parts, by forecasting again without each. Arrays are (steps, regions)."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from ..._typing import FloatArray
from ...panel._frames import long_index
from ._requests import ForecastRows

Parts: TypeAlias = dict[str, FloatArray]

HOLIDAYS, OTHER = "holidays", "other"
COMMON = "level", "trend", "season", "other regions", HOLIDAYS


class NoPartsError(ValueError):
    """The model cannot split its forecasts."""


def column_of(covariate: str) -> str:
    return f"{covariate} (covariate)" if covariate in (*COMMON, OTHER) else covariate


class Baseline(NamedTuple):
    """The forecast with every covariate at its usual value from the cutoff on."""

    inputs: list[FloatArray]  # each (periods + steps, regions or 1)
    values: FloatArray
    effects: Parts  # what the covariates add to that, by column
    at_cutoff: FloatArray  # (regions,) what their last values would add

    @classmethod
    def of(
        cls,
        inputs: list[FloatArray],
        columns: list[str],
        periods: int,
        forecast: Callable[[list[FloatArray]], FloatArray],
    ) -> Self:
        """`columns` names each input's. Where effects interact, each takes its share by size."""

        def ending(x: FloatArray, future: FloatArray) -> FloatArray:
            return np.vstack([x[:periods], np.broadcast_to(future, x[periods:].shape)])

        usual = [ending(x, _usual(x[:periods])) for x in inputs]
        values, effects = forecast(usual), Parts()
        if not inputs:
            return cls(usual, values, {}, np.zeros(values.shape[1]))
        for name in dict.fromkeys(columns):
            each = zip(inputs, usual, columns, strict=True)
            effects[name] = forecast([x if of == name else u for x, u, of in each]) - values
        rest, sizes = (
            forecast(inputs) - values - sum(effects.values()),
            sum(map(abs, effects.values())),
        )
        effects = {k: x + rest * abs(x) / np.maximum(sizes, 1e-300) for k, x in effects.items()}
        held = forecast([ending(x, x[periods - 1]) for x in inputs])
        return cls(usual, values, effects, (held - values)[0])

    def parts(self, last: FloatArray, seasonless: FloatArray, alone: FloatArray) -> Parts:
        """From the `last` values without their season, and two more forecasts.

        One is `seasonless`. The other is also `alone`: other regions move as the region itself.
        """
        level = np.broadcast_to(last - self.at_cutoff, alone.shape)
        common = level, alone - level, self.values - seasonless, seasonless - alone
        return dict(zip(COMMON, common, strict=False)) | self.effects


def explanation_frame(parts: Parts, forecast: FloatArray, future: ForecastRows) -> pd.DataFrame:
    """With all common columns and all covariates; `other` makes up the `forecast`."""
    panel, steps = future.sample.panel, future.rows - future.sample.periods
    covariates = [column_of(panel.variable_of(term)) for term in (*panel.covariates, *panel.past)]
    columns: Parts = dict.fromkeys([*COMMON, *covariates], np.zeros(forecast.shape))
    columns |= {name: values[steps] for name, values in parts.items()}
    rest = forecast - sum(columns.values())
    rounding = np.abs(rest) < 1e-14 * sum(map(abs, columns.values()))
    return by_region(columns | {OTHER: np.where(rounding, 0, rest)}, panel.regions, future.times)


def by_region(
    columns: Mapping[str, FloatArray], regions: pd.Index, times: pd.Index
) -> pd.DataFrame:
    regions = regions.rename("region") if regions.names == [None] else regions
    index = long_index(regions, times.rename(times.name or "time"))
    return pd.DataFrame({name: x.T.ravel() + 0.0 for name, x in columns.items()}, index)


def _usual(past: FloatArray) -> FloatArray:
    """An event's is 0, and any other covariate's its mean."""
    event = np.isin(past, (0, 1)).all() or np.mean(past == 0) > 0.5
    return past.mean(axis=0) * (not event)
