"""The vector ARIMA model with subset lags: the baseline that uses no geography."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import check_lags
from ..._docstrings import public
from ...exceptions import ConvergenceWarning
from ...panel._sample import Sample
from ...solvers.estimation._regional import fit_regional
from ...solvers.linalg._operator import Operator
from ..base._coef_covariance import JointLinearForecaster
from ._design import Autoregression, Term, check_design_size, check_prune, record_regional_fit
from ._varma import ON_THE_CIRCLE, fit_varma, largest_root, ma_matrices, redundant_region


@public("skspatial_ts")
class SeasonalVAR(JointLinearForecaster):
    """Each region regressed on every region's past values and shocks: the VARIMA model.

    ``z(t) = sum_s A_s z(t-s) + diag(beta) x(t) + e(t) + sum_s M_s e(t-s)``, where z is y
    transformed, differenced and centred, and x is X differenced and centred alike. It needs more
    periods than regions x lags, so it suits small panels only.

    Parameters
    ----------
    %(lags)s
    ma_lags : int or list of int, default 0
        The moving-average lags, given like `lags`. Without them the fit is by OLS. With them it is
        by maximum likelihood, with shocks of zero before the sample, and its tests are z tests.
    %(center)s
    %(prune)s
    %(preprocessing)s

    Attributes
    ----------
    coef_, std_errors_ : DataFrame
        Regions x terms, a term being named like `Bali.L12`, or `Bali.ma.L1` for a shock.
    residuals_ : DataFrame
        e(t), by period and region. The likelihood lets them correlate across regions.
    %(coef_covariance)s
    %(residual_variance)s
    %(likelihood)s

    References
    ----------
    The VARIMA baseline of Setiawan, Suhartono and Prastuti (2016).

    Examples
    --------
    >>> from skspatial_ts import SeasonalVAR
    >>> from skspatial_ts.datasets import simulate_gstar
    >>> y = simulate_gstar({"a": ["b"], "b": ["a"]}, {"y.L12": 0.6}, 200, random_state=0)
    >>> list(SeasonalVAR(lags=[1, 12]).fit(y).coef_.columns)
    ['a.L1', 'b.L1', 'a.L12', 'b.L12']
    """

    def __init__(
        self,
        *,
        lags: int | Sequence[int] = 1,
        ma_lags: int | Sequence[int] = 0,
        center: bool = True,
        prune: float | None = None,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
    ) -> None:
        self.lags = lags
        self.ma_lags = ma_lags
        self.center = center
        self.prune = prune
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        super().__init__()

    def _estimate(self, sample: Sample) -> None:
        lags, prune = sorted(check_lags("lags", self.lags)), check_prune(self.prune)
        ma_lags = sorted(check_lags("ma_lags", self.ma_lags))
        n_terms = sample.size * len(lags + ma_lags) + len(sample.panel.covariates)
        way_out = "A VAR has a term for every region at every lag; GSTAR needs far fewer."
        sample.check_length(sample.offset + max(lags, default=0), n_terms, way_out)
        check_design_size("SeasonalVAR", sample, n_terms * (sample.size if ma_lags else 1), way_out)
        data = Autoregression.of(sample, lags, self.center, n_terms)
        terms = [
            Term(f"{region}.L{lag}", lag, _broadcast_from(place, sample.size))
            for lag in lags
            for place, region in enumerate(sample.regions)
        ]
        data = data.with_terms(terms)
        if ma_lags:
            self._estimate_with_shocks(data, ma_lags, prune)
            return
        fit = fit_regional(
            *data.arrays(), prune=prune, unrestricted=True, with_covariance=self._wants_covariance
        )
        record_regional_fit(self, data, fit, pruned=prune is not None)

    def _estimate_with_shocks(
        self, data: Autoregression, ma_lags: list[int], prune: float | None
    ) -> None:
        sample, arrays = data.sample, data.arrays()
        n_terms = arrays[0].shape[2] + sample.size * len(ma_lags)
        # With fewer periods the residuals' covariance can turn singular.
        way_out = "Use fewer ma_lags, or STARIMA, whose regions share them."
        sample.check_length(data.start + ma_lags[-1], n_terms + sample.size, way_out)
        var = fit_regional(*arrays, unrestricted=True)
        if (place := redundant_region(var, data.usable)) is not None:
            raise ValueError(
                f"The shocks of {sample.regions[place]} follow from the other regions', as a "
                "total's do, so moving-average terms are not identified. Drop that column."
            )
        fit, converged = fit_varma(*arrays, var, ma_lags, prune)
        ma = {lag: Operator.of(matrix) for lag, matrix in ma_matrices(fit.coef, ma_lags).items()}
        names = [f"{region}.ma.L{lag}" for lag in ma_lags for region in sample.regions]
        record_regional_fit(self, data, fit, prune is not None, ma, names)
        if largest_root(fit.coef, ma_lags) > ON_THE_CIRCLE:
            self._warn(
                "The moving average is on the edge of being invertible, so the estimates are "
                "unreliable. Use fewer differences, lags or ma_lags.",
                ConvergenceWarning,
            )
        elif not converged:
            self._warn("The fit did not converge. Use fewer lags or ma_lags.", ConvergenceWarning)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"d": 1, "prune": 0.5, "center": False}]


def _broadcast_from(place: int, size: int) -> Operator:
    """The matrix that hands one region's value to all."""
    entries = np.ones(size), np.full(size, place), np.arange(size + 1)
    return Operator.of(sparse.csr_array(entries, shape=(size, size)))
