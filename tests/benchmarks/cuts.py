"""The cuts on which defaults are chosen. All end before the backtests' test windows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skspatial_ts.weights import KNN

from .. import shared
from .panels import collapses, development, further, wide

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
EPIDEMICS = ["flu_bybw", "noro_berlin", "ili_us_states", "hungary_chickenpox", "covid_italy"]


class Cut(NamedTuple):
    group: str
    panel: str
    train: pd.DataFrame
    test: np.ndarray
    sp: int
    weights: Any


def all_cuts(seed=10):
    """Random short cuts of the regional and of other panels, backtests, epidemics and collapses."""
    rng, long = np.random.default_rng(seed), {f"early_{case.name}" for case in wide()}
    for case in (*development(), *further(), *collapses()):
        regional = case.name.startswith("early_")
        if case.name == "early_eurostat_regions":
            yield from _random("regional", case._replace(horizon=12), 60, rng)
        elif case.name in long and case.sp not in (7, 12, 52):
            pass  # 150 periods of hours or minutes are no history that anyone has
        else:
            yield from _random(
                "regional" if regional else "other", case, 30 if regional else 10, rng
            )
        yield from _backtest("long" if case.name in long else "short", case)
        if case.name.removeprefix("early_") in EPIDEMICS:
            yield from _epidemic(case, rng)
    for case in collapses(before=4):
        for end in range(62, len(case.y) + 1):  # from the second month of the fall
            first = rng.integers(max(case.y.shape[1] - 16, 1))
            yield _cut("collapse", case, case.y.iloc[:end, first : first + 16], case.horizon)


def _random(group, case, count, rng):
    """4 to 16 adjacent regions, 8 to 150 periods, and any cutoff."""
    y, horizon = case.y, case.horizon
    while count:
        length = int(np.exp(rng.uniform(np.log(8), np.log(min(150, len(y) - horizon)))))
        end = rng.integers(length, len(y) - horizon + 1)
        width = rng.integers(4, min(16, y.shape[1]) + 1)
        first = rng.integers(y.shape[1] - width + 1)
        cut = y.iloc[end - length : end + horizon, first : first + width].dropna(axis=1)
        if cut.shape[1] >= 4 and (cut.iloc[:-horizon].nunique() > 1).all():
            count -= 1
            yield _cut(group, case, cut, horizon)


def _backtest(group, case):
    """Up to eight origins, of up to 300 regions."""
    for origin in range(min(case.origins, 8)):
        end = len(case.y) - origin * case.step
        yield _cut(group, case, case.y.iloc[:end, :300], case.horizon)


def _epidemic(case, rng):
    """One to three years of weeks, cut more often where cases are many."""
    y = case.y if case.sp == 52 else shared.panel(case.name[6:])[: case.y.index[-1]]
    y = y if case.sp == 52 else y.resample("W").sum().iloc[1:-1]
    ends = np.arange(min(70, len(y) // 2), len(y) - 3)
    chances = np.sqrt(y.sum(axis=1).to_numpy()[ends])
    for end in rng.choice(ends, 24, p=chances / chances.sum(), replace=False):
        cut = y.iloc[max(end - rng.integers(70, 160), 0) : end + 4, :60]
        yield _cut("epidemic", case._replace(sp=52), cut, 4)


def _cut(group, case, y, horizon):
    y = y.loc[:, y.iloc[:-horizon].notna().any()]
    train, test = y.iloc[:-horizon], y.iloc[-horizon:].to_numpy()
    return Cut(group, case.name, train, test, case.sp, _among(case.weights, y))


def narrowed(cut, regions):
    train = cut.train.iloc[:, :regions]
    return cut._replace(train=train, test=cut.test[:, :regions], weights=_among(cut.weights, train))


def _among(weights, y):
    if isinstance(weights, pd.DataFrame):
        weights = weights[weights[["source", "target"]].isin(list(y.columns)).all(axis=1)]
        weights = weights if weights["source"].nunique() > y.shape[1] / 2 else None
    elif isinstance(weights, KNN) and y.shape[1] <= weights.k:
        weights = None
    return weights


def quantiles(model, cut):
    """(steps, regions, levels)."""
    table = model.fit(cut.train).predict_quantiles(range(1, len(cut.test) + 1), alpha=list(LEVELS))
    return table.to_numpy().reshape(*cut.test.shape, -1)


def judge(cut, q):
    """Backtests are scaled by region, as MASE is. Other cuts count errors in y's own units."""
    past, test = cut.train.ffill().bfill().to_numpy(), cut.test
    lag = cut.sp if len(past) > cut.sp else 1
    scale = np.ones(test.shape[1])
    if cut.group in ("short", "long"):
        scale = np.abs(past[lag:] - past[:-lag]).mean(axis=0)
        scale[scale == 0] = np.nan
    cycle = past[-cut.sp :] if len(past) >= cut.sp else past[-1:]
    error, naive, seasonal = (
        np.nanmean(np.abs(forecast - test) / scale)
        for forecast in (q[..., 2], past[-1], cycle[np.arange(len(test)) % len(cycle)])
    )
    gaps = (test[..., None] - q) / scale[:, None]
    losses = np.nanmean(np.maximum(LEVELS * gaps, (LEVELS - 1) * gaps), axis=(0, 1))
    top, inside = max(past.max(), np.nanmax(test)), (q[..., 0] <= test) & (test <= q[..., -1])
    return {
        "group": cut.group,
        "panel": cut.panel,
        "periods": len(past),
        "base": seasonal,
        "error": error,
        "interval": 20 * (losses[0] + losses[-1]),
        "wis": 2 * losses.mean(),
        "cover": inside[~np.isnan(test)].mean(),
        "disaster": not error <= 3 * max(naive, seasonal),
        "blow-up": not (q[..., 2].max() <= 3 * top and q[..., -1].max() <= 30 * top),
    }


def by_panel(table):
    """Scores over the seasonal naive error: a geometric mean of random cuts, else one of means."""
    scores, rows = ["error", "interval", "wis"], {}
    for key, part in table.groupby(["group", "panel"]):
        ratios = part[scores].mean() / part["base"].mean()
        if key[0] in ("regional", "other", "collapse"):
            part = part[part["base"] > 0]
            ratios = np.exp(np.log(part[scores].div(part["base"], axis=0).clip(0.01)).mean())
        counts = part[["disaster", "blow-up"]].sum()
        rows[key] = {**ratios, "cover": part["cover"].mean(), **counts}
    return pd.DataFrame(rows).T.rename_axis(["group", "panel"])


def by_group(table):
    def geometric(values):
        return np.exp(np.log(values).mean())

    means = dict.fromkeys(["error", "interval", "wis"], geometric)
    how = means | {"cover": "mean", "disaster": "sum", "blow-up": "sum"}
    return by_panel(table).groupby("group").agg(how)
