"""What needs the errors' joint distribution: paths, totals and conditional forecasts.

A model supplies a root of its errors' covariance across steps and regions. That gives the
correlations; the marginals are always those of `predict_interval`.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse, special

from ..._checks import check_integer, check_memory, check_number, listing, warn
from ..._typing import FloatArray, IntArray, Seed
from ...exceptions import GeographyWarning
from ...panel._frames import long_index, read_tables
from ...panel._labels import describe_missing, find
from ...panel._panel import Panel, resized
from ...panel._sample import Sample
from ...panel._transformation import transform
from ...solvers.dynamics._conditioning import condition, correlated_normals
from ._distributions import stack_draws

if TYPE_CHECKING:
    from ._forecaster import PanelForecaster

GroupsLike: TypeAlias = Mapping[Any, Any] | pd.Series | str | None

_CHUNK_FLOATS = 2**24  # paths are drawn 128 MB at a time


def paths(
    model: "PanelForecaster", sample: Sample, rows: IntArray, n: int, seed: Seed
) -> pd.DataFrame:
    floats = check_integer("n", n, 1) * len(rows) * sample.size
    check_memory(floats, f"{n:,} paths", "Lower n, or use predict_totals.")
    values = np.concatenate(list(_draw(model, sample, rows, n, seed)), axis=2)
    times = sample.panel.calendar.labels(rows)
    return stack_draws(values[None], lambda one: model._layout.frame(one, times), "path")


def totals(
    model: "PanelForecaster",
    sample: Sample,
    rows: IntArray,
    labels: pd.Index,
    coverage: float,
    n: int,
    seed: Seed,
) -> pd.DataFrame:
    """`labels` holds each region's group, or NaN."""
    tail = (1 - check_number("coverage", coverage, 0, 1, strict=True)) / 2
    codes, names = labels.factorize()
    members = np.flatnonzero(codes >= 0)
    entries = np.ones(len(members)), (codes[members], members)
    summing = sparse.csr_array(entries, (len(names), sample.size))
    chunks = _draw(model, sample, rows, check_integer("n", n, 2), seed)
    sums = np.concatenate([np.stack([summing @ step for step in chunk], 1) for chunk in chunks], 2)
    quantiles = np.quantile(sums, [0.5, tail, 1 - tail], axis=2)
    values = np.reshape([*quantiles, summing @ model._medians(sample, rows).T], (4, -1)).T
    index = long_index(names.rename(labels.name or "group"), sample.panel.calendar.labels(rows))
    return pd.DataFrame(values, index, ["forecast", "lower", "upper", "sum"])


def conditional(
    model: "PanelForecaster", sample: Sample, rows: IntArray, given: pd.DataFrame, coverage: Any
) -> Any:
    """Given values become normal scores, on which the other scores are then conditioned."""
    known = _read_given(given, sample)
    end = max(len(known.values), int(rows.max()) + 1)
    known = known.until(end)
    values = transform(known, sample.transformation)[sample.periods :]
    marginal = model._distribution(sample, np.arange(sample.periods, end))
    scores = np.where(marginal.scale > 0, marginal.scores(values), np.nan)
    mean, deviation = condition(model._error_roots(sample, len(scores), True), scores)
    steps, times = rows - sample.periods, known.calendar.labels(rows)

    def quantiles(standard: FloatArray) -> FloatArray:
        result = marginal.at_scores(mean[..., None] + deviation[..., None] * standard)[steps]
        fixed = known.values[rows][..., None]
        return np.where(np.isnan(fixed), result, fixed)[None]

    if coverage is None:
        return model._in_input_type(model._layout.restore(quantiles(np.zeros(1)), times))
    levels = [check_number("coverage", c, 0, 1, strict=True) for c in np.atleast_1d(coverage)]
    sides = np.outer(special.ndtri((1 + np.array(levels)) / 2), [-1, 1]).ravel()
    return model._layout.frame(quantiles(sides), times, levels, ["lower", "upper"])


def group_labels(groups: GroupsLike, regions: pd.Index) -> pd.Index:
    """Each region's group, or NaN."""
    if groups is None:
        return pd.Index(["total"] * len(regions))
    if isinstance(groups, str) and groups in regions.names:
        return regions.get_level_values(groups)
    if not isinstance(groups, Mapping | pd.Series):
        raise ValueError(
            "groups must map each region to its group, or name a level of the regions' labels "
            f"({listing(regions.names)}); got {groups!r}."
        )
    named = pd.Series(groups)
    if (places := find(regions, named.index)).max() < 0:
        raise ValueError(f"groups lacks all of y's {describe_missing(regions, named.index)}.")
    if (places < 0).any() and len(unknown := named.index.delete(places[places >= 0])):
        lacking = describe_missing(unknown, regions[places < 0])
        warn(f"groups names what y lacks: {lacking}.", GeographyWarning)
    return pd.Index(named.to_numpy(dtype=object)[places], name=named.name).where(places >= 0)


def _draw(
    model: "PanelForecaster", sample: Sample, rows: IntArray, n: int, seed: Seed
) -> Iterator[FloatArray]:
    """Chunks (rows, regions, paths) on the scale of y."""
    horizon, marginal = sample.horizon(rows), model._distribution(sample, rows)
    rng, steps = np.random.default_rng(seed), rows - sample.periods
    width = 2 * max(1, _CHUNK_FLOATS // (2 * horizon * sample.size))  # even: draws come in pairs
    for first in range(0, n, width):
        roots = (root[steps] for root in model._error_roots(sample, horizon, False))
        yield marginal.at_scores(correlated_normals(roots, min(width, n - first), rng))


def _read_given(given: Any, sample: Sample) -> Panel:
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise ValueError(f"given must be a frame of periods x regions; got {type(given).__name__}.")
    blank = Panel(np.empty((0, sample.size)), sample.regions, sample.panel.calendar)
    if given.empty:
        return blank
    known = blank.updated(read_tables(given, "given")[0], "given")
    past, history = resized(known.values, sample.periods), sample.panel.values
    if (news := ~np.isnan(past) & (past != history)).any():
        raise ValueError(
            f"given has new values for {known.calendar.label(int(news.any(axis=1).argmax()))}, "
            "which is not after the cutoff. Pass those to update."
        )
    return known
