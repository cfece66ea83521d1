"""The dynamic spatial panel, with one set of coefficients for all regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_choice, check_flags, check_number, warn
from ..._docstrings import public
from ..._summary import SummaryParts
from ..._typing import BoolArray, FloatArray, ObjectArray, WeightsLike
from ...exceptions import ConvergenceWarning
from ...panel._sample import Sample
from ...solvers.dynamics._dynamics import Dynamics
from ...solvers.estimation._em import EMFit
from ...solvers.linalg._log_determinant import log_determinant
from ...solvers.linalg._probing import Probes
from ...weights._neighbors import as_weights
from ..base._inference import SmallSample, inference_table
from ..base._linear import LinearForecaster
from ._equation import fit_incomplete, panel_equation, panel_model, specification, term_names
from ._inference import coefficient_covariance, filter_weights, impacts, score_bias
from ._likelihood import PanelFit, fit_panel, loglik_at
from ._model import PanelModel

_NEAR_TIE = 1.92  # half the 5% point of chi-squared(1): the data cannot tell such maxima apart
_SAME_MAXIMUM = 0.02  # searches that end this close in lambda, phi and psi found one maximum
_ON_THE_BOUND = 0.9999  # of the range of a spatial coefficient


@public("skspatial_ts")
class DynamicSpatialPanel(LinearForecaster):
    """Spatial and time lags of both y and its errors, with fixed effects, by maximum likelihood.

    ``y(t) = lambda W y(t) + gamma y(t-1) + rho W y(t-1) + X(t) beta + mu + s(t)`` and
    ``s(t) = phi W s(t) + psi s(t-1) + eps(t)``. The five terms are named `Wy`, `y.L1`, `Wy.L1`,
    `We` and `e.L1`. With ``lags=0, serial_error=False`` and one spatial term, it is the static
    spatial lag or spatial error model.

    Parameters
    ----------
    %(weights)s
    %(lags)s
    %(panel_terms)s
    durbin : bool, default False
        Add the neighbours' covariates, named like `W.price`.
    effects : {"region", "twoway"}, default "region"
        "twoway" adds an effect for each period. Forecasts continue those as an AR(1).
    bias_correction : bool, default False
        Remove the bias of order 1/T (Yu, de Jong and Lee 2008). Needs both error terms off.
    %(preprocessing)s

    Attributes
    ----------
    coef_, std_errors_ : Series
        By term.
    maxima_ : DataFrame
        The distinct maxima of the likelihood that were found, highest first.
    sigma2_ : float
        The variance of eps.
    residuals_ : DataFrame
        eps, by period and region.
    %(likelihood)s

    References
    ----------
    Jiao, Li and Chen (2020), Annals of Tourism Research 83.

    Examples
    --------
    >>> from skspatial_ts import DynamicSpatialPanel
    >>> from skspatial_ts.datasets import make_lattice, simulate_spatial_panel
    >>> edges = make_lattice(6, 6).edges
    >>> y = simulate_spatial_panel(edges, {"Wy": 0.4, "y.L1": 0.5}, 200, random_state=0)
    >>> model = DynamicSpatialPanel(
    ...     edges, space_time_lag=False, spatial_error=False, serial_error=False
    ... )
    >>> model.fit(y).coef_.round(1).to_dict()
    {'Wy': 0.4, 'y.L1': 0.5}
    """

    _variance_covariance: FloatArray | None = None  # with the coefficients, unless corrected

    def __init__(
        self,
        weights: WeightsLike = None,
        *,
        lags: int | Sequence[int] = 1,
        spatial_lag: bool = True,
        space_time_lag: bool = True,
        spatial_error: bool = True,
        serial_error: bool = True,
        durbin: bool = False,
        effects: str = "region",
        bias_correction: bool = False,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
    ) -> None:
        self.weights = weights
        self.lags = lags
        self.spatial_lag = spatial_lag
        self.space_time_lag = space_time_lag
        self.spatial_error = spatial_error
        self.serial_error = serial_error
        self.durbin = durbin
        self.effects = effects
        self.bias_correction = bias_correction
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        super().__init__()

    def impacts(self, level: float = 0.95) -> pd.DataFrame:
        """The mean effects on transformed y of a lasting unit rise in each covariate.

        The `direct` effect is on the region where the rise happens, feedback included. The `total`
        is on all regions, and `indirect` is the difference. The `short` run is the same period,
        and the `long` run the new steady state.

        Parameters
        ----------
        level : float, default 0.95
            Of the confidence intervals.

        Returns
        -------
        DataFrame
            By (covariate, run, effect): `estimate`, `std_error`, `statistic`, `p_value`, `lower`
            and `upper`, by the delta method. The long run is NaN where there is no steady state.
        """
        self._require_one_variable("impacts()")
        check_number("level", level, 0, 1, strict=True)
        sample = self._sample()
        runs: list[FloatArray] = []
        if not sample.panel.covariates:
            raise ValueError("Impacts are effects of covariates. Fit with X, or use spillovers().")
        columns = Probes.of(self._matrix, sample.order)
        for long_run in (False, True):
            if long_run and not self._has_steady_state(self._coef):
                warn(
                    "The fitted model has no steady state, so its long-run impacts are NaN.",
                    ConvergenceWarning,
                )
                runs.append(runs[0] * np.nan)
                continue
            effects, gradients = impacts(self._spec, self._coef, self._matrix, columns, long_run)
            variances = np.einsum("cei,ij,cej->ce", gradients, self._covariance, gradients)
            runs.append(np.stack([effects, np.sqrt(np.abs(variances))]))
        index = pd.MultiIndex.from_product(
            [list(sample.panel.covariates), ["short", "long"], ["direct", "indirect", "total"]],
            names=["covariate", "run", "effect"],
        )
        estimate, errors = (pd.Series(values.ravel(), index) for values in np.stack(runs, axis=2))
        return inference_table(estimate, errors, np.inf, level).rename(columns={"coef": "estimate"})

    def _estimate(self, sample: Sample) -> None:
        check_choice("effects", self.effects, ("region", "twoway"))
        check_flags(bias_correction=self.bias_correction)
        spec = self._spec = specification(self, sample, self.durbin)
        if self.bias_correction and (spec.spatial_error or spec.serial_error):
            raise ValueError(
                "bias_correction is derived for a model without error terms. "
                "Set spatial_error=False and serial_error=False."
            )
        z, twoway = sample.differenced(), self.effects == "twoway"
        (self._matrix,) = as_weights(self.weights)._matrices(sample.regions, z[sample.offset :])
        model = panel_model(spec, sample, z, self._matrix, np.zeros(1, dtype=int), twoway)
        log_det = log_determinant(self._matrix)
        self._radius = log_det.radius
        em = fit_incomplete(model, sample, log_det, all_starts=True) if sample.has_gaps else None
        fit = em.fit if em else fit_panel(model, log_det, all_starts=True)
        # A draw has the variance of complete data; the conditional mean is the better forecast.
        drawn, model = (model.of(em.draw), model.of(em.mean)) if em else (model, model)
        probes = Probes.of(self._matrix, sample.order, common=not twoway)
        coef, covariance, inflation = self._infer(drawn, fit, probes, em)
        self._coef, self._covariance = coef[:, 0], np.nan_to_num(covariance[:-1, :-1])
        self._variance_covariance = np.nan_to_num(covariance[:-1, -1]) if inflation == 1 else None

        on, names, within = spec.included, term_names(spec, sample), model.within
        errors = np.sqrt(np.abs(np.diag(covariance)))[:-1]
        self._record_coefficients(sample, list(names[on]), self._coef[on], errors[on])
        n_effects = sample.size + (len(within.usable) - 1 if twoway else 0)
        loglik = fit.loglik + (em.loglik_shift if em else 0)
        if inflation != 1:
            loglik += loglik_at(drawn, log_det, coef) - loglik_at(drawn, log_det, fit.coef)
        n_obs = int(np.sum(within.usable & sample.known[-len(within.usable) :]))
        self._record_likelihood(loglik[0], fit.active.sum() + 1 + n_effects, n_obs)
        self._note_dropped(sample)
        self._check_maxima(fit, names, on, em)
        residuals = within.demean(model.errors(coef))
        variance = em.variance if em else np.sum(residuals**2) / self.n_obs_
        self.sigma2_ = float(inflation * variance)
        observed = sample.usable(spec.own_lags, sample.offset + spec.memory) & within.usable
        self._set_equation(sample, panel_equation(model, sample, coef), residuals, observed)

    def _infer(
        self, model: PanelModel, fit: PanelFit, probes: Probes, em: EMFit | None
    ) -> tuple[FloatArray, FloatArray, float]:
        """The final coefficients, their and the log variance's covariance, and its correction."""

        def covariance_at(coef: FloatArray, inflation: float) -> FloatArray:
            complete = coefficient_covariance(model, coef, fit.active, probes, inflation)[0]
            return em.covariance(complete) if em else complete

        coef, covariance = fit.coef, covariance_at(fit.coef, 1)
        if not self.bias_correction:
            return coef, covariance, 1
        if self._has_steady_state(coef[:, 0]):
            shift = np.nan_to_num(covariance) @ self._score_bias(coef[:, 0], probes)
            corrected, inflation = coef + shift[:-1, None], float(1 + shift[-1])
            if inflation > 0 and abs(corrected[0, 0]) * self._radius < 1:
                return corrected, covariance_at(corrected, inflation), inflation
        self._warn(
            "The bias correction was not applied: it needs a stable model, and this one has a root "
            "near or above 1. Fit on differences (d=1).",
            ConvergenceWarning,
        )
        return coef, covariance, 1

    def _score_bias(self, coef: FloatArray, probes: Probes) -> FloatArray:
        return score_bias(self._spec, coef, self._matrix, probes, self.effects == "twoway")

    def _small_sample_terms(self) -> SmallSample:
        static = not self._spec.memory
        if self._variance_covariance is None or static or self._equation.dynamics.is_explosive():
            return SmallSample()
        order = self._prepare(self._training_panel).order
        probes = Probes.of(self._matrix, order, common=self.effects != "twoway")
        covariance = np.column_stack([self._covariance, self._variance_covariance])
        bias = -covariance @ self._score_bias(self._coef, probes)
        note = "Tests and intervals allow for the bias of order 1/T that fixed effects give a lag."
        return SmallSample(bias=bias[self._spec.included], note=note)

    def _has_steady_state(self, coef: FloatArray) -> bool:
        """Whether the main equation has a steady state."""
        own, spatial = filter_weights(self._spec, long_run=True) @ coef
        main, _ = self._spec.polynomials(np.r_[coef[:-2], 0, 0], self._matrix)
        return own + max(spatial, 0) * self._radius < 1 and not Dynamics((main,)).is_explosive()

    def _check_maxima(
        self, fit: PanelFit, names: ObjectArray, on: BoolArray, em: EMFit | None
    ) -> None:
        """List the distinct maxima, and warn of what makes the coefficients doubtful."""
        found = [np.r_[fit.loglik, fit.coef[:, 0]]]
        for start in np.argsort(-fit.all_loglik[:, 0]):
            row = np.r_[fit.all_loglik[start], fit.all_coef[:, start, 0]]
            distances = [np.abs(row - other)[[1, -2, -1]].max() for other in found]
            if row[0] > -np.inf and min(distances) > _SAME_MAXIMUM:
                found.append(row)
        table = pd.DataFrame(found, columns=["loglik", *names])
        table["loglik"] += em.loglik_shift if em else 0
        self.maxima_ = table.loc[:, np.r_[True, on]]
        if len(found) > 1 and (gap := found[0][0] - found[1][0]) < _NEAR_TIE:
            self._warn(
                f"The coefficients are weakly identified: another maximum of the likelihood is "
                f"only {abs(gap):.2f} lower (see maxima_). To interpret the "
                "coefficients, switch off the error terms.",
                ConvergenceWarning,
            )
        if not fit.converged[0] or (em and not em.converged):
            self._warn(
                "The likelihood search did not converge. Switch off some terms.", ConvergenceWarning
            )
        if np.abs(fit.coef[[0, -2]]).max() * self._radius > _ON_THE_BOUND:
            self._warn(
                "A spatial coefficient lies on the edge of its range, so the standard errors are "
                "unreliable. Try other weights, or only one of spatial_lag and spatial_error.",
                ConvergenceWarning,
            )

    def _summary_parts(self) -> SummaryParts:
        facts, tables = super()._summary_parts()
        own = {
            "Method": f"Maximum likelihood{', bias-corrected' if self.bias_correction else ''}",
            "Fixed effects": "region and period" if self.effects == "twoway" else "region",
            "Error variance": f"{self.sigma2_:.4g}",
        }
        return own | facts, tables

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        plain = {"spatial_error": False, "serial_error": False}
        return [{"spatial_error": False}, {**plain, "durbin": True, "bias_correction": True}]
