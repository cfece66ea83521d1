"""What needs the errors' joint distribution: paths, totals and conditional forecasts.

A model supplies a root of its errors' covariance across steps and regions. That gives the
correlations; the marginals are always those of `predict_interval`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from ..._checks import check_integer, check_memory, check_number, listing, warn
from ..._typing import (
    FloatArray,
    HorizonLike,
    IntArray,
    PanelLike,
    Seed,
)
from ...exceptions import GeographyWarning
from ...panel._frames import long_index, read_tables
from ...panel._labels import describe_missing, find
from ...panel._panel import Panel, resized
from ...panel._sample import Sample
from ...panel._transformation import transform
from ...solvers.dynamics._conditioning import condition, correlated_normals
from ._distributions import stack_draws
from ._forecaster import PanelForecaster

_CHUNK_FLOATS = 2**24


class JointForecaster(PanelForecaster):
    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[FloatArray]:
        """Blocks R (steps, regions, k) whose ``R R'`` add up to the errors' covariance.

        Conditioning inverts that covariance, so an `invertible` one is shrunk.
        """
        raise NotImplementedError

    def sample_paths(
        self,
        fh: HorizonLike = None,
        n: int = 1000,
        X: PanelLike | None = None,
        *,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Possible futures, with the dependence between regions and between steps.

        Parameters
        ----------
        fh, X
            As for `predict`; the periods must lie after the cutoff.
        n : int, default 1000
            The number of paths.
        random_state : int or numpy Generator, optional

        Returns
        -------
        DataFrame
            As from `predict`, with a first index level `path`.
        """
        sample, rows = self._future_rows("sample_paths", fh, X)
        floats = check_integer("n", n, 1) * len(rows) * sample.size
        check_memory(floats, f"{n:,} paths", "Lower n, or use predict_totals.")
        paths = np.concatenate(list(self._paths(sample, rows, n, random_state)), axis=2)
        times = sample.panel.calendar.labels(rows)
        return stack_draws(paths[None], lambda one: self._layout.frame(one, times), "path")

    def predict_totals(
        self,
        fh: HorizonLike = None,
        groups: Any = None,
        X: PanelLike | None = None,
        *,
        coverage: float = 0.9,
        n: int = 4000,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """Totals over groups of regions, with intervals that respect how regions move together.

        Parameters
        ----------
        fh, X
            As for `predict`; the periods must lie after the cutoff.
        groups : dict, Series or str, optional
            Each region's group; regions left out count in no total. Or the name of a level of the
            regions' labels, such as "origin" or "destination". By default one total of all.
        coverage : float, default 0.9
        n, random_state
            Of the paths from which the totals are read.

        Returns
        -------
        DataFrame
            By (group, time): the total's median as `forecast`, `lower`, `upper`, and the `sum` of
            the regions' own forecasts. Under a log, that sum of medians lies below the median.
        """
        sample, rows = self._future_rows("predict_totals", fh, X)
        tail = (1 - check_number("coverage", coverage, 0, 1, strict=True)) / 2
        labels = self._groups(groups, sample.regions)
        codes, names = labels.factorize()
        members = np.flatnonzero(codes >= 0)
        adding = sparse.csr_array(
            (np.ones(len(members)), (codes[members], members)), (len(names), sample.size)
        )
        chunks = self._paths(sample, rows, check_integer("n", n, 2), random_state)
        totals = np.concatenate(
            [np.stack([adding @ step for step in paths], 1) for paths in chunks], 2
        )
        columns = [
            *np.quantile(totals, [0.5, tail, 1 - tail], axis=2),
            adding @ self._medians(sample, rows).T,
        ]
        index = long_index(names.rename(labels.name or "group"), sample.panel.calendar.labels(rows))
        return pd.DataFrame(
            np.reshape(columns, (4, -1)).T, index, ["forecast", "lower", "upper", "sum"]
        )

    def predict_conditional(
        self,
        fh: HorizonLike,
        given: pd.DataFrame,
        X: PanelLike | None = None,
        *,
        coverage: Any = None,
    ) -> Any:
        """Forecasts given some regions' future values: a nowcast of late reporters, or a scenario.

        This is what the given values tell about the rest, not what they cause.

        Parameters
        ----------
        fh, X
            As for `predict`; the periods must lie after the cutoff.
        given : DataFrame
            Wide or long, for any periods after the cutoff and any regions. Cells may be missing.
        coverage : float or list of float, optional
            Return intervals, as from `predict_interval`, in place of point forecasts.

        Returns
        -------
        DataFrame
            As from `predict`. Given cells come back as they are, with intervals of zero width.
        """
        sample, rows = self._future_rows("predict_conditional", fh, X)
        known = _read_given(given, sample)
        end = max(len(known.values), int(rows.max()) + 1)
        known = known.until(end)
        values = transform(known, sample.transformation)[sample.periods :]
        spread = self._checked_distribution(sample, np.arange(sample.periods, end))
        scores = np.where(spread.scale > 0, spread.scores(values), np.nan)
        mean, deviation = condition(self._error_roots(sample, len(scores), True), scores)
        steps, times = rows - sample.periods, known.calendar.labels(rows)

        def at(standard: FloatArray) -> FloatArray:
            result = spread.at_scores(mean[..., None] + deviation[..., None] * standard)[steps]
            fixed = known.values[rows][..., None]
            return np.where(np.isnan(fixed), result, fixed)[None]

        if coverage is None:
            return self._in_input_type(self._layout.restore(at(np.zeros(1)), times))
        levels = [check_number("coverage", c, 0, 1, strict=True) for c in np.atleast_1d(coverage)]
        sides = np.outer(special.ndtri((1 + np.array(levels)) / 2), [-1, 1]).ravel()
        return self._layout.frame(at(sides), times, levels, ["lower", "upper"])

    def _future_rows(self, method: str, fh: HorizonLike, X: Any) -> tuple[Sample, IntArray]:
        self._require_one_variable(method)
        sample, rows = self._sample(self._check_X(X)[0]), self._rows(self._check_fh(fh))
        if rows.min() < sample.periods:
            raise ValueError(
                f"{method} looks past the cutoff ({self.cutoff[0]}) only. For a nowcast, fit on "
                "the complete periods and pass the incomplete ones as given."
            )
        return sample, rows

    def _paths(
        self, sample: Sample, rows: IntArray, n: int, random_state: Seed
    ) -> Iterator[FloatArray]:
        """Chunks (rows, regions, paths) on the scale of y."""
        horizon, spread = sample.horizon(rows), self._checked_distribution(sample, rows)
        rng, width = (
            np.random.default_rng(random_state),
            2 * max(1, _CHUNK_FLOATS // (2 * horizon * sample.size)),
        )
        for first in range(0, n, width):
            roots = (
                root[rows - sample.periods] for root in self._error_roots(sample, horizon, False)
            )
            yield spread.at_scores(correlated_normals(roots, min(width, n - first), rng))

    def _groups(self, groups: Any, regions: pd.Index) -> pd.Index:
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
        groups = pd.Series(groups)
        if (places := find(regions, groups.index)).max() < 0:
            raise ValueError(f"groups lacks all of y's {describe_missing(regions, groups.index)}.")
        if (places < 0).any() and len(unknown := groups.index.delete(places[places >= 0])):
            warn(
                f"groups names what y lacks: {describe_missing(unknown, regions[places < 0])}.",
                GeographyWarning,
            )
        return pd.Index(groups.to_numpy(dtype=object)[places], name=groups.name).where(places >= 0)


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
