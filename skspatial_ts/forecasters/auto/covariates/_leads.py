"""Correct the ensemble's forecast by what the past covariates foretell.

The more of the error their news explains, the more of it the ensemble has mistaken for signal. So
the regression's own forecast replaces that share of the ensemble's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._checks import listing
from ...._typing import FloatArray
from ....panel._sample import Sample
from ..cleaning._history import CleanHistory
from ..members._member import SHARE_SPREAD, ValidationData, fading, mean_absolute, outcomes
from ..members._origins import MOST_NEW
from ..members._shares import earned_shares, mixed
from ..members.blend._candidate_set import CandidateSet
from ._lead_regression import LeadRegression, Prediction, Term


class Finding(NamedTuple):
    lead: int  # in periods, of its strongest term
    of_neighbours: bool
    effect: float  # of a unit of that term, in the mean region
    worth: float  # the share of the error that it saved


@dataclass(frozen=True, eq=False)
class Leads:
    regressions: Sequence[LeadRegression]  # each has one step past the judged ones
    shares: FloatArray  # (those steps, regressions)

    def shifts(self, history: CleanHistory, values: FloatArray) -> dict[str | None, FloatArray]:
        """By covariate, what it adds to the forecasts `values`; the rest is under None.

        Later steps keep the last one's news, which fades.
        """
        horizon, last = len(values), len(self.shares)
        origin, result = np.array([history.sample.periods - 1]), dict[str | None, FloatArray]()
        strength = fading(np.arange(1, horizon + 1) / (last - 1), history.constants)
        for regression, shares in zip(self.regressions, self.shares.T, strict=True):
            inputs = regression.inputs_at_cutoff(history, horizon)
            for step in (np.flatnonzero(shares[:horizon]) + 1).tolist():
                if (prediction := regression.predict(inputs, origin, step)) is None:
                    continue
                rows = slice(step - 1, step)
                if step == last:
                    rows, prediction = (
                        slice(step - 1, None),
                        prediction._replace(weight=np.zeros(1)),
                    )
                for name, shift in _shifts(regression, prediction, values[rows]):
                    total = result.setdefault(name, np.zeros(values.shape))
                    total[rows] += shares[step - 1] * strength[rows, None] * shift
        return result

    def doubts(self, sample: Sample) -> Iterator[str]:
        """Warnings of last values that count for less than they are."""
        for name, source in self.regressions[0].sources.items():
            values = sample.panel.past[name]
            if (cut := np.abs(source.apply(values[-1]) - source.limited(values)[-1]) > 0).any():
                where = f" ({listing(sample.regions[cut])})" if len(cut) == sample.size else ""
                yield (
                    f"{name} jumps far out of its range in {sample.panel.times[-1]}{where}, and "
                    "counts for less until the next period confirms it. Check those values."
                )

    def corrected(self, history: CleanHistory, values: FloatArray) -> FloatArray:
        floor = np.where(history.sample.non_negative, 0, -np.inf)
        return np.maximum(values + sum(self.shifts(history, values).values()), floor)


class LeadSearch(NamedTuple):
    leads: Leads | None
    errors: FloatArray  # of the corrected ensemble (origins, steps, regions), over MASE's scale
    findings: dict[str, Finding]


def find_leads(data: ValidationData, errors: FloatArray, candidates: CandidateSet) -> LeadSearch:
    """For an ensemble with these `errors`. Each step's correction must earn its share.

    Terms are chosen on the whole history, and their coefficients on what precedes each origin.
    """
    history, horizon = data.history, data.origins.horizon
    searched = []
    for scale in candidates.scales if history.sample.panel.past else ():
        regression = LeadRegression.of(history, scale == "log", candidates.neighbours)
        if any(terms := regression.search(history, horizon + 1)):
            searched.append((regression, terms))

    def corrected(without: str | None) -> tuple[FloatArray, FloatArray]:
        joining = np.array([_errors(*one, without, data, errors) for one in searched])
        tested, shares = data.origins.tested(errors), np.zeros((horizon, len(searched)))
        for step in range(horizon):
            own = joining[:, :, step, None]
            usual = 1 / max(np.isfinite(own).any(axis=(1, 2, 3)).sum(), 1)
            shares[step] = earned_shares(tested[:, step, None], own, usual, 2 * SHARE_SPREAD)
        return mixed(errors, joining, shares[:, None]), np.vstack([shares, shares[-1]])

    if not searched:
        return LeadSearch(None, errors, {})
    result, shares = corrected(None)
    if not shares.any():
        return LeadSearch(None, errors, {})
    fitted, findings = [], {}
    for (regression, terms), own in zip(searched, shares.T, strict=True):
        kept = [list(some) if share else [] for some, share in zip(terms, own, strict=True)]
        inputs = regression.inputs(history, 0)
        fitted.append(regression.fit(inputs, kept, history.sp, history.sample.periods))
    for regression, step, term in _strongest(fitted, searched, shares):
        worth = 1 - mean_absolute(result) / max(mean_absolute(corrected(term.name)[0]), 1e-300)
        effect = _effect(regression, step, term)
        findings[term.name] = Finding(step + term.lag, term.of_neighbours, effect, worth)
    if not findings:
        return LeadSearch(None, errors, {})
    used = [replace(one, sources={k: one.sources[k] for k in findings}) for one in fitted]
    return LeadSearch(Leads(used, shares), result, findings)


def _shifts(
    regression: LeadRegression, prediction: Prediction, values: FloatArray
) -> Iterator[tuple[str | None, FloatArray]]:
    """In y's units: from the regression's own forecast, and then from each covariate's news."""
    target, news = regression.target, sum(prediction.news.values())
    z = target.apply(values)
    z = z + prediction.weight * (prediction.own - z)
    start = target.undo(z)
    yield None, start - values
    slope = (target.undo(z + news) - start) / np.where(news == 0, 1, news)
    yield from ((name, slope * part) for name, part in prediction.news.items())


