"""AutoSpatial against statsforecast's AutoARIMA: one fit and forecast with intervals."""

import numpy as np

from skspatial_ts import AutoSpatial

from .measure import compare, timed
from .panels import fixed
from .peers import peer


def race(case):
    train, test = case.y.iloc[: -case.horizon], case.y.iloc[-case.horizon :]
    steps = range(1, case.horizon + 1)

    def ours():
        model = AutoSpatial(case.weights).fit(train)
        return model.predict(steps), model.predict_interval(steps)

    def theirs(regions):
        fits = (
            peer("AutoARIMA", case.sp).forecast(train[r].to_numpy(), case.horizon, level=[90])
            for r in regions
        )
        return np.transpose([fit["mean"] for fit in fits])

    theirs(train.columns[:1])  # any compilation stays off the clock
    (forecast, _), our_time = timed(ours, 3)
    other, their_time = timed(lambda: theirs(train.columns))
    # They are different models, so "the same answer" means no less accurate.
    mase = [
        (abs(test - f) / train.diff(case.sp).abs().mean()).mean(axis=None)
        for f in (forecast, other)
    ]
    compare(
        f"{case.name} (MASE {mase[0]:.3f} against {mase[1]:.3f})",
        our_time,
        "AutoARIMA",
        their_time,
        20,
    )


def run():
    for case in fixed():
        if case.name in ("australia_tourism", "eurostat_countries"):
            race(case)
