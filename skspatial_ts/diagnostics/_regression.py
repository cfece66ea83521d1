"""The static regression without spatial terms, from which the specification tests start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._checks import listing, warn
from .._typing import BoolArray, FloatArray, PanelLike
from ..exceptions import DataWarning
from ..panel._containers import as_pandas
from ..panel._covariates import with_covariates
from ..panel._panel import Panel
from ..panel._sample import Sample
from ..solvers.estimation._least_squares import solve_normal
from ..solvers.estimation._within import Within

_EXACT_FIT = 1e-18  # residuals with a smaller share of the sum of squares are rounding


def read_sample(y: PanelLike, X: PanelLike | None) -> Sample:
    panel = with_covariates(Panel.read(y), None if X is None else as_pandas(X))
    panel.check_observed()
    return Sample(panel)


def within_effects(usable: BoolArray, effects: str | None) -> Within:
    timed, regional = effects in ("time", "twoway"), effects in ("region", "twoway")
    return Within(usable, np.zeros(1, dtype=int), timed, regional)


@dataclass(frozen=True, eq=False)
class Regression:
    """Least squares on the cells where y and all of X are observed, less the effects."""

    within: Within
    design: FloatArray  # (covariates, periods, regions), demeaned
    active: BoolArray  # the covariates that the effects leave something of
    inverse: FloatArray  # of the design's Gram matrix
    coef: FloatArray
    residuals: FloatArray

    @classmethod
    def of(cls, sample: Sample, effects: str | None) -> Self:
        usable, covariates = sample.usable([], 0), list(sample.covariates().values())
        within, target = within_effects(usable, effects), sample.levels
        if effects is None:  # centring stands in for the intercept
            target, *covariates = (v - v.mean(where=usable) for v in (target, *covariates))
        gram, target = within.gram(covariates)[..., 0], within.demean(target)
        design = np.reshape([within.demean(x) for x in covariates], (-1, *usable.shape))
        coef, inverse, active = solve_normal(gram, np.tensordot(design, target))
        residuals = target - np.tensordot(coef, design, 1)
        if np.sum(residuals**2) <= _EXACT_FIT * np.sum(sample.levels**2):
            raise ValueError(
                "The effects and X explain y exactly, so there is nothing to test. Add periods or "
                "regions, or drop covariates."
            )
        if idle := [x for x, kept in zip(sample.panel.covariates, active, strict=True) if not kept]:
            warn(
                f"X's {listing(idle)} takes no part in the test, because the effects or the other "
                "covariates account for all its variation.",
                DataWarning,
            )
        return cls(within, design, active, inverse, coef, residuals)

    def unexplained(self, values: FloatArray) -> FloatArray:
        """What the effects and the covariates leave of other values."""
        demeaned = self.within.demean(values)
        coef = self.inverse @ np.tensordot(self.design, demeaned)
        return demeaned - np.tensordot(coef, self.design, 1)
