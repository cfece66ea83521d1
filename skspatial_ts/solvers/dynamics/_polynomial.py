"""Polynomials in the time lag L whose coefficients are regions x regions operators."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ..._typing import AnyArray, BoolArray, FloatArray
from ..linalg._operator import Operator

Polynomial: TypeAlias = dict[int, Operator]


def collect(terms: Iterable[tuple[int, Operator]]) -> Polynomial:
    """Add up (lag, operator) terms."""
    polynomial: Polynomial = {}
    for lag, operator in terms:
        polynomial[lag] = polynomial[lag] + operator if lag in polynomial else operator
    return polynomial


def one_minus(terms: Iterable[tuple[int, Operator]], size: int) -> Polynomial:
    """``I - sum of terms``: the left side of an equation whose right side has those terms."""
    negated = [(lag, -1.0 * term) for lag, term in collect(terms).items()]
    return collect([(0, Operator.identity(size)), *negated])


def multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    return collect((i + j, a.compose(b)) for i, a in first.items() for j, b in second.items())


def times_scalars(polynomial: Polynomial, scalars: FloatArray) -> Polynomial:
    """Multiply by the ordinary polynomial whose coefficient of L**k is ``scalars[k]``."""
    return collect(
        (lag + int(k), scalars[k] * operator)
        for lag, operator in polynomial.items()
        for k in np.flatnonzero(scalars)
    )


def apply(polynomial: Polynomial, panel: FloatArray) -> FloatArray:
    """Filter a panel (periods, regions), taking it as zero before its start."""
    result = np.zeros(panel.shape)
    for lag, operator in polynomial.items():
        result[lag:] += operator.lag(panel[: max(len(panel) - lag, 0)])
    return result


def at_one(polynomial: Polynomial) -> Operator:
    """The value at L = 1, which governs constants and the long run."""
    return collect((0, operator) for operator in polynomial.values())[0]


def has_explosive_root(lags: AnyArray) -> BoolArray:
    """Schur and Cohn's test of scalar recursions with the coefficients `lags` (lags, ...)."""
    explosive = np.abs(lags).sum(axis=0) >= 1  # the rest cannot
    rest, found = lags[:, explosive], np.zeros(explosive.sum(), dtype=bool)
    while len(rest):
        found |= np.abs(rest[-1]) >= 1
        last = rest[-1] * ~found
        rest = (rest[:-1] + last * rest[-2::-1].conj()) / (1 - np.abs(last) ** 2)
    explosive[explosive] = found
    return np.asarray(explosive)
