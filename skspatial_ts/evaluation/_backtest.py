"""Rolling-origin comparison, on sktime's splitters."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.split.base import BaseSplitter

from .._checks import check_choice, check_integer, check_number
from .._docstrings import fill_docstring
from .._parallel import run_jobs
from .._typing import FloatArray, IntArray, PanelLike
from ..panel._folds import Fold, folds_of
from ..panel._frames import Layout, is_long, read_tables
from ..panel._labels import align
from ..panel._panel import Panel
from ._crps import crps_ensemble
from ._evaluate import Forecasts, Request, evaluate_folds
from ._results import BacktestResult


@fill_docstring
def backtest(
    forecasters: Mapping[str, Any] | Sequence[Any] | Any,
    y: pd.DataFrame | pd.Series,
    cv: BaseSplitter,
    X: pd.DataFrame | None = None,
    n_jobs: int | None = None,
    *,
    coverage: float | None = 0.9,
    crps: bool = False,
    strategy: str = "refit",
    sp: int | None = None,
    verbose: bool | None = None,
) -> BacktestResult:
    """Fit each forecaster at each origin, forecast what came next, and keep every forecast.

    Parameters
    ----------
    forecasters : dict, list or one forecaster
        Ours or any of sktime's. Without names, they go by their class.
    y : DataFrame
        Wide or long. Gaps count in no score, so empty periods added at the end let the last
        origins count at their shorter horizons.
    cv : sktime splitter
        Such as ``ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=40)``.
    X : DataFrame, optional
        Covariates. Their future values are taken as known.
    coverage : float or None, default 0.9
        Of the intervals, for the forecasters that give them. None skips intervals.
    crps : bool, default False
        Also score the whole forecast distribution: exactly for an ensemble, from 200 quantiles
        otherwise, and as the absolute error for a forecaster that gives points only.
    strategy : {"refit", "update", "no-update_params"}, default "refit"
        What happens at later origins: a new fit, an `update`, or one that keeps the parameters.
    sp : int, optional
        MASE divides by each region's mean absolute `sp`-step change in training. By default the
        seasonal period of the index.
    %(parallel)s

    Examples
    --------
    >>> from sktime.split import ExpandingWindowSplitter
    >>> from skspatial_ts import GSTAR
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(3, 3).edges
    >>> y = simulate_gstar(edges, {"Wy.L1": 0.9}, 100, random_state=0)
    >>> models = {"neighbours": GSTAR(edges), "alone": GSTAR(spatial_order=0)}
    >>> result = backtest(models, y, ExpandingWindowSplitter(fh=[1], initial_window=90))
    >>> result.scores()["rmse"].idxmin()
    'neighbours'
    """
    models = _named(forecasters)
    check_choice("strategy", strategy, ("refit", "update", "no-update_params"))
    if coverage is not None:
        check_number("coverage", coverage, 0, 1, strict=True)
    data = _Data.of(y, X)
    period = data.panel.calendar.seasonal_period if sp is None else check_integer("sp", sp, 1)
    folds = folds_of(cv, data.panel.times)
    runs = [[fold] for fold in folds] if strategy == "refit" else [folds]
    jobs = [
        (name, models[name], data, run, Request(strategy, coverage, crps), period)
        for name in models
        for run in runs
    ]
    tables = run_jobs(_run, jobs, n_jobs=n_jobs, verbose=verbose, label="Backtest")
    return BacktestResult(pd.concat(tables, ignore_index=True), coverage)


@dataclass(frozen=True, eq=False)
class _Data:
    """y and X with a row for every period, so that positions and steps agree."""

    panel: Panel
    layout: Layout
    X: pd.DataFrame | None

    @classmethod
    def of(cls, y: PanelLike, X: Any) -> "_Data":
        if not isinstance(y, pd.Series | pd.DataFrame):
            y = pd.DataFrame(y)
        panel = Panel.read(y)
        return cls(panel, Layout.of(y, panel.regions), X)

    def frames(self, model: Any) -> tuple[Any, Any]:
        layout = self.layout
        if layout.columns.nlevels > 1 and not model.get_tag("capability:multivariate"):
            # sktime garbles column levels when it fits one column at a time.
            layout = replace(layout, columns=pd.Index(["y"]), long=True)
        y = layout.restore(self.panel.values[None], self.panel.times)
        if is_long(y):
            y = pd.DataFrame(y)
        if self.X is None:
            return y, None
        if is_long(y) and not is_long(self.X):
            return y, self.X.reindex(y.index.get_level_values(-1)).set_axis(y.index)
        return y, self.X.reindex(y.index)

    def wide(self, frame: Any, rows: IntArray) -> FloatArray:
        """A forecaster's output as (rows, regions), matched by label."""
        (table,) = read_tables(frame, "The forecast")
        values = table.on(self.panel.calendar, "The forecast")[rows]
        if len(self.panel.regions) == 1:
            return values
        return values[:, align(self.panel.regions, table.columns, "The forecast")]


