"""The backtest in plain words. A worse score is stated as plainly as a better one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import counted
from ..evaluation import BacktestResult
from ..plotting._format import format_number
from ._html import paragraph, section, short, table
from ._numbers import amount

_HEADING = "How far to trust it"
_MEANINGS = {
    "naive": "repeats the latest value",
    "seasonal naive": "repeats the latest value of the same season",
    "naive with drift": "continues the average past change",
}
_FEW_ORIGINS = 3  # with fewer, one unusual period decides the scores
_ZERO_ERROR = 1e-9  # rounding, in a perfect forecast
_SAME_ERROR = 0.005  # a smaller difference would print as 0%
_SIMILAR_ERROR = 0.02  # a smaller difference is no reason to prefer either method
_FAR_LARGER = 100  # beyond this ratio a percentage is unreadable
_COVERAGE_TOLERANCE = 0.05  # a backtest's coverage varies about so much by chance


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
    regional, median_mape = by_region[metric], by_region["mape"].groupby(level="model").median()
    # A miss in per cent means nothing where values change sign.
    percent = bool((rows["actual"] >= 0).all() and median_mape.notna().all())

    def line(name: str) -> list[str]:
        cells = [short(name), format_number(errors[name])]
        if percent:
            cells.append(amount(median_mape[name], True))
        if name == model:
            return [*cells, "", ""]
        gap = (regional.loc[model] - regional.loc[name]).dropna()
        wins = f"{(gap < 0).sum():,} of {len(gap):,}"
        return [*cells, _difference_text(errors[model], errors[name]), wins]

    header = ["Method", "Error score"]
    origins = rows["origin"].nunique()
    method = (
        f"The model was tested from {counted(origins, 'earlier date')}, forecasting up to "
        f"{counted(int(rows['horizon'].max()), 'period')} ahead with only the data known then."
    )
    if origins < _FEW_ORIGINS:
        method += " That is few tests, so take this as a rough guide."
    scaled = f"relative to each {noun}'s usual change (MASE)"
    unit = scaled if metric == "mase" else "in the data's own units"
    note = f"The error score is the average miss, {unit}. Lower is better."
    if percent:
        header.append("Typical miss")
        note += f" The typical miss is the median {noun}'s average, as a share of the true value."
    header += ["The model's error is", f"{noun.capitalize()}s the model wins"]
    meanings = [f"“{name}” {_MEANINGS[name]}." for name in baselines.index if name in _MEANINGS]
    return section(
        "accuracy",
        _HEADING,
        paragraph(_comparison_text(errors[model], baselines)),
        paragraph(f"{method} {_coverage_text(result.coverage, scores.loc[model, 'coverage'])}"),
        table("scores", header, map(line, [model, *baselines.index])),
        paragraph(" ".join([note, *meanings]), "note"),
    )


def _comparable(result: BacktestResult) -> BacktestResult:
    """Only the cases that every method forecast, as a baseline may skip those after a gap."""
    rows = result.forecasts.dropna(subset=["actual", "forecast"])
    methods = rows.groupby(["origin", "horizon", "region"], sort=False)["model"].transform("size")
    return replace(result, forecasts=rows[methods == rows["model"].nunique()])


def _ratio(own: float, other: float) -> float:
    if max(own, other) < _ZERO_ERROR:
        return 1.0
    return own / other if other > _ZERO_ERROR * own else np.inf


def _difference_text(own: float, other: float) -> str:
    ratio = _ratio(own, other)
    if abs(ratio - 1) < _SAME_ERROR:
        return "the same"
    if ratio > _FAR_LARGER:
        return "far larger"
    return f"{abs(ratio - 1):,.0%} {'smaller' if ratio < 1 else 'larger'}"


def _comparison_text(own: float, baselines: pd.Series) -> str:
    if baselines.empty:
        return "No simple rule was tested beside the model."
    best, rule = baselines.iloc[0], f"the best simple rule, “{short(baselines.index[0])}”"
    ratio = _ratio(own, best)
    if abs(ratio - 1) < _SIMILAR_ERROR:
        return f"In past tests, the model did about as well as {rule}."
    outcome, advice = ("better", "") if ratio < 1 else ("worse", " That rule may serve you better.")
    errors = _difference_text(own, best)
    return f"In past tests, the model did {outcome} than {rule}: its errors were {errors}.{advice}"


def _coverage_text(nominal: float | None, covered: float) -> str:
    if nominal is None or np.isnan(covered):
        return ""
    text = f"Its {nominal:.0%} ranges held the true value {covered:.0%} of the time"
    if covered < nominal - _COVERAGE_TOLERANCE:
        return f"{text}, so expect more surprises than the ranges suggest."
    if covered > nominal + _COVERAGE_TOLERANCE:
        return f"{text}, so the ranges are on the cautious side."
    return f"{text}, about as they should."
