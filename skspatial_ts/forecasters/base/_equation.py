"""A fitted linear equation, run on a sample."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._panel import resized
from ...panel._sample import Sample, largest
from ...solvers.dynamics._dynamics import Dynamics, ImpulseResponse
from ...solvers.dynamics._polynomial import Polynomial, apply, at_one
from ...solvers.dynamics._shocks import Shocks
from ...solvers.linalg._covariance import residual_root
from ...solvers.linalg._operator import Operator
from ._coefficient_errors import CoefficientErrors

_OWN_VARIANCE_DOF = 5  # a variance from fewer makes a 90% normal interval cover 83% or less


@dataclass(frozen=True, eq=False)
class Equation:
    """``B(L) z(t) = intercept + sum_k slopes_k(L) x_k(t) + shocks``, z and x being differenced."""

    dynamics: Dynamics
    intercept: FloatArray
    shocks: Shocks
    start: int  # the first row that the equation explains
    slopes: dict[str, Polynomial] = field(default_factory=dict)
    coefficients: CoefficientErrors | None = None

    def integrated(self, sample: Sample) -> Dynamics:
        """The dynamics of the undifferenced values."""
        return self.dynamics.integrated(sample.differences)

    def predict(
        self, sample: Sample, rows: IntArray, covariates: dict[str, FloatArray]
    ) -> FloatArray:
        """A gap takes the model's prediction, except where a region's past is too short for one."""
        if sample.periods < self.start:
            raise ValueError(
                f"The cutoff leaves {sample.periods} periods, but the model looks back "
                f"{self.start}. Update it with later periods."
            )
        periods = sample.periods + sample.horizon(rows)
        forcing = np.broadcast_to(self.intercept, (periods, sample.size))
        for name, values in covariates.items():
            forcing = forcing + apply(self.slopes[name], sample.difference(values))
        known, early = np.zeros((2, *forcing.shape), dtype=bool)
        first_predictable = sample.observed.argmax(axis=0) + self.start
        early[: sample.periods] = np.arange(sample.periods)[:, None] < first_predictable
        known[: sample.periods] = sample.observed | early[: sample.periods]
        # The recursion can start at the first gap, unless it must carry shocks along.
        needed = min(int(rows.min()), int(np.append(known.all(axis=1), False).argmin()))
        start = self.start if self.dynamics.ma else max(self.start, needed)
        values = resized(sample.levels, periods)
        return self.integrated(sample).filter(values, known, forcing, start, early)[rows]

    def alone(self, sample: Sample) -> "Equation":
        """As if each region's neighbours departed from their means just as it does itself."""
        z = sample.differenced()[sample.offset :]
        mean, spread = z.mean(axis=0), z.std(axis=0)
        spread = np.where(spread > 0, spread, spread.max() or 1)

        def own(polynomial: Polynomial) -> Polynomial:
            return {lag: Operator.diagonal(x @ spread / spread) for lag, x in polynomial.items()}

        ar, ma = tuple(map(own, self.dynamics.ar)), own(self.dynamics.ma)
        moved = [(at_one(a) - at_one(b)) @ mean for a, b in zip(ar, self.dynamics.ar, strict=True)]
        intercept = self.intercept + np.mean(moved, axis=0)
        return replace(self, dynamics=Dynamics(ar, ma), intercept=intercept)

    def impulse_response(self, sample: Sample) -> ImpulseResponse:
        return self.integrated(sample).impulse_response(sample.periods)

    def error_dynamics(self, sample: Sample) -> Dynamics:
        """Those through which forecast errors build up, which estimated coefficients understate."""
        share = self.shocks.persistent if self.coefficients else 0
        return self.dynamics.debiased(share).integrated(sample.differences)

    def variances(self, sample: Sample, horizon: int) -> FloatArray:
        """Of the errors that the shocks and the constants cause."""
        dynamics = self.error_dynamics(sample)
        return dynamics.variances(self.shocks, horizon, sample.periods, sample.order)


def residual_shocks(
    sample: Sample,
    residuals: FloatArray,
    usable: BoolArray,
    used: FloatArray | float,
    has_constants: bool,
) -> Shocks:
    """Each region's own variance and the residuals' correlations, for intervals.

    `used` is the number of coefficients a region, besides its constant. A region with too few
    residuals takes the others' typical variance: in proportion to its size, if y has but one sign.
    """
    counts = usable.sum(axis=0)
    dof = counts - used - int(has_constants)
    enough = dof >= max(min(2, dof.max()), min(_OWN_VARIANCE_DOF, dof.max() / 2))
    thin = ~enough & ~sample.constant
    # A variance is estimated too, so the normal's 90% interval is widened to that of Student's t.
    distinct, places = np.unique(np.maximum(dof, 1), return_inverse=True)
    divisor = distinct * (special.ndtri(0.95) / special.stdtrit(distinct, 0.95)) ** 2
    factor = residual_root(residuals * ~thin if thin.any() else residuals, divisor[places])
    scale = np.zeros(sample.size)
    if thin.any():
        sized = not sample.transformation and sample.non_negative.all()
        size = largest(sample.levels) if sized else np.ones(sample.size)
        relative = np.linalg.norm(factor, axis=1) / np.where(size > 0, size, np.inf)
        scale[thin] = size[thin] * np.median(relative[enough])
        scale *= np.sqrt(1 + has_constants / counts.clip(1))  # its constant is as little known
    return Shocks(scale, factor, 1 / max(counts.max(), 1) if has_constants else 0.0)
