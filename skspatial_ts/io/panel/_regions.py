"""What a table says of its regions: other spellings, names, and which are totals."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ..._checks import listing
from .. import _vocabulary as words
from .._cells import Grid
from ..header._table import Dimension, joint_codes
from ._aggregates import known_aggregates
from ._totals import summed_series

_RENAMED = 1.05  # a few regions may have two names


def with_spellings_merged(frame: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Labels that differ only in case or punctuation are one region, if they share no period."""
    spellings: dict[str, list[str]] = {}
    for label in frame.columns:
        if any(map(str.isalpha, label)):
            spellings.setdefault(words.key(label), []).append(label)
    merged, doubtful = [], []
    for labels in (group for group in spellings.values() if len(group) > 1):
        if frame[labels].count(axis=1).max() > 1:
            doubtful.append(labels)
            continue
        usual = frame[labels].count().idxmax()
        frame[usual] = frame[labels].max(axis=1)
        merged.append([usual, *(label for label in labels if label != usual)])
    for groups, text in (
        (merged, "took these for one region each, as they never share a period: {}."),
        (doubtful, "these may be the same region, but were kept apart as they share a period: {}."),
    ):
        if groups:
            grid.warn(text.format(listing((" and ".join(map(repr, g)) for g in groups), 20)))
    return frame.drop(columns=[label for group in merged for label in group[1:]])


def attributes_of(key: Dimension, others: Sequence[Dimension], regions: pd.Index) -> pd.DataFrame:
    """The other labels that are the same throughout a region, and differ between regions."""
    last = np.zeros(len(key.labels), dtype=int)
    last[key.codes] = np.arange(len(key.codes))
    columns = {
        one.name: np.array(one.labels, dtype=object)[one.codes[last]]
        for one in others
        if one.across == key.across
        and len(one.labels) > 1
        and joint_codes([key, one], 0).max() < _RENAMED * len(key.labels)
    }
    return pd.DataFrame(columns, key.labels, dtype=object).loc[regions]


def names_among(attributes: pd.DataFrame) -> dict[str, str]:
    """From the wordiest column that tells most regions apart, if it is wordier than the labels."""

    def letters(cells: Iterable[str]) -> int:
        return sum(
            sign.isalpha() and not sign.isupper() for cell in islice(cells, 200) for sign in cell
        )

    named = [c for _, c in attributes.items() if 2 * c.nunique() > len(c)]
    best = max(named, key=letters, default=None)
    if best is None or letters(best) <= letters(attributes.index):
        return {}
    return {label: name for label, name in best.items() if name}


def totals_among(
    frame: pd.DataFrame, key: str, grid: Grid | None = None, attributes: pd.DataFrame | None = None
) -> list[str]:
    """The regions that are totals, by their labels or values. `key` names their column."""
    regions = frame.columns.tolist()
    attributes = pd.DataFrame() if attributes is None else attributes
    columns: Mapping[str, list[str]] = {key: regions} | attributes.to_dict("list")
    declared = grid.totals.get(key, set()) if grid else set()
    known = frame.columns.isin(known_aggregates(regions, columns) | declared)
    groups = [pd.factorize(cells)[0] for _, cells in attributes.items()]
    groups += [pd.factorize(frame.columns.str[:size])[0] for size in (1, 2, 3, 4)]
    found = summed_series(frame.to_numpy(), known, groups)
    return [] if found.all() else frame.columns[found].tolist()
