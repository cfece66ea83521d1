"""AutoSpatial with a paper's model, statsforecast's and a foundation model as members."""

import pandas as pd
from sktime.forecasting.chronos2 import Chronos2Forecaster
from sktime.forecasting.statsforecast import StatsForecastAutoTheta

from skspatial_ts import GSTAR, AutoSpatial

from .accuracy import markdown
from .measure import timed
from .panels import fixed

PANELS = "europe_arrivals", "us_income", "eurostat_countries", "indonesia_arrivals"


def members(case):
    difference = {"D": 1} if case.sp > 1 else {"d": 1}
    return [
        ("gstar", GSTAR(case.weights, transformation="log1p", pooling="auto", **difference)),
        ("theta", StatsForecastAutoTheta(season_length=case.sp)),
        ("chronos", Chronos2Forecaster()),
    ]


def run():
    rows = {}
    for case in (case for case in fixed() if case.name in PANELS):
        train, test = case.y.iloc[: -case.horizon], case.y.iloc[-case.horizon :]
        scale, row = train.diff(case.sp).abs().mean(), {}
        for name, given in (("alone", None), ("with members", members(case))):
            model = AutoSpatial(case.weights, members=given)
            row[f"seconds {name}"] = timed(lambda: model.fit(train))[1]  # noqa: B023
            errors = (model.predict(range(1, case.horizon + 1)) - test).abs() / scale
            row[f"MASE {name}"] = errors.mean(axis=None)
        rows[case.name] = row | model.members_["weight"].iloc[-3:].sort_index().to_dict()
    print(markdown(pd.DataFrame(rows).T.rename_axis("panel"), 2))
