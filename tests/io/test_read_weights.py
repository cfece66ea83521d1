import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shapely import box

from skspatial_ts import read_weights

from .test_read_panel import EDITS

Y = pd.DataFrame(1, [0], ["NA", "01001", "Zürich"])
EXPECTED = [[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]
TEXTS = {
    "edges": "source,target\nNA,01001\nZürich,01001\n",
    "weighted": "from,to,weight\nNA,01001,2.5\n01001,NA,1400\n01001,Zürich,1400\nZürich,01001,32\n",
    "matrix": ",Zürich,NA,01001\nNA,0,0,1.5\n01001,32,32,0\nZürich,0,0,1400\n",
}
COORDS = "id,name,Lat,Long\nZürich,z,47.375,8.541\nNA,n,-22.570,17.083\n01001,a,32.536,-86.642\n"
LISTS = {
    "old.txt": (
        '"A, X"\t01001\t"A, X"\t01001\n\t\t"B, X"\t01003\n"B, X"\t01003\t"A, X"\t01001\n'
        '\t\t"C, X"\t01005\n"C, X"\t01005\t"B, X"\t01003\n'
    ),
    "new.txt": "County Name|County GEOID|Neighbor Name|Neighbor GEOID|Length\n"
    + "".join(f"A, X|0100{a}|B, X|0100{b}|7\n" for a, b in ("13", "31", "35", "53")),
    "near.gwt": "0 3 map ID\n01001 01003 2.5\n01003 01001 2.5\n01003 01005 9\n01005 01003 9\n",
}
SQUARES = [[[x, 0], [0, 1], [1, 0], [0, -1], [-1, 0]] for x in (0, 1, 2, 7)]
SHAPES = [
    {"type": "Polygon", "arcs": [[arc]], "id": k} for arc, k in [(0, 1), (~1, 2), (3, 3), (2, 3)]
]
TOPOLOGY = json.dumps(
    {
        "type": "Topology",
        "transform": {"scale": [2, 2], "translate": [5, 5]},
        "arcs": SQUARES,
        "objects": {
            "land": {"type": "Polygon", "arcs": [[0]]},
            "areas": {
                "type": "GeometryCollection",
                "geometries": [*SHAPES, {"type": None, "id": 4}],
            },
        },
    }
)
pytestmark = pytest.mark.filterwarnings("ignore:.*read as cp1252")


@pytest.fixture
def read(tmp_path):
    def read(content, name="borders.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_weights(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("edit", [e for e in EDITS if e not in ("missing_marks", "footnotes")])
@pytest.mark.parametrize("kind", TEXTS)
def test_every_way_of_saving_neighbours_reads_the_same(read, kind, edit):
    assert_allclose(read(EDITS[edit](TEXTS[kind])).to_frame(Y), EXPECTED)


@pytest.mark.parametrize("edit", EDITS)
def test_every_way_of_saving_coordinates_reads_the_same(read, edit):
    coords = read(EDITS[edit](COORDS.replace("32.536", "33.536"))).coords
    assert_allclose(
        coords.loc[Y.columns, ["lat", "lon"]],
        [[-22.57, 17.083], [33.536, -86.642], [47.375, 8.541]],
    )


@pytest.mark.parametrize("text", ["NA,01001\nZürich,01001\n", "NA 01001\n01001 Zürich\n01001 NA\n"])
def test_an_edge_list_needs_no_header(read, text):
    assert_allclose(read(text).to_frame(Y), EXPECTED)


def test_gal(read):
    text = "0 4 map ID\n01001 2\nNA Zürich\nisland 0\n\nNA 1\n01001\nZürich 1\n01001\n"
    assert_allclose(read(text, "borders.GAL").to_frame(Y), EXPECTED)
    with pytest.raises(ValueError, match="not a whole GAL file"):
        read(text[:-8], "borders.gal")


@pytest.mark.parametrize("name", ["map.geojson", "map.shp"])
def test_shapes(tmp_path, name):
    columns = {"label": list("xyz"), "key": Y.columns}
    geopandas.GeoDataFrame(
        columns, geometry=[box(i, 0, i + 1, 1) for i in range(3)], crs=4326
    ).to_file(tmp_path / name)
    with pytest.raises(ValueError, match=r"label, key.*region="):
        read_weights(tmp_path / name)
    for options in ({"region": "key"}, {"regions": Y.columns}):
        assert_allclose(read_weights(tmp_path / name, **options).to_frame(Y), EXPECTED)


def test_a_matrix_without_labels(read):
    assert_allclose(
        read("0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n").source, np.eye(4, k=1) + np.eye(4, k=-1)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,size\na,1\nb,2\n", "no edge list, matrix or table"),
        (COORDS.replace("8.541", ""), "line 2: a coordinate is missing"),
        (COORDS.replace("8.541", "8°32'"), "not a number"),
        (TEXTS["weighted"].replace("2.5", "n/a"), "weight is missing"),
        ("source,target\n", "no rows"),
    ],
)
def test_broken_files_are_refused_with_their_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore:.*count alike")
@pytest.mark.parametrize("name", LISTS)
def test_census_and_geoda_lists(read, name):
    y = Y.set_axis(["01001", "01003", "01005"], axis=1)
    assert_allclose(read(LISTS[name], name).to_frame(y), EXPECTED)


def test_topojson_with_a_split_shape_and_an_empty_one(read):
    with pytest.warns(UserWarning, match="several shapes of 3"):
        weights = read(TOPOLOGY, "map.json")
    assert weights.source.area.fillna(0).to_dict() == {"1": 4, "2": 4, "3": 8, "4": 0}
    assert_allclose(weights.to_frame(Y.set_axis(list("123"), axis=1)), EXPECTED)


def test_a_features_id_comes_before_a_lookalike_property(read):
    features = [
        {
            "type": "Feature",
            "id": k,
            "properties": {"rank": rank},
            "geometry": box(k, 0, k + 1, 1).__geo_interface__,
        }
        for k, rank in [(1, 2), (2, 1), (3, 3)]
    ]
    text, y = (
        json.dumps({"type": "FeatureCollection", "features": features}),
        Y.set_axis(list("123"), axis=1),
    )
    assert_allclose(read(text, "map.geojson", regions=y.columns).to_frame(y), EXPECTED)


@pytest.mark.parametrize(
    ("names", "written", "given"),
    [
        (["Москва", "Казань", "Самара"], "cp1251", "cp1251"),
        (["Doña", "Köln", "Liège"], "cp1252", "latin-1"),
    ],
)
def test_a_zipped_shapefile_in_a_code_page(tmp_path, names, written, given):
    shapes = geopandas.GeoDataFrame(
        {"name": names}, geometry=[box(i, 0, i + 1, 1) for i in range(3)], crs=4326
    )
    shapes.to_file(tmp_path / "map.shp", encoding=written)
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf"):
            archive.write(tmp_path / f"map.{suffix}", f"map.{suffix}")
    assert list(read_weights(tmp_path / "map.zip", encoding=given).source.index) == names
