import geopandas
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from libpysal.graph import Graph
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse.csgraph import shortest_path
from shapely import box
from sklearn.metrics.pairwise import haversine_distances

from skspatial_ts import GSTAR
from skspatial_ts.datasets import load_us_income
from skspatial_ts.weights import (
    KNN,
    CrossCorrelation,
    DistanceBand,
    InverseDistance,
    Neighbors,
    PartialCrossCorrelation,
    Uniform,
)

from .. import shared

LABELS = ["a", "b", "c", "d", "e"]
PATH = pd.DataFrame(np.eye(5, k=1) + np.eye(5, k=-1), LABELS, LABELS)
EDGES = pd.DataFrame({"source": LABELS[:-1], "target": LABELS[1:]})
DICT = {label: list(PATH.columns[PATH[label] > 0]) for label in LABELS}
SHAPES = geopandas.GeoDataFrame(
    geometry=[box(i, i / 2, i + 1, i / 2 + 1) for i in range(5)], index=LABELS
)


def table_to_panel(labels):
    return pd.DataFrame(np.ones((1, len(labels))), columns=labels)


def by_row(matrix):
    totals = np.abs(matrix).sum(axis=1, keepdims=True)
    return matrix / np.where(totals > 0, totals, 1)


@pytest.fixture(scope="module")
def states():
    data = load_us_income()
    km = 6371.0088 * haversine_distances(np.radians(data.coords[["lat", "lon"]]))
    np.fill_diagonal(km, np.inf)
    return data, km


@pytest.mark.parametrize(
    "source",
    [
        EDGES,
        PATH.stack().rename_axis(["source", "target"]).reset_index(name="weight"),
        PATH.iloc[::-1],
        DICT,
        {label: dict.fromkeys(others, 2.0) for label, others in DICT.items()},
        Graph.from_dicts(DICT),
        Graph.from_dicts(DICT).to_W(),
        SHAPES,
        SHAPES.rename_axis("code").reset_index(),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_source_aligns_by_label_and_drops_extras_first(source):
    regions = ["c", "a", "d", "b"]
    expected = by_row(PATH.loc[regions, regions].to_numpy())
    assert_allclose(Neighbors(source).to_frame(table_to_panel(regions)), expected)


@pytest.mark.parametrize(
    "form", [np.array, sparse.coo_matrix, sparse.dok_array, pd.DataFrame, np.ndarray.tolist]
)
def test_unlabelled_matrices_match_by_position(form):
    matrix = Neighbors(form(PATH.to_numpy()), standardize=None).to_frame(
        table_to_panel(LABELS[::-1])
    )
    assert_allclose(matrix, PATH)


def test_directed_edges_and_lists_of_orders():
    y = table_to_panel(LABELS)
    assert_allclose(Neighbors(EDGES, directed=True).to_frame(y), np.eye(5, k=1))
    far = pd.DataFrame({"source": ["a"], "target": ["e"]})
    assert Neighbors([EDGES, far]).to_frame(y, order=2).sum(axis=1).tolist() == [1, 0, 0, 0, 1]


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_order_l_is_exactly_l_steps_away(seed, order):
    links = np.random.default_rng(seed).random((9, 9)) < 0.2
    matrix = Neighbors(links).to_frame(table_to_panel(range(9)), order=order)
    assert_allclose(matrix, by_row(shortest_path(links) == order))


def test_an_edge_list_makes_islands_with_one_warning(y, lattice):
    with pytest.warns(UserWarning, match="'Malta'.*islands") as caught:
        GSTAR(lattice.edges, lags=2, spatial_order=2).fit(y.assign(Malta=y["r00"] ** 2))
    assert len(caught) == 1


@pytest.mark.parametrize("size", [5, 200])
def test_uniform(size):
    assert_allclose(
        Uniform().to_frame(table_to_panel(range(size))), by_row(1 - np.eye(size)), atol=1e-15
    )


def test_distances_are_great_circles(states):
    data, km = states
    coords, nearest = data.coords.iloc[::-1], stats.rankdata(km, axis=1) <= 3
    assert_allclose(KNN(coords, 3).to_frame(data.y), nearest / 3)
    assert_allclose(KNN(data.polygons, 3).to_frame(data.y), nearest / 3)
    assert_allclose(KNN(coords.reset_index(), 3).to_frame(data.y), nearest / 3)
    assert_allclose(InverseDistance(coords, 2).to_frame(data.y), by_row(km**-2))
    assert_allclose(InverseDistance(coords, k=3).to_frame(data.y), by_row(nearest / km))
    assert_allclose(DistanceBand(coords, 400).to_frame(data.y), by_row(km <= 400))


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=4, max_size=25),
    st.integers(1, 3),
)
def test_ties_break_by_label(points, k):
    labels = [f"p{i:02}" for i in range(len(points))]
    coords = pd.DataFrame(points, labels, ["x", "y"]) * 0.1
    matrix = KNN(coords, k).to_frame(table_to_panel(labels[::-1]))
    for i, (x, y) in enumerate(points):
        others = sorted(
            ((x - a) ** 2 + (y - b) ** 2, j) for j, (a, b) in enumerate(points) if j != i
        )
        assert set(matrix.columns[matrix.loc[labels[i]] > 0]) == {labels[j] for _, j in others[:k]}


