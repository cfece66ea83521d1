"""What changed since an earlier run, from its CSV files alone."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..io.bytes._bytes import checked_path
from ._output import labels_as_written
from ._results import SIDES


@dataclass(frozen=True, eq=False)
class Previous:
    revisions: pd.DataFrame
    revised_data: pd.DataFrame | None

    @classmethod
    def read(cls, folder: Path, y: pd.DataFrame, table: pd.DataFrame) -> "Previous":
        return cls(_revisions(folder, y, table), _revised_data(folder, y, list(table.index.names)))

    def in_words(self) -> list[str]:
        lines = []
        if len(scored := self.revisions.dropna(subset="actual")):
            bounds = scored["previous_lower_80"], scored["previous_upper_80"]
            lines.append(
                f"The last forecast can be checked on {len(scored):,} values. It was off by "
                f"{_share(scored['error'], scored['actual'])}, and "
                f"{scored['actual'].between(*bounds).mean():.0%} fell inside its 80% intervals."
            )
        if len(common := self.revisions.dropna(subset="forecast")):
            lines.append(
                "Where both forecasts cover a period, they differ by "
                f"{_share(common['revision'], common['previous'])}."
            )
        if self.revised_data is not None:
            lines.append(f"Past values that have been revised since: {len(self.revised_data):,}.")
        return lines

    def by_region(self, regions: pd.Index) -> pd.DataFrame:
        """The means of both forecasts, over the periods that they share."""
        keys = list(self.revisions.index.names[:-1])
        means = self.revisions[["previous", "forecast"]].dropna().groupby(keys).mean()
        written = labels_as_written(pd.Series(0, regions), keys).index
        rows = means.reindex(written if len(keys) > 1 else written.get_level_values(0))
        return rows.set_axis(regions).dropna()


def _revisions(folder: Path, y: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """For each earlier forecast: the outcome if it is known by now, else today's forecast."""
    keys = list(table.index.names)
    earlier = _read(folder / "forecast.csv", keys, ["forecast", *SIDES[:2]])
    result = earlier.rename(columns=lambda name: f"previous_{name}".removesuffix("_forecast"))
    result["forecast"] = labels_as_written(table["forecast"], keys).reindex(result.index)
    result["actual"] = labels_as_written(y.unstack(), keys).reindex(result.index)
    result["revision"] = result["forecast"] - result["previous"]
    result["error"] = result["actual"] - result["previous"]
    if not (known := result[["forecast", "actual"]].notna().any(axis=1)).any():
        raise ValueError(
            f"{folder} has no forecast of these regions and periods. Check --previous."
        )
    return result[known]


def _revised_data(folder: Path, y: pd.DataFrame, keys: list[str]) -> pd.DataFrame | None:
    """The past values that the publisher has changed since."""
    if not (folder / "history.csv").is_file():
        return None
    result = _read(folder / "history.csv", keys, ["value"]).rename(columns={"value": "previous"})
    result["value"] = labels_as_written(y.unstack(), keys).reindex(result.index)
    # The file holds ten digits.
    return result[(result["value"] - result["previous"]).abs() > 1e-9 * result["previous"].abs()]


def _share(changes: pd.Series, values: pd.Series) -> str:
    size = values.abs().sum()
    if size:
        return f"{changes.abs().sum() / size:.1%} on average"
    return f"{changes.abs().mean():.3g} on average"


def _read(file: Path, keys: list[str], numbers: list[str]) -> pd.DataFrame:
    kinds = dict.fromkeys(keys, str) | dict.fromkeys(numbers, float)
    try:
        table = pd.read_csv(
            checked_path(file), usecols=list(kinds), dtype=kinds, keep_default_na=False
        )
        return table.set_index(keys)[numbers]
    except ValueError as error:
        raise ValueError(
            f"{file} is not as this command wrote it ({error}). Check --previous."
        ) from None
