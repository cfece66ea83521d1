"""The values that are set aside: episodes of the whole panel, outliers, and zeros that pad.

Once found they count as gaps, which keeps them out of seasons, weights and intervals. A fall that
has lasted and is not over may be the new level, so it stays.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._typing import BoolArray, IntArray
from ....panel._sample import Sample
from .._constants import FEWEST_PERIODS, JUMP
from ._episodes import episodes
from ._holidays import Holidays
from ._sizes import column_chunks, region_sizes, sampled_regions
from ._surprises import (
    is_positive,
    jumps,
    last_is_far_off,
    outliers,
    relative_logs,
    shifted,
    spread,
    typical,
)
from ._zeros import Closures, closures


class ShockCells(NamedTuple):
    periods: BoolArray  # in which all regions are abnormal
    outliers: IntArray = np.zeros((2, 0), dtype=int)  # the rows and the columns of single values
    closures: Closures | None = None

    def cells(self, sample: Sample) -> BoolArray:
        """(periods, regions). The sample may have been updated since they were found."""
        cells = np.zeros((max(sample.periods, len(self.periods)), sample.size), dtype=bool)
        cells[np.flatnonzero(self.periods)] = cells[tuple(self.outliers)] = True
        cells = cells[: sample.periods]
        if self.closures is not None:
            zeros = sample.panel.values[:, self.closures.regions] == 0
            cells[:, self.closures.regions] |= zeros & self.closures.padding(sample)
        return cells

    def shut(self, sample: Sample, rows: IntArray) -> tuple[BoolArray, BoolArray]:
        """(rows, regions) where y is forecast as zero, and where that is certain."""
        shut, certain = np.zeros((2, len(rows), sample.size), dtype=bool)
        if self.closures is not None:
            regions, _, closed, seasons = self.closures
            certain[:, regions] = seasons[rows % len(seasons)]
            shut[:, regions] = closed & (rows >= sample.periods)[:, None]
        return shut | certain, certain


def is_auto(shocks: Any) -> bool:
    return isinstance(shocks, str) and shocks == "auto"


def shock_cells(
    shocks: Any,
    sample: Sample,
    sp: int,
    holidays: Holidays,
    find: Callable[..., ShockCells] | None = None,
) -> ShockCells:
    """What the setting `shocks` stands for; for "auto", what `find` does.

    They are found from the sample alone, so that no forecast learns of a shock from its future.
    """
    rows = np.zeros(sample.periods, dtype=bool)
    if not is_auto(shocks):
        for _, named in named_shocks(() if shocks is None else shocks, sample.panel.times):
            rows[named] = True
        return ShockCells(rows)
    for x in (*holidays.terms(sample, 0), *sample.covariates().values()):
        moves = np.diff(x, axis=0, prepend=x[:1]).any(axis=1)
        rows |= moves & (moves.mean() < 0.5)  # an event that is marked is no shock
    return (find or _found)(sample, sp, rows)


def named_shocks(shocks: Any, times: pd.Index) -> Iterator[tuple[Any, IntArray]]:
    """Each of the user's entries with its rows: a period, a slice, or a pair (first, last)."""
    single = isinstance(shocks, slice) or pd.api.types.is_scalar(shocks) or _is_pair(shocks)
    if not single and pd.api.types.infer_dtype(list(shocks)) == "boolean":
        raise ValueError("shocks takes periods, not a mask. Pass y.index[mask].")
    rows = pd.Series(np.arange(len(times)), times)
    for key in [shocks] if single else shocks:
        try:
            yield key, np.atleast_1d(rows.loc[slice(*key) if _is_pair(key) else key])
        except (KeyError, TypeError, ValueError, pd.errors.IndexingError):
            if not _is_outside(key, times):  # as at some origins of a backtest
                raise ValueError(
                    f"shocks names {key!r}, which is no period of y ({times[0]} to {times[-1]}). "
                    'Pass "auto", None, or a list such as [slice("2020-03", "2021-06")].'
                ) from None
            yield key, np.arange(0)


def _is_pair(key: Any) -> bool:
    return isinstance(key, tuple) and len(key) == 2 and all(map(pd.api.types.is_scalar, key))


def _is_outside(key: Any, times: pd.Index) -> bool:
    try:
        return bool((times < key).all() or (times > key).all())
    except (TypeError, ValueError):
        return False


def blanked(sample: Sample, shocks: ShockCells) -> Sample:
    """With the shocks as gaps, except in a region that would have nothing left."""
    if not (shocks.periods.any() or shocks.outliers.size or shocks.closures):
        return sample
    cells = shocks.cells(sample)
    cells = cells & sample.observed & (sample.observed & ~cells).any(axis=0) & ~sample.constant
    if not cells.any():
        return sample
    values = np.where(cells, np.nan, sample.panel.values)
    return replace(sample, panel=replace(sample.panel, values=values))


def _found(sample: Sample, sp: int, expected: BoolArray) -> ShockCells:
    """A jump in an `expected` row, such as a holiday, is none."""
    found = ShockCells(np.zeros(sample.periods, dtype=bool), closures=closures(sample, sp))
    if sample.periods < FEWEST_PERIODS:
        return found
    values = blanked(sample, found).panel.values
    some = values[:, sampled_regions(sample)]
    if not is_positive(values):
        return found._replace(
            periods=episodes(some / region_sizes(np.diff(some, axis=0)), sp, expected)
        )
    periods = episodes(logs := relative_logs(some), sp, expected)
    if not (expected[-1] or periods[-2]):
        sizes, usual = jumps(logs, sp)
        periods[-1] = abs(sizes[-1]) > JUMP * usual > 0 and last_is_far_off(logs, sp)

    # A median of one or two regions would follow an outlier.
    changes = (logs - shifted(logs, 1)) * (sample.size > 2)
    common, scatter = np.nancumsum(typical(changes)), np.nan_to_num(spread(changes.T))
    far = np.hstack([outliers(values[:, k], common, scatter, sp) for k in column_chunks(values)])
    far[periods | expected] = False
    return ShockCells(periods, np.array(np.nonzero(far)), found.closures)
