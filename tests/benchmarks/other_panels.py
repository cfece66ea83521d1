"""AutoSpatial against statsforecast on the panels that took no part in choosing its defaults."""

import numpy as np
import pandas as pd

from skspatial_ts import AutoSpatial
from skspatial_ts.evaluation import backtest

from .accuracy import markdown
from .panels import held_out
from .peers import PEERS, peer_scores, scored_regions


def run():
    rows = {}
    for case in held_out():
        regions = scored_regions(case)
        result = backtest(AutoSpatial(case.weights), case.y, case.cv, sp=case.sp, verbose=False)
        rows[case.name, "AutoSpatial"] = (
            result.scores("region")
            .loc["AutoSpatial"]
            .loc[regions, ["mase", "msis", "coverage"]]
            .mean()
        )
        rows |= {(case.name, name): peer_scores(name, case, regions) for name in PEERS}
    table = pd.DataFrame(rows).T.rename_axis(["panel", "model"])
    for metric in ("mase", "msis"):
        wide = table[metric].unstack()[["AutoSpatial", *PEERS]]
        means = np.exp(np.log(wide).mean())
        wide.loc["geometric mean / best peer's"] = means / means[PEERS].min()
        print(f"\n{metric}\n\n{markdown(wide, 3)}")
    print(f"\nMean coverage\n{table['coverage'].groupby('model').mean().round(3).to_string()}")
