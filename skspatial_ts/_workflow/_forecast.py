"""A statistical office's round, from its file to the report."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from .._checks import (
    check_choice,
    check_flags,
    check_horizon,
    check_integer,
    check_memory,
    require,
)
from .._docstrings import fill_docstring
from ..forecasters import AutoOrder
from ..forecasters.auto.order._forms import describe
from ..forecasters.base._hierarchy import HierarchyForecast
from ..forecasters.base._requests import ForecastRows
from ..forecasters.base._sizes import Sizes
from ..io.bytes._bytes import checked_path
from ..panel._panel import Panel
from ..plotting._forecast_data import ForecastData
from ..report import Figures, Report, forecast_sums
from ..report._accuracy import accuracy_table
from . import _rerun
from ._backtest import backtest_if_possible
from ._data import Data, likely_kind, load, with_model_data
from ._explanation import explanation_table, parts_of
from ._hub import reference_row
from ._models import check_settings, label_of, linear_models, named_models, settings_of
from ._notes import Notes
from ._official import check_given, read_given, read_size
from ._options import KINDS, SCHEMES, Options, is_path
from ._previous import EarlierRun
from ._result import ForecastResult, Run, checked_folder
from ._tables import Levels, forecast_table, history_table, nowcast_table

_FLOATS_PER_FORECAST = 100  # for the candidates, the bounds and the table
_ALWAYS_ALLOWED = 100  # periods ahead, however short the history
_FLAGS = "keep_all flows download auto_order refit withdraw hub excel save"


@fill_docstring
def forecast(source: Any, horizon: int, **options: Any) -> ForecastResult:
    """Read a table, forecast its regions, add them up, backtest the model, and make a report.

    This is all that the command does, and the options are its flags. Where a flag takes a file,
    the option also takes what one would read from it.

    Parameters
    ----------
    source : str, Path, DataFrame or data set
        Any table that `read_panel` or `read_flows` understands, a wide or long y, or what one of
        `skspatial_ts.datasets` returns. Its totals, and regions that have ended, are left out.
    horizon : int
        How many periods to forecast.
    **options
        - The data: `keep_all`, `flows`, `example`, and the readers' `time`, `region`, `value`,
          `origin`, `destination`, `select`, `sheet`, `decimal`, `dayfirst`, `language`, `weeks`
          and `encoding`.
        - The geography, by default from the labels: `neighbors`, `coords`, `k`, `groups`,
          `geography` and `download`.
        - The model: `model` (a class's name or a forecaster), `set` (a dict of its parameters),
          `auto_order`, `covariates`, `past_covariates`, `static_covariates`, `holidays`, `shocks`
          and `bounds`. The backtest has so many `origins`. `jobs` and `scheduler` share the work.
        - A rerun: `update` (a saved model or an earlier result), `refit` and `withdraw`; and
          `previous` (a folder or an earlier result), to compare with.
        - The sums: `kind` ("amount", "stock" or "rate"), `size` (populations, for rates) and
          `given` (official figures to agree with).
        - The results: `title`, `unit`, `coverage` and `quantiles`. `hub` (with `hub_target`,
          `hub_date` and `hub_total`), `excel` and `save` (the model) add files to those that are
          saved, and `out` saves them at once.

    Returns
    -------
    ForecastResult

    See Also
    --------
    AutoSpatial : The default model.

    Examples
    --------
    >>> from skspatial_ts.datasets import load_eu_nights
    >>> result = forecast(load_eu_nights().y["2017":], 12, unit="nights", geography="none")
    >>> result.table.shape
    (276, 5)
    >>> print(result.totals.loc["total", "value"].idxmax()[1])
    2020-08
    """
    settings, notes = checked(Options.of(source=source, horizon=horizon, **options)), Notes()
    with workers(settings):
        result = _run(settings, notes)
    if settings.out is not None:
        result.save(settings.out)
    return result


def checked(options: Options) -> Options:
    """All that can be refused before any work is done."""
    for name in ("horizon", "origins", "k"):
        check_integer(name, getattr(options, name), 1)
    check_flags(**{name: getattr(options, name) for name in _FLAGS.split()})
    check_choice("kind", options.kind, (None, *KINDS))
    check_choice("geography", options.geography, (None, *SCHEMES))
    Levels.of(options)
    if options.size is not None and options.kind not in (None, "rate"):
        raise ValueError(f'size= is for averaging rates. Drop it, or kind="{options.kind}".')
    if (options.refit or options.withdraw) and options.update is None:
        raise ValueError("refit=True and withdraw=True are for a rerun. Drop them, or add update=.")
    if options.out is not None:
        checked_folder(options.out, (), options)
    for_hub = options.hub_target, options.hub_date, options.hub_total
    return replace(options, hub=True) if any(for_hub) else options


@contextmanager
def workers(options: Options) -> Iterator[None]:
    if options.scheduler:
        client = require("distributed", "dask").Client(options.scheduler, timeout=15)
        with client, joblib.parallel_config(backend="dask", n_jobs=options.jobs or -1):
            yield
    else:
        with joblib.parallel_config(**({} if options.jobs is None else {"n_jobs": options.jobs})):
            yield


def _run(options: Options, notes: Notes) -> ForecastResult:
    """Each step gives its warnings as it ends."""
    with notes.collecting():
        model = _rerun.saved_model(options)
        options = (memory := _rerun.Memory.of(model)).filled_into(options)
        data = load(options, None if model is None else model._sample().panel, memory.totals)
        _check_request(options, data, size := read_size(options, data.y))
    with notes.collecting():
        if model is None:
            model = _fitted(options, data, notes)
        else:
            _rerun.update(model, data, options, notes)
            data = with_model_data(data, model)
        kind = _kind(options, data, model, notes)
        memory.store(model, options, data, kind, size)
    with notes.collecting():
        run = _results(copy(model), data, replace(options, kind=kind, size=size), notes)
    return ForecastResult(replace(run, options=options), model)


def _results(model: Any, data: Data, options: Options, notes: Notes) -> Run:
    """The `options` hold the kind, and the sizes as they were read."""
    future = model._future_rows("forecast", data.steps(options.horizon), None)
    (sample, rows, _), levels = future, Levels.of(options)
    source, history = _sums(model, future, data, options, notes), history_table(sample.panel)
    table = forecast_table(predictive := source.predictive(rows), sample.panel, rows, levels)
    arrays = ForecastData(sample.panel, rows, predictive.mean(), {})
    sums = forecast_sums(source, future, arrays, data.periods_a_year, levels.coverages)
    earlier = EarlierRun.of(options.previous, history, table)
    notes.remarks += earlier.in_words() if earlier else []
    report = Report(
        options.title or f"Forecast of {data.title}",
        arrays,
        source,
        sums,
        label_of(model),
        model.summary(),
        unit=options.unit or data.unit,
        kind=str(options.kind),
        weighted=options.size is not None,
        names=data.names,
        aliases=data.aliases,
        left_out=data.left_out,
        parts=parts_of(model, source, future),
        geography=data.geography,
        backdrop=data.backdrop,
        credit=data.credit,
        backtest=backtest_if_possible(model, data, options),
        previous=earlier.for_report(source, rows) if earlier else None,
        warnings=notes.warnings,
    )
    figures = Figures.of(report)
    tables = {
        "forecast": table,
        "totals": sums.periods.forecasts(),
        "yearly": sums.years and sums.years.forecasts(),
        "nowcast": nowcast_table(model, sample, levels),
        "history": history,
        "revisions": earlier and earlier.revisions,
        "revised_data": earlier and earlier.revised_data,
        "explanation": explanation_table(report.parts, source, future, sums.compared.spans),
        "figures": figures.to_frame(report),
        "accuracy": accuracy_table(report.accuracy, earlier.check() if earlier else None),
    }
    kept = {name: one for name, one in tables.items() if one is not None}
    return Run(options, model, kept, report, figures, notes)


def _kind(options: Options, data: Data, model: Any, notes: Notes) -> str:
    kind = "rate" if options.size is not None else options.kind
    if kind is None:
        kind = likely_kind(options, data, getattr(model, "cumulative_", False))
        notes.remarks.append(
            f"The values are taken for {KINDS[kind]}. If they are not, pass kind=."
        )
    if kind == "rate" and options.size is None and data.y.shape[1] > 1:
        notes.remarks.append("The means are unweighted: every region counts alike. See size=.")
    return kind


def _check_request(options: Options, data: Data, size: Any) -> None:
    """Before the fit, which may take long."""
    (periods, regions), panel = data.y.shape, Panel.read(data.y)
    check_horizon(options.horizon, periods, "horizon=", _ALWAYS_ALLOWED)
    floats = _FLOATS_PER_FORECAST * options.horizon * regions
    check_memory(floats, f"{options.horizon:,} periods", "Lower horizon=.")
    check_given(options, data)
    if is_path(options.previous):
        checked_path(Path(options.previous, "forecast.csv"))
    if size is not None:
        Sizes.read(size, panel)
    if options.hub:
        rows = len(panel.values) + np.arange(options.horizon)
        reference_row(panel.calendar, rows, options.hub_date)


def _fitted(options: Options, data: Data, notes: Notes) -> Any:
    if len(options.model) > 1:
        raise ValueError("forecast takes one model. To try several, use the command compare.")
    default = linear_models(data)[0] if options.auto_order else "AutoSpatial"
    (model,) = named_models(options.model or [default], options, data, notes).values()
    check_settings([model], settings_of(options, data))
    if model.get_params().get("groups", ()) is None:
        model.set_params(groups=data.hierarchy)
    model.fit(data.y, data.X)
    if isinstance(model, AutoOrder):
        form = describe(model.best_params_)
        notes.remarks.append(f"The best form is {form}. The report lists the others.")
    return model


def _sums(
    model: Any, future: ForecastRows, data: Data, options: Options, notes: Notes
) -> HierarchyForecast:
    """Sums or means, by the kind, that agree with the official figures."""
    panel, source = future.sample.panel, model._hierarchy_forecast(future.sample, data.hierarchy)
    if options.kind == "rate":
        sizes = Sizes.equal(panel) if options.size is None else Sizes.read(options.size, panel)
        source = replace(source, sizes=sizes)
    source = replace(source, averaged=options.kind == "stock")
    if not options.given:
        return source
    notes.remarks.append("The forecast agrees with the given figures. The backtest has none.")
    return source.given(read_given(options, data, source))