def literal_correlations(z, lag, controls, alpha, pairwise):
    size, rows = z.shape[1], np.arange(lag, len(z))
    result = np.zeros((size, size))
    for i, j in zip(*np.nonzero(1 - np.eye(size)), strict=True):
        given_ = [z[rows - s][:, [i, j] if pairwise else slice(None)] for s in controls]
        design = np.column_stack([np.ones(len(rows)), *given_, z[rows - lag, j]])
        a, b = (
            v - design[:, :-1] @ np.linalg.lstsq(design[:, :-1], v)[0]
            for v in (z[rows, i], design[:, -1])
        )
        r, dof = np.corrcoef(a, b)[0, 1], len(rows) - design.shape[1]
        result[i, j] = r * (2 * stats.t.sf(abs(r) * np.sqrt(dof / (1 - r**2)), dof) < alpha)
    return by_row(result)


def test_correlation_weights_match_regressions_pair_by_pair(y):
    z = y.to_numpy()
    assert_allclose(CrossCorrelation().to_frame(y, lag=2), literal_correlations(z, 2, [], 1, False))
    assert_allclose(CrossCorrelation(0.1).to_frame(y), literal_correlations(z, 1, [], 0.1, False))
    for lag, pairwise in ((2, False), (4, True)):
        expected = literal_correlations(z, lag, range(1, lag), 0.2, pairwise)
        assert_allclose(PartialCrossCorrelation(0.2).to_frame(y, lag=lag), expected)


COORDS = pd.DataFrame({"lat": [0.0, 1, 2], "lon": 0.0}, [1001, 1003, 1005])
IDS = ["01001", "01003", "01005"]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (KNN(COORDS, 1), "did you mean 1001 for '01001'"),
        (Neighbors(pd.DataFrame({"source": [1001], "target": [1003]})), "lacks most.*1001 for"),
        (Neighbors({"01001": ["01003"]}), "lacks 1 region \\('01005'"),
        (KNN(COORDS.set_axis(IDS), 3), "k <= 2"),
        (KNN(COORDS.set_axis(IDS) * 60, 1), "latitude.*01005"),
        (KNN(COORDS.set_axis(IDS).replace(2, np.nan), 1), "no numeric position for 01005"),
        (KNN(COORDS.set_axis(IDS)[["lat"]], 1), "lat and lon"),
        (KNN(pd.concat([COORDS.set_axis(IDS)] * 2), 1), "duplicate"),
        (InverseDistance(COORDS.set_axis(IDS) * 0), "same coordinates"),
        (Neighbors(COORDS), "KNN"),
        (Neighbors(np.eye(4)), r"shape \(4, 4\)"),
        (Neighbors(np.full((3, 3), np.nan)), "missing or infinite"),
        (Neighbors("borders.csv"), "cannot be read"),
    ],
)
def test_bad_weights_name_their_cause(weights, message):
    with pytest.raises(ValueError, match=message):
        weights.to_frame(table_to_panel(IDS))


def test_us_income_matches_the_published_panel(states):
    data, _ = states
    assert_allclose(data.y, shared.panel("us_income")[data.y.columns])
    published = Neighbors(shared.edges("us_income")).to_frame(data.y)
    assert_allclose(Neighbors(data.edges).to_frame(data.y), published)


def test_us_income_borders_agree_with_its_polygons(states):
    data, _ = states
    touching = Neighbors(data.polygons).to_frame(data.y) > 0
    assert (touching != (Neighbors(data.edges).to_frame(data.y) > 0)).to_numpy().sum() <= 4
