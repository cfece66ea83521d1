"""The recursive candidates' errors at earlier origins, and the weights that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....._parallel import run_jobs
from ....._typing import BoolArray, FloatArray, IntArray
from ..._constants import ForecastConstants
from .._member import ValidationData, mean_absolute, outcomes
from .._origins import Origins
from ._candidate_set import CandidateSet, Part
from ._weights import blend, candidate_losses, candidate_weights

_KEPT_ERRORS = 6000  # of each candidate, from which the gains from other regions are told


class CandidateErrors(NamedTuple):
    """The last axis of the first four is the regions'. Errors are over MASE's scale."""

    weights: FloatArray  # (candidates, regions)
    errors: FloatArray  # of the blend (origins, steps, regions)
    far_weights: FloatArray
    far_errors: FloatArray  # at the distant origins, if there are any
    losses: FloatArray  # (candidates, origins)
    mase: FloatArray  # (candidates,)
    columns: IntArray  # some regions
    own_errors: FloatArray  # (candidates, origins, steps, those regions)


class _Task(NamedTuple):
    origins: Origins
    holidays: Sequence[FloatArray]
    constants: ForecastConstants


def validate_candidates(candidates: CandidateSet, data: ValidationData) -> CandidateErrors:
    """Workers share out the parts of a large panel, or else the origins."""
    history, origins = data.history, data.origins
    parts, workers = candidates.split(history.sample), (history.n_jobs, history.verbose)
    task = _Task(origins, history.holidays.terms(history.sample, origins.far), history.constants)
    kept = max(_KEPT_ERRORS // (len(origins.folds) * origins.horizon * len(parts)), 1)
    if len(parts) == 1:
        return _validate_part(parts[0], task, data.scale, kept, *workers)
    jobs = [(part, task, data.scale[part.columns], kept) for part in parts]
    results = run_jobs(_validate_part, jobs, *workers, "Validating")
    back = np.argsort(np.concatenate(candidates.parts))
    regional = zip(*(result[:4] for result in results), strict=True)
    weights, errors, far_weights, far_errors = (
        np.concatenate(arrays, axis=-1).take(back, axis=-1) for arrays in regional
    )
    return CandidateErrors(
        *(weights, errors, far_weights, far_errors),
        np.sum([result.losses for result in results], axis=0),
        np.nanmean([result.mase for result in results], axis=0),
        np.concatenate([p[one.columns] for p, one in zip(candidates.parts, results, strict=True)]),
        np.concatenate([result.own_errors for result in results], axis=-1),
    )


def _validate_part(
    part: Part,
    task: _Task,
    scale: FloatArray,
    kept: int,
    n_jobs: int | None = 1,
    verbose: bool | None = False,
) -> CandidateErrors:
    origins, trim = task.origins, task.constants.trim
    jobs = [(part, task, block, scale) for block in origins.blocks]
    results = run_jobs(_block_errors, jobs, n_jobs, verbose, "Validating")
    errors, far = (
        np.concatenate(arrays, axis=1)[..., : part.size] for arrays in zip(*results, strict=True)
    )
    judged = origins.tested(errors)
    by_region, losses = candidate_losses(judged)
    near = candidate_weights(losses, by_region), blend_errors(errors, losses, trim)
    distant: tuple[FloatArray, FloatArray] = near[0], np.empty((0, origins.far, part.size))
    if origins.distant:
        by_region, far_losses = candidate_losses(far[:, :, origins.horizon :])
        distant = candidate_weights(far_losses, by_region), blend_errors(far, far_losses, trim)
    mase = np.array([mean_absolute(one) for one in judged])
    columns = part.sample.some_regions(part.sample.size)
    columns = columns[columns < part.size][:kept]
    return CandidateErrors(*near, *distant, losses, mase, columns, judged[..., columns])


def _block_errors(
    part: Part, task: _Task, block: IntArray, scale: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Errors (candidates, origins, steps, regions) over `scale`, and those of the distant origins.

    They are NaN where the target, or the region at the origin, is unobserved.
    """
    (origins, holidays, constants), sample = task, part.sample
    ends, distant = origins.ends[block], np.isin(block, origins.distant)
    steps = origins.far if distant.any() else origins.horizon
    first = int(origins.folds[block[0]].train[0])
    fitted = part.candidates.fit(sample, ends, holidays, constants, first)
    covariates = [*sample.covariates(steps).values(), *holidays]
    rows = ends[:, None] + np.arange(steps)
    everyone = np.ones(len(part.candidates), dtype=bool)
    errors = fitted.forecast(steps, [x[rows] for x in covariates], everyone)
    errors -= outcomes(sample, ends, steps)
    errors /= np.where(sample.observed[ends - 1] & ~sample.constant, scale, np.nan)[:, None]
    far = errors[:, distant].reshape(len(errors), -1, origins.far, sample.size)
    return errors[:, :, : origins.horizon].astype(np.float32), far.astype(np.float32)


def blend_errors(
    errors: FloatArray, losses: FloatArray, trim: float, chosen: BoolArray | slice = slice(None)
) -> FloatArray:
    """The blend's errors. Regional weights are left out, as they were fitted to these errors."""
    weights = np.zeros((len(errors), 1))
    weights[chosen] = candidate_weights(losses[chosen])
    return np.stack([blend(origin, weights, trim) for origin in np.moveaxis(errors, 1, 0)])
