"""What all linear models share once their equation is known."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_integer
from ..panel._gaps import lateness
from ..panel._labels import describe_missing, find
from ..panel._panel import resized
from ..panel._sample import Sample, largest
from ..solvers._covariance import residual_root
from ..solvers._dynamics import Dynamics, Shocks
from ..solvers._operator import Array
from ..solvers._polynomial import Polynomial, apply
from ._inference import ParametricForecaster
from ._predictive import Predictive


@dataclass(frozen=True, eq=False)
class Equation:
    """``B(L) z(t) = intercept + sum_k slopes_k(L) x_k(t) + shocks``, z and x being differenced."""

    dynamics: Dynamics
    intercept: Array
    shocks: Shocks
    start: int  # the first row that the equation explains
    slopes: dict[str, Polynomial] = field(default_factory=dict)


class LinearForecaster(ParametricForecaster):
    """A model's `_estimate` ends in `_adopt(sample, equation, residuals, usable)`."""

    def spillovers(self, region: Any, horizon: int = 10) -> pd.DataFrame:
        """How every region responds to a unit shock to one region's equation.

        Parameters
        ----------
        region : label
            Where the shock hits, in the period after the cutoff.
        horizon : int, default 10
            For how many further periods to follow it.

        Returns
        -------
        DataFrame
            Steps 0 (the impact) to `horizon`, by region. Differences are undone and the
            transformation is not, so under "log" the responses are relative changes.
        """
        self._sole("spillovers")
        sample, wanted = self._sample(), pd.Index([region])
        if (place := find(wanted, sample.regions)[0]) < 0:
            raise ValueError(f"y lacks {describe_missing(wanted, sample.regions)}.")
        shock = np.zeros(sample.size)
        shock[place] = 1
        responses = self._responses(sample, shock, check_integer("horizon", horizon) + 1)
        return pd.DataFrame(responses, columns=sample.regions).rename_axis("step")

    def _adopt(self, sample: Sample, equation: Equation, residuals: Array, usable: Array) -> None:
        self._equation = equation
        times = sample.panel.times[sample.periods - len(residuals) :]
        residuals = residuals if usable.all() else np.where(usable, residuals, np.nan)
        self.residuals_ = pd.DataFrame(residuals, times, sample.regions, copy=False)
        if equation.dynamics.is_explosive():
            self._caution(
                "The fitted dynamics are explosive, so long forecasts grow without bound. "
                'Consider d=1, transformation="log" or fewer lags.'
            )

    def _dynamics(self, sample: Sample) -> Dynamics:
        """The dynamics of the undifferenced values."""
        return self._equation.dynamics.integrated(sample.differences)

    def _covariates(self, sample: Sample, horizon: int) -> dict[str, Array]:
        return sample.covariates(horizon)

    def _drive(self, sample: Sample, horizon: int) -> Array:
        """c(t), for the sample and the horizon."""
        equation = self._equation
        drive = np.broadcast_to(equation.intercept, (sample.periods + horizon, sample.size))
        for name, values in self._covariates(sample, horizon).items():
            drive = drive + apply(equation.slopes[name], sample.difference(values))
        return drive

    def _locate(self, sample: Sample, rows: Array) -> Array:
        horizon, dynamics = horizon_of(sample, rows), self._dynamics(sample)
        values, known, start = filter_inputs(sample, rows, self._equation.start, bool(dynamics.ma))
        return dynamics.filter(values, known, self._drive(sample, horizon), start)[rows]

    def _spread(self, sample: Sample, rows: Array, location: Array) -> Predictive:
        steps = steps_ahead(sample, rows)
        variances = self._variances(sample, int(steps.max()))
        scale = np.sqrt(np.take_along_axis(variances, steps - 1, axis=0))
        return Predictive(location, scale, sample.transformation)

    def _variances(self, sample: Sample, horizon: int) -> Array:
        shocks = self._equation.shocks
        return self._dynamics(sample).variances(shocks, horizon, sample.periods, sample.order)

    def _responses(self, sample: Sample, shock: Array, horizon: int) -> Array:
        return np.stack(list(self._dynamics(sample).responses(shock, horizon, sample.periods)))


def horizon_of(sample: Sample, rows: Array) -> int:
    return max(int(rows.max()) + 1 - sample.periods, 0)


def steps_ahead(sample: Sample, rows: Array) -> Array:
    """How far (rows, regions) each forecast lies past the region's own last report; at least 1."""
    return np.maximum(rows[:, None] + 1 - sample.periods + lateness(sample.observed), 1)


def filter_inputs(
    sample: Sample, rows: Array, start: int, has_memory: bool
) -> tuple[Array, Array, int]:
    """The values, which of them to trust, and the first row that needs predicting.

    A gap takes the model's prediction, except where a region has too short a past for one.
    """
    if sample.periods < start:
        raise ValueError(
            f"The cutoff leaves {sample.periods} periods, but the model looks back {start}. "
            "Update it with later periods."
        )
    periods = sample.periods + horizon_of(sample, rows)
    known = np.zeros((periods, sample.size), dtype=bool)
    early = np.arange(sample.periods)[:, None] < sample.observed.argmax(axis=0) + start
    known[: sample.periods] = sample.observed | early
    needed = min(int(rows.min()), int(np.append(known.all(axis=1), False).argmin()))
    return resized(sample.levels, periods), known, start if has_memory else max(start, needed)


def residual_shocks(
    sample: Sample, residuals: Array, usable: Array, used: Array | float, has_constants: bool
) -> Shocks:
    """Each region's own variance and the residuals' correlations, for intervals.

    `used` is the number of coefficients a region, besides its constant. A region with too few
    residuals takes the others' typical variance, in proportion to its size.
    """
    counts = usable.sum(axis=0)
    dof = counts - used - has_constants
    thin = dof < min(2, dof.max())
    factor = residual_root(residuals * ~thin if thin.any() else residuals, np.maximum(dof, 1))
    scale = np.zeros(sample.size)
    if thin.any():
        size = np.ones(sample.size) if sample.transformation else largest(sample.levels)
        relative = np.linalg.norm(factor, axis=1) / np.where(size > 0, size, np.inf)
        scale[thin] = size[thin] * np.median(relative[~thin])
    return Shocks(scale, factor, has_constants / max(counts.max(), 1))
