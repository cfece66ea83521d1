"""How far two-step SUR's standard errors fall short, by a parametric bootstrap."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._typing import BoolArray, FloatArray
from ..dynamics._dynamics import Dynamics
from ..dynamics._polynomial import one_minus
from ..linalg._operator import Operator
from ._lag_design import lag_design
from ._regional import fit_regional

# Every region of a replication gives a t statistic, so a large panel needs few replications.
_STATISTICS, _REPLICATIONS = 1500, (2, 100)


def sur_inflation(
    terms: Sequence[tuple[int, Operator]],
    covariates: Sequence[FloatArray],
    coef: FloatArray,
    usable: BoolArray,
    roots: Callable[[], Iterable[FloatArray]],
    center: bool,
) -> FloatArray:
    """The root mean square (terms,) of t statistics that should be standard normal; at least 1.

    Panels are drawn from `coef` (regions, terms), NaN where left out, with shocks whose covariance
    has the `roots` (regions, k). The covariates' true effect is of no consequence, and set to zero.
    """
    size, periods = len(coef), len(usable) + max((lag for lag, _ in terms), default=0)
    truth = np.nan_to_num(coef) * (np.arange(coef.shape[1]) < len(terms))
    ar = one_minus(((lag, truth[:, k] * matrix) for k, (lag, matrix) in enumerate(terms)), size)
    if Dynamics((ar,)).is_explosive():
        ar, truth = one_minus([], size), 0 * truth
    rng, statistics = np.random.default_rng(0), []
    for _ in range(int(np.clip(_STATISTICS // size, *_REPLICATIONS))):
        shocks: FloatArray = np.zeros((periods, size))
        for root in roots():
            shocks += rng.standard_normal((periods, root.shape[1])) @ root.T
        z = np.stack(list(Dynamics((ar,)).propagate(shocks)))
        z = z - z.mean(axis=0) if center else z
        design, target = lag_design(z, terms, [x[-periods:] for x in covariates], usable)
        fit = fit_regional(design * ~np.isnan(coef), target, usable, sur=True)
        statistics.append(((fit.coef - truth) / fit.std_errors)[~fit.thin])
    squares = np.concatenate(statistics) ** 2
    counts = np.isfinite(squares).sum(axis=0).clip(1)
    return np.sqrt(np.nansum(squares, axis=0) / counts).clip(1)
