"""Read X onto a panel's calendar and regions, and name whatever of it would have no effect."""

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._checks import InputTypeError, counted, listing, warn
from .._typing import FloatArray, IntArray, SeriesOrFrame
from ..exceptions import DataWarning
from ._categories import Categories
from ._frames import Table, is_long, read_tables, text_columns
from ._labels import align, describe_missing, is_unlabelled
from ._panel import Panel, overlay, resized
from ._release import Release

# From y's regions, a covariate's labels and its name: the terms it makes, and each's columns.
CovariateAligner: TypeAlias = Callable[[pd.Index, pd.Index, str], dict[str, IntArray]]

_USUAL_LEAD_IN = 0.25  # of the history, which a lagged covariate may lack at its start


class _Variable(NamedTuple):
    """One covariate of X. The table of a categorical one holds codes."""

    table: Table
    by_region: bool
    categories: Categories | None

    def places(self, panel: Panel, name: str, aligner: CovariateAligner) -> dict[str, IntArray]:
        """The terms that it makes, and each's columns."""
        regions, labels = panel.regions, self.table.columns
        return aligner(regions, labels, name) if self.by_region else {name: np.arange(1)}

    def as_past(self, panel: Panel) -> "_Variable":
        """Without any value after y's last period, and with gaps for the regions that it lacks."""
        values, times, columns = self.table
        later = panel.calendar.rows(times, "X") >= len(panel.values)
        values = np.where(later[:, None], np.nan, values)
        if self.by_region and columns.nlevels == panel.regions.nlevels:
            lacking = panel.regions[~panel.regions.isin(columns)]
            if len(lacking) < len(panel.regions):
                values = np.pad(values, ((0, 0), (0, len(lacking))), constant_values=np.nan)
                columns = columns.append(lacking)
        return self._replace(table=Table(values, times, columns))

    def cells(self, panel: Panel, places: dict[str, IntArray], end: float = np.inf) -> FloatArray:
        """Those that the terms read, before the panel's row `end`."""
        rows = panel.calendar.rows(self.table.times, "X")
        columns = np.unique(np.concatenate(list(places.values())))
        return self.table.values[np.ix_((rows >= 0) & (rows < end), columns)]

    def terms(
        self, panel: Panel, places: dict[str, IntArray], levels: list[str] | None
    ) -> dict[str, FloatArray]:
        """Each term's values on the panel's calendar and regions."""
        parts = {"": self.table.values}
        if self.categories and levels is not None:
            self.categories.check_known(self.cells(panel, places), levels)
            parts = self.categories.indicators(self.table.values, levels)
        parts = {k: self.table._replace(values=x).on(panel.calendar, "X") for k, x in parts.items()}
        return {
            term + suffix: values.take(columns, axis=1)
            for term, columns in places.items()
            for suffix, values in parts.items()
        }


def align_by_region(regions: pd.Index, labels: pd.Index, name: str) -> dict[str, IntArray]:
    return {name: align(regions, labels, f"X[{name!r}]")}


def with_covariates(
    panel: Panel,
    X: SeriesOrFrame | None,
    aligner: CovariateAligner = align_by_region,
    past: Collection[str] = (),
) -> Panel:
    """The panel that a model is fitted to. X's `past` covariates are read only as far as y."""
    variables = {} if X is None or X.size == 0 else _variables(X)
    if unknown := [repr(name) for name in past if name not in variables]:
        raise ValueError(
            f"past_covariates names {listing(unknown)}, which X does not have "
            f"({listing(variables, 12) or 'it is empty'}). Correct the name; the variables of y "
            'need none. In a pipeline, keep the names with set_output(transform="pandas").'
        )
    if X is None or not variables:
        return panel
    if X.ndim == 2 and len(panel.regions) > 1 and not is_unlabelled(panel.regions):
        _check_not_regions(X.columns, panel.regions)
    covariates: dict[str, FloatArray] = {}
    categories, ending, periods = {}, list[str](), len(panel.values)
    for name, given in variables.items():
        variable = given.as_past(panel) if name in past else given
        if not (places := variable.places(panel, name, aligner)):
            continue
        if variable.categories:
            categories[name] = variable.categories.levels(variable.cells(panel, places, periods))
        terms = variable.terms(panel, places, categories.get(name))
        if not terms and name not in past:
            raise ValueError(f"X[{name!r}] has no value for y's regions and periods. Drop it.")
        if twice := terms.keys() & covariates.keys():
            raise ValueError(f"X gives {listing(sorted(twice))} twice. Rename or drop a column.")
        covariates |= terms
        if name in past:
            ending += terms
            if len(lacking := variable.table.columns[len(given.table.columns) :]):
                lack = describe_missing(lacking, given.table.columns)
                warn(f"X[{name!r}] lacks {lack}, which must do without it.", DataWarning)
        else:
            _check_reach(panel, name, resized(variable.table.on(panel.calendar, "X"), periods))
    return _split(replace(panel, categories=categories), covariates, ending)


