"""What changed since an earlier run, from its CSV files alone."""

from pathlib import Path

import pandas as pd

from ..io._bytes import checked_path
from ._output import labels_as_written
from ._results import SIDES


def revisions(folder: Path, y: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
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


def revised_data(folder: Path, y: pd.DataFrame, keys: list[str]) -> pd.DataFrame | None:
    """The past values that the publisher has changed since."""
    if not (folder / "history.csv").is_file():
        return None
    result = _read(folder / "history.csv", keys, ["value"]).rename(columns={"value": "previous"})
    result["value"] = labels_as_written(y.unstack(), keys).reindex(result.index)
    # The file holds ten digits.
    return result[
        ~((result["value"] - result["previous"]).abs() <= 1e-9 * result["previous"].abs())
    ]


def in_words(changes: pd.DataFrame, data: pd.DataFrame | None) -> list[str]:
    lines = []
    if len(scored := changes.dropna(subset="actual")):
        inside = scored["actual"].between(scored["previous_lower_80"], scored["previous_upper_80"])
        lines.append(
            f"The last forecast can be checked on {len(scored):,} values. It was off by "
            f"{_share(scored['error'], scored['actual'])}, and {inside.mean():.0%} fell inside its "
            "80% intervals."
        )
    if len(common := changes.dropna(subset="forecast")):
        lines.append(
            f"Where both forecasts cover a period, they differ by "
            f"{_share(common['revision'], common['previous'])}."
        )
    if data is not None:
        lines.append(f"Past values that have been revised since: {len(data):,}.")
    return lines


def _share(changes: pd.Series, values: pd.Series) -> str:
    size = values.abs().sum()
    return (
        (f"{changes.abs().sum() / size:.1%} on average")
        if size
        else f"{changes.abs().mean():.3g} on average"
    )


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
