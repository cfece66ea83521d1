"""A fold's forecast distribution, in whichever form a forecaster gives it, as columns of scores."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray, SeriesOrFrame
from ._crps import crps_ensemble
from ._evaluate import Forecasts, Request, is_of_counts
from ._proper_scores import Interpolated, Marginals, log_score_and_pit, weighted_interval_score

Cells = Callable[[SeriesOrFrame], FloatArray]  # a forecaster's output, in the order of the table


def distribution_scores(
    actual: FloatArray, result: Forecasts, cells: Cells, request: Request, counts: bool
) -> dict[str, FloatArray]:
    """`counts` says whether y holds counts."""
    if not (request.crps or request.proper_scores):
        return {}
    point, distribution = cells(result.point)[:, None], result.distribution

    def stacked(frame: pd.DataFrame | None) -> FloatArray:
        if frame is None:
            return point
        count = frame.columns.get_level_values(-1).nunique()
        first = frame.iloc[:, ::count].droplevel(-1, axis=1)
        return frame.to_numpy(dtype=float).reshape(-1, count)[_places(first, cells)]

    def exact(method: str) -> Callable[[FloatArray], FloatArray]:
        layout = pd.DataFrame(0.0, distribution.index, distribution.columns)
        places = _places(layout, cells)

        def at(y: FloatArray) -> FloatArray:
            values = np.zeros(layout.shape)
            values.flat[places] = y
            frame = getattr(distribution, method)(pd.DataFrame(values, *layout.axes))
            return frame.to_numpy(dtype=float).ravel()[places]

        return at

    atoms, discrete = stacked(result.atoms), is_of_counts(distribution)
    if discrete:
        crps = rps = exact("ranked_probability_score")(actual)
    else:
        crps = crps_ensemble(actual, atoms)
        rps = crps_ensemble(actual, atoms.round().clip(0)) if counts else crps
    columns = {"crps": crps} if request.crps else {}
    if not request.proper_scores:
        return columns
    if distribution is not None and distribution.get_tag("distr:paramtype") == "parametric":
        marginals = Marginals(exact("cdf"), exact("log_pdf"), discrete)
    elif distribution is not None:  # an ensemble has no density
        marginals = Marginals(lambda y: np.mean(atoms <= y[:, None], axis=-1), None)
    elif result.atoms is not None:
        marginals = Marginals(Interpolated(atoms).cdf, Interpolated(atoms).log_density)
    else:
        marginals = Marginals(lambda y: np.nan * y, None)
    wis = weighted_interval_score(actual, stacked(result.quantiles))
    return columns | {"rps": rps, "wis": wis} | log_score_and_pit(actual, marginals, counts)


def _places(frame: pd.DataFrame, cells: Cells) -> IntArray:
    """Of the table's cells among the frame's, counted row by row."""
    numbers = np.arange(frame.size, dtype=float).reshape(frame.shape)
    return cells(pd.DataFrame(numbers, *frame.axes)).astype(int)
