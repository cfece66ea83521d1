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

CAUSES = "revised data", "new data", "covariates", "model"


def revision_frame(
    earlier: Any, forecast: FloatArray, future: ForecastRows, X: Any
) -> pd.DataFrame:
    """The `forecast` less that of the forecaster `earlier`, by cause."""
    old, now = earlier._sample().panel, future.sample.panel
    places, cutoff = find(now.regions, old.regions), len(old.values)
    if not (shared := places >= 0).any():
        raise ValueError("earlier has none of y's regions. Pass an earlier fit to the same panel.")
    rows = old.calendar.rows(future.times, "fh")
    first = int(rows[0] - future.rows[0])  # the row of the present history's first period
    if np.any(rows - future.rows != first):
        raise ValueError("earlier has periods of another length. Pass a fit to the same panel.")
    if (periods := first + len(now.values)) < cutoff:
        raise ValueError(
            "earlier has the later cutoff. Call its explain_change on this forecaster."
        )
    if not shared.all():
        warn(f"Left out {listing(now.regions[~shared])}, which earlier lacks.", DataWarning)

    def renewed(before: FloatArray, after: FloatArray | None) -> FloatArray:
        return before if after is None else _renewed(before, after, first, places, len(old.regions))

    values = resized(renewed(old.values, now.values), periods)
    with recorded_warnings():  # of the columns that only the present model has
        given = earlier._sample(X if old.covariates.keys() - now.covariates else None).panel
    covariates = {k: renewed(x, now.covariates.get(k)) for k, x in given.covariates.items()}
    if (gone := np.setdiff1d(np.arange(len(old.regions)), places)).size:  # these keep their last
        for x in (covariates[k] for k in now.covariates.keys() & covariates.keys()):
            x[:, gone % x.shape[1]] = carry_forward(x[:, gone % x.shape[1]])
    past = {k: resized(renewed(x, now.past.get(k)), periods) for k, x in old.past.items()}
    # What the earlier model did not hold of the future, it is given as it is now.
    assumed = {k: overlay(covariates[k], x) for k, x in old.covariates.items()}
    start = replace(old, covariates=assumed)
    revised = replace(start, values=np.where(np.isnan(old.values), np.nan, values[:cutoff]))
    # The covariates of the new periods explain those values, and so come with them.
    come = {
        k: np.vstack([x[:cutoff], overlay(x, covariates[k])[cutoff:periods], x[periods:]])
        for k, x in assumed.items()
    }
    known = {k: overlay(past[k], x) for k, x in old.past.items()}
    new = replace(old, values=values, covariates=come, past=known)
    whole = replace(
        new, covariates={k: overlay(x, covariates[k]) for k, x in come.items()}, past=past
    )

    def medians(panel: Panel) -> FloatArray:
        return earlier._predictive(earlier._prepare(panel), rows).median()[:, places[shared]]

    with recorded_warnings():  # both fits have given theirs
        steps = np.diff([*map(medians, (start, revised, new, whole)), forecast[:, shared]], axis=0)
    frame = by_region(dict(zip(CAUSES, steps, strict=True)), now.regions[shared], future.times)
    return frame[["new data", "revised data", "covariates", "model"]]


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
