"""Expected values that add up over groups of regions and over periods, with joint intervals."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..._checks import check_integer, check_memory, check_number, listing, warn
from ..._typing import FloatArray, IntArray, Seed
from ...exceptions import DataWarning, GeographyWarning
from ...panel._aggregates import is_aggregate
from ...panel._gaps import extend_backward, fill_gaps
from ...panel._sample import Sample
from ._joint import Future, calibrated_bounds, path_quantiles, summed_paths, summing_matrix

if TYPE_CHECKING:
    from ._forecaster import PanelForecaster

_OWN_LEVELS = "total", "region"
_TAIL = 0.0025  # under a log a t has no mean, and one path could carry the average anywhere
_MOST_SKEW = 0.35  # standard deviations between a sum's mean and its median
_LONGEST_SPAN = 10_000  # periods that one sum may hold


class Hierarchy(NamedTuple):
    """The aggregates: the total, then each level's groups."""

    levels: list[str]
    groups: list[Any]
    summing: sparse.csr_array  # (aggregates, regions)


class Spans(NamedTuple):
    """The periods that are reported, each a sum of some rows."""

    times: pd.Index
    rows: IntArray  # which may start inside the history
    summing: FloatArray  # (times, rows)


class _Request(NamedTuple):
    rows: IntArray  # after the history
    over_time: FloatArray  # (times, rows)
    coverage: float
    n: int
    seed: Seed


def hierarchy_of(model: "PanelForecaster", groups: Any, regions: pd.Index) -> Hierarchy:
    counted = ~is_aggregate(regions)  # sktime's `__total` rows are sums already
    labels = {"total": pd.Index(["total"] * len(regions))}
    for name, level in _levels(groups).items():
        if name in _OWN_LEVELS:
            raise ValueError(f"groups has a level named {name!r}, as the result has. Rename it.")
        labels[name] = model._group_labels(level, regions)
        if (lacking := labels[name].isna() & counted).any():
            warn(
                f"groups gives no {name} for {listing(regions[lacking])}, so that level does not "
                "add up to the total.",
                GeographyWarning,
            )
    levels, names, blocks = [], [], []
    for name, level in labels.items():
        block, distinct = summing_matrix(level.where(counted))
        blocks.append(block)
        levels += [name] * len(distinct)
        names += list(distinct)
    return Hierarchy(levels, names, sparse.csr_array(sparse.vstack(blocks)))


def _levels(groups: Any) -> dict[Any, Any]:
    if isinstance(groups, pd.DataFrame):
        if groups.columns.has_duplicates:
            raise ValueError("groups names a level twice. Keep one column for each.")
        return dict(groups.items())
    if groups is None or isinstance(groups, str | list | tuple):
        return {name: name for name in ([groups] if isinstance(groups, str) else groups or ())}
    return {getattr(groups, "name", None) or "group": groups}


def first_alike(summing: sparse.csr_array) -> IntArray:
    """For each sum, the first that holds the same regions."""
    members = np.split(summing.sorted_indices().indices, summing.indptr[1:-1])
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(one.tobytes(), place) for place, one in enumerate(members)])


def spans_of(future: Future, freq: str | None) -> Spans:
    """With a `freq`, every longer period that the horizon touches is taken whole."""
    sample, rows, times = future
    if freq is None:
        return Spans(times, rows, np.eye(len(rows)))
    calendar = sample.panel.calendar
    around = np.arange(max(rows.min() - _LONGEST_SPAN, -1), rows.max() + 1)
    wanted = _longer(calendar.labels(rows), freq).unique()
    while _longer(calendar.labels(around[-1:]), freq)[0] <= wanted[-1]:
        around = np.r_[around, around[-1] + 1 + np.arange(len(rows) + around[-1] - rows.max())]
    places = np.where(
        calendar.exist(around), wanted.get_indexer(_longer(calendar.labels(around), freq)), -1
    )
    if places[0] >= 0:
        raise ValueError(f"y starts after {wanted[0]} does, so it has no sum. Use a shorter freq.")
    kept = places >= 0
    return Spans(
        wanted.rename(times.name),
        around[kept],
        1.0 * (places[kept] == np.arange(len(wanted))[:, None]),
    )


