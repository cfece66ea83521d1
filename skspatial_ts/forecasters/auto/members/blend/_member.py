"""The blend as the ensemble's first member, again within groups, and with weights for far steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....._parallel import run_jobs
from ....._typing import FloatArray, IntArray
from .....panel._sample import Sample
from .....solvers.estimation._masked import TINY
from ..._constants import ForecastConstants
from ...cleaning._history import CleanHistory
from ...cleaning._sizes import region_sizes, sampled_regions
from ...cleaning._surprises import shifted, typical
from .._member import SHARE_SPREAD, Member, MemberForecast, Validation, ValidationData
from ._candidate_set import CandidateSet, FittedCandidates, Part
from ._candidates import uses_other_regions
from ._first_cycle import FirstCycle
from ._parts import parts_of
from ._validation import CandidateErrors, validate_candidates
from ._weights import disagreement, restrained, trimmed_mean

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
    skipped: int = 0  # the last periods that it does not look at
    parts: Sequence[FittedPart] = ()
    steps: int = 0  # on which a candidate that strays loses weight
    evidence: float = np.inf
    first_cycle: FirstCycle | None = None

    refits = True

    @property
    def names(self) -> tuple[str, ...]:
        return (BLEND,)

    def validate(self, data: ValidationData) -> BlendValidation | None:
        if self.candidates not in (done := data.history.shared_work):
            done[self.candidates] = validate_candidates(self.candidates, data)
        result = done[self.candidates]
        origins = data.origins
        member = replace(
            self, weights=result.weights, steps=origins.horizon, evidence=origins.evidence
        )
        return BlendValidation(member, result.errors[None], result)

    def fit(self, history: CleanHistory) -> Self:
        sample, end = history.screened, self._end(history.sample)
        if (key := (self.candidates, end)) not in history.shared_work:
            shared = end, history.holidays.terms(sample, 0), history.constants
            jobs = [(part, *shared) for part in self.candidates.split(sample)]
            fitted = run_jobs(_fitted, jobs, history.n_jobs, history.verbose, "Estimating")
            history.shared_work[key] = fitted
        # The history's shape may be that of a covariate; and a lone candidate stays what it is.
        plain = len(self.candidates.names) > 1 and not history.covariates(0)
        first_cycle = FirstCycle.of(sample, history.sp) if plain else None
        return replace(self, parts=history.shared_work[key], first_cycle=first_cycle)

    update = fit

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        assert self.weights is not None
        sample, result = history.sample, np.empty((2, horizon, history.sample.size))
        skipped = sample.periods - self._end(sample)
        # The weights must depend neither on the horizon, nor on X's future.
        both = (
            history.covariates(horizon),
            history.with_covariates_held(self.steps).covariates(self.steps),
        )
        futures = [[x[None, sample.periods - skipped :] for x in xs] for xs in both]
        jobs = [
            (
                part.candidates,
                (horizon + skipped, self.steps and self.steps + skipped),
                [[x if x.shape[-1] == 1 else x[..., part.columns] for x in xs] for xs in futures],
                self.weights[:, part.columns],
                self.evidence,
            )
            for part in self.parts
        ]
        blends = run_jobs(_blended, jobs, history.n_jobs, history.verbose, "Forecasting")
        for part, values in zip(self.parts, blends, strict=True):
            result[..., part.columns[: part.size]] = values[:, skipped:, : part.size]
        if self.first_cycle:
            result[0] += self.first_cycle.shifts(result[0])
        return MemberForecast(result[:1], disagreement=result[1])

    def without_seasons(self, values: FloatArray) -> FloatArray:
        """`values` (the last period and later ones, regions), less the seasons that it found."""
        assert self.weights is not None
        result = values.copy()
        if self.first_cycle:
            result[1:] -= self.first_cycle.shifts(np.broadcast_to(values[0], values[1:].shape))
        for candidates, columns, size in ((x.candidates, x.columns, x.size) for x in self.parts):
            seasons = candidates.seasons_in(values[:, columns], self.weights[:, columns])
            result[:, columns[:size]] -= seasons[:, :size]
        return result

    def from_other_regions(self, history: CleanHistory, horizon: int) -> FloatArray:
        """How far the candidates that read other regions move its forecast."""
        assert self.weights is not None
        own = [not uses_other_regions(name) for name in self.candidates.names]
        if all(own) or not any(own):
            return np.zeros((horizon, history.sample.size))
        kept = np.tile(own, len(self.candidates.scales))[:, None]
        weights = kept * self.weights.astype(float).clip(TINY)
        alone = replace(self, weights=weights / weights.sum(axis=0))
        return np.subtract(*(one.forecast(history, horizon).values[0] for one in (self, alone)))

    def for_other_series(self, count: int) -> "Blend":
        """With the regions' mean weights, and no neighbours."""
        assert self.weights is not None
        weights = np.tile(self.weights.mean(axis=1, keepdims=True), count)
        candidates = replace(self.candidates, neighbours=None, parts=())
        return replace(self, candidates=candidates, weights=weights, parts=())

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 0.0

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return np.ones(len(reach))

    def _end(self, sample: Sample) -> int:
        """Of the periods that it looks at."""
        return sample.periods - self.skipped if sample.periods > 2 else sample.periods


