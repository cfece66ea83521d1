"""Maps of what a model forecasts, misses and has learned."""

from typing import Any

import pandas as pd

from .._checks import check_choice, listing
from ..evaluation import BacktestResult
from ._backtest import METRICS, scores_of
from ._canvas import Axes, name_of
from ._map import plot_map
from ._outlook import Outlook, check_fitted


def plot_forecast_map(
    forecaster: Any,
    fh: Any,
    geography: pd.DataFrame,
    *,
    change: bool = False,
    X: Any = None,
    y: Any = None,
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
        values, relative, ahead, before = outlook.change()
        style = {"label": f"Change from {before}", "percent": relative, "center": 0} | style
    else:
        values = pd.Series(outlook.point[-1], outlook.history.regions)
        ahead = outlook.span(outlook.rows[-1:])
    return plot_map(values, geography, ax=ax, **{"title": f"Forecast for {ahead}"} | style)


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
    words = {"title": f"Coefficient of {term}", "label": ""}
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
    words = {
        "title": f"Spillovers from {name_of(region)}",
        "label": f"Response to a unit shock, summed over steps 0 to {horizon}",
        "center": 0,
        "mark": region,
    }
    return plot_map(forecaster.spillovers(region, horizon).sum(), geography, ax=ax, **words | style)
