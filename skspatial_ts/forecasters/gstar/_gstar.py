"""The generalised space-time autoregression."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ..._checks import check_choice, check_lags, check_number
from ..._docstrings import public
from ..._parallel import recorded_warnings
from ..._summary import SummaryParts
from ..._typing import WeightsLike
from ...panel._sample import Sample
from ...solvers.estimation._bootstrap import sur_inflation
from ...solvers.estimation._regional import fit_regional
from ...solvers.estimation._sur import DIRECT_SIZE
from ...solvers.linalg._covariance import correlation_shrinkage
from ..base._coef_covariance import JointLinearForecaster
from ..base._inference import SmallSample
from ._design import (
    Autoregression,
    check_design_size,
    check_prune,
    orders_by_lag,
    record_regional_fit,
    spatial_terms,
)


@public("skspatial_ts")
class GSTAR(JointLinearForecaster):
    """Each region regressed on its own and its neighbours' past, with coefficients of its own.

    ``z(t) = sum_s sum_k diag(phi_sk) W_k z(t-s) + diag(beta) x(t) + e(t)``, where z is y
    transformed, differenced and centred, x is X differenced and centred alike, and ``W_0 = I``.

    Parameters
    ----------
    %(weights)s
    %(lags)s
    %(spatial_order)s
    method : {"ols", "sur"}, default "ols"
        "sur" is two-step GLS, which gains precision when errors correlate across regions. Its
        variances divide by T and its tests are z tests, where OLS has T - k and t tests. A
        bootstrap widens its confidence intervals for the error in the estimated covariance.
    %(center)s
    %(prune)s
    pooling : float or "auto", default 0
        From 0 to 1, how far a typical region's coefficients move towards those of the pooled
        STAR model. "auto" estimates the share by empirical Bayes.
    %(preprocessing)s

    Attributes
    ----------
    coef_, std_errors_ : DataFrame
        Regions x terms. A term that was left out is 0, with a standard error of NaN.
    residuals_ : DataFrame
        e(t), by period and region.
    %(coef_covariance)s
    %(residual_variance)s
    %(likelihood)s
    pooling_ : float
        The share that was used.

    References
    ----------
    Nurhayati, Pasaribu and Neswan (2012), Journal of Probability and Statistics.
    Setiawan, Suhartono and Prastuti (2016), Malaysian Journal of Mathematical Sciences 10(S).

    Examples
    --------
    >>> from skspatial_ts import GSTAR
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(3, 3).edges
    >>> y = simulate_gstar(edges, {"y.L1": 0.5, "Wy.L1": 0.3}, 400, random_state=0)
    >>> model = GSTAR(edges, method="sur").fit(y)
    >>> model.coef_.mean().round(1).to_dict()
    {'y.L1': 0.5, 'Wy.L1': 0.3}
    >>> model.predict(fh=[1, 2]).shape
    (2, 9)
    """

    def __init__(
        self,
        weights: WeightsLike = None,
        *,
        lags: int | Sequence[int] = 1,
        spatial_order: int | Sequence[int] = 1,
        method: str = "ols",
        center: bool = True,
        prune: float | None = None,
        pooling: float | str = 0,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
    ) -> None:
        self.weights = weights
        self.lags = lags
        self.spatial_order = spatial_order
        self.method = method
        self.center = center
        self.prune = prune
        self.pooling = pooling
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        super().__init__()

    def _estimate(self, sample: Sample) -> None:
        check_choice("method", self.method, ("ols", "sur"))
        prune, auto = check_prune(self.prune), self.pooling == "auto"
        pooling = None if auto else check_number('pooling, unless "auto",', self.pooling, 0, 1)
        data = self._regression(sample)
        sur = self.method == "sur"
        fit = fit_regional(
            *data.arrays(),
            sur=sur,
            prune=prune,
            pooling=pooling,
            with_covariance=self._wants_covariance,
        )
        self.pooling_ = fit.pooling
        if fit.shrinkage:
            self._notes.append(
                "The residual covariance is ill-conditioned (few periods for so many regions), so "
                f"it was shrunk towards its diagonal: Ledoit-Wolf shrinkage {fit.shrinkage:.2f}."
            )
        if sur and fit.coef[fit.noisy].size > DIRECT_SIZE:
            self._notes.append(
                f"Beyond {DIRECT_SIZE:,} coefficients, SUR's standard errors are approximate, and "
                "tend to be a little too small."
            )
        record_regional_fit(self, data, fit, pruned=prune is not None)

    def _regression(self, sample: Sample) -> Autoregression:
        orders = orders_by_lag(self.spatial_order, check_lags("lags", self.lags))
        n_terms = len(orders) + sum(orders.values()) + len(sample.panel.covariates)
        check_design_size("GSTAR", sample, n_terms, "Use fewer lags or a shorter history.")
        data = Autoregression.of(sample, list(orders), self.center, n_terms)
        terms = spatial_terms("y", data.matrices(self.weights, orders), sample.size)
        return data.with_terms(terms)

    def _small_sample_terms(self) -> SmallSample:
        if self.method != "sur" or not self.coef_.size:
            return SmallSample()
        sample = self._prepare(self._training_panel)
        with recorded_warnings():  # the fit has given them all
            data = self._regression(sample)
            residuals = self.residuals_.fillna(0).to_numpy()
            shocks = self._equation.shocks.shrunk(correlation_shrinkage(residuals))
            roots = partial(shocks.exact_roots, sample.order, 1)
            pairs = [(term.lag, term.matrix) for term in data.terms]
            covariates = [values for values, _ in data.covariates.values()]
            coef = self.coef_.where(self.std_errors_.notna()).to_numpy()
            inflation = sur_inflation(pairs, covariates, coef, data.usable, roots, self.center)
        note = (
            "SUR's standard errors take the residual covariance as known. By a bootstrap, the "
            f"tests and intervals multiply them by about {inflation.mean():.2f}."
        )
        return SmallSample(inflation, note=note)

    def _summary_parts(self) -> SummaryParts:
        facts, tables = super()._summary_parts()
        own = {"Method": self.method.upper()}
        if self.prune is not None:
            own["Pruned at"] = f"p > {self.prune:g}"
        if self.pooling != 0:
            how = " (estimated)" if self.pooling == "auto" else ""
            own["Pooling"] = f"{self.pooling_:.2f}{how}"
        return own | facts, tables

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"method": "sur", "d": 1, "pooling": "auto", "prune": 0.5}]
