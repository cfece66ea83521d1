"""Any predictive distribution, as one of skpro's.

skpro is slow to import, so import this module only inside the function that needs it.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from ..._checks import listing
from ..._typing import FloatArray, IntArray
from ..predictive._location_scale import LocationScale
from ..predictive._predictive import GRID, Draws, Predictive, midpoints


class PredictiveDistribution(BaseDistribution):
    """A forecast's distribution in each cell of a frame.

    Where a value has a probability of its own, as a count or a bound has, `pdf` is that
    probability, so that sktime's log loss is the log score.

    Parameters
    ----------
    parts : list of Predictive
        One for each variable.
    places : array of int
        Each cell's place among the parts' cells, counted row by row.
    index, columns : Index, optional
        The labels; None for a single cell.
    """

    _tags = {
        "authors": "skspatial_ts developers",
        "maintainers": "skspatial_ts developers",
        "capabilities:approx": ["mean", "var", "energy", "pdfnorm"],
        "capabilities:exact": ["pdf", "log_pdf", "pmf", "log_pmf", "cdf", "ppf"],
        "distr:paramtype": "parametric",
    }

    def __init__(
        self,
        parts: Sequence[Predictive],
        places: IntArray,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.parts = parts
        self.places = places
        super().__init__(index=index, columns=columns)
        if isinstance(parts[0], Draws):
            self.set_tags(**{"distr:paramtype": "nonparametric"})
        if self.discrete:
            self.set_tags(**{"distr:measuretype": "discrete"})

    @property
    def discrete(self) -> bool:
        """Whether it is of counts."""
        return self.parts[0].discrete

    @property
    def loc(self) -> "_LabelIndexer":
        """Subset by label."""
        return _LabelIndexer(self, super().loc)

    # The parameters of a normal or a t, on the scale on which the model works, by skpro's names.
    mu = location = property(lambda self: self._parameter(lambda one: one.location))
    sigma = scale = property(lambda self: self._parameter(lambda one: one.errors.scale))
    df = dof = property(lambda self: self._parameter(lambda one: getattr(one, "dof", np.inf)))

    def log_pdf(self, x: Any) -> Any:
        """The log of `pdf`."""
        return self.log_pmf(x) if self.discrete else super().log_pdf(x)

    def pdf(self, x: Any) -> Any:
        """The density, or a value's own probability."""
        return self.pmf(x) if self.discrete else super().pdf(x)

    def pdfnorm(self, a: float = 2) -> Any:
        """The integral of ``pdf ** a``. skpro's own fails on (region, time) rows."""
        return sum(self.pdf(self.ppf(p)) ** (a - 1) for p in midpoints(GRID)) / GRID

    def ranked_probability_score(self, x: pd.DataFrame) -> pd.DataFrame:
        """By cell: the CRPS, which for counts is the sum of ``(P(Y <= k) - [x <= k]) ** 2``."""
        values = x.reindex(index=self.index, columns=self.columns).to_numpy(dtype=float)
        scores = self._each(lambda part, y: np.tensordot([1, -0.5], part.distances(y), 1), values)
        return pd.DataFrame(scores, self.index, self.columns)

    def _ppf(self, p: FloatArray) -> FloatArray:
        return self._each(lambda part, levels: part.quantiles(levels[..., None])[..., 0], p)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._each(lambda part, y: part.cdf(y), x)

    def _log_pdf(self, x: FloatArray) -> FloatArray:
        return self._each(lambda part, y: part.log_density(y), x)

    def _pdf(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log_pdf(x))

    def _log_pmf(self, x: FloatArray) -> FloatArray:
        return self._each(lambda part, y: part.log_mass(y), x)

    def _pmf(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log_pmf(x))

    def _mean(self) -> FloatArray:
        return self._each(lambda part, _: part.mean())

    def _var(self) -> FloatArray:
        return self._each(lambda part, _: part.variance())

    def _energy_x(self, x: FloatArray) -> FloatArray:
        return np.atleast_1d(self._each(lambda part, y: part.distances(y)[0], x)).sum(axis=-1)

    def _energy_self(self) -> FloatArray:
        return np.atleast_1d(self._each(lambda part, y: part.distances(y)[1])).sum(axis=-1)

    def _each(self, answer: Callable[[Any, FloatArray], Any], values: Any = 0.5) -> FloatArray:
        """Each cell's `answer` to its own value. A cell that is selected twice takes two turns."""
        places, shape = np.ravel(self.places), self.parts[0].median().shape
        values = np.broadcast_to(np.asarray(values, dtype=float), self.shape).ravel()
        result, waiting = np.full(len(places), np.nan), np.flatnonzero(~np.isnan(values))
        while len(waiting):
            first = np.unique(places[waiting], return_index=True)[1]
            turn, waiting = waiting[first], np.delete(waiting, first)
            asked = np.full((len(self.parts), *shape), 0.5)
            asked.flat[places[turn]] = values[turn]
            answers = [np.broadcast_to(x, shape) for x in map(answer, self.parts, asked)]
            result[turn] = np.ravel(answers)[places[turn]]
        return result.reshape(self.shape)

    def _parameter(self, read: Callable[[Any], Any]) -> FloatArray:
        def innermost(part: Any, _: FloatArray) -> Any:
            return read(part) if isinstance(part, LocationScale) else innermost(part.base, _)

        return self._each(innermost)

    # skpro's private steps of selection. Its checks, which the tests run, hold them to it.

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> Self:
        if np.ndim(rowidx) == np.ndim(colidx) == 0 and rowidx is not None and colidx is not None:
            return self._iat(rowidx, colidx)
        rows, columns = (
            np.atleast_1d(np.arange(size)[slice(None) if key is None else key])
            for size, key in zip(self.shape, (rowidx, colidx), strict=True)
        )
        labels = self.index[rows], self.columns[columns]
        return type(self)(self.parts, self.places[np.ix_(rows, columns)], *labels)

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> Self:
        return type(self)(self.parts, self.places[rowidx, colidx])

    def _get_indexer_like_pandas(self, index: pd.Index, keys: Any) -> Any:
        """skpro would read the -1 of an unknown label as the last row or column."""
        places = super()._get_indexer_like_pandas(index, keys)
        if (unknown := np.asarray(places) < 0).any():
            raise ValueError(
                f"The forecast does not cover {listing(pd.Index(keys)[unknown])}. It has "
                f"{listing(index)}. Select those labels, or forecast the others too."
            )
        return places


class _LabelIndexer:
    """skpro's `loc`, which under (region, time) rows takes ``[:, ["y"]]`` for a row's label."""

    def __init__(self, distribution: PredictiveDistribution, inner: Any) -> None:
        self._distribution, self._inner = distribution, inner

    def __getitem__(self, key: Any) -> Any:
        index, columns = self._distribution.index, self._distribution.columns
        if isinstance(index, pd.MultiIndex) and isinstance(key, tuple) and len(key) == 2:
            rows, wanted = key
            if isinstance(wanted, list) and all(label in columns for label in wanted):
                return self._inner[rows, pd.Index(wanted)]
            if isinstance(rows, list) and isinstance(wanted, slice) and wanted == slice(None):
                return self._inner[rows, columns]
        return self._inner[key]
