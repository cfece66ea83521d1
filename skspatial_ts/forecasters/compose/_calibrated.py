"""Intervals from rolling-origin errors, for any of our forecasters."""

from copy import copy
from typing import Any

import numpy as np

from ..._checks import check_integer
from ..._docstrings import public
from ..._summary import SummaryParts
from ..._typing import FloatArray, IntArray
from ...panel._panel import Panel
from ...panel._sample import Sample
from ..base._explanation import Parts
from ..base._forecaster import PanelForecaster
from ..base._held_back import held_back_distribution
from ..base._wrapper import Wrapper
from ..gstar._gstar import GSTAR
from ..predictive._predictive import Predictive
from ..predictive._wrappers import WithMean, within


@public("skspatial_ts")
class CalibratedIntervals(Wrapper):
    """A forecaster's own point forecasts, with intervals from the errors that it made in the past.

    A model's intervals assume that the model is right. These do not: the forecaster is fitted again
    at earlier origins, and its errors are pooled across regions.
    Its bounds are kept, and its means as far as the new intervals allow.

    Parameters
    ----------
    forecaster : skspatial_ts forecaster
        The model whose point forecasts are kept.
    %(n_origins)s

    Attributes
    ----------
    forecaster_ : forecaster
        The fitted clone, as it was last estimated.

    Examples
    --------
    >>> from skspatial_ts import GSTAR, CalibratedIntervals
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> y = simulate_gstar(make_lattice(2, 2).edges, {"y.L1": 0.5}, 60, random_state=0)
    >>> CalibratedIntervals(GSTAR()).fit(y).predict_interval([1, 2]).shape
    (2, 8)
    """

    _for_others = "sktime's ConformalIntervals"

    def __init__(self, forecaster: Any, *, n_origins: int = 10) -> None:
        self.forecaster = forecaster
        self.n_origins = n_origins
        super().__init__()

    def _prepare(self, panel: Panel) -> Sample:
        return self._inner()._prepare(panel)

    def _estimate(self, sample: Sample) -> None:
        check_integer("n_origins", self.n_origins, 2)
        self._keep(self._inner().clone()._fit_panel(self, sample.panel))

    def _reestimate(self, sample: Sample) -> None:
        self._keep(copy(self.forecaster_)._fit_panel(self, sample.panel))

    def _keep(self, fitted: PanelForecaster) -> None:
        self.forecaster_, self._notes = fitted, list(fitted._notes)

    def _advance(self, sample: Sample) -> None:
        self.forecaster_ = copy(self.forecaster_)
        self.forecaster_._advance(sample)

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        return self.forecaster_._point_forecast(sample, rows)

    def _held_back_forecast(self, window: Sample, rows: IntArray) -> FloatArray:
        fitted = self._inner().clone()._fit_panel(self, window.panel, errors=False)
        return fitted._point_forecast(window, rows)

    def _predictive(self, sample: Sample, rows: IntArray) -> Predictive:
        inner, location = self.forecaster_._predictive(sample, rows), self._location(sample, rows)
        spread, floor = held_back_distribution(self._error_model, sample, rows, location)
        low, high = inner.bounds()
        return WithMean(within(spread, np.maximum(floor, low), high), inner)

    def _explain(self, sample: Sample, horizon: int) -> Parts:
        return self.forecaster_._explain(sample, horizon)

    def _advice_if_implausible(self) -> str:
        return self.forecaster_._advice_if_implausible()

    def _summary_parts(self) -> SummaryParts:
        facts, tables = self.forecaster_._summary_parts()
        return {"Forecaster": type(self.forecaster_).__name__} | facts, tables

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"forecaster": GSTAR(lags=0, d=d), "n_origins": 2} for d in (0, 1)]
