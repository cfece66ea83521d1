"""Series that are sums of others, found from the values (periods, series) alone.

Smooth series have many subsets that nearly add up to another. So a sum must hold to the rounding,
and in movements that the parts' common growth would not give.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import nnls

from ..._typing import BoolArray, FloatArray, IntArray

_CLOSE = 2e-3  # the total of all may differ from the sum by this share
_ROUGH = 0.98, 1.06  # or by so much, as with cases of unknown place, if it is first or last
_FEWEST_ROUGH = 4  # parts
_EVIDENCE = 12.0  # in logs: how unlikely a match must be by chance
_MOST_PERIODS = 120  # that are compared
_MOST_SOLVED = 150  # series among which any subset is tried
_LEVELS = 6  # of totals within totals
_TOTAL_SHARE = 0.45  # a total is half of its group's sum, or a little less where it has gaps


def summed_series(values: FloatArray, known: BoolArray, groups: Sequence[IntArray]) -> BoolArray:
    """With the `known` totals. `groups` are codes that a total may share with its parts."""
    if len(values) > _MOST_PERIODS:
        values = values[np.linspace(0, len(values) - 1, _MOST_PERIODS).astype(int)]
    found, unit, filled = known.copy(), _resolution(values), np.nan_to_num(values)
    for _ in range(_LEVELS):
        before, rest = found.sum(), np.flatnonzero(~found)
        codes = [group[rest] for group in groups]
        for total, parts, tries in _hypotheses(values[:, rest], filled[:, rest], unit, codes):
            total, parts = rest[total], rest[parts]
            if not found[total]:
                evidence = _evidence(values[:, total], values[:, parts], unit)
                found[total] = evidence > _EVIDENCE + tries
        if found.sum() == before:
            break
    rest = np.flatnonzero(~found)
    found[rest[_of_all(values[:, rest], np.isin(rest, [0, len(found) - 1]))]] = True
    return found


def _resolution(values: FloatArray) -> float:
    """The last digit that is given."""
    sample = values[np.isfinite(values)][:: values.size // 5000 + 1]
    for unit in 10.0 ** np.arange(3, -7, -1):
        if np.allclose(sample / unit, (sample / unit).round(), rtol=0, atol=1e-4):
            return float(unit)
    return float(1e-12 * np.abs(sample).max())


def _hypotheses(
    values: FloatArray, filled: FloatArray, unit: float, groups: Sequence[IntArray]
) -> Iterator[tuple[int, IntArray, float]]:
    """A total, its parts, and the log of the number of such sets that could have been chosen."""
    size, sizes = values.shape[1], np.abs(filled).sum(axis=0)
    if size < 3:
        return
    for codes in [np.zeros(size, dtype=int), *groups]:
        order = np.lexsort((sizes, codes))
        for members in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            if len(members) > 2 and sizes[members[-1]] > _TOTAL_SHARE * sizes[members].sum():
                yield int(members[-1]), members[:-1], 0.0
    for order in (np.arange(size), np.arange(size)[::-1]):
        for total, end in _runs(filled[:, order], unit):
            yield int(order[total]), order[total + 1 : end], np.log(size)
    if size <= _MOST_SOLVED:
        yield from _solved_subsets(values, filled, sizes)


def _solved_subsets(
    values: FloatArray, filled: FloatArray, sizes: FloatArray
) -> Iterator[tuple[int, IntArray, float]]:
    """As `_hypotheses`: for each series, the smaller ones that least squares adds up to it."""
    gaps = np.isnan(values).sum(axis=1)
    full = gaps <= np.median(gaps)
    for total in range(len(sizes)):
        rows, smaller = full & ~np.isnan(values[:, total]), np.flatnonzero(sizes < sizes[total])
        if len(smaller) > 1 and rows.sum() > 2:
            try:
                shares = nnls(
                    filled[np.ix_(rows, smaller)] / sizes[total], filled[rows, total] / sizes[total]
                )[0]
            except (RuntimeError, np.linalg.LinAlgError):
                continue
            parts = smaller[shares > 0.5]
            yield total, parts, min(len(smaller) * np.log(2), len(parts) * np.log(len(smaller)))


def _runs(filled: FloatArray, unit: float) -> Iterator[tuple[int, int]]:
    """Totals that the series after them add up to in the fullest periods, with those runs' ends."""
    rows = np.abs(filled[np.argsort(-np.count_nonzero(filled, axis=1), kind="stable")[:3]])
    sums, starts = np.c_[np.zeros(len(rows)), rows.cumsum(axis=1)], np.arange(1, rows.shape[1] + 1)
    after = np.searchsorted(sums[0], sums[0, starts] + rows[0]).clip(max=rows.shape[1])
    for ends in (after - 1, after):
        errors = np.abs(sums[:, ends] - sums[:, starts] - rows).max(axis=0)
        match = (
            (ends > starts + 1)
            & (errors <= unit * np.sqrt((ends - starts).clip(0)))
            & (rows[0] > 0)
        )
        yield from zip((starts - 1)[match].tolist(), ends[match].tolist(), strict=True)


def _evidence(total: FloatArray, parts: FloatArray, unit: float) -> float:
    """The log of how much closer the sum is than chance would have it; 0 if it does not hold."""
    if parts.shape[1] < 2:
        return 0.0
    seen, filled = ~np.isnan(total), np.nan_to_num(parts)
    gaps, rounding = total - filled.sum(axis=1), unit * np.sqrt(parts.shape[1])
    holds = seen & (np.abs(gaps) <= rounding) & (total != 0)
    # Where a part is missing, the total may include it.
    excused = np.isnan(parts).any(axis=1) & (gaps > 0) | (total == 0) & (gaps == 0)
    failed = np.sum(seen & ~holds & ~excused)
    if holds.sum() < 2 or failed > holds.sum() / 4:
        return 0.0
    filled, total = filled[holds], total[holds]
    error = max(np.abs(gaps[holds]).max(), unit / 2)
    moves = np.linalg.norm(filled[1:] - filled[:-1] * (total[1:] / total[:-1])[:, None], axis=1)
    second = np.sort(np.abs(filled).mean(axis=0))[-2]  # one part alone may equal a series
    return float(np.log((np.r_[second, moves] / error).clip(1)).sum())


def _of_all(values: FloatArray, outermost: BoolArray) -> IntArray:
    """The one series that is about the sum of all the rest, in the periods in which they report."""
    if values.shape[1] < 3 or len(values) < 3:
        return np.zeros(0, dtype=int)
    place = int(np.nansum(np.abs(values), axis=0).argmax())
    total, parts = values[:, place], np.delete(values, place, axis=1)
    reporting = np.sum(~np.isnan(parts), axis=1) * ~np.isnan(total)
    rows = (reporting == reporting.max()) & (reporting > 1)
    total, sums = total[rows], np.nansum(parts[rows], axis=1)
    close = np.isclose(total, sums, rtol=_CLOSE, atol=0).all()
    rough = np.all((total >= _ROUGH[0] * sums) & (total <= _ROUGH[1] * sums))
    rough &= outermost[place] and parts.shape[1] >= _FEWEST_ROUGH
    several = np.sum(np.nansum(np.abs(parts), axis=0) > 0) > 1
    return np.array([place] if rows.sum() > 2 and several and (close or rough) else [], dtype=int)
