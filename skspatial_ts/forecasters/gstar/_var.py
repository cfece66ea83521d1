"""The vector autoregression with subset lags: the baseline that uses no geography."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import check_lags
from ..._docstrings import public
from ...panel._sample import Sample
from ...solvers.estimation._regional import fit_regional
from ...solvers.linalg._operator import Operator
from ..base._linear import LinearForecaster
from ._design import Autoregression, Term, check_design_size, check_prune, record_regional_fit


@public("skspatial_ts")
class SeasonalVAR(LinearForecaster):
    """Each region regressed on every region's past, by OLS.

    ``z(t) = sum_s A_s z(t-s) + diag(beta) x(t) + e(t)``, where z is y transformed,
    differenced and centred, and x is X differenced and centred alike. It needs more periods
    than regions x lags, so it suits small panels only.

    Parameters
    ----------
    %(lags)s
    %(center)s
    %(prune)s
    %(preprocessing)s

    Attributes
    ----------
    coef_, std_errors_ : DataFrame
        Regions x terms, a term being named like `Bali.L12`.
    residuals_ : DataFrame
        e(t), by period and region. The likelihood lets them correlate across regions.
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
        center: bool = True,
        prune: float | None = None,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
    ) -> None:
        self.lags = lags
        self.center = center
        self.prune = prune
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        super().__init__()

    def _estimate(self, sample: Sample) -> None:
        lags, prune = sorted(check_lags("lags", self.lags)), check_prune(self.prune)
        n_terms = sample.size * len(lags) + len(sample.panel.covariates)
        way_out = "A VAR has a term for every region at every lag; GSTAR needs far fewer."
        sample.check_length(sample.offset + max(lags, default=0), n_terms, way_out)
        check_design_size("SeasonalVAR", sample, n_terms, way_out)
        data = Autoregression.of(sample, lags, self.center, n_terms)
        terms = [
            Term(f"{region}.L{lag}", lag, _broadcast_from(place, sample.size))
            for lag in lags
            for place, region in enumerate(sample.regions)
        ]
        terms = data.without_dormant(terms)
        fit = fit_regional(*data.arrays(terms), data.usable, prune=prune, unrestricted=True)
        record_regional_fit(self, data, terms, fit, pruned=prune is not None)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"d": 1, "prune": 0.5, "center": False}]


def _broadcast_from(place: int, size: int) -> Operator:
    """The matrix that hands one region's value to all."""
    entries = np.ones(size), np.full(size, place), np.arange(size + 1)
    return Operator.of(sparse.csr_array(entries, shape=(size, size)))
