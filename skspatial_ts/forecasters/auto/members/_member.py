"""What AutoSpatial asks of a member: forecasts at earlier origins, a fit, and a forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...._typing import FloatArray, IntArray
from ....panel._panel import resized
from ....panel._sample import Sample
from ....solvers.estimation._masked import masked_mean
from .._constants import ForecastConstants
from ..cleaning._history import CleanHistory
from ..cleaning._sizes import region_sizes
from ._origins import Origins

SHARE_SPREAD = 0.2  # of what a built-in member earns, from panel to panel


class MemberForecast(NamedTuple):
    values: FloatArray  # (names, steps, regions), NaN where the member abstains
    # (steps, regions, 3): the weight of its own 90% interval, and that one's reach down and up
    learned: FloatArray | None = None
    disagreement: FloatArray | None = None  # (steps, regions) of the models that it blends


@dataclass(frozen=True, eq=False)
class ValidationData:
    """What every member is judged on. The history's covariates reach past all tested steps."""

    history: CleanHistory
    origins: Origins

    @cached_property
    def scale(self) -> FloatArray:
        sample = self.history.sample
        return mase_scale(sample.panel.values, self.history.sp)

    def errors(self, forecasts: FloatArray) -> FloatArray:
        """Of forecasts (names, origins, steps, regions), over the scale."""
        actual = outcomes(self.history.sample, self.origins.ends, self.origins.horizon)
        return (forecasts - actual) / self.scale


@dataclass(frozen=True, eq=False)
class Validation:
    """How a member did. It may have learned from that, so it is this `member` that is fitted."""

    member: "Member"
    errors: FloatArray  # (names, origins, steps, regions) over the scale; NaN where there is none


class Member(ABC):
    """A model, or several that are fitted together. Fitting gives a new object, which is saved."""

    # Whether `update` learns everything again, so that it can predict inside the training history.
    refits: ClassVar[bool] = False

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @property
    def covariate(self) -> str | None:
        """The one that it stands for, if any."""
        return None

    @abstractmethod
    def validate(self, data: ValidationData) -> Validation | None:
        """Forecast from each origin. None if the member does not suit the panel."""

    @abstractmethod
    def fit(self, history: CleanHistory) -> Self | None:
        """Learn from the whole history. None if that fails."""

    @abstractmethod
    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        """From the history of the last fit or update, without estimating anything."""

    def update(self, history: CleanHistory) -> Self | None:
        """Make ready to forecast from another history."""
        return self

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        """The mean and the spread of each name's share, before any error is seen."""
        return 0.0, 2 * SHARE_SPREAD

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        """How much of its share holds at so many times the judged steps. By default it fades."""
        return fading(reach, constants)


def fading(reach: FloatArray, constants: ForecastConstants) -> FloatArray:
    return np.minimum(constants.far_reach / reach, 1) ** 2


def mase_scale(values: FloatArray, sp: int) -> FloatArray:
    """By region, or its size where that is zero."""
    lag = sp if sp < len(values) else 1
    changes, size = np.abs(values[lag:] - values[:-lag]), region_sizes(values)
    scale = masked_mean(np.nan_to_num(changes), ~np.isnan(changes))
    return np.where(scale > 1e-12 * size, scale, size)


def outcomes(sample: Sample, ends: IntArray, horizon: int) -> FloatArray:
    """(origins, horizon, regions), NaN past the sample."""
    return np.stack([resized(sample.panel.values[end:], horizon) for end in ends])


def mean_absolute(errors: FloatArray) -> float:
    seen = ~np.isnan(errors)
    return float(np.abs(errors[seen]).mean(dtype=float)) if seen.any() else np.nan