def _errors(
    regression: LeadRegression,
    terms: Sequence[dict[Term, float]],
    without: str | None,
    data: ValidationData,
    errors: FloatArray,
) -> FloatArray:
    """Those of the fully corrected ensemble; NaN at the steps without terms."""
    history, origins = data.history, data.origins
    inputs, result = regression.inputs(history, 0), np.full(errors.shape, np.nan)
    values = outcomes(history.sample, origins.ends, origins.horizon) + errors * data.scale
    kept = [[term for term in some if term.name != without] for some in terms[:-1]]
    floor = np.where(history.sample.non_negative, 0, -np.inf)
    stages = np.log(origins.ends / origins.ends.min()) // np.log1p(MOST_NEW)
    for block in (stages == stage for stage in np.unique(stages)):
        ends = origins.ends[block]
        fitted = regression.fit(inputs, kept, history.sp, ends.min())
        for step in range(origins.horizon):
            if prediction := fitted.predict(inputs, ends - 1, step + 1):
                before = values[block, step]
                shift = sum(part for _, part in _shifts(fitted, prediction, before))
                shift = np.maximum(shift, floor - before)
                result[block, step] = errors[block, step] + shift / data.scale
    return result


def _strongest(
    fitted: Sequence[LeadRegression],
    searched: Sequence[tuple[LeadRegression, Sequence[dict[Term, float]]]],
    shares: FloatArray,
) -> Iterator[tuple[LeadRegression, int, Term]]:
    """Of each covariate in use, the strongest term at its first step."""
    found: dict[str, list[tuple[int, float, int, Term]]] = {}
    for place, (regression, (_, terms)) in enumerate(zip(fitted, searched, strict=True)):
        for step, fit in enumerate(regression.steps):
            for term in fit.terms if fit else ():
                strength = shares[step, place] * terms[step][term] / sum(terms[step].values())
                found.setdefault(term.name, []).append((step, -strength, place, term))
    for step, _, place, term in map(min, found.values()):
        yield fitted[place], step + 1, term


def _effect(regression: LeadRegression, step: int, term: Term) -> float:
    """Of the one value that the `term` ends in, which a later change also holds."""
    fit = regression.steps[step - 1]
    assert fit is not None
    later = term._replace(lag=term.lag - 1, change=True)
    signs = [(one[:3] == term[:3]) - (one == later) for one in fit.terms]
    coef = fit.coef[:, len(fit.told) :] @ np.array(signs)
    return float(np.mean(coef * regression.target.slope() / regression.sources[term.name].slope()))
