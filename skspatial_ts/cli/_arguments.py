"""The command's options."""

import argparse
import ast
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._workflow._options import CLASSICAL, COLUMNS, KINDS, MODELS, SCHEMES, model_name

_COMMANDS = {
    "forecast": "Fit a model, and write forecast.csv and report.html.",
    "compare": "Backtest models against naive baselines.",
}
_COVARIATES = {
    "--covariates": "a covariate that is known through the last period forecast",
    "--past-covariates": "one that is known only up to today, such as bookings",
    "--static-covariates": "facts about the regions, such as their population",
}
_INSPECT = "Say what is understood of a file: its layout, columns, periods and totals."
_FORMATS = "CSV, a workbook, Parquet, Stata, JSON-stat or PC-Axis, also zipped"
_EXAMPLES = """examples:
  skspatial-ts inspect nights.csv
  skspatial-ts forecast --example us_income --horizon 5 --out forecast
  skspatial-ts forecast nights.csv --neighbors borders.csv --horizon 12 --out forecast
  skspatial-ts forecast tour_occ_nim.tsv --select c_resid=TOTAL --horizon 12 --out forecast
  skspatial-ts forecast nights.xlsx --model GSTAR --set lags=1,12 --horizon 12 --out forecast
  skspatial-ts forecast nights.xlsx --model GSTAR --auto-order --horizon 12 --out forecast
  skspatial-ts compare migration.csv --neighbors borders.csv --horizon 4
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skspatial-ts: error: {message} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "epilog": _EXAMPLES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }
    top = _Parser(prog="skspatial-ts", description="Forecast many regions at once.", **style)
    top.add_argument("--version", action="version", version=f"skspatial-ts {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, **style)
        _add_options(command, name == "forecast")
    command = commands.add_parser("inspect", help=_INSPECT, description=_INSPECT)
    command.add_argument("file", type=Path, metavar="FILE", help=_FORMATS)
    _add_reading(command)
    return top


def as_keywords(flags: argparse.Namespace) -> dict[str, Any]:
    """The options of `forecast`."""
    options: dict[str, Any] = {"shocks": None, "set": []} | vars(flags)
    options["source"], select = options.pop("file"), dict[str, list[str]]()
    for column, value in flags.select:
        select.setdefault(column, []).append(value)
    time = flags.time[0] if flags.time and len(flags.time) == 1 else flags.time
    shocks = "none" if options["shocks"] == ["none"] else options["shocks"] or "auto"
    del options["command"]
    return options | {"time": time, "select": select, "set": dict(options["set"]), "shocks": shocks}


def _add_options(command: argparse.ArgumentParser, forecast: bool) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help=_FORMATS)
    source.add_argument("--example", choices=["us_income"], help="a built-in panel, with its map")
    add = command.add_argument
    add(
        "--horizon", type=_positive, required=True, metavar="H", help="how many periods to forecast"
    )
    written = "the results" if forecast else "scores.csv and forecasts.csv"
    add("--out", type=Path, required=forecast, metavar="DIR", help=f"the folder for {written}")
    _add_model(command, forecast)
    if forecast:
        _add_results(command)
    _add_geography(command)
    _add_reading(command)
    add(
        "--keep-all",
        action="store_true",
        help="also forecast totals, aggregates and series that have ended",
    )


def _add_model(command: argparse.ArgumentParser, forecast: bool) -> None:
    add, models, default = command.add_argument, MODELS, "AutoSpatial"
    if not forecast:
        models = [*MODELS, *CLASSICAL]
        default += ", linear models, and ETS, ARIMA and a DLM if installed; repeat it for several"
    add(
        "--model",
        type=partial(_model, models),
        action="append",
        metavar="NAME",
        help=f"{', '.join(models)}; by default {default}",
    )
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a parameter of the model",
    )
    add(
        "--auto-order",
        action="store_true",
        help="choose the model's transformation, differences, lags and pooling, except those --set",
    )
    add("--origins", type=_positive, default=3, metavar="N", help="backtest origins (default 3)")
    add("--jobs", type=int, metavar="N", help="parallel workers; -1 for all cores")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://host:8786")

    for flag, what in _COVARIATES.items():
        text = f"{what}; a file, or a column of the main table; repeat it for several"
        add(flag, action="append", default=[], metavar="FILE|COLUMN", help=text)
    add("--holidays", metavar="CODE", help="a country's, such as DE or US-CA")
    add(
        "--shocks",
        type=_span,
        action="append",
        metavar="FIRST..LAST",
        help="periods to set aside; 'none' seeks none",
    )
    add(
        "--bounds", type=_bounds, metavar="LOW..HIGH", help="such as 0..100; either may be left out"
    )


def _add_results(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--title", help="the report's; by default the file's name")
    add("--unit", default="", help="of the values, such as nights or %%")
    add(
        "--kind",
        choices=list(KINDS),
        help="what the report may add up: an amount (nights) over regions and periods, a stock "
        "(jobs) over regions, a rate (prices, per cent) not at all; by default a guess",
    )
    add("--groups", type=Path, metavar="FILE", help="a table of the regions and their groups")
    add(
        "--size",
        metavar="FILE|COLUMN",
        help="populations or the like, by region or by period and region, to average rates by",
    )
    add(
        "--given",
        action="append",
        metavar="FILE|LABEL",
        help="official figures for the total or for groups, with which the regions must agree",
    )
    several: dict[str, Any] = {"type": _numbers, "action": "extend", "metavar": "LIST"}
    add("--coverage", **several, help="further intervals, such as 50,90 or 0.5,0.9")
    add("--quantiles", **several, help="such as 0.1,0.5,0.9")
    add("--excel", action="store_true", help="also write the tables as forecast.xlsx")
    add("--save", action="store_true", help="also write the fitted model as model.pickle")

    add = command.add_argument_group("the next release").add_argument
    add("--previous", type=Path, metavar="DIR", help="an earlier run's --out, to compare with")
    add("--update", type=Path, metavar="MODEL", help="a model.pickle to add FILE to, and save anew")
    add("--refit", action="store_true", help="estimate that model's parameters again")
    add("--withdraw", action="store_true", help="a blank cell removes the value that it holds")

    add = command.add_argument_group("epidemic forecasting hubs").add_argument
    add("--hub", action="store_true", help="also write hub.csv, in the hubverse's layout")
    add("--hub-target", metavar="TEXT", help="such as 'wk inc flu hosp'")
    add("--hub-date", metavar="DATE", help="of horizon 0; by default the first period forecast")
    add("--hub-total", metavar="LOCATION", help="add the total under this location, such as US")


def _add_geography(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("geography (by default from the regions' labels)").add_argument
    add(
        "--geography",
        choices=SCHEMES,
        help="what the labels are, if that is not clear",
    )
    add(
        "--download", action="store_true", help="fetch the NUTS boundaries (not for commercial use)"
    )
    add(
        "--neighbors",
        type=Path,
        metavar="FILE",
        help="an edge list, matrix, GAL or GWT file, GeoJSON, TopoJSON or shapefile",
    )
    add("--coords", type=Path, metavar="FILE", help="a table of id, lat and lon, or any shapes")
    add("--k", type=_positive, default=4, help="nearest neighbours for --coords (default 4)")


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading FILE (needed only when an error asks)").add_argument
    add(
        "--time",
        action="append",
        metavar="COLUMN",
        help="the time column; twice for year and month; 'columns' if time runs across",
    )
    for name in COLUMNS:
        add(f"--{name}", metavar="COLUMN", help=f"the {name} column")
    add("--flows", action="store_true", help="the table holds flows between places")
    add(
        "--select",
        type=_pair,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows",
    )
    add("--sheet", help="the workbook's sheet, or the archive's file")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--dayfirst",
        action=argparse.BooleanOptionalAction,
        help="whether 01/02/2020 is in February",
    )
    add("--language", metavar="CODE", help="of month names, such as pl")
    add("--weeks", choices=["iso", "epidemiological"], help="starting on Monday, or on Sunday")
    add("--encoding", help="such as cp1250")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _span(text: str) -> Any:
    first, dots, last = text.partition("..")
    return (first, last) if dots else text


def _bounds(text: str) -> tuple[float | None, ...]:
    try:
        low, high = text.split(".." if ".." in text else ",")
        return tuple(float(end) if end else None for end in (low, high))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 0..100 or 0.., not {text!r}") from None


def _numbers(text: str) -> list[float]:
    try:
        return [float(part.removesuffix("%")) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 0.1,0.9, not {text!r}") from None


def _model(models: list[str], text: str) -> str:
    try:
        return model_name(text, models)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"must be like name=value, not {text!r}")
    return key.strip(), value.strip()


def _setting(text: str) -> tuple[str, Any]:
    """Numbers, lists, true, false and none are read as such; the rest is text."""
    key, value = _pair(text)
    try:
        parsed = ast.literal_eval(
            value.title() if value.lower() in ("true", "false", "none") else value
        )
    except (ValueError, SyntaxError):
        parsed = value.strip("[]").split(",") if "," in value or value.startswith("[") else value
    return key, list(parsed) if isinstance(parsed, tuple) else parsed
