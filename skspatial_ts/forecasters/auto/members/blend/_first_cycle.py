"""Under one cycle no origin can test a season, but what all regions share may well be one."""

from typing import NamedTuple, Self

import numpy as np

from ....._typing import FloatArray
from .....panel._gaps import fill_gaps
from .....panel._sample import Sample

# Last values over the highest: below the first, a collapse is likelier than a low season.
_DEPTHS = 0.1, 0.3


class FirstCycle(NamedTuple):
    """The history as a cycle: a straight line leads from its last value back to its first."""

    values: FloatArray  # (cycle, regions), from the next period on
    unseen: int  # its periods that the history lacks
    weight: float  # how far the regions' departures from their trends go together

    @classmethod
    def of(cls, sample: Sample, sp: int) -> Self | None:
        """None with a whole cycle, or with too little to depart from a straight line."""
        if not 2 < sample.periods < sp or sample.constant.all():
            return None
        y, unseen = fill_gaps(sample.panel.values), sp - sample.periods
        time, z = np.arange(len(y)) - (len(y) - 1) / 2, (y - y.mean(axis=0))[:, ~sample.constant]
        common = np.mean(z / (z.std(axis=0) + 1e-300), axis=1)
        common -= time * (time @ common) / (time @ time)
        depth = np.median((y[-1] / y.max(axis=0).clip(1e-300))[~sample.constant])
        weight = common.std() * (np.interp(depth, _DEPTHS, [0, 1]) if y.min() >= 0 else 1)
        bridge = np.linspace(y[-1], y[0], unseen + 2)[1:-1]
        return cls(np.vstack([bridge, y]), unseen, float(weight))

    def shifts(self, forecasts: FloatArray) -> FloatArray:
        """Of `forecasts` (steps, regions) towards the cycle; the less, the further from a value."""
        steps = np.arange(len(forecasts))
        weights = self.weight * np.minimum((steps + 1) / (self.unseen + 1), 1)
        return weights[:, None] * (self.values[steps % len(self.values)] - forecasts)
