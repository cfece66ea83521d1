"""What a page is made from."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._summary import Summary
from .._typing import FloatArray, IntArray
from ..evaluation import BacktestResult
from ..forecasters.base._hierarchy import HierarchyForecast
from ..panel._panel import Panel
from ..plotting._forecast_data import ForecastData, suits_shares
from ._accuracy import Accuracy, Check
from ._numbers import ChangeScale
from ._sums import Sums


class Previous(NamedTuple):
    """The last run. Its arrays are (rows, regions), with NaN where it has no forecast."""

    rows: IntArray
    forecast: FloatArray
    today: FloatArray  # the outcome, or after the cutoff this run's forecast
    check: Check | None = None
    revised_values: int | None = None


@dataclass(frozen=True, eq=False)
class Report:
    """A forecast, with all that a reader needs to judge it."""

    title: str
    data: ForecastData
    source: HierarchyForecast
    sums: Sums
    model_name: str  # as in the backtest
    summary: Summary
    unit: str = ""
    kind: str = "amount"  # which adds up; a "stock" over regions only, a "rate" not at all
    weighted: bool = False  # whether means of rates are, by the regions' sizes
    names: dict[Any, str] = field(default_factory=dict)  # of regions that y knows by a code
    aliases: dict[Any, list[str]] = field(default_factory=dict)  # their other names
    left_out: dict[Any, str] = field(default_factory=dict)  # why, by label
    parts: dict[str, FloatArray] = field(default_factory=dict)  # (rows, regions) of the means
    geography: pd.DataFrame | None = None  # polygons or coordinates of some or all regions
    backdrop: pd.DataFrame | None = None  # polygons around them, drawn in grey
    credit: str = ""  # for those
    backtest: BacktestResult | None = None  # of the model and its baselines
    previous: Previous | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def history(self) -> Panel:
        return self.data.history

    @property
    def regions(self) -> pd.Index:
        return self.history.regions

    @property
    def noun(self) -> str:
        return "flow" if self.regions.nlevels == 2 else "region"

    @cached_property
    def scale(self) -> ChangeScale:
        if re.match(r"%|per ?cent", self.unit, re.IGNORECASE):
            return ChangeScale(False, " points")
        before = self.sums.compared.values[0, -len(self.regions) :, 0]
        return ChangeScale(suits_shares(self.history.values, before))

    @cached_property
    def accuracy(self) -> Accuracy | None:
        return Accuracy.of(self.backtest, self.model_name)

    def untested(self, rows: IntArray) -> Any:
        """Further ahead than the backtest went; without one, than was asked for."""
        tested = self.accuracy.steps if self.accuracy else len(self.data.rows)
        return np.asarray(rows > self.data.rows[min(tested, len(self.data.rows)) - 1])
