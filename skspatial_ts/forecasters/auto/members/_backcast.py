"""A member that learns from a longer, related series: y's past is filled in from it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...._typing import FloatArray
from ....panel._sample import Sample
from ....solvers.estimation._masked import masked_mean
from .._constants import FEWEST_PERIODS, SEVERAL, ForecastConstants
from ..cleaning._history import CleanHistory
from ._member import SHARE_SPREAD, Member, MemberForecast, Validation, ValidationData


class Relation(NamedTuple):
    """y is about ``intercept + slope * x``, by region, x being a past covariate."""

    name: str
    intercept: FloatArray
    slope: FloatArray  # NaN where they hardly overlap

    def extended(self, history: CleanHistory) -> CleanHistory:
        if (key := (Relation, self.name)) not in history.shared_work:
            sample, panel = history.sample, history.sample.panel
            estimates = self.intercept + self.slope * panel.past[self.name]
            estimates = np.maximum(estimates, np.where(sample.non_negative, 0, -np.inf))
            values = np.where(np.logical_or.accumulate(sample.observed), panel.values, estimates)
            longer = replace(sample, panel=replace(panel, values=values))
            history.shared_work[key] = replace(history, sample=longer)
        return history.shared_work[key]


def longer_relative(sample: Sample) -> Relation | None:
    """Of the past covariates that start well before y, the likest, if it explains half of y."""
    y, before = sample.panel.values, ~np.logical_or.accumulate(sample.observed)
    best, most = None, 0.5
    for name, x in sorted(sample.panel.past.items()):
        if np.median(np.sum(before & ~np.isnan(x), axis=0)) < FEWEST_PERIODS:
            continue
        both = sample.observed & ~np.isnan(x)
        means = [masked_mean(np.nan_to_num(values), both) for values in (x, y)]
        dx, dy = (np.where(both, v - mean, 0) for v, mean in zip((x, y), means, strict=True))
        xx, xy, yy = (np.sum(a * b, axis=0) for a, b in ((dx, dx), (dx, dy), (dy, dy)))
        if not (enough := (both.sum(axis=0) > SEVERAL) & (xx > 0) & (yy > 0)).any():
            continue
        slope = xy / np.where(enough, xx, np.nan)
        if (explained := np.median((slope * xy)[enough] / yy[enough])) > most:
            best, most = Relation(name, means[1] - slope * means[0], slope), explained
    return best


@dataclass(frozen=True, eq=False)
class Backcast(Member):
    """The `member` runs on the longer history, and is judged on y's own values."""

    member: Member
    relation: Relation

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{name} from {self.relation.name}" for name in self.member.names)

    @property
    def covariate(self) -> str:
        return self.relation.name

    def validate(self, data: ValidationData) -> Validation | None:
        longer = ValidationData(self.relation.extended(data.history), data.origins)
        if (own := self.member.validate(longer)) is None:
            return None
        return Validation(replace(self, member=own.member), own.errors * longer.scale / data.scale)

    def fit(self, history: CleanHistory) -> Self | None:
        member = self.member.fit(self.relation.extended(history))
        return replace(self, member=member) if member else None

    def update(self, history: CleanHistory) -> Self | None:
        member = self.member.update(self.relation.extended(history))
        return replace(self, member=member) if member else None

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        own = self.member.forecast(self.relation.extended(history), horizon)
        return own._replace(disagreement=None)

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        usual, spread = self.member.prior(periods)
        return (usual, spread) if np.any(spread) else (0.5, SHARE_SPREAD)

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return self.member.strength(reach, constants)
