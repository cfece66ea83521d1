"""The fitted local models, run as stacked equations whose focal columns are added up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._sample import Sample
from ...solvers.dynamics._conditioning import Sampler, correlated_normals
from ...solvers.dynamics._dynamics import ImpulseResponse
from ...solvers.dynamics._shocks import Shocks
from ..base._equation import Equation, residual_shocks
from ..base._propagation import PropagatedErrors
from ._equation import panel_equation
from ._neighbourhoods import LocalData, Neighbourhoods


@dataclass(frozen=True, eq=False)
class Batch:
    """Fitted blocks with their shares in their focal regions' forecasts.

    The equation is built anew when needed: for all candidates it would dwarf the data.
    """

    blocks: Neighbourhoods
    shares: FloatArray
    fit: Any  # a PanelFit, once estimated


@dataclass(frozen=True, eq=False)
class LocalEquations:
    batches: list[Batch]
    fitted: LocalData

    def predict(self, sample: Sample, rows: IntArray, alone: bool = False) -> FloatArray:
        def run(equation: Equation, stacked: Sample, _: Neighbourhoods) -> FloatArray:
            equation = equation.alone(stacked) if alone else equation
            return equation.predict(stacked, rows, stacked.covariates(stacked.horizon(rows)))

        return self._blend(sample, run)

    def variances(self, sample: Sample, horizon: int) -> FloatArray:
        """The coefficients' error counts at its mean: their number over that of the cells."""
        count, cells = self.fitted.spec.included.sum(), self.fitted.sample.known.sum(axis=0)

        def run(equation: Equation, stacked: Sample, blocks: Neighbourhoods) -> FloatArray:
            leverage = count / np.add.reduceat(cells[blocks.columns], blocks.firsts).clip(1)
            dynamics = equation.dynamics.debiased(equation.shocks.persistent)
            variances = replace(equation, dynamics=dynamics).variances(stacked, horizon)
            return variances * (1 + leverage).repeat(blocks.bandwidth + 1)

        return self._blend(sample, run)

    def impulse_response(self, sample: Sample, reduced: bool = False) -> ImpulseResponse:
        """A `reduced` shock is a one-step error, which already holds the same-period spillovers."""

        def respond(shock: FloatArray, horizon: int) -> list[FloatArray]:
            def run(equation: Equation, stacked: Sample, blocks: Neighbourhoods) -> FloatArray:
                dynamics, impulse = equation.integrated(stacked), shock[blocks.columns]
                impulse = dynamics.ar[0][0] @ impulse if reduced else impulse
                return dynamics.impulse_response(0)(impulse, horizon)[0]

            return [self._blend(sample, run)]

        return respond

    def _blend(
        self, sample: Sample, compute: Callable[[Equation, Sample, Neighbourhoods], FloatArray]
    ) -> FloatArray:
        """Run each batch's stacked equation, and add up its focal columns by their shares."""
        parts = []
        for batch in self.batches:
            blocks = batch.blocks
            model, stacked = blocks.model(self.fitted, blocks.weights())
            equation = panel_equation(model, stacked, batch.fit.coef)
            values = compute(equation, sample.select(blocks.columns), blocks)[:, blocks.firsts]
            firsts = np.flatnonzero(np.diff(blocks.focal, prepend=-1))
            shared = np.einsum("tb...,b->tb...", values, batch.shares)
            parts.append(np.add.reduceat(shared, firsts, axis=1))
        return np.hstack(parts)


class LocalErrors(PropagatedErrors):
    """No one equation holds all regions, so the dependence starts from the one-step errors."""

    def sampler(self) -> Sampler:
        return lambda count, stream: correlated_normals(self.roots(False), count, stream)

    def _innovations(self) -> tuple[Shocks, ImpulseResponse]:
        residuals, seen = np.nan_to_num(self.residuals), ~np.isnan(self.residuals)
        shocks = residual_shocks(self.sample, residuals, seen, 0, True)
        return shocks, self.equation.impulse_response(self.sample, reduced=True)
