"""Run the command."""

import json
import pickle
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from sktime.split import ExpandingWindowSplitter

from .. import exceptions
from .._checks import check_memory, listing, require, warn
from ..evaluation import BacktestResult, backtest
from ..evaluation._backtest import forecasts_counts
from ..exceptions import DataWarning
from ..forecasters import AutoOrder
from ..forecasters.auto.order._forms import describe
from ..io.bytes._bytes import write_all
from ..report import Report, render_report
from ._arguments import CLASSICAL, COLUMNS, FILE_FORMAT, KINDS
from ._classical import default_classical
from ._data import Data, likely_kind, load, read
from ._models import baselines, build, build_named, check_settings, has_form, usual_form
from ._output import as_csv, as_workbook
from ._previous import Previous
from ._results import as_arrays, forecast_table, nowcast_table, sums_of

_OPTIONAL_FILES = (
    "totals.csv",
    "yearly.csv",
    "nowcast.csv",
    "revisions.csv",
    "revised_data.csv",
    "forecast.xlsx",
    "model.pickle",
)
_COVERAGE = 0.8  # the inner band of the forecasts
_FLOATS_PER_FORECAST = 100  # for the candidates, the bounds and the table
_MOST_HISTORIES, _ALWAYS_ALLOWED = 10, 100  # a longer horizon than both is a typing error
_FEWEST_TO_BACKTEST = 6  # periods, of which a third is held back
_READER_ARGUMENTS = "|".join(["time", "select", *COLUMNS, *FILE_FORMAT])
_PAIR = r'"(?:[^"\\]|\\.)*": "(?:[^"\\]|\\.)*"'


def run(options: Namespace) -> int:
    """Run a command, and return the exit status."""
    try:
        if options.command == "inspect":
            _say("\n".join(map(_with_flags, repr(read(options)).splitlines())))
            return 0
        with _collected_warnings() as notes, _workers(options):
            if options.out and options.out.exists() and not options.out.is_dir():
                raise ValueError(f"--out {options.out} is a file. Name a folder.")
            files = (
                _forecast(options, notes) if options.command == "forecast" else _compare(options)
            )
            _check_folder(options, files)
        if options.out:
            for path in write_all(options.out, files):
                _say(f"Wrote {path}")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"skspatial-ts: error: {_in_flags(str(error) or type(error).__name__)}", sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130  # as shells report SIGINT
    return 0


def _forecast(options: Namespace, notes: list[str]) -> dict[str, str | bytes]:
    data = load(options)
    name, model = _fitted(options, data)
    steps = data.steps(options.horizon)
    table, nowcast = forecast_table(model, data, steps), nowcast_table(model, data)
    forecast = as_arrays(table, data)
    sums = sums_of(model, data, forecast, steps)
    previous = options.previous and Previous.read(options.previous, data.y, table)
    since_previous = previous.in_words() if previous else []
    if previous:
        _say("\n".join([*since_previous, ""]))
    result = _backtest_if_possible(name, model, data, options)
    tables = {
        "forecast": table,
        "totals": sums.periods.forecasts(),
        "yearly": sums.years and sums.years.forecasts(),
        "nowcast": nowcast,
        "history": data.y.unstack().dropna().rename_axis(table.index.names).to_frame("value"),
        "revisions": previous and previous.revisions,
        "revised_data": previous and previous.revised_data,
    }
    files = _files(options, model, {key: one for key, one in tables.items() if one is not None})
    report = Report(
        options.title or f"Forecast of {data.title}",
        forecast,
        sums,
        name,
        model.summary(),
        unit=options.unit,
        kind=_kind(options, data),
        names=data.names,
        groups=data.groups,
        nowcast=nowcast,
        geography=data.geography,
        backdrop=data.backdrop,
        backtest=result,
        since_previous=since_previous,
        revisions=previous and previous.by_region(data.y.columns),
        warnings=notes,
    )
    return files | {"report.html": render_report(report)}


def _files(
    options: Namespace, model: Any, tables: dict[str, pd.DataFrame]
) -> dict[str, str | bytes]:
    """`tables` are by the name of their file or sheet."""
    files: dict[str, str | bytes] = {f"{key}.csv": as_csv(one) for key, one in tables.items()}
    if options.excel:
        files["forecast.xlsx"] = as_workbook(tables)
    if options.save:
        files["model.pickle"] = pickle.dumps(model)
    return files


def _kind(options: Namespace, data: Data) -> str:
    if options.kind:
        return options.kind
    kind = likely_kind(options, data)
    _say(f"The report takes the values for {KINDS[kind]}. If they are not, pass --kind.")
    return kind


def _fitted(options: Namespace, data: Data) -> tuple[str, Any]:
    if len(options.model or ()) > 1:
        raise ValueError("forecast takes one --model. To try several, use compare.")
    settings = _settings(options, data)
    default = _linear_models(data)[0] if options.auto_order else "AutoSpatial"
    ((name, model),) = _named_models(options.model or [default], options, data).items()
    check_settings([model], settings)
    if name == "AutoSpatial":
        model.set_params(groups=data.hierarchy)
    if options.horizon > max(_MOST_HISTORIES * len(data.y), _ALWAYS_ALLOWED):
        raise ValueError(
            f"--horizon {options.horizon} is far beyond {len(data.y)} periods of history. Lower it."
        )
    floats = _FLOATS_PER_FORECAST * options.horizon * data.y.shape[1]
    check_memory(floats, f"--horizon {options.horizon}", "Lower it.")
    model.fit(data.y, data.X)
    if isinstance(model, AutoOrder):
        _say(f"The best form is {describe(model.best_params_)}. The report lists the others.")
    return name, model


