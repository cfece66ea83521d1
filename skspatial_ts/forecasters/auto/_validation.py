"""The earlier origins on which AutoSpatial judges its candidates, and their errors there."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks import check_integer, check_memory
from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._folds import Fold, folds_of, is_count
from ...panel._gaps import carry_forward
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.estimation._masked import masked_mean
from ._calibration import mean_absolute
from ._combination import blend, candidate_weights, learner_weights, mixed
from ._counts import CountModel
from ._direct import Direct, Outlook
from ._ensemble import Ensemble, region_sizes, window_length

DEFAULT_ORIGINS = 12
_ERROR_FLOATS = 2**27  # a larger panel gets fewer origins
_FEWEST_ORIGINS = 4  # however large the panel
_HORIZONS = 3, 12  # candidates are judged one seasonal cycle ahead, within these limits
_LONG_CYCLE, _LONG_CYCLE_HORIZON = 26, 6  # a longer cycle, such as 52 weeks, is judged on less
_FARTHEST, _FAR_ORIGINS = 52, 16  # and once more on up to so many steps, at fewer origins
_FAR_HORIZONS, _LONG_HISTORY = 4, 250  # on fewer periods, far tests overlap too much to choose on
_CYCLES_SPANNED, _SHORTEST_SPAN = 3, 20  # by the origins, so that they meet every season
_WEEKLY_EXTRA_SPAN = 21  # three weeks of days are too few to choose on
# By default a long history gets more origins: so many, so far apart, with so many cells in all.
_MOST_ORIGINS, _CLOSEST_ORIGINS, _VALIDATION_CELLS = 48, 3, 600_000
_LONG_HISTORY_SHARE = 0.2  # of a long history is spanned, so that the origins are not all alike


def validation_folds(model: Any, sample: Sample, n_candidates: int) -> tuple[list[Fold], int]:
    """The training and test rows that the model's settings ask for, and the furthest step."""
    if model.cv is not None and model.n_origins != DEFAULT_ORIGINS:
        raise ValueError("cv and n_origins both set the origins. Give one of them.")
    if model.cv is None or is_count(model.cv):
        ends, horizon = _origins(model, sample, n_candidates)
        rows = np.arange(sample.periods)
        return [Fold(rows[:end], rows[end : end + horizon]) for end in ends], horizon
    if model.horizon is not None:
        raise ValueError("A splitter sets its own steps. Drop horizon, or make cv a number.")
    folds = folds_of(model.cv, sample.panel.times)
    horizon = max(int(test[-1] - train[-1]) for train, test in folds)
    floats = n_candidates * len(folds) * horizon * sample.size
    check_memory(floats, f"Validating on {len(folds):,} origins", "Give cv fewer, or fewer steps.")
    return folds, horizon


