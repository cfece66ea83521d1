"""What all linear models share once their equation is known."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_integer, listing
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ...panel._gaps import carry_forward, seasonal_pattern
from ...panel._labels import describe_missing, find
from ...panel._sample import Sample
from ...panel._transformation import transform, untransform
from ...solvers.dynamics._dynamics import ImpulseResponse
from ..predictive._location_scale import Normal
from ..predictive._predictive import Predictive
from ..predictive._wrappers import keeping_mean
from ._coefficient_errors import CoefficientErrors
from ._equation import Equation
from ._explanation import Baseline, Parts, column_of
from ._location import on_scale_of_y
from ._parametric import ParametricForecaster
from ._propagation import PropagatedErrors


class LinearForecaster(ParametricForecaster):
    """A model's `_estimate` ends in `_set_equation`, from which forecasts and responses follow."""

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

        See Also
        --------
        skspatial_ts.plotting.plot_spillover_map : Draw the responses.

        Examples
        --------
        >>> from skspatial_ts import STARIMA
        >>> from skspatial_ts.datasets import load_europe_arrivals
        >>> data = load_europe_arrivals()
        >>> model = STARIMA(data.edges, transformation="log", d=1).fit(data.y)
        >>> model.spillovers("ESP", horizon=2)["PRT"].round(2).tolist()
        [0.0, 0.03, 0.04]
        """
        self._require_one_variable("spillovers")
        sample, wanted = self._sample(), pd.Index([region])
        if (place := find(wanted, sample.regions)[0]) < 0:
            lacking = describe_missing(wanted, sample.regions)
            raise ValueError(f"y lacks {lacking}. Name one of {listing(sample.regions)}.")
        shock = np.zeros(sample.size)
        shock[place] = 1
        responses = self._impulse_response(sample)(shock, check_integer("horizon", horizon) + 1)[0]
        return pd.DataFrame(responses, columns=sample.regions).rename_axis("step")

    def _set_equation(
        self,
        sample: Sample,
        equation: Equation,
        residuals: FloatArray,
        usable: BoolArray,
        coefficients: CoefficientErrors,
    ) -> None:
        self._equation = replace(
            equation, coefficients=coefficients if coefficients.covariance.size else None
        )
        self._record_residuals(sample, residuals, usable)

    def _is_explosive(self) -> bool:
        return self._equation.dynamics.is_explosive()

    def _estimate_errors(self, sample: Sample) -> None:
        equation = self._equation
        if equation.coefficients and equation.shocks.persistent:
            covariates = map(sample.difference, self._covariates(sample, 0).values())
            centred = equation.coefficients.centred(
                [sample.differenced(), *covariates], equation.start
            )
            self._equation = replace(equation, coefficients=centred)
        if self._is_explosive():
            pool = ', or pooling="auto"' if getattr(self, "pooling", None) == 0 else ""
            fix = f"Use fewer terms{pool}" if sample.offset else "Fit on differences (d=1)"
            problem = "The fitted dynamics are explosive, so long forecasts grow without bound"
            self._warn(f"{problem}. {fix}.", ConvergenceWarning)

    def _covariates(self, sample: Sample, horizon: int) -> dict[str, FloatArray]:
        return sample.covariates(horizon)

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        return self._equation.predict(sample, rows, self._covariates(sample, sample.horizon(rows)))

    def _counterfactual(
        self, sample: Sample, rows: IntArray, seasonless: bool, alone: bool
    ) -> FloatArray:
        """`_point_forecast`, with any seasonal dummies at their mean, or each region `alone`."""
        covariates = self._covariates(sample, sample.horizon(rows))
        for name in covariates.keys() - sample.panel.covariates.keys():
            if seasonless and name.startswith("season."):
                covariates[name] = np.full(covariates[name].shape, 1 / sample.sp)
        equation = self._equation.alone(sample) if alone else self._equation
        return equation.predict(sample, rows, covariates)

    def _has_season(self, sample: Sample) -> bool:
        dummies = any(name.startswith("season.") for name in self._covariates(sample, 0))
        return dummies or self._equation.start >= sample.sp

    def _explain(self, sample: Sample, horizon: int) -> Parts:
        """The season is what the model carries forward of the history's seasonal means."""
        rows, panel = sample.periods + np.arange(horizon), sample.panel
        covariates, values = sample.covariates(horizon), transform(panel, sample.transformation)
        pattern = seasonal_pattern(values, sample.sp if self._has_season(sample) else 1)
        adjusted = values - pattern[np.arange(sample.periods) % len(pattern)]

        def forecast(x: list[FloatArray], seasonless: bool = False, alone: bool = False) -> Any:
            inputs = dict(zip(covariates, x, strict=True))
            changed = replace(panel, values=adjusted if seasonless else values, covariates=inputs)
            trial = replace(sample, panel=changed, transformation=None)
            location = self._counterfactual(trial, rows, seasonless, alone)
            return untransform(location, sample.transformation)

        columns = [column_of(panel.variable_of(term)) for term in covariates]
        baseline = Baseline.of(list(covariates.values()), columns, sample.periods, forecast)
        last = untransform(carry_forward(adjusted)[-1], sample.transformation)
        return baseline.parts(last, *(forecast(baseline.inputs, True, x) for x in (False, True)))

    def _predictive(self, sample: Sample, rows: IntArray) -> Predictive:
        median, offset = on_scale_of_y(self._location(sample, rows), sample.transformation)
        normal = Normal(median, offset, self._errors(sample, rows))
        return keeping_mean(normal, 0.0) if sample.transformation == "log1p" else normal

    def _errors(self, sample: Sample, rows: IntArray) -> PropagatedErrors:
        covariates = self._covariates(sample, sample.horizon(rows))
        return PropagatedErrors(
            self._equation, self.residuals_.to_numpy(), sample, rows, covariates
        )

    def _impulse_response(self, sample: Sample) -> ImpulseResponse:
        return self._equation.impulse_response(sample)
