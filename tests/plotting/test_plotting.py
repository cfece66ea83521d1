import io
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import GSTAR, STARIMA, AutoSpatial, plotting
from skspatial_ts.datasets import load_eu_nights, load_us_income, make_lattice, simulate_gstar
from skspatial_ts.diagnostics import cross_correlations, stacf, stpacf
from skspatial_ts.evaluation import backtest
from skspatial_ts.weights import KNN, CrossCorrelation

HOSTILE = ["<script>", "=1+1", "$x$", r"$\bad{$"]


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def colours(ax):
    return ax.collections[0].get_array().filled(np.nan)


def texts(ax):
    """What a reader sees: SVG keeps plain text whole, and breaks mathematics into pieces."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(buffer, format="svg")
    return {e.text for e in ElementTree.fromstring(buffer.getvalue()).findall(".//{*}text")}


def compared(y, models):
    return backtest(models, y, ExpandingWindowSplitter(fh=[1, 2], initial_window=len(y) - 3))


def test_importing_needs_no_matplotlib():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import pandas as pd, skspatial_ts.report, skspatial_ts.plotting as p\n"
        "p.plot_map({'a': 1}, pd.DataFrame({'x': [0], 'y': [0]}, ['a']))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "skspatial-ts[plot]" in run.stderr


@pytest.mark.parametrize("form", ["periods", "dates", "integers", "long"])
def test_fans_are_the_forecasts(y, lattice, form):
    y.iloc[-4, 3] = np.nan
    wide, name = GSTAR(lattice.edges).fit(y), y.columns[3]
    given = {
        "periods": y,
        "dates": y.to_timestamp(),
        "integers": y.reset_index(drop=True),
        "long": y.unstack().to_frame("value").iloc[::-1],
    }[form]
    model = GSTAR(lattice.edges, sp=12).fit(given)
    _, ax = plotting.plot_forecast(model, [1, 2, 4], regions=[y.columns[7], name], history=9)
    assert ax.get_title("left") == name
    np.testing.assert_allclose(line(ax, "Observed").get_ydata(), y[name].iloc[-9:])
    np.testing.assert_allclose(line(ax, "Forecast").get_ydata(), wide.predict([1, 2, 4])[name])
    for band, level in zip(ax.collections, (0.8, 0.95), strict=True):
        bounds = wide.predict_interval([1, 2, 4], coverage=level)[name].to_numpy().ravel()
        drawn = np.unique(band.get_paths()[0].vertices[:, 1])
        np.testing.assert_allclose(drawn, np.unique([*bounds, y[name].iloc[-1]]))


def test_many_regions_show_the_largest_and_say_so():
    y = simulate_gstar(make_lattice(4, 4).edges, {"y.L1": 0.3}, 30, random_state=0)
    y += 100 * np.arange(16)
    model = GSTAR().fit(y)
    axes = plotting.plot_forecast(model, 1)
    assert [ax.get_title("left") for ax in axes] == list(y.columns[::-1][:12])
    assert "12 largest of 16" in axes[0].figure.get_suptitle()
    own = plt.subplots(1, 2)[1]
    assert list(plotting.plot_forecast(model, 1, axes=own)) == list(own)


def test_any_sktime_forecaster_works_with_y(y):
    y = y.iloc[:, :2]
    model = NaiveForecaster().fit(y.iloc[:-2])
    ax = plotting.plot_forecast(model, [1, 2], y=y.iloc[:, ::-1])[0]
    np.testing.assert_allclose(line(ax, "Forecast").get_ydata(), y.iloc[-3, 1])
    assert len(ax.collections) == 2
    with pytest.raises(ValueError, match="Pass it as y="):
        plotting.plot_forecast(model, 1)


def test_maps_align_by_label_and_grey_the_missing(y, lattice):
    values = y.iloc[-1].iloc[1:]
    given = pd.concat([values.iloc[::-1], pd.Series({"elsewhere": 1.0})])
    for geography in (lattice.coords, lattice.coords.reset_index()):
        with pytest.warns(UserWarning, match="elsewhere"):
            ax = plotting.plot_map(given, geography)
        dots = ax.collections[0]
        np.testing.assert_array_equal(colours(ax), values.reindex(lattice.coords.index))
        np.testing.assert_array_equal(dots.get_offsets().data, lattice.coords[["x", "y"]])
        assert np.ptp(dots.to_rgba(dots.get_array())[0, :3]) < 0.05


def test_polygons_keep_their_values():
    pytest.importorskip("libpysal")
    data = load_us_income()
    shapes = data.polygons.sample(frac=1, random_state=0)
    ax = plotting.plot_map(data.y.iloc[-1], shapes)
    np.testing.assert_array_equal(colours(ax), data.y.iloc[-1][shapes.index])
    boxes = [path.get_extents() for path in ax.collections[0].get_paths()]
    assert shapes.index[np.argmax([box.x1 for box in boxes])] == "ME"
    assert not ax.patches


def test_far_islands_go_into_an_inset_even_across_the_date_line():
    grid = make_lattice(6, 6).coords
    coords = pd.DataFrame({"lon": (grid["x"] + 357) % 360 - 180, "lat": grid["y"]})
    coords.loc["far"] = 100, -40
    ax = plotting.plot_map(pd.Series(1.0, coords.index), coords)
    points = ax.collections[0].get_offsets().data
    assert len(ax.patches) == 1
    assert np.ptp(points[:-1], axis=0).min() > 0.7 * np.ptp(points, axis=0).max()


def test_a_mainland_of_few_points_stays_whole():
    coords = load_eu_nights().coords
    assert not plotting.plot_map(pd.Series(1.0, coords.index), coords).patches


def test_colours_withstand_outliers_and_skew():
    coords = make_lattice(10, 10).coords

    def shades(values):
        return plotting.plot_map(pd.Series(values, coords.index), coords).collections[0].norm

    assert shades([*np.linspace(1, 2, 99), 1e9]).vmax < 3
    assert shades(np.geomspace(1, 1e6, 100))(1e3) == pytest.approx(0.5)
    assert shades(np.linspace(-1, 5, 100))(0) == pytest.approx(0.5)


def test_model_maps_show_the_models_numbers(y, lattice):
    model, coords = GSTAR(lattice.edges).fit(y), lattice.coords.iloc[::-1]
    result = compared(y, {"a": model, "b": STARIMA()})
    scores, point = result.scores("region")["mase"], model.predict([1, 2])
    change = point.sum() / y.iloc[-12:-10].sum() - 1
    for ax, expected in [
        (plotting.plot_forecast_map(model, [1, 2], coords), point.iloc[-1]),
        (plotting.plot_forecast_map(model, [1, 2], coords, change=True), change),
        (plotting.plot_coefficient_map(model, "Wy.L1", coords), model.coef_["Wy.L1"]),
        (
            plotting.plot_spillover_map(model, y.columns[2], coords),
            model.spillovers(y.columns[2]).sum(),
        ),
        (plotting.plot_error_map(result, coords, model="b"), scores["b"]),
        (plotting.plot_error_map(result, coords, baseline="b"), 1 - scores["a"] / scores["b"]),
    ]:
        np.testing.assert_allclose(colours(ax), expected[coords.index])
    bars, lines = plotting.plot_backtest(result)
    assert [bar.get_width() for bar in bars.patches] == sorted(result.scores()["mase"])
    np.testing.assert_allclose(line(lines, "b").get_ydata(), result.scores("horizon")["mase"]["b"])


def test_spillovers_zoom_in_on_a_large_map():
    grid = make_lattice(20, 20)
    y = simulate_gstar(grid.edges, {"Wy.L1": 0.5}, 20, random_state=0)
    model, region = STARIMA(grid.edges).fit(y), y.columns[210]
    ax = plotting.plot_spillover_map(model, region, grid.coords, horizon=2)
    assert "nearest 150 of 400" in ax.get_title("left")
    assert colours(ax).sum() == pytest.approx(model.spillovers(region, 2).sum().sum())


def test_neighbours_and_islands(y):
    coords = pd.DataFrame({"x": [0, 1, 5], "y": [0, 2, 3]}, ["a", "b", "c"])
    ax = plotting.plot_neighbors({"c": ["a"], "a": ["c"], "b": []}, coords)
    links, _, islands = ax.collections
    assert [segment.tolist() for segment in links.get_segments()] == [[[0, 0], [5, 3]]]
    assert islands.get_offsets().tolist() == [[1, 2]]
    y = y.iloc[:, :3].set_axis(coords.index, axis=1)
    assert "3 links" in plotting.plot_neighbors(CrossCorrelation(), coords, y=y).get_title("left")


@pytest.mark.parametrize(("plot", "function"), [("plot_stacf", stacf), ("plot_stpacf", stpacf)])
def test_correlograms(y, lattice, plot, function):
    ax = getattr(plotting, plot)(y, lattice.edges, lags=3)
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    np.testing.assert_allclose(heights, function(y, lattice.edges, lags=3).T)
    assert ax.patches[0].get_data().values[0] == pytest.approx(1.96 / np.sqrt(71 * 12))


def test_residuals_with_and_without_stored_ones(y, lattice):
    model = GSTAR(lattice.edges).fit(y)
    z = model.residuals_ / np.sqrt((model.residuals_**2).mean())
    drawn = plotting.plot_residuals(model)[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, z.dropna().median(axis=1))
    y = y.iloc[:20].assign(constant=1.0)
    auto = AutoSpatial(candidates=["naive"], n_origins=2, sp=1, transformation=None).fit(y)
    assert len(plotting.plot_residuals(auto)[0].lines[0].get_ydata()) == 19


def test_residual_distribution_shows_the_models_own_scale(y, lattice):
    model, z = GSTAR(lattice.edges, d=1, transformation="log").fit(y), np.log(y).diff()[2:]
    histogram, probability, scatter = plotting.plot_residual_distribution(model)
    residuals = model.residuals_.to_numpy().ravel()
    heights = [bar.get_height() for bar in histogram.patches]
    np.testing.assert_allclose(heights, np.histogram(residuals, 40, density=True)[0])
    np.testing.assert_allclose(
        probability.collections[0].get_offsets().T, stats.probplot(residuals)[0]
    )
    expected = np.c_[z.to_numpy().ravel() - residuals, residuals][residuals.argsort()]
    np.testing.assert_allclose(scatter.collections[0].get_offsets(), expected, atol=1e-12)

    naive = NaiveForecaster().fit(y := y.iloc[:9, :2])
    points = plotting.plot_residual_distribution(naive, y=y, standardize=True)[2].collections[0]
    sizes = np.sqrt((y.diff() ** 2).mean())
    np.testing.assert_allclose(
        np.sort(points.get_offsets()[:, 0]), np.sort((y[:-1] / sizes).stack())
    )


@pytest.mark.parametrize("partial", [False, True])
def test_cross_correlation_matrices_mark_what_is_significant(y, partial):
    y = y.iloc[:, :4].set_axis(HOSTILE, axis=1)
    ax, table = (
        plotting.plot_cross_correlations(y, 3, partial=partial),
        cross_correlations(y, 3, partial=partial),
    )
    np.testing.assert_allclose(ax.images[0].get_array()[:, 4:8], table.loc[2])
    marks = ax.collections[0].get_offsets()
    assert (marks[:, 0] < 1.5).sum() == (table.loc[1] > 2 / np.sqrt(71)).sum().sum() > 0
    ax.figure.savefig(io.BytesIO())


def test_flows(y):
    pairs = pd.MultiIndex.from_product([["a", "b", "c"], ["a", "x", "y", "z"]])
    flows = y.set_axis(pairs, axis=1).drop(columns=[("a", "a")])
    for given in (flows, flows.unstack().to_frame("n")):
        ax = plotting.plot_flows(given, time=str(y.index[5]))
        rows, columns = ([t.get_text() for t in a.get_ticklabels()] for a in (ax.yaxis, ax.xaxis))
        np.testing.assert_array_equal(colours(ax), flows.iloc[5].unstack().loc[rows, columns])
    assert "2 of 3 origins" in plotting.plot_flows(flows, limit=2).get_title("left")
    model = GSTAR().fit(flows)
    (ax,) = plotting.plot_forecast(model, [1, 2], regions=("b", "x"))
    assert ax.get_title("left") == "b → x"
    np.testing.assert_allclose(line(ax, "Forecast").get_ydata(), model.predict([1, 2])["b", "x"])


def test_labels_stay_plain_text(y, lattice):
    y, coords = y.iloc[:, :4].set_axis(HOSTILE, axis=1), lattice.coords[:4].set_axis(HOSTILE)
    model = GSTAR().fit(y)
    flows = pd.Series(np.arange(16.0), pd.MultiIndex.from_product([HOSTILE, HOSTILE]))
    spillovers = plotting.plot_spillover_map(model, "$x$", coords)
    for ax in (
        plotting.plot_forecast(model, 1)[0],
        plotting.plot_neighbors(KNN(coords, k=1), coords),
        plotting.plot_flows(flows),
        plotting.plot_backtest(compared(y, dict.fromkeys(HOSTILE, model)))[0],
        spillovers,
    ):
        assert set(HOSTILE) <= texts(ax)
    assert "Spillovers from $x$" in texts(spillovers)


def test_long_names_are_cut_but_stay_distinct(y):
    y = y.iloc[:, :2].add_prefix("very long\n" * 50)
    titles = {ax.get_title("left") for ax in plotting.plot_forecast(GSTAR().fit(y), 1)}
    assert len(titles) == 2 and max(map(len, titles)) <= 24


def test_bad_input_names_the_way_out(y, lattice):
    model, coords = GSTAR().fit(y), lattice.coords
    for call, message in [
        (lambda: plotting.plot_forecast(model, 1, regions=["nowhere"]), "lacks.*nowhere"),
        (lambda: plotting.plot_forecast(model, 1, coverage=95), "coverage must"),
        (lambda: plotting.plot_residuals(model, axes=[None]), "4 panels"),
        (lambda: plotting.plot_map(y, coords), "select a period"),
        (lambda: plotting.plot_map({"a": 1}, coords), "Index it by region"),
        (lambda: plotting.plot_map(y.iloc[0] * np.nan, coords), "every value is missing"),
        (lambda: plotting.plot_coefficient_map(model, "Wy", coords), "Use one of: y.L1"),
        (lambda: plotting.plot_neighbors(None, coords), "KNN"),
        (lambda: plotting.plot_neighbors(CrossCorrelation(), coords), "y="),
        (lambda: plotting.plot_flows(y), "use plot_map"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not plt.get_fignums()
