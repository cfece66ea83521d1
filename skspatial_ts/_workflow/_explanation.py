"""The parts of the forecast, for every series of the hierarchy."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray
from ..forecasters.base._explanation import NoPartsError, explanation_frame
from ..forecasters.base._hierarchy import HierarchyForecast
from ..forecasters.base._requests import ForecastRows
from ..forecasters.base._spans import Spans

_START, _SKEW, _GIVEN = "starting level", "skew", "given figures"
_TAKEN = _START, _SKEW, _GIVEN, "so far", "group", "time", "value"


def parts_of(model: Any, source: HierarchyForecast, future: ForecastRows) -> dict[str, FloatArray]:
    """`explain`'s, and what leads from the median to the mean. Each is (rows, regions)."""
    sample, rows, _ = future
    plain = source.unconstrained(rows)
    try:
        frame = explanation_frame(
            model._explain(sample, sample.horizon(rows)), plain.median(), future
        )
    except NoPartsError:
        return {}
    names = {name: f"{name} (covariate)" for name in _TAKEN} | {"level": _START}
    parts = {names.get(k, k): x.to_numpy().reshape(-1, len(rows)).T for k, x in frame.items()}
    parts[_SKEW] = plain.mean() - plain.median()
    if source.constraints:
        parts[_GIVEN] = source.predictive(rows).mean() - plain.mean()
    return parts


def explanation_table(
    parts: dict[str, FloatArray], source: HierarchyForecast, future: ForecastRows, headline: Spans
) -> pd.DataFrame | None:
    """For each period, and for the `headline`'s span if that holds several."""
    if not parts:
        return None
    summing, times = np.eye(len(future.rows)), future.times
    if (span := np.isin(future.rows, headline.rows[headline.summing[1] > 0])).sum() > 1:
        summing, times = np.vstack([summing, span]), times.astype(str).append(headline.times[1:])
    spans = Spans(times, future.rows, summing)
    values = [
        source.combined(spans, x) for x in (*parts.values(), sum(parts.values(), np.zeros(())))
    ]
    return source.frame(np.array(values), times, [*parts, "value"])
