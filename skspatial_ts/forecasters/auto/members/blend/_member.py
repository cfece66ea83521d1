"""The blend as the ensemble's first member, and once more with weights for far steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ....._parallel import run_jobs
from ....._typing import BoolArray, FloatArray, IntArray
from .....panel._sample import Sample
from ..._constants import ForecastConstants
from ...cleaning._history import CleanHistory
from ...cleaning._surprises import is_noisy
from .._member import Member, MemberForecast, Validation, ValidationData
from ._candidate_set import CandidateSet, FittedCandidates, Part
from ._validation import CandidateErrors, validate_candidates
from ._weights import blend, in_use, pruned

BLEND = "blend"


@dataclass(frozen=True, eq=False)
class BlendValidation(Validation):
    candidates: CandidateErrors


@dataclass(frozen=True, eq=False)
class FittedPart:
    candidates: FittedCandidates
    columns: IntArray  # in the whole panel
    size: int  # the first so many are its own


@dataclass(frozen=True, eq=False)
class Blend(Member):
    """The weighted mean of the middle candidates. It never abstains."""

    candidates: CandidateSet
    weights: FloatArray | None = None  # (candidates, regions)
    wanted: BoolArray | None = None  # the candidates to fit
    skipped: int = 0  # the last periods that it does not look at
    parts: Sequence[FittedPart] = ()

    names: ClassVar[tuple[str, ...]] = (BLEND,)
    refits = True

    def validate(self, data: ValidationData) -> BlendValidation | None:
        if self.candidates not in (done := data.history.shared_work):
            done[self.candidates] = validate_candidates(self.candidates, data)
        result = done[self.candidates]
        weights = pruned(result.weights)
        # One estimation serves both blends.
        wanted = in_use(weights) | in_use(pruned(result.far_weights))
        member = replace(self, weights=weights, wanted=wanted)
        return BlendValidation(member, result.errors[None], result)

    def fit(self, history: CleanHistory) -> Self:
        sample, end = history.sample, self._end(history.sample)
        if (key := (self.candidates, end)) not in history.shared_work:
            shared = end, history.holidays.terms(sample, 0), history.constants, self.wanted
            jobs = [(part, *shared) for part in self.candidates.split(sample)]
            fitted = run_jobs(_fitted, jobs, history.n_jobs, history.verbose, "Estimating")
            history.shared_work[key] = fitted
        return replace(self, parts=history.shared_work[key])

    update = fit

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        assert self.weights is not None
        sample, result = history.sample, np.empty((1, horizon, history.sample.size))
        skipped = sample.periods - self._end(sample)
        future = [x[None, sample.periods - skipped :] for x in history.covariates(horizon)]
        jobs = [
            (
                part.candidates,
                horizon + skipped,
                [x if x.shape[-1] == 1 else x[..., part.columns] for x in future],
                self.weights[:, part.columns],
            )
            for part in self.parts
        ]
        blends = run_jobs(_blended, jobs, history.n_jobs, history.verbose, "Forecasting")
        for part, values in zip(self.parts, blends, strict=True):
            result[0][:, part.columns[: part.size]] = values[skipped:, : part.size]
        return MemberForecast(result)

    def for_other_series(self, count: int) -> "Blend":
        """With the regions' mean weights, and no neighbours."""
        assert self.weights is not None
        weights = np.tile(self.weights.mean(axis=1, keepdims=True), count)
        return Blend(replace(self.candidates, neighbours=None, parts=()), weights, in_use(weights))

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 0.0

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return np.ones(len(reach))

    def _end(self, sample: Sample) -> int:
        """Of the periods that it looks at."""
        return sample.periods - self.skipped if sample.periods > 2 else sample.periods


class FarBlend(Blend):
    """What forecasts next month best follows the last value too closely for next year.

    So past the judged steps, a blend that was weighted on far steps takes over.
    """

    names = ()

    def validate(self, data: ValidationData) -> BlendValidation | None:
        if not data.origins.distant or (near := super().validate(data)) is None:
            return None
        # In a noisy panel, the last period says little of the far future.
        skipped = int(is_noisy(data.history.sample, data.history.sp))
        member = replace(near.member, weights=pruned(near.candidates.far_weights), skipped=skipped)  # type: ignore[type-var]
        return replace(near, member=member)

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return np.clip((reach - 1) / (constants.far_reach - 1), 0, 1)


def _fitted(
    part: Part,
    end: int,
    holidays: Sequence[FloatArray],
    constants: ForecastConstants,
    wanted: BoolArray | None,
) -> FittedPart:
    fitted = part.candidates.fit(part.sample, np.array([end]), holidays, constants, wanted=wanted)
    return FittedPart(fitted, part.columns, part.size)


def _blended(
    fitted: FittedCandidates, horizon: int, future: Sequence[FloatArray], weights: FloatArray
) -> FloatArray:
    forecasts = fitted.forecast(horizon, future, in_use(weights))[:, 0]
    return blend(forecasts, weights, fitted.constants.trim)
