"""The distribution of forecast errors, learned from rolling origins and pooled across regions.

    error = volatility(region, origin) x size(region) x growth(step) x Student's t

One region alone has too few held-back errors for a tail; all together have enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, special

from ..._typing import BoolArray, FloatArray, IntArray
from ..estimation._masked import masked_mean
from ..linalg._covariance import correlation_shrinkage, residual_root
from ._conditioning import Root, Sampler, Streams, standardised
from ._shocks import Shocks

_EPS = 1e-300  # keeps 0 / 0 at 0
_CHUNK_FLOATS = 2**18  # so many values at a time stay in the cache

# Volatility
_MIN_HALF_LIFE, _MAX_HALF_LIFE = 6, 26  # in periods; within these it is one seasonal cycle
_MIN_VOLATILITY = 0.1  # of the region's mean error, so that a calm spell does not imply certainty
_PRIOR_EVENTS = 30  # the weight of a sparse region's overall volatility, in changes seen
_DEFAULT_VOLATILITY = 0.1  # relative to a region's size, where no region has ever changed

# Growth over the steps, as step ** power
_RANDOM_WALK_POWER = 0.5  # assumed past the tested steps
_GROWTH_ORIGINS = 3  # of the last tested step, which then count for as much as that assumption
_POWER_RANGE = (0.1, 1)  # past the tested steps, errors keep growing, but at most linearly
_TREND_POWER = 1.5  # that of a trend which drifts like a random walk
_PRIOR_GROWTH_EVENTS = 100  # so many non-zero values give a step's ratio to about 10%
_STEP_RATIO = 1.3  # growth from one step to the next that is always allowed

# Size, tail and correlation
_PRIOR_ORIGINS = 10.0  # a region's own errors count for as much as the panel's after this many
_SIZE_CAP = 5  # in mean errors, so that one outlier does not set a region's size
_COMMON_SHARE = 0.5  # of the variance, taken to come from shocks that hit all regions at once
_DOFS = (3.0, 4.0, 6.0, 10.0, 30.0)  # from the heaviest tail with a variance to nearly normal
_MIN_ERRORS, _DEFAULT_DOF = 30, 4.0  # with too few errors to show a tail, assume a heavy one
_COVERAGES = np.linspace(0.85, 0.95, 5)  # a band of quantiles is steadier than the 90% one alone
_MOST_UNSEEN = 5  # errors that a tail may expect beyond the largest one seen
_MOST_SORTED, _BIN_WIDTH = 500_000, 2e-4  # more errors are binned, by their logs
_RAREST, _TABLE_SIZE = 1e-9, 4096  # normal scores go as far as this tail probability
_MAX_PERSISTENCE = 0.98  # keeps the correlations over steps invertible
_DEFAULT_PERSISTENCE = 0.5  # where no two successive steps were tested


@dataclass(frozen=True, eq=False)
class ErrorModel:
    size: FloatArray  # (regions,)
    growth: FloatArray  # (steps,)
    dof: float
    persistence: float  # the correlation of one step's error with the next's
    across: Shocks  # the correlations between regions
    shrinkage: float
    trust: float = 1.0  # in the tested steps' growth, as a guide to that of later ones

    def scales(self, volatility: FloatArray | float, horizon: int) -> FloatArray:
        """(horizon, regions). Past the steps that were tested, growth keeps its last power law."""
        tested, growth, power = len(self.growth), self.growth, _RANDOM_WALK_POWER
        if tested > 1:
            half = (tested - 1) // 2
            power = np.log(growth[-1] / growth[half]) / np.log(tested / (half + 1))
        relative_steps = np.arange(tested + 1, horizon + 1) / tested
        power = _RANDOM_WALK_POWER + self.trust * (
            np.clip(power, *_POWER_RANGE) - _RANDOM_WALK_POWER
        )
        further = growth[-1] * relative_steps**power
        return np.r_[growth, further][:horizon, None] * self.size * volatility

    def continued(self, ratios: FloatArray, zeros: float) -> "ErrorModel":
        """With the growth of `ratios`, as for `fit_error_model`, from where this one's ends."""
        tested, observed = len(self.growth), ~np.isnan(ratios)
        if (steps := _tested_steps(observed)) <= tested:
            return self
        growth = _growth(np.abs(np.nan_to_num(ratios[:, :steps])), observed[:, :steps] * 1.0, zeros)
        further = self.growth[-1] * growth[tested:] / growth[tested - 1]
        return replace(
            self, growth=np.r_[self.growth, further], trust=_trust(observed[:, steps - 1])
        )

    def roots(self, horizon: int, invertible: bool, order: IntArray) -> Iterator[Root]:
        """Blocks of a root (steps, regions, k): AR(1) over steps, times `across` over regions."""
        steps = np.arange(horizon)
        over_time = np.linalg.cholesky(self.persistence ** np.abs(steps - steps[:, None]))
        across = self.across.shrunk(self.shrinkage) if invertible else self.across
        for block, root in enumerate(across.exact_roots(order, horizon)):
            for step, column in enumerate(over_time.T):
                yield (block, step), column[:, None, None] * root

    def sampler(self, horizon: int, order: IntArray) -> Sampler:
        shocks, kept = self.across.sampler(order), self.persistence
        variances = self.across.scale**2 + np.einsum("rk,rk->r", *[self.across.factor] * 2)

        def draw(count: int, stream: Streams) -> FloatArray:
            draws = np.stack([shocks(count, stream(step)) for step in range(horizon)])
            for step in range(1, horizon):
                draws[step] = kept * draws[step - 1] + np.sqrt(1 - kept**2) * draws[step]
            return standardised(draws, variances)

        return draw


