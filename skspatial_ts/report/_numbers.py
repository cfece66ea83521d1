"""Figures and labels as a reader expects them."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._typing import FloatArray
from ..plotting._forecast_data import change_between
from ..plotting._format import one_line

MINUS = "\N{MINUS SIGN}"
_SUFFIXES = {6: "M", 9: "B", 12: "T"}
_WORDS = {"M": " million", "B": " billion", "T": " trillion"}
_NO_CHANGE = 0.0005  # a smaller share would print as 0.0%
_MOST_DIGITS = 6


class NumberFormat(NamedTuple):
    """One for all of a place's figures, so that they line up and no two of them round apart."""

    power: int  # of the suffix
    decimals: int

    @classmethod
    def of(cls, values: FloatArray, widths: FloatArray) -> Self:
        """With three digits, and enough to show the `values` move and their ranges' `widths`."""
        values, widths = values[~np.isnan(values)], widths[widths > 0]
        if not values.any():
            return cls(0, 0)
        sizes = np.abs(values[values != 0])
        whole = np.mean(values % 1 == 0) > 0.5
        needs = [sizes.max() / 100, max(np.ptp(values) / 30, whole) or np.inf, *(widths / 5)]
        if values.min() >= 0:  # a low season must not read as zero
            needs.append(np.quantile(sizes, 0.1) / 10)
        top = int(np.floor(np.log10(sizes.max())))
        last = max(int(np.floor(np.log10(min(needs)))), top + 1 - _MOST_DIGITS)
        last = max(last, -1 if top >= 1 else -3) if whole else last
        power = max((power for power in _SUFFIXES if power <= top), default=0)
        return cls(power, max(power - last, 0))

    def text(self, value: float, signed: bool = False) -> str:
        if np.isnan(value):
            return ""
        digits = f"{abs(value) / 10**self.power:,.{self.decimals}f}"
        sign = "" if not digits.strip("0.") else MINUS if value < 0 else "+" * signed
        return sign + digits + _SUFFIXES.get(self.power, "")


def in_words(figure: str) -> str:
    """Like "3.1 million", for a sentence."""
    return figure[:-1] + _WORDS[figure[-1]] if figure[-1] in _WORDS else figure


def after_a_figure(unit: str) -> str:
    """The unit as it follows a figure. One that holds a factor, or is a code, is set apart."""
    if re.search(r"\d|thousand|illion|index|number|(?-i:^[A-Z])", unit, re.IGNORECASE):
        return f" ({unit.replace(' (', ', ').replace(')', '')})"
    return unit if unit.startswith("%") or not unit else f" {unit}"


def short(label: object, width: int = 80) -> str:
    """A label as text of bounded length."""
    text = one_line(label)
    return text if len(text) <= width else f"{text[: width - 16]}…{text[-15:]}"


def per_cent(share: float) -> str:
    """Without its sign, and with one decimal unless that would round to 10.0%."""
    size = abs(share)
    return ">9,999%" if size >= 100 else f"{size:.1%}" if size < 0.0995 else f"{size:,.0%}"


@dataclass(frozen=True)
class ChangeScale:
    """Changes are shares, unless those would mislead: then they are differences."""

    relative: bool
    suffix: str = ""

    def between(self, old: FloatArray, new: FloatArray) -> FloatArray:
        return change_between(old, new, self.relative)

    def is_none(self, change: float) -> bool:
        return abs(change) <= (_NO_CHANGE if self.relative else 0)

    def signed(self, change: float, form: NumberFormat) -> str:
        """A difference has the `form` of the figures."""
        if np.isnan(change):
            return "n/a"
        if not self.relative:
            return form.text(change, signed=True)
        return ("" if self.is_none(change) else "+" if change > 0 else MINUS) + per_cent(change)

    def in_words(self, change: float, form: NumberFormat, more: str, less: str) -> str:
        """Like "5.0% more than"."""
        if (text := self.signed(change, form))[0] not in ("+", MINUS):
            return "" if np.isnan(change) else "about the same as"
        return f"{in_words(text[1:])}{self.suffix} {more if change > 0 else less} than"
