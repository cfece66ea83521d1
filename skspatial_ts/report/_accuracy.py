"""The backtest in plain words. A loss is told just as a win is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import counted
from ..evaluation import BacktestResult
from ..plotting._canvas import compact
from ._changes import amount
from ._html import paragraph, section, short, table

_HEADING = "How far to trust it"
_MEANINGS = {
    "naive": "repeats the latest value",
    "seasonal naive": "repeats the latest value of the same season",
    "naive with drift": "continues the average past change",
}


def accuracy_section(result: BacktestResult | None, model: str, noun: str) -> str:
    if result is None or (result := _comparable(result)).forecasts.empty:
        text = (
            "The history is too short to test the model on periods it has not seen, so its "
            "accuracy is unknown. Treat the forecast and its ranges with caution."
        )
        return section("accuracy", _HEADING, paragraph(text))
    result._check(model)
    scores, rows = result.scores(), result.forecasts
    metric = "mase" if scores["mase"].notna().all() else "mae"
    errors = scores[metric]
    baselines = errors.drop(model).sort_values()
    by_region = result.scores("region")
    regional, misses = by_region[metric], by_region["mape"].groupby(level="model").median()
    # A miss in per cent means nothing where values change sign.
    percent = bool((rows["actual"] >= 0).all() and misses.notna().all())

    def line(name: str) -> list[str]:
        cells = [short(name), compact(errors[name]), *[amount(misses[name], True)] * percent]
        if name == model:
            return [*cells, "", ""]
        gap = (regional.loc[model] - regional.loc[name]).dropna()
        wins = f"{(gap < 0).sum():,} of {len(gap):,}"
        return [*cells, _versus(errors[model], errors[name]), wins]

    header = ["Method", "Error score", *["Typical miss"] * percent]
    header += ["The model's error is", f"{noun.capitalize()}s the model wins"]
    origins = rows["origin"].nunique()
    method = (
        f"The model was tested from {counted(origins, 'earlier date')}, forecasting up to "
        f"{counted(int(rows['horizon'].max()), 'period')} ahead with only the data known then."
        + " That is few tests, so take this as a rough guide."
        * (origins < 3)
    )
    notes = [
        f"The error score is the average miss, relative to each {noun}'s usual change (MASE)."
        if metric == "mase"
        else "The error score is the average miss, in the data's own units.",
        "Lower is better.",
        *[f"The typical miss is the median {noun}'s average, as a share of the true value."]
        * percent,
        *(f"“{name}” {_MEANINGS[name]}." for name in baselines.index if name in _MEANINGS),
    ]
    return section(
        "accuracy",
        _HEADING,
        paragraph(_verdict(errors[model], baselines)),
        paragraph(f"{method} {_ranges(result.coverage, scores.loc[model, 'coverage'])}"),
        table("scores", header, map(line, [model, *baselines.index])),
        paragraph(" ".join(notes), "note"),
    )


def _comparable(result: BacktestResult) -> BacktestResult:
    """Only the cases that every method forecast, as a baseline may skip those after a gap."""
    rows = result.forecasts.dropna(subset=["actual", "forecast"])
    methods = rows.groupby(["origin", "horizon", "region"], sort=False)["model"].transform("size")
    return replace(result, forecasts=rows[methods == rows["model"].nunique()])


def _ratio(own: float, other: float) -> float:
    if max(own, other) < 1e-9:
        return 1.0
    return own / other if other > 1e-9 * own else np.inf


def _versus(own: float, other: float) -> str:
    ratio = _ratio(own, other)
    if abs(ratio - 1) < 0.005:
        return "the same"
    if ratio > 100:
        return "far larger"
    return f"{abs(ratio - 1):,.0%} {'smaller' if ratio < 1 else 'larger'}"


def _verdict(own: float, baselines: pd.Series) -> str:
    if baselines.empty:
        return "No simple rule was tested beside the model."
    best, rule = baselines.iloc[0], f"the best simple rule, “{short(baselines.index[0])}”"
    ratio = _ratio(own, best)
    if abs(ratio - 1) < 0.02:
        return f"In past tests, the model did about as well as {rule}."
    outcome, advice = ("better", "") if ratio < 1 else ("worse", " That rule may serve you better.")
    return (
        f"In past tests, the model did {outcome} than {rule}: its errors were "
        f"{_versus(own, best)}.{advice}"
    )


def _ranges(nominal: float | None, covered: float) -> str:
    if nominal is None or np.isnan(covered):
        return ""
    text = f"Its {nominal:.0%} ranges held the true value {covered:.0%} of the time"
    if covered < nominal - 0.05:
        return f"{text}, so expect more surprises than the ranges suggest."
    if covered > nominal + 0.05:
        return f"{text}, so the ranges are on the cautious side."
    return f"{text}, about as they should."
