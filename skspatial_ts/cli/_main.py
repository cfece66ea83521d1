"""Parse the command line and run the job."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from sktime.split import ExpandingWindowSplitter

from .._checks import check_integer
from ..datasets import load_us_income
from ..evaluation import backtest
from ..forecasters import GSTAR, STARIMA


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="skspatial-ts", description="Forecast many regions at once."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    forecast = commands.add_parser("forecast", help="fit a model and write forecast.csv")
    forecast.add_argument(
        "--example", choices=["us_income"], required=True, help="a built-in panel"
    )
    forecast.add_argument("--horizon", type=int, required=True, help="periods to forecast")
    forecast.add_argument("--out", type=Path, required=True, help="the folder to write to")
    arguments = parser.parse_args(argv)
    try:
        _forecast(check_integer("--horizon", arguments.horizon, 1), arguments.out)
    except (ValueError, OSError, ImportError) as error:
        print(f"skspatial-ts: error: {error}", file=sys.stderr)
        return 1
    return 0


def _forecast(horizon: int, out: Path) -> None:
    data, steps = load_us_income(), range(1, horizon + 1)
    model = GSTAR(data.edges, transformation="log", d=1, pooling=1)
    models = {
        "GSTAR": model,
        "naive": STARIMA(lags=0, d=1, center=False),
        "naive with drift": STARIMA(lags=0, d=1),
    }
    tested = min(horizon, len(data.y) // 8)
    cv = ExpandingWindowSplitter(range(1, tested + 1), len(data.y) - 4 * tested, tested)
    print(backtest(models, data.y, cv))
    columns = {"forecast": model.fit(data.y).predict(steps).unstack()}
    for percent in (80, 95):
        interval = model.predict_interval(steps, coverage=percent / 100).droplevel(1, axis=1)
        for side in ("lower", "upper"):
            columns[f"{side}_{percent}"] = interval.xs(side, axis=1, level=1).unstack()
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).rename_axis(["region", "time"]).to_csv(out / "forecast.csv")
    print(f"\nWrote {out / 'forecast.csv'}")
