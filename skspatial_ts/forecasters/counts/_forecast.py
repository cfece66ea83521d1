"""Forecasts of counts: exact one step after a complete period, and simulated from there on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ..._checks import check_memory
from ..._typing import FloatArray, IntArray, Seed
from ...panel._gaps import reporting_delay
from ..predictive._predictive import Draws, Predictive
from . import _negative_binomial as nb
from ._mixture import Mixture, grouped
from ._process import Process

_CELLS = 2**21  # regions x paths that are simulated at a time
_PATHS = 200, 4000  # behind a step's distribution, at least and at most
_CORRELATION_PATHS = 2000
_LONGEST_DELAY = 12  # a late reporter is simulated for so many periods, and expected before
_LEAST_EFFECTIVE = 0.05  # the share of the paths that conditioning must leave in use


@dataclass(frozen=True, eq=False)
class CountForecast:
    """Regions are in the order of their labels."""

    process: Process
    values: FloatArray  # (periods and steps, regions), NaN where unknown
    periods: int
    covariates: Sequence[FloatArray]

    @cached_property
    def filled(self) -> FloatArray:
        return self.process.filled(self.values, self.covariates)

    def means(self, rows: IntArray) -> FloatArray:
        """Given the periods before each row. The first ones, which have no lags, are as given."""
        means, later = self.filled[rows], rows >= max(self.process.lags)
        means[later] = self.process.parts(self.filled, rows[later], self.covariates).sum(axis=0)
        return means

    def distribution(self, rows: IntArray) -> Mixture:
        means = self.means(rows)[..., None]
        shares: FloatArray = np.ones(1)
        if rows.max() >= max(self._first + 1, self.periods):
            shares = grouped(np.zeros((1, self._paths)))[1]
            means = np.repeat(means, len(shares), axis=-1)
            for row, (simulated, _) in self._simulate(self._paths, np.random.default_rng(0)):
                if row > self._first and row >= self.periods and (wanted := rows == row).any():
                    groups = grouped(simulated)[0]
                    # The mean is known, so the simulation only supplies the shape.
                    means[wanted] *= groups / (groups @ shares)[:, None]
        return Mixture(means, shares, np.array(self.process.psi), ~np.isnan(self.process.constants))

    def paths(self, rows: IntArray, n: int, seed: Seed) -> Iterator[FloatArray]:
        """Chunks (rows, regions, paths)."""
        entropy = int(np.random.default_rng(seed).integers(2**63))
        for first in range(0, n, chunk := max(_CELLS // self.values.shape[1], 1)):
            steps = self._simulate(min(chunk, n - first), np.random.default_rng([entropy, first]))
            counts = {row: drawn for row, (_, drawn) in steps if row in rows}
            yield np.stack([counts[row] for row in rows.tolist()])

    def conditional_paths(self) -> FloatArray:
        """(steps, regions, paths), given the values after the history.

        Given counts enter the later means as they are. What they say of earlier periods comes from
        weighing each path by their likelihood.
        """
        later, n = self.values[self.periods :], self._paths
        check_memory(2 * later.size * n, "Conditioning these forecasts", "Shorten fh.")
        counts, loglik = [], np.zeros(n)
        for row, (means, drawn) in self._simulate(n, np.random.default_rng(0)):
            if row >= self.periods:
                seen = ~np.isnan(self.values[row])
                loglik += nb.log_pmf(drawn[seen], means[seen], self.process.psi).sum(axis=0)
                counts.append(drawn)
        chosen = np.searchsorted(np.cumsum(_tempered(loglik)), (np.arange(n) + 0.5) / n)
        return np.array(counts)[..., chosen]

    @property
    def _paths(self) -> int:
        return int(np.clip(_CELLS // self.values.shape[1], *_PATHS))

    @cached_property
    def _first(self) -> int:
        """The row from which the late reporters are simulated."""
        delay = min(reporting_delay(~np.isnan(self.values[: self.periods])).max(), _LONGEST_DELAY)
        return max(self.periods - int(delay), max(self.process.lags))

    def _simulate(
        self, n: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, tuple[FloatArray, FloatArray]]]:
        history, known = self.filled[: self._first], self.values[self._first :]
        return enumerate(
            self.process.simulate(history, known, self.covariates, n, rng), self._first
        )


@dataclass(frozen=True, eq=False)
class CountPredictive(Predictive):
    """In each cell, a mixture of negative binomials. `ranks` put the regions in y's order."""

    forecast: CountForecast
    rows: IntArray
    ranks: IntArray

    discrete = True

    @cached_property
    def _mixture(self) -> Mixture:
        mixture = self.forecast.distribution(self.rows)
        return replace(
            mixture, means=mixture.means[:, self.ranks], certain=mixture.certain[self.ranks]
        )

    def median(self) -> FloatArray:
        first = (self.rows < max(self.forecast.process.lags))[:, None]
        return np.where(first, self.mean().round(), self._mixture.ppf(np.array(0.5)))

    def mean(self) -> FloatArray:
        return self.forecast.means(self.rows)[:, self.ranks]

    def variance(self) -> FloatArray:
        return self._mixture.variance()

    def quantiles(self, levels: FloatArray) -> FloatArray:
        return np.stack([self._mixture.ppf(p) for p in np.moveaxis(levels, -1, 0)], axis=-1)

    def cdf(self, values: FloatArray) -> FloatArray:
        return self._mixture.cdf(values)

    def log_mass(self, values: FloatArray) -> FloatArray:
        return self._mixture.log_pmf(values)

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._mixture.distances(values)

    def draw(self, n: int, seed: Seed) -> Iterator[FloatArray]:
        return (chunk[:, self.ranks] for chunk in self.forecast.paths(self.rows, n, seed))

    def given(self, values: FloatArray) -> Predictive:
        known = self.forecast.values.copy()
        known[self.rows[:, None], self.ranks] = values
        return Draws(replace(self.forecast, values=known).conditional_paths()[:, self.ranks])

    def products_over_rows(self) -> FloatArray:
        means, products = self.mean()[..., None], np.zeros(())
        for paths in self.draw(_CORRELATION_PATHS, 0):
            products = products + np.einsum("hrk,grk->hrg", paths - means, paths - means)
        return products


def _tempered(loglik: FloatArray) -> FloatArray:
    """The paths' weights, flattened as far as is needed for enough of them to count."""

    def surplus(power: float) -> float:
        return 1 / np.sum(special.softmax(power * loglik) ** 2) - _LEAST_EFFECTIVE * len(loglik)

    return special.softmax((1 if surplus(1) >= 0 else optimize.brentq(surplus, 0, 1)) * loglik)
