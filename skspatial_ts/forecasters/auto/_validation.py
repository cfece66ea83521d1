"""The recursive candidates' errors at earlier origins, and the weights that follow from them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._parallel import run_jobs
from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._gaps import fill_gaps
from ...panel._panel import extend_forward, resized
from ...panel._sample import Sample
from ...solvers.estimation._masked import masked_mean
from ._calibration import mean_absolute, outcomes
from ._combination import blend, candidate_losses, candidate_weights
from ._ensemble import Ensemble, Part, region_sizes
from ._origins import Origins

_KEPT_ERRORS = 6000  # of each candidate, from which the gains from other regions are told


class Judgement(NamedTuple):
    """The last axis of each array is the regions'."""

    weights: FloatArray  # (candidates, regions)
    errors: FloatArray  # of the blend (origins, steps, regions), over MASE's scale
    far_weights: FloatArray
    far_errors: FloatArray  # at the distant origins, if there are any


class Validation(NamedTuple):
    judgement: Judgement
    losses: FloatArray  # (candidates, origins)
    mase: FloatArray  # (candidates,)
    columns: IntArray  # some regions
    errors: FloatArray  # (candidates, origins, steps, those regions)


def validate(
    ensemble: Ensemble,
    sample: Sample,
    origins: Origins,
    scale: FloatArray,
    holidays: Sequence[FloatArray],
    n_jobs: int | None,
    verbose: bool | None,
) -> Validation:
    """Workers share out the parts of a large panel, or else the origins."""
    parts = ensemble.split(_with_future(sample, origins.far))
    holidays = [extend_forward(x, sample.periods + origins.far) for x in holidays]
    kept = max(_KEPT_ERRORS // (len(origins.folds) * origins.horizon * len(parts)), 1)
    if len(parts) == 1:
        return _validate_part(parts[0], origins, scale, holidays, kept, n_jobs, verbose)
    jobs = [(part, origins, scale[part.columns], holidays, kept) for part in parts]
    results = run_jobs(_validate_part, jobs, n_jobs, verbose, "Validating")
    back = np.argsort(np.concatenate(ensemble.parts))
    fields = zip(*(result.judgement for result in results), strict=True)
    return Validation(
        Judgement(*(np.concatenate(arrays, axis=-1).take(back, axis=-1) for arrays in fields)),
        np.sum([result.losses for result in results], axis=0),
        np.nanmean([result.mase for result in results], axis=0),
        np.concatenate([p[one.columns] for p, one in zip(ensemble.parts, results, strict=True)]),
        np.concatenate([result.errors for result in results], axis=-1),
    )


def _with_future(sample: Sample, steps: int) -> Sample:
    """Steps past the sample are scored nowhere, so any covariates will do for them."""
    if not sample.panel.covariates:
        return sample
    sample.covariates()  # names any that is lacking
    covariates = {
        name: fill_gaps(resized(values, max(len(values), sample.periods + steps)))
        for name, values in sample.panel.covariates.items()
    }
    return replace(sample, panel=replace(sample.panel, covariates=covariates))


def _validate_part(
    part: Part,
    origins: Origins,
    scale: FloatArray,
    holidays: Sequence[FloatArray],
    kept: int,
    n_jobs: int | None = 1,
    verbose: bool | None = False,
) -> Validation:
    jobs = [
        (part.ensemble, part.sample, origins, block, scale, holidays) for block in origins.blocks
    ]
    results = run_jobs(_block_errors, jobs, n_jobs, verbose, "Validating")
    errors, far = (
        np.concatenate(arrays, axis=1)[..., : part.size] for arrays in zip(*results, strict=True)
    )
    judged = origins.tested(errors)
    by_region, losses = candidate_losses(judged)
    near = candidate_weights(losses, by_region), blend_errors(errors, losses)
    distant: tuple[FloatArray, FloatArray] = near[0], np.empty((0, origins.far, part.size))
    if origins.distant:
        by_region, far_losses = candidate_losses(far[:, :, origins.horizon :])
        distant = candidate_weights(far_losses, by_region), blend_errors(far, far_losses)
    mase = np.array([mean_absolute(one) for one in judged])
    columns = part.sample.some_regions(part.sample.size)
    columns = columns[columns < part.size][:kept]
    return Validation(Judgement(*near, *distant), losses, mase, columns, judged[..., columns])


def _block_errors(
    ensemble: Ensemble,
    sample: Sample,
    origins: Origins,
    block: IntArray,
    scale: FloatArray,
    holidays: Sequence[FloatArray],
) -> tuple[FloatArray, FloatArray]:
    """Errors (candidates, origins, steps, regions) over `scale`, and those of the distant origins.

    They are NaN where the target, or the region at the origin, is unobserved.
    """
    ends, distant = origins.ends[block], np.isin(block, origins.distant)
    steps, first = (
        origins.far if distant.any() else origins.horizon,
        origins.folds[block[0]].train[0],
    )
    errors = ensemble.forecast(sample, ends, steps, holidays, int(first))
    errors -= outcomes(sample, ends, steps)
    errors /= np.where(sample.observed[ends - 1] & ~sample.constant, scale, np.nan)[:, None]
    far = errors[:, distant].reshape(len(errors), -1, origins.far, sample.size)
    return errors[:, :, : origins.horizon].astype(np.float32), far.astype(np.float32)


def blend_errors(
    errors: FloatArray, losses: FloatArray, chosen: BoolArray | slice = slice(None)
) -> FloatArray:
    """The blend's errors. Regional weights are left out, as they were fitted to these errors."""
    weights = np.zeros((len(errors), 1))
    weights[chosen] = candidate_weights(losses[chosen])
    return np.stack([blend(origin, weights) for origin in np.moveaxis(errors, 1, 0)])


def mase_scale(sample: Sample, sp: int) -> FloatArray:
    """MASE's scale, or the region's size where that is zero."""
    lag = sp if sp < sample.periods else 1
    changes = np.abs(sample.levels[lag:] - sample.levels[:-lag])
    scale = masked_mean(changes, sample.observed[lag:] & sample.observed[:-lag])
    size = region_sizes(sample.panel.values)
    return np.where(scale > 1e-12 * size, scale, size)
