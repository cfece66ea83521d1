"""New axes, and their ticks."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import require
from .._typing import AnyArray, ObjectArray
from ._format import format_number

Axes: TypeAlias = Any  # matplotlib is optional, so its types cannot be imported
AxesList: TypeAlias = Sequence[Axes] | ObjectArray | None


def mpl(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "plot")


def one_axes(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    return mpl("pyplot").subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def grid_axes(axes: AxesList, count: int, columns: int, size: tuple[float, float]) -> ObjectArray:
    """A flat array of `count` axes: those given, or new ones of `size` inches each."""
    if axes is not None:
        given = np.ravel(np.asarray(axes, dtype=object))
        if len(given) < count:
            raise ValueError(
                f"This plot has {count} panels, but axes holds {len(given)}. Pass {count}, or none."
            )
        return given[:count]
    rows = -(-count // columns)
    inches = size[0] * columns, size[1] * rows + 0.4  # with room for a legend
    figure = mpl("pyplot").figure(figsize=inches, layout="constrained")
    return np.array([figure.add_subplot(rows, columns, place + 1) for place in range(count)])


def tick_format(percent: bool = False) -> Any:
    def text(value: float, _: object) -> str:
        return f"{format_number(100 * value, 7)}%" if percent else format_number(value, 7)

    return mpl("ticker").FuncFormatter(text)


def positions(times: pd.Index) -> AnyArray:
    """Periods as matplotlib can place them: years as numbers, all others as dates."""
    if isinstance(times, pd.PeriodIndex):
        return np.asarray(times.year if times.freqstr.startswith("Y") else times.to_timestamp())
    return np.asarray(times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times)


def time_axis(ax: Axes, x: AnyArray) -> None:
    """Few enough ticks for a small panel."""
    if x.dtype.kind != "M":
        ax.xaxis.set_major_locator(mpl("ticker").MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
        return
    dates = mpl("dates")
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
