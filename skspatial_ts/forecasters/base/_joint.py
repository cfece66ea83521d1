"""What needs the errors' joint distribution: paths, totals and conditional forecasts.

A model supplies a root of its errors' covariance across steps and regions. That gives the
correlations; the marginals are always those of `predict_interval`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.polynomial import hermite_e
from scipy import sparse, special

from ..._checks import check_integer, check_memory, check_number, listing, warn
from ..._typing import FloatArray, IntArray, Seed
from ...exceptions import GeographyWarning
from ...panel._frames import long_index, read_tables
from ...panel._labels import describe_missing, find
from ...panel._panel import Panel, extend_forward, resized
from ...panel._sample import Sample
from ...panel._transformation import transform
from ...solvers.dynamics._conditioning import condition
from ._distributions import stack_draws
from ._empirical_intervals import totals_inflation, widened

if TYPE_CHECKING:
    from ._forecaster import PanelForecaster

GroupsLike: TypeAlias = Mapping[Any, Any] | pd.Series | str | None

_HERMITE_TERMS = 16  # exact to rounding for a normal, and to six digits for a usual log-normal
_CHUNK_FLOATS = 2**24  # paths are drawn 128 MB at a time


class Future(NamedTuple):
    """A history, and some periods after it."""

    sample: Sample
    rows: IntArray
    times: pd.Index


def paths(model: "PanelForecaster", future: Future, n: int, seed: Seed) -> pd.DataFrame:
    sample, rows, times = future
    floats = check_integer("n", n, 1) * len(rows) * sample.size
    check_memory(floats, f"{n:,} paths", "Lower n, or use predict_totals.")
    values = np.concatenate(list(model._draw(sample, rows, n, seed)), axis=2)
    return stack_draws(values[None], lambda one: model._layout.frame(one, times), "path")


def totals(
    model: "PanelForecaster", future: Future, labels: pd.Index, coverage: float, n: int, seed: Seed
) -> pd.DataFrame:
    """`labels` holds each region's group, or NaN."""
    sample, rows, times = future
    tail = (1 - check_number("coverage", coverage, 0, 1, strict=True)) / 2
    summing, names = summing_matrix(labels)
    sums = summed_paths(model._draw(sample, rows, check_integer("n", n, 2), seed), summing)
    quantiles = path_quantiles(model, sums, [0.5, tail, 1 - tail])
    quantiles[1:] = calibrated_bounds(model, quantiles[1:], quantiles[0], summing, n, seed)
    values = np.reshape([*quantiles, summing @ model._medians(sample, rows).T], (4, -1)).T
    index = long_index(names.rename(labels.name or "group"), times)
    return pd.DataFrame(values, index, ["forecast", "lower", "upper", "sum"])


def summing_matrix(labels: pd.Index) -> tuple[sparse.csr_array, pd.Index]:
    """(groups, regions) and the groups' names, from each region's group or NaN."""
    codes, names = labels.factorize()
    members = np.flatnonzero(codes >= 0)
    entries = np.ones(len(members)), (codes[members], members)
    return sparse.csr_array(entries, (len(names), len(labels))), names


def summed_paths(chunks: Iterable[FloatArray], summing: Any) -> FloatArray:
    """(groups, rows, paths), where `summing` is a sparse matrix (groups, regions)."""
    return np.concatenate([np.stack([summing @ step for step in chunk], 1) for chunk in chunks], 2)


def path_quantiles(model: "PanelForecaster", paths: FloatArray, alpha: list[float]) -> FloatArray:
    if model._counts:
        return np.quantile(paths, alpha, axis=-1, method="inverted_cdf")
    return np.quantile(paths, alpha, axis=-1)


def calibrated_bounds(
    model: "PanelForecaster",
    bounds: FloatArray,
    medians: FloatArray,
    summing: Any,
    n: int,
    seed: Seed,
) -> FloatArray:
    """The `bounds` of these totals, as much wider as they have had to be at earlier origins."""
    if (held_back := model._held_back_for_totals()) is None:
        return bounds
    # Only the width of these forecasts matters, so covariates can stay at their last values.
    panel = model._training_panel
    tested = len(panel.values) + np.arange(held_back.shape[2])
    held = {k: extend_forward(x, tested[-1] + 1) for k, x in panel.covariates.items()}
    training = model._prepare(replace(panel, covariates=held))
    sums = summed_paths(model._draw(training, tested, n, seed), summing)
    spread = path_quantiles(model, sums, list(special.ndtr([-1, 0, 1])))
    points = summing @ model._medians(training, tested).T
    logs = training.transformation is not None
    factor = totals_inflation(held_back, summing, points, spread, logs)
    return bounds if factor == 1 else widened(bounds, medians, factor, logs)


