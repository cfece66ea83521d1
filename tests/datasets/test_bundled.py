from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.metrics.pairwise import haversine_distances

from skspatial_ts import GSTAR, EndemicEpidemic, OriginDestinationPanel, datasets
from skspatial_ts.exceptions import GeographyWarning
from skspatial_ts.weights import KNN

from .. import shared

FOLDER = Path(datasets.__file__).with_name("data")
# The first period, the frequency, the shape and the number of gaps.
PANELS = {
    "europe_arrivals": ("1995", "Y", (24, 37), 4),
    "eu_nights": ("2005-01", "M", (180, 23), 0),
    "canada_migration": ("1971Q3", "Q", (204, 156), 24 * 80),
    "chickenpox": ("2005-01-03", "W", (522, 20), 0),
}
SOURCES = {
    "europe_arrivals": "europe_arrivals",
    "eu_nights": "eurostat_countries",
    "canada_migration": "canada_migration_od",
    "chickenpox": "hungary_chickenpox",
}
BY_DISTANCE = ["europe_arrivals", "eu_nights"]


def load(name):
    return getattr(datasets, f"load_{name}")()


def pairs(edges):
    return sorted(zip(edges["source"], edges["target"], strict=True))


@pytest.mark.parametrize("name", PANELS)
def test_equals_the_shared_files(name):
    data, source = load(name), SOURCES[name]
    if name == "canada_migration":
        flows = shared.long_panel(source, "flows.csv", ("origin", "destination"))
        y = flows["value"].unstack(["origin", "destination"]).astype(float)
    else:
        y = shared.panel(source).rename_axis(columns="region")
    coords = shared.coords(source).rename_axis("region")
    if name == "eu_nights":
        y, coords = y.drop(columns="UK"), coords.drop("UK")
    assert_frame_equal(data.y, y, check_like=True, check_exact=True)
    assert_frame_equal(data.coords, coords, check_like=True, check_exact=True)
    if name not in BY_DISTANCE:
        assert pairs(data.edges) == pairs(shared.edges(source))


@pytest.mark.parametrize("name", PANELS)
def test_y_is_wide_floats_on_regular_periods(name):
    y, (start, freq, shape, gaps) = load(name).y, PANELS[name]
    times = pd.period_range(start, periods=shape[0], freq=freq, name="time")
    pd.testing.assert_index_equal(y.index, times)
    assert y.shape == shape and y.columns.is_unique and (y.dtypes == "float64").all()
    assert y.isna().sum().sum() == gaps and y.min().min() >= 0
    levels = ["origin", "destination"] if name == "canada_migration" else ["region"]
    assert y.columns.names == levels


@pytest.mark.parametrize("name", PANELS)
def test_every_part_has_the_same_text_ids(name):
    data = load(name)
    ids = list(data.coords.index)
    assert all(isinstance(one, str) for one in ids)
    for level in range(data.y.columns.nlevels):
        assert set(data.y.columns.get_level_values(level)) == set(ids)
    assert list(data.neighbors) == ids and data.coords.notna().all(axis=None)
    links = pairs(data.edges)
    assert links == sorted({(b, a) for a, b in links if a != b})
    assert links == sorted((a, b) for a, others in data.neighbors.items() for b in others)
    islands = [one for one in ids if not data.neighbors[one]]
    assert islands == (["PE"] if name == "canada_migration" else [])


@pytest.mark.parametrize("name", BY_DISTANCE)
def test_made_neighbours_are_the_four_nearest_capitals(name):
    data = load(name)
    order = haversine_distances(np.radians(data.coords[["lat", "lon"]])).argsort(axis=1)
    ids = data.coords.index
    near = {(ids[row[0]], ids[other]) for row in order for other in row[1:5]}
    assert set(pairs(data.edges)) == near | {(b, a) for a, b in near}


@pytest.mark.parametrize("name", PANELS)
def test_the_description_gives_credit_licence_and_changes(name):
    data = load(name)
    assert {"Publisher", "Credit", "Licence", "Changes"} <= set(data.DESCR.splitlines())
    assert ("model-labelled" in data.DESCR) == bool({"hub", "capital"} & set(data.coords))


def test_eurostat_data_is_only_for_countries_that_allow_commercial_reuse():
    assert "UK" not in load("eu_nights").y


def test_the_files_are_these_panels_and_under_a_megabyte():
    assert {folder.name for folder in FOLDER.iterdir()} == set(PANELS)
    assert sum(file.stat().st_size for file in FOLDER.glob("*/*")) < 1_000_000


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", ["edges", "neighbors", "coords"])
@pytest.mark.parametrize("name", PANELS)
def test_goes_straight_into_a_forecaster(name, form):
    data = load(name)
    weights = KNN(data.coords) if form == "coords" else data[form]
    model = {
        "europe_arrivals": GSTAR(weights, d=1, pooling="auto", transformation="log"),
        "eu_nights": GSTAR(weights, D=1, transformation="log"),
        "canada_migration": OriginDestinationPanel(weights, weights, transformation="log1p"),
        "chickenpox": EndemicEpidemic(weights),
    }[name]
    if (name, form) == ("canada_migration", "edges"):
        with pytest.warns(GeographyWarning, match="PE"):
            model.fit(data.y)
    else:
        model.fit(data.y)
    forecast = model.predict([1, 2])
    assert forecast.columns.equals(data.y.columns) and forecast.index[0] == data.y.index[-1] + 1
    assert np.isfinite(forecast).all(axis=None) and (forecast >= 0).all(axis=None)
