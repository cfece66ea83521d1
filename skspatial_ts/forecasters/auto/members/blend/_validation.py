"""The recursive candidates' errors at earlier origins, and the weights that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....._parallel import run_jobs
from ....._typing import FloatArray, IntArray
from ..._constants import ForecastConstants
from .._member import ValidationData, mean_absolute, outcomes
from .._origins import Origins
from ._candidate_set import CandidateSet, Part
from ._weights import candidate_losses, candidate_weights, disagreement, restrained, trimmed_mean

_KEPT_ERRORS = 6000  # of each candidate, from which the gains from other regions are told


class CandidateErrors(NamedTuple):
    """The last axis of the first five is the regions'. Errors are over MASE's scale."""

    weights: FloatArray  # (candidates, regions)
    errors: FloatArray  # of the blend (origins, steps, regions)
    disagreement: FloatArray  # of the candidates there
    far_weights: FloatArray
    far_errors: FloatArray  # and the disagreement, at the distant origins if there are any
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
    parts, workers = candidates.split(history.screened), (history.n_jobs, history.verbose)
    task = _Task(origins, history.holidays.terms(history.sample, origins.far), history.constants)
    kept = max(_KEPT_ERRORS // (len(origins.folds) * origins.horizon * len(parts)), 1)
    if len(parts) == 1:
        return _validate_part(parts[0], task, data.scale, kept, *workers)
    jobs = [(part, task, data.scale[part.columns], kept) for part in parts]
    results = run_jobs(_validate_part, jobs, *workers, "Validating")
    back = np.argsort(np.concatenate(candidates.parts))
    regional = zip(*(result[:5] for result in results), strict=True)
    weights, errors, spread, far_weights, far_errors = (
        np.concatenate(arrays, axis=-1).take(back, axis=-1) for arrays in regional
    )
    return CandidateErrors(
        *(weights, errors, spread, far_weights, far_errors),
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
    origins, _, constants = task
    jobs = [(part, task, block, scale) for block in origins.blocks]
    results = run_jobs(_block_errors, jobs, n_jobs, verbose, "Validating")
    errors, distances, far, far_distances = (
        np.concatenate(arrays, axis=1)[..., : part.size] for arrays in zip(*results, strict=True)
    )
    judged, evidence = origins.tested(errors), origins.evidence
    by_region, losses = candidate_losses(judged)
    weights = candidate_weights(losses, evidence, constants, by_region).astype(np.float32)
    near, spread = _blended(errors, distances, losses, evidence, constants)
    distant: tuple[FloatArray, FloatArray] = weights, np.empty((2, 0, origins.far, part.size))
    if origins.distant:
        by_region, far_losses = candidate_losses(far[:, :, origins.horizon :])
        far_weights = candidate_weights(far_losses, evidence, constants, by_region).astype(
            np.float32
        )
        distant = far_weights, _blended(far, far_distances, far_losses, evidence, constants)
    mase = np.array([mean_absolute(one) for one in judged])
    columns = part.sample.some_regions(part.sample.size)
    columns = columns[columns < part.size][:kept]
    return CandidateErrors(
        weights, near, spread, *distant, losses, mase, columns, judged[..., columns]
    )


def _block_errors(part: Part, task: _Task, block: IntArray, scale: FloatArray) -> list[FloatArray]:
    """Errors (candidates, origins, steps, regions) over `scale`, and their forecasts' distances.

    The same follow for the distant origins. Errors are NaN where the target, or the region at the
    origin, is unobserved.
    """
    (origins, holidays, constants), sample = task, part.sample
    ends, distant = origins.ends[block], np.isin(block, origins.distant)
    steps = origins.far if distant.any() else origins.horizon
    first = int(origins.folds[block[0]].train[0])
    fitted = part.candidates.fit(sample, ends, holidays, constants, first)
    covariates = [*sample.covariates(steps).values(), *holidays]
    rows = ends[:, None] + np.arange(steps)
    errors = fitted.forecast(steps, [x[rows] for x in covariates])
    distances = [fitted.squared_distances(errors[:, :, :n]) for n in (origins.horizon, steps)]
    errors -= outcomes(sample, ends, steps)
    errors /= np.where(sample.observed[ends - 1] & ~sample.constant, scale, np.nan)[:, None]
    far = errors[:, distant].reshape(len(errors), -1, origins.far, sample.size)
    results = errors[:, :, : origins.horizon], distances[0], far, distances[1][:, distant]
    return [x.clip(-1e30, 1e30).astype(np.float32) for x in results]


def _blended(
    errors: FloatArray,
    distances: FloatArray,
    losses: FloatArray,
    evidence: float,
    constants: ForecastConstants,
) -> FloatArray:
    """The blend's errors, and the candidates' disagreement (2, origins, steps, regions).

    Regional weights are left out, as they were fitted to these errors.
    """
    shared, result = (
        candidate_weights(losses, evidence, constants),
        np.empty((2, *errors.shape[1:])),
    )
    for origin in range(errors.shape[1]):
        weights = restrained(shared, distances[:, origin], evidence, constants)
        result[0, origin] = trimmed_mean(errors[:, origin], weights, constants.trim)
        result[1, origin] = disagreement(errors[:, origin], weights, result[0, origin])
    return result
