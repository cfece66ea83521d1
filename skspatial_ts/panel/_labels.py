"""Match regions by label, and say what is nearly right when that fails."""

import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing
from .._typing import IntArray


def as_index(labels: Iterable[Any]) -> pd.Index:
    return labels if isinstance(labels, pd.Index) else pd.Index(list(labels))


def is_unlabelled(labels: pd.Index) -> bool:
    """Whether these are just the positions 0, 1, 2, ... that pandas gives by default."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def label_order(regions: pd.Index) -> IntArray:
    """Positions in the order of the labels, which no shuffling of the input can change."""
    try:
        return np.asarray(regions.argsort())
    except TypeError:
        return np.argsort([repr(region) for region in regions], kind="stable")


def check_unique(labels: pd.Index, what: str) -> None:
    if labels.has_duplicates:
        twice = labels[labels.duplicated()].unique()
        raise ValueError(
            f"{what} has {counted(len(twice), 'duplicate region')}: {listing(twice)}. "
            "Keep one of each, or give them distinct labels."
        )


def find(regions: pd.Index, labels: pd.Index) -> IntArray:
    """Each region's place among distinct `labels`, or -1. A hierarchy's leaves match too."""
    if regions.nlevels > 1 and labels.nlevels == 1:
        leaves = regions.get_level_values(-1)
        if leaves.is_unique and not any(isinstance(label, tuple) for label in labels[:1]):
            regions = leaves
    return np.asarray(labels.to_flat_index().get_indexer(regions.to_flat_index()))


def align(regions: pd.Index, labels: pd.Index, what: str) -> IntArray:
    """Each region's place in `labels`: by label, or by position if one side has none."""
    check_unique(labels, what)
    places = find(regions, labels)
    if (places >= 0).all():
        return places
    if is_unlabelled(regions) or is_unlabelled(labels):
        if len(regions) == len(labels):
            return np.arange(len(regions))
        raise ValueError(
            f"y has {counted(len(regions), 'region')} and {what} has {len(labels):,}, and without "
            "labels on both sides they can only match by position. Label both by region."
        )
    spare = labels.delete(places[places >= 0])
    raise ValueError(
        f"{what} lacks {describe_missing(regions[places < 0], spare)}. "
        "Correct the labels, add those regions, or drop them from y."
    )


def describe_missing(missing: pd.Index, labels: pd.Index) -> str:
    """Like "2 regions ('01001', '01003'; did you mean 1001 for '01001'?)"."""
    plain = {plain_label(label): label for label in labels.tolist()}
    shown, hints = missing[:6].tolist(), []
    for region in shown[:3]:
        key = plain_label(region)
        near = [key] if key in plain else difflib.get_close_matches(key, plain, n=1, cutoff=0.8)
        hints += [f"{plain[match]!r} for {region!r}" for match in near]
    hint = f"; did you mean {', '.join(hints)}?" if hints else ""
    return f"{counted(len(missing), 'region')} ({listing(map(repr, shown))}{hint})"


def plain_label(label: Any) -> str:
    return str(label).strip().casefold().removesuffix(".0").lstrip("0")
