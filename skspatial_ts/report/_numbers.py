"""Figures as a reader expects them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import FloatArray
from ..plotting._forecast_data import change_between
from ..plotting._format import format_number

MINUS = "\N{MINUS SIGN}"
_WORDS = {"M": " million", "B": " billion", "T": " trillion"}
_NO_CHANGE = 0.0005  # a smaller share would print as 0.0%


def amount(value: float, relative: bool) -> str:
    """The size of a change, without its sign."""
    size = abs(value)
    if not relative:
        return format_number(size, 2 if size < 10 else 3)
    if size >= 100:
        return ">9,999%"
    # One decimal, unless that would round to 10.0%.
    return f"{size:.1%}" if size < 0.0995 else f"{size:,.0%}"


def figures(values: Sequence[float] | FloatArray, *beside: float) -> list[str]:
    """With the digits that tell them apart, or an index near 100 would read "101 to 101"."""
    distinct = len({format_number(value, 5) for value in values})
    digits = next(n for n in (3, 4, 5) if len({format_number(v, n) for v in values}) >= distinct)
    return [re.sub("^-", MINUS, format_number(value, digits)) for value in (*values, *beside)]


def in_words(figure: str, unit: str = "") -> str:
    """Like "3.1 million nights", for a sentence."""
    if figure.endswith("k"):
        figure = f"{1000 * float(figure[:-1].replace(MINUS, '-')):,.0f}".replace("-", MINUS)
    elif figure[-1] in _WORDS:
        figure = figure[:-1] + _WORDS[figure[-1]]
    if re.search(r"\d|thousand|illion|index", unit, re.IGNORECASE):
        return f"{figure} ({unit})"
    return f"{figure}{unit}" if unit.startswith("%") else f"{figure} {unit}".rstrip()


@dataclass(frozen=True)
class ChangeScale:
    """Changes are shares, unless those would mislead: then they are differences."""

    relative: bool
    suffix: str = ""

    def between(self, old: FloatArray, new: FloatArray) -> FloatArray:
        return change_between(old, new, self.relative)

    def is_none(self, change: float) -> bool:
        return abs(change) <= (_NO_CHANGE if self.relative else 0)

    def size(self, change: float) -> str:
        return amount(change, self.relative) + self.suffix

    def signed(self, change: float) -> str:
        if np.isnan(change):
            return "n/a"
        sign = "" if self.is_none(change) else "+" if change > 0 else MINUS
        return sign + amount(change, self.relative)
