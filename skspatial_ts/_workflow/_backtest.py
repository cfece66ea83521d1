"""The backtest beside a forecast, and the comparison of several models."""

import warnings
from typing import Any

import pandas as pd
from sktime.split import ExpandingWindowSplitter

from .._checks import listing, warn
from ..evaluation import BacktestResult, backtest
from ..evaluation._backtest import forecasts_counts
from ..exceptions import DataWarning
from ..forecasters import AutoSpatial
from ._classical import default_classical
from ._data import Data
from ._models import (
    baselines,
    build,
    build_named,
    check_settings,
    label_of,
    linear_models,
    named_models,
    settings_of,
    usual_form,
)
from ._notes import Notes
from ._options import CLASSICAL, Options

_COVERAGE = 0.8  # the inner band of the forecasts
_FEWEST_TO_BACKTEST = 6  # periods, of which a third is held back


def compare(data: Data, options: Options, notes: Notes) -> BacktestResult:
    """Of the named models, or else of the usual ones."""
    settings = settings_of(options, data)
    if options.model:
        models = named_models(options.model, options, data, notes)
    else:
        models = {"AutoSpatial": build("AutoSpatial", data, settings)}
        linear = settings if options.auto_order else usual_form(data) | settings
        models.update(build_named(x, data, linear, options.auto_order) for x in linear_models(data))
        models |= {name: build(name, data, {}) for name in default_classical(data)}
    check_settings([one for name, one in models.items() if name not in CLASSICAL], settings)
    return _backtest(models, data, options, optional=not options.model)


def backtest_if_possible(model: Any, data: Data, options: Options) -> BacktestResult | None:
    try:
        # Groups move no median, and an earlier origin may lack some of their regions.
        plain = model.clone().set_params(groups=None) if isinstance(model, AutoSpatial) else model
        return _backtest({label_of(model): plain}, data, options)
    except ValueError as error:
        warn(f"No backtest was run: {error}", DataWarning)
        return None


def _splitter(periods: int, horizon: int, origins: int) -> ExpandingWindowSplitter:
    """Origins up to a horizon apart, within the last third of the history."""
    if periods < _FEWEST_TO_BACKTEST:
        raise ValueError(
            f"{periods} periods are too few to hold any back; {_FEWEST_TO_BACKTEST} are needed."
        )
    horizon = min(horizon, periods // 3)
    room = periods // 3 - horizon  # for the origins before the last
    step = max(min(horizon, room // max(origins - 1, 1)), 1)
    first = periods - horizon - min(origins - 1, room // step) * step
    return ExpandingWindowSplitter(range(1, horizon + 1), first, step)


def _backtest(
    models: dict[str, Any], data: Data, options: Options, optional: bool = False
) -> BacktestResult:
    """Of the models and the baselines. An `optional` model may fail on the data."""
    cv = _splitter(len(data.y), options.horizon, options.origins)
    first, tables = cv.initial_window, []
    if len(young := data.y.columns[data.y.iloc[:first].count() == 0]):
        warn(f"Too recent for the backtest's first origins: {listing(young, 1000)}.", DataWarning)
    counts = any(map(forecasts_counts, models.values()))
    for name, model in (models | baselines(data, first)).items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they concern past fits, not the forecast
                result = backtest(
                    {name: model},
                    data.y,
                    cv,
                    data.X_for(model) if name in models and name not in CLASSICAL else None,
                    coverage=_COVERAGE,
                    proper_scores=counts,
                )
                tables.append(result.forecasts)
        except Exception as error:
            # statsmodels fails in many ways, and those are no faults of ours.
            if not isinstance(error, ValueError) and name not in CLASSICAL:
                raise
            if name in models and not optional:
                raise ValueError(str(error)) from error
            warn(f"{name} is left out of the backtest: {error}", DataWarning)
    if not tables:
        raise ValueError("No model could be fitted to the earlier periods. Lower horizon=.")
    return BacktestResult(pd.concat(tables, ignore_index=True), _COVERAGE)