def recent_volatility(
    values: FloatArray, observed: BoolArray, sp: int, rows: IntArray, logs: bool = False
) -> FloatArray:
    """Each region's typical naive error (rows, regions), from the periods up to each row."""
    width = max(_CHUNK_FLOATS // len(values), 1)
    chunks = [
        (values[:, a : a + width], observed[:, a : a + width])
        for a in range(0, values.shape[1], width)
    ]
    lags = _best_rule(chunks, sp)
    parts = [_volatility(*_naive_errors(*chunk, lags), sp, rows) for chunk in chunks]
    volatility, overall = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
    moved = overall > 0
    size = np.hstack([np.abs(chunk).mean(axis=0) for chunk, _ in chunks]) + _EPS
    size = np.ones(len(size)) if logs else size
    typical = np.median(overall[moved] / size[moved]) if moved.any() else _DEFAULT_VOLATILITY
    # A region that has not moved yet is not certain to stay put.
    return np.maximum(volatility, np.where(moved, _MIN_VOLATILITY * overall, typical * size))


def _volatility(
    errors: FloatArray, valid: BoolArray, sp: int, rows: IntArray
) -> tuple[FloatArray, FloatArray]:
    """At these rows, and over all periods."""
    counts, events = np.cumsum(valid, axis=0), np.cumsum(errors > 0, axis=0)
    overall = errors.sum(axis=0) / np.maximum(counts[-1], 1)
    decay = [1, -(0.5 ** (1 / max(_MIN_HALF_LIFE, min(sp, _MAX_HALF_LIFE))))]
    recent = signal.lfilter([1], decay, errors, axis=0)[rows]
    recent /= np.maximum(signal.lfilter([1], decay, valid.astype(float), axis=0)[rows], _EPS)
    long_run = np.cumsum(errors, axis=0)[rows] / np.maximum(counts[rows], 1)
    volatility = (recent + long_run) / 2
    # Where most periods bring no change, the few that did say little about any one time.
    prior = _PRIOR_EVENTS * (1 - events[-1] / np.maximum(counts[-1], 1))
    volatility += (overall - volatility) * prior / np.maximum(events[rows] + prior, _EPS)
    return volatility, overall


def _best_rule(chunks: list[tuple[FloatArray, BoolArray]], sp: int) -> tuple[int, ...]:
    """The differences of the naive rule that suits the panel best."""
    if sp == 1 or len(chunks[0][0]) <= 2 * sp:
        return (1,)
    rules = [(1,), (sp,), (1, sp)]
    means = np.block(
        [[masked_mean(*_naive_errors(*one, lags)) for one in chunks] for lags in rules]
    )
    return rules[int(np.log(means[:, means.min(axis=0) > 0]).sum(axis=1).argmin())]


def _naive_errors(
    values: FloatArray, observed: BoolArray, lags: tuple[int, ...]
) -> tuple[FloatArray, BoolArray]:
    """The absolute errors of a naive rule, and where they exist."""
    changes = np.where(observed, values, np.nan)
    for lag in lags:
        changes[lag:] = changes[lag:] - changes[:-lag]
        changes[:lag] = np.nan
    valid = ~np.isnan(changes)
    return np.where(valid, np.abs(changes), 0), valid


def fit_error_model(ratios: FloatArray, zeros: float = 0.0) -> ErrorModel:
    """From errors over volatility (origins, steps, regions), NaN where there is none.

    `zeros` is their share in y.
    """
    observed = ~np.isnan(ratios)
    steps = _tested_steps(observed)
    ratios, observed = np.nan_to_num(ratios[:, :steps]), observed[:, :steps]
    cell_weights = observed * 1.0
    growth = _growth(np.abs(ratios), cell_weights, zeros)
    standard = np.divide(ratios, growth[:, None], out=ratios)
    size, others = _sizes(standard, cell_weights)
    standard /= others[:, None]
    dof, scale = _fit_t(np.abs(standard[observed]), cell_weights[observed])

    # Few origins show few of the shocks that hit all regions at once.
    inflation = np.sqrt(1 + _COMMON_SHARE / max(observed.any(axis=(1, 2)).sum(), 1))
    model = dependence_of(np.divide(standard, scale, out=standard), observed, dof)
    return replace(
        model, size=size, growth=growth * scale * inflation, trust=_trust(observed[:, -1])
    )


def dependence_of(t: FloatArray, observed: BoolArray, dof: float) -> ErrorModel:
    """The model of errors `t` (origins, steps, regions) of unit scale, which are overwritten."""
    # Correlations are those of the normal scores, which heavy tails do not distort.
    normal, size = _to_normal_scores(t, dof), t.shape[2]
    factor = residual_root(normal.reshape(-1, size), np.maximum(observed.sum(axis=(0, 1)), 1))
    return ErrorModel(
        size=np.ones(size),
        growth=np.ones(1),
        dof=dof,
        persistence=_persistence(normal, observed),
        across=Shocks(np.where(factor.any(axis=1), 0.0, 1.0), factor),
        shrinkage=correlation_shrinkage(normal[:, 0]),
    )


def _tested_steps(observed: BoolArray) -> int:
    return int(np.flatnonzero(observed.any(axis=(0, 2))).max(initial=0)) + 1


def _trust(observed: BoolArray) -> float:
    """From (origins, regions). At one origin all regions may err together, as with a season."""
    origins = int(observed.any(axis=1).sum())
    return origins**2 / (origins**2 + _GROWTH_ORIGINS**2)


def _to_normal_scores(t: FloatArray, dof: float) -> FloatArray:
    """Replace Student's `t` by the normal values of the same rank, to about six digits.

    They are read from a table over asinh(t), as the distribution function is slow.
    """
    step = np.arcsinh(-special.stdtrit(dof, _RAREST)) / _TABLE_SIZE
    table = -special.ndtri(special.stdtr(dof, -np.sinh(step * np.arange(_TABLE_SIZE + 2))))
    for part in np.array_split(t, min(t.size // _CHUNK_FLOATS + 1, len(t))):
        place = np.minimum(np.arcsinh(np.abs(part)) / step, _TABLE_SIZE)
        below = place.astype(np.intp)
        part[:] = np.copysign(table[below] + (place - below) * np.diff(table)[below], part)
    return t


def _persistence(normal: FloatArray, observed: BoolArray) -> float:
    if not (pairs := observed[:, 1:] & observed[:, :-1]).any():
        return _DEFAULT_PERSISTENCE
    first, second = normal[:, 1:][pairs], normal[:, :-1][pairs]
    correlation = first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + _EPS)
    return float(np.clip(correlation, 0, _MAX_PERSISTENCE))


def _sizes(scaled: FloatArray, cell_weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each region's mean error, and that (origins, regions) from all origins but one.

    An error is judged by a size that its own origin had no part in, as a future one will be.
    """
    by_origin = np.mean(np.minimum(np.abs(scaled), _SIZE_CAP) * cell_weights, axis=1)
    counts = cell_weights.mean(axis=1)
    prior = _PRIOR_ORIGINS * max(by_origin.sum() / max(counts.sum(), _EPS), 1e-6)
    total, count = by_origin.sum(axis=0) + prior, counts.sum(axis=0) + _PRIOR_ORIGINS
    return total / count, (total - by_origin) / (count - counts)


def _growth(sizes: FloatArray, cell_weights: FloatArray, zeros: float) -> FloatArray:
    """Mean error (steps,) from absolute errors and their weights (origins, steps, regions).

    It is chained over the origins that successive steps share, and never falls.
    """
    if not cell_weights.any():
        return np.ones(sizes.shape[1])
    # Winsorise at the 99th percentile, or lower if that is itself an outlier.
    usual, rare = np.quantile(sizes[cell_weights > 0], [0.9, 0.99])
    sizes = np.minimum(sizes, min(rare, 4 * usual + 1)) + 1e-9
    both = np.minimum(cell_weights[:, 1:], cell_weights[:, :-1])
    after = np.sum(sizes[:, 1:] * both, axis=(0, 2)) + _EPS
    before = np.sum(sizes[:, :-1] * both, axis=(0, 2)) + _EPS
    # A few errors of nearly zero must not pass for growth faster than a drifting trend's.
    steps = np.arange(2, sizes.shape[1] + 1)
    fastest = np.maximum((steps / (steps - 1)) ** _TREND_POWER, _STEP_RATIO)
    # In sparse counts a ratio rests on a few events, and is shrunk towards no growth.
    events = both.sum(axis=(0, 2)) * (1 - zeros) + _EPS
    ratios = (after / before) ** (events / (events + _PRIOR_GROWTH_EVENTS * zeros))
    growth = np.cumprod(np.r_[1, np.clip(ratios, 1 / fastest, fastest)])
    # Halfway between the rising envelopes from above and from below.
    growth = (np.maximum.accumulate(growth) + np.minimum.accumulate(growth[::-1])[::-1]) / 2
    return growth * np.sum(sizes / growth[:, None] * cell_weights) / cell_weights.sum()


def _fit_t(sizes: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Degrees of freedom by likelihood, and the scale that puts 90% of absolute errors inside."""
    if len(sizes) < _MIN_ERRORS or not sizes.any():
        return _DEFAULT_DOF, 1.0
    count, largest = len(sizes), sizes.max()
    sizes, weights = _ascending(sizes, weights)
    weights /= weights.sum()
    bounds = np.interp(_COVERAGES, np.cumsum(weights), sizes)
    fits = []
    for dof in _DOFS:
        scale = max(float(np.mean(bounds / special.stdtrit(dof, (1 + _COVERAGES) / 2))), 1e-6)
        loglik = -np.log(scale * np.sqrt(dof)) - special.betaln(0.5, dof / 2)
        loglik -= (dof + 1) / 2 * weights @ np.log1p((sizes / scale) ** 2 / dof)
        # Many zeros make a sharp peak, which the likelihood would take for a heavy tail.
        beyond = 2 * count * special.stdtr(dof, -largest / scale)
        if beyond < _MOST_UNSEEN or dof == _DOFS[-1]:
            fits.append((loglik, dof, scale))
    return max(fits)[1:]


def _ascending(sizes: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    if len(sizes) <= _MOST_SORTED:
        order = np.argsort(sizes)
        return sizes[order], weights[order]
    bins = np.rint(np.log(sizes.clip(1e-9, 1e9, dtype=np.float32)) / _BIN_WIDTH).astype(np.intp)
    bins -= (lowest := bins.min())
    totals: FloatArray = np.bincount(bins, weights).astype(float)
    used = np.flatnonzero(totals)
    return np.exp((used + lowest) * _BIN_WIDTH), totals[used]
