"""The plotted differences against those of a random walk and a mean, worked out by hand."""

from dataclasses import replace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import STARIMA
from skspatial_ts.evaluation import backtest
from skspatial_ts.plotting import plot_loss_difference
from skspatial_ts.plotting._style import BLUE

MODELS = {"walk": STARIMA(lags=0, d=1, center=False), "mean": STARIMA(lags=0)}


def panel(columns):
    values = np.random.default_rng(0).normal(size=(12, len(columns)))
    return pd.DataFrame(values, pd.period_range("2000", periods=12, freq="Y"), columns)


def by_hand(y, horizons):
    rows = [
        (2000 + t + h, name, (z[t + h] - z[t]) ** 2 - (z[t + h] - z[: t + 1].mean()) ** 2)
        for name, z in zip(y, y.to_numpy().T, strict=True)
        for t in (7, 8, 9)
        for h in horizons
    ]
    return pd.DataFrame(rows, columns=["year", "region", "difference"]).dropna()


def labels(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("horizon", [None, 2])
def test_plots_the_differences(horizon):
    y = panel(list("dcabe"))
    y.iloc[-1, 0] = np.nan
    result = backtest(MODELS, y, 3, fh=[1, 2])
    left, right = plot_loss_difference(result, "walk", "mean", horizon=horizon)
    expected = by_hand(y, [horizon] if horizon else [1, 2])
    means = expected.groupby("region")["difference"].mean().sort_values()
    (bubbles,), (dots,) = left.collections, right.collections
    assert labels(left) == list(means.index)
    assert_allclose(bubbles.get_offsets(), np.c_[range(5), means])
    assert_allclose(np.sqrt(bubbles.get_sizes()), 3 + 27 * means.abs() / means.abs().max())
    cells = expected.groupby(["year", "region"])["difference"].mean()
    points = np.asarray(dots.get_offsets())
    assert_allclose(sorted(points.tolist()), sorted((t, x) for (t, _), x in cells.items()))
    assert_allclose(right.lines[0].get_xydata(), cells.groupby("year").mean().reset_index())
    blue = [matplotlib.colors.to_hex(color) == BLUE for color in dots.get_facecolors()]
    assert blue == list(points[:, 1] < 0)
    key = right.get_legend()
    assert (key.texts[0].get_text(), key.get_lines()[0].get_color()) == ("walk is better", BLUE)


def test_of_many_flows_it_names_those_that_differ_most_in_the_given_axes():
    y = panel(pd.MultiIndex.from_product([list("abcdef"), list("uvwxyz")]))
    given = plt.subplots(2)[1]
    axes = plot_loss_difference(backtest(MODELS, y, 3, fh=[1, 2]), "walk", "mean", axes=given)
    largest = by_hand(y, [1, 2]).groupby("region")["difference"].mean().abs().nlargest(30)
    assert list(axes) == list(given)
    assert set(labels(axes[0])) == {f"{a} → {b}" for a, b in largest.index}
    assert "30 of 36" in axes[0].get_title("left")


def test_refusals():
    result = backtest(MODELS, panel(["a", "b"]), 2)
    unobserved = replace(result, forecasts=result.forecasts.assign(actual=np.nan))
    for arguments, options, message in [
        ((result, "walk", "drift"), {}, "No model is named 'drift'"),
        ((result, "walk", "walk"), {}, "two different"),
        ((result, "walk", "mean"), {"horizon": 5}, "no horizon 5"),
        ((result.forecasts, "walk", "mean"), {}, "evaluation.backtest"),
        ((unobserved, "walk", "mean"), {}, "in common"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_loss_difference(*arguments, **options)
    assert not plt.get_fignums()
