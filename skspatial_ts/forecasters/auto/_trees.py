"""Gradient-boosted trees, kept as plain arrays so that any scikit-learn opens a saved fit."""

from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import threadpool_limits

from ..._typing import FloatArray

# Small leaves and many rounds cost time, and gained nothing on the development panels.
_SETTINGS = {"learning_rate": 0.15, "max_leaf_nodes": 15, "max_bins": 63, "max_features": 0.4}
_ROWS_PER_LEAF, _LEAF_SIZES = 200, (20, 150)


class Trees(NamedTuple):
    baseline: float
    nodes: list[FloatArray]  # each (nodes, 5): input or -1, threshold, left, right, value

    @classmethod
    def fit(cls, inputs: FloatArray, target: FloatArray, loss: str, rounds: int) -> Self:
        from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

        leaf = int(np.clip(len(target) // _ROWS_PER_LEAF, *_LEAF_SIZES))
        options = {"min_samples_leaf": leaf, "early_stopping": False, "random_state": 0}
        model = HistGradientBoostingRegressor(loss=loss, max_iter=rounds, **options, **_SETTINGS)
        with threadpool_limits(1, "openmp"):  # more would fight the workers that n_jobs sets
            model.fit(inputs, target)
        nodes = []
        for (tree,) in model._predictors:
            n = tree.nodes
            split_on = np.where(n["is_leaf"], -1, n["feature_idx"])
            nodes.append(np.c_[split_on, n["num_threshold"], n["left"], n["right"], n["value"]])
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
