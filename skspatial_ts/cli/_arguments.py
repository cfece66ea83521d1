"""The command's options."""

import argparse
import ast
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .. import _FORECASTERS, __version__

MODELS = [name for name in _FORECASTERS if name not in ("AutoOrder", "CalibratedIntervals")]
CLASSICAL = "ETS", "ARIMA", "DLM"  # sktime's, for `compare`
KINDS = {
    "amount": "amounts, which add up over regions and periods",
    "stock": "stocks, which add up over regions and are averaged over periods",
    "rate": "rates, which are averaged",
}
# The readers' arguments that are flags of the same name.
COLUMNS = "region", "value", "origin", "destination"
FILE_FORMAT = "sheet", "decimal", "language", "weeks", "encoding"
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


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    """The readers' arguments for the main table."""
    time = options.time[0] if options.time and len(options.time) == 1 else options.time
    select: dict[str, list[str]] = {}
    for column, value in options.select:
        select.setdefault(column, []).append(value)
    given = {name: getattr(options, name) for name in (*COLUMNS, *FILE_FORMAT, "dayfirst")}
    return given | {"time": time, "select": select}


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
    add("--previous", type=Path, metavar="DIR", help="an earlier run's --out, to compare with")
    add("--excel", action="store_true", help="also write the tables as forecast.xlsx")
    add("--save", action="store_true", help="also write the fitted model as model.pickle")


def _add_geography(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("geography (by default from the regions' labels)").add_argument
    add(
        "--geography",
        choices=["country", "us_state", "us_county", "nuts", "none"],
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


def _model(models: list[str], text: str) -> str:
    names = {name.lower(): name for name in models} | {"auto": "AutoSpatial"}
    if (key := text.lower().replace("-", "").replace("_", "")) not in names:
        raise argparse.ArgumentTypeError(f"unknown model {text!r}; choose from {', '.join(models)}")
    return names[key]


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
