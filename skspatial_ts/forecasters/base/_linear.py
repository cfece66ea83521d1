"""What all linear models share once their equation is known."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import MEMORY_LIMIT, UnavailableError, check_integer, check_number, listing
from ..._summary import SummaryParts
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning, DataWarning
from ...panel._labels import describe_missing, find
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._conditioning import Root
from ...solvers.dynamics._dynamics import ImpulseResponse
from ...solvers.dynamics._shocks import Shocks
from ...solvers.linalg._covariance import correlation_shrinkage
from ._distributions import NormalDistribution
from ._empirical_intervals import DEFAULT_ORIGINS, held_back_forecasts, tested_horizons
from ._equation import Equation
from ._forecaster import PanelForecaster
from ._inference import SmallSample, coefficient_tables, inference_table


class LinearForecaster(PanelForecaster):
    """A forecaster with coefficients, shared by all regions or a row for each.

    A model's `_estimate` records them and ends in `_set_equation`, from which forecasts, intervals
    and responses follow.
    """

    # Computed when first needed.
    _small_sample_cache: tuple[Any, ...] | None = None
    _held_back: FloatArray | None = None

    _cells: BoolArray | None = None  # the last rows' cells that `loglik_` counts; not in format 1

    @property
    def residual_covariance_(self) -> pd.DataFrame:
        """The residuals' mean products, regions x regions, over the periods that a pair shares."""
        residuals = self.residuals_
        if 8 * residuals.shape[1] ** 2 > MEMORY_LIMIT // 4:  # it is copied on the way
            raise UnavailableError(
                f"The covariance of {residuals.shape[1]:,} regions is too large to hold. Take the "
                "part that you need: residuals_[regions].cov()."
            )
        seen, values = residuals.notna().astype(float), residuals.fillna(0)
        return values.T @ values / (seen.T @ seen)

    def coef_table(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each term, or (region, term): estimate, test and confidence interval.

        The columns are `coef`, `std_error`, `statistic`, `p_value`, `lower` and `upper`. A term
        that was left out has a coefficient of 0 and NaN in the rest.

        The standard errors are the textbook's. Where those mislead in a short panel, as under SUR
        or with fixed effects beside a lag, the tests and intervals allow for it.

        Parameters
        ----------
        level : float, default 0.95
            Of the confidence intervals.
        """
        self.check_is_fitted()
        check_number("level", level, 0, 1, strict=True)
        if len(self._by_variable) > 1:
            tables = {name: part.coef_table(level) for name, part in self.forecasters_.items()}
            return pd.concat(tables, names=["variable"])
        coef, errors = self.coef_, self.std_errors_
        if isinstance(coef, pd.DataFrame):
            coef, errors = coef.stack(future_stack=True), errors.stack(future_stack=True)
        dof = np.repeat(self._test_dof, len(coef) // len(self._test_dof))
        inflation, bias, _ = self._small_sample()
        return inference_table(coef, errors, dof, level, bias, np.resize(inflation, len(coef)))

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

    def _small_sample_terms(self) -> SmallSample:
        return SmallSample()

    def _small_sample(self) -> SmallSample:
        """Only tables need these, so a fit does not wait for them."""
        if self._small_sample_cache is None:
            self._small_sample_cache = tuple(self._small_sample_terms())
        return SmallSample(*self._small_sample_cache)

    def _record_coefficients(
        self,
        sample: Sample,
        terms: Sequence[str],
        coef: FloatArray,
        std_errors: FloatArray,
        test_dof: FloatArray | float = np.inf,
    ) -> None:
        """Label arrays (terms,) or (regions, terms); NaN marks the error of a term left out."""
        names = pd.Index(terms, name="term", dtype=str)
        if names.has_duplicates:
            clash = listing(names[names.duplicated()])
            raise ValueError(
                f"X has a covariate named like a term of the model ({clash}). Rename it."
            )
        if coef.ndim == 1:
            self.coef_ = pd.Series(coef, names, name="coef")
            self.std_errors_ = pd.Series(std_errors, names, name="std_error")
        else:
            self.coef_ = pd.DataFrame(coef, sample.regions, names)
            self.std_errors_ = pd.DataFrame(std_errors, sample.regions, names)
        self._test_dof = np.atleast_1d(test_dof)
        self._small_sample_cache = self._held_back = None

    def _record_likelihood(self, loglik: float, n_params: float, cells: BoolArray) -> None:
        self._cells, n_obs = cells, int(cells.sum())
        self.loglik_, self.n_params_, self.n_obs_ = float(loglik), float(n_params), n_obs
        self.aic_ = float(2 * n_params - 2 * loglik)
        self.bic_ = float(np.log(max(n_obs, 1)) * n_params - 2 * loglik)

    def _note_dropped(self, sample: Sample) -> None:
        """Report the terms that no region could estimate. For the user's covariates, warn."""
        errors = np.atleast_2d(self.std_errors_.to_numpy())
        dropped = self.coef_.axes[-1][np.isnan(errors).all(axis=0)]
        if terms := listing(dropped, 20):
            self._notes.append(f"Dropped, for want of links or of variation of their own: {terms}.")
        given = [name for name in dropped if name in sample.panel.covariates]
        if collinear := [name for name in given if name not in self._idle_covariates(sample)]:
            self._warn(
                f"X's {listing(collinear, 20)} can have no effect, because the model's other terms "
                "already account for all the variation. Drop it, or what it duplicates.",
                DataWarning,
            )

    def _summary_parts(self) -> SummaryParts:
        facts = {
            "Observations": f"{self.n_obs_:,}",
            "Parameters": f"{round(self.n_params_, 1):,g}",
            "Log-likelihood": f"{self.loglik_:,.3f}",
            "AIC": f"{self.aic_:,.3f}",
            "BIC": f"{self.bic_:,.3f}",
        }
        return facts, self._coefficient_tables() if self.coef_.size else {}

    def _summary_notes(self) -> list[str]:
        return [*self._notes, *filter(None, [self._small_sample().note])]

    def _coefficient_tables(self) -> dict[str, pd.DataFrame]:
        return coefficient_tables(self.coef_, self.coef_table())

    def _set_equation(
        self, sample: Sample, equation: Equation, residuals: FloatArray, usable: BoolArray
    ) -> None:
        self._equation = equation
        self._record_residuals(sample, residuals, usable)
        if equation.dynamics.is_explosive():
            fix = "Use fewer terms, or pool them" if sample.offset else "Fit on differences (d=1)"
            problem = "The fitted dynamics are explosive, so long forecasts grow without bound"
            self._warn(f"{problem}. {fix}.", ConvergenceWarning)

    def _record_residuals(self, sample: Sample, residuals: FloatArray, usable: BoolArray) -> None:
        times = sample.panel.times[sample.periods - len(residuals) :]
        self.sigma2_ = float(
            np.einsum("tr,tr,tr", residuals, residuals, usable) / max(usable.sum(), 1)
        )
        residuals = residuals if usable.all() else np.where(usable, residuals, np.nan)
        self.residuals_ = pd.DataFrame(residuals, times, sample.regions, copy=False)
        if sample.panel.calendar.local or sample.panel.calendar.slots is not None:
            rows = np.arange(sample.periods - len(residuals), sample.periods)
            self.residuals_ = self.residuals_[sample.panel.calendar.exist(rows)]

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
