"""Keep from a forecaster the future of the covariates that it is not meant to know."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._checks import listing, warn
from ..exceptions import DataWarning
from ..forecasters.base._forecaster import PanelForecaster


def without_future(model: Any, future: pd.DataFrame | None) -> pd.DataFrame | None:
    """X for the periods forecast. `ForecastX` would use true values; ours drop them themselves."""
    if future is None or not (past := _forecast_by(model, future := pd.DataFrame(future))):
        return future
    known = future.loc[:, [name not in past for name in _names(future)]]
    return known if known.shape[1] else None


def warn_if_unfair(models: Mapping[str, Any], X: pd.DataFrame | None) -> None:
    if X is None:
        return
    each = {name: _past_only(model, pd.DataFrame(X)) for name, model in models.items()}
    past = set().union(*each.values())
    takers = (name for name, model in models.items() if model.get_tag("capability:exogenous"))
    if flattered := [name for name in takers if past - each[name]]:
        warn(
            f"{listing(flattered)} will be given the true future of {listing(sorted(past))}, which "
            "other models do without. Wrap it in sktime's ForecastX, or backtest it without X.",
            DataWarning,
        )


def _past_only(model: Any, X: pd.DataFrame) -> set[str]:
    ours = (part for part in _parts(model) if isinstance(part, PanelForecaster))
    return _forecast_by(model, X).union(*(part._past_covariates() for part in ours))


def _forecast_by(model: Any, X: pd.DataFrame) -> set[str]:
    parts = (part for part in _parts(model) if type(part).__name__ == "ForecastX")  # slow to import
    chosen = (X if part.columns is None else X.loc[:, list(part.columns)] for part in parts)
    return {name for columns in chosen for name in _names(columns)}


def _parts(model: Any) -> list[Any]:
    return [model, *model.get_params().values()]


def _names(X: pd.DataFrame) -> list[str]:
    return [str(label[0] if isinstance(label, tuple) else label) for label in X.columns]
