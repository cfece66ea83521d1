"""Find the regions' ids in a table, so that position is used only where there are none."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, warn
from .._typing import IntArray
from ..exceptions import GeographyWarning
from ..panel._labels import align, describe_missing, find, is_unlabelled

_COORDINATES = ("x", "y", "lat", "lon")
_ID_NAME = re.compile(r"(.*[\W_]|geo|object|f)?id|.*(code|fips|region|name|label)|index|key", re.I)
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0*)?")


def respelled(labels: pd.Index, regions: pd.Index) -> pd.Index:
    """`labels`, each written as y writes it: a file turns '01001' into 1001, or 1001.0."""
    if labels.nlevels > 1 or (find(regions, labels.unique()) >= 0).all():
        return labels
    leaves = regions.get_level_values(-1).unique()
    spelling = {_plain(leaf): leaf for leaf in leaves.tolist()}
    if len(spelling) < len(leaves):  # y itself tells '01' from '1'
        return labels
    result = pd.Index([spelling.get(_plain(label), label) for label in labels.tolist()])
    return result if result.nunique() == labels.nunique() else labels


def _plain(label: Any) -> str:
    text = str(label).strip()
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(text)) else text


def ids_from_zero(labels: pd.Index, regions: pd.Index) -> pd.Index:
    """`labels`, respelled if one side's 0, 1, 2, ... prove to be the other's ids, not positions."""
    if is_unlabelled(regions) or is_unlabelled(labels):
        written = respelled(labels, regions)
        if _matches(written, regions) == len(regions):
            return written
    return labels


def align_ids(regions: pd.Index, labels: pd.Index, what: str) -> IntArray:
    """Each region's place in `labels`."""
    return align(regions, ids_from_zero(labels, regions), what)


def select_rows(frame: pd.DataFrame, regions: pd.Index, what: str) -> pd.DataFrame:
    """The rows of y's regions, in y's order."""
    return frame.iloc[align(regions, row_labels(frame, regions, what), what)]


def row_labels(frame: pd.DataFrame, regions: pd.Index, what: str) -> pd.Index:
    """The index, or the column that names y's regions, as in a table read without `index_col`."""
    index = ids_from_zero(frame.index, regions)
    in_index = _matches(index, regions)
    # Row numbers match ids that are small numbers by accident, even after a sort or a filter.
    row_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"
    if in_index == len(regions) and not row_numbers:
        return index
    columns = _possible_ids(frame, regions)
    if regions.nlevels > 1 and set(regions.names) <= set(frame.columns):
        columns[tuple(regions.names)] = pd.MultiIndex.from_frame(frame[list(regions.names)])
    matches = {name: _matches(ids, regions) for name, ids in columns.items()}
    named = [name for name in columns if _is_id_name(name, regions)]
    # An index that has been sorted or filtered may hold ids, so a column must do better.
    to_beat = 0 if is_unlabelled(frame.index) else in_index
    found = [
        name
        for name, ids in columns.items()
        if matches[name] >= _fewest_matches(ids, name in named, regions)
        and (matches[name] > to_beat or (matches[name] == to_beat and name in named))
    ]
    if not found:
        if is_unlabelled(index) and in_index < len(regions) and len(frame) == len(regions):
            _warn_of_unmatched_ids(columns, named, regions, what)
        return index
    merit = {name: (matches[name], columns[name].is_unique, name in named) for name in found}
    first, *rivals = (name for name in found if merit[name] == max(merit.values()))
    ids = columns[first]
    if different := [name for name in rivals if not _same_rows(columns[name], ids, regions)]:
        raise ValueError(
            f"{what} has several columns that could hold y's regions, in different orders "
            f"({listing(map(repr, [first, *different]))}). Make the right one the index, with "
            "set_index."
        )
    if is_unlabelled(regions) and first not in named and not _same_rows(ids, index, regions):
        warn(
            f"{what} is matched to y's regions 0, 1, 2, ... by its column {first!r}. Make that "
            "the index to say so, or drop it to match by position.",
            GeographyWarning,
        )
    # A column of 0, 1, 2, ... holds labels, which `align` must not take for positions.
    return ids.astype(object) if ids.nlevels == 1 else ids


def _possible_ids(frame: pd.DataFrame, regions: pd.Index) -> dict[Any, pd.Index]:
    """The columns of text or of whole numbers."""
    columns = {}
    for name, column in frame.items():
        kind = pd.api.types.infer_dtype(column) if column.dtype.name != "geometry" else ""
        whole = kind == "floating" and (column.dropna() % 1 == 0).all()
        is_id = whole or kind in ("string", "integer", "categorical", "mixed-integer")
        if name not in _COORDINATES and (is_id or _holds_tuples(column)):
            columns[name] = respelled(pd.Index(column.tolist(), tupleize_cols=False), regions)
    return columns


def _fewest_matches(ids: pd.Index, has_id_name: bool, regions: pd.Index) -> float:
    """How many of y's regions a column must hold to be taken for their ids."""
    if is_unlabelled(regions):
        return len(regions)
    if has_id_name or ids.dtype.kind not in "iuf":
        return 1
    # A column of small numbers holds some ids by chance.
    return len(regions) // 2 + 1 if ids.is_unique else np.inf


def _holds_tuples(column: pd.Series) -> bool:
    return column.dtype == object and all(isinstance(cell, tuple) for cell in column)


def _is_id_name(name: Any, regions: pd.Index) -> bool:
    return name in regions.names or bool(_ID_NAME.fullmatch(str(name)))


def _matches(labels: pd.Index, regions: pd.Index) -> int:
    return int((find(regions, labels.unique()) >= 0).sum())


def _same_rows(first: pd.Index, second: pd.Index, regions: pd.Index) -> bool:
    if first.has_duplicates or second.has_duplicates:
        return bool(first.equals(second))
    return np.array_equal(find(regions, first), find(regions, second))


def _warn_of_unmatched_ids(
    columns: dict[Any, pd.Index], named: list[Any], regions: pd.Index, what: str
) -> None:
    numbered = all(_WHOLE_NUMBER.fullmatch(str(region)) for region in regions)
    for name, ids in columns.items():
        if ids.is_unique and (numbered or name in named or ids.dtype.kind not in "iuf"):
            warn(
                f"{what} is matched to y by position, because its column {name!r} lacks all "
                f"{describe_missing(regions, ids)}. Index it by y's labels to be sure.",
                GeographyWarning,
            )
            return
