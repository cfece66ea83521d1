"""The direct learners and the count model earn their shares beside the recursive blend.

Each is fitted once to the history before the first origin, scored at all, and fitted to the whole
history if it has earned a share.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...panel._panel import extend_forward
from ...panel._sample import Sample
from ._calibration import mean_absolute, outcomes
from ._combination import earned_shares, learner_weights, mixed
from ._counts import CountModel
from ._direct import TRIAL, Direct, Outlook
from ._origins import Origins
from ._validation import Validation, blend_errors

_COUNT_SHARE, _COUNT_SPREAD = 0.4, 0.3  # the prior on the count model's share


class Trial(NamedTuple):
    """What a further model is judged on."""

    sample: Sample
    covariates: Sequence[FloatArray]
    origins: Origins
    scale: FloatArray
    blended: FloatArray  # the errors (origins, steps, regions) that it must improve on


class DirectErrors(NamedTuple):
    errors: FloatArray  # (learners, origins, steps, regions), scaled like the candidates'
    alone: FloatArray  # the same without other regions' values
    error_size: FloatArray  # (origins, steps, regions), as the trees expected it
    periods: int
    shares: FloatArray  # (learners,) that they earn beside the recursive blend


def direct_errors(
    trial: Trial, fit: Callable[..., Direct | None], spatial: bool, wanted: BoolArray
) -> DirectErrors | None:
    sample, ends, horizon = trial.sample, trial.origins.ends, trial.origins.horizon
    window, actual = sample.window(0, ends[0]), outcomes(sample, ends, horizon)
    # Steps past the sample are scored nowhere, so any covariates will do for them.
    covariates = [extend_forward(x, sample.periods + horizon) for x in trial.covariates]

    def errors_of(outlook: Outlook) -> FloatArray:
        errors = (outlook.forecasts - actual) / trial.scale
        return np.where(wanted[:, None, None, None], errors, np.nan)

    if (model := fit(window, spatial=spatial, effort=TRIAL)) is None:
        return None
    errors = alone = errors_of(outlook := model.forecast(sample, covariates, ends, horizon))
    shares = learner_weights(trial.origins.tested(trial.blended), errors, sample.periods)
    if shares.any():
        outlook = model.with_error_trees(window, covariates).forecast(
            sample, covariates, ends, horizon
        )
        if spatial and sample.size > 1 and (model := fit(window, spatial=False, effort=TRIAL)):
            alone = errors_of(model.forecast(sample, covariates, ends, horizon))
    return DirectErrors(errors, alone, outlook.error_size, sample.periods, shares)


def count_errors(
    trial: Trial, fit: Callable[[Sample], CountModel]
) -> tuple[FloatArray, FloatArray]:
    """The count model's errors (1, origins, steps, regions), and its share (1,)."""
    sample, ends = trial.sample, trial.origins.ends.tolist()
    model, errors = fit(sample.window(0, ends[0])), np.full((1, *trial.blended.shape), np.nan)
    for place, end in enumerate(ends):
        actual = sample.panel.values[end : end + trial.origins.horizon]
        forecast = model.forecast(sample, trial.covariates, end, len(actual))
        errors[0, place, : len(actual)] = (forecast - actual) / trial.scale
    blended = trial.origins.tested(trial.blended)
    return errors, earned_shares(blended, errors, _COUNT_SHARE, _COUNT_SPREAD)


def held_out_gain(validation: Validation, tried: BoolArray, direct: DirectErrors | None) -> float:
    """The share of the error that the `tried` candidates save, with the learners' other regions.

    Each half of the origins is scored with weights from the other half.
    """
    errors, losses = validation.errors, validation.losses
    earlier, later = slice(middle := errors.shape[1] // 2), slice(middle, None)
    any_tried = tried.any() or (direct is not None and direct.errors is not direct.alone)
    if not middle or tried.all() or not any_tried:
        return np.nan

    def error(chosen: BoolArray | slice, learners: FloatArray | None) -> float:
        parts = []
        for half, rest in ((earlier, later), (later, earlier)):
            blended = blend_errors(errors[:, half], losses[:, rest], chosen)
            if direct is not None and learners is not None:
                other = blend_errors(errors[:, rest], losses[:, rest], chosen)
                shares = learner_weights(other, learners[:, rest], direct.periods)
                blended = mixed(blended, learners[:, half], shares)
            parts.append(blended)
        return mean_absolute(np.concatenate(parts))

    both = (None, None) if direct is None else [x[..., validation.columns] for x in direct[:2]]
    with_them, without = error(slice(None), both[0]), error(~tried, both[1])
    return 1 - with_them / without if without > 0 else np.nan
