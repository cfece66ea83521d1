"""The share of a forecast that another one earns, from their errors at the same origins."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ...._typing import FloatArray
from ._origins import DEFAULT_ORIGINS

_SHARES = np.linspace(0, 1, 11)  # a member with less than one step is left out
_EVIDENCE_PER_ORIGIN = 4  # at the usual dozen, 2% more error is then e times less likely


def earned_shares(
    errors: FloatArray, joining: FloatArray, usual: ArrayLike, spreads: ArrayLike
) -> FloatArray:
    """The shares of the models whose errors are `joining`, beside one's (origins, steps, regions).

    The best mixture on a dozen origins is noisy, so all are averaged by how likely they are, under
    a normal prior.
    """
    gaps = joining - errors
    seen, present = np.isfinite(gaps).any(axis=0), [np.isfinite(one).any() for one in gaps]
    if not seen.any():
        return np.zeros(len(joining))
    options = product(*(_SHARES if taking_part else [0.0] for taking_part in present))
    grid = np.array([shares for shares in options if sum(shares) <= 1 + 1e-9])
    # More origins overlap, and the learners are stale at the later ones.
    evidence = _EVIDENCE_PER_ORIGIN * min(len(errors), DEFAULT_ORIGINS)
    errors, gaps = errors[seen], np.nan_to_num(gaps[:, seen])
    losses = np.array([np.abs(errors + shares @ gaps).mean(dtype=float) for shares in grid]) + 1e-9
    prior = np.sum(((grid - usual) / spreads) ** 2, axis=1) / 2
    shares = softmax(-evidence * np.log(losses) - prior) @ grid
    return np.where(shares >= _SHARES[1], shares, 0).round(4)


def mixed(values: FloatArray, joining: FloatArray, shares: FloatArray) -> FloatArray:
    """The `values`, moved by the `shares` towards each of those `joining` that is not NaN."""
    return values + np.sum(shares * np.nan_to_num(np.moveaxis(joining - values, 0, -1)), axis=-1)
