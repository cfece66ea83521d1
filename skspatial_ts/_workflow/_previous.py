"""What changed since an earlier run, from its tables alone."""

from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._typing import IntArray
from ..forecasters.base._hierarchy import HierarchyForecast
from ..io.bytes._bytes import checked_path
from ..report import Previous
from ..report._accuracy import Check
from ..report._places import label_of
from ._options import is_path
from ._output import as_csv, as_text, labels_as_written


@dataclass(frozen=True, eq=False)
class EarlierRun:
    revisions: pd.DataFrame
    revised_data: pd.DataFrame | None
    expected: pd.Series | None  # its regions' means, by (group, time) as written

    @classmethod
    def of(cls, earlier: Any, history: pd.DataFrame, table: pd.DataFrame) -> Self | None:
        """From a folder or a result, and today's tables."""
        if earlier is None:
            return None
        if not is_path(earlier) and not hasattr(earlier, "tables"):
            raise ValueError(
                f"previous= takes a run's folder or its result; got {type(earlier).__name__}."
            )
        actual = labels_as_written(history["value"], list(history.index.names))
        return cls(
            _revisions(earlier, actual, table), _revised_data(earlier, actual), _means(earlier)
        )

    def in_words(self) -> list[str]:
        lines = []
        if check := self.check():
            scored = self.revisions.dropna(subset="actual")
            lines.append(
                f"The last forecast can be checked on {check.values:,} values. It was off by "
                f"{_share(scored['error'], scored['actual'])}, and {check.coverage:.0%} fell "
                "inside its 80% intervals."
            )
        if len(common := self.revisions.dropna(subset="forecast")):
            lines.append(
                "Where both forecasts cover a period, they differ by "
                f"{_share(common['revision'], common['previous'])}."
            )
        if self.revised_data is not None:
            lines.append(f"Past values that have been revised since: {len(self.revised_data):,}.")
        return lines

    def for_report(self, source: HierarchyForecast, rows: IntArray) -> Previous:
        """Means against means. A run that wrote none is compared by its medians."""
        panel, ahead = source.sample.panel, source.predictive(rows)
        earlier, today = self.expected, ahead.mean()
        if earlier is None:
            labels = self.revisions.index
            keys = labels.droplevel(-1).map(label_of), labels.get_level_values(-1)
            earlier, today = self.revisions["previous"].set_axis(list(keys)), ahead.median()
        every = np.r_[np.flatnonzero(source.sample.observed.any(axis=1)), rows]
        times = panel.calendar.labels(every).astype(str)
        kept, regions = times.isin(earlier.index.unique(1)), list(map(as_text, panel.regions))
        forecast = earlier.unstack(0).reindex(times[kept], columns=list(map(str, regions)))
        today = np.vstack([panel.values[every[: -len(rows)]], today])[kept]
        revised = None if self.revised_data is None else len(self.revised_data)
        return Previous(every[kept], forecast.to_numpy(), today, self.check(), revised)

    def check(self) -> Check | None:
        if not len(scored := self.revisions.dropna(subset="actual")):
            return None
        inside = scored["actual"].between(scored["previous_lower_80"], scored["previous_upper_80"])
        miss = scored["error"].abs().sum() / (scored["actual"].abs().sum() or np.nan)
        return Check(len(scored), miss, inside.mean())


def _means(run: Any) -> pd.Series | None:
    if is_path(run) and not Path(run, "totals.csv").is_file():
        return None
    means = _read(run, "totals", ["level", "group", "time"], ["forecast"])["forecast"]
    return means[means.index.get_level_values(0) == "region"].droplevel(0)


def _revisions(run: Any, actual: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """For each earlier forecast: the outcome if it is known by now, else today's forecast."""
    keys = list(table.index.names)
    earlier = _read(run, "forecast", keys, ["forecast", "lower_80", "upper_80"])
    result = earlier.rename(columns=lambda name: f"previous_{name}".removesuffix("_forecast"))
    result["forecast"] = labels_as_written(table["forecast"], keys).reindex(result.index)
    result["actual"] = actual.reindex(result.index)
    result["revision"] = result["forecast"] - result["previous"]
    result["error"] = result["actual"] - result["previous"]
    if not (known := result[["forecast", "actual"]].notna().any(axis=1)).any():
        raise ValueError("That run has no forecast of these regions and periods. Check previous=.")
    return result[known]


def _revised_data(run: Any, actual: pd.Series) -> pd.DataFrame | None:
    """The past values that the publisher has changed since."""
    if is_path(run) and not Path(run, "history.csv").is_file():
        return None
    result = _read(run, "history", list(actual.index.names), ["value"]).set_axis(
        ["previous"], axis=1
    )
    result["value"] = actual.reindex(result.index)
    # The file holds ten digits.
    return result[(result["value"] - result["previous"]).abs() > 1e-9 * result["previous"].abs()]


def _share(changes: pd.Series, values: pd.Series) -> str:
    size = values.abs().sum()
    if size:
        return f"{changes.abs().sum() / size:.1%} on average"
    return f"{changes.abs().mean():.3g} on average"


def _read(run: Any, name: str, keys: list[str], numbers: list[str]) -> pd.DataFrame:
    """A result's table is read as its file would be, so that both give the same."""
    kinds = dict.fromkeys(keys, str) | dict.fromkeys(numbers, float)
    file = checked_path(Path(run, f"{name}.csv")) if is_path(run) else None
    try:
        source = file or StringIO(as_csv(run.tables[name]))
        table = pd.read_csv(source, usecols=list(kinds), dtype=kinds, keep_default_na=False)
        return table.set_index(keys)[numbers]
    except ValueError as error:
        raise ValueError(
            f"That run's {name}.csv is not as one of these data ({error}). Check previous=."
        ) from None
