"""Classes of changes, and their colours."""

from dataclasses import dataclass

import numpy as np

from .._typing import FloatArray
from ..plotting._format import format_number
from ._numbers import MINUS, ChangeScale

_BOTH = "#a8480f", "#e39144", "#f6d5ae", "#efeeea", "#b8d6ea", "#5fa2cf", "#17558f"
# Where all regions move one way.
_RISES = "#dcebf5", "#a9cde6", "#6ba9d3", "#357db8", "#174c80"
_FALLS = "#8f3508", "#c9641c", "#e39144", "#f1bf88", "#f9e6cf"
_NO_VALUE = "#c9ced3"


@dataclass(frozen=True, eq=False)
class ColorClasses:
    """With round limits, which a few extreme regions cannot stretch."""

    limits: FloatArray
    palette: tuple[str, ...]

    @classmethod
    def of(cls, changes: FloatArray) -> "ColorClasses":
        known = changes[~np.isnan(changes)]
        if not known.any():
            return cls(np.zeros(0), _BOTH[3:4])
        low, high = np.quantile(known, [0.05, 0.95])
        one_way = known.min() > 0 or known.max() < 0
        if one_way and high - low > 0.01 * abs(high):  # nearly equal changes need no finer classes
            return cls._one_way(low, high)
        return cls._around_zero(np.quantile(np.abs(known[known != 0]), 0.75))

    @classmethod
    def _one_way(cls, low: float, high: float) -> "ColorClasses":
        """Equal steps, starting from the end that is nearer to zero."""
        steps, count = _round_numbers(high - low), len(_RISES) - 1
        step = steps[steps >= (high - low) / len(_RISES)][0]
        first = np.floor(low / step) + 1 if low > 0 else np.ceil(high / step) - count
        return cls(step * (first + np.arange(count)), _RISES if low > 0 else _FALLS)

    @classmethod
    def _around_zero(cls, large: float) -> "ColorClasses":
        """On each side: the round number nearest to `large`, the one before it, and a tenth."""
        steps = _round_numbers(large)
        nearest = np.abs(np.log(steps / large)).argmin()
        limits = steps[[nearest - 3, nearest - 1, nearest]]
        return cls(np.r_[-limits[::-1], limits], _BOTH)

    def colors(self, changes: FloatArray) -> list[str]:
        colors = np.array(self.palette)[np.searchsorted(self.limits, changes)]
        return list(np.where(np.isnan(changes), _NO_VALUE, colors))

    def legend(self, scale: ChangeScale) -> list[tuple[str, str]]:
        """Each colour, with the limit at which it starts."""
        factor, unit = (100, "%") if scale.relative else (1, "")
        texts = (format_number(factor * abs(limit), 5) for limit in self.limits)
        signs = np.select([self.limits > 0, self.limits < 0], ["+", MINUS], "")
        labels = ["", *(f"{sign}{text}{unit}" for sign, text in zip(signs, texts, strict=True))]
        return list(zip(self.palette, labels, strict=True))


def _round_numbers(size: float) -> FloatArray:
    """Like 1, 2, 5, 10, 20, from two decades below `size` to one above."""
    return np.outer(10.0 ** (np.floor(np.log10(size)) + np.arange(-2, 2)), [1, 2, 5]).ravel()
