"""The earlier origins on which AutoSpatial judges its members."""

from typing import Any, NamedTuple

import numpy as np

from ...._checks import check_integer, check_memory
from ...._typing import FloatArray, IntArray
from ....panel._folds import Fold, folds_of, is_count
from ....panel._sample import Sample
from .._constants import LONG_HISTORY
from ..cleaning._cycles import window_length

DEFAULT_ORIGINS = 12
_ERROR_FLOATS = 2**27  # of the candidates on one part; a larger panel gets fewer origins
_BLEND_FLOATS = 2**23  # the same for the blend on all parts
_FEWEST_ORIGINS = 4  # however large the panel
_SHORTEST, _LONGEST = 3, 12  # candidates are judged one seasonal cycle ahead, within these limits
_FAR_HORIZONS = 4  # and on a long history, once more so many times as far
_FARTHEST, _FAR_ORIGINS = 52, 16  # which bound the time
_SPAN = 4  # times the root of the periods: the stretch in which the origins lie
# By default a long history gets more origins: so many, so far apart, with so many cells in all.
_MOST_ORIGINS, _CLOSEST_ORIGINS, _VALIDATION_CELLS = 48, 3, 600_000
MOST_NEW = 0.15  # of the periods that candidates see, before they are estimated again


class Origins(NamedTuple):
    folds: list[Fold]
    horizon: int
    distant: list[int]  # the places of the folds that are also tested much further ahead
    far: int
    blocks: list[IntArray]  # the places of the folds that share one estimation
    evidence: float  # how many usual horizons the tested periods cover

    @classmethod
    def of(cls, model: Any, sample: Sample, series: int) -> "Origins":
        """By the `model`'s settings, where so many `series` of errors are held at a time."""
        steps = min(_ERROR_FLOATS // series, _BLEND_FLOATS // sample.size)
        folds, horizon = _folds(model, sample, steps, series)
        own_folds = not (model.cv is None or is_count(model.cv))
        starts = [0]
        for place, fold in enumerate(folds[1:], start=1):
            known = len(folds[starts[-1]].train)
            grown = len(fold.train) - known > MOST_NEW * min(known, window_length(model.sp_))
            if grown or own_folds:
                starts.append(place)
        chosen = own_folds or model.horizon is not None
        distant, far = (
            ([], horizon) if chosen else _far_folds(model.sp_, sample, folds, horizon, steps)
        )
        tested = len(np.unique(np.concatenate([fold.test for fold in folds])))
        blocks: list[IntArray] = np.split(np.arange(len(folds)), starts[1:])
        return cls(folds, horizon, distant, far, blocks, tested / usual_horizon(model.sp_))

    @property
    def ends(self) -> IntArray:
        return np.array([fold.train[-1] + 1 for fold in self.folds])

    def tested(self, errors: FloatArray) -> FloatArray:
        """Errors (..., origins, steps, regions), NaN at the steps that a fold skips.

        Those steps decide no weight, but they need intervals too.
        """
        steps = np.arange(1, errors.shape[-2] + 1)
        skipped = np.array([~np.isin(train[-1] + steps, test) for train, test in self.folds])
        if np.isnan(errors[..., skipped, :]).all():
            return errors
        return np.where(skipped[..., None], np.nan, errors)


def usual_horizon(sp: int) -> int:
    """A cycle far beyond the limit, such as 52 weeks, says nothing of it. That gets half."""
    return _LONGEST // 2 if sp > 2 * _LONGEST else int(np.clip(sp, _SHORTEST, _LONGEST))


def _folds(model: Any, sample: Sample, steps: int, series: int) -> tuple[list[Fold], int]:
    """The training and test rows that the model's settings ask for, and the furthest step.

    Memory allows so many `steps` over all origins, for so many `series` of errors.
    """
    if model.cv is not None and model.n_origins != DEFAULT_ORIGINS:
        raise ValueError("cv and n_origins both set the origins. Give one of them.")
    if model.cv is None or is_count(model.cv):
        ends, horizon = _ends(model, sample, steps)
        rows = np.arange(sample.periods)
        return [Fold(rows[:end], rows[end : end + horizon]) for end in ends], horizon
    if model.horizon is not None:
        raise ValueError("A splitter sets its own steps. Drop horizon, or make cv a number.")
    folds = folds_of(model.cv, sample.panel.times)
    horizon = max(int(test[-1] - train[-1]) for train, test in folds)
    floats = max(series, sample.size) * len(folds) * horizon
    check_memory(floats, f"Validating on {len(folds):,} origins", "Give cv fewer, or fewer steps.")
    return folds, horizon


def _ends(model: Any, sample: Sample, steps: int) -> tuple[IntArray, int]:
    """The lengths of the training windows, and how many steps each is tested on."""
    sp, reported = model.sp_, np.count_nonzero(sample.observed, axis=1) > 0
    # A period without values, as in a shock, is no origin and has nothing to test.
    possible = np.flatnonzero(reported[1:] & reported[:-1]) + 1
    possible = possible if len(possible) > 1 else np.arange(1, sample.periods)
    horizon = (
        usual_horizon(sp) if model.horizon is None else check_integer("horizon", model.horizon, 1)
    )
    span = min(max(int(_SPAN * len(possible) ** 0.5), 2 * horizon), (len(possible) + 1) // 2)
    affordable = max(steps // horizon, _FEWEST_ORIGINS)
    wanted = ("n_origins", model.n_origins, 2) if model.cv is None else ("cv", model.cv, 1)
    count = min(check_integer(*wanted), affordable)
    if model.cv is None and model.n_origins == DEFAULT_ORIGINS:
        cheap = _VALIDATION_CELLS // (min(window_length(sp), sample.periods) * sample.size)
        count = max(count, min(_MOST_ORIGINS, cheap, span // _CLOSEST_ORIGINS))
    places = np.unique(np.linspace(len(possible), len(possible) + 1 - span, count).round())
    return possible[places.astype(int) - 1], min(horizon, span)


def _far_folds(
    sp: int, sample: Sample, folds: list[Fold], horizon: int, steps: int
) -> tuple[list[int], int]:
    """The places of the folds that are tested much further ahead too, and how far."""
    far = max(sp, _FAR_HORIZONS * horizon if sample.periods >= LONG_HISTORY else 0)
    far = min(far, _FARTHEST)
    room = sum(fold.train[-1] + far // 2 < sample.periods for fold in folds)
    count = min(room, _FAR_ORIGINS, steps // far)
    if far < 2 * horizon or count < _FEWEST_ORIGINS:
        return [], horizon
    return np.linspace(0, room - 1, count).round().astype(int).tolist(), far
