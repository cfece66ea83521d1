"""The recursive candidates' blend for a whole panel, part by part."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._parallel import run_jobs
from ..._typing import FloatArray
from ...panel._sample import Sample
from ._combination import blend
from ._ensemble import Ensemble, Part

# Points, intervals, means and paths all start from the same blend. It is kept outside the
# forecaster, as a prediction must leave that unchanged.
_LATEST: WeakKeyDictionary[Ensemble, list[tuple[list[Any], FloatArray]]] = WeakKeyDictionary()


def blend_of(
    ensemble: Ensemble,
    history: Sample,
    end: int,
    horizon: int,
    holidays: Sequence[FloatArray],
    weights: Sequence[FloatArray],
    n_jobs: int | None,
    verbose: bool | None,
) -> FloatArray:
    """(weights, horizon, regions) from the rows before `end`, under each of the `weights`."""
    inputs = [end, horizon, history.panel.values, *weights, *history.panel.covariates.values()]
    recent = _LATEST.get(ensemble, [])
    for known, result in recent:
        if len(known) == len(inputs) and all(map(_equal, known, inputs)):
            return result.copy()
    parts, result = ensemble.split(history), np.empty((len(weights), horizon, history.size))
    jobs = [
        (part, end, horizon, holidays, [one[:, part.columns] for one in weights]) for part in parts
    ]
    blends = run_jobs(_of_part, jobs, n_jobs, verbose, "Forecasting")
    for part, one in zip(parts, blends, strict=True):
        result[..., part.columns[: part.size]] = one[..., : part.size]
    _LATEST[ensemble] = [(inputs, result), *recent[:1]]  # near and far steps may each need one
    return result.copy()


def _equal(first: Any, second: Any) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def _of_part(
    part: Part,
    end: int,
    horizon: int,
    holidays: Sequence[FloatArray],
    weights: Sequence[FloatArray],
) -> FloatArray:
    wanted = np.any([one.any(axis=1) for one in weights], axis=0)
    forecasts = part.ensemble.forecast(
        part.sample, np.array([end]), horizon, holidays, wanted=wanted
    )[:, 0]
    return np.array([blend(forecasts, one) for one in weights])
