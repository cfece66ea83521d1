"""Gradient-boosted trees, kept as plain arrays so that any scikit-learn opens a saved fit."""

from typing import NamedTuple, Self

import numpy as np

from ..._parallel import one_thread
from ..._typing import FloatArray

# Small leaves and many rounds cost time, and gained nothing on the development panels.
_SETTINGS = {"max_leaf_nodes": 15, "max_features": 0.4}
_ROWS_PER_LEAF, _LEAF_SIZES = 200, (20, 150)
_BINS, _RANKED_ROWS = 63, 4000


class Trees(NamedTuple):
    baseline: float
    nodes: list[FloatArray]  # each (nodes, 5): input or -1, threshold, left, right, value

    @classmethod
    def fit(
        cls, inputs: FloatArray, target: FloatArray, loss: str, rounds: int, rate: float
    ) -> Self:
        from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

        leaf = int(np.clip(len(target) // _ROWS_PER_LEAF, *_LEAF_SIZES))
        options = {"min_samples_leaf": leaf, "early_stopping": False, "random_state": 0}
        model = HistGradientBoostingRegressor(
            loss=loss, max_iter=rounds, learning_rate=rate, **options, **_SETTINGS
        )
        # scikit-learn's own quantiles, of all rows, would take a third of the time.
        edges = np.array(list(map(_edges, np.sort(inputs[:: -(-len(inputs) // _RANKED_ROWS)].T))))
        bins = np.array(list(map(np.searchsorted, edges, inputs.T)), dtype=float).T
        with one_thread("openmp"):  # more would fight the workers that n_jobs sets
            model.fit(bins, target)
        nodes = []
        for (tree,) in model._predictors:
            n = tree.nodes
            split_on = np.where(n["is_leaf"], -1, n["feature_idx"])
            thresholds = edges[split_on, n["num_threshold"].astype(int)]
            nodes.append(np.c_[split_on, thresholds, n["left"], n["right"], n["value"]])
        return cls(float(model._baseline_prediction.item()), nodes)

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


def _edges(ranked: FloatArray) -> FloatArray:
    """The bins' upper ends. A value that fills several is kept apart from those below it."""
    edges = ranked[np.arange(1, _BINS) * len(ranked) // _BINS]
    repeated = np.flatnonzero(edges[:-1] == edges[1:])
    edges[repeated] = ranked[(np.searchsorted(ranked, edges[repeated]) - 1).clip(0)]
    return np.sort(edges)