def _origins(model: Any, sample: Sample, n_candidates: int) -> tuple[IntArray, int]:
    """The lengths of the training windows, and how many steps each is tested on."""
    sp, reported = model.sp_, np.count_nonzero(sample.observed, axis=1) > 0
    # A period without values, as in a shock, is no origin and has nothing to test.
    possible = np.flatnonzero(reported[1:] & reported[:-1]) + 1
    possible = possible if len(possible) > 1 else np.arange(1, sample.periods)
    usual = _LONG_CYCLE_HORIZON if sp > _LONG_CYCLE else int(np.clip(sp, *_HORIZONS))
    horizon = usual if model.horizon is None else check_integer("horizon", model.horizon, 1)
    span = max(_CYCLES_SPANNED * min(sp, _LONG_CYCLE), _SHORTEST_SPAN, 2 * horizon)
    span = max(
        span + (_WEEKLY_EXTRA_SPAN if sp == 7 else 0), int(_LONG_HISTORY_SHARE * len(possible))
    )
    span = min(span, (len(possible) + 1) // 2)
    affordable = max(_ERROR_FLOATS // (n_candidates * horizon * sample.size), _FEWEST_ORIGINS)
    wanted = ("n_origins", model.n_origins, 2) if model.cv is None else ("cv", model.cv, 1)
    count = min(check_integer(*wanted), affordable)
    if model.cv is None and model.n_origins == DEFAULT_ORIGINS:
        cheap = _VALIDATION_CELLS // (min(window_length(sp), sample.periods) * sample.size)
        count = max(count, min(_MOST_ORIGINS, cheap, span // _CLOSEST_ORIGINS))
    places = np.unique(np.linspace(len(possible), len(possible) + 1 - span, count).round())
    return possible[places.astype(int) - 1], min(horizon, span)


def far_folds(
    model: Any, sample: Sample, folds: list[Fold], horizon: int, n_candidates: int
) -> tuple[list[int], int]:
    """The places of the folds that are also tested much further ahead, and how far that is.

    What forecasts next month best follows the last value too closely for next year.
    """
    far = max(model.sp_, _FAR_HORIZONS * horizon if sample.periods >= _LONG_HISTORY else 0)
    far = min(far, _FARTHEST)
    if model.horizon is not None or not (model.cv is None or is_count(model.cv)):
        return [], horizon
    room = sum(fold.train[-1] + far // 2 < sample.periods for fold in folds)
    count = min(room, _FAR_ORIGINS, _ERROR_FLOATS // (n_candidates * far * sample.size))
    if far < 2 * horizon or count < _FEWEST_ORIGINS:
        return [], horizon
    return np.linspace(0, room - 1, count).round().astype(int).tolist(), far


def origin_errors(
    ensemble: Ensemble,
    sample: Sample,
    train: IntArray,
    horizon: int,
    scale: FloatArray,
    holidays: Sequence[FloatArray],
) -> FloatArray:
    """Errors (candidates, horizon, regions) over `scale` (regions,), after the rows `train`.

    They are NaN where the target, or the region at the origin, is unobserved.
    """
    first, end = int(train[0]), int(train[-1]) + 1
    steps = min(horizon, sample.periods - end)
    forecasts = ensemble.forecast(sample, end, steps, first, holidays)
    errors = np.full((len(forecasts), horizon, sample.size), np.nan, dtype=np.float32)
    errors[:, :steps] = (forecasts - sample.panel.values[end : end + steps]) / scale
    errors[..., ~sample.observed[end - 1] | sample.constant] = np.nan
    return errors


def tested(errors: FloatArray, folds: list[Fold]) -> FloatArray:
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


def blend_errors(
    errors: FloatArray, losses: FloatArray, chosen: BoolArray | slice = slice(None)
) -> FloatArray:
    """The blend's errors. Regional weights are left out, as they were fitted to these errors."""
    weights = candidate_weights(losses[chosen])
    return np.stack([blend(origin[chosen], weights) for origin in np.moveaxis(errors, 1, 0)])


def mase_scale(sample: Sample, sp: int) -> FloatArray:
    """MASE's scale, or the region's size where that is zero."""
    lag = sp if sp < sample.periods else 1
    changes = np.abs(sample.levels[lag:] - sample.levels[:-lag])
    scale = masked_mean(changes, sample.observed[lag:] & sample.observed[:-lag])
    size = region_sizes(sample.panel.values)
    return np.where(scale > 1e-12 * size, scale, size)


class DirectErrors(NamedTuple):
    errors: FloatArray  # (learners, origins, steps, regions), scaled like the candidates'
    alone: FloatArray  # the same without other regions' values
    error_size: FloatArray  # (origins, steps, regions), as the trees expected it
    periods: int
    shares: FloatArray  # (learners,) that they earn beside the recursive blend


def direct_errors(
    fit: Callable[..., Direct | None],
    sample: Sample,
    covariates: Sequence[FloatArray],
    folds: list[Fold],
    horizon: int,
    scale: FloatArray,
    spatial: bool,
    wanted: BoolArray,
    blended: FloatArray,
) -> DirectErrors | None:
    """The `wanted` learners are fitted once, to all the history before the first origin."""
    ends = np.array([fold.train[-1] + 1 for fold in folds])
    window = sample.window(0, ends[0])
    if (model := fit(window, spatial=spatial)) is None:
        return None
    # Steps past the sample are scored nowhere, so any covariates will do for them.
    covariates = [carry_forward(resized(x, sample.periods + horizon)) for x in covariates]
    actual = np.stack([resized(sample.panel.values[end:], horizon) for end in ends])

    def errors_of(outlook: Outlook) -> FloatArray:
        return np.where(wanted[:, None, None, None], (outlook.forecasts - actual) / scale, np.nan)

    errors = alone = errors_of(outlook := model.forecast(sample, covariates, ends, horizon))
    shares = learner_weights(blended, errors, sample.periods)
    # What other regions are worth to learners that earn nothing is not worth a fit.
    compared = shares.any() and spatial and sample.size > 1
    if compared and (model := fit(window, spatial=False, with_errors=False)):
        alone = errors_of(model.forecast(sample, covariates, ends, horizon))
    return DirectErrors(errors, alone, outlook.error_size, sample.periods, shares)


def count_errors(
    fit: Callable[[Sample], CountModel],
    sample: Sample,
    covariates: Sequence[FloatArray],
    folds: list[Fold],
    horizon: int,
    scale: FloatArray,
) -> FloatArray:
    """(1, origins, steps, regions), of a count model that is fitted before the first origin."""
    ends = [int(fold.train[-1]) + 1 for fold in folds]
    model, errors = (
        fit(sample.window(0, ends[0])),
        np.full((len(ends), horizon, sample.size), np.nan),
    )
    for place, end in enumerate(ends):
        actual = sample.panel.values[end : end + horizon]
        errors[place, : len(actual)] = model.forecast(sample, covariates, end, len(actual)) - actual
    return errors[None] / scale


def held_out_gain(
    errors: FloatArray, losses: FloatArray, tried: BoolArray, direct: DirectErrors | None
) -> float:
    """The share of the error that the `tried` candidates save, with the learners' other regions.

    Each half of the origins is scored with weights from the other half.
    """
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

    both = (None, None) if direct is None else direct[:2]
    with_them, without = error(slice(None), both[0]), error(~tried, both[1])
    return 1 - with_them / without if without > 0 else np.nan
