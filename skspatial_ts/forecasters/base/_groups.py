"""The user's groups of regions, as summing matrices."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import counted, listing, warn
from ...exceptions import DataWarning, GeographyWarning
from ...panel._aggregates import is_aggregate
from ...panel._gaps import has_ended, reporting_delay
from ...panel._labels import describe_missing, find
from ...panel._sample import Sample

GroupsLike: TypeAlias = Mapping[Any, Any] | pd.Series | str | None

_OWN_LEVELS = "total", "region"


class Hierarchy(NamedTuple):
    """The aggregates: the total, then each level's groups."""

    levels: list[str]
    groups: list[Any]
    summing: sparse.csr_array  # (aggregates, regions)

    @classmethod
    def of(
        cls, groups: Any, regions: pd.Index, read: Callable[[GroupsLike, pd.Index], pd.Index]
    ) -> Self:
        """`read` is the forecaster's `group_labels`."""
        leaves = ~is_aggregate(regions)  # sktime's `__total` rows are sums already
        labels = {"total": pd.Index(["total"] * len(regions))}
        for name, level in _levels(groups).items():
            if name in _OWN_LEVELS:
                raise ValueError(
                    f"groups has a level named {name!r}, as the result has. Rename it."
                )
            labels[name] = read(level, regions)
            if (lacking := labels[name].isna() & leaves).any():
                warn(
                    f"groups gives no {name} for {listing(regions[lacking])}, so that level does "
                    "not add up to the total.",
                    GeographyWarning,
                )
        levels, names, blocks = [], [], []
        for name, level in labels.items():
            block, distinct = summing_matrix(level.where(leaves))
            blocks.append(block)
            levels += [name] * len(distinct)
            names += list(distinct)
        return cls(levels, names, sparse.csr_array(sparse.vstack(blocks)))


def _levels(groups: Any) -> dict[Any, Any]:
    if isinstance(groups, pd.DataFrame):
        if groups.columns.has_duplicates:
            raise ValueError("groups names a level twice. Keep one column for each.")
        return dict(groups.items())
    if groups is None or isinstance(groups, str | list | tuple):
        return {name: name for name in ([groups] if isinstance(groups, str) else groups or ())}
    return {getattr(groups, "name", None) or "group": groups}


def group_labels(groups: GroupsLike, regions: pd.Index) -> pd.Index:
    """Each region's group, or NaN."""
    if groups is None:
        return pd.Index(["total"] * len(regions))
    if isinstance(groups, str) and groups in regions.names:
        return regions.get_level_values(groups)
    if not isinstance(groups, Mapping | pd.Series):
        raise ValueError(
            "groups must map each region to its group, or name a level of the regions' labels "
            f"({listing(regions.names)}); got {groups!r}."
        )
    named = pd.Series(groups)
    if named.index.has_duplicates:
        twice = named.index[named.index.duplicated()].unique()
        raise ValueError(f"groups names {listing(twice)} more than once. Keep one row for each.")
    if (places := find(regions, named.index)).max() < 0:
        raise ValueError(f"groups lacks all of y's {describe_missing(regions, named.index)}.")
    if (places < 0).any() and len(unknown := named.index.delete(places[places >= 0])):
        lacking = describe_missing(unknown, regions[places < 0])
        warn(f"groups names what y lacks: {lacking}.", GeographyWarning)
    return pd.Index(named.to_numpy(dtype=object)[places], name=named.name).where(places >= 0)


def summing_matrix(labels: pd.Index) -> tuple[sparse.csr_array, pd.Index]:
    """(groups, regions) and the groups' names, from each region's group or NaN."""
    codes, names = labels.factorize()
    members = np.flatnonzero(codes >= 0)
    entries = np.ones(len(members)), (codes[members], members)
    return sparse.csr_array(entries, (len(names), len(labels))), names


def warn_of_ended(sample: Sample, summing: sparse.csr_array) -> None:
    """A forecaster keeps a region that fell silent long ago, but its sums may not be meant to."""
    if (ended := has_ended(sample.observed, sample.sp) & (summing.sum(axis=0) > 0)).any():
        lasts = sample.panel.calendar.labels(sample.periods - 1 - reporting_delay(sample.observed))
        pairs = zip(sample.regions[ended], lasts[ended], strict=True)
        warn(
            f"The sums count forecasts for {counted(int(ended.sum()), 'region')} that stopped "
            f"reporting long ago ({listing(f'{region} after {last}' for region, last in pairs)}). "
            "Drop one that has ended from y, or withdraw all its values in an update.",
            DataWarning,
        )
