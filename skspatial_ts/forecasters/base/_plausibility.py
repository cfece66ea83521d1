"""The guard against absurd forecasts, which every forecaster has."""

import numpy as np

from ..._checks import listing, warn
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ...panel._sample import Sample

# A forecast may leave a region's history by so many times its range, or this share of its size.
_RANGES, _SHARE = 5, 0.5


def implausible(sample: Sample, rows: IntArray, values: FloatArray) -> BoolArray:
    """Where forecasts (rows, regions) of y lie far outside all that each region has shown.

    The margin grows with the steps ahead for each change seen, as a trend would, and so allows for
    histories that are short or seldom move.
    """
    past = sample.panel.values
    low, high = np.fmin.reduce(past, axis=0), np.fmax.reduce(past, axis=0)
    margin = np.maximum(_RANGES * (high - low), _SHARE * np.maximum(high, -low))
    beyond = np.maximum(values - high, low - values)
    if len(suspects := np.flatnonzero((far := beyond > margin).any(axis=0))):
        changes = np.count_nonzero(np.diff(sample.levels[:, suspects], axis=0), axis=0)
        steps = sample.steps_ahead(rows)[:, suspects]
        far[:, suspects] = beyond[:, suspects] * changes > margin[suspects] * (changes + steps)
    return far


def warn_if_implausible(sample: Sample, rows: IntArray, values: FloatArray, advice: str) -> None:
    """Name the regions, and the worst case."""
    if not (far := implausible(sample, rows, values)).any():
        return
    past = sample.panel.values
    sizes = np.fmax.reduce(np.abs(past), axis=0) + 1e-300
    row, region = np.unravel_index(np.where(far, np.abs(values) / sizes, -1).argmax(), far.shape)
    covariates = " Check X's future values too." if sample.panel.covariates else ""
    warn(
        f"The forecast of {listing(sample.regions[far.any(axis=0)])} lies far outside the history: "
        f"{sample.regions[region]} has {values[row, region]:.4g} in "
        f"{sample.panel.calendar.label(int(rows[row]))}, and has ranged from "
        f"{np.nanmin(past[:, region]):.4g} to {np.nanmax(past[:, region]):.4g}. "
        f"{advice}{covariates}",
        ConvergenceWarning,
    )