@dataclass(frozen=True, eq=False)
class GroupedBlend(Blend):
    """Regions share their seasons, drifts and coefficients only with those alike in a `fact`."""

    fact: str = ""

    refits = False  # its groups were chosen on the whole history

    @classmethod
    def of(cls, candidates: CandidateSet, fact: str, groups: IntArray, order: IntArray) -> Self:
        each = (order[groups[order] == group] for group in np.unique(groups))
        parts = [part for own in each for part in parts_of(own, candidates.neighbours) or [own]]
        return cls(replace(candidates, parts=parts), fact=fact)

    @property
    def names(self) -> tuple[str, ...]:
        return (f"{BLEND} by {self.fact}",)

    @property
    def covariate(self) -> str:
        return self.fact

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        return super().forecast(history, horizon)._replace(disagreement=None)

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        return 0.5, SHARE_SPREAD


class FarBlend(Blend):
    """What forecasts next month best follows the last value too closely for next year.

    So past the judged steps, a blend that was weighted on far steps takes over.
    """

    @property
    def names(self) -> tuple[str, ...]:
        return ()

    def validate(self, data: ValidationData) -> BlendValidation | None:
        if not data.origins.distant or (near := super().validate(data)) is None:
            return None
        # In a noisy panel, the last period says little of the far future.
        skipped = int(_is_noisy(data.history.sample, data.history.sp))
        member = replace(
            near.member,
            weights=near.candidates.far_weights,
            skipped=skipped,
            steps=data.origins.far,
        )  # type: ignore[type-var]
        return replace(near, member=member)

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return np.clip((reach - 1) / (constants.far_reach - 1), 0, 1)


def _is_noisy(sample: Sample, sp: int) -> bool:
    """Whether half the variance of the panel's changes is noise in its level."""
    changes = np.diff(sample.panel.values[:, sampled_regions(sample)], axis=0)
    common = typical(changes / region_sizes(changes))
    common = np.nan_to_num(common - shifted(common, sp) if sp > 1 else common)
    return bool(4 * common[1:] @ common[:-1] < -common @ common)


def _fitted(
    part: Part,
    end: int,
    holidays: Sequence[FloatArray],
    constants: ForecastConstants,
) -> FittedPart:
    fitted = part.candidates.fit(part.sample, np.array([end]), holidays, constants)
    return FittedPart(fitted, part.columns, part.size)


def _blended(
    fitted: FittedCandidates,
    lengths: tuple[int, int],
    covariates: Sequence[Sequence[FloatArray]],
    weights: FloatArray,
    evidence: float,
) -> FloatArray:
    """The blend and the disagreement (2, steps, regions).

    The first length and covariates are those asked for, and the second those that set the weights.
    """
    (horizon, steps), (future, held) = lengths, covariates
    forecasts = fitted.forecast(horizon if future else max(lengths), future)
    if steps:
        judged = fitted.forecast(steps, held) if future else forecasts[:, :, :steps]
        weights = restrained(
            weights, fitted.squared_distances(judged)[:, 0], evidence, fitted.constants
        )
    forecasts = forecasts[:, 0, :horizon]
    middle = trimmed_mean(forecasts, weights, fitted.constants.trim)
    return np.array([middle, disagreement(forecasts, weights, middle)])