def _named(forecasters: Any) -> dict[str, Any]:
    if isinstance(forecasters, Mapping):
        pairs = list(forecasters.items())
    else:
        items = forecasters if isinstance(forecasters, list | tuple) else [forecasters]
        pairs = [item if isinstance(item, tuple) else (type(item).__name__, item) for item in items]
    if not pairs or not all(isinstance(model, BaseForecaster) for _, model in pairs):
        raise ValueError("forecasters must be sktime forecasters, such as {'gstar': GSTAR()}.")
    seen: Counter[str] = Counter()
    models = {}
    for name, model in pairs:
        seen[name] += 1
        models[name if seen[name] == 1 else f"{name} {seen[name]}"] = model
    return models


def _run(
    name: str, model: Any, data: _Data, folds: list[Fold], request: Request, sp: int
) -> pd.DataFrame:
    try:
        results = list(evaluate_folds(model, *data.frames(model), folds, request))
    except Exception as error:
        origin = data.panel.calendar.label(int(folds[0].train[-1]))
        error.add_note(f"In the backtest of {name!r} from the origin {origin}.")
        raise
    tables = [_table(data, fold, result, sp) for fold, result in zip(folds, results, strict=True)]
    table = pd.concat(tables)
    table.insert(0, "model", name)
    return table


def _table(data: _Data, fold: Fold, result: Forecasts, sp: int) -> pd.DataFrame:
    panel, rows = data.panel, fold.test
    size, origin = len(panel.regions), int(fold.train[-1])
    columns = {
        "origin": panel.calendar.labels(np.full(len(rows) * size, origin)),
        "horizon": np.repeat(rows - origin, size),
        "time": panel.calendar.labels(np.repeat(rows, size)),
        "region": panel.regions.to_flat_index()[np.tile(np.arange(size), len(rows))],
        "actual": panel.values[rows].ravel(),
        "forecast": data.wide(result.point, rows).ravel(),
    }
    for side in ("lower", "upper"):
        bound = None if result.interval is None else result.interval.xs(side, axis=1, level=-1)
        columns[side] = (
            np.nan if bound is None else data.wide(bound.droplevel(-1, axis=1), rows).ravel()
        )
    columns["scale"] = np.tile(mase_scale(panel.values[fold.train], sp), len(rows))
    if result.atoms is not None:
        atoms = np.stack([data.wide(frame, rows).ravel() for frame in result.atoms], axis=-1)
        columns["crps"] = crps_ensemble(columns["actual"], atoms)
    return pd.DataFrame(columns)


def mase_scale(train: FloatArray, sp: int) -> FloatArray:
    """Each region's mean absolute change over `sp` steps, or over one in a shorter history."""
    lag = sp if sp < len(train) else 1
    return pd.DataFrame(np.abs(train[lag:] - train[:-lag])).mean().to_numpy()
