"""A Student t on a transformed scale, as an skpro distribution.

skpro is slow to import, so import this module only inside the function that needs it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from skpro.distributions.base import BaseDistribution

from ..._checks import listing
from ..._typing import BoolArray, FloatArray
from ._distributions import GRID, midpoints

_ROUNDING = 1e-9  # a constant comes back from the log scale with about this relative error at most


class LabelledDistribution(BaseDistribution):
    """skpro's base, with selection by label that works on (region, time) rows."""

    @property
    def loc(self) -> "_LabelIndexer":
        """Subset by label."""
        return _LabelIndexer(self, super().loc)

    def _by_row(self, values: FloatArray) -> FloatArray:
        return values.sum(axis=1) if self.ndim else values

    def _get_indexer_like_pandas(self, index: pd.Index, keys: Any) -> Any:
        """skpro would read the -1 of an unknown label as the last row or column."""
        places = super()._get_indexer_like_pandas(index, keys)
        if (unknown := np.asarray(places) < 0).any():
            raise ValueError(
                f"The forecast does not cover {listing(pd.Index(keys)[unknown])}. It has "
                f"{listing(index)}. Select those labels, or forecast the others too."
            )
        return places


class TransformedT(LabelledDistribution):
    """``y = clip(g(location + scale * T), floor, ceiling)``, where T has Student's t distribution.

    Without `log`, g is the identity. With it, ``g(u) = exp(u) - shift`` up to the `knee`, and goes
    on in a straight line above.

    The mass beyond a bound sits on it, and a scale of 0 puts all mass on one point. At such a
    point `pdf` is its mass, as in a censored likelihood, so that the log loss of a zero is finite.

    Moments and energies are exact for the t, the normal and the log-normal. Otherwise they are
    those of 200 equally likely quantiles.

    Parameters
    ----------
    location, scale : float or array
        On the transformed scale. All parameters are broadcast to (rows, columns).
    dof : float or array, default inf
        Degrees of freedom. Infinity gives the normal.
    shift, knee : float or array, default 0 and inf
        Used with `log`. The knee is on the log scale.
    floor : float or array, default -inf
        The least value of y.
    log : bool or array, default False
        Whether `location` and `scale` are on the log scale.
    index, columns : Index, optional
        The labels.
    ceiling : float or array, default inf
        The greatest value of y.

    Examples
    --------
    >>> float(TransformedT(0.0, 1.0, dof=4, floor=0.0).cdf(0.0))
    0.5
    """

    _tags = {
        "authors": "skspatial_ts developers",
        "maintainers": "skspatial_ts developers",
        "capabilities:approx": ["mean", "var", "energy", "pdfnorm"],
        "capabilities:exact": ["pdf", "log_pdf", "pmf", "log_pmf", "cdf", "ppf"],
        "distr:measuretype": "mixed",
        "distr:paramtype": "parametric",
        "broadcast_init": "on",
    }

    def __init__(
        self,
        location: ArrayLike,
        scale: ArrayLike,
        dof: ArrayLike = np.inf,
        shift: ArrayLike = 0.0,
        knee: ArrayLike = np.inf,
        floor: ArrayLike = -np.inf,
        log: ArrayLike = False,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
        ceiling: ArrayLike = np.inf,
    ) -> None:
        self.location = location
        self.scale = scale
        self.dof = dof
        self.shift = shift
        self.knee = knee
        self.floor = floor
        self.log = log
        self.ceiling = ceiling
        super().__init__(index=index, columns=columns)

    # skpro's names for the parameters of its normal and its t.
    mu = property(lambda self: self.location)
    sigma = property(lambda self: self.scale)
    df = property(lambda self: self.dof)

    def pdfnorm(self, a: float = 2) -> Any:
        """The integral of ``pdf ** a``. skpro's own fails on (region, time) rows."""
        cells = self._cells
        norm = cells.average(lambda y: np.exp((a - 1) * cells.log_density(y)))
        return pd.DataFrame(norm, self.index, self.columns) if self.ndim else norm[()]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Examples for skpro's checks."""
        location, labels = [[0.0, 1.0], [2.0, 3.0], [1.0, 0.5]], pd.Index([1, 2, 5])
        return [
            {"location": location, "scale": 1.0},
            {"location": location, "scale": 0.5, "dof": 4, "log": True, "index": labels},
            {"location": 1.0, "scale": 2.0, "dof": 5},
        ]

    def _ppf(self, p: FloatArray) -> FloatArray:
        cells = self._cells
        return cells.from_standard(_t_quantile(cells.dof, np.asarray(p, dtype=float)))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._cells.cdf(np.asarray(x, dtype=float))

    def _log_pdf(self, x: FloatArray) -> FloatArray:
        return self._cells.log_density(np.asarray(x, dtype=float))

    def _pdf(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log_pdf(x))

    def _log_pmf(self, x: FloatArray) -> FloatArray:
        return self._cells.log_mass(np.asarray(x, dtype=float))

    def _pmf(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log_pmf(x))

    def _mean(self) -> FloatArray:
        return self._cells.mean()

    def _var(self) -> FloatArray:
        return self._cells.variance()

    def _energy_x(self, x: FloatArray) -> FloatArray:
        return self._by_row(self._cells.distance_to(np.asarray(x, dtype=float)))

    def _energy_self(self) -> FloatArray:
        return self._by_row(self._cells.distance_between_draws())

    @property
    def _cells(self) -> "_Cells":
        return _Cells(**{name: self._bc_params[name] for name in self._get_dist_params()})


