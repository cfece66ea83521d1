"""A system like Deng and Athanasopoulos': 83 places, 7 hubs, and their Table 1."""

import numpy as np
import pandas as pd

from skspatial_ts import OriginDestinationPanel
from skspatial_ts.datasets import simulate_flows
from skspatial_ts.weights import KNN

SPATIAL = pd.Series(
    np.ravel(
        [
            [0.1608, -0.1464, 0.1450, -0.1939],
            [0.0158, -0.0005, 0.0318, 0.0011],
            [0.1553, -0.1397, 0.1156, -0.1015],
            [0.0128, -0.0051, 0.0259, -0.0225],
        ]
    ),
    [f"{term}.s{j}" for j in range(1, 5) for term in ("Wo", "Wo_hub", "Wd", "Wd_hub")],
)
TEMPORAL = {
    "y.L1": -0.0437,
    "y.L4": 0.4344,
    "trend": -0.3603,
    "season.s1": 9.063,
    "season.s2": -1.8054,
    "season.s3": -1.4777,
}
WEIGHTS = KNN(
    pd.DataFrame(np.random.default_rng(0).random((83, 2)), columns=["x", "y"]).rename("p{}".format),
    5,
)
HUBS = [f"p{i}" for i in range(7)]
SIDES = {"origin_hubs": HUBS, "destination_hubs": HUBS}


def draw(n_flows, seed):
    coef = TEMPORAL | SPATIAL.to_dict()
    return simulate_flows(
        WEIGHTS,
        WEIGHTS,
        coef,
        42,
        n_flows=n_flows,
        scale=60,
        effect_scale=60,
        random_state=seed,
        **SIDES,
    )


def model():
    return OriginDestinationPanel(WEIGHTS, WEIGHTS, **SIDES)
