"""A forecast from one origin, in whichever form a forecaster gives it, as a backtest's columns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray, SeriesOrFrame
from ..forecasters.base._sktime import SktimeAdapter
from ..forecasters.predictive._predictive import GRID, midpoints
from ._crps import crps_ensemble
from ._proper_scores import (
    WIS_LEVELS,
    Marginals,
    interpolated,
    log_score_and_pit,
    weighted_interval_score,
)


class FoldForecast:
    """Asks a fitted `model`. `cells` flattens any of its frames into the order of the table."""

    def __init__(
        self, model: Any, fh: IntArray, X: Any, cells: Callable[[SeriesOrFrame], FloatArray]
    ) -> None:
        self.model, self.fh, self.X, self.cells = model, fh, X, cells
        self.point = cells(model.predict(fh, X))
        self.has_intervals = model.get_tag("capability:pred_int")

    def interval(self, coverage: float | None) -> dict[str, Any]:
        if coverage is None or not self.has_intervals:
            return {"lower": np.nan, "upper": np.nan}
        frame = self.model.predict_interval(self.fh, self.X, coverage).droplevel(-2, axis=1)
        return {side: self.cells(frame.xs(side, axis=1, level=-1)) for side in ("lower", "upper")}

    def scores(
        self, actual: FloatArray, with_crps: bool, proper_scores: bool, counts: bool
    ) -> dict[str, FloatArray]:
        """Of the whole distribution. `counts` says whether y holds counts."""
        if not proper_scores:
            return {"crps": crps_ensemble(actual, self._atoms())}
        wis, distribution = weighted_interval_score(actual, self._quantiles(WIS_LEVELS)), None
        # sktime's own is a normal whatever the quantiles, and is refused for most panels.
        if self.has_intervals and isinstance(_delegate(self.model), SktimeAdapter):
            distribution = self.model.predict_proba(self.fh, self.X)
        if discrete := getattr(distribution, "discrete", False):
            crps = rps = self._exact(distribution, "ranked_probability_score")(actual)
        else:
            atoms = self._atoms()
            crps = crps_ensemble(actual, atoms)
            rps = crps_ensemble(actual, atoms.round().clip(0)) if counts else crps
        if distribution is not None and distribution.get_tag("distr:paramtype") == "parametric":
            cdf, log_density = (self._exact(distribution, name) for name in ("cdf", "log_pdf"))
            marginals = Marginals(cdf, log_density, discrete)
        elif distribution is not None:  # an ensemble has no density
            marginals = Marginals(lambda y: np.mean(atoms <= y[:, None], axis=-1), None)
        elif self.has_intervals:
            marginals = interpolated(atoms)
        else:
            marginals = Marginals(lambda y: np.nan * y, None)
        columns = {"crps": crps} if with_crps else {}
        return columns | {"rps": rps, "wis": wis} | log_score_and_pit(actual, marginals, counts)

    def _atoms(self) -> FloatArray:
        """Equally likely quantiles. With a multiple of its size, an ensemble's are its members."""
        members = getattr(self.model, "n_members", 1)
        return self._quantiles(midpoints(math.ceil(GRID / members) * members))

    def _quantiles(self, levels: FloatArray) -> FloatArray:
        """(cells, levels); or (cells, 1), from a forecaster that gives points only."""
        if not self.has_intervals:
            return self.point[:, None]
        frame = self.model.predict_quantiles(self.fh, self.X, levels.tolist())
        places = self._places(frame.iloc[:, :: len(levels)].droplevel(-1, axis=1))
        return frame.to_numpy(dtype=float).reshape(-1, len(levels))[places]

    def _exact(self, distribution: Any, method: str) -> Callable[[FloatArray], FloatArray]:
        """A method of skpro's distribution, as a function of a value for each cell."""
        layout = pd.DataFrame(0.0, distribution.index, distribution.columns)
        places = self._places(layout)

        def at(y: FloatArray) -> FloatArray:
            values = np.zeros(layout.shape)
            values.flat[places] = y
            frame = getattr(distribution, method)(pd.DataFrame(values, *layout.axes))
            return frame.to_numpy(dtype=float).ravel()[places]

        return at

    def _places(self, frame: pd.DataFrame) -> IntArray:
        """Of the table's cells among the frame's, counted row by row."""
        numbers = np.arange(frame.size, dtype=float).reshape(frame.shape)
        return self.cells(pd.DataFrame(numbers, *frame.axes)).astype(int)


def _delegate(model: Any) -> Any:
    """The forecaster whose distribution a search, a multiplexer or a pipeline of X passes on."""
    if type(model).__name__ in ("ForecastingPipeline", "MultiplexForecaster"):  # slow to import
        return _delegate(model.forecaster_)
    return _delegate(model.best_forecaster_) if hasattr(model, "best_forecaster_") else model
