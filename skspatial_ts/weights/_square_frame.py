"""Tell a matrix of weights from a frame that merely is square, and read its two sides."""

import numpy as np
import pandas as pd

from .._checks import listing
from .._typing import AnyArray
from ..panel._labels import align, find, is_unlabelled
from ._ids import respelled

# Columns of coordinates or of pairs, which say that a frame is no matrix.
_OTHER_TABLES = [
    {"lat", "lon"},
    {"latitude", "longitude"},
    {"x", "y"},
    {"from", "to"},
    {"origin", "destination"},
    {"weight"},
]


def matrix_of_frame(frame: pd.DataFrame, regions: pd.Index) -> AnyArray:
    """The rows and columns of y's regions, in y's order."""
    frame = with_ids_as_index(frame)
    if frame.shape[0] != frame.shape[1]:
        raise _not_a_matrix(frame)
    down, across = _sides(frame, regions)
    if _covers(down, regions):
        down, across = respelled(down, regions), respelled(across, regions)
    rows = align(regions, down, "The frame of weights")
    # The columns go by the rows' labels, also where those are matched to y by position.
    columns = align(down[rows], across, "The frame of weights")
    return frame.to_numpy()[np.ix_(rows, columns)]


def with_ids_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix read without `index_col` has one more column, which repeats the other headers."""
    if frame.shape[1] == len(frame) + 1 > 1:
        for place in (0, len(frame)):
            others = np.delete(np.arange(frame.shape[1]), place)
            ids = pd.Index(frame.iloc[:, place].astype(str))
            if _same_set(respelled(ids, frame.columns[others]), frame.columns[others]):
                return frame.iloc[:, others].set_axis(pd.Index(frame.iloc[:, place]))
    return frame


def _sides(frame: pd.DataFrame, regions: pd.Index) -> tuple[pd.Index, pd.Index]:
    """The labels down and across. A header is text in a file, though the ids are numbers."""
    down, across = frame.index, respelled(frame.columns, frame.index)
    one_is_bare = is_unlabelled(frame.index) != is_unlabelled(frame.columns)
    if _same_set(down, across):
        if one_is_bare and _follows_the_other_side(frame, across):
            down = across = across if is_unlabelled(down) else down
    elif one_is_bare:
        down = across = frame.columns if is_unlabelled(down) else down
        names = {str(name).casefold() for name in down}
        is_table = any(table <= names for table in _OTHER_TABLES) and not _covers(down, regions)
        # A matrix treats every region's link to itself alike, which a table of data does not.
        if is_table or pd.Series(np.diagonal(frame.to_numpy())).nunique() > 1:
            raise _not_a_matrix(frame)
    elif not (_covers(down, regions) and _covers(across, regions)):
        if not is_unlabelled(regions) and set(across) & set(down):  # a matrix, with a misprint
            for side in (down, across):
                align(regions, respelled(side, regions), "The frame of weights")
        raise _not_a_matrix(frame)
    return down, across


def _follows_the_other_side(frame: pd.DataFrame, across: pd.Index) -> bool:
    """Whether 0, 1, 2, ... beside shuffled ids from zero are row numbers, and no ids.

    The right reading has an empty diagonal or, failing that, mutual links.
    """
    links = frame.fillna(0).to_numpy() != 0
    by_label = links[:, find(frame.index, across)]
    if np.diagonal(by_label).any() != np.diagonal(links).any():
        return bool(np.diagonal(by_label).any())
    return bool((links == links.T).all() and (by_label != by_label.T).any())


def _same_set(first: pd.Index, second: pd.Index) -> bool:
    return first.is_unique and second.is_unique and bool((find(first, second) >= 0).all())


def _covers(labels: pd.Index, regions: pd.Index) -> bool:
    return bool((find(regions, respelled(labels, regions).unique()) >= 0).all())


def _not_a_matrix(frame: pd.DataFrame) -> ValueError:
    return ValueError(
        "A frame of weights must be square, with the same regions once each down and across, or "
        f"have columns source and target; this one is {frame.shape[0]} x {frame.shape[1]}, with "
        f"rows {listing(frame.index)} and columns {listing(frame.columns)}. Label both sides of a "
        "matrix alike, or rename the columns of an edge list. For coordinates, pass KNN(coords)."
    )
