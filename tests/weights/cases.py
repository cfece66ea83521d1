"""A 3 x 3 map, and its weights worked out without the package."""

import geopandas
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from shapely import box

LABELS = pd.Index([f"r{i}" for i in range(9)])
CORNERS = np.array([(x, y) for y in range(3) for x in range(3)], dtype=float)
QUEEN = cdist(CORNERS, CORNERS, "chebyshev") == 1
ROOK = cdist(CORNERS, CORNERS, "cityblock") == 1
SHUFFLE = [3, 1, 8, 0, 2, 4, 7, 6, 5]


def squares(origin=(0, 0), crs=None, side=1):
    boxes = [box(x, y, x + side, y + side) for x, y in side * CORNERS + origin]
    return geopandas.GeoDataFrame(geometry=boxes, index=LABELS, crs=crs)


def reshaped(frame, change):
    shapes = [change(shape) for shape in frame.geometry]
    return geopandas.GeoDataFrame(geometry=shapes, index=frame.index, crs=frame.crs)


def matrix(weights, regions=LABELS):
    return weights.to_frame(pd.DataFrame(np.ones((1, len(regions))), columns=regions)).to_numpy()


def linked(weights, regions=LABELS):
    return matrix(weights, regions) != 0
