"""The distribution of forecast errors, learned from rolling origins and pooled across regions.

    error = volatility(region, origin) x size(region) x growth(step) x Student's t

One region alone has too few held-back errors for a tail; all together have enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from ..._typing import BoolArray, FloatArray, IntArray
from ..linalg._covariance import correlation_shrinkage, residual_root
from ._shocks import Shocks

_DOFS = (3.0, 4.0, 6.0, 10.0, 30.0)
_PRIOR_ORIGINS = 10.0  # a region's own errors count for as much as the panel's after this many


@dataclass(frozen=True, eq=False)
class ErrorModel:
    size: FloatArray  # (regions,)
    growth: FloatArray  # (steps,)
    dof: float
    persistence: float  # the correlation of one step's error with the next's
    across: Shocks  # the correlations between regions
    shrinkage: float

    def scales(self, volatility: FloatArray, horizon: int) -> FloatArray:
        """(horizon, regions). Past the steps that were tested, growth goes on at its last pace."""
        known, growth = len(self.growth), self.growth
        half = (known - 1) // 2
        pace = np.log(growth[-1] / growth[half]) / np.log(known / (half + 1)) if known > 1 else 0.5
        further = growth[-1] * (np.arange(known + 1, horizon + 1) / known) ** np.clip(pace, 0.1, 1)
        return np.r_[growth, further][:horizon, None] * self.size * volatility

    def roots(self, horizon: int, invertible: bool, order: IntArray) -> Iterator[FloatArray]:
        """Blocks of a root (steps, regions, k): AR(1) over steps, times `across` over regions."""
        steps = np.arange(horizon)
        over_time = np.linalg.cholesky(self.persistence ** np.abs(steps - steps[:, None]))
        across = self.across.shrunk(self.shrinkage) if invertible else self.across
        for root in across.exact_roots(order, horizon):
            for column in over_time.T:
                yield column[:, None, None] * root


def recent_volatility(values: FloatArray, observed: BoolArray, sp: int) -> FloatArray:
    """Each region's typical surprise (periods, regions), from the periods up to each one."""
    surprises, real = _plainest_changes(values, observed, sp)
    counts = np.cumsum(real, axis=0)
    overall = surprises.sum(axis=0) / np.maximum(counts[-1], 1)
    moved = overall > 0
    size = np.abs(values).mean(axis=0) + 1e-300
    typical = np.median(overall[moved] / size[moved]) if moved.any() else 0.1
    # A region that has not moved yet is not certain to stay put.
    floor = 0.1 * np.where(moved, overall, 10 * typical * size)
    fading = [1, -(0.5 ** (1 / max(6, min(sp, 26))))]
    recent = signal.lfilter([1], fading, surprises, axis=0)
    recent /= np.maximum(signal.lfilter([1], fading, real * 1.0, axis=0), 1e-300)
    lasting = np.cumsum(surprises, axis=0) / np.maximum(counts, 1)
    return np.maximum((recent + lasting) / 2, floor)


def _plainest_changes(
    values: FloatArray, observed: BoolArray, sp: int
) -> tuple[FloatArray, BoolArray]:
    """The absolute errors of the naive rule that suits the panel best, and where they are real."""
    options = []
    for lags in [(1,), *([(sp,), (1, sp)] if sp > 1 and len(values) > 2 * sp else [])]:
        changes = np.where(observed, values, np.nan)
        for lag in lags:
            changes = np.vstack(
                [np.full((lag, values.shape[1]), np.nan), changes[lag:] - changes[:-lag]]
            )
        real = ~np.isnan(changes)
        options.append((np.where(real, np.abs(changes), 0), real))
    means = np.array(
        [sizes.sum(axis=0) / np.maximum(real.sum(axis=0), 1) for sizes, real in options]
    )
    moved = means.min(axis=0) > 0
    return options[int(np.log(means[:, moved]).sum(axis=1).argmin())]


