"""Which terms the model has."""

from dataclasses import dataclass

import numpy as np

from ..._typing import BoolArray
from ...solvers.linalg._operator import Operator

_LAGS, _PERIODS_PER_LAG, _HARMONICS = 5, 8, 2
_REPORTING = 0.1


@dataclass(frozen=True, eq=False)
class Form:
    """The checked settings."""

    lags: list[int]
    harmonics: int
    epidemic_harmonics: int
    period: float
    rings: list[Operator]
    decay: float | None  # None is estimated
    pooling: float | None


def fitted_periods(usable: BoolArray) -> int:
    """Those in which enough regions report to show a season."""
    return int(np.sum(usable.mean(axis=1) >= _REPORTING))


def default_lags(periods: int) -> list[int]:
    return list(range(1, int(np.clip(periods // _PERIODS_PER_LAG, 1, _LAGS)) + 1))


def default_harmonics(periods: int, period: float) -> tuple[int, int]:
    """The endemic waves need one cycle of history, and the epidemic ones two."""
    count = min(_HARMONICS, int(period // 2))
    return (count if periods >= period else 0), (count if periods >= 2 * period else 0)
