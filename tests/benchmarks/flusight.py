"""AutoSpatial on the CDC's FluSight tasks, from the data as they were known at each date."""

import runpy

import pandas as pd

from skspatial_ts import AutoSpatial

from .. import shared
from .accuracy import markdown


def run():
    folder = shared.path("data", "flusight")
    score = runpy.run_path(str(folder / "score.py"))["score"]
    seasons = sorted(path.parent for path in folder.glob("*/truth.csv"))
    table = pd.DataFrame({season.name: score(season, AutoSpatial) for season in seasons}).T
    print(markdown(table.rename_axis("season"), 3))
