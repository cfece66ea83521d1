"""Hide a quarter of the regions in the last period, and condition on the rest."""

import numpy as np
import pandas as pd

from skspatial_ts import GSTAR, AutoSpatial

from .accuracy import markdown
from .panels import fixed


def run():
    rows = {}
    for case in fixed():
        train, last = case.y.iloc[:-1], case.y.iloc[-1:]
        scale = train.diff(case.sp).abs().mean()
        form = {"D": 1} if case.sp > 1 else {"d": 1}
        models = {
            "AutoSpatial": AutoSpatial(case.weights),
            "GSTAR": GSTAR(case.weights, pooling="auto", transformation="log1p", **form),
        }
        quarters = np.array_split(np.random.default_rng(0).permutation(train.columns), 4)
        for name, model in models.items():
            plain = model.fit(train).predict([1])
            # Each quarter is hidden in turn, so every region is scored once.
            nowcasts = [model.predict_conditional([1], last.drop(columns=q))[q] for q in quarters]
            before, after = (
                (abs(f - last) / scale).mean(axis=None)
                for f in (plain, pd.concat(nowcasts, axis=1))
            )
            rows[case.name, name] = after / before
    table = pd.Series(rows).unstack().rename_axis("panel")
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(f"MASE with conditioning over MASE without\n\n{markdown(table, 2)}")
