"""Income per head in the US states, as shipped with libpysal."""

import pandas as pd
from sklearn.utils import Bunch

from .._checks import require


def load_us_income() -> Bunch:
    """Nominal income per head in the 48 contiguous US states, 1929 to 2009.

    The data is the US Bureau of Economic Analysis', read from libpysal's own files with no
    download. It needs the `geo` extra.

    Returns
    -------
    Bunch
        `y`: years x states, by postal code. `edges`: the pairs of neighbours, in both directions.
        `polygons`: a GeoDataFrame by state. `coords`: each state's `name`, `lat` and `lon`.

    Examples
    --------
    >>> load_us_income().y.shape
    (81, 48)
    """
    libpysal, geopandas = require("libpysal", "geo"), require("geopandas", "geo")
    path_of = libpysal.examples.load_example("us_income").get_path  # built in, not downloaded
    table = pd.read_csv(path_of("usjoin.csv"))
    shapes = geopandas.read_file(path_of("us48.shp")).astype({"STATE_FIPS": int})
    shapes = shapes.set_index("STATE_FIPS").loc[table["STATE_FIPS"]]
    states = pd.Index(shapes["STATE_ABBR"].to_numpy(), name="region")

    y = table.drop(columns=["Name", "STATE_FIPS"]).T.astype(float)
    y.index, y.columns = pd.PeriodIndex(y.index, freq="Y", name="time"), states
    names = {"name": table["Name"].to_numpy()}
    geometry = shapes.geometry.to_numpy()
    polygons = geopandas.GeoDataFrame(names, geometry=geometry, index=states, crs=4326)
    centres = [shape.centroid for shape in geometry]
    coords = {**names, "lat": [c.y for c in centres], "lon": [c.x for c in centres]}
    # The neighbour file numbers the states by their row in the table.
    gal = libpysal.io.open(path_of("states48.gal"))
    neighbors = gal.read().neighbors
    gal.close()
    pairs = [(states[int(i)], states[int(j)]) for i, others in neighbors.items() for j in others]
    edges = pd.DataFrame(sorted(pairs), columns=["source", "target"])
    return Bunch(y=y, edges=edges, polygons=polygons, coords=pd.DataFrame(coords, states))
