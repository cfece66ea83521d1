"""The endemic-epidemic model as a candidate on small counts. On large ones it does not help."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import FloatArray
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.linalg._operator import Operator
from ..counts._fitting import fit_process
from ..counts._form import Form, default_harmonics, default_lags, fitted_periods
from ..counts._mixture import Mixture
from ..counts._outliers import isolated_spikes
from ..counts._process import Process

COUNT_MODEL = "endemic-epidemic"
_LARGEST_MEDIAN, _LARGEST, _ROUNDING = 10, 1e6, 1e-6  # in cases
_FEWEST_PERIODS, _MOST_CELLS = 40, 1_000_000
_MEMORY = 100  # periods, beyond which a gap's expected value changes no forecast


def count_unit(sample: Sample, first_origin: int) -> float | None:
    """The value of one case, if y holds small counts in any unit."""
    long_enough = sample.periods >= _FEWEST_PERIODS and first_origin > _FEWEST_PERIODS / 2
    if not long_enough or sample.observed.size > _MOST_CELLS:
        return None
    values = sample.panel.values[sample.observed]
    if values.min() < 0 or not values.any() or sample.constant.all():
        return None
    cases = values / (unit := float(values[values > 0].min()))
    whole = cases.max() < _LARGEST and np.abs(cases - cases.round()).max() < _ROUNDING
    return unit if whole and np.median(cases.round()) <= _LARGEST_MEDIAN else None


@dataclass(frozen=True, eq=False)
class CountModel:
    process: Process
    unit: float

    @classmethod
    def fit(
        cls,
        sample: Sample,
        unit: float,
        covariates: Sequence[FloatArray],
        period: float,
        neighbours: Operator | None,
    ) -> "CountModel":
        usable = (
            neighbours is not None and neighbours.links.nnz and neighbours.links.data.min() >= 0
        )
        rings = [neighbours.reordered(sample.order)] if neighbours is not None and usable else []
        harmonics = default_harmonics(periods := fitted_periods(sample.observed), period)
        form = Form(default_lags(periods), *harmonics, period, rings, 0.0, None)
        cases = _cases(sample, unit)
        cases[isolated_spikes(cases)] = np.nan
        cases[0, np.isnan(cases).all(axis=0)] = 0  # a region that starts later
        xs = _ordered(covariates, sample, sample.periods)
        return cls(fit_process(cases, xs, np.isnan(cases), form)[0], unit)

    def forecast(
        self, sample: Sample, covariates: Sequence[FloatArray], end: int, horizon: int
    ) -> FloatArray:
        """Medians (horizon, regions) from the rows before `end`, as if the means were known."""
        cases = resized(_cases(sample, self.unit)[:end], end + horizon).copy()
        cases[: max(end - _MEMORY, 0)] = self.process.typical
        means = self.process.filled(cases, _ordered(covariates, sample, end + horizon))[end:]
        mixture = Mixture(means[..., None], np.ones(1), np.array(self.process.psi), np.array(False))
        medians = mixture.ppf(np.array(0.5))
        # Where the model explodes, the other candidates stand alone.
        medians[medians > 10 * np.nanmax(_cases(sample, self.unit)[:end], initial=1)] = np.nan
        return self.unit * medians[:, sample.ranks]


def _cases(sample: Sample, unit: float) -> FloatArray:
    """In the order of the regions' labels. An update may have brought values that are no counts."""
    return (sample.panel.values[:, sample.order] / unit).round().clip(0)


def _ordered(covariates: Sequence[FloatArray], sample: Sample, rows: int) -> list[FloatArray]:
    return [np.broadcast_to(x[:rows], (rows, sample.size))[:, sample.order] for x in covariates]
