"""Every figure of the page's places, as arrays. The page and figures.csv both come from these."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._typing import AnyArray, BoolArray, FloatArray, IntArray
from ..forecasters.base._spans import Spans
from ._report import Report
from ._sums import SumTable, span_label

_MOST_PLACES = 5000  # regions, and as many groups; this keeps the page small and quick
# So many figures of periods fill about 550 kB, and so many more for each place up to the most.
_FIGURES, _FIGURES_A_PLACE, _MOST_FIGURES = 80_000, 70, 260_000
_FEWEST_PAST, _AMPLE_PAST = 12, 60  # periods in a chart; the second for long horizons
_SO_FAR = "so far"


class Block(NamedTuple):
    """Some spans of time for each of the page's series."""

    spans: Spans
    values: FloatArray  # (3, series, times): the figure, and the ends of its range if it has one
    change: FloatArray  # (series, times)
    compared: BoolArray  # (times,): whether there is a change
    estimated: BoolArray  # (2, series, times): the figure, and the one that it changes from
    future: IntArray  # (times,): how many of its periods are forecast
    untested: BoolArray  # (times,)

    def last(self, count: int) -> Self:
        """Of single periods."""
        (times, rows, summing), cut = self.spans, max(len(self.future) - count, 0)
        return type(self)(
            Spans(times[cut:], rows[cut:], summing[cut:, cut:]),
            self.values[..., cut:],
            self.change[:, cut:],
            self.compared[cut:],
            self.estimated[..., cut:],
            self.future[cut:],
            self.untested[cut:],
        )


class Revision(NamedTuple):
    """The last forecast of some periods, and today's forecast or the outcome."""

    rows: IntArray
    values: FloatArray  # (2, series)
    change: FloatArray
    partial: BoolArray  # the series of which only some regions are in both


