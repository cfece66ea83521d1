"""The local dynamic spatial panel: a model for each region, fitted on its neighbourhood."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import check_choice, check_memory, counted, listing
from ..._docstrings import public
from ..._parallel import run_jobs
from ..._summary import SummaryParts
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ...panel._folds import Fold, folds_of
from ...panel._sample import Sample
from ...solvers.dynamics._dynamics import ImpulseResponse
from ...solvers.estimation._information import gaussian_loglik
from ...solvers.linalg._log_determinant import log_determinant
from ...solvers.linalg._operator import Operator
from ...weights._coordinates import Points, correlation_points, read_points
from ..base._inference import MOST_ROWS
from ..base._linear import LinearForecaster
from ..base._propagation import PropagatedErrors
from ..base._scoring import Scorer
from ._equation import fit_incomplete, panel_model, specification, term_names
from ._likelihood import PanelFit
from ._local_equations import Batch, LocalEquations, LocalErrors
from ._local_search import (
    Candidates,
    candidates,
    describe_best,
    score_candidates,
    shared_candidates,
)
from ._maxima import on_the_edge
from ._model import Specification
from ._neighbourhoods import LocalData, Neighbourhoods

_JOB_COLUMNS = 20_000  # of stacked panel a job; fixed, so that n_jobs cannot change a result
_DISTANCES = 200_000  # bounds the tables of distances that are ranked together
_IMPUTATION_NEIGHBOURS = 4  # about as many as a region has borders
_FLOATS_PER_MODEL = 20  # its coefficients, score and row of cv_results_


@public("skspatial_ts")
class LocalSpatialPanel(LinearForecaster):
    """For each region, a `DynamicSpatialPanel` fitted to it and its `bandwidth` nearest regions.

    Each is ``y(t) = lambda W y(t) + gamma y(t-1) + rho W y(t-1) + X(t) beta + mu + s(t)`` with
    ``s(t) = phi W s(t) + psi s(t-1) + eps(t)``, by maximum likelihood.

    Within that subsample W links the `k` nearest. Each region takes the bandwidth and k that
    predict it best, of those whose model is not explosive. `update` estimates the coefficients
    again and keeps that choice. If only explosive models are left, their lags are damped.

    Parameters
    ----------
    coords : DataFrame or GeoDataFrame, optional
        By region: `lat` and `lon` (great circle), `x` and `y` (planar), or shapes (centroids). By
        default the regions whose changes correlate most count as nearest.
    param_grid : dict or list of dict, optional
        A scikit-learn grid over `bandwidth` and `k`; by default 9 to 36 and 1 to 9. Values are
        clipped to what the panel allows.
    cv : splitter or int, optional
        Score out of sample: on the folds of an sktime splitter or a `TimeSeriesSplit`, or one step
        ahead from this many last origins. By default, as in the paper, one step ahead in sample.
    %(scoring)s
        "variance" takes the residual variance of the whole subsample instead.
    combine : {"best", "average"}, default "best"
        "average" blends all candidates, with weights that fall with their rank. It guards against
        picking one of hundreds by luck.
    %(lags)s
    %(panel_terms)s
    %(preprocessing)s
    %(parallel)s

    Attributes
    ----------
    best_params_ : DataFrame
        By region: `bandwidth`, `k` and `score`.
    cv_results_ : DataFrame
        A row for each `region`, `bandwidth` and `k`, with its `score`, `rank` and `weight`, and
        whether it is `explosive`.
    coef_, std_errors_ : DataFrame
        Regions x terms, of each region's best candidate.
    residuals_ : DataFrame
        One-step errors on the transformed scale.
    %(residual_variance)s
    loglik_, aic_, bic_ : float
        Of those errors, taken as independent.

    References
    ----------
    Jiao, Li and Chen (2020), Annals of Tourism Research 83.

    Examples
    --------
    >>> from skspatial_ts import LocalSpatialPanel
    >>> from skspatial_ts.datasets import make_lattice, simulate_spatial_panel
    >>> lattice = make_lattice(4, 4)
    >>> y = 20 + simulate_spatial_panel(lattice.edges, {"y.L1": 0.5}, 30, random_state=0)
    >>> grid = {"bandwidth": [6, 15], "k": [2, 4]}
    >>> LocalSpatialPanel(lattice.coords, param_grid=grid).fit(y).best_params_.shape
    (16, 3)
    """

    _slow_with_gaps = True
    _imputed: FloatArray | None = None  # z with its gaps at their conditional means

    def __init__(
        self,
        coords: pd.DataFrame | None = None,
        *,
        param_grid: Any = None,
        cv: Any = None,
        scoring: str | Callable[..., float] | None = None,
        combine: str = "best",
        lags: int | Sequence[int] = 1,
        spatial_lag: bool = True,
        space_time_lag: bool = True,
        spatial_error: bool = True,
        serial_error: bool = True,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.coords = coords
        self.param_grid = param_grid
        self.cv = cv
        self.scoring = scoring
        self.combine = combine
        self.lags = lags
        self.spatial_lag = spatial_lag
        self.space_time_lag = space_time_lag
        self.spatial_error = spatial_error
        self.serial_error = serial_error
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _estimate(self, sample: Sample) -> None:
        check_choice("combine", self.combine, ("best", "average"))
        scorer = self._scorer()
        spec, grid = specification(self, sample), candidates(self.param_grid, sample.size)
        check_memory(
            _FLOATS_PER_MODEL * sample.size * len(grid),
            f"Calibrating {sample.size * len(grid):,} local models",
            "Shorten param_grid, or use DynamicSpatialPanel.",
        )
        folds = None if self.cv is None else folds_of(self.cv, sample.panel.times)
        for train, _ in folds or ():
            try:
                specification(self, sample.window(int(train[0]), int(train[-1]) + 1))
            except ValueError as error:
                error.add_note("That is in a training window of cv. Give it longer ones.")
                raise
        blocks, data = self._neighbourhoods(sample, grid), self._impute(sample, spec)
        scores, explosive, fit = self._calibrate(data, blocks, grid, folds, scorer)
        losses = (scorer or Scorer(None)).losses(scores)
        shares = self._choose(sample, grid, scores, losses, explosive).ravel()
        chosen = [
            Batch(blocks.subset(run), shares[run], fit.subset(run))
            for run in blocks.split(np.flatnonzero(shares), _JOB_COLUMNS)
        ]
        self._fit_selected(data, chosen)

    def _calibrate(
        self,
        data: LocalData,
        blocks: Neighbourhoods,
        grid: IntArray,
        folds: Sequence[Fold] | None,
        scorer: Scorer | None,
    ) -> Candidates:
        """With arrays (regions, candidates), and a block for each."""
        owners, places = shared_candidates(blocks.members, grid, data.sample.order)
        runs = blocks.split(np.unique(owners), _JOB_COLUMNS)
        by_owner = np.argsort(owners, kind="stable")
        ends = np.searchsorted(owners[by_owner], [run[0] for run in runs[1:]])
        jobs = []
        for run, served in zip(runs, np.split(by_owner, ends), strict=True):
            judged = np.array([np.searchsorted(run, owners[served]), places[served]])
            jobs.append((*blocks.subset(run).on_members(data), judged, folds, scorer))
        results = run_jobs(score_candidates, jobs, self.n_jobs, self.verbose, "Calibrating")
        scores, explosive, fits = zip(*results, strict=True)
        back = np.argsort(by_owner).reshape(data.sample.size, len(grid))
        fit = PanelFit.joined(fits).subset(np.searchsorted(np.concatenate(runs), owners))
        return Candidates(np.concatenate(scores)[back], np.concatenate(explosive)[back], fit)

    def _scorer(self) -> Scorer | None:
        """None stands for the residual variance."""
        if self.scoring != "variance":
            return Scorer.of(self.scoring, ["variance"])
        if self.cv is not None:
            raise ValueError(
                'scoring="variance" judges the fit in sample. Drop cv, or use '
                'scoring="neg_mean_squared_error".'
            )
        return None

    def _reestimate(self, sample: Sample) -> None:
        batches = [replace(batch, fit=None) for batch in self._batches]
        self._fit_selected(self._impute(sample, specification(self, sample)), batches)

    def _points(self, sample: Sample) -> Points:
        if self.coords is not None:
            return read_points(self.coords, sample.regions)
        changes = np.diff(sample.levels, axis=0) * (sample.observed[1:] & sample.observed[:-1])
        return correlation_points(changes, sample.regions)

    def _impute(self, sample: Sample, spec: Specification) -> LocalData:
        """The gaps are drawn from one global model, as EM in every local one would take long."""
        z, self._imputed = sample.differenced(), None
        if not sample.has_gaps:
            return LocalData(spec, sample, z)
        matrix = Operator.zero(sample.size)
        if k := min(_IMPUTATION_NEIGHBOURS, sample.size - 1):
            nearest = self._points(sample).nearest(k)[0].ravel()
            entries = np.full(len(nearest), 1 / k), nearest, np.arange(sample.size + 1) * k
            matrix = Operator.of(sparse.csr_array(entries, (sample.size, sample.size)))
        model = panel_model(spec, sample, z, matrix, np.zeros(1, dtype=int))
        em = fit_incomplete(model, sample, log_determinant(matrix), all_starts=False)
        self._imputed = em.mean
        return LocalData(spec, sample, em.draw)

    def _neighbourhoods(self, sample: Sample, grid: IntArray) -> Neighbourhoods:
        points, members = self._points(sample), np.arange(sample.size)[:, None]
        if widest := int(grid[:, 0].max()):
            members = np.hstack([members, points.nearest(widest)[0]])
        step, kind = max(1, _DISTANCES // (widest + 1) ** 2), np.min_scalar_type(widest)
        groups = (members[first : first + step] for first in range(0, sample.size, step))
        ranking = np.concatenate([points.ranking_within(group).astype(kind) for group in groups])
        focal = np.repeat(np.arange(sample.size), len(grid))
        return Neighbourhoods(members, ranking, focal, *np.tile(grid, (sample.size, 1)).T)

    def _choose(
        self,
        sample: Sample,
        grid: IntArray,
        scores: FloatArray,
        losses: FloatArray,
        explosive: BoolArray,
    ) -> FloatArray:
        """Each candidate's share (regions, candidates) in its region's forecast."""
        # Single precision keeps rounding from deciding ties, which go to the widest subsample.
        with np.errstate(over="ignore"):
            widest_first = losses.astype(np.float32)[:, ::-1]
        order = len(grid) - 1 - np.lexsort((widest_first, explosive[:, ::-1]))
        ranks = order.argsort(axis=1) + 1
        blended = np.sum(~explosive, axis=1, keepdims=True) if self.combine == "average" else 1
        shares = (np.maximum(blended, 1) + 1.0 - ranks).clip(0)
        shares /= shares.sum(axis=1, keepdims=True)
        self.cv_results_ = pd.DataFrame(
            {
                "region": sample.regions.to_flat_index().repeat(len(grid)),
                "bandwidth": np.tile(grid[:, 0], sample.size),
                "k": np.tile(grid[:, 1], sample.size),
                "score": scores.ravel(),
                "rank": ranks.ravel(),
                "weight": shares.ravel(),
                "explosive": explosive.ravel(),
            }
        )
        best = self.cv_results_[self.cv_results_["rank"] == 1]
        self.best_params_ = best[["bandwidth", "k", "score"]].set_axis(sample.regions)
        return shares

    def _fit_selected(self, data: LocalData, batches: list[Batch]) -> None:
        """Estimate what has no coefficients yet, and record the results."""
        spec, sample, _ = data
        jobs = [(*b.blocks.on_members(data), b.shares, b.fit) for b in batches]
        results = run_jobs(describe_best, jobs, self.n_jobs, self.verbose, "Estimating")
        self._batches = [replace(b, fit=r.fit) for b, r in zip(batches, results, strict=True)]
        self._spec = spec
        on, start = spec.included, sample.offset + spec.memory
        coef = np.hstack([result.coef for result in results])
        errors = np.hstack([result.std_errors for result in results])[on].T
        errors /= np.sqrt(sample.known[start:].mean())  # the local fits took drawn values for data
        self._record_coefficients(sample, list(term_names(spec, sample)[on]), coef[on].T, errors)

        usable, rows = sample.usable(spec.own_lags, start), np.arange(start, sample.periods)
        residuals = (sample.levels[start:] - self._point_forecast(sample, rows)) * usable
        varying = usable.any(axis=0) & ~sample.constant
        loglik = gaussian_loglik(np.sum(residuals**2, axis=0)[varying], usable.sum(axis=0)[varying])
        self._record_likelihood(loglik, np.isfinite(errors).sum() + 2 * sample.size, usable)
        self._cells = usable & varying
        self._record_residuals(sample, residuals, usable)
        doubts = {
            "was explosive, and was damped,": np.concatenate([result.damped for result in results]),
            "did not converge": np.concatenate([result.unconverged for result in results]),
            "has Wy or We at -1 or 1, and so unreliable standard errors,": on_the_edge(coef, 1),
        }
        for problem, flags in doubts.items():
            if flags.any():
                self._warn(
                    f"The best local model {problem} for {counted(int(flags.sum()), 'region')} "
                    f"({listing(sample.regions[flags])}). Try wider bandwidths or fewer terms.",
                    ConvergenceWarning,
                )

    def _estimate_errors(self, sample: Sample) -> None:
        """They follow from the local equations."""

    def _is_explosive(self) -> bool:
        return False  # none such is selected

    def _equations(self) -> LocalEquations:
        fitted = self._prepare(self._training_panel)
        z = fitted.differenced() if self._imputed is None else self._imputed
        return LocalEquations(self._batches, LocalData(self._spec, fitted, z))

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        sample.covariates(sample.horizon(rows))  # any error then names the user's regions
        return self._equations().predict(sample, rows)

    def _counterfactual(
        self, sample: Sample, rows: IntArray, seasonless: bool, alone: bool
    ) -> FloatArray:
        return self._equations().predict(sample, rows, alone)

    def _has_season(self, sample: Sample) -> bool:
        return sample.offset + self._spec.memory >= sample.sp

    def _errors(self, sample: Sample, rows: IntArray) -> PropagatedErrors:
        return LocalErrors(self._equations(), self.residuals_.to_numpy(), sample, rows)

    def _impulse_response(self, sample: Sample) -> ImpulseResponse:
        return self._equations().impulse_response(sample)

    def _summary_parts(self) -> SummaryParts:
        facts, tables = super()._summary_parts()
        own = {
            "Candidates": f"{len(self.cv_results_) // len(self.best_params_):,} a region",
            "Scored": "in sample" if self.cv is None else "out of sample",
            "Combined": self.combine,
        }
        best = self.best_params_
        chosen = best if len(best) <= MOST_ROWS else best.describe()
        return own | facts, {"Best candidates": chosen} | tables

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        plain = {"spatial_error": False, "serial_error": False}
        grid = {"bandwidth": [2], "k": [1, 2]}
        return [plain | {"param_grid": grid}, plain | {"spatial_lag": False, "combine": "average"}]
