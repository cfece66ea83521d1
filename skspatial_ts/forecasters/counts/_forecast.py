"""Forecasts of counts: exact one step after a complete period, and simulated from there on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ..._checks import check_memory
from ..._typing import FloatArray, IntArray, Seed
from ...panel._gaps import reporting_delay
from ..predictive._predictive import Draws, Predictive, midpoints
from . import _negative_binomial as nb
from ._mixture import Mixture, grouped
from ._process import Process

_CELLS = 2**21  # regions x paths that are simulated at a time
_PATHS = 200, 4000  # behind a step's distribution, at least and at most
_CORRELATION_PATHS = 2000
_LONGEST_DELAY = 12  # a late reporter is simulated for so many periods, and expected before
_LEAST_EFFECTIVE = 0.05  # the share of the paths that conditioning must leave in use


@dataclass(frozen=True, eq=False)
class CountPredictive(Predictive):
    """In each cell, a mixture of negative binomials.

    Its arrays hold the regions in the order of their labels, and `ranks` put its answers in y's.
    """

    process: Process
    values: FloatArray  # (periods and steps, regions), NaN where unknown
    periods: int
    covariates: Sequence[FloatArray]
    rows: IntArray
    ranks: IntArray

    discrete = True

    def parts(self, rows: IntArray) -> FloatArray:
        """(3, rows, regions): the endemic, local and imported means of rows that have lags."""
        return self.process.parts(self._filled, rows, self.covariates)[..., self.ranks]

    def mean(self) -> FloatArray:
        """Given the periods before each row. The first ones, which have no lags, are as given."""
        means, later = self._filled[self.rows][:, self.ranks], self.rows >= max(self.process.lags)
        means[later] = self.parts(self.rows[later]).sum(axis=0)
        return means

    def median(self) -> FloatArray:
        first = (self.rows < max(self.process.lags))[:, None]
        return np.where(first, self.mean().round(), self._mixture.ppf(np.array(0.5)))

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
        entropy = int(np.random.default_rng(seed).integers(2**63))
        for first in range(0, n, chunk := max(_CELLS // self.values.shape[1], 1)):
            rng = np.random.default_rng([entropy, first])
            steps = self._simulate(self.values, min(chunk, n - first), rng)
            counts = {row: drawn for row, (_, drawn) in steps if row in self.rows}
            yield np.stack([counts[row] for row in self.rows.tolist()])[:, self.ranks]

    def given(self, values: FloatArray) -> Predictive:
        """Given counts enter the later means as they are.

        What they say of earlier periods comes from weighing each path by their likelihood.
        """
        known, n = self.values.copy(), self._paths
        known[self.rows[:, None], self.ranks] = values
        floats = 2 * known[self.periods :].size * n
        check_memory(floats, "Conditioning these forecasts", "Shorten fh.")
        counts, loglik = [], np.zeros(n)
        for row, (means, drawn) in self._simulate(known, n, np.random.default_rng(0)):
            if row >= self.periods:
                seen = ~np.isnan(known[row])
                loglik += nb.log_pmf(drawn[seen], means[seen], self.process.psi).sum(axis=0)
                counts.append(drawn)
        chosen = np.searchsorted(np.cumsum(_tempered(loglik)), midpoints(n))
        return Draws(np.array(counts)[..., chosen][:, self.ranks])

    def products_over_rows(self) -> FloatArray:
        means, products = self.mean()[..., None], np.zeros(())
        for paths in self.draw(_CORRELATION_PATHS, 0):
            products = products + np.einsum("hrk,grk->hrg", paths - means, paths - means)
        return products

    @cached_property
    def _filled(self) -> FloatArray:
        return self.process.filled(self.values, self.covariates)

    @cached_property
    def _mixture(self) -> Mixture:
        means, rows = self.mean()[..., None], self.rows
        shares: FloatArray = np.ones(1)
        if rows.max() >= max(self._first + 1, self.periods):
            shares = grouped(np.zeros((1, self._paths)))[1]
            means = np.repeat(means, len(shares), axis=-1)
            steps = self._simulate(self.values, self._paths, np.random.default_rng(0))
            for row, (simulated, _) in steps:
                if row > self._first and row >= self.periods and (wanted := rows == row).any():
                    groups = grouped(simulated)[0]
                    # The mean is known, so the simulation only supplies the shape.
                    means[wanted] *= (groups / (groups @ shares)[:, None])[self.ranks]
        certain = ~np.isnan(self.process.constants)[self.ranks]
        return Mixture(means, shares, self.process.psi, certain)

    @property
    def _paths(self) -> int:
        return int(np.clip(_CELLS // self.values.shape[1], *_PATHS))

    @cached_property
    def _first(self) -> int:
        """The row from which the late reporters are simulated."""
        delay = min(reporting_delay(~np.isnan(self.values[: self.periods])).max(), _LONGEST_DELAY)
        return max(self.periods - int(delay), max(self.process.lags))

    def _simulate(
        self, values: FloatArray, n: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, tuple[FloatArray, FloatArray]]]:
        """Each row with its means and counts (regions, n), where `values` gives none."""
        history, known = self._filled[: self._first], values[self._first :]
        return enumerate(
            self.process.simulate(history, known, self.covariates, n, rng), self._first
        )


def _tempered(loglik: FloatArray) -> FloatArray:
    """The paths' weights, flattened as far as is needed for enough of them to count."""

    def surplus(power: float) -> float:
        return 1 / np.sum(special.softmax(power * loglik) ** 2) - _LEAST_EFFECTIVE * len(loglik)

    return special.softmax((1 if surplus(1) >= 0 else optimize.brentq(surplus, 0, 1)) * loglik)