def _compare(options: Namespace) -> dict[str, str | bytes]:
    settings = _settings(options, data := load(options))
    if options.model:
        models = _named_models(options.model, options, data)
    else:
        models = {"AutoSpatial": build("AutoSpatial", data, settings)}
        linear = settings if options.auto_order else usual_form(data) | settings
        models.update(
            build_named(x, data, linear, options.auto_order) for x in _linear_models(data)
        )
        models |= {name: build(name, data, {}) for name in default_classical(data)}
    check_settings([one for name, one in models.items() if name not in CLASSICAL], settings)
    result = _backtest(models, data, options, optional=not options.model)
    _say(f"{result}\n")
    forecasts = result.forecasts.rename(columns={"origin": "cutoff"}).set_index("model")
    return {"scores.csv": as_csv(result.scores("horizon")), "forecasts.csv": as_csv(forecasts)}


def _linear_models(data: Data) -> list[str]:
    return ["OriginDestinationPanel"] if data.flows else ["GSTAR", "STARIMA"]


def _named_models(names: list[str], options: Namespace, data: Data) -> dict[str, Any]:
    settings, with_form = _settings(options, data), list(filter(has_form, names))
    if options.auto_order and not with_form:
        raise ValueError(f"--auto-order has nothing to choose for {listing(names)}. Drop it.")
    if with_form and not (options.auto_order or settings.keys() & {"transformation", "d", "D"}):
        _say(
            f"{listing(with_form)} will take y as it is, with no log and no differences. To have "
            "those and the lags chosen, add --auto-order."
        )
    return dict(build_named(name, data, settings, options.auto_order) for name in names)


def _check_folder(options: Namespace, files: Collection[str]) -> None:
    """No input may be overwritten, and no older result may pass for a new one."""
    if not options.out:
        return
    given = [options.file, options.neighbors, options.coords, getattr(options, "groups", None)]
    given += [*options.covariates, *options.past_covariates, *options.static_covariates]
    inputs = {Path(path).resolve() for path in given if path}
    if clash := [name for name in files if (options.out / name).resolve() in inputs]:
        raise ValueError(
            f"--out {options.out} would overwrite {listing(clash)}. Name another folder."
        )
    optional = _OPTIONAL_FILES if options.command == "forecast" else ()
    if stale := [name for name in optional if name not in files and (options.out / name).exists()]:
        warn(f"{listing(stale, 10)} in {options.out}: from an earlier run.", DataWarning)


def _settings(options: Namespace, data: Data) -> dict[str, Any]:
    given = {"holidays": options.holidays, "bounds": options.bounds}
    given |= {"past_covariates": data.past or None, "static_covariates": data.static}
    settings = {key: value for key, value in given.items() if value is not None}
    if options.shocks:
        settings["shocks"] = None if options.shocks == ["none"] else options.shocks
    return settings | dict(options.set)


def _backtest_if_possible(
    name: str, model: Any, data: Data, options: Namespace
) -> BacktestResult | None:
    try:
        # Groups move no median, and an earlier origin may lack some of their regions.
        plain = model.clone().set_params(groups=None) if name == "AutoSpatial" else model
        result = _backtest({name: plain}, data, options)
        _say(f"{result}\n")
    except ValueError as error:
        warn(f"No backtest was run: {error}", DataWarning)
        return None
    return result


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
    models: dict[str, Any], data: Data, options: Namespace, optional: bool = False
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
        raise ValueError("No model could be fitted to the earlier periods. Lower --horizon.")
    return BacktestResult(pd.concat(tables, ignore_index=True), _COVERAGE)


@contextmanager
def _workers(options: Namespace) -> Iterator[None]:
    if not options.scheduler:
        with joblib.parallel_config(n_jobs=options.jobs):
            yield
        return
    client = require("distributed", "dask").Client(options.scheduler, timeout=15)
    with client, joblib.parallel_config(backend="dask", n_jobs=options.jobs or -1):
        yield


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """Print each of our warnings once, as a line, and keep it for the report."""
    notes: list[str] = []

    def show(message: Any, category: type, *_: Any, **__: Any) -> None:
        text = _in_flags(str(message))
        if category.__module__ == exceptions.__name__ and text not in notes:
            notes.append(text)
            _say(f"Note: {text}", sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield notes


def _in_flags(message: str) -> str:
    """On one line, with the readers' arguments spelt as the command's."""
    return _with_flags(" ".join(message.split()))


def _with_flags(message: str) -> str:
    def flags(match: re.Match[str]) -> str:
        return " ".join(f'--select "{key}={value}"' for key, value in json.loads(match[1]).items())

    message = re.sub(rf"select=(\{{{_PAIR}(?:, {_PAIR})*\}})", flags, message)
    message = message.replace("dayfirst=True", "--dayfirst")
    message = message.replace("download=True", "--download")
    message = message.replace("dayfirst=False", "--no-dayfirst")
    pattern = rf'(?<![-"\w])({_READER_ARGUMENTS})=(")?'
    return re.sub(pattern, lambda m: f'--{m[1]} "' if m[2] else f"--{m[1]}", message)


def _say(text: str, stream: Any = None) -> None:
    """A console that cannot show a region's name must not stop the job."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)
