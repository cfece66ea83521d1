"""The graph of neighbours."""

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import counted
from .._typing import PanelLike, WeightsLike
from ..panel._gaps import fill_gaps
from ..panel._labels import align
from ..panel._panel import Panel
from ..weights._base import Uniform, Weights
from ..weights._neighbors import as_weights
from ._canvas import BLUE, GREY, INK, ORANGE, Axes, mpl, one_axes, set_title
from ._geography import Atlas, labelled

_MOST_LINKS = 200_000


def plot_neighbors(
    weights: WeightsLike,
    geography: pd.DataFrame,
    *,
    y: PanelLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Join each region to its neighbours, and ring the islands, which have none.

    Parameters
    ----------
    weights
        As for the forecasters.
    geography, ax
        As for `plot_map`.
    y : DataFrame, optional
        Draw this panel's regions, in place of all of `geography`. Correlation weights need it.

    Returns
    -------
    Axes
    """
    recipe = as_weights(weights)
    if isinstance(recipe, Uniform):
        raise ValueError(
            "Uniform weights link every region to every other, so there is no graph to see. "
            "Pass neighbours, such as KNN(coords, k=4)."
        )
    if y is not None:
        panel = Panel.read(y)
        geography = labelled(geography, panel.regions)
        geography = geography.iloc[align(panel.regions, geography.index, "geography")]
        links = recipe._matrices(panel.regions, fill_gaps(panel.values))[0].links
    elif type(recipe)._matrices_by_lag is Weights._matrices_by_lag:
        geography = labelled(geography)
        try:
            links = recipe._matrices_by_order(geography.index, 1)[0].links
        except ValueError as error:
            raise ValueError(
                f"{error} Here the regions are those of geography's index: set it, or pass y=."
            ) from error
    else:
        raise ValueError(f"{type(recipe).__name__} is learned from the data. Pass it as y=.")
    pairs = sparse.triu(abs(links) + abs(links.T) > 0, k=1).tocoo()
    if pairs.nnz > _MOST_LINKS:
        raise ValueError(
            f"{pairs.nnz:,} links are too many to see. Keep the nearest few, as with k=8."
        )
    atlas, islands = Atlas.of(geography), abs(links).sum(axis=1) == 0
    ax, centres = one_axes(ax, atlas.figure_size()), atlas.centres
    weight = float(np.clip(12 / np.sqrt(len(centres)), 0.3, 1.3))
    if atlas.paths:
        atlas.draw(ax, facecolors="#f3f4f5", edgecolors=GREY)
    segments = np.stack([centres[pairs.row], centres[pairs.col]], axis=1)
    lines = mpl("collections").LineCollection(segments, colors=BLUE, linewidths=weight, alpha=0.6)
    ax.add_collection(lines)
    ax.scatter(*centres.T, s=12 * weight**2, color=INK, linewidths=0, zorder=3)
    if islands.any():
        ring = {"facecolors": "none", "edgecolors": ORANGE, "linewidths": 1.5, "zorder": 4}
        ax.scatter(*centres[islands].T, s=70, label="No neighbours", **ring)
        ax.legend(loc="upper right", bbox_to_anchor=(1, 0), frameon=False, fontsize=9)
    atlas.frame(ax)
    counts = {"region": len(centres), "link": pairs.nnz, "island": int(islands.sum())}
    set_title(ax, ", ".join(counted(count, noun) for noun, count in counts.items()))
    return ax
