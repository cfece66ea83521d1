"""A covariate of text or categories as indicator terms, one for each level but the first."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import InputTypeError, check_memory, counted, listing
from .._typing import FloatArray

# A covariate may have a level for every other period, within these bounds: months, and weeks.
_LEVELS_ALLOWED = (12, 60)
_NUMBER_OR_DATE = re.compile(r"[\W_]*\d[\W\d_]*")  # digits and no letter


@dataclass(frozen=True, eq=False)
class Categories:
    """What one covariate's codes stand for. A code is a place in `labels`, and NaN is a gap."""

    name: str
    labels: list[str]
    declared: bool  # by the dtype, so that labels which look like numbers are meant as labels

    @classmethod
    def of(cls, name: str, cells: pd.DataFrame) -> tuple["Categories", FloatArray]:
        """Also the cells' codes. Labels are in the order that the dtype declares, or sorted."""
        try:
            codes, values = pd.factorize(cells.to_numpy(dtype=object).ravel())
        except TypeError as error:
            raise InputTypeError(f"X[{name!r}] must hold a number or a label a cell.") from error
        found = [_label(value) for value in values]
        orders = {tuple(getattr(dtype, "categories", ())) for dtype in cells.dtypes}
        order = map(_label, next(iter(orders))) if len(orders) == 1 else ()
        labels = list(dict.fromkeys([*order, *sorted(found)]))
        places = np.append(pd.Index(labels).get_indexer(found), np.nan)  # a gap's code is -1
        return cls(name, labels, all(orders)), places[codes].reshape(cells.shape)

    def levels(self, codes: FloatArray) -> list[str]:
        """To learn from the history's codes (periods, columns). The first is the reference."""
        levels, periods = self._among(codes), int((~np.isnan(codes)).any(axis=1).sum())
        labels = [level for level in levels if not _NUMBER_OR_DATE.fullmatch(level)]
        if levels and not self.declared and 2 * len(labels) <= len(levels):
            beside = f", beside {listing(map(repr, labels))}" if labels else ""
            raise InputTypeError(
                f"X[{self.name!r}] holds dates, or numbers as text{beside}. Move dates into the "
                'index, and convert numbers with pd.to_numeric(..., errors="coerce"). If they '
                'are categorical, say so with astype("category").'
            )
        if len(levels) > (most := np.clip(periods // 2, *_LEVELS_ALLOWED)):
            raise InputTypeError(
                f"X[{self.name!r}] has {len(levels):,} levels ({listing(levels)}), as an id "
                f"would, and with {counted(periods, 'period')} a categorical covariate may have "
                f"{most}. Drop it, merge levels, or make the indicators with pd.get_dummies."
            )
        return levels

    def check_known(self, codes: FloatArray, levels: list[str]) -> None:
        if unseen := [label for label in self._among(codes) if label not in levels]:
            raise ValueError(
                f"X[{self.name!r}] has {listing(map(repr, unseen))}, which the fitted periods of "
                f"y did not have, so its effect is unknown. Replace it with a level that they had "
                f"({listing(map(repr, levels), 12) or 'none'}), or fit on periods that include it. "
                "For a backtest, make the indicators beforehand with pd.get_dummies."
            )

    def indicators(self, codes: FloatArray, levels: list[str]) -> dict[str, FloatArray]:
        """By the suffix of their terms. A lone level is kept, to be named as any constant is."""
        check_memory(len(levels) * codes.size, f"X[{self.name!r}]", "Merge some of its levels.")
        kept, gaps = levels[1:] or levels, np.isnan(codes)
        places = pd.Index(self.labels).get_indexer(kept)
        return {
            f"[{level}]": np.where(gaps, np.nan, codes == place)
            for level, place in zip(kept, places, strict=True)
        }

    def _among(self, codes: FloatArray) -> list[str]:
        return [self.labels[int(code)] for code in np.unique(codes[~np.isnan(codes)])]


def _label(value: Any) -> str:
    """2 and 2.0 are one level, as a gap turns a column of whole numbers into floats."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value)
