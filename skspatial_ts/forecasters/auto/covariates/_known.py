"""Covariates that are known in advance: which of them the members get, and what they are worth."""

from dataclasses import replace

import numpy as np

from ....solvers.estimation._masked import OUTLIER_CAP, typical_size
from .._constants import SEVERAL
from ..cleaning._history import CleanHistory
from ..cleaning._sizes import sampled_regions
from ..members._member import ValidationData, mean_absolute
from ..members.blend._candidate_set import CandidateSet
from ..members.blend._validation import validate_candidates
from ._selection import (
    LEVEL,
    degrees_of_freedom,
    demeaned,
    differs_by_region,
    forward_selection,
    projection,
)

_MOST_FLOATS = 2**23  # of the design; a larger panel is tested on fewer regions


def useless_terms(history: CleanHistory) -> tuple[str, ...]:
    """The terms of the covariates that tell nothing of y's changes.

    Each is tried by its change; by that of its distance from the median, as trees can use a
    U-shape; and by its value beside y's last, which shows a slow one. A covariate that moves too
    seldom for a test, such as a single event, is kept.
    """
    whole = history.sample
    if not (terms := list(whole.panel.covariates)) or whole.periods < SEVERAL:
        return ()
    sample = whole.select(whole.some_regions(_MOST_FLOATS // (3 * len(terms) * whole.periods) + 1))
    x = np.stack(list(sample.covariates().values()), axis=-1)
    values = np.dstack([sample.levels, x, np.abs(x - np.median(x, axis=0))])
    values, count = values / (np.abs(values).max(axis=0) + 1e-300), len(terms)
    usable = sample.observed[1:] & sample.observed[:-1]
    cycle = history.sp if len(usable) >= SEVERAL * history.sp else 1  # as for the blend's slopes
    columns = np.dstack([np.diff(values, axis=0), values[1:, :, 1 : count + 1], values[:-1, :, :1]])
    columns = demeaned(columns, usable, cycle).round(9)
    columns /= typical_size(columns, usable[..., None])
    columns[..., 0] = columns[..., 0].clip(-OUTLIER_CAP, OUTLIER_CAP)
    kept = degrees_of_freedom(np.sum(columns[..., 1 : count + 1] ** 2, axis=1), 2) < SEVERAL
    last, columns = columns[..., -1:], columns[..., :-1]
    columns = columns - last @ projection(last, columns)
    target, design, level = columns[..., 0], columns[..., 1:], LEVEL / count
    kept |= [differs_by_region(design[..., k], target, level) for k in range(count)]
    levels = np.full(design.shape[2], level)
    for *_, significant in forward_selection(design, target, 2, cycle, levels, count):
        kept |= significant.reshape(-1, count).any(axis=0)
    variable = whole.panel.variable_of
    useful = {variable(term) for term, one in zip(terms, kept, strict=True) if one}
    return tuple(term for term in terms if variable(term) not in useful)


def worths(candidates: CandidateSet, data: ValidationData) -> dict[str, float]:
    """By covariate: the share of the blend's error at the earlier origins that it saved."""
    history, panel = data.history, data.history.sample.panel
    if not (used := dict.fromkeys(map(panel.variable_of, history.screened.panel.covariates))):
        return {}
    sample = history.sample.select(sampled_regions(history.sample))
    candidates = replace(candidates, neighbours=None, parts=())

    def error(without: str | None) -> float:
        terms = [term for term in panel.covariates if panel.variable_of(term) == without]
        part = replace(history, sample=sample, useless=(*history.useless, *terms))
        trial = ValidationData(part, data.origins._replace(distant=[]))
        return mean_absolute(data.origins.tested(validate_candidates(candidates, trial).errors))

    with_all = error(None)
    return {name: 1 - with_all / max(error(name), 1e-300) for name in used}
