"""A later release of y: new and revised values, blank cells, and regions that join or leave."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import BoolArray, SeriesOrFrame
from ..exceptions import DataWarning
from ._frames import Table, read_tables
from ._labels import describe_missing, find, is_unlabelled, plain_label
from ._panel import Panel, resized


class Release(NamedTuple):
    """Of one variable."""

    table: Table
    blanks: BoolArray  # the cells that are NaN, as opposed to rows that a long y does not have
    withdraw: bool

    @classmethod
    def read(cls, y: SeriesOrFrame, withdraw: bool, what: str = "The new y") -> list[Self]:
        pairs = zip(read_tables(y, what), read_tables(y.isna(), "The new y"), strict=True)
        return [cls(table, blanks.values == 1, withdraw) for table, blanks in pairs]

    def of_regions(self, regions: pd.Index) -> Self:
        """Without its other columns."""
        (values, times, columns), kept = self.table, find(self.table.columns, regions) >= 0
        table = Table(values[:, kept], times, columns[kept])
        return self._replace(table=table, blanks=self.blanks[:, kept])

    def blanked(self, panel: Panel) -> BoolArray:
        """The panel's known cells that are blank here."""
        table, blanks, _ = self.of_regions(panel.regions)
        if not blanks.any():
            return np.zeros(panel.values.shape, dtype=bool)
        marks = resized(panel.placed(table._replace(values=1.0 * blanks)), len(panel.values))
        return (marks == 1) & ~np.isnan(panel.values)

    def added_to(self, panel: Panel) -> Panel:
        if self.withdraw:
            panel = replace(panel, values=np.where(self.blanked(panel), np.nan, panel.values))
        return panel.updated(self.of_regions(panel.regions).table)

    def warn_of_kept_values(self, panel: Panel) -> None:
        if self.withdraw or not (kept := self.blanked(panel)).any():
            return
        cells = (
            f"{panel.regions[r]} in {panel.calendar.label(t)}" for t, r in np.argwhere(kept)[:6]
        )
        warn(
            f"The new y is NaN for {counted(int(kept.sum()), 'value')} that the model holds and "
            f"keeps ({listing(cells)}). If they were withdrawn, pass withdraw=True.",
            DataWarning,
        )


def regions_after(panels: Sequence[Panel], releases: Sequence[Release]) -> pd.Index:
    """The regions that still have a value of some variable, and then those that join."""
    regions, labels = panels[0].regions, releases[0].table.columns
    places = find(labels, regions)
    new = places < 0
    _check_not_renamed(labels[new], regions.delete(places[~new]), regions)
    filled = np.any([~np.isnan(one.table.values).all(axis=0) for one in releases], axis=0)
    if (new & ~filled).any():
        warn(f"The new y has no value for {listing(labels[new & ~filled])}, left out.", DataWarning)
    if releases[0].withdraw:
        after = [one.added_to(panel).values for one, panel in zip(releases, panels, strict=True)]
        if (gone := np.isnan(after).all(axis=(0, 1))).all():
            raise ValueError("The new y withdraws every value. Fit afresh, or drop withdraw=True.")
        regions = regions[~gone] if gone.any() else regions
    return regions.append(labels[new & filled]).set_names(regions.names) if any(new) else regions


def describe_change(before: pd.Index, after: pd.Index, given: pd.Index) -> str:
    """Who joined and who left, with any of the regions not `given` that a newcomer resembles."""
    joined, left = after[find(after, before) < 0], before[find(before, after) < 0]
    absent = before[find(before, given) < 0]
    parts = [f"{describe_missing(joined, absent)} joined"] if len(joined) else []
    parts += [f"{listing(left)} left"] if len(left) else []
    return ", and ".join(parts)


def _check_not_renamed(new: pd.Index, absent: pd.Index, regions: pd.Index) -> None:
    """Labels that were lost or respelled would otherwise join as regions of their own."""
    if not len(new):
        return
    respelled = set(map(_bare, new)) & set(map(_bare, absent))
    replaced = len(absent) == len(regions) and (len(new) >= len(regions) or is_unlabelled(new))
    if respelled or replaced or new.nlevels != regions.nlevels:
        raise ValueError(
            f"The fitted model does not know {describe_missing(new, absent)}. Correct the labels. "
            "For regions that join, give the known ones too."
        )


def _bare(label: object) -> str:
    """Without case, punctuation and leading zeros."""
    return re.sub(r"[\W_]+|(?<!\d)0+(?=\d)", "", plain_label(label))