class _LabelIndexer:
    """skpro's `loc`, which under (region, time) rows takes ``[:, ["y"]]`` for a row's label."""

    def __init__(self, distribution: LabelledDistribution, inner: Any) -> None:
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


class _Cells:
    """The arithmetic, cell by cell, on parameters of one shape.

    Each formula is evaluated in all cells and kept where it holds, so that overflows and divisions
    by zero are expected in the rest.
    """

    def __init__(self, **parameters: ArrayLike) -> None:
        self.location, self.scale, self.dof, self.shift, self.knee, self.floor = (
            np.asarray(parameters[name], dtype=float)
            for name in ("location", "scale", "dof", "shift", "knee", "floor")
        )
        self.log = np.asarray(parameters["log"], dtype=bool)
        self.ceiling = np.asarray(parameters["ceiling"], dtype=float)
        self.constant = self.scale == 0
        self.normal = np.isinf(self.dof)
        open_above = np.isposinf(self.ceiling)
        self.plain = ~self.log & np.isneginf(self.floor) & open_above & ~self.constant
        unbounded = np.isposinf(self.knee) & open_above & (self.floor <= -self.shift)
        self.log_normal = self.log & self.normal & unbounded & ~self.constant

    @np.errstate(all="ignore")
    def from_standard(self, t: FloatArray) -> FloatArray:
        """y at these values of T."""
        u = self.location + np.where(self.constant, 0, self.scale * t)
        beyond = np.where(u > self.knee, u - self.knee, 0)
        unlogged = np.exp(np.minimum(u, self.knee)) * (1 + beyond) - self.shift
        return np.clip(np.where(self.log, unlogged, u), self.floor, self.ceiling)

    @np.errstate(all="ignore")
    def to_standard(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """T at these values of y, the bounds aside, and the log of dy/dT there."""
        logs = np.log(np.maximum(y + self.shift, 0))
        u = np.where(logs > self.knee, self.knee + np.expm1(logs - self.knee), logs)
        log_slope = np.log(self.scale) + np.where(self.log, np.minimum(logs, self.knee), 0)
        return (np.where(self.log, u, y) - self.location) / self.scale, log_slope

    def cdf(self, y: FloatArray) -> FloatArray:
        spread = np.where(y < self.floor, 0, _t_cdf(self.dof, self.to_standard(y)[0]))
        spread = np.where(y >= self.ceiling, 1, spread)
        step = (y >= self._median) | self._at_median(y)
        return np.where(np.isnan(y), np.nan, np.where(self.constant, step, spread))

    @np.errstate(all="ignore")
    def log_mass(self, y: FloatArray) -> FloatArray:
        t = np.where(y == self.ceiling, -1, 1) * self.to_standard(y)[0]
        # Where the mass underflows, the normal's is a lower bound that keeps it finite.
        below = np.maximum(
            np.log(_t_cdf(self.dof, t)), np.where(t < 0, special.log_ndtr(t), -np.inf)
        )
        spread = np.where((y == self.floor) | (y == self.ceiling), below, -np.inf)
        return np.where(self.constant, np.where(self._at_median(y), 0, -np.inf), spread)

    @np.errstate(all="ignore")
    def log_density(self, y: FloatArray) -> FloatArray:
        t, log_slope = self.to_standard(y)
        smooth = np.where(np.isinf(t), -np.inf, _t_log_pdf(self.dof, t) - log_slope)
        on_bound = (y <= self.floor) | (y >= self.ceiling)
        density = np.where(self.constant | on_bound, self.log_mass(y), smooth)
        return np.where(np.isnan(y), np.nan, density)

    def mean(self) -> FloatArray:
        return self._exact_or(
            self.location, self._log_normal_mean - self.shift, 1, lambda: self.average(lambda y: y)
        )

    @np.errstate(all="ignore")
    def variance(self) -> FloatArray:
        plain = self.scale**2 / (1 - 2 / self.dof)
        log_normal = np.expm1(self.scale**2) * self._log_normal_mean**2
        variance = self._exact_or(plain, log_normal, 2, lambda: self._grid().var(axis=0))
        return np.where(self.constant, 0, np.where(self.plain & (self.dof <= 2), np.inf, variance))

    @np.errstate(all="ignore")
    def distance_to(self, y: FloatArray) -> FloatArray:
        """``E|Y - y|``."""
        t = self.to_standard(y)[0]
        balance = 2 * _t_cdf(self.dof, t) - 1
        tails = 2 * np.exp(_t_log_pdf(self.dof, t)) * (1 + t**2 / self.dof) / (1 - 1 / self.dof)
        upper = self._log_normal_mean * (1 - 2 * special.ndtr(t - self.scale))
        return self._exact_or(
            self.scale * (t * balance + tails),
            (y + self.shift) * balance + upper,
            1,
            lambda: self.average(lambda draws: np.abs(draws - y)),
        )

    @np.errstate(all="ignore")
    def distance_between_draws(self) -> FloatArray:
        """``E|Y - Y'|``."""
        dof = self.dof
        ratio = special.beta(0.5, dof - 0.5) / special.beta(0.5, dof / 2) ** 2
        standard = np.where(self.normal, 2 / np.sqrt(np.pi), 4 * np.sqrt(dof) / (dof - 1) * ratio)
        log_normal = 2 * self._log_normal_mean * special.erf(self.scale / 2)
        # Of sorted values, the k-th is added k times and subtracted GRID - 1 - k times.
        counts = 2 * (2 * np.arange(GRID) + 1 - GRID) / GRID**2
        return self._exact_or(
            self.scale * standard,
            log_normal,
            1,
            lambda: np.tensordot(counts, self._grid() - self._median, 1),
        )

    def average(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        return np.asarray(function(self._grid()).mean(axis=0))

    def _exact_or(
        self, plain: FloatArray, log_normal: FloatArray, order: int, grid: Callable[[], FloatArray]
    ) -> FloatArray:
        """The closed form where there is one. A t has moments of an `order` below its dof."""
        has_moment = self.plain & (self.dof > order)
        rest = 0.0 if (has_moment | self.log_normal).all() else grid()
        return np.where(has_moment, plain, np.where(self.log_normal, log_normal, rest))

    def _grid(self) -> FloatArray:
        """(GRID, *cells). t quantiles are slow, so each distinct dof is done once."""
        dofs, which = np.unique(self.dof, return_inverse=True)
        standard = _t_quantile(dofs, midpoints(GRID)[:, None])
        return self.from_standard(standard[:, which.reshape(self.dof.shape)])

    def _at_median(self, y: FloatArray) -> BoolArray:
        size = np.abs(self._median) + np.where(self.log, np.abs(self.shift), 0)
        return np.abs(y - self._median) <= _ROUNDING * size

    @property
    def _median(self) -> FloatArray:
        return self.from_standard(np.zeros(()))

    @property
    def _log_normal_mean(self) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.exp(self.location + self.scale**2 / 2)


# Older releases of scipy give NaN for an infinite dof, and at the ends of the range.


def _t_cdf(dof: FloatArray, t: FloatArray) -> FloatArray:
    return np.where(np.isinf(dof) | np.isinf(t), special.ndtr(t), special.stdtr(dof, t))


def _t_quantile(dof: FloatArray, p: FloatArray) -> FloatArray:
    return np.where(np.isinf(dof) | (p == 0) | (p == 1), special.ndtri(p), special.stdtrit(dof, p))


def _t_log_pdf(dof: FloatArray, t: FloatArray) -> FloatArray:
    constant = special.betaln(0.5, dof / 2) + np.log(dof) / 2
    student = -(dof + 1) / 2 * np.log1p(t**2 / dof) - constant
    return np.where(np.isinf(dof), -(t**2 + np.log(2 * np.pi)) / 2, student)
