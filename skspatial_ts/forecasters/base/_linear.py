"""What all linear models share once their equation is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_integer
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ...panel._labels import describe_missing, find
from ...panel._sample import Sample
from ...solvers.dynamics._dynamics import Responder
from ...solvers.dynamics._shocks import Shocks
from ...solvers.linalg._covariance import correlation_shrinkage
from ._distributions import NormalDistribution
from ._equation import Equation
from ._inference import ParametricForecaster


class LinearForecaster(ParametricForecaster):
    """A model's `_estimate` ends in `_set_equation(sample, equation, residuals, usable)`."""

    def spillovers(self, region: Any, horizon: int = 10) -> pd.DataFrame:
        """How every region responds to a unit shock to one region's equation.

        Parameters
        ----------
        region : label
            Where the shock hits, in the period after the cutoff.
        horizon : int, default 10
            For how many further periods to follow it.

        Returns
        -------
        DataFrame
            Steps 0 (the impact) to `horizon`, by region. Differences are undone and the
            transformation is not, so under "log" the responses are relative changes.
        """
        self._require_one_variable("spillovers")
        sample, wanted = self._sample(), pd.Index([region])
        if (place := find(wanted, sample.regions)[0]) < 0:
            raise ValueError(f"y lacks {describe_missing(wanted, sample.regions)}.")
        shock = np.zeros(sample.size)
        shock[place] = 1
        responses = self._responder(sample)(shock, check_integer("horizon", horizon) + 1)[0]
        return pd.DataFrame(responses, columns=sample.regions).rename_axis("step")

    def _set_equation(
        self, sample: Sample, equation: Equation, residuals: FloatArray, usable: BoolArray
    ) -> None:
        self._equation = equation
        self._record_residuals(sample, residuals, usable)
        if equation.dynamics.is_explosive():
            self._warn(
                "The fitted dynamics are explosive, so long forecasts grow without bound. "
                + (
                    "Use fewer terms, or pool them."
                    if sample.offset
                    else "Fit on differences (d=1)."
                ),
                ConvergenceWarning,
            )

    def _record_residuals(self, sample: Sample, residuals: FloatArray, usable: BoolArray) -> None:
        times = sample.panel.times[sample.periods - len(residuals) :]
        residuals = residuals if usable.all() else np.where(usable, residuals, np.nan)
        self.residuals_ = pd.DataFrame(residuals, times, sample.regions, copy=False)

    def _covariates(self, sample: Sample, horizon: int) -> dict[str, FloatArray]:
        return sample.covariates(horizon)

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        return self._equation.predict(sample, rows, self._covariates(sample, sample.horizon(rows)))

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        steps = sample.steps_ahead(rows)
        variances = self._variances(sample, int(steps.max()))
        scale = np.sqrt(np.take_along_axis(variances, steps - 1, axis=0))
        return NormalDistribution(location, scale, sample.transformation)

    def _variances(self, sample: Sample, horizon: int) -> FloatArray:
        return self._equation.variances(sample, horizon)

    def _responder(self, sample: Sample) -> Responder:
        return self._equation.integrated(sample).responder(sample.periods)

    def _innovations(self, sample: Sample) -> tuple[Shocks, Responder]:
        """The shocks behind `residuals_`, and how the forecast errors respond to them."""
        return self._equation.shocks, self._responder(sample)

    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[FloatArray]:
        shocks, respond = self._innovations(sample)
        if invertible:
            shocks = shocks.shrunk(correlation_shrinkage(self.residuals_.fillna(0).to_numpy()))
        for root in shocks.exact_roots(sample.order, horizon):
            paths, repeated = respond(root, horizon), np.zeros((horizon, *root.shape))
            for first in range(horizon):
                response = np.zeros(repeated.shape)
                response[first:] = paths[first % len(paths)][: horizon - first]
                yield response
                repeated += response
            yield np.sqrt(shocks.persistent) * repeated
