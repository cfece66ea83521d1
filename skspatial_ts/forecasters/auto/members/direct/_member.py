"""The direct learners as a member: a rough fit before the first origin, and a final one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....._typing import BoolArray, FloatArray
from .....solvers.linalg._operator import Operator
from ..._constants import LONG_HISTORY
from ...cleaning._history import CleanHistory
from .._member import SHARE_SPREAD, Member, MemberForecast, Validation, ValidationData
from ._learners import FINAL, ROUGH, Direct, Effort

LEARNERS = "direct boosting", "direct ridge"
_FEWEST_PERIODS, _FEWEST_CELLS = 100, 1500  # on less, they only hurt the development panels
_MOST_REGIONS = 20_000  # bounds the time
_USUAL_SHARES = np.array([0.6, 0])  # that those gave the trees and the ridge on a long history


@dataclass(frozen=True, eq=False)
class DirectValidation(Validation):
    # Its errors. They take a further fit, which is worth it only if the learners earn a share.
    without_other_regions: Callable[[], FloatArray]


@dataclass(frozen=True, eq=False)
class DirectMember(Member):
    wanted: BoolArray  # of the learners
    cycles: list[float]
    neighbours: Operator | None
    spatial: bool
    horizon: int = 1
    model: Direct | None = None
    tail_weight: float = 1.0  # no origin has tested its intervals, so they get the usual share

    names = LEARNERS

    def validate(self, data: ValidationData) -> Validation | None:
        sample, origins = data.history.sample, data.origins
        enough = sample.periods >= _FEWEST_PERIODS and sample.observed.sum() >= _FEWEST_CELLS
        if not enough or sample.size > _MOST_REGIONS or sample.constant.all():
            return None
        member, past = replace(self, horizon=origins.horizon), data.history.until(origins.ends[0])
        covariates = data.history.covariates(origins.horizon)
        fit = partial(member._learned, past, covariates, ROUGH)

        def errors_of(model: Direct) -> FloatArray:
            forecasts = model.forecast(sample, covariates, origins.ends, origins.horizon)
            errors = data.errors(forecasts.values)
            return np.where(self.wanted[:, None, None, None], errors, np.nan)

        def alone() -> FloatArray:
            apart = fit(False) if self.spatial and sample.size > 1 else None
            return errors if apart is None else errors_of(apart)

        if (model := fit(self.spatial)) is None:
            return None
        errors = errors_of(model)
        return DirectValidation(member, errors, alone)

    def fit(self, history: CleanHistory) -> Self | None:
        covariates = history.covariates(0)
        if (model := self._learned(history, covariates, FINAL, self.spatial)) is None:
            return None
        model, usual = (
            model.with_tails(history.sample, covariates),
            self.prior(history.sample.periods)[0],
        )
        return replace(self, model=model, tail_weight=float(np.sum(usual)))

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        assert self.model is not None
        sample, ends = history.sample, np.array([history.sample.periods])
        values, tails = self.model.forecast(sample, history.covariates(horizon), ends, horizon)
        # The trees would take a holiday at the origin for a surprise.
        holiday = any(x[-1, 0] for x in history.holidays.terms(sample, 0))
        weight = self.tail_weight * ~np.isnan(tails[0, 0])
        learned = np.stack([weight, *np.nan_to_num(tails[:, 0])], axis=-1)
        return MemberForecast(values[:, 0], None if holiday else learned)

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        """More is expected of them the more periods they have."""
        return _USUAL_SHARES * min(periods / LONG_HISTORY, 1) ** 2, SHARE_SPREAD

    def _learned(
        self, history: CleanHistory, covariates: list[FloatArray], effort: Effort, spatial: bool
    ) -> Direct | None:
        form = self.horizon, self.cycles, self.neighbours, spatial
        return Direct.fit(history.sample, covariates, *form, effort, history.constants)
