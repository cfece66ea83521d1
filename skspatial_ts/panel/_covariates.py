"""Read X onto a panel's calendar and regions, and name whatever of it would have no effect."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import FloatArray, IntArray, SeriesOrFrame
from ..exceptions import DataWarning
from ._frames import Table, is_long, read_tables
from ._labels import align, is_unlabelled
from ._panel import Panel, overlay, resized

# From y's regions, a covariate's labels and its name: the terms it makes, and each's columns.
CovariateAligner: TypeAlias = Callable[[pd.Index, pd.Index, str], dict[str, IntArray]]

_USUAL_LEAD_IN = 0.25  # of the history, which a lagged covariate may lack at its start


def align_by_region(regions: pd.Index, labels: pd.Index, name: str) -> dict[str, IntArray]:
    return {name: align(regions, labels, f"X[{name!r}]")}


def with_covariates(
    panel: Panel, X: SeriesOrFrame | None, aligner: CovariateAligner = align_by_region
) -> Panel:
    """The panel that a model is fitted to."""
    if X is None or X.size == 0:
        return panel
    if X.ndim == 2 and len(panel.regions) > 1 and not is_unlabelled(panel.regions):
        _check_not_regions(X.columns, panel.regions)
    covariates: dict[str, FloatArray] = {}
    for name, (table, by_region) in _variables(X).items():
        terms = aligner(panel.regions, table.columns, name) if by_region else {name: np.arange(1)}
        values = table.on(panel.calendar, "X")
        covariates |= {term: values.take(places, axis=1) for term, places in terms.items()}
        _check_reach(panel, name, resized(values, len(panel.values)))
    return replace(panel, covariates=covariates)


def with_new_covariates(panel: Panel, X: SeriesOrFrame | None, aligner: CovariateAligner) -> Panel:
    """A fitted panel, with the values in X in place of older ones."""
    if X is None or X.size == 0:
        return panel
    if not panel.covariates:
        warn(
            "The model was fitted without covariates, so X has no effect. Fit with X.", DataWarning
        )
        return panel
    covariates, unknown = dict(panel.covariates), []
    for name, (table, by_region) in _variables(X).items():
        terms = aligner(panel.regions, table.columns, name) if by_region else {name: np.arange(1)}
        if terms and terms.keys().isdisjoint(covariates):
            unknown.append(name)
        for term in terms.keys() & covariates.keys():
            values = table.on(panel.calendar, "X").take(terms[term], axis=1)
            covariates[term] = overlay(covariates[term], values)
    if all(covariates[term] is panel.covariates[term] for term in covariates):
        raise ValueError(
            f"X has none of the fitted covariates ({listing(covariates)}). Rename its columns."
        )
    if unknown:
        known = {term.casefold(): term for term in covariates}
        near = difflib.get_close_matches(unknown[0].casefold(), known, n=1)
        way_out = f"Did you mean {known[near[0]]!r}?" if near else "Fit again to use it."
        warn(
            f"X's {listing(unknown)} was not in the fit, and has no effect. {way_out}", DataWarning
        )
    return replace(panel, covariates=covariates)


def check_scenario(stored: Panel, given: Panel, periods: int) -> None:
    """New covariates that change only the past, in a forecast, are most likely mislabelled."""

    def changed(part: slice) -> bool:
        pairs = ((old[part], given.covariates[k][part]) for k, old in stored.covariates.items())
        return any(a.shape != b.shape or not np.array_equal(a, b, equal_nan=True) for a, b in pairs)

    if changed(slice(periods)) and not changed(slice(periods, None)):
        warn(
            f"X changes covariates up to the cutoff ({stored.calendar.label(periods - 1)}) only, "
            "so the forecast uses the future values given earlier. Label X by future periods.",
            DataWarning,
        )


def _check_not_regions(columns: pd.Index, regions: pd.Index) -> None:
    if columns.nlevels == regions.nlevels and regions.isin(columns).all():
        warn(
            "X's columns are named like y's regions, but each is a covariate of all regions. "
            "For one covariate by region, pass pd.concat({'name': X}, axis=1).",
            DataWarning,
        )


def _check_reach(panel: Panel, name: str, values: FloatArray) -> None:
    """An X that starts well after y, or ends before it, may be shifted against it."""
    present = np.count_nonzero(~np.isnan(values), axis=1) > 0
    after = np.logical_and.accumulate(~present[::-1])[::-1] & ~np.isnan(panel.values).all(axis=1)
    before = np.logical_and.accumulate(~present)
    lacking = np.flatnonzero(after | (before if before.mean() > _USUAL_LEAD_IN else False))
    if len(lacking) and present.any():
        warn(
            f"X lacks {name!r} for {counted(len(lacking), 'period')} of y "
            f"({listing(panel.calendar.labels(lacking[:6]).astype(str))}), which the fit cannot "
            "use in full. Check that both are labelled by the same periods.",
            DataWarning,
        )


def _variables(X: SeriesOrFrame) -> dict[str, tuple[Table, bool]]:
    """Each covariate's table, and whether its columns are regions."""
    frame = X.to_frame() if isinstance(X, pd.Series) else X
    tables = read_tables(frame, "X")
    if is_long(frame):
        return {str(name): (table, True) for name, table in zip(frame, tables, strict=True)}
    values, times, columns = tables[0]
    # Concatenating plain columns with (variable, region) ones leaves a flat index of both.
    keys = [key if isinstance(key, tuple) else (key,) for key in columns]
    groups: dict[str, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(str(key[0]), []).append(place)
    variables = {}
    for name, places in groups.items():
        parts = [tuple(part for part in keys[place][1:] if part != "") for place in places]
        labels = pd.Index([part[0] if len(part) == 1 else part for part in parts if part])
        if len(labels) not in (0, len(places)):
            raise ValueError(f"X has {name!r} both as a plain column and by region. Keep one form.")
        variables[name] = (Table(values[:, places], times, labels), len(labels) > 0)
    return variables
