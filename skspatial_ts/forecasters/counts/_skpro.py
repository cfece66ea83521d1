"""The count forecast as an skpro distribution.

skpro is slow to import, so import this module only inside the function that needs it.
"""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._typing import FloatArray
from ..base._skpro import LabelledDistribution
from ._mixture import Mixture


class NegativeBinomialMixture(LabelledDistribution):
    """In each cell, negative binomials with means mu and variances ``mu (1 + psi mu)``.

    `pdf` is the same as `pmf`, so that sktime's log loss is the log score.

    Parameters
    ----------
    means : array
        (rows, columns, components), rising along the last axis.
    shares : array
        The components' probabilities.
    psi : float or array, default 0
        The overdispersion. 0 gives the Poisson.
    certain : bool or array, default False
        Where all mass is on the mean.
    index, columns : Index, optional
        The labels.

    Examples
    --------
    >>> from skspatial_ts.forecasters.counts._skpro import NegativeBinomialMixture
    >>> float(NegativeBinomialMixture([1.0], [1.0], psi=1.0).cdf(0))
    0.5
    """

    _tags = {
        "authors": "skspatial_ts developers",
        "maintainers": "skspatial_ts developers",
        "capabilities:approx": ["energy"],
        "capabilities:exact": ["mean", "var", "pdf", "log_pdf", "pmf", "log_pmf", "cdf", "ppf"],
        "distr:measuretype": "discrete",
        "distr:paramtype": "parametric",
        "broadcast_init": "off",
    }

    def __init__(
        self,
        means: ArrayLike,
        shares: ArrayLike,
        psi: ArrayLike = 0.0,
        certain: ArrayLike = False,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.means = means
        self.shares = shares
        self.psi = psi
        self.certain = certain
        self._shape = shape = np.shape(means)[:-1]
        if shape:
            index = pd.RangeIndex(shape[0]) if index is None else index
            columns = pd.RangeIndex(shape[1]) if columns is None else columns
        super().__init__(index=index, columns=columns)

    def ranked_probability_score(self, x: pd.DataFrame) -> pd.DataFrame:
        """By cell: the sum over all counts k of ``(P(Y <= k) - [x <= k]) ** 2``."""
        values = x.reindex(index=self.index, columns=self.columns).to_numpy(dtype=float)
        to_values, between = self._cells.distances(values)
        return pd.DataFrame(to_values - between / 2, self.index, self.columns)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Examples for skpro's checks."""
        means = np.arange(1.0, 13).reshape(3, 2, 2)
        return [
            {"means": means, "shares": [0.5, 0.5], "psi": 0.3},
            {"means": [2.0], "shares": [1.0]},
        ]

    def _ppf(self, p: FloatArray) -> FloatArray:
        return self._cells.ppf(np.asarray(p, dtype=float))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._cells.cdf(np.asarray(x, dtype=float))

    def _log_pmf(self, x: FloatArray) -> FloatArray:
        return self._cells.log_pmf(np.asarray(x, dtype=float))

    def _pmf(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log_pmf(x))

    _log_pdf, _pdf = _log_pmf, _pmf

    def log_pdf(self, x: Any) -> Any:
        """The same as `log_pmf`."""
        return self.log_pmf(x)

    def pdf(self, x: Any) -> Any:
        """The same as `pmf`."""
        return self.pmf(x)

    def _mean(self) -> FloatArray:
        return self._cells.mean()

    def _var(self) -> FloatArray:
        return self._cells.variance()

    def _energy_x(self, x: FloatArray) -> FloatArray:
        return self._by_row(self._cells.distances(np.asarray(x, dtype=float))[0])

    def _energy_self(self) -> FloatArray:
        return self._by_row(self._cells.distances(np.zeros(()))[1])

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> Self:
        if np.ndim(rowidx) == np.ndim(colidx) == 0 and rowidx is not None and colidx is not None:
            return self._iat(rowidx, colidx)
        rows, columns = (
            np.atleast_1d(np.arange(size)[slice(None) if key is None else key])
            for size, key in zip(self.shape, (rowidx, colidx), strict=True)
        )
        return self._subset(np.ix_(rows, columns), self.index[rows], self.columns[columns])

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> Self:
        return self._subset((rowidx, colidx))

    def _subset(self, places: Any, *labels: pd.Index) -> Self:
        cells = self._cells
        psi, certain = (np.broadcast_to(x, self.shape)[places] for x in (cells.psi, cells.certain))
        return type(self)(cells.means[places], cells.shares, psi, certain, *labels)

    @property
    def _cells(self) -> Mixture:
        numbers = (np.asarray(x, dtype=float) for x in (self.means, self.shares, self.psi))
        means, shares, psi = numbers
        return Mixture(means, shares, psi, np.asarray(self.certain, dtype=bool))
