"""Axes, labels and number formats that all plots share."""

from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import require
from .._typing import IntArray, ObjectArray

Axes: TypeAlias = Any  # matplotlib is optional, so its types cannot be imported

BLUE, ORANGE, INK, MUTED, GREY = "#1f66a8", "#d1641c", "#24303c", "#5d6874", "#c4c8cc"
PALETTE = (BLUE, ORANGE, "#2a9271", "#9a5fb0", "#8a7a2c", "#cf4f7c", "#4fa8d0", MUTED)


def mpl(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "plot")


def one_axes(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    return mpl("pyplot").subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def grid_axes(axes: Any, count: int, columns: int, size: tuple[float, float]) -> ObjectArray:
    """A flat array of `count` axes: those given, or new ones of `size` inches each."""
    if axes is not None:
        given = np.ravel(np.asarray(axes, dtype=object))
        if len(given) < count:
            raise ValueError(
                f"This plot has {count} panels, but axes holds {len(given)}. Pass {count}, or none."
            )
        return given[:count]
    rows = -(-count // columns)
    figure = mpl("pyplot").figure(
        figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained"
    )
    return np.array([figure.add_subplot(rows, columns, place + 1) for place in range(count)])


def name_of(label: Any) -> str:
    """A label on one line; a flow reads "origin → destination"."""
    text = " → ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())


def plain(label: Any, width: int = 30) -> str:
    """A label that matplotlib shows as it is. A long one loses its middle, as ends often differ."""
    text = name_of(label)
    if len(text) > width:
        tail = width // 3
        text = f"{text[: width - tail - 1]}…{text[-tail:]}"
    # Escaping survives matplotlib's rebuilding of ticks, which a Text's parse_math does not.
    parsed = require("matplotlib", "plot").rcParams["text.parse_math"]
    return text.replace("$", r"\$") if parsed else text


def compact(value: float, digits: int = 3) -> str:
    """Like 0.25, 1,200, 45k and 3.1M."""
    value = float(f"{value:.{digits}g}") + 0.0
    for size, start, suffix in (
        (1e12, 1e12, "T"),
        (1e9, 1e9, "B"),
        (1e6, 1e6, "M"),
        (1e3, 1e4, "k"),
    ):
        if start <= abs(value) < 1e15:
            return f"{value / size:.{digits}g}{suffix}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e4 and value % 1 == 0 else f"{value:.{digits}g}"


def tick_format(percent: bool = False) -> Any:
    def text(value: float, _: Any) -> str:
        return f"{compact(100 * value, 7)}%" if percent else compact(value, 7)

    return mpl("ticker").FuncFormatter(text)


def set_title(ax: Axes, title: str | None) -> None:
    if title:
        ax.set_title(title, loc="left", fontsize=11, color=INK)


def tidy(ax: Axes, title: str | None = None, grid: str = "y") -> None:
    """A quiet frame, so that the data stands out."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=MUTED, labelsize=9)
    ax.grid(axis=grid, color="#e9ecef", linewidth=0.8)
    ax.set_axisbelow(True)
    set_title(ax, title)


def positions(times: pd.Index) -> IntArray:
    """Periods as matplotlib can place them: years as numbers, all others as dates."""
    if isinstance(times, pd.PeriodIndex):
        return np.asarray(times.year if times.freqstr.startswith("Y") else times.to_timestamp())
    return np.asarray(times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times)


def time_axis(ax: Axes, x: IntArray) -> None:
    """Few enough ticks for a small panel."""
    if x.dtype.kind != "M":
        ax.xaxis.set_major_locator(mpl("ticker").MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
        return
    dates = mpl("dates")
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