@dataclass(frozen=True, eq=False)
class Figures:
    series: IntArray  # in the hierarchy: the total, the groups and the regions that are listed
    detailed: BoolArray  # which of them show each period
    headline: Block  # the earlier span, and the one that is set against it
    periods: Block
    years: Block | None
    parts: dict[str, FloatArray]  # (series,) of the headline's change
    revisions: dict[str, Revision]  # "forecast" and "outcome"

    @classmethod
    def of(cls, report: Report) -> Self:
        series, (periods, compared, years) = _listed(report), report.sums
        block = _periods(report, periods, series)
        room = min(_FIGURES + _FIGURES_A_PLACE * len(series), _MOST_FIGURES)
        ahead = int(block.future.sum())
        past = max(room // len(series) - 4 * ahead, _FEWEST_PAST, min(ahead, _AMPLE_PAST))
        sizes = np.abs(compared.values[0, series, 1])
        ranks = np.argsort(np.lexsort((-sizes, compared.regions[series] == 1)))
        return cls(
            series,
            ranks < max(room // (past + 4 * ahead), 1),
            _block(report, compared, series, np.array([-1, 0])),
            block.last(past + ahead),
            _block(report, years, series, np.arange(len(years.future)) - 1) if years else None,
            _parts(report, series),
            _revisions(report, series),
        )

    def to_frame(self, report: Report) -> pd.DataFrame:
        """By (level, group, time), with the page's `table` in which each stands."""
        labels, frames = report.source.series[self.series], []
        calendar = report.history.calendar

        def add(table: str, times: list[str], **columns: AnyArray) -> None:
            shape, repeated = (len(labels), len(times)), labels.repeat(len(times))
            cells = {k: np.broadcast_to(x, shape).ravel() for k, x in columns.items()}
            keys = {"table": table, **repeated.to_frame(index=False), "time": times * shape[0]}
            frames.append(pd.DataFrame(keys | cells).dropna(subset="value"))

        for table, block in {
            "headline": self.headline,
            "years": self.years,
            "periods": self.periods,
        }.items():
            if block:
                value, lower, upper = block.values
                value = np.where(self.detailed[:, None] | (table != "periods"), value, np.nan)
                marks = {"estimated": 1 * block.estimated[0], "untested": 1 * block.untested}
                bounds = {"value_lower": lower, "value_upper": upper}
                times = list(block.spans.times.astype(str))
                add(table, times, value=value, **bounds, change=block.change, **marks)
        if self.parts:
            later = str(self.headline.spans.times[1])
            add(_SO_FAR, [later], value=self.parts[_SO_FAR][:, None])
        for name, (rows, (previous, value), change, _) in self.revisions.items():
            columns = {"value": value, "previous": previous, "change": change}
            add(
                f"{name} since the last run",
                [span_label(calendar, rows)],
                **{k: x[:, None] for k, x in columns.items()},
            )
        return pd.concat(frames).set_index(["table", "level", "group", "time"])


def _listed(report: Report) -> IntArray:
    """The largest, without levels whose groups are the regions again."""
    compared, count = report.sums.compared, len(report.regions)
    levels, sizes = report.source.series.codes[0], np.abs(compared.values[0, :, 1])
    grouping = np.bincount(levels, compared.regions > 1)[levels] > 0
    groups, regions = np.flatnonzero(grouping[1:]) + 1, np.arange(len(levels) - count, len(levels))
    largest = (x[np.argsort(-sizes[x], kind="stable")][:_MOST_PLACES] for x in (groups, regions))
    total = [0] if count > 1 else []
    return np.r_[total, *largest].astype(int)


def _block(report: Report, sums: SumTable, series: IntArray, base: IntArray) -> Block:
    """Each time changes from the one in `base`, unless that is -1."""
    values, spans = sums.values[:, series], sums.spans
    values[1:, :, sums.future == 0] = np.nan
    old = np.where(base >= 0, values[0][:, base], np.nan)
    change, untested = report.scale.between(old, values[0]), report.untested(spans.rows)
    own = sums.lacking[series] > 0
    marks = np.array([own, own[:, base] & ~np.isnan(change)]), sums.future.astype(int)
    return Block(spans, values, change, base >= 0, *marks, spans.summing @ untested > 0)


def _periods(report: Report, sums: SumTable, series: IntArray) -> Block:
    """Each forecast is set against one cycle earlier. No region has values before its first."""
    rows = sums.spans.rows
    base = pd.Index(rows).get_indexer(rows - report.history.calendar.seasonal_period)
    block = _block(report, sums, series, np.where(sums.future > 0, base, -1))
    firsts = report.source.sample.observed.argmax(axis=0)
    started = report.source.summing[series] @ (rows >= firsts[:, None]) > 0
    block.values[0, ~started] = np.nan
    return block


def _parts(report: Report, series: IntArray) -> dict[str, FloatArray]:
    """They lead from the earlier figure, whose season is that of the forecast, to the forecast."""
    if not report.parts:
        return {}
    compared = report.sums.compared
    rows = compared.spans.rows[compared.spans.summing[1] > 0]
    later = Spans(compared.spans.times[1:], rows, np.ones((1, len(rows))))
    steps = np.searchsorted(report.data.rows, rows)
    parts = {k: report.source.combined(later, x[steps])[series, 0] for k, x in report.parts.items()}
    unchanged = parts.pop("starting level") + parts.pop("season")
    return {_SO_FAR: unchanged - compared.values[0, series, 0], **parts}


def _revisions(report: Report, series: IntArray) -> dict[str, Revision]:
    """Like with like: only the cells that both runs have."""
    if (previous := report.previous) is None:
        return {}
    result, source = {}, report.source
    both, later = (
        ~np.isnan(previous.forecast + previous.today),
        previous.rows >= source.sample.periods,
    )
    for name, part in (("forecast", later), ("outcome", ~later)):
        if not (part := part & both.any(axis=1)).any():
            continue
        spans = Spans(pd.Index([name]), previous.rows[part], np.ones((1, part.sum())))
        # A stock is each region's mean over the periods that it has.
        scale = 1 / both[part].mean(axis=0).clip(1e-9) if source.averaged else 1
        runs = previous.forecast, previous.today, 1.0
        cells = (np.where(both, x, 0)[part] * scale for x in runs)
        *values, shares = (source.combined(spans, x)[series, 0] for x in cells)
        values = values / np.where(shares > 0, shares if source.sizes else 1, np.nan)
        partial = source.summing[series] @ ~both[part].all(axis=0) > 0
        result[name] = Revision(spans.rows, values, report.scale.between(*values), partial)
    return result
