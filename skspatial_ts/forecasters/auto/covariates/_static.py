"""Facts about the regions, as groups of regions that move alike."""

from typing import Any

import numpy as np
import pandas as pd

from ...._checks import listing
from ...._typing import FloatArray, IntArray
from ....panel._labels import align, find
from ....panel._panel import Panel
from ....solvers.estimation._masked import OUTLIER_CAP, TINY, typical_size
from .._constants import NOTABLE, SEVERAL
from ..cleaning._cycles import window_length
from ..cleaning._history import CleanHistory
from ..cleaning._sizes import region_sizes, sampled_regions

_MOST_GROUPS, _MOST_FACTS = 12, SEVERAL  # each group of each fact costs a blend of its own
_SHUFFLES = 100


def read_facts(static: Any, panel: Panel) -> pd.DataFrame:
    """The setting `static_covariates`, with a row for each region. A flow has those of its ends."""
    if static is None:
        return pd.DataFrame()
    if not isinstance(static, pd.Series | pd.DataFrame):
        raise ValueError(
            "static_covariates must be a frame with a row for each region and a column for each "
            f"fact; got {type(static).__name__}."
        )
    frame = pd.DataFrame(static).rename(columns=str)
    names = frame.columns.append(pd.Index([*panel.covariates, *panel.past]))
    if names.has_duplicates:
        twice = listing(names[names.duplicated()])
        raise ValueError(f"static_covariates and X name {twice} twice between them. Rename one.")
    regions = panel.regions
    levels = [regions.get_level_values(k) for k in range(regions.nlevels)]
    if regions.nlevels > frame.index.nlevels == 1 and (find(regions, frame.index) < 0).any():
        ends = {x.name or k: x for k, x in enumerate(levels) if x.isin(frame.index).all()}
        each = [frame.iloc[align(x, frame.index, "static_covariates")] for x in ends.values()]
        if each:
            facts = pd.concat([one.set_axis(regions) for one in each], axis=1)
            return facts.set_axis([f"{end}.{name}" for end in ends for name in frame], axis=1)
    keys = [name for name, column in frame.items() if any(x.isin(column).all() for x in levels)]
    if keys and (find(regions, frame.index.unique()) < 0).all():
        key = keys if len(keys) > 1 and len(levels) > 1 else keys[0]
        raise ValueError(
            f"static_covariates has the regions in {key!r}. Index it by them: set_index({key!r})."
        )
    return frame.iloc[align(regions, frame.index, "static_covariates")]


def telling_groups(facts: pd.DataFrame, history: CleanHistory) -> dict[str, IntArray]:
    """Each region's group, for the facts whose groups differ notably more than shuffled ones."""
    if facts.empty:
        return {}
    sample = history.sample
    some = sampled_regions(sample)
    values = sample.panel.values[-window_length(history.sp) :, some]
    changes = np.diff(values / region_sizes(values), axis=0)
    seen, changes = ~np.isnan(changes), np.nan_to_num(changes)
    limit = OUTLIER_CAP * np.median(typical_size(changes, seen))
    changes = changes.clip(-limit, limit) / limit
    groups = {name: _groups(column) for name, column in sorted(facts.items(), key=lambda x: x[0])}
    # A drift of their own hardly shows in single changes.
    profiles = changes, changes.sum(axis=0, keepdims=True)
    scores = {k: max(_contrast(x, one[some]) for x in profiles) for k, one in groups.items()}
    best = sorted(scores, key=lambda name: -round(scores[name], 6))[:_MOST_FACTS]
    return {name: groups[name] for name in best if scores[name] > NOTABLE}


def _groups(column: pd.Series) -> IntArray:
    """Categories, or the thirds of a number. Missing values and small groups go together."""
    if column.dtype.kind in "iuf" and column.nunique() > SEVERAL:
        count = int(np.clip(len(column) // (2 * SEVERAL), 2, SEVERAL))
        column = (column.rank() * count / (column.count() + 1)) // 1
    labels = column.astype(str).where(column.notna())
    counts = labels.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    kept = counts.index[counts >= SEVERAL][:_MOST_GROUPS]
    codes = kept.get_indexer(labels)
    return np.where(codes < 0, len(kept) * (np.sum(codes < 0) >= SEVERAL), codes)


def _contrast(profiles: FloatArray, groups: IntArray) -> float:
    """The squares between the groups' mean profiles, in standard deviations above chance."""
    members = groups[:, None] == np.unique(groups)
    weights = members / np.sqrt(members.sum(axis=0))
    centred, rng = profiles - profiles.mean(axis=1, keepdims=True), np.random.default_rng(0)
    chance = [np.sum((centred @ rng.permutation(weights)) ** 2) for _ in range(_SHUFFLES)]
    return float(
        (np.sum((centred @ weights) ** 2) - np.mean(chance)) / (np.std(chance) + TINY**0.5)
    )
