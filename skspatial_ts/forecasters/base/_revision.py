"""Why a forecast differs from an earlier one: the earlier model is given the news, step by step."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import listing, warn
from ..._parallel import recorded_warnings
from ..._typing import FloatArray, IntArray
from ...exceptions import DataWarning
from ...panel._gaps import carry_forward
from ...panel._labels import find
from ...panel._panel import Panel, overlay, resized
from ._explanation import by_region
from ._requests import ForecastRows

_CAUSES = "revised data", "new data", "covariates", "model"  # in the order in which they are added


def revision_frame(
    earlier: Any, forecast: FloatArray, future: ForecastRows, X: Any
) -> pd.DataFrame:
    """The `forecast` less that of the forecaster `earlier`, by cause."""
    old, now = earlier._sample().panel, future.sample.panel
    places = find(now.regions, old.regions)
    if not (shared := places >= 0).any():
        raise ValueError("earlier has none of y's regions. Pass an earlier fit to the same panel.")
    rows = old.calendar.rows(future.times, "fh")
    first = int(rows[0] - future.rows[0])  # the row of the present history's first period
    if np.any(rows - future.rows != first):
        raise ValueError("earlier has periods of another length. Pass a fit to the same panel.")
    if first + len(now.values) < len(old.values):
        raise ValueError(
            "earlier has the later cutoff. Call its explain_change on this forecaster."
        )
    if not shared.all():
        warn(f"Left out {listing(now.regions[~shared])}, which earlier lacks.", DataWarning)

    with recorded_warnings():  # both fits have given theirs
        old_with_X = earlier._sample(X if old.covariates.keys() - now.covariates else None).panel
        panels = _stages(old, _on_calendar(old_with_X, now, first, places))
        medians = [earlier._predictive(earlier._prepare(one), rows).median() for one in panels]
    steps = np.diff([*np.array(medians)[..., places[shared]], forecast[:, shared]], axis=0)
    frame = by_region(dict(zip(_CAUSES, steps, strict=True)), now.regions[shared], future.times)
    return frame[["new data", "revised data", "covariates", "model"]]


def _stages(old: Panel, now: Panel) -> list[Panel]:
    """The earlier panel; then with the revisions, with the new periods, and with all covariates."""
    cutoff, periods = len(old.values), len(now.values)
    # What the earlier model did not hold of the future, it is given as it is now.
    assumed = {k: overlay(now.covariates[k], x) for k, x in old.covariates.items()}
    present = {k: overlay(x, now.covariates[k]) for k, x in assumed.items()}
    start = replace(old, covariates=assumed)
    revised = replace(start, values=np.where(np.isnan(old.values), np.nan, now.values[:cutoff]))
    # The covariates of the new periods explain those values, and so come with them.
    come = {
        k: np.vstack([x[:cutoff], present[k][cutoff:periods], x[periods:]])
        for k, x in assumed.items()
    }
    past = {k: overlay(now.past[k], x) for k, x in old.past.items()}
    return [
        start,
        revised,
        replace(now, covariates=come, past=past),
        replace(now, covariates=present),
    ]


def _on_calendar(old: Panel, now: Panel, first: int, places: IntArray) -> Panel:
    """`old` with the data of `now`, which starts in its row `first`, in the columns `places`."""
    size = len(old.regions)

    def renewed(before: FloatArray, after: FloatArray | None) -> FloatArray:
        return before.copy() if after is None else _renewed(before, after, first, places, size)

    covariates = {k: renewed(x, now.covariates.get(k)) for k, x in old.covariates.items()}
    gone = np.setdiff1d(np.arange(size), places)
    for x in covariates.values():  # a region that has left keeps its last values
        x[:, gone % x.shape[1]] = carry_forward(x[:, gone % x.shape[1]])
    past = {k: renewed(x, now.past.get(k)) for k, x in old.past.items()}
    panel = replace(old, values=renewed(old.values, now.values), covariates=covariates, past=past)
    return panel.until(first + len(now.values))


def _renewed(
    before: FloatArray, after: FloatArray, first: int, places: IntArray, size: int
) -> FloatArray:
    """`before` with the values `after`, which start in its row `first`, in the columns `places`."""
    after, first = after[max(-first, 0) :], max(first, 0)
    result = resized(before, max(len(before), first + len(after))).copy()
    if before.shape[1] == after.shape[1] == 1:
        result[first : first + len(after)] = after
        return result
    result = np.broadcast_to(result, (len(result), size)).copy()
    after = np.broadcast_to(after, (len(after), len(places)))
    result[first : first + len(after), places[places >= 0]] = after[:, places >= 0]
    return result
