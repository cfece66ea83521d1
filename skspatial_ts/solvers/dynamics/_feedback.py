"""Feed a nonlinear model its own predictions, in gaps as after the sample."""

import numpy as np

from ..._typing import BoolArray, FloatArray

_LIMIT = 4  # standard deviations


class Feedback:
    """For a model of differences, run one period after another from `first`.

    `z` (periods, regions) are standardised differences of levels that hold a placeholder in each
    gap. Where the model's prediction replaces one, the differences that contain it change too.
    """

    def __init__(self, z: FloatArray, gaps: BoolArray, differences: FloatArray, start: int) -> None:
        self.z, self.gaps, self.differences = z, gaps, differences
        self.first = start + int(np.append(gaps[start:].any(axis=1), True).argmax())
        self._corrections: dict[int, FloatArray] = {}  # to the placeholders, by period

    def step(self, t: int, predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The value to feed back, and the prediction as a difference from the placeholders."""
        self._corrections.pop(t - len(self.differences), None)
        carried = sum(self.differences[t - s] * change for s, change in self._corrections.items())
        if t >= len(self.z):
            return predicted, predicted - carried
        if self.gaps[t].any():
            self._corrections[t] = (predicted - carried - self.z[t]) * self.gaps[t]
        # After a long gap the filled level may be far off, which is no news about the dynamics.
        observed = np.where(carried, np.clip(self.z[t] + carried, -_LIMIT, _LIMIT), self.z[t])
        return np.where(self.gaps[t], predicted, observed), predicted - carried
