"""Tables of coefficients with their standard errors and tests."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._summary import number
from ..._typing import FloatArray, SeriesOrFrame

MOST_ROWS = 60  # a summary describes more regions than this, and does not list them
_MOST_COLUMNS = 4  # of estimates with errors, on a line of text
_STARS = "*** p < 0.01, ** p < 0.05, * p < 0.1"
CAPTION = f"Coefficients (standard errors; {_STARS})"


def coefficient_tables(coef: SeriesOrFrame, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For a summary, by caption, from `coef_` and `coef_table()`."""
    if isinstance(coef, pd.Series):
        shown = table.map(number).assign(coef=starred(table))
        shown["p_value"] = table["p_value"].map(lambda p: "-" if np.isnan(p) else f"{p:.4f}")
        shown.columns = ["coef", "std. error", "z", "p", "2.5%", "97.5%"]
        return {f"Coefficients ({_STARS})": shown}
    if len(coef) > MOST_ROWS:
        estimated = table["std_error"].notna().to_numpy().reshape(coef.shape)
        described = coef.where(estimated).describe().T.astype({"count": int})
        return {"Coefficients across regions (all are in coef_table())": described}
    shown = pd.DataFrame(with_errors(table).to_numpy().reshape(coef.shape), *coef.axes)
    return {CAPTION: shown.T if shown.shape[1] > max(len(shown), _MOST_COLUMNS) else shown}


class SmallSample(NamedTuple):
    """What textbook standard errors leave out, by term. Tests and intervals allow for it."""

    inflation: FloatArray | float = 1.0
    bias: FloatArray | float = 0.0
    note: str = ""


def inference_table(
    coef: pd.Series,
    errors: pd.Series,
    dof: FloatArray | float,
    level: float,
    bias: FloatArray | float = 0.0,
    inflation: FloatArray | float = 1.0,
) -> pd.DataFrame:
    """t tests and intervals; infinite `dof` makes them z tests.

    An estimated `bias` is uncertain itself, so an interval holds the truth under any bias from
    none to that, and a test takes the value in that range which is nearest to zero.
    """
    least, most, scale = coef - np.maximum(bias, 0), coef - np.minimum(bias, 0), errors * inflation
    statistic = np.clip(0, least, most) / scale
    margin = special.stdtrit(np.minimum(dof, 1e10), (1 + level) / 2) * scale
    columns = {
        "coef": coef,
        "std_error": errors,
        "statistic": statistic,
        "p_value": 2 * special.stdtr(dof, -np.abs(statistic)),
        "lower": least - margin,
        "upper": most + margin,
    }
    return pd.DataFrame(columns)


def starred(table: pd.DataFrame) -> pd.Series:
    """The estimates of a `coef_table`, with stars padded to keep the digits aligned."""
    count = sum((table["p_value"] < level).astype(int) for level in (0.1, 0.05, 0.01))
    stars = pd.Series(count).map(lambda n: ("*" * n).ljust(3))
    return table["coef"].where(table["std_error"].notna()).map(number) + stars


def with_errors(table: pd.DataFrame) -> pd.Series:
    """Cells like "0.1608*** (0.0216)"."""
    cells = starred(table) + " (" + table["std_error"].map(number) + ")"
    return cells.where(table["std_error"].notna(), "-")
