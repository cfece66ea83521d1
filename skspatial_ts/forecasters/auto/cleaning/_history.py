"""The history as AutoSpatial's members see it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from ...._typing import FloatArray
from ....panel._panel import extend_forward
from ....panel._sample import Sample
from .._constants import ForecastConstants
from ._holidays import Holidays


@dataclass(frozen=True, eq=False)
class CleanHistory:
    sample: Sample  # with its shocks as gaps
    sp: int
    holidays: Holidays
    constants: ForecastConstants
    n_jobs: int | None = None
    verbose: bool | None = False
    useless: Collection[str] = ()  # X's terms that the built-in members do not get
    scenario: list[FloatArray] | None = None  # in place of the `covariates`
    shared_work: dict[Any, Any] = field(default_factory=dict, init=False)  # between members

    @cached_property
    def screened(self) -> Sample:
        """Without the useless terms."""
        panel = self.sample.panel
        kept = {name: x for name, x in panel.covariates.items() if name not in self.useless}
        same = len(kept) == len(panel.covariates)
        return self.sample if same else replace(self.sample, panel=replace(panel, covariates=kept))

    def covariates(self, horizon: int) -> list[FloatArray]:
        """X and then the holidays, each (periods + horizon, regions or 1)."""
        if self.scenario is not None:
            return self.scenario
        sample = self.screened
        return [*sample.covariates(horizon).values(), *self.holidays.terms(sample, horizon)]

    def until(self, end: int) -> Self:
        return replace(self, sample=self.sample.window(0, end))

    def with_covariates_held(self, steps: int) -> Self:
        """With X at its last values for so many steps, as its future must teach a fit nothing."""
        sample, panel = self.sample, self.sample.panel
        held = {
            name: extend_forward(x[:, : panel.covariates[name].shape[1]], sample.periods + steps)
            for name, x in sample.covariates().items()
        }
        if not held and self.scenario is None:
            return self
        sample = replace(sample, panel=replace(panel, covariates=held))
        return replace(self, sample=sample, scenario=None)