def fit_error_model(ratios: FloatArray, weights: FloatArray | None = None) -> ErrorModel:
    """From errors over volatility (origins, steps, regions), NaN where there is none.

    `weights` (origins,) let recent origins count for more.
    """
    seen = ~np.isnan(ratios)
    steps = int(np.flatnonzero(seen.any(axis=(0, 2))).max(initial=0)) + 1
    ratios, seen = np.nan_to_num(ratios[:, :steps]), seen[:, :steps]
    mass = seen * (1.0 if weights is None else weights[:, None, None] / weights.mean())
    growth = _growth(np.abs(ratios), mass)
    scaled = ratios / growth[:, None]

    # Each error is judged by a size that its own origin had no part in, as a future one will be.
    sizes = np.minimum(np.abs(scaled), 5) * mass
    by_origin, counts = sizes.sum(axis=1) / steps, mass.sum(axis=1) / steps
    prior = _PRIOR_ORIGINS * max(by_origin.sum() / max(counts.sum(), 1e-300), 1e-6)
    size = (by_origin.sum(axis=0) + prior) / (counts.sum(axis=0) + _PRIOR_ORIGINS)
    others = (by_origin.sum(axis=0) - by_origin + prior) / (
        counts.sum(axis=0) - counts + _PRIOR_ORIGINS
    )
    standard = scaled / others[:, None]
    dof, scale = _fit_t(standard[seen], mass[seen])

    # Few origins show few of the shocks that hit all regions at once.
    caution = np.sqrt(1 + 0.5 / max(seen.any(axis=(1, 2)).sum(), 1))
    normal = special.ndtri(special.stdtr(dof, standard / scale).clip(1e-9, 1 - 1e-9))
    rows, present = normal.reshape(-1, len(size)), seen.reshape(-1, len(size))
    factor = residual_root(rows, np.maximum(present.sum(axis=0), 1))
    pairs = seen[:, 1:] & seen[:, :-1]
    first, second = normal[:, 1:][pairs], normal[:, :-1][pairs]
    persistence = first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-300)
    return ErrorModel(
        size=size,
        growth=growth * scale * caution,
        dof=dof,
        persistence=float(np.clip(persistence, 0, 0.98)) if pairs.any() else 0.5,
        across=Shocks(np.where(factor.any(axis=1), 0.0, 1.0), factor),
        shrinkage=correlation_shrinkage(normal[:, 0]),
    )


def _growth(sizes: FloatArray, mass: FloatArray) -> FloatArray:
    """Mean error by step, never falling. It is chained over the origins that both steps share."""
    if not mass.any():
        return np.ones(sizes.shape[1])
    usual, rare = np.quantile(sizes[mass > 0], [0.9, 0.99])
    sizes = np.minimum(sizes, min(rare, 4 * usual + 1)) + 1e-9
    both = np.minimum(mass[:, 1:], mass[:, :-1])
    after, before = (
        np.sum(side * both, axis=(0, 2)) + 1e-300 for side in (sizes[:, 1:], sizes[:, :-1])
    )
    # A few errors of nearly zero must not pass for growth faster than a wrong trend's.
    steps = np.arange(2, sizes.shape[1] + 1)
    fastest = np.maximum((steps / (steps - 1)) ** 1.5, 1.3)
    growth = np.cumprod(np.r_[1, np.clip(after / before, 1 / fastest, fastest)])
    growth = (np.maximum.accumulate(growth) + np.minimum.accumulate(growth[::-1])[::-1]) / 2
    return growth * np.sum(sizes / growth[:, None] * mass) / mass.sum()


def _fit_t(values: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Degrees of freedom by likelihood, and the scale that puts 90% of the values inside."""
    if len(values) < 30 or not values.any():
        return 4.0, 1.0
    order = np.argsort(np.abs(values), kind="stable")
    sizes, weights = np.abs(values)[order], weights[order] / weights.sum()
    # Averaging a band of quantiles steadies the estimate.
    levels = np.linspace(0.85, 0.95, 5)
    bounds = np.interp(levels, np.cumsum(weights), sizes)
    fits = []
    for dof in _DOFS:
        scale = max(float(np.mean(bounds / special.stdtrit(dof, (1 + levels) / 2))), 1e-6)
        loglik = -np.log(scale * np.sqrt(dof)) - special.betaln(0.5, dof / 2)
        fits.append(
            (loglik - (dof + 1) / 2 * weights @ np.log1p((sizes / scale) ** 2 / dof), dof, scale)
        )
    return max(fits)[1:]
