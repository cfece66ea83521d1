"""What every predictive distribution answers, and the simplest kind: equally likely values."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from ..._typing import FloatArray, Seed

GRID = 200  # equally likely quantiles that stand in for a distribution with no closed form
_COVARIANCE_PATHS = 2000


def midpoints(count: int) -> FloatArray:
    """Of equal slices of probability."""
    return (np.arange(count) + 0.5) / count


class Quantiles(ABC):
    """As much of a distribution as a conditional forecast needs."""

    @abstractmethod
    def quantiles(self, levels: FloatArray) -> FloatArray:
        """(rows, regions, k), from levels (k,) or (rows, regions, k)."""

    def median(self) -> FloatArray:
        return self.quantiles(np.array([0.5]))[..., 0]

    def intervals(self, coverage: FloatArray) -> FloatArray:
        """(rows, regions, coverage, 2)."""
        bounds = self.quantiles((1 + np.outer(coverage, [-1, 1]).ravel()) / 2)
        return bounds.reshape(*bounds.shape[:-1], -1, 2)


class Predictive(Quantiles):
    """The distribution of y in some cells (rows, regions), which is the shape of most results.

    Each answer is worked out when it is asked for, so a median costs no variance. The last four
    methods need the dependence between cells, and rows that lie after the cutoff.
    """

    discrete: ClassVar[bool] = False  # whether all values are whole numbers

    @abstractmethod
    def mean(self) -> FloatArray: ...

    @abstractmethod
    def variance(self) -> FloatArray: ...

    @abstractmethod
    def cdf(self, values: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_mass(self, values: FloatArray) -> FloatArray:
        """The log probability of exactly these values."""

    def log_density(self, values: FloatArray) -> FloatArray:
        """Where a value has a probability of its own, the log of that."""
        return self.log_mass(values)

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``E|Y - y|`` and ``E|Y - Y'|``, of which the CRPS is the first less half the second."""
        return Draws(self.quantiles(midpoints(GRID))).distances(values)

    def bounds(self) -> tuple[FloatArray | float, float]:
        """The least value that each cell can take, and the greatest of all."""
        return -np.inf, np.inf

    def draw(self, n: int, seed: Seed) -> Iterator[FloatArray]:
        """`n` paths in chunks (rows, regions, paths). No row's depend on which others are asked."""
        raise NotImplementedError

    def given(self, values: FloatArray) -> Quantiles:
        """Conditioned on the `values` that are not NaN. The rows must skip no step."""
        raise NotImplementedError

    def products_over_rows(self) -> FloatArray:
        """(rows, regions, rows), with the correlations of each region's values."""
        raise NotImplementedError

    def covariance_with(self, sums: sparse.csr_array) -> tuple[FloatArray, FloatArray]:
        """Each cell's variance (cells,), and its covariances with the `sums` (sums, cells).

        Here they come from paths, and are shrunk the more, the more regions there are.
        """
        mean, variances, products = self.mean().reshape(-1, 1), np.zeros(()), np.zeros(())
        for paths in self.draw(_COVARIANCE_PATHS, 0):
            errors = paths.reshape(len(mean), -1) - mean
            variances = variances + np.einsum("ck,ck->c", errors, errors)
            products = products + errors @ (sums @ errors).T
        share = paths.shape[1] / (paths.shape[1] + _COVARIANCE_PATHS)
        products = (1 - share) * products + share * variances[:, None] * sums.T.toarray()
        return variances / _COVARIANCE_PATHS, products / _COVARIANCE_PATHS


@dataclass(frozen=True, eq=False)
class Draws(Predictive):
    """Equally likely `values` (rows, regions, draws)."""

    values: FloatArray

    def mean(self) -> FloatArray:
        return self.values.mean(axis=-1)

    def variance(self) -> FloatArray:
        return self.values.var(axis=-1)

    def quantiles(self, levels: FloatArray) -> FloatArray:
        places = np.ceil(levels * self.values.shape[-1] - 1e-9).clip(1).astype(int) - 1
        return np.take_along_axis(np.sort(self.values), np.array(places, ndmin=3), axis=-1)

    def cdf(self, values: FloatArray) -> FloatArray:
        return np.mean(self.values <= values[..., None], axis=-1)

    @np.errstate(divide="ignore")
    def log_mass(self, values: FloatArray) -> FloatArray:
        return np.log(np.mean(self.values == values[..., None], axis=-1))

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        # Of sorted values, the k-th is added k times and subtracted count - 1 - k times.
        ranked, count = np.sort(self.values), self.values.shape[-1]
        between = (ranked - ranked[..., :1]) @ (4 * midpoints(count) - 2) / count
        return np.abs(ranked - values[..., None]).mean(axis=-1), between


def as_correlation(products: FloatArray) -> FloatArray:
    """(rows, regions, rows); zero where nothing varies."""
    scale = np.sqrt(np.einsum("hrh->hr", products))
    scale = np.where(scale > 0, scale, np.inf)
    return products / scale[..., None] / scale.T
