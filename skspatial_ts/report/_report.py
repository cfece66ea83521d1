"""What a page is made from."""

from dataclasses import dataclass

import pandas as pd

from .._summary import Summary
from ..evaluation import BacktestResult


@dataclass(frozen=True, eq=False)
class Report:
    """A forecast, with all that a reader needs to judge it.

    Attributes
    ----------
    title : str
        The data file's name.
    y : DataFrame
        The wide history. It may have gaps; flows have two column levels.
    forecast : DataFrame
        By (region, time) or (origin, destination, time): `forecast`, `lower_80`, `upper_80`,
        `lower_95` and `upper_95`.
    model_name : str
        The model's name in the backtest.
    summary : Summary
        The fitted model's.
    backtest : BacktestResult or None
        Of the model and its baselines; None if the history is too short.
    geography : DataFrame or None
        Polygons or coordinates by region. It may lack some regions, or hold others.
    warnings : list of str
        About the data and the fit, with anything left out.
    """

    title: str
    y: pd.DataFrame
    forecast: pd.DataFrame
    model_name: str
    summary: Summary
    backtest: BacktestResult | None
    geography: pd.DataFrame | None
    warnings: list[str]
