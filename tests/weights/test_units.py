"""Distances are in km wherever the unit is known, and a doubtful unit is said."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics.pairwise import haversine_distances

from skspatial_ts.exceptions import GeographyWarning
from skspatial_ts.weights import KNN, DistanceBand

from .cases import CORNERS, LABELS, ROOK, linked, matrix, squares

pytestmark = pytest.mark.filterwarnings("error::skspatial_ts.exceptions.GeographyWarning")
PLANE = pd.DataFrame(CORNERS, LABELS, ["x", "y"])
LOCAL_METRES = 'LOCAL_CS["site",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]'


@pytest.mark.parametrize(
    ("crs", "origin", "km"),
    [(32633, (5e5, 5e6), 1000), (2263, (1e6, 2e5), 3280.84), (LOCAL_METRES, (0, 0), 1000)],
    ids=["metres", "feet", "local"],
)
@pytest.mark.parametrize("with_columns", [False, True])
def test_a_band_is_in_km_whatever_the_crs(crs, origin, km, with_columns):
    shapes = squares(origin, crs, side=10 * km)
    if with_columns:
        shapes = shapes.assign(x=shapes.centroid.x, y=shapes.centroid.y)
    assert_array_equal(linked(DistanceBand(shapes, 11)), ROOK)


def test_x_and_y_beside_a_geometry_in_degrees_are_not_planar():
    lon, lat = np.random.default_rng(0).uniform([0, 70], [20, 78], (9, 2)).T
    points = geopandas.points_from_xy(lon, lat)
    frame = geopandas.GeoDataFrame({"x": lon, "y": lat}, LABELS, geometry=points, crs=4326)
    km = 6371.0088 * haversine_distances(np.radians(np.c_[lat, lon])) + np.diag([np.inf] * 9)
    assert_array_equal(matrix(KNN(frame, 1)).argmax(axis=1), km.argmin(axis=1))
    assert_array_equal(linked(DistanceBand(frame, 400)), km <= 400)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (DistanceBand(PLANE * 100 + [5e5, 5e6], 120), "look like metres"),
        (DistanceBand(PLANE.add([10, 50]), 1.2), "look like degrees.*lon and lat"),
        (DistanceBand(squares((10, 50)), 1.2), "no CRS.*set_crs"),
        (KNN(squares((10, 50)), 2), "no CRS.*set_crs"),
        (DistanceBand(PLANE, 0.5), "link none.*nearest region is 1 .*Raise km"),
        (DistanceBand(squares(crs=4326), 50), r"link none.*111\.\d km"),
        (DistanceBand(PLANE, 50), "every other.*Lower km"),
    ],
)
def test_a_doubtful_unit_or_radius_is_said_once(weights, message):
    with pytest.warns(GeographyWarning, match=message) as caught:
        matrix(weights)
    assert len(caught) == 1


@pytest.mark.parametrize("coords", [PLANE, PLANE.add([500, 5000]), squares()])
def test_a_plane_in_km_is_taken_in_silence(coords):
    assert_array_equal(linked(DistanceBand(coords, 1.2)), ROOK)


def test_metres_labelled_as_degrees_are_refused():
    with pytest.raises(ValueError, match="set_crs"):
        matrix(KNN(squares((5e5, 5e6), 4326, 1000), 2))
