"""What all linear models share once their equation is known."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_integer
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ...panel._labels import describe_missing, find
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._conditioning import Root, Sampler, Streams, standardised
from ...solvers.dynamics._dynamics import ImpulseResponse
from ...solvers.dynamics._shocks import Shocks
from ...solvers.linalg._covariance import correlation_shrinkage
from ._distributions import NormalDistribution
from ._empirical_intervals import DEFAULT_ORIGINS, held_back_forecasts, tested_horizons
from ._equation import Equation
from ._parametric import ParametricForecaster


class LinearForecaster(ParametricForecaster):
    """A model's `_estimate` ends in `_set_equation`, from which forecasts and responses follow."""

    _held_back: FloatArray | None = None  # computed when first needed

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
        responses = self._impulse_response(sample)(shock, check_integer("horizon", horizon) + 1)[0]
        return pd.DataFrame(responses, columns=sample.regions).rename_axis("step")

    def _record_coefficients(self, *arguments: Any, **options: Any) -> None:
        super()._record_coefficients(*arguments, **options)
        self._held_back = None

    def _set_equation(
        self, sample: Sample, equation: Equation, residuals: FloatArray, usable: BoolArray
    ) -> None:
        self._equation = equation
        self._record_residuals(sample, residuals, usable)
        if equation.dynamics.is_explosive():
            fix = "Use fewer terms, or pool them" if sample.offset else "Fit on differences (d=1)"
            problem = "The fitted dynamics are explosive, so long forecasts grow without bound"
            self._warn(f"{problem}. {fix}.", ConvergenceWarning)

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

    def _impulse_response(self, sample: Sample) -> ImpulseResponse:
        return self._equation.integrated(sample).impulse_response(sample.periods)

    def _innovations(self, sample: Sample) -> tuple[Shocks, ImpulseResponse]:
        """The shocks behind `residuals_`, and how the forecast errors respond to them."""
        return self._equation.shocks, self._impulse_response(sample)

    def _held_back_for_totals(self) -> FloatArray | None:
        """(actual and forecast, origins, steps, regions), on the scale of y."""

        def forecast(window: Sample, rows: IntArray) -> FloatArray:
            return copy(self)._fit_panel(self, window.panel)._medians(window, rows)

        if self._held_back is None:
            sample, pairs = self._prepare(self._training_panel), []
            steps = tested_horizons(sample.sp, sample.periods)[0]
            filled = sample
            if sample.has_gaps:  # predictions stand in, which spares an EM at every origin
                fitted = self._medians(sample, np.arange(sample.periods))
                values = np.where(sample.observed, sample.panel.values, fitted)
                filled = self._prepare(replace(sample.panel, values=values))
            for end, predicted in held_back_forecasts(filled, steps, forecast, DEFAULT_ORIGINS):
                if predicted is not None:
                    predicted[:, ~sample.observed[end - 1]] = np.nan
                    pairs.append([resized(sample.panel.values[end:], steps), predicted])
            self._held_back = np.reshape(pairs, (-1, 2, steps, sample.size)).swapaxes(0, 1)
        return self._held_back if self._held_back.size else None

    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[Root]:
        shocks, respond = self._innovations(sample)
        if invertible:
            shocks = shocks.shrunk(correlation_shrinkage(self.residuals_.fillna(0).to_numpy()))
        for block, root in enumerate(shocks.exact_roots(sample.order, horizon)):
            paths, repeated = respond(root, horizon), np.zeros((horizon, *root.shape))
            for first in range(horizon):
                response = np.zeros(repeated.shape)
                response[first:] = paths[first % len(paths)][: horizon - first]
                yield (block, first + 1), response
                repeated += response
            yield (block, 0), np.sqrt(shocks.persistent) * repeated

    def _error_sampler(self, sample: Sample, horizon: int) -> Sampler:
        dynamics, shocks = self._equation.integrated(sample), self._equation.shocks
        variances, one = self._equation.variances(sample, horizon), shocks.sampler(sample.order)

        def draw(count: int, stream: Streams) -> FloatArray:
            recurring = np.sqrt(shocks.persistent) * one(count, stream(0))
            drives = (recurring + one(count, stream(step + 1)) for step in range(horizon))
            return standardised(
                np.stack(list(dynamics.propagate(drives, sample.periods))), variances
            )

        return draw