def conditional(
    model: "PanelForecaster", future: Future, given: pd.DataFrame, coverage: Any
) -> Any:
    sample, rows, times = future
    known = _read_given(given, sample)
    known = known.until(max(len(known.values), int(rows.max()) + 1))

    def quantiles(standard: FloatArray) -> FloatArray:
        result = model._conditional_quantiles(sample, known, standard)[rows - sample.periods]
        fixed = known.values[rows][..., None]
        return np.where(np.isnan(fixed), result, fixed)[None]

    if coverage is None:
        return model._in_input_type(model._layout.restore(quantiles(np.zeros(1)), times))
    levels = [check_number("coverage", c, 0, 1, strict=True) for c in np.atleast_1d(coverage)]
    sides = np.outer(special.ndtri((1 + np.array(levels)) / 2), [-1, 1]).ravel()
    return model._layout.frame(quantiles(sides), times, levels, ["lower", "upper"])


def conditional_quantiles(
    model: "PanelForecaster", sample: Sample, known: Panel, standard: FloatArray
) -> FloatArray:
    """The `known` values become normal scores, on which the other scores are then conditioned."""
    values = transform(known, sample.transformation)[sample.periods :]
    marginal = model._distribution(sample, np.arange(sample.periods, len(known.values)))
    scores = np.where(marginal.scale > 0, marginal.scores(values), np.nan)
    mean, deviation = condition(model._error_roots(sample, len(scores), True), scores)
    return marginal.at_scores(mean[..., None] + deviation[..., None] * standard)


def covariance_over_steps(model: "PanelForecaster", future: Future) -> pd.DataFrame:
    """Each region's covariance between the periods, which also become the last column level."""
    sample, rows, times = future
    correlation = _as_correlation(model._products_over_steps(sample, rows))
    deviation = np.sqrt(model._distribution(sample, rows).variance())
    covariance = correlation * deviation[..., None] * deviation.T
    frame = model._layout.frame(covariance[None], times, times)
    return frame.droplevel(0, axis=1) if len(model._layout.columns) == 1 else frame


def products_over_steps(model: "PanelForecaster", sample: Sample, rows: IntArray) -> FloatArray:
    marginal, products = model._distribution(sample, rows), np.zeros(())
    for _, root in model._error_roots(sample, sample.horizon(rows), False):
        root = root[rows - sample.periods]
        products = products + np.einsum("hrk,grk->hrg", root, root)
    # Mehler's formula carries the normal scores' correlation over to the scale of y.
    nodes, weights = hermite_e.hermegauss(_HERMITE_TERMS)
    degrees = np.arange(1, _HERMITE_TERMS)
    basis = hermite_e.hermevander(nodes, degrees[-1])[:, 1:] / np.sqrt(special.factorial(degrees))
    series = (marginal.at_scores(nodes * np.ones((1, 1, 1))) * weights) @ basis
    powers = _as_correlation(products)[..., None] ** degrees
    return np.einsum("hrk,grk,hrgk->hrg", series, series, powers)


def _as_correlation(products: FloatArray) -> FloatArray:
    """(steps, regions, steps); zero where nothing varies."""
    scale = np.sqrt(np.einsum("hrh->hr", products))
    scale = np.where(scale > 0, scale, np.inf)
    return products / scale[..., None] / scale.T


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


def draw(
    model: "PanelForecaster", sample: Sample, rows: IntArray, n: int, seed: Seed
) -> Iterator[FloatArray]:
    """Chunks (rows, regions, paths) on the scale of y."""
    horizon, marginal = sample.horizon(rows), model._distribution(sample, rows)
    entropy, steps = np.random.default_rng(seed).integers(2**63), rows - sample.periods
    stream = cache(lambda *key: np.random.default_rng([entropy, *key]))
    pairs = max(1, _CHUNK_FLOATS // (2 * horizon * sample.size))
    sampler = model._error_sampler(sample, horizon)
    for first in range(0, n, 2 * pairs):
        scores = sampler(min(pairs, (n - first + 1) // 2), stream)[steps]
        # Each draw is followed by its mirror image, which steadies the quantiles.
        scores = np.stack([scores, -scores], axis=-1).reshape(*scores.shape[:2], -1)
        yield marginal.at_scores(scores[..., : n - first])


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
