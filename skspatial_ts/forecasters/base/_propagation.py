"""A linear model's forecast errors: its shocks, carried through its dynamics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._sample import Sample
from ...solvers.dynamics._conditioning import Root, Sampler, Streams, standardised
from ...solvers.dynamics._dynamics import ImpulseResponse
from ...solvers.dynamics._shocks import Shocks
from ...solvers.linalg._covariance import correlation_shrinkage
from ._location import check_finite


@dataclass(frozen=True, eq=False)
class PropagatedErrors:
    """Of the forecasts of some `rows` from a `sample`."""

    equation: Any  # an `Equation`, or a subclass's counterpart
    residuals: FloatArray  # with NaN in gaps
    sample: Sample
    rows: IntArray

    @cached_property
    def scale(self) -> FloatArray:
        steps = self.sample.steps_ahead(self.rows)
        with np.errstate(over="ignore", invalid="ignore"):
            variances = self.equation.variances(self.sample, int(steps.max()))
            scale = np.sqrt(np.take_along_axis(variances, steps - 1, axis=0))
        return check_finite(scale) * ~self.sample.constant

    @property
    def steps(self) -> IntArray:
        return self.rows - self.sample.periods

    def roots(self, invertible: bool) -> Iterator[Root]:
        (shocks, respond), horizon = self._innovations(), self.sample.horizon(self.rows)
        if invertible:
            shocks = shocks.shrunk(correlation_shrinkage(np.nan_to_num(self.residuals)))
        for block, root in enumerate(shocks.exact_roots(self.sample.order, horizon)):
            paths, repeated = respond(root, horizon), np.zeros((horizon, *root.shape))
            for first in range(horizon):
                response = np.zeros(repeated.shape)
                response[first:] = paths[first % len(paths)][: horizon - first]
                yield (block, first + 1), response
                repeated += response
            yield (block, 0), np.sqrt(shocks.persistent) * repeated

    def sampler(self) -> Sampler:
        sample, shocks, horizon = self.sample, self.equation.shocks, self.sample.horizon(self.rows)
        dynamics, one = self.equation.integrated(sample), shocks.sampler(sample.order)
        variances = self.equation.variances(sample, horizon)

        def draw(count: int, stream: Streams) -> FloatArray:
            recurring = np.sqrt(shocks.persistent) * one(count, stream(0))
            drives = (recurring + one(count, stream(step + 1)) for step in range(horizon))
            errors = np.stack(list(dynamics.propagate(drives, sample.periods)))
            return standardised(errors, variances)

        return draw

    def _innovations(self) -> tuple[Shocks, ImpulseResponse]:
        """The shocks behind the residuals, and how the forecast errors respond to them."""
        return self.equation.shocks, self.equation.impulse_response(self.sample)
