"""Choose the regressors of a pooled regression, by tests that hold when regions err together.

Arrays are (periods, regions, ...), and zero in the cells that do not count.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...._typing import BoolArray, FloatArray, IntArray
from ....solvers.estimation._masked import TINY, masked_mean

LEVEL = 0.01  # the chance that any useless covariate of a fit passes for a useful one
_MOST_BLOCKS = 100  # of periods; longer ones allow for more serial correlation
_COLLINEAR = 1e-6  # of a regressor's squares, left beside those chosen before it


def seasonal_means(values: FloatArray, usable: BoolArray, cycle: int) -> FloatArray:
    """(cycle, regions, terms). A season without values has its region's mean."""
    usable = usable[..., None]
    mean = masked_mean(values, usable)
    seasons = (slice(first, None, cycle) for first in range(cycle))
    return mean + np.array([masked_mean(values[rows] - mean, usable[rows]) for rows in seasons])


def demeaned(values: FloatArray, usable: BoolArray, cycle: int) -> FloatArray:
    means = seasonal_means(values, usable, cycle)
    return (values - means[np.arange(len(values)) % cycle]) * usable[..., None]


def projection(design: FloatArray, values: FloatArray) -> FloatArray:
    """The pooled least-squares coefficients (terms, k) of `values` (periods, regions, k)."""
    gram, moment = (np.tensordot(design, x, ((0, 1), (0, 1))) for x in (design, values))
    return np.linalg.pinv(gram, rcond=1e-10, hermitian=True) @ moment


def forward_selection(
    design: FloatArray, target: FloatArray, span: int, cycle: int, levels: FloatArray, most: int
) -> Iterator[tuple[int, float, BoolArray]]:
    """Add the significant regressor that explains most, again and again.

    Each round gives it, the squares that it explains, and all that were significant then. Errors
    may be correlated within `span` periods, and have lost the seasonal means of a `cycle`. `levels`
    has each regressor's level of significance, and may be changed between the rounds.
    """
    periods = target.any(axis=1).sum()
    kept = max(1 - cycle / max(periods, 1), TINY)  # of the errors' variance
    least = _COLLINEAR * np.einsum("trc,trc->c", design, design) + TINY
    for _ in range(most):
        scores = (target[:, None] @ design)[:, 0]
        information = np.einsum("trc,trc->tc", design, design)
        total = information.sum(axis=0)
        significant = (_p_values(scores, information, span, kept) < levels) & (total > least)
        if not significant.any():
            return
        explained = significant * scores.sum(axis=0) ** 2 / (total + TINY)
        # Rounding errors, as from other units, must not decide between equals.
        best = int((explained / explained.max()).round(9).argmax())
        yield best, float(explained[best]), significant
        chosen = design[..., best] / np.sqrt(total[best])
        target = target - chosen * np.vdot(chosen, target)
        design = design - chosen[..., None] * np.tensordot(chosen, design, 2)


def degrees_of_freedom(information: FloatArray, span: int) -> FloatArray:
    """Satterthwaite's: one less than the blocks of periods in which a regressor really varies."""
    blocks = np.add.reduceat(information, _blocks(len(information), span))
    return blocks.sum(axis=0) ** 2 / (np.sum(blocks**2, axis=0) + TINY) - 1


def differs_by_region(x: FloatArray, target: FloatArray, level: float) -> bool:
    """Whether regions' slopes on `x` recur from block to block, though they may average zero.

    This is a U-statistic, and its threshold holds even where all regions move as one.
    """
    scale = np.sqrt(np.sum(x**2, axis=0) * np.mean(target**2, axis=0)) + TINY
    scores = np.add.reduceat(x * target / scale, _blocks(len(x), 1))
    products = np.triu(scores @ scores.T, 2)  # adjacent changes share a value
    return bool(products.sum() > (special.chdtri(1, level) - 1) * np.linalg.norm(products) / 2**0.5)


def _p_values(scores: FloatArray, information: FloatArray, span: int, kept: float) -> FloatArray:
    """Of each regressor alone, clustered by blocks of periods (Bell and McCaffrey 2002)."""
    dof, starts = kept * degrees_of_freedom(information, span), _blocks(len(scores), span)
    scores, information = np.add.reduceat(scores, starts), np.add.reduceat(information, starts)
    leverage, total = information / (information.sum(axis=0) + TINY), scores.sum(axis=0)
    variance = np.sum((scores - leverage * total) ** 2 / (1 - leverage + TINY), axis=0)
    p_values = 2 * special.stdtr(dof.clip(1), -np.abs(total) / np.sqrt(variance / kept + TINY))
    return np.where(dof >= 1, p_values, 1)


def _blocks(periods: int, span: int) -> IntArray:
    return np.arange(0, periods, max(span, periods // _MOST_BLOCKS))
