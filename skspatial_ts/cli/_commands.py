"""Run the command."""

import json
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib
import pandas as pd
from sktime.split import ExpandingWindowSplitter

from .. import exceptions
from .._checks import check_memory, listing, require, warn
from ..evaluation import BacktestResult, backtest
from ..evaluation._backtest import forecasts_counts
from ..exceptions import DataWarning
from ..report import Report, render_report
from ._data import Data, load, read
from ._models import baselines, build, check_settings, usual_form
from ._output import as_csv, write_all

_COVERAGE = 0.8  # the inner band of the forecasts
_FLOATS_PER_FORECAST = 100  # for the candidates, the bounds and the table
_READER_ARGUMENTS = (
    "time|region|value|origin|destination|select|sheet|decimal|language|weeks|encoding"
)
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
            files = (_forecast if options.command == "forecast" else _compare)(options, notes)
        for path in write_all(options.out, files) if options.out else ():
            _say(f"Wrote {path}")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"skspatial-ts: error: {_in_flags(str(error) or type(error).__name__)}", sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _forecast(options: Namespace, notes: list[str]) -> dict[str, str]:
    if len(options.model or ()) > 1:
        raise ValueError("forecast takes one --model. To try several, use compare.")
    data, settings, (name,) = load(options), dict(options.set), options.model or ["AutoSpatial"]
    model, steps = build(name, data, settings), data.steps(options.horizon)
    check_settings([model], settings)
    if options.horizon > max(10 * len(data.y), 100):
        raise ValueError(
            f"--horizon {options.horizon} is far beyond {len(data.y)} periods of history. Lower it."
        )
    floats = _FLOATS_PER_FORECAST * options.horizon * data.y.shape[1]
    check_memory(floats, f"--horizon {options.horizon}", "Lower it.")
    model.fit(data.y)
    bounds = model.predict_interval(steps, coverage=[0.8, 0.95])
    table = model.predict(steps).unstack().to_frame("forecast")
    for place, column in enumerate(("lower_80", "upper_80", "lower_95", "upper_95")):
        table[column] = bounds.iloc[:, place::4].to_numpy().T.ravel()
    table.index.names = ["origin", "destination", "time"] if data.flows else ["region", "time"]
    try:
        result = _backtest({name: model}, data, options)
        _say(f"{result}\n")
    except ValueError as error:
        result = None
        warn(f"No backtest was run: {error}", DataWarning)
    files = {"forecast.csv": as_csv(table)}
    try:
        shown = {code: f"{full} ({code})" for code, full in data.names.items()}
        places = None if data.geography is None else data.geography.rename(index=shown)
        y, rows = data.y.rename(columns=shown), table.rename(index=shown, level=0)
        report = Report(data.title, y, rows, name, model.summary(), result, places, notes)
        files["report.html"] = render_report(report)
    except ImportError as error:
        warn(f"No report was written. {error}", DataWarning)
    return files


def _compare(options: Namespace, notes: list[str]) -> dict[str, str]:
    data, settings = load(options), dict(options.set)
    if options.model:
        models = {name: build(name, data, settings) for name in options.model}
    else:
        linear = ["OriginDestinationPanel"] if data.flows else ["GSTAR", "STARIMA"]
        models = {"AutoSpatial": build("AutoSpatial", data, settings)}
        models |= {name: build(name, data, usual_form(data) | settings) for name in linear}
    check_settings(list(models.values()), settings)
    result = _backtest(models, data, options, optional=not options.model)
    _say(f"{result}\n")
    forecasts = result.forecasts.rename(columns={"origin": "cutoff"}).set_index("model")
    return {"scores.csv": as_csv(result.scores("horizon")), "forecasts.csv": as_csv(forecasts)}


def _backtest(
    models: dict[str, Any], data: Data, options: Namespace, optional: bool = False
) -> BacktestResult:
    """On the last third of the history at most. An `optional` model may fail on the data."""
    periods = len(data.y)
    room = periods // 3
    horizon = min(options.horizon, room)
    if periods < 6:
        raise ValueError(f"{periods} periods are too few to hold any back; 6 are needed.")
    step = max(min(horizon, (room - horizon) // max(options.origins - 1, 1)), 1)
    first = periods - horizon - min(options.origins - 1, (room - horizon) // step) * step
    if len(young := data.y.columns[data.y.iloc[:first].count() == 0]):
        warn(f"Too recent for the backtest's first origins: {listing(young, 1000)}.", DataWarning)
    cv, tables = ExpandingWindowSplitter(range(1, horizon + 1), first, step), []
    counts = any(map(forecasts_counts, models.values()))
    for name, model in (models | baselines(data, first)).items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they concern past fits, not the forecast
                result = backtest(
                    {name: model}, data.y, cv, coverage=_COVERAGE, proper_scores=counts
                )
                tables.append(result.forecasts)
        except ValueError as error:
            if name in models and not optional:
                raise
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
        if (
            category.__module__ == exceptions.__name__
            and (text := _in_flags(str(message))) not in notes
        ):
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
    message = message.replace("dayfirst=False", "--no-dayfirst")
    pattern = rf'(?<![-"\w])({_READER_ARGUMENTS})=(")?'
    return re.sub(pattern, lambda m: f'--{m[1]} "' if m[2] else f"--{m[1]}", message)


def _say(text: str, stream: Any = None) -> None:
    """A console that cannot show a region's name must not stop the job."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)