def with_new_covariates(panel: Panel, X: SeriesOrFrame | None, aligner: CovariateAligner) -> Panel:
    """A fitted panel, with the values in X in place of older ones."""
    if X is None or X.size == 0:
        return panel
    stored = panel.covariates | panel.past
    covariates, unknown, past = dict(stored), [], set(map(panel.variable_of, panel.past))
    for name, given in _variables(X, panel.categories).items() if stored else ():
        variable = given.as_past(panel) if name in past else given
        places, levels = variable.places(panel, name, aligner), panel.categories.get(name)
        terms = variable.terms(panel, places, levels) if places else {}
        if terms and terms.keys().isdisjoint(covariates):
            unknown.append(name)
        elif terms and variable.categories and levels is None:
            raise InputTypeError(
                f"X[{name!r}] was numeric in the fit, but now has text or categorical values. "
                "Convert it with pd.to_numeric."
            )
        for term in terms.keys() & covariates.keys():
            covariates[term] = overlay(covariates[term], terms[term])
    names = list(dict.fromkeys([*panel.categories, *covariates]))
    if all(covariates[term] is stored[term] for term in covariates):
        if panel.covariates:
            raise ValueError(
                f"X has none of the fitted covariates ({listing(names)}). Rename its columns."
            )
        warn(
            "The model was fitted without covariates like X's, so X has no effect. Fit with X.",
            DataWarning,
        )
        return panel
    if unknown:
        known = {term.casefold(): term for term in names}
        near = difflib.get_close_matches(unknown[0].casefold(), known, n=1)
        way_out = f"Did you mean {known[near[0]]!r}?" if near else "Fit again to use it."
        warn(
            f"X's {listing(unknown)} was not in the fit, and has no effect. {way_out}", DataWarning
        )
    return _split(panel, covariates, panel.past)


def reaching_back(panel: Panel, X: SeriesOrFrame | None, past: Collection[str]) -> Panel | None:
    """y with empty periods back to the first value of a `past` covariate, if that is earlier."""
    tables = [x.table for name, x in _variables(X).items() if name in past] if past else []
    rows = (panel.calendar.rows(t.times, "X")[~np.isnan(t.values).all(axis=1)] for t in tables)
    if (first := min((int(one.min(initial=0)) for one in rows), default=0)) == 0:
        return None
    calendar = replace(panel.calendar, origin=panel.calendar.labels(np.array([first]))[0])
    values = np.pad(panel.values, ((-first, 0), (0, 0)), constant_values=np.nan)
    return Panel(values, panel.regions, calendar)


def with_variables(panel: Panel, others: Mapping[str, Release], fitted: bool = False) -> Panel:
    """With the `others` of y's variables as past covariates; if `fitted`, over older values."""
    blank, past = replace(panel, past={}).until(0), dict(panel.past)
    for name, release in others.items():
        taken = f"{name} (y)" in past if fitted else name in (*panel.covariates, *panel.past)
        term = f"{name} (y)" if taken else name
        past[term] = release.added_to(replace(blank, values=past.get(term, blank.values))).values
    return replace(panel, past=past).until(len(panel.values))


def check_news(before: Panel, after: Panel) -> None:
    """A past covariate that an update leaves behind loses its lead."""
    periods = len(after.values)
    old = before.until(periods).past if periods > len(before.values) else {}
    if stale := [k for k, x in old.items() if np.array_equal(x, after.past[k], equal_nan=True)]:
        warn(
            f"The update brings no new value of {listing(stale)}, so the forecast rests on older "
            "ones. Pass its new values to update too.",
            DataWarning,
        )


def _split(panel: Panel, terms: dict[str, FloatArray], past: Collection[str]) -> Panel:
    known = {name: x for name, x in terms.items() if name not in past}
    ending = {name: resized(terms[name], len(panel.values)) for name in past}
    return replace(panel, covariates=known, past=ending)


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
    started = np.logical_or.accumulate(~np.isnan(panel.values).all(axis=1))
    before = np.logical_and.accumulate(~present) & started
    lacking = np.flatnonzero(after | (before & (before.sum() > _USUAL_LEAD_IN * started.sum())))
    if len(lacking) and present.any():
        warn(
            f"X lacks {name!r} for {counted(len(lacking), 'period')} of y "
            f"({listing(panel.calendar.labels(lacking[:6]).astype(str))}), which the fit cannot "
            "use in full. Check that both are labelled by the same periods.",
            DataWarning,
        )


def _variables(X: SeriesOrFrame, categorical: Collection[str] = ()) -> dict[str, _Variable]:
    """Each covariate by name. Those in `categorical` are read as such, whatever they hold."""
    frame = X.to_frame() if isinstance(X, pd.Series) else X
    # Concatenating plain columns with (variable, region) ones leaves a flat index of both.
    keys = [key if isinstance(key, tuple) and not is_long(frame) else (key,) for key in frame]
    groups: dict[str, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(str(key[0]), []).append(place)
    text = text_columns(frame, "X")
    coded = {name: at for name, at in groups.items() if name in categorical or text[at].any()}
    frame, categories = _with_codes(frame, coded) if coded else (frame, {})
    tables, variables = read_tables(frame, "X"), {}
    for name, places in groups.items():
        if is_long(frame):
            variables[name] = _Variable(tables[places[-1]], True, categories.get(name))
            continue
        parts = [tuple(part for part in keys[place][1:] if part != "") for place in places]
        labels = pd.Index([part[0] if len(part) == 1 else part for part in parts if part])
        if len(labels) not in (0, len(places)):
            raise ValueError(f"X has {name!r} both as a plain column and by region. Keep one form.")
        table = Table(tables[0].values[:, places], tables[0].times, labels)
        variables[name] = _Variable(table, len(labels) > 0, categories.get(name))
    return variables


def _with_codes(
    frame: pd.DataFrame, columns: dict[str, list[int]]
) -> tuple[pd.DataFrame, dict[str, Categories]]:
    """The frame with codes in these covariates' `columns`, and what they stand for."""
    plain = frame.reset_index(drop=True).set_axis(range(frame.shape[1]), axis=1)
    parts, categories = [plain.drop(columns=np.concatenate(list(columns.values())))], {}
    for name, places in columns.items():
        categories[name], codes = Categories.of(name, plain[places])
        parts.append(pd.DataFrame(codes, columns=places))
    joined = pd.concat(parts, axis=1).sort_index(axis=1)
    return joined.set_axis(frame.index).set_axis(frame.columns, axis=1), categories
