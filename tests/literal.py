"""Slow, literal versions of the models, for tests and benchmarks."""

import pandas as pd

from skspatial_ts.weights import Neighbors


def gstar_equations(y, edges):
    """GSTAR(2;1,1) written out: each region's target and design."""
    z = y - y.mean()
    wz = z @ Neighbors(edges).to_frame(y).T
    return {
        region: (
            z[region].iloc[2:],
            pd.DataFrame(
                {f"{n}{s}": v[region].shift(s) for s in (1, 2) for n, v in (("y", z), ("W", wz))}
            ).iloc[2:],
        )
        for region in y
    }
