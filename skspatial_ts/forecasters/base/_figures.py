"""Official figures for some sums, with which a forecast must agree."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from ..._checks import check_horizon, listing
from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._calendar import Calendar
from ...panel._labels import describe_missing
from ...panel._sample import Sample
from ...panel._spacing import DAY, as_time_index, duration
from ..predictive._constrained import TOLERANCE
from ._requests import ForecastRows
from ._spans import Spans, longer_periods, spans_of


class Figures(NamedTuple):
    """Each is of one of the hierarchy's series, over one of the `spans`."""

    values: FloatArray
    series: IntArray
    times: IntArray
    spans: Spans
    names: list[str]

    @classmethod
    def read(cls, given: Any, series: pd.MultiIndex, sample: Sample) -> Self:
        """From the argument `given`. The `series` are labelled by (level, group)."""
        given = as_series(given)
        labels = pd.Index([key[:2] for key in given.index], tupleize_cols=False)
        if ((places := series.to_flat_index().get_indexer(labels)) < 0).any():
            unknown = describe_missing(labels[places < 0].unique(), series.to_flat_index())
            raise ValueError(
                f"given names a (level, group) that the hierarchy lacks: {unknown}. Correct it, or "
                "pass its level in groups."
            )
        times, distinct = pd.factorize(given.index.get_level_values(-1).astype(object))
        each = [_rows_of(time, sample) for time in distinct]
        rows = np.unique(np.concatenate(each))
        check_horizon(int(rows[-1]) + 1 - sample.periods, sample.periods, "given")
        spans = Spans(distinct, rows, np.array([1.0 * np.isin(rows, own) for own in each]))
        names = [f"{group} in {time}" for _, group, time in given.index]
        return cls(given.to_numpy(), places, times, spans, names)

    def select(self, kept: BoolArray) -> Self:
        used, times = np.unique(self.times[kept], return_inverse=True)
        rows = self.spans.summing[used].any(axis=0)
        summing = self.spans.summing[np.ix_(used, rows)]
        spans = Spans(self.spans.times[used], self.spans.rows[rows], summing)
        names = [self.names[place] for place in np.flatnonzero(kept)]
        return type(self)(self.values[kept], self.series[kept], times, spans, names)

    def listed(self, chosen: BoolArray) -> str:
        return listing(
            f"{self.names[k]}: {self.values[k]:.12g}" for k in np.flatnonzero(chosen)[:6]
        )

    def check_consistent(self, sums: sparse.csr_array, targets: FloatArray) -> None:
        """Where some `sums` of the cells follow from others, so must their `targets`."""
        gram = (sums @ sums.T).toarray()
        unit = np.sqrt(gram.diagonal())
        values, vectors = linalg.eigh(gram / unit / unit[:, None])
        identities = vectors[:, values < 1e-12 * values[-1]]
        projection = identities @ identities.T
        excess, size = (
            projection @ (targets / unit),
            np.abs(projection) @ np.abs(self.values / unit),
        )
        tied = projection.diagonal() > TOLERANCE
        if (wrong := tied & (np.abs(excess) > TOLERANCE / 2 * size)).any():
            # The one that sums the most cells is set against the rest.
            widest = max(np.flatnonzero(wrong), key=lambda k: sums[[k]].nnz)
            gap = excess[widest] / projection[widest, widest] * unit[widest]
            related = wrong & (np.abs(projection[widest]) > TOLERANCE)
            related[widest] = False
            raise ValueError(
                f"given contradicts itself: {self.names[widest]} is {self.values[widest]:.12g}, "
                f"but {self.values[widest] - gap:.12g} follows from the others "
                f"({self.listed(related)}). Correct one, or leave it out."
            )


def as_series(given: Any) -> pd.Series:
    """By (level, group, time), without gaps."""
    given = pd.Series(given) if isinstance(given, Mapping) else given
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1 and given.index.nlevels == 3:
        given = given.iloc[:, 0]
    if not isinstance(given, pd.Series) or given.index.nlevels not in (1, 3):
        raise ValueError(
            "given must be a Series, by time for the total or else by (level, group, time). For "
            "the values of single regions, see also predict_conditional."
        )
    if given.index.nlevels == 1:
        given = pd.concat({("total", "total"): given})
    numbers = pd.to_numeric(given := given.dropna(), errors="coerce").astype(float)
    if (bad := ~np.isfinite(numbers)).any():
        raise ValueError(f"given is no finite number for {listing(given.index[bad])}. Correct it.")
    if given.empty:
        raise ValueError("given has no figure. Add one, or leave it out.")
    return numbers


def _rows_of(time: Any, sample: Sample) -> IntArray:
    """One of y's periods, or all those of a longer one. They are negative before y starts."""
    calendar = sample.panel.calendar
    times = calendar.like(as_time_index(pd.Index([_as_period(time, calendar)])))
    if calendar.matches(times) or calendar.freq is None or not isinstance(times, pd.PeriodIndex):
        return calendar.rows(times, "given")

    def longer(rows: IntArray) -> pd.Index:
        return longer_periods(calendar.labels(rows), times.freqstr, "given's period")

    end = sample.periods
    while longer(np.array([end]))[0] <= times[0]:
        check_horizon(end - sample.periods, sample.periods, "given")
        end += end // 2 + 1
    rows = np.flatnonzero(longer(np.arange(end)) == times[0])
    if not len(rows) and times[0] > longer(np.arange(1))[0]:
        raise ValueError(f"given's {time} holds none of y's periods. Use those, or longer ones.")
    if not len(rows) or rows[-1] < sample.periods:
        return rows if len(rows) else np.array([-1])
    return spans_of(ForecastRows(sample, rows, times), times.freqstr).rows  # y may start within it


def _as_period(time: Any, calendar: Calendar) -> Any:
    """Text is a period, or where that would be no longer than y's, a date."""
    if not isinstance(time, str):
        return time
    try:
        period = pd.Period(time)
    except ValueError:
        raise ValueError(f"given has {time!r} for a period. Index it by time.") from None
    days = period.freqstr == "D" and (duration(calendar.freq) or DAY) < DAY
    return period if days or period.end_time - period.start_time > DAY else pd.Timestamp(time)
