"""What a page is made from."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from .._summary import Summary
from .._typing import FloatArray
from ..evaluation import BacktestResult
from ..plotting._forecast_data import ForecastData, suits_shares
from ._html import short
from ._numbers import ChangeScale
from ._sums import Sums


@dataclass(frozen=True, eq=False)
class Report:
    """A forecast, with all that a reader needs to judge it."""

    title: str
    data: ForecastData  # with bands of 80% and 95%
    sums: Sums
    model_name: str  # as in the backtest
    summary: Summary
    unit: str = ""
    kind: str = "amount"  # which adds up; a "stock" over regions only, a "rate" not at all
    weighted: bool = False  # whether means of rates are, by the regions' sizes
    names: dict[Any, str] = field(default_factory=dict)  # of regions that y knows by a code
    groups: pd.DataFrame | None = None
    nowcast: pd.DataFrame | None = None  # as in nowcast.csv
    geography: pd.DataFrame | None = None  # polygons or coordinates of some or all regions
    backdrop: pd.DataFrame | None = None  # polygons around them, drawn in grey
    backtest: BacktestResult | None = None  # of the model and its baselines
    since_previous: list[str] = field(default_factory=list)
    # By region, `previous` and `forecast` of the same periods.
    revisions: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def regions(self) -> pd.Index:
        return self.data.history.regions

    @property
    def noun(self) -> str:
        return "flow" if self.regions.nlevels == 2 else "region"

    @cached_property
    def scale(self) -> ChangeScale:
        if re.match(r"%|per ?cent", self.unit, re.IGNORECASE):
            return ChangeScale(False, " points")
        before = self.compared_regions()[0, :, 0]
        return ChangeScale(suits_shares(self.data.history.values, before))

    def compared_regions(self) -> FloatArray:
        """Means, lower and upper bounds (3, regions, 2), in the earlier span and the coming one."""
        return self.sums.compared.values[:, -len(self.regions) :]

    def name(self, label: Any) -> str:
        ends = label if isinstance(label, tuple) else (label,)
        return short(tuple(self.names.get(end, end) for end in ends), 80)
