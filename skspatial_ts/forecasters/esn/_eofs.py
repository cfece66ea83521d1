"""Empirical orthogonal functions, and how many of them to keep."""

from collections.abc import Callable
from numbers import Integral

import numpy as np

from ..._checks import check_choice, check_integer, check_number
from ..._typing import FloatArray

_ROUNDING = 1e-9  # of the largest singular value
_SHUFFLES = 19  # beating them all is a test at the 5% level


def leading_eofs(values: FloatArray, wanted: float | str) -> FloatArray:
    """The spatial patterns (regions, k) of values (periods, regions): from one to all there are."""
    _, lengths, patterns = np.linalg.svd(values, full_matrices=False)
    if isinstance(wanted, str):
        check_choice("n_eofs, unless a number,", wanted, list(_RULES))
        count = int(np.sum(lengths > _threshold(values, _RULES[wanted])))
    elif isinstance(wanted, Integral):
        count = check_integer("n_eofs", wanted, 1)
    else:
        share = check_number("n_eofs, as a share of variance,", wanted, 0, 1, strict=True)
        count = int(np.searchsorted(np.cumsum(lengths**2), share * np.sum(lengths**2))) + 1
    rank = int(np.sum(lengths > _ROUNDING * lengths[0]))
    patterns = patterns[: max(min(count, rank), 1)].T
    # An SVD leaves the signs open, and random input weights are not blind to them.
    return patterns * np.copysign(1, np.sum(patterns**3, axis=0))


def _threshold(values: FloatArray, rule: Callable[[FloatArray, FloatArray], int]) -> float:
    """Midway between the last singular value that a rule keeps and the next.

    The rules judge movement. Where the regions' means are still in `values`, they make a further
    pattern, which a threshold admits and a count would keep in place of a factor.
    """
    centred = values - values.mean(axis=0)
    lengths = np.linalg.svd(centred, compute_uv=False)
    count = rule(centred, lengths)
    return float(np.r_[np.inf, lengths, 0][count : count + 2].mean())


def _before_elbow(_: FloatArray, lengths: FloatArray) -> int:
    """The elbow is the point of the scree plot of variances that lies furthest below its chord."""
    scree = lengths**2
    return int(np.argmax(np.linspace(scree[0], scree[-1], len(scree)) - scree))


def _above_noise(centred: FloatArray, lengths: FloatArray) -> int:
    """Parallel analysis against copies in which each region's periods are shuffled apart."""
    rng, noise = np.random.default_rng(0), np.zeros(len(lengths))
    for _ in range(_SHUFFLES):
        shuffled = rng.permuted(centred, axis=0)
        tall = shuffled if len(shuffled) > shuffled.shape[1] else shuffled.T
        noise = np.maximum(noise, np.linalg.eigvalsh(tall.T @ tall)[::-1])
    return int(np.append(lengths**2 > noise, False).argmin())


_RULES = {"elbow": _before_elbow, "noise": _above_noise}