def _longer(times: pd.Index, freq: str) -> pd.PeriodIndex:
    """A week counts in the month or the year that holds most of it."""
    if isinstance(times, pd.PeriodIndex):
        own = times[:1]
        times = times.start_time + (times.end_time - times.start_time) / 2
        longer = times.to_period(freq)
        if (longer[0].end_time - longer[0].start_time) * 1.1 < (own.end_time - own.start_time)[0]:
            raise ValueError(
                f"freq={freq!r} is shorter than y's periods. Use a longer one, or None."
            )
        return longer
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError("freq needs dates. Give y a period or date index, or drop it.")
    return times.tz_localize(None).to_period(freq)


def reconciled(
    means: FloatArray,
    variances: FloatArray,
    summing: sparse.csr_array,
    direct: FloatArray,
    direct_variances: FloatArray,
) -> FloatArray:
    """The regions' `means` (rows, regions), moved towards `direct` forecasts of their sums.

    This is minimum-trace reconciliation (MinT) with a diagonal covariance.
    """
    result = means.copy()
    for row, variance in enumerate(variances):
        gain = sparse.csr_array(summing * variance)
        system = gain @ summing.T
        noise = direct_variances[row] + 1e-9 * system.diagonal() + 1e-300
        gaps = direct[row] - summing @ means[row]
        result[row] += gain.T @ np.atleast_1d(
            spsolve(sparse.csc_array(system + sparse.diags_array(noise)), gaps)
        )
    return result


@dataclass(frozen=True, eq=False)
class HierarchyForecast:
    """A model with its fit to the hierarchy's sums, which serves any number of tables."""

    model: "PanelForecaster"
    sample: Sample
    hierarchy: Hierarchy
    direct: "tuple[PanelForecaster, IntArray] | None"

    @classmethod
    def of(cls, model: "PanelForecaster", sample: Sample, groups: Any) -> "HierarchyForecast":
        hierarchy = hierarchy_of(model, groups, sample.regions)
        return cls(model, sample, hierarchy, model._aggregate_model(sample, hierarchy))

    def table(self, spans: Spans, coverage: float, n: int, seed: Seed) -> pd.DataFrame:
        """By (level, group, time). A span inside the history has bounds of no width."""
        level, n = check_number("coverage", coverage, 0, 1, strict=True), check_integer("n", n, 2)
        ahead = spans.rows >= self.sample.periods
        known = (
            spans.summing[:, ~ahead] @ _observed(self.model, self.sample, spans.rows[~ahead])
        ).T
        values = np.stack([np.vstack([self.hierarchy.summing @ known, known])] * 3)
        open_ = spans.summing[:, ahead].any(axis=1)
        request = _Request(spans.rows[ahead], spans.summing[open_][:, ahead], level, n, seed)
        values[:, :, open_] += self._future(request)
        index = _index(self.hierarchy, self.sample.regions, spans.times)
        return pd.DataFrame(values.reshape(3, -1).T, index, ["forecast", "lower", "upper"])

    def _future(self, request: _Request) -> FloatArray:
        """Means, lower and upper bounds (3, aggregates and then regions, times)."""
        model, sample, summing = self.model, self.sample, self.hierarchy.summing
        rows, over_time = request.rows, request.over_time
        means, limits = model._means(sample, rows), model._limits(sample)
        regional = _own_intervals(model, sample, request, means)
        summed = _summed_intervals(model, sample, request, summing, means)
        if self.direct is not None:
            upper, places = self.direct
            sums = upper._sample()
            variances = [
                one._distribution(x, rows).variance() for one, x in ((model, sample), (upper, sums))
            ]
            # Sums are hardly skewed, and a few series cannot show it if they are.
            medians, most = upper._medians(sums, rows), _MOST_SKEW * np.sqrt(variances[1])
            direct = upper._means(sums, rows).clip(medians - most, medians + most)
            means = reconciled(means, variances[0], summing[places], direct, variances[1]).clip(
                *limits
            )
            # Their own errors show a bias that the regions share, and the regions' paths do not.
            summed[:, places] = _own_intervals(upper, sums, request, direct)
        regions = (over_time @ means).T
        regional = _moved(regional, regions)
        regional[1:] = regional[1:].clip(
            *(np.c_[limit] * over_time.sum(axis=1) for limit in limits)
        )
        summed = _moved(summed[:, first_alike(summing)], summing @ regions)
        single = np.flatnonzero(summing.sum(axis=1) == 1)  # such a group is its one region
        summed[:, single] = regional[:, summing.indices[summing.indptr[single]]]
        summed[1] = summed[1].clip(np.where(summing @ (limits[0] < 0) == 0, 0, -np.inf)[:, None])
        return np.concatenate([summed, regional], axis=1)


