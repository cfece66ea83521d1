"""Gradient-boosted trees: scikit-learn's, and the plain arrays as which they are saved."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ....._parallel import one_thread
from ....._typing import FloatArray
from ..._constants import SEVERAL

# More leaves and inputs cost time, and gained nothing on the development panels.
_SETTINGS = {"max_leaf_nodes": 15, "max_features": 0.4}
_TOTAL_RATE = 8  # the learning rate times the rounds, so that fewer rounds only fit more coarsely
_BINS, _RANKED_ROWS = 63, 4000


@dataclass(frozen=True, eq=False)
class BoostedTrees:
    edges: FloatArray  # (inputs, bins - 1)
    model: Any

    @classmethod
    def fit(cls, inputs: FloatArray, target: FloatArray, level: float, rounds: int) -> Self:
        """For the target's quantile at that `level`."""
        from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

        options: dict[str, Any] = {
            "learning_rate": _TOTAL_RATE / rounds,
            "early_stopping": False,
            "random_state": 0,
        }
        if level == 0.5:
            options["loss"] = "absolute_error"
        else:
            leaf = round(SEVERAL / min(level, 1 - level))  # so that it has some values in the tail
            options |= {"loss": "quantile", "quantile": level, "min_samples_leaf": leaf}
        model = HistGradientBoostingRegressor(max_iter=rounds, **options, **_SETTINGS)
        # scikit-learn's own quantiles, of all rows, would take a third of the time.
        edges = np.array(list(map(_edges, np.sort(inputs[:: -(-len(inputs) // _RANKED_ROWS)].T))))
        with one_thread("openmp"):  # more would fight the workers that n_jobs sets
            model.fit(_binned(inputs, edges), target)
        return cls(edges, model)

    def predict(self, inputs: FloatArray) -> FloatArray:
        """From (rows, inputs)."""
        with one_thread("openmp"):
            return self.model.predict(_binned(inputs, self.edges))

    def for_saving(self) -> "Trees":
        """A pickle of the model would open only in this release of scikit-learn.

        No public interface gives its trees, so a test holds this one to its predictions.
        """
        nodes = []
        for (tree,) in self.model._predictors:
            n = tree.nodes
            split_on = np.where(n["is_leaf"], -1, n["feature_idx"])
            thresholds = self.edges[split_on, n["num_threshold"].astype(int)]
            nodes.append(np.c_[split_on, thresholds, n["left"], n["right"], n["value"]])
        return Trees(self.model._baseline_prediction.item(), nodes)


class Trees(NamedTuple):
    baseline: float  # the prediction without any tree
    nodes: list[FloatArray]  # each (nodes, 5): input or -1, threshold, left, right, value

    def predict(self, inputs: FloatArray) -> FloatArray:
        """From (rows, inputs)."""
        columns, total = np.ascontiguousarray(inputs.T), np.full(len(inputs), self.baseline)

        def value(nodes: list[list[float]], place: float) -> FloatArray | float:
            column, threshold, left, right, leaf = nodes[int(place)]
            if column < 0:
                return leaf
            below = columns[int(column)] <= threshold
            return np.where(below, value(nodes, left), value(nodes, right))

        for nodes in self.nodes:
            total += value(nodes.tolist(), 0)
        return total


def _binned(inputs: FloatArray, edges: FloatArray) -> FloatArray:
    return np.array(list(map(np.searchsorted, edges, inputs.T)), dtype=float).T


def _edges(ranked: FloatArray) -> FloatArray:
    """The bins' upper ends. A value that fills several is kept apart from those below it."""
    edges = ranked[np.arange(1, _BINS) * len(ranked) // _BINS]
    repeated = np.flatnonzero(edges[:-1] == edges[1:])
    edges[repeated] = ranked[(np.searchsorted(ranked, edges[repeated]) - 1).clip(0)]
    return np.sort(edges)
