"""Autocorrelations and residual checks."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._typing import ObjectArray, PanelLike, WeightsLike
from ..diagnostics import morans_i, stacf, stpacf
from ..panel._panel import Panel
from ..weights._base import Uniform
from ..weights._neighbors import as_weights
from ._canvas import (
    BLUE,
    GREY,
    INK,
    MUTED,
    ORANGE,
    PALETTE,
    Axes,
    grid_axes,
    mpl,
    one_axes,
    positions,
    tidy,
    time_axis,
)
from ._outlook import check_fitted, history_of


def plot_stacf(
    z: PanelLike,
    weights: WeightsLike = None,
    *,
    lags: int = 10,
    spatial_order: int = 1,
    center: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Bars of the space-time autocorrelations, in the 95% band of independent white noise.

    Shocks that regions share make the true band wider; `portmanteau` allows for them.

    Parameters
    ----------
    z, weights, lags, spatial_order, center
        As for `diagnostics.stacf`.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    table = stacf(z, weights, lags=lags, spatial_order=spatial_order, center=center)
    return _correlogram(one_axes(ax), table, z, "Space-time autocorrelation")


def plot_stpacf(
    z: PanelLike,
    weights: WeightsLike = None,
    *,
    lags: int = 10,
    spatial_order: int = 1,
    center: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Bars of the partial autocorrelations. Parameters and result are as for `plot_stacf`."""
    table = stpacf(z, weights, lags=lags, spatial_order=spatial_order, center=center)
    return _correlogram(one_axes(ax), table, z, "Space-time partial autocorrelation")


def plot_residuals(
    forecaster: Any,
    *,
    weights: WeightsLike = None,
    y: PanelLike | None = None,
    X: PanelLike | None = None,
    axes: Any = None,
) -> ObjectArray:
    """Four checks of the one-step residuals, each region's divided by their root mean square.

    They show the residuals over time, their distribution, their space-time autocorrelation, and
    Moran's I in each period or, without neighbours, their size in each period.

    Parameters
    ----------
    forecaster : fitted forecaster
        Its `residuals_` are used if it has them, and otherwise `predict_residuals`.
    weights : optional
        By default the forecaster's own.
    y, X : DataFrame, optional
        For `predict_residuals`. sktime's own forecasters need `y`.
    axes : four Axes, optional

    Returns
    -------
    ndarray of Axes
    """
    z = _standardized(forecaster, y, X)
    recipe = as_weights(getattr(forecaster, "weights", None) if weights is None else weights)
    grid = over_time, shape, memory, last = grid_axes(axes, 4, 2, (5, 3))
    x = positions(z.index)

    low, middle, high = z.quantile([0.1, 0.5, 0.9], axis=1).to_numpy()
    over_time.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    over_time.plot(x, middle, color=BLUE, linewidth=1.2)
    over_time.axhline(0, color=INK, linewidth=0.8)
    tidy(over_time, "Residuals: median and middle 80% of regions")

    pooled, edges = z.to_numpy()[z.notna().to_numpy()], np.linspace(-5, 5, 41)
    shape.hist(pooled.clip(-5, 5), edges, density=True, color=BLUE, alpha=0.6)
    smooth = np.linspace(-5, 5, 200)
    shape.plot(smooth, stats.norm.pdf(smooth), color=INK, linewidth=1.2)
    tidy(shape, "Distribution against the normal (clipped at ±5)")

    filled = z.mask(np.broadcast_to(z.isna().all(), z.shape), 0.0)  # constant regions
    cycle = Panel.read(z).calendar.seasonal_period
    lags = min(max(10, min(cycle + 1, 25)), len(z.dropna(how="all")) - 2)
    plot_stacf(filled, recipe, lags=lags, spatial_order=int(z.shape[1] > 1), ax=memory)

    if isinstance(recipe, Uniform) or z.shape[1] < 3:
        last.plot(x, np.sqrt((z**2).mean(axis=1)), color=BLUE, linewidth=1.2)
        last.axhline(1, color=INK, linewidth=0.8)
        tidy(last, "Root mean square across regions")
    else:
        moran = morans_i(z, recipe)
        clear = (moran["p_value"] < 0.05).to_numpy()
        last.plot(x, moran["I"], color=BLUE, linewidth=1.2)
        last.plot(x[clear], moran["I"][clear], "o", color=ORANGE, markersize=3)
        last.plot(x, moran["expected"], color=INK, linewidth=0.8)
        tidy(last, "Moran's I (dots: significant at 5%)")
    time_axis(over_time, x)
    time_axis(last, x)
    return grid


def _standardized(forecaster: Any, y: PanelLike, X: Any) -> pd.DataFrame:
    check_fitted(forecaster)
    if y is None and hasattr(forecaster, "residuals_"):
        panel = Panel.read(forecaster.residuals_)
    else:
        history_of(forecaster, y)
        panel = Panel.read(forecaster.predict_residuals(y, X))
    frame = pd.DataFrame(panel.values, panel.times, panel.regions)
    # The periods on which a model conditions have no residual, or one of zero.
    frame = frame[(frame.abs() > 0).any(axis=1).cummax()]
    if len(frame.dropna(how="all")) < 3:
        raise ValueError("Fewer than 3 periods have residuals to check. Fit on a longer history.")
    size = np.sqrt((frame**2).mean())
    return frame / size.where(size > 0)


def _correlogram(ax: Axes, table: pd.DataFrame, z: PanelLike, title: str) -> Axes:
    seen, lags = ~np.isnan(Panel.read(z).values), table.index.to_numpy()
    bound = 1.96 / np.sqrt(np.maximum([np.sum(seen[lag:] & seen[:-lag]) for lag in lags], 1))
    edges = np.r_[lags - 0.5, lags[-1] + 0.5]
    ax.stairs(bound, edges, baseline=-bound, fill=True, color=GREY, alpha=0.6, label="95% band")
    width = 0.8 / table.shape[1]
    for order, values in table.items():
        name = {0: "Own past", 1: "Neighbours"}.get(order, f"Neighbours of order {order}")
        color = PALETTE[order % len(PALETTE)]
        ax.bar(lags - 0.4 + (order + 0.5) * width, values, width, color=color, label=name)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.01, y=0.15)
    ax.xaxis.set_major_locator(mpl("ticker").MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set_xlabel("Time lag", color=MUTED)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (high - low) * (1 + table.shape[1] // 3))  # room for the legend
    ax.legend(loc="upper right", frameon=False, fontsize=9, ncols=3)
    tidy(ax, title)
    return ax
