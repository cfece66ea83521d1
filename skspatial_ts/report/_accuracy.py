"""The backtest in plain words. A worse score is stated as plainly as a better one."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..evaluation import BacktestResult
from ..plotting._format import format_number
from ._numbers import per_cent, short

MEANINGS = {
    "naive": "repeats the latest value",
    "seasonal naive": "repeats the latest value of the same season",
    "naive with drift": "continues the average past change",
}
_ZERO_ERROR = 1e-9  # rounding, in a perfect forecast
_SAME_ERROR = 0.005  # a smaller difference would print as 0%
_SIMILAR_ERROR = 0.02  # a smaller difference is no reason to prefer either method
_FAR_LARGER = 100  # beyond this ratio a percentage is unreadable
_COVERAGE_TOLERANCE = 0.05  # a backtest's coverage varies about so much by chance


class Check(NamedTuple):
    """The last run's forecasts against what has come since."""

    values: int
    miss: float  # as a share of the outcomes; NaN if those are all zero
    coverage: float


@dataclass(frozen=True, eq=False)
class Accuracy:
    table: pd.DataFrame  # by method: the model, and then the simple rules from the best
    scaled: bool  # whether `error` is the MASE, and not in the data's units
    origins: int
    steps: int
    nominal: float

    @classmethod
    def of(cls, result: BacktestResult | None, model: str) -> Self | None:
        if result is None or (result := _comparable(result)).forecasts.empty:
            return None
        scores, rows, by_region = result.scores(), result.forecasts, result.scores("region")
        metric = "mase" if scores["mase"].notna().all() else "mae"
        errors = scores[metric][[model, *scores[metric].drop(model).sort_values().index]]
        gaps = by_region[metric].unstack("model").rsub(by_region[metric][model], axis=0)
        misses = by_region["mape"].groupby(level="model").median()
        table = pd.DataFrame(
            {
                "error": errors,
                # A miss in per cent means nothing where values change sign.
                "miss": misses if (rows["actual"] >= 0).all() and misses.notna().all() else np.nan,
                "model_against": pd.Series(
                    {k: _ratio(errors[model], x) - 1 for k, x in errors.items()}
                ),
                "model_wins": (gaps < 0).sum(),
                "cases": gaps.count(),
                "coverage": scores["coverage"],
            },
            errors.index.rename("method"),
        )
        counts = rows["origin"].nunique(), int(rows["horizon"].max())
        return cls(table, metric == "mase", *counts, result.coverage or np.nan)

    @property
    def verdict(self) -> str:
        """Against the best simple rule: "better", "similar" or "worse"; "" without one."""
        if len(self.table) < 2:
            return ""
        gap = self.table["model_against"].iloc[1]
        return "similar" if abs(gap) < _SIMILAR_ERROR else "better" if gap < 0 else "worse"

    @property
    def ranges(self) -> str:
        """How they proved: "narrow", "wide" or "right"; "" if that is unknown."""
        gap = self.table["coverage"].iloc[0] - self.nominal
        if np.isnan(gap):
            return ""
        return "right" if abs(gap) <= _COVERAGE_TOLERANCE else "narrow" if gap < 0 else "wide"

    @property
    def rows(self) -> list[dict[str, str]]:
        """The table as text."""
        return [
            {
                "method": short(row.Index),
                "error": format_number(row.error),
                "miss": "" if np.isnan(row.miss) else per_cent(row.miss),
                "against": _difference_text(row.model_against) if place else "",
                "wins": f"{row.model_wins:,} of {row.cases:,}" if place else "",
                "coverage": f"{row.coverage:.0%}",
            }
            for place, row in enumerate(self.table.itertuples())
        ]


def accuracy_table(accuracy: Accuracy | None, check: Check | None) -> pd.DataFrame | None:
    """With a row for the last run, if that could be checked."""
    parts = [accuracy.table] if accuracy else []
    if check:
        parts.append(pd.DataFrame([check], ["last run"], ["cases", "miss", "coverage"]))
    return pd.concat(parts).rename_axis("method") if parts else None


def _comparable(result: BacktestResult) -> BacktestResult:
    """Only the cases that every method forecast, as a baseline may skip those after a gap."""
    rows = result.forecasts.dropna(subset=["actual", "forecast"])
    methods = rows.groupby(["origin", "horizon", "region"], sort=False)["model"].transform("size")
    return replace(result, forecasts=rows[methods == rows["model"].nunique()])


def _ratio(own: float, other: float) -> float:
    if max(own, other) < _ZERO_ERROR:
        return 1.0
    return own / other if other > _ZERO_ERROR * own else np.inf


def _difference_text(gap: float) -> str:
    if abs(gap) < _SAME_ERROR:
        return "the same"
    return (
        "far larger"
        if gap > _FAR_LARGER
        else f"{abs(gap):,.0%} {'smaller' if gap < 0 else 'larger'}"
    )
