"""The forecaster that needs no settings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_choice, check_integer, check_memory, listing
from ..._docstrings import public
from ..._parallel import run_jobs
from ..._summary import SummaryParts
from ..._typing import BoolArray, FloatArray, IntArray, WeightsLike
from ...exceptions import DataWarning
from ...panel._folds import Fold, folds_of, is_count
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...panel._transformation import transform
from ...solvers.dynamics._conditioning import Root
from ...solvers.estimation._masked import masked_mean
from ...weights._base import Uniform
from ...weights._neighbors import as_weights
from ..base._distributions import NormalDistribution, TDistribution, knee_of, shifted_log
from ..base._forecaster import PanelForecaster
from ..base._scaling import lower_bound
from ._calibration import calibrate, mean_absolute, mean_gap, volatility
from ._candidates import NEIGHBOURS, candidate_names
from ._combination import blend, candidate_losses, candidate_weights
from ._ensemble import Ensemble, region_sizes
from ._seasonality import detect_period

_ERROR_FLOATS = 2**27  # a larger panel gets fewer origins
_DEFAULT_ORIGINS = 12
_FEWEST_ORIGINS = 4  # however large the panel
_HORIZONS = 3, 12  # candidates are judged one seasonal cycle ahead, within these limits
_LONG_CYCLE, _LONG_CYCLE_HORIZON = 26, 6  # a longer cycle, such as 52 weeks, is judged on less
_CYCLES_SPANNED, _SHORTEST_SPAN = 3, 20  # by the origins, so that they meet every season
_WEEKLY_EXTRA_SPAN = 21  # three weeks of days are too few to choose on


@public("skspatial_ts")
class AutoSpatial(PanelForecaster):
    """A blend of some forty pooled models, weighted by how they would have done in the past.

    The candidates are exponential smoothing, robust space-time autoregressions in levels and
    differences, and common-factor models, each on raw and on log values, after a seasonal
    adjustment that borrows strength across regions. Intervals come from the blend's own
    rolling-origin errors. Forecasts stay non-negative wherever y has been.

    `fit` learns the weights and the intervals. The candidates themselves are estimated afresh from
    the history at every forecast, so in-sample predictions are true one-step forecasts.

    Parameters
    ----------
    %(weights)s
    horizon : int, optional
        How many steps ahead the candidates are judged: by default one seasonal cycle, or 3.
        Any horizon can be forecast.
    transformation : {"auto", None, "log"}, default "auto"
        Try both scales, or one. The log is shifted where y has zeros.
    sp : int, optional
        The seasonal period: by default from the time index, or from the data if that is integers.
    candidates : list of str, optional
        Use only these, by their names in `candidates_`.
    n_origins : int, default 12
        The number of earlier origins on which the weights and the intervals are learned.
    cv : splitter or int, optional
        Those origins and their steps, from an sktime splitter or a `TimeSeriesSplit`, in place of
        `n_origins` and `horizon`. A number is the same as `n_origins`.
    %(parallel)s

    Attributes
    ----------
    candidates_ : DataFrame
        By (scale, candidate): the rolling-origin `mase`, and the mean `weight`.
    validation_mase_ : float
        The blend's, on the origins from which its weights come.
    neighbor_gain_ : float
        The share of that error which the neighbours saved; NaN without weights.
    sp_ : int
        The seasonal period that was used.

    Examples
    --------
    >>> from skspatial_ts import AutoSpatial
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(5, 5).edges
    >>> y = 20 + simulate_gstar(edges, {"Wy.L1": 0.9}, 60, freq="Y", start="1950", random_state=0)
    >>> model = AutoSpatial(edges).fit(y)
    >>> model.predict(fh=[1, 2, 3]).shape
    (3, 25)
    >>> model.neighbor_gain_ > 0
    True
    """

    _mean_gap: FloatArray | None = None  # by step: the mean less the median, in volatilities

    def __init__(
        self,
        weights: WeightsLike = None,
        *,
        horizon: int | None = None,
        transformation: str | None = "auto",
        sp: int | None = None,
        candidates: Sequence[str] | None = None,
        n_origins: int = _DEFAULT_ORIGINS,
        cv: Any = None,
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.weights = weights
        self.horizon = horizon
        self.transformation = transformation
        self.sp = sp
        self.candidates = candidates
        self.n_origins = n_origins
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, None, 0, 0, self.sp)

    def _estimate(self, sample: Sample) -> None:
        sample.check_length(0, 2, "Add history: two periods cannot show how a forecast does.")
        sample.check_spacing()
        undated = self.sp is None and sample.panel.calendar.freq is None
        self.sp_ = detect_period(sample.levels, sample.observed) if undated else sample.sp
        ensemble = self._ensemble = self._select_candidates(sample)
        folds, horizon = self._folds(sample, len(ensemble.names) * len(ensemble.scales))
        scale = _mase_scale(sample, self.sp_)
        jobs = [(ensemble, sample, fold.train, horizon, scale) for fold in folds]
        results = run_jobs(_origin_errors, jobs, self.n_jobs, self.verbose, "Validating")
        errors = np.moveaxis(np.array(results), 0, 1)
        del results
        ends, tested = np.array([fold.train[-1] + 1 for fold in folds]), _tested(errors, folds)
        by_region, losses = candidate_losses(tested)
        self._weights = candidate_weights(losses, by_region)
        blended = _blend_errors(errors, losses)
        self._record_candidates(ensemble, tested, losses, _tested(blended, folds))
        self._calibrate(sample, ends, blended * scale)

    def _select_candidates(self, sample: Sample) -> Ensemble:
        check_choice("transformation", self.transformation, ("auto", None, "log"))
        if self.transformation == "log":
            transform(sample.panel, "log1p")  # names any negative value
        scales = [] if self.transformation == "log" else ["raw"]
        if self.transformation is not None and np.nanmin(sample.panel.values) >= 0:
            scales.append("log")
        weights, matrix = as_weights(self.weights), None
        if not isinstance(weights, Uniform):  # the "panel" candidates are that already
            (matrix,) = weights._matrices(sample.regions, np.diff(sample.levels, axis=0))
        names = candidate_names(self.sp_, sample.size, matrix is not None)
        if self.candidates is not None:
            known = candidate_names(12, 3, True)
            if unknown := [name for name in self.candidates if name not in known]:
                raise ValueError(
                    f"Unknown candidates: {listing(unknown)}. Use {listing(known, 30)}."
                )
            names = [name for name in names if name in self.candidates] or names[:1]
        return Ensemble(names, scales, self.sp_, matrix, bounded=True)

    def _folds(self, sample: Sample, n_candidates: int) -> tuple[list[Fold], int]:
        """The training and test rows, and the furthest step."""
        if self.cv is not None and self.n_origins != _DEFAULT_ORIGINS:
            raise ValueError("cv and n_origins both set the origins. Give one of them.")
        if self.cv is None or is_count(self.cv):
            ends, horizon = self._origins(sample, n_candidates)
            rows = np.arange(sample.periods)
            return [Fold(rows[:end], rows[end : end + horizon]) for end in ends], horizon
        if self.horizon is not None:
            raise ValueError("A splitter sets its own steps. Drop horizon, or make cv a number.")
        folds = folds_of(self.cv, sample.panel.times)
        horizon = max(int(test[-1] - train[-1]) for train, test in folds)
        floats = n_candidates * len(folds) * horizon * sample.size
        check_memory(
            floats, f"Validating on {len(folds):,} origins", "Give cv fewer, or fewer steps."
        )
        return folds, horizon

    def _origins(self, sample: Sample, n_candidates: int) -> tuple[IntArray, int]:
        """The lengths of the training windows, and how many steps each is tested on."""
        sp = self.sp_
        usual = _LONG_CYCLE_HORIZON if sp > _LONG_CYCLE else int(np.clip(sp, *_HORIZONS))
        horizon = usual if self.horizon is None else check_integer("horizon", self.horizon, 1)
        span = max(_CYCLES_SPANNED * min(sp, _LONG_CYCLE), _SHORTEST_SPAN, 2 * horizon)
        if sp == 7:
            span += _WEEKLY_EXTRA_SPAN
        span = min(span, sample.periods // 2)
        affordable = max(_ERROR_FLOATS // (n_candidates * horizon * sample.size), _FEWEST_ORIGINS)
        wanted = ("n_origins", self.n_origins, 2) if self.cv is None else ("cv", self.cv, 1)
        count = min(check_integer(*wanted), affordable)
        ends = np.unique(np.linspace(sample.periods - 1, sample.periods - span, count).round())
        if self.cv is not None and len(ends) < self.cv:
            self._warn(
                f"cv={self.cv} is more origins than this panel affords, so {len(ends)} were used. "
                "Pass a splitter to set them yourself.",
                DataWarning,
            )
        return ends.astype(int), min(horizon, span)

    def _record_candidates(
        self, ensemble: Ensemble, errors: FloatArray, losses: FloatArray, blended: FloatArray
    ) -> None:
        levels = ensemble.scales, ensemble.names
        index = pd.MultiIndex.from_product(levels, names=["scale", "candidate"])
        columns = {"mase": list(map(mean_absolute, errors)), "weight": self._weights.mean(axis=1)}
        self.candidates_ = pd.DataFrame(columns, index).sort_values("weight", ascending=False)
        self.validation_mase_, self.neighbor_gain_ = mean_absolute(blended), np.nan
        alone = ~index.get_level_values(1).str.endswith(NEIGHBOURS)
        if alone.any() and not alone.all() and self.validation_mase_ > 0:
            without = mean_absolute(_blend_errors(errors, losses, alone))
            self.neighbor_gain_ = 1 - self.validation_mase_ / without

    def _calibrate(self, sample: Sample, ends: IntArray, errors: FloatArray) -> None:
        scale = _mase_scale(sample, self.sp_)
        self._error_model, self._shift = calibrate(sample, self.sp_, ends, errors, scale)
        self._mean_gap = mean_gap(errors, volatility(sample, self.sp_, None)[ends - 1])

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        location = sample.levels[rows.clip(max=sample.periods - 1)]
        for place in np.flatnonzero((rows > 0) & (rows < sample.periods)):
            forecasts = self._ensemble.forecast(sample, rows[place], 1)
            location[place] = blend(forecasts, self._weights)[0]
        if horizon := sample.horizon(rows):
            ahead = blend(self._ensemble.forecast(sample, sample.periods, horizon), self._weights)
            location[rows >= sample.periods] = ahead[rows[rows >= sample.periods] - sample.periods]
        return location

    def _means(self, sample: Sample, rows: IntArray) -> FloatArray:
        if self._mean_gap is None:  # saved in format 1, which kept no held-back errors
            refitted = self.clone()._fit_panel(self, self._training_panel)
            self._mean_gap = refitted._mean_gap
        gaps = np.asarray(self._mean_gap)
        gap = gaps[sample.steps_ahead(rows).clip(max=len(gaps)) - 1] * ~sample.constant
        typical_error = volatility(sample, self.sp_, None)[rows.clip(1, sample.periods) - 1]
        return np.maximum(self._location(sample, rows) + gap * typical_error, lower_bound(sample))

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        shift = self._shift if sample.non_negative.all() else None
        model, steps = self._error_model, sample.steps_ahead(rows)
        scale = np.take_along_axis(model.scales(1.0, int(steps.max())), steps - 1, axis=0)
        scale *= volatility(sample, self.sp_, shift)[rows.clip(1, sample.periods) - 1]
        knee, centre = knee_of(sample.panel.values, location), shifted_log(location, shift)
        return TDistribution(centre, scale, None, model.dof, sample.non_negative, shift, knee)

    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[Root]:
        return self._error_model.roots(horizon, invertible, sample.order)

    def _summary_parts(self) -> SummaryParts:
        table, gain = self.candidates_, self.neighbor_gain_
        on_logs = table["weight"][table.index.get_level_values("scale") == "log"].sum()
        helped = f"{'lowered' if gain >= 0 else 'raised'} the error by {abs(gain):.1%}"
        facts = {
            "Seasonal period": str(self.sp_) if self.sp_ > 1 else "none",
            "Weight on logs": f"{on_logs:.0%}",
            "Leading candidate": "{1} ({0})".format(*table.index[0]),
            "Blend's MASE": f"{self.validation_mase_:.3f} on past origins",
            "Neighbours": "not used" if np.isnan(gain) else helped,
        }
        if self._panel.covariates:
            facts["Covariates"] = listing(self._panel.covariates)
        return facts, {"Candidates (scale, name)": table.rename(columns={"mase": "MASE"})}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        quick = {"n_origins": 2, "transformation": None, "sp": 1}
        return [quick | {"candidates": c} for c in (["naive"], ["changes + panel", "theta"])]


def _origin_errors(
    ensemble: Ensemble, sample: Sample, train: IntArray, horizon: int, scale: FloatArray
) -> FloatArray:
    """Errors (candidates, horizon, regions) over `scale` (regions,), after the rows `train`.

    They are NaN where the target, or the region at the origin, is unobserved.
    """
    first, end = int(train[0]), int(train[-1]) + 1
    steps = min(horizon, sample.periods - end)
    forecasts = ensemble.forecast(sample, end, steps, first)
    errors = np.full((len(forecasts), horizon, sample.size), np.nan, dtype=np.float32)
    errors[:, :steps] = (forecasts - sample.panel.values[end : end + steps]) / scale
    errors[..., ~sample.observed[end - 1] | sample.constant] = np.nan
    return errors


def _tested(errors: FloatArray, folds: list[Fold]) -> FloatArray:
    """Errors (..., origins, steps, regions), NaN at the steps that a fold skips.

    Those steps decide no weight, but they need intervals too.
    """
    steps = np.arange(1, errors.shape[-2] + 1)
    skipped = np.array([~np.isin(train[-1] + steps, test) for train, test in folds])
    return (
        errors
        if np.isnan(errors[..., skipped, :]).all()
        else np.where(skipped[..., None], np.nan, errors)
    )


def _blend_errors(
    errors: FloatArray, losses: FloatArray, chosen: BoolArray | slice = slice(None)
) -> FloatArray:
    """The blend's errors. Regional weights are left out, as they were fitted to these errors."""
    weights = candidate_weights(losses[chosen])
    return np.stack([blend(origin[chosen], weights) for origin in np.moveaxis(errors, 1, 0)])


def _mase_scale(sample: Sample, sp: int) -> FloatArray:
    """MASE's scale, or the region's size where that is zero."""
    lag = sp if sp < sample.periods else 1
    changes = np.abs(sample.levels[lag:] - sample.levels[:-lag])
    scale = masked_mean(changes, sample.observed[lag:] & sample.observed[:-lag])
    size = region_sizes(sample.panel.values)
    return np.where(scale > 1e-12 * size, scale, size)
