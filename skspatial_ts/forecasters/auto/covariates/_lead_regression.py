"""Regress each step's change of y on its own past and on chosen lags of the past covariates.

    y(t + h) - y(t) = season(region) + own terms(t) b + news(t) c

The news is what the own terms do not already tell of the covariates' lags (Frisch and Waugh 1933).
So it can be added to any forecast that was made from y alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...._typing import BoolArray, FloatArray, IntArray
from ....panel._gaps import carry_forward
from ....panel._panel import resized
from ....solvers.estimation._masked import TINY, after_last_report, masked_mean
from ....solvers.estimation._regional import fit_regional
from ....solvers.linalg._operator import Operator
from .._constants import SEVERAL
from ..cleaning._history import CleanHistory
from ..cleaning._surprises import shifted
from ._selection import (
    LEVEL,
    demeaned,
    forward_selection,
    projection,
    seasonal_means,
)
from ._standardised import Standardiser

_MOST_TERMS = 2 * SEVERAL  # at one step; also the fewest lags that are searched
_MOST_FLOATS = 2**23  # of the search's design; a larger panel is searched in fewer regions


class Term(NamedTuple):
    """A covariate's value, or its `change`, so many periods before the origin."""

    name: str
    of_neighbours: bool
    lag: int
    change: bool


class _Inputs(NamedTuple):
    """All are standardised, without gaps, and have a row for each origin."""

    y: FloatArray
    observed: BoolArray
    own: FloatArray  # (periods, regions, terms)
    known: Sequence[FloatArray]  # the covariates and holidays that reach past the origins
    sources: dict[tuple[str, bool], FloatArray]  # NaN before the first value

    def term(self, term: Term) -> FloatArray:
        x = self.sources[term.name, term.of_neighbours]
        return shifted(x - shifted(x, 1) if term.change else x, term.lag) if len(x) > 1 else x

    def design(self, step: int, terms: Sequence[Term]) -> FloatArray:
        periods = len(self.y)
        ahead = [x[np.arange(step, periods + step).clip(max=len(x) - 1)] for x in self.known]
        known = [*ahead, *(x[:periods] for x in self.known)]
        columns = [np.broadcast_to(x, self.y.shape) for x in (*known, *map(self.term, terms))]
        return np.dstack([self.own, *columns])

    def target(self, step: int) -> tuple[FloatArray, BoolArray]:
        later = resized(np.where(self.observed, self.y, np.nan)[step:], len(self.y))
        return np.nan_to_num(later - self.y), self.observed & ~np.isnan(later)


class StepFit(NamedTuple):
    terms: list[Term]
    means: FloatArray  # (cycle, regions, own terms and terms)
    constant: FloatArray  # (cycle, regions)
    told: FloatArray  # (own terms, terms): what the former tell of the latter
    coef: FloatArray  # (regions, own terms and terms)
    explained: FloatArray  # (regions,) the share of the errors' squares that the news saves


class Prediction(NamedTuple):
    """Of standardised y, each (origins, regions)."""

    own: FloatArray
    weight: FloatArray  # that `own` deserves beside a forecast without the covariates
    news: dict[str, FloatArray]


