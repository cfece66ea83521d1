"""What covariates cost when they are noise, and what real ones gain, beside two peers."""

import numpy as np
import pandas as pd

from skspatial_ts import AutoSpatial

from .. import shared
from .accuracy import markdown
from .panels import Case, fixed, wide

NAMES = [f"noise {number}" for number in range(10)]


def mase(case, forecast):
    """`forecast` takes the training rows, and gives (steps, regions)."""
    errors = []
    for train, test in case.cv.split(case.y):
        y = case.y.iloc[train]
        scale = y.diff(case.sp).abs().mean().replace(0, np.nan).to_numpy()
        errors.append(np.abs(np.asarray(forecast(y)) - case.y.iloc[test].to_numpy()) / scale)
    return np.nanmean(errors)


def ours(case, X=None, **settings):
    model, steps = AutoSpatial(case.weights, **settings), range(1, case.horizon + 1)
    return mase(case, lambda y: model.fit(y, X).predict(steps))


def noise():
    rng, rows = np.random.default_rng(0), {}
    for case in fixed():
        y = case.y
        X = pd.concat({k: pd.DataFrame(rng.normal(size=y.shape), *y.axes) for k in NAMES}, axis=1)
        facts = pd.DataFrame(rng.normal(size=(y.shape[1], len(NAMES))), y.columns, NAMES)
        common = X.xs(y.columns[0], axis=1, level=1)
        rows[case.name] = pd.Series(
            {
                "known, by region": ours(case, X),
                "known, common": ours(case, common),
                "past, by region": ours(case, X, past_covariates=NAMES),
                "past, common": ours(case, common, past_covariates=NAMES),
                "static": ours(case, static_covariates=facts),
            }
        ) / ours(case)
    table = pd.DataFrame(rows).T.rename_axis("MASE with noise, over without")
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(markdown(table, 4), flush=True)


def chronos(case, X=None):
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2")

    def forecast(y):
        y = y.iloc[-512:]
        past = {} if X is None else {k: x.to_numpy() for k, x in X.loc[y.index].items()}
        tasks = [{"target": y[region].to_numpy(), "past_covariates": past} for region in y]
        medians = pipeline.predict_quantiles(tasks, case.horizon, [0.5])[0]
        return np.column_stack([one.numpy().ravel() for one in medians])

    return mase(case, forecast)


def lightgbm(case, facts=None):
    """As the stored peer: scaled seasonal differences, on lags 1, 2, 3 and a cycle."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.target_transforms import Differences, LocalStandardScaler

    def forecast(y):
        rows = y.reset_index(drop=True).rename_axis(index="ds", columns="unique_id").unstack()
        rows = rows.rename("y").reset_index()
        if facts is not None:
            text = dict.fromkeys(facts.select_dtypes(exclude="number"), "category")
            rows = rows.join(facts.astype(text), on="unique_id")
        model = MLForecast(
            {"y": LGBMRegressor(verbosity=-1, n_jobs=1, random_state=0)},
            freq=1,
            lags=[1, 2, 3, case.sp],
            target_transforms=[Differences([case.sp]), LocalStandardScaler()],
        )
        model.fit(rows)
        result = model.predict(case.horizon).set_axis(["region", "time", "value"], axis=1)
        return result.pivot(index="time", columns="region", values="value")[y.columns]

    return mase(case, forecast)


def weather():
    case = next(case for case in wide() if case.name == "pm25_beijing")
    X = pd.read_csv(shared.path("data", case.name, "X.csv"), index_col="time")
    X = X.set_axis(case.y.index)
    return {
        "PM2.5, AutoSpatial": (ours(case), ours(case, X, past_covariates=list(X))),
        "PM2.5, Chronos-2": (chronos(case), chronos(case, X)),
    }


def static():
    regions = next(case for case in fixed() if case.name == "eurostat_regions")
    places = shared.coords(regions.name)[["lat", "lon"]]
    nights = Case("australia_nights", shared.panel("australia_nights"), 12, 12, 3, 12)
    groups = pd.read_csv(shared.path("data", nights.name, "groups.csv"), index_col="id")
    short = nights._replace(name="its last 6 years", y=nights.y.iloc[-72:])
    rows = {}
    for case, facts in (
        (regions, places.assign(country=places.index.str[:2])),
        (nights, groups[["state", "purpose"]]),
        (short, groups[["state", "purpose"]]),
    ):
        rows[f"{case.name}, AutoSpatial"] = ours(case), ours(case, static_covariates=facts)
        rows[f"{case.name}, mlforecast"] = lightgbm(case), lightgbm(case, facts)
    return rows


def longer_variable():
    """Holiday nights with 18 months of history, beside ten years of the other purposes' nights."""
    y = shared.panel("australia_nights").iloc[-144:]
    short = y.filter(like="Hol").rename(columns=lambda name: name[:3])
    long = y.T.groupby(y.columns.str[:3]).sum().T - short
    case, steps = Case("holidays", short, 12, 12, 3, 12), range(1, 13)

    def together(y):
        both = {"holidays": y[-18:].unstack(), "others": long.loc[y.index].unstack()}
        return (
            AutoSpatial()
            .fit(pd.concat(both, axis=1))
            .predict(steps)["holidays"]
            .unstack(0)[y.columns]
        )

    alone = mase(case, lambda y: AutoSpatial().fit(y[-18:]).predict(steps))
    return {"Holiday nights, AutoSpatial": (alone, mase(case, together))}


def run():
    noise()
    rows = weather() | static() | longer_variable()
    print(markdown(pd.DataFrame(rows, ["without", "with"]).T.rename_axis("MASE"), 3))
