"""Contiguity and centres of rough polygons, and of those at the antimeridian."""

import warnings

import geopandas
import numpy as np
import pytest
import shapely
from libpysal.graph import Graph
from numpy.testing import assert_allclose, assert_array_equal
from shapely import MultiPolygon, Point, Polygon, affinity, box

from skspatial_ts.datasets import load_us_income
from skspatial_ts.exceptions import GeographyWarning
from skspatial_ts.weights import KNN, InverseDistance, Neighbors

from .. import shared
from .cases import LABELS, QUEEN, linked, matrix, reshaped, squares

pytestmark = pytest.mark.filterwarnings("error::skspatial_ts.exceptions.GeographyWarning")


def grown(frame, distance):
    return reshaped(frame, lambda shape: shape.buffer(distance, join_style="mitre"))


def world(crs=4326, **shapes):
    frame = geopandas.GeoDataFrame(geometry=list(shapes.values()), index=list(shapes), crs=4326)
    return frame.to_crs(crs)


@pytest.fixture(scope="module", params=["us", "europe"])
def real_map(request):
    if request.param == "us":
        shapes = load_us_income().polygons
    else:
        shapes = geopandas.read_file(shared.path("data", "eurostat_regions", "regions.geojson"))
        shapes = shapes.set_index("region")
    queen = Graph.build_contiguity(shapes.geometry.reset_index(drop=True), rook=False, strict=True)
    return shapes, queen.sparse.toarray() > 0


@pytest.mark.parametrize("change", [1e-7, 0.01, -1e-7, -1e-4])
@pytest.mark.parametrize(("crs", "side"), [(None, 1), (4326, 1), (32633, 5000), (2263, 5000)])
def test_slivers_of_overlap_and_of_gap_are_borders(change, crs, side):
    rough = grown(squares(crs=crs, side=side), change * side)
    assert_array_equal(linked(Neighbors(rough)), QUEEN)


@pytest.mark.parametrize("gap", [2e-3, 0.02])
def test_wider_gaps_are_closed_aloud_if_every_border_has_them(gap):
    with pytest.warns(GeographyWarning, match="links 20 more pairs.*edge list"):
        assert_array_equal(linked(Neighbors(grown(squares(), -gap / 2))), QUEEN)


@pytest.mark.parametrize("seed", range(5))
def test_polygons_digitised_one_by_one(seed):
    warnings.filterwarnings("ignore", "Most borders")
    rng = np.random.default_rng(seed)
    rough = reshaped(squares(), lambda shape: affinity.translate(shape, *rng.uniform(0, 1e-3, 2)))
    assert_array_equal(linked(Neighbors(rough)), QUEEN)


@pytest.mark.parametrize(("crs", "side", "strait"), [(None, 1, 0.005), (3035, 1e6, 600)])
def test_places_across_a_strait_stay_unlinked(crs, side, strait):
    shapes, east = squares(crs=crs, side=side), np.arange(9) % 3 == 2
    shapes.loc[east, "geometry"] = shapes.geometry[east].translate(strait)
    assert_array_equal(linked(Neighbors(shapes)), QUEEN & (east[:, None] == east))


def test_exact_maps_keep_libpysals_neighbours(real_map):
    shapes, queen = real_map
    assert_array_equal(linked(Neighbors(shapes), shapes.index), queen)
    assert_array_equal(linked(Neighbors(shapes.to_crs(3857)), shapes.index), queen)


@pytest.mark.parametrize("degrees", [1e-4, -1e-4, -1e-3])
def test_real_maps_made_rough_keep_their_neighbours(real_map, degrees):
    warnings.filterwarnings("ignore", "Most borders")
    shapes, queen = real_map
    found = linked(Neighbors(grown(shapes, degrees)), shapes.index)
    assert not (found & ~queen).any()
    assert (queen & ~found).sum() <= 0.005 * queen.sum()  # a sharp tip retreats much further


def test_self_intersecting_polygons():
    shapes = squares()
    shapes.loc["r4", "geometry"] = Polygon([(1, 1), (2, 2), (2, 1), (1, 2)])
    assert_array_equal(linked(Neighbors(shapes)), QUEEN)
    assert_allclose(matrix(InverseDistance(shapes)), matrix(InverseDistance(squares())))


@pytest.mark.parametrize("nothing", [None, Polygon()])
@pytest.mark.parametrize("crs", [None, 4326, 3857])
def test_empty_geometry_is_named(nothing, crs):
    shapes, present = squares(crs=crs), LABELS != "r4"
    shapes.loc["r4", "geometry"] = nothing
    with pytest.warns(GeographyWarning, match="empty geometry for r4"):
        assert_array_equal(linked(Neighbors(shapes)), QUEEN & present & present[:, None])
    with pytest.raises(ValueError, match="no numeric position for r4"):
        matrix(KNN(shapes, 2))


def test_points_have_no_contiguity():
    shapes = squares()
    shapes.loc["r4", "geometry"] = Point(1.5, 1.5)
    with pytest.raises(ValueError, match=r"none for r4.*KNN"):
        matrix(Neighbors(shapes))


def test_a_region_on_top_of_another_is_named():
    shapes = world(state=box(0, 0, 4, 4), city=box(1, 1, 1.5, 1.5))
    with pytest.warns(GeographyWarning, match="city on state"):
        assert linked(Neighbors(shapes.geometry), shapes.index)[0, 1]


FIJI = {
    "cut": MultiPolygon([box(177, -18, 180, -16), box(-180, -18, -179, -16)]),
    "jumping": Polygon([(177, -18), (-179, -18), (-179, -16), (177, -16)]),
    "beyond_180": box(177, -18, 181, -16),
}


@pytest.mark.parametrize(("form", "crs"), [*((form, 4326) for form in FIJI), ("cut", 3857)])
def test_a_region_across_the_antimeridian_stays_in_the_pacific(form, crs):
    others = {"east": box(-179, -18, -177, -16), "africa": box(12, -14, 16, -10)}
    shapes = world(crs, fiji=FIJI[form], **others)
    centres = shapes.assign(lon=[179, -178, 14], lat=[-17, -17, -12])
    found, expected = (matrix(InverseDistance(c), shapes.index) for c in (shapes, centres))
    assert_allclose(found, expected, atol=1e-4)
    assert linked(Neighbors(shapes), shapes.index).sum(axis=1).tolist() == [1, 1, 0]


@pytest.mark.parametrize(("west", "seam"), [(178, 180), (358, 360)])
def test_contiguity_and_distance_across_the_edge_of_the_map(west, seam):
    def wrapped(shape):
        return affinity.translate(shape, -360 * (shapely.bounds(shape)[0] >= seam))

    shapes = reshaped(squares((west, 40), 4326), wrapped)
    assert_array_equal(linked(Neighbors(shapes)), QUEEN)
    assert_allclose(
        matrix(InverseDistance(shapes)), matrix(InverseDistance(squares((5, 40), 4326)))
    )


def test_a_shape_that_goes_round_the_world_is_left_whole():
    shapes = world(south=box(-180, -90, 180, -60), cape=box(10, -60, 20, -50), far=box(0, 0, 1, 1))
    assert linked(Neighbors(shapes), shapes.index).sum(axis=1).tolist() == [1, 1, 0]
