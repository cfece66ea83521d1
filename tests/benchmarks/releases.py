"""An office's round: monthly releases, regions that join, and a national total that is given."""

import numpy as np
import pandas as pd

from skspatial_ts import AutoSpatial
from skspatial_ts.weights import KNN

from .. import shared
from .accuracy import markdown
from .panels import fixed, wide

YEAR, RELEASES = range(1, 13), 24


def releases(y):
    """The last two months are provisional. The last region joins, and the first one ends."""
    rng, first = np.random.default_rng(0), len(y) - RELEASES - len(YEAR)
    for end in range(first, first + RELEASES + 1):
        release = y.iloc[:end].copy()
        release.iloc[-2:] *= rng.normal(1, 0.01, (2, y.shape[1]))
        release.iloc[: first + 4, -1] = release.iloc[first + 14 :, 0] = np.nan
        yield release if end >= first + 8 else release.iloc[:, :-1]


def replay(y, weights, reload=None):
    """The MASE and the forecasts of each way. With `reload`, the models go through that."""
    first, *later = releases(y)
    models = {
        way: AutoSpatial(weights).fit(first) for way in ("estimated again", "parameters kept")
    }
    forecasts = {}
    for release in later:
        for way, model in models.items():
            model = models[way] = reload(model) if reload else model
            model.update(release[-6:], update_params=way == "estimated again")
        fresh = {} if reload else {"fresh": AutoSpatial(weights).fit(release)}
        each = {way: model.predict(YEAR).unstack() for way, model in (models | fresh).items()}
        forecasts[release.index[-1]] = pd.DataFrame(each).drop(index=y.columns[0])
    forecasts = pd.concat(forecasts)
    cells, scale = forecasts.index.droplevel(0), first.reindex(columns=y.columns).fillna(y)
    scale = scale.diff(12).abs().mean()[cells.get_level_values(0)].to_numpy()
    errors = forecasts.sub(y.unstack()[cells].to_numpy(), axis=0).abs().div(scale, axis=0)
    return errors.mean(), forecasts


def newcomers(y, weights=None):
    """The MASE of a year ahead, as each region in turn joins with its last four months."""
    train, actual, rows = y[:-12], y[-12:], {}
    for region in y:
        model = AutoSpatial(weights).fit(train.drop(columns=region)).update(train[-4:])
        forecasts = {"model": model.predict(YEAR)[region], "own mean": train[region][-4:].mean()}
        errors = pd.DataFrame(forecasts).sub(actual[region], axis=0).abs().mean()
        rows[region] = errors / train[region].diff(12).abs().mean()
    return pd.DataFrame(rows).T


def given_the_total(case):
    """The regions' mean scores over the case's origins, without and with the true total."""
    rows = []
    for train, test in case.cv.split_series(case.y):
        model, steps = AutoSpatial(case.weights).fit(train), range(1, case.horizon + 1)
        actual, scale = test.unstack(), train.diff(case.sp).abs().mean()
        for way, given in (("alone", None), ("given", test.sum(axis=1))):
            table = model.predict_hierarchy(steps, given=given).loc["region"].set_axis(actual.index)
            sizes = {"MASE": (table["forecast"] - actual).abs(), "width": table.upper - table.lower}
            scores = pd.DataFrame(sizes).div(scale, axis=0, level=0).mean()
            rows.append(
                {"way": way, **scores, "cover": actual.between(table.lower, table.upper).mean()}
            )
    return pd.DataFrame(rows).groupby("way").mean()


def run():
    y, weights = (
        shared.panel("eurostat_countries")[:"2019"],
        KNN(shared.coords("eurostat_countries")),
    )
    print(markdown(replay(y, weights)[0].to_frame("MASE").rename_axis("24 releases"), 3))
    errors = newcomers(y, weights)
    wins = (errors["model"] < errors["own mean"]).sum()
    print(f"\nJoining with four months: better than the own mean in {wins} of {len(errors)}\n")
    print(markdown(errors.mean().to_frame("MASE").rename_axis("forecast"), 2))
    cases = [x for x in (*fixed(), *wide()) if x.name in ("employment_spain", "australia_tourism")]
    scores = pd.DataFrame({case.name: given_the_total(case).unstack() for case in cases}).T
    scores.columns = [", ".join(pair) for pair in scores]
    print(f"\n{markdown(scores.rename_axis('panel'), 3)}")
