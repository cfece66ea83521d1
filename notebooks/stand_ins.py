"""The notebooks' data: the real panels where they are at hand, and else simulated stand-ins.

A stand-in has the real panel's files and labels, so that every cell runs. All its values,
positions and borders are invented.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from scipy.spatial import Delaunay

from skspatial_ts.datasets import simulate_gstar

NOTICE = (
    "**This run uses SIMULATED data in place of {}.** The values, positions and borders are "
    "invented. The text describes the results on the real data, and the figures below will differ "
    "from it and from the paper's."
)


def data_folder(*panels: str) -> tuple[Path, bool]:
    """A folder with one for each of these panels, and whether they are simulated."""
    real = Path(os.environ.get("SKSPATIAL_TS_SHARED", "../../shared")) / "data"
    if all((real / name).is_dir() for name in panels):
        return real, False
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in panels:
        (folder / name).mkdir()
        _WRITERS[name](folder / name)
    display(Markdown(NOTICE.format(" and ".join(f"`{name}`" for name in panels))))
    return folder, True


def _geography(folder: Path, labels: list[str], **columns: object) -> pd.DataFrame:
    """Scatters the places, and returns the borders between them."""
    points = np.random.default_rng(0).uniform([40, 0], [60, 25], (len(labels), 2))
    places = pd.DataFrame(points, pd.Index(labels, name="id"), ["lat", "lon"])
    places.assign(name=places.index + " (simulated)", **columns).to_csv(folder / "locations.csv")
    starts, others = Delaunay(points).vertex_neighbor_vertices
    edges = pd.DataFrame(
        {"source": places.index.repeat(np.diff(starts)), "target": places.index[others]}
    )
    edges.to_csv(folder / "edges.csv", index=False)
    return edges


def _panel(
    edges: pd.DataFrame, start: str, freq: str, periods: int, size: float, seed: int = 0
) -> pd.DataFrame:
    """Positive, with a trend, seasons where there are any, and shocks that spread."""
    coef = {"y.L1": 0.6, "Wy.L1": 0.3}
    options = {"correlation": 0.3, "scale": 0.05, "start": start, "freq": freq}
    shocks = simulate_gstar(edges, coef, periods, random_state=seed, **options)
    rng, cycle = np.random.default_rng(seed), {"Y": 1, "Q": 4, "M": 12}[freq]
    years, count = np.arange(periods)[:, None] / cycle, shocks.shape[1]
    trend = rng.normal(0, 0.7, count) + years * rng.normal(0.015, 0.01, count)
    seasons = -np.cos(2 * np.pi * years) * rng.uniform(0.1, 0.5, count)
    return (size * np.exp(shocks + trend + seasons)).rename_axis("time")


def _west_europe_gdp(folder: Path) -> None:
    labels = "Austria Belgium Denmark Finland France Germany Greece Ireland Italy Netherlands"
    labels += " Norway Portugal Spain Sweden Switzerland UK"
    edges = _geography(folder, labels.split())
    two_steps = edges.merge(edges, left_on="target", right_on="source")
    second = set(zip(two_steps["source_x"], two_steps["target_y"], strict=True))
    second -= set(edges.itertuples(index=False, name=None))
    pairs = pd.DataFrame(sorted(second), columns=edges.columns).query("source != target")
    pairs.to_csv(folder / "edges_second_order.csv", index=False)
    y = _panel(edges, "1955", "Y", 52, 1)
    (100 * y.div(y.mean(axis=1), axis=0)).to_csv(folder / "y.csv")


def _indonesia_arrivals(folder: Path) -> None:
    edges = _geography(folder, ["Soekarno-Hatta", "Ngurah Rai", "Juanda", "Adi Sucipto"])
    _panel(edges, "2014-01", "M", 72, 5e4).round().to_csv(folder / "y.csv")


def _europe_arrivals(folder: Path) -> None:
    labels = "ALB ARM AUT BEL BGR CYP CZE DEU DNK ESP EST FIN FRA GBR GEO GRC HRV HUN IRL ISL ITA"
    labels += " LTU LUX LVA MDA MKD MLT NLD NOR POL PRT ROU RUS SVN SWE TUR UKR"
    _panel(_geography(folder, labels.split()), "1995", "Y", 24, 3e6).to_csv(folder / "y.csv")


def _cigar(folder: Path) -> None:
    edges = _geography(folder, [f"state {number}" for number in range(46)])
    price, income, noise = (_panel(edges, "1963", "Y", 30, 100, seed) for seed in range(3))
    columns = {"price": price, "ndi": income, "sales": noise * (income / price) ** 0.3}
    table = pd.DataFrame({name: one.unstack() for name, one in columns.items()}).assign(cpi=100)
    table.rename_axis(["id", "time"]).to_csv(folder / "panel.csv")


def _flows(folder: Path, origins: pd.DataFrame, destinations: list[str], *span: object) -> None:
    """`origins` are borders, along which the flows to each destination move together."""
    panels = {end: _panel(origins, *span, 2000, seed) for seed, end in enumerate(destinations)}
    flows = pd.concat(panels, axis=1, names=["destination", "origin"]).unstack().round()
    table = flows.rename("value").reset_index().query("origin != destination")
    table.to_csv(folder / "flows.csv", index=False)


def _canada_migration_od(folder: Path) -> None:
    labels = ["AB", "BC", "ON", "QC", "MB", "NB", "NL", "NS", "PE", "SK"]
    edges = _geography(folder, labels, hub=[1] * 4 + [0] * 6, territory=0)
    _flows(folder, edges, labels, "2005Q3", "Q", 58)


def _spain_inbound_od(folder: Path) -> None:
    origins, destinations = ([f"{kind} {n}" for n in range(12)] for kind in ("country", "region"))
    edges = _geography(folder, origins + destinations, hub=[0] * 22 + [1] * 2)
    edges = edges[edges["source"].isin(origins) == edges["target"].isin(origins)]
    edges.to_csv(folder / "edges.csv", index=False)
    _flows(folder, edges[edges["source"].isin(origins)], destinations, "2023-01", "M", 24)


def _eurostat_regions(folder: Path) -> None:
    import geopandas as gpd

    labels = ["ES53", "AT33", "FR10", "PL21", *(f"XX{number}" for number in range(10, 36))]
    _panel(_geography(folder, labels), "2020-01", "M", 48, 5e5).round().to_csv(folder / "y.csv")
    places = pd.read_csv(folder / "locations.csv").rename(columns={"id": "region"})
    dots = gpd.GeoSeries.from_xy(places["lon"], places["lat"]).buffer(1.2)
    gpd.GeoDataFrame(places, geometry=dots, crs=4326).to_file(folder / "regions.geojson")


_WRITERS = {
    "west_europe_gdp": _west_europe_gdp,
    "indonesia_arrivals": _indonesia_arrivals,
    "europe_arrivals": _europe_arrivals,
    "cigar": _cigar,
    "canada_migration_od": _canada_migration_od,
    "spain_inbound_od": _spain_inbound_od,
    "eurostat_regions": _eurostat_regions,
}