def _moved(intervals: FloatArray, new: FloatArray) -> FloatArray:
    """Bounds follow their mean. One between it and zero moves less, so that a zero stays."""
    old, bounds = intervals[0], intervals[1:]
    share = np.divide(bounds, old, out=1.0 * (bounds != 0), where=(old > 0) & (bounds >= 0))
    return np.array([new, *(bounds + (new - old) * share.clip(max=1))])


def _path_bounds(
    model: "PanelForecaster", sample: Sample, request: _Request, summing: Any
) -> tuple[FloatArray, FloatArray]:
    """The sums' lower bounds, medians and upper bounds (3, sums, times), and their means."""
    rows, over_time, coverage, n, seed = request
    check_memory(summing.shape[0] * len(over_time) * n, "These sums", "Lower n.")
    chunks = (np.tensordot(over_time, chunk, 1) for chunk in model._draw(sample, rows, n, seed))
    paths = summed_paths(chunks, summing)
    levels = [_TAIL, (1 - coverage) / 2, 0.5, (1 + coverage) / 2, 1 - _TAIL]
    least, *quantiles, most = path_quantiles(model, paths, levels)
    return np.array(quantiles), paths.clip(least[..., None], most[..., None]).mean(axis=-1)


def _own_intervals(
    model: "PanelForecaster", sample: Sample, request: _Request, means: FloatArray
) -> FloatArray:
    """Means and bounds (3, regions, times). Single periods have those of `predict_interval`."""
    centre = (request.over_time @ means).T
    if np.array_equal(request.over_time, np.eye(len(request.rows))):
        marginal = model._distribution(sample, request.rows)
        return np.array([centre, *marginal.intervals(np.array([request.coverage]))[:, :, 0].T])
    quantiles, drawn = _path_bounds(
        model, sample, request, sparse.eye_array(sample.size, format="csr")
    )
    return np.array([centre if model._counts else drawn, *quantiles[::2]])  # counts stay whole


def _summed_intervals(
    model: "PanelForecaster", sample: Sample, request: _Request, summing: Any, means: FloatArray
) -> FloatArray:
    """The same for sums of regions."""
    quantiles, drawn = _path_bounds(model, sample, request, summing)
    bounds = calibrated_bounds(
        model, quantiles[::2], quantiles[1], summing, request.n, request.seed
    )
    return np.array([summing @ (request.over_time @ means).T if model._counts else drawn, *bounds])


def _index(hierarchy: Hierarchy, regions: pd.Index, times: pd.Index) -> pd.MultiIndex:
    levels = np.array([*hierarchy.levels, *["region"] * len(regions)], dtype=object)
    labels = pd.Index([*hierarchy.groups, *regions], dtype=object, tupleize_cols=False)
    # Codes in the order of appearance count as sorted, so `.loc["total"]` does not warn.
    (first, levels), (second, labels) = pd.factorize(levels), labels.factorize()
    steps = np.tile(np.arange(len(times)), len(first))
    codes = [first.repeat(len(times)), second.repeat(len(times)), steps]
    return pd.MultiIndex([levels, labels, times], codes, names=["level", "group", "time"])


def _observed(model: "PanelForecaster", sample: Sample, rows: IntArray) -> FloatArray:
    """With the model's expectation in each gap, and a backcast before a region's first value."""
    values, missing = sample.panel.values[rows], ~sample.observed[rows]
    if not missing.any():
        return values
    warn(
        f"The sums count estimates for {listing(sample.regions[missing.any(axis=0)])}, which lack "
        "some past values. The intervals leave out their error.",
        DataWarning,
    )
    if (early := rows[:, None] < sample.observed.argmax(axis=0)).any():
        filled = fill_gaps(sample.panel.values, sample.sp)
        backcast = extend_backward(filled, sample.observed, sample.sp, logs=False)[rows]
        values = np.where(early, backcast.clip(*model._limits(sample)), values)
    if (gaps := (missing & ~early).any(axis=1)).any():
        values[gaps] = np.where(
            (missing & ~early)[gaps], model._means(sample, rows[gaps]), values[gaps]
        )
    return values