@dataclass(frozen=True, eq=False)
class LeadRegression:
    """On raw values, or on the logs of all that is never negative."""

    target: Standardiser
    sources: dict[str, Standardiser]
    neighbours: Operator | None
    steps: Sequence[StepFit | None] = ()

    @classmethod
    def of(cls, history: CleanHistory, logs: bool, neighbours: Operator | None) -> Self:
        panel = history.sample.panel
        sources = {name: Standardiser.of(x, logs) for name, x in sorted(panel.past.items())}
        return cls(Standardiser.of(panel.values, logs), sources, neighbours)

    def search(self, history: CleanHistory, horizon: int) -> list[dict[Term, float]]:
        """For each step, the significant terms and the squares that they explain.

        A covariate's first term must stand out among all that are tried, and later ones only
        among its own.
        """
        sample, inputs = history.sample, self.inputs(history, 0)
        lags = min(max(horizon, _MOST_TERMS), -(-sample.periods // SEVERAL))
        terms = [
            Term(*source, lag, change)
            for source in inputs.sources
            for lag in range(lags)
            for change in (False, True)
        ]
        regions = sample.some_regions(_MOST_FLOATS // (len(terms) * sample.periods) + 1)
        columns = (np.broadcast_to(inputs.term(term), inputs.y.shape)[:, regions] for term in terms)
        design = np.dstack([inputs.own[:, regions], *map(np.nan_to_num, columns)])
        cycle, names = _cycle(inputs.observed, history.sp), np.array([term.name for term in terms])
        design = demeaned(design, inputs.observed[:, regions], cycle)
        own, design = np.split(design, [inputs.own.shape[2]], axis=2)
        design = design - own @ projection(own, design)

        levels, result = np.full(len(terms), LEVEL / (len(terms) * horizon)), []
        for step in range(1, horizon + 1):
            target, usable = inputs.target(step)
            target, usable = target[:, regions], usable[:, regions]
            target, known = demeaned(target[..., None], usable, cycle), own * usable[..., None]
            target = (target - known @ projection(known, target))[..., 0]
            rounds = forward_selection(
                design * usable[..., None], target, step, cycle, levels, _MOST_TERMS
            )
            result.append(chosen := dict[Term, float]())
            for place, explained, _ in rounds:
                chosen[terms[place]], same = explained, names == names[place]
                levels[same] = LEVEL / same.sum()
        return result

    def fit(self, inputs: _Inputs, terms: Sequence[Sequence[Term]], sp: int, end: int) -> Self:
        """With these `terms` at each step, on the outcomes before the row `end`."""
        fits = [_fit_step(inputs, h, list(some), sp, end) for h, some in enumerate(terms, start=1)]
        return replace(self, steps=fits)

    def predict(self, inputs: _Inputs, origins: IntArray, step: int) -> Prediction | None:
        """From these rows. None at a step without terms."""
        if (fit := self.steps[step - 1]) is None:
            return None
        seasons, count = origins % len(fit.means), len(fit.told)
        design = np.nan_to_num(inputs.design(step, fit.terms)[origins] - fit.means[seasons])
        design[..., count:] -= design[..., :count] @ fit.told
        parts, news = design * fit.coef, dict[str, FloatArray]()
        for place, term in enumerate(fit.terms, start=count):
            news[term.name] = news.get(term.name, 0) + parts[..., place]
        own = inputs.y[origins] + fit.constant[seasons] + parts[..., :count].sum(axis=2)
        return Prediction(own, fit.explained * inputs.observed[origins], news)

    def inputs_at_cutoff(self, history: CleanHistory, horizon: int) -> _Inputs:
        """Where y is reported late, its own predictions stand in, one period after another."""
        inputs = self.inputs(history, horizon)
        late = after_last_report(inputs.observed)
        for row in np.flatnonzero(late.any(axis=1))[-len(self.steps) :]:
            if (prediction := self.predict(inputs, np.array([row - 1]), 1)) is None:
                break
            y, observed = inputs.y.copy(), inputs.observed.copy()
            filled = late[row] & observed[row - 1]
            y[row:, filled] = (prediction.own + sum(prediction.news.values()))[:, filled]
            observed[row] |= filled
            inputs = inputs._replace(y=y, observed=observed, own=self._own_terms(y))
        return inputs

    def _own_terms(self, y: FloatArray) -> FloatArray:
        changes = np.diff(y, axis=0, prepend=y[:1])
        own = [y, changes, np.nan_to_num(shifted(changes, 1))]
        return np.dstack([*own, *(map(self.neighbours.lag, own[:2]) if self.neighbours else ())])

    def inputs(self, history: CleanHistory, horizon: int) -> _Inputs:
        sample = history.sample
        y, sources = carry_forward(self.target.apply(sample.panel.values)), {}
        for name, standardiser in self.sources.items():
            x = sources[name, False] = standardiser.filled(sample.panel.past[name])
            if self.neighbours is not None and x.shape[1] > 1:
                around = self.neighbours.lag(np.nan_to_num(x))
                sources[name, True] = np.where(np.isnan(x).all(1, keepdims=True), np.nan, around)
        known = history.covariates(horizon)
        return _Inputs(y, sample.observed, self._own_terms(y), known, sources)


def _cycle(usable: BoolArray, sp: int) -> int:
    """Seasonal means leave enough to learn from once half of the seasons have come twice."""
    return sp if usable.any(axis=1).sum() >= 1.5 * sp else 1


def _fit_step(inputs: _Inputs, step: int, terms: list[Term], sp: int, end: int) -> StepFit | None:
    """Each region's coefficients are shrunk towards the panel's, by empirical Bayes."""
    if not terms:
        return None
    design, (target, usable) = inputs.design(step, terms), inputs.target(step)
    # A region that lacks a covariate altogether makes do with the others.
    lacking = np.isnan(design) & ~np.isnan(design).all(axis=0)
    usable = usable & ~lacking.any(axis=2) & (np.arange(len(design)) + step < end)[:, None]
    if usable.any(axis=1).sum() < SEVERAL or usable.sum() < SEVERAL * design.shape[2]:
        return None
    both, cycle = np.dstack([np.nan_to_num(design), target]), _cycle(usable, sp)
    means, both = seasonal_means(both, usable, cycle), demeaned(both, usable, cycle)
    own, x, _ = np.split(both, [-len(terms) - 1, -1], axis=2)
    told, present = projection(own, x), ~np.isnan(design[..., -len(terms) :]).all(axis=0)
    news = (x - own @ told) * present
    fit = fit_regional(np.dstack([own, news]), both[..., -1], usable, pooling=None)
    coef = fit.coef * (fitted := np.sum(usable, axis=0) > 0)[:, None]
    coef[:, -len(terms) :] *= present
    if not coef[:, -len(terms) :].any():
        return None

    # The seasonal means hold the mean of a few errors, so they are shrunk by that noise.
    left, saved = np.sum(fit.residuals**2), np.sum(np.sum(news * coef[:, -len(terms) :], 2) ** 2)
    slopes = np.c_[coef[:, : len(told)] - coef[:, len(told) :] @ told.T, coef[:, len(told) :]]
    constants = means[..., -1] - np.sum(means[..., :-1] * slopes, axis=2)
    seasons = constants - constants.mean(axis=0)
    noise = left / max(usable.sum() - seasons.size, 1) * seasons.size / usable.sum()
    spread = masked_mean(np.mean(seasons**2, axis=0), fitted)
    constant = means[..., -1] - seasons * min(noise / (spread + TINY), 1)
    explained = saved / (saved + left + TINY) * coef[:, len(told) :].any(axis=1)
    return StepFit(terms, means[..., :-1], constant, told, coef, explained)
