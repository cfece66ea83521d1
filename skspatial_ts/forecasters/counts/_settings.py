"""EndemicEpidemic's arguments and data, checked against each other."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._checks import check_integer, check_lags, check_number, counted, listing
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...panel._spacing import DAY, DAYS_IN_A_YEAR, duration
from ...solvers.linalg._operator import Operator
from ...weights._base import with_higher_orders
from ...weights._neighbors import as_weights
from ._form import Form, default_harmonics, default_lags, fitted_periods

_HIGHEST_ORDER, _MOST_NEIGHBOURS = 5, 150  # of all orders together, for a typical region
_ROUNDING = 1e-9


def as_counts(panel: Panel, rounding: bool, name: str = "y") -> Panel:
    values, whole = panel.values, panel.values.round()
    problems = {
        "negative": values < 0,
        "fractional": ~np.bool_(rounding) & (np.abs(values - whole) > _ROUNDING),
    }
    for kind, cells in problems.items():
        if cells.any():
            row = int(cells.any(axis=1).argmax())
            fix = "Set negative corrections to NaN" if kind == "negative" else "Set rounding=True"
            found = counted(int(cells.sum()), f"{kind} value")
            raise ValueError(
                f"EndemicEpidemic needs counts, but {name} has {found}, first in "
                f"{panel.calendar.label(row)} ({listing(panel.regions[cells[row]])}). {fix}, "
                "or use AutoSpatial, GSTAR or DynamicSpatialPanel, which take any numbers."
            )
    return replace(panel, values=whole)


def form_of(model: Any, sample: Sample) -> Form:
    period, periods = _period(model.sp, sample), _fitted_periods(sample)
    if model.lags is None:
        lags = default_lags(periods)
    elif not (lags := sorted(check_lags("lags", model.lags))):
        raise ValueError("lags must name at least one lag: the epidemic part is an autoregression.")
    harmonics, epidemic = default_harmonics(periods, period)
    harmonics = _harmonics("harmonics", model.harmonics, harmonics, period)
    epidemic = _harmonics("epidemic_harmonics", model.epidemic_harmonics, epidemic, period)
    sample.check_length(max(lags), 2 * harmonics + 1, "Use fewer lags or harmonics.")
    decay = None if model.decay is None else _or_auto("decay", model.decay)
    rings = _rings(model.weights, sample, 1 if model.decay is None else _HIGHEST_ORDER)
    pooling = _or_auto("pooling", model.pooling)
    return Form(lags, harmonics, epidemic, period, rings, decay if len(rings) > 1 else 0.0, pooling)


def _fitted_periods(sample: Sample) -> int:
    return fitted_periods(sample.observed & sample.with_covariates(0))


def doubtful_settings(model: Any, form: Form, sample: Sample) -> Iterator[str]:
    waves, periods = form.harmonics + form.epidemic_harmonics, _fitted_periods(sample)
    if waves and periods < form.period:
        yield (
            f"{periods} periods do not cover the cycle of {form.period:g}, so the rest of its "
            "seasons are guessed. Set harmonics=0 and epidemic_harmonics=0, or add history."
        )
    if not waves and (model.sp or 1) > 1:
        yield "sp has no effect without harmonics, which by default need a whole cycle. Drop it."
    if len(form.rings) < 2 and model.decay not in (None, "auto"):
        yield "decay has no effect, as the weights have no neighbours of second order. Drop it."


def _or_auto(name: str, value: Any) -> float | None:
    auto = isinstance(value, str) and value == "auto"
    return None if auto else check_number(f'{name}, unless "auto",', value, 0)


def _period(sp: Any, sample: Sample) -> float:
    if sp is not None:
        return float(sp)
    calendar = sample.panel.calendar
    weekly = calendar.freq is not None and duration(calendar.freq * calendar.step) == 7 * DAY
    return DAYS_IN_A_YEAR / 7 if weekly else float(sample.sp)


def _harmonics(name: str, value: Any, default: int, period: float) -> int:
    most = int(period // 2)
    if value is None:
        return default
    if check_integer(name, value) > most:
        raise ValueError(
            f"{name}={value} needs a cycle of at least {2 * value} periods, but the seasonal "
            f"period is {period:g}. Set sp (52 for weeks), give y a period index, or use "
            f"{name}={most}."
        )
    return int(value)


def _rings(weights: Any, sample: Sample, highest: int) -> list[Operator]:
    """W of order 1, 2, ..., for the regions in the order of their labels."""
    (first,) = as_weights(weights)._matrices(sample.regions, np.log1p(sample.levels))
    if first.rank:  # all regions are neighbours
        return [first.reordered(sample.order)]
    if (negative := first.links.data < 0).any():
        regions = sample.regions[np.unique(first.links.tocoo().row[negative])]
        raise ValueError(
            f"The weights of {listing(regions)} are negative, and a neighbour cannot take cases "
            "away. Use borders or distances."
        )
    if not (links := (first := first.reordered(sample.order)).links).count_nonzero():
        return []
    # On a map, the neighbours up to an order grow with its square.
    highest = int(np.clip(np.sqrt(_MOST_NEIGHBOURS * sample.size / links.nnz), 1, highest))
    return [first, *(ring for ring in with_higher_orders(links, highest)[1:] if ring.links.nnz)]
