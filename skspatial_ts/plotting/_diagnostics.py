"""Autocorrelations and residual checks."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._docstrings import fill_docstring
from .._typing import ObjectArray, PanelLike, WeightsLike
from ..diagnostics import morans_i, stacf, stpacf
from ..panel._panel import Panel
from ..weights._base import Uniform
from ..weights._neighbors import as_weights
from ._axes import Axes, AxesList, grid_axes, mpl, one_axes, positions, time_axis
from ._forecast_data import check_fitted, history_of
from ._style import BLUE, DARK, GREY, MUTED, ORANGE, PALETTE, style_axes

_SERIES = {"color": BLUE, "linewidth": 1.2}
_REFERENCE = {"color": DARK, "linewidth": 0.8}
_CLIP = 5  # standard deviations; an outlier further out would squeeze the histogram
_FEWEST_LAGS, _MOST_LAGS = 10, 25  # in between, one more than the seasonal period
_Z_95 = 1.96  # the normal quantile of a two-sided 95% band


@fill_docstring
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
    %(stationary_panel)s
    %(weights)s
    %(correlation_lags)s
    %(center_regions)s
    %(ax)s

    Returns
    -------
    Axes
    """
    table = stacf(z, weights, lags=lags, spatial_order=spatial_order, center=center)
    return _correlogram(one_axes(ax), table, z, "Space-time autocorrelation")


@fill_docstring
def plot_stpacf(
    z: PanelLike,
    weights: WeightsLike = None,
    *,
    lags: int = 10,
    spatial_order: int = 1,
    center: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Bars of the partial autocorrelations, in the 95% band of independent white noise.

    They cut off after a STAR model's last term.

    Parameters
    ----------
    %(stationary_panel)s
    %(weights)s
    %(correlation_lags)s
    %(center_regions)s
    %(ax)s

    Returns
    -------
    Axes
    """
    table = stpacf(z, weights, lags=lags, spatial_order=spatial_order, center=center)
    return _correlogram(one_axes(ax), table, z, "Space-time partial autocorrelation")


@fill_docstring
def plot_residuals(
    forecaster: Any,
    *,
    weights: WeightsLike = None,
    y: PanelLike | None = None,
    X: PanelLike | None = None,
    axes: AxesList = None,
) -> ObjectArray:
    """Four checks of the one-step residuals, each region's divided by their root mean square.

    They show the residuals over time, their distribution, their space-time autocorrelation, and
    Moran's I in each period or, without neighbours, their size in each period.

    Parameters
    ----------
    forecaster : fitted forecaster
        Its `residuals_` are used if it has them, and otherwise `predict_residuals`.
    weights : Weights, DataFrame, dict or matrix, optional
        Who neighbours whom; by default the forecaster's own weights.
    y, X : DataFrame, optional
        The values and covariates for `predict_residuals`. sktime's own forecasters need `y`.
    axes : four Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    ndarray of Axes
    """
    z = _standardized(forecaster, y, X)
    weights = as_weights(getattr(forecaster, "weights", None) if weights is None else weights)
    grid = over_time, histogram, correlogram, last = grid_axes(axes, 4, 2, (5, 3))
    x = positions(z.index)

    low, middle, high = z.quantile([0.1, 0.5, 0.9], axis=1).to_numpy()
    over_time.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    over_time.plot(x, middle, **_SERIES)
    over_time.axhline(0, **_REFERENCE)
    style_axes(over_time, "Residuals: median and middle 80% of regions")

    pooled, edges = z.to_numpy()[z.notna().to_numpy()], np.linspace(-_CLIP, _CLIP, 41)
    histogram.hist(pooled.clip(-_CLIP, _CLIP), edges, density=True, color=BLUE, alpha=0.6)
    smooth = np.linspace(-_CLIP, _CLIP, 200)
    histogram.plot(smooth, stats.norm.pdf(smooth), color=DARK, linewidth=1.2)
    style_axes(histogram, f"Distribution against the normal (clipped at ±{_CLIP})")

    filled = z.mask(np.broadcast_to(z.isna().all(), z.shape), 0.0)  # constant regions
    cycle = Panel.read(z).calendar.seasonal_period
    lags = min(max(_FEWEST_LAGS, min(cycle + 1, _MOST_LAGS)), len(z.dropna(how="all")) - 2)
    plot_stacf(filled, weights, lags=lags, spatial_order=1 if z.shape[1] > 1 else 0, ax=correlogram)

    if isinstance(weights, Uniform) or z.shape[1] < 3:
        last.plot(x, np.sqrt((z**2).mean(axis=1)), **_SERIES)
        last.axhline(1, **_REFERENCE)
        style_axes(last, "Root mean square across regions")
    else:
        moran = morans_i(z, weights)
        significant = (moran["p_value"] < 0.05).to_numpy()
        last.plot(x, moran["I"], **_SERIES)
        last.plot(x[significant], moran["I"][significant], "o", color=ORANGE, markersize=3)
        last.plot(x, moran["expected"], **_REFERENCE)
        style_axes(last, "Moran's I (dots: significant at 5%)")
    time_axis(over_time, x)
    time_axis(last, x)
    return grid


def _standardized(forecaster: Any, y: PanelLike | None, X: PanelLike | None) -> pd.DataFrame:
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
    bound = _Z_95 / np.sqrt(np.maximum([np.sum(seen[lag:] & seen[:-lag]) for lag in lags], 1))
    edges = np.r_[lags - 0.5, lags[-1] + 0.5]
    ax.stairs(bound, edges, baseline=-bound, fill=True, color=GREY, alpha=0.6, label="95% band")
    width = 0.8 / table.shape[1]
    for order, values in table.items():
        name = {0: "Own past", 1: "Neighbours"}.get(order, f"Neighbours of order {order}")
        color = PALETTE[order % len(PALETTE)]
        ax.bar(lags - 0.4 + (order + 0.5) * width, values, width, color=color, label=name)
    ax.axhline(0, **_REFERENCE)
    ax.use_sticky_edges = False
    ax.margins(x=0.01, y=0.15)
    ax.xaxis.set_major_locator(mpl("ticker").MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set_xlabel("Time lag", color=MUTED)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (high - low) * (1 + table.shape[1] // 3))  # room for the legend
    ax.legend(loc="upper right", frameon=False, fontsize=9, ncols=3)
    style_axes(ax, title)
    return ax
