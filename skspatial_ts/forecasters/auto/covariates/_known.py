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
)

_MOST_FLOATS = 2**23  # of the design; a larger panel is tested on fewer regions


def useless_terms(history: CleanHistory) -> tuple[str, ...]:
    """The terms of the covariates whose changes go with none of y's.

    Trees can use a U-shape, so the distance from the median is tried too. A covariate that moves
    too seldom for a test, such as a single event, is kept.
    """
    whole = history.sample
    if not (terms := list(whole.panel.covariates)) or whole.periods < SEVERAL:
        return ()
    sample = whole.select(whole.some_regions(_MOST_FLOATS // (2 * len(terms) * whole.periods) + 1))
    x = np.stack(list(sample.covariates().values()), axis=-1)
    values = np.dstack([sample.levels, x, np.abs(x - np.median(x, axis=0))])
    changes, usable = np.diff(values, axis=0), sample.observed[1:] & sample.observed[:-1]
    size = np.abs(values).max(axis=0) + 1e-300
    cycle = history.sp if len(changes) >= SEVERAL * history.sp else 1  # as for the blend's slopes
    changes = demeaned(changes / size, usable, cycle).round(9)
    changes /= typical_size(changes, usable[..., None])
    target, design = changes[..., 0].clip(-OUTLIER_CAP, OUTLIER_CAP), changes[..., 1:]

    level, count = LEVEL / len(terms), len(terms)
    kept = degrees_of_freedom(np.einsum("trc,trc->tc", design, design), 2)[:count] < SEVERAL
    kept |= [differs_by_region(design[..., k], target, level) for k in range(count)]
    levels = np.full(2 * count, level)
    for *_, significant in forward_selection(design, target, 2, cycle, levels, count):
        kept |= significant[:count] | significant[count:]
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
