"""Maps of what a model forecasts, misses and has learned."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_choice, listing
from .._typing import HorizonLike, IntArray, PanelLike
from ..evaluation import BacktestResult
from ..panel._labels import find
from ._backtest import METRICS, scores_of
from ._canvas import Axes, name_of
from ._geography import Atlas, labelled, locate
from ._map import plot_map
from ._outlook import Outlook, check_fitted

_FEWEST_SHOWN = 150


def plot_forecast_map(
    forecaster: Any,
    fh: HorizonLike,
    geography: pd.DataFrame,
    *,
    change: bool = False,
    X: PanelLike | None = None,
    y: PanelLike | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Map the forecast for the last period of `fh`, or the change that it implies.

    Parameters
    ----------
    forecaster, fh, X, y
        As for `plot_forecast`.
    change : bool, default False
        Seasonal data: up to one cycle of `fh`, against the same periods of the last cycle.
        Otherwise the last period of `fh`, against the latest that most regions have reported.
        In per cent, unless y has negative values or is mostly zero.
    geography, ax, **style
        As for `plot_map`.

    Returns
    -------
    Axes
    """
    outlook = Outlook.of(forecaster, fh, X, y)
    if change:
        values, relative, ahead, before, _ = outlook.change()
        style = {"label": f"Change from {before}", "percent": relative, "center": 0} | style
    else:
        values = pd.Series(outlook.point[-1], outlook.history.regions)
        ahead = outlook.span(outlook.rows[-1:])
    style.setdefault("title", f"Forecast for {ahead}")
    return plot_map(values, geography, ax=ax, **style)


def plot_error_map(
    result: BacktestResult,
    geography: pd.DataFrame,
    *,
    model: str | None = None,
    baseline: str | None = None,
    metric: str = "mase",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Map a model's backtest score, or the share of a baseline's error that it saves.

    Parameters
    ----------
    result : BacktestResult
    model : str, optional
        By default the first.
    baseline : str, optional
        Another model of the backtest. Positive values then mark where `model` is better.
    metric : str, default "mase"
        A column of `result.scores()`.
    geography, ax, **style
        As for `plot_map`.

    Returns
    -------
    Axes
    """
    scores = scores_of(result, metric, "region")
    (model,) = result._check(result._models[0] if model is None else model)
    values, name = scores.loc[model], METRICS[metric]
    words: dict[str, Any]
    if baseline is None:
        percent = metric in ("mape", "coverage")
        words = {"title": f"Backtest of {model}", "label": name, "percent": percent}
    else:
        check_choice("With a baseline, metric", metric, [m for m in METRICS if m != "coverage"])
        other = scores.loc[result._check(baseline)[0]]
        values = 1 - values / other.where(other > 0)
        words = {"title": f"{model} against {baseline}", "label": f"{name} saved", "percent": True}
        words["center"] = 0
    return plot_map(values, geography, ax=ax, **words | style)


def plot_coefficient_map(
    forecaster: Any, term: str, geography: pd.DataFrame, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Map one coefficient of a model whose regions each have their own. Grey where left out.

    Parameters
    ----------
    forecaster : fitted forecaster
        Such as `GSTAR` or `LocalSpatialPanel`.
    term : str
        A column of its `coef_`, such as "Wy.L1".
    geography, ax, **style
        As for `plot_map`.

    Returns
    -------
    Axes
    """
    check_fitted(forecaster)
    coef = getattr(forecaster, "coef_", None)
    if not isinstance(coef, pd.DataFrame):
        raise ValueError(
            f"{type(forecaster).__name__} has no coefficients by region. "
            "See its summary(), or fit GSTAR or LocalSpatialPanel."
        )
    if term not in coef.columns:
        raise ValueError(f"The model has no term {term!r}. Use one of: {listing(coef, 20)}.")
    values = coef[term].where((coef[term] != 0) | forecaster.std_errors_[term].notna())
    words: dict[str, Any] = {"title": f"Coefficient of {term}", "label": ""}
    return plot_map(values, geography, ax=ax, **words | style)


def plot_spillover_map(
    forecaster: Any,
    region: Any,
    geography: pd.DataFrame,
    *,
    horizon: int = 10,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Map every region's response to a unit shock in one, summed over steps 0 to `horizon`.

    Among more than 300 regions, it zooms in on those that respond.

    Parameters
    ----------
    forecaster : fitted linear forecaster
    region, horizon
        As for its `spillovers`. The region is starred.
    geography, ax, **style
        As for `plot_map`.

    Returns
    -------
    Axes
    """
    check_fitted(forecaster)
    if not hasattr(forecaster, "spillovers"):
        raise ValueError(
            f"{type(forecaster).__name__} has no spillovers. Fit a linear model, such as GSTAR."
        )
    values, title = (
        forecaster.spillovers(region, horizon).sum(),
        f"Spillovers from {name_of(region)}",
    )
    geography = labelled(geography, values.index)
    if len(near := _reached(values, region, geography)) < len(values) / 2:
        title += f" (the nearest {len(near):,} of {len(values):,} regions)"
        geography = geography.iloc[locate(values.index, geography)[near]]
        values = values.iloc[near]
    words: dict[str, Any] = {
        "title": title,
        "label": f"Response to a unit shock, summed over steps 0 to {horizon}",
        "center": 0,
        "robust": False,  # the few large responses are the point
        "mark": region,
    }
    return plot_map(values, geography, ax=ax, **words | style)


def _reached(values: pd.Series, region: Any, geography: pd.DataFrame) -> IntArray:
    """The places of the regions around the shock, out to the last visible response."""
    rows, source = locate(values.index, geography), find(pd.Index([region]), values.index)[0]
    if len(values) <= 2 * _FEWEST_SHOWN or rows[source] < 0:
        return np.arange(len(values))
    centres, placed = Atlas.of(geography).centres[rows], np.flatnonzero(rows >= 0)
    order = placed[np.argsort(np.linalg.norm(centres[placed] - centres[source], axis=1))]
    sizes = np.abs(values.to_numpy()[order]) * (order != source)
    last = np.flatnonzero(sizes > 0.01 * sizes.max()).max(initial=0)
    return order[: max(last + 1, _FEWEST_SHOWN)]
