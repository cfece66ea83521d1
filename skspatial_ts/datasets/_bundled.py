"""The real panels inside the package. Each has a folder in `data/`, with its credit and licence."""

from pathlib import Path

import pandas as pd
from sklearn.utils import Bunch


def _read(name: str, freq: str, levels: tuple[str, ...] = ("region",)) -> Bunch:
    """The panel in the folder `name`, whose y.csv has a header row for each of `levels`."""
    folder = Path(__file__).with_name("data") / name
    y = pd.read_csv(folder / "y.csv", header=list(range(len(levels))), index_col=0).astype(float)
    y.index = pd.PeriodIndex(y.index.astype(str), freq=freq, name="time")
    y.columns.names = levels
    coords = pd.read_csv(folder / "coords.csv", index_col="region")
    edges = pd.read_csv(folder / "edges.csv")
    neighbors = {one: edges["target"][edges["source"] == one].tolist() for one in coords.index}
    notice = (folder / "NOTICE.txt").read_text(encoding="utf-8")
    return Bunch(y=y, edges=edges, neighbors=neighbors, coords=coords, DESCR=notice)


def load_europe_arrivals() -> Bunch:
    """International tourist arrivals in 37 European countries, 1995 to 2018.

    The data is the World Bank's, from the World Tourism Organization, under CC BY 4.0. The
    countries are those of Jiao, Li and Chen (2020). Four of them lack 2018.

    Returns
    -------
    Bunch
        `y`: years x countries, by three-letter ISO code. `edges`: each country and those with the
        four nearest capitals, in both directions. `neighbors`: the same as a dict. `coords`: each
        country's `name`, and its capital's `lat` and `lon`. `DESCR`: credit, licence and changes.

    See Also
    --------
    fetch_world_bank : Download any indicator, as it stands today.

    Examples
    --------
    >>> from skspatial_ts import STARIMA
    >>> data = load_europe_arrivals()
    >>> data.y.shape
    (24, 37)
    >>> STARIMA(data.edges, d=1, transformation="log").fit(data.y).predict([1, 2]).shape
    (2, 37)
    """
    return _read("europe_arrivals", "Y")


def load_eu_nights() -> Bunch:
    """Nights spent in tourist accommodation in 23 European countries, monthly, 2005 to 2019.

    The data is Eurostat's `tour_occ_nim`, under its reuse policy. The countries are 21 members
    of the EU, Iceland and Norway. There are no gaps.

    Returns
    -------
    Bunch
        `y`: months x countries, by Eurostat's code. `edges`: each country and those with the
        four nearest capitals, in both directions. `neighbors`: the same as a dict. `coords`: each
        country's `name`, and its capital's `lat` and `lon`. `DESCR`: credit, licence and changes.

    See Also
    --------
    fetch_eurostat : Download any table, as it stands today.

    Examples
    --------
    >>> from skspatial_ts import GSTAR
    >>> data = load_eu_nights()
    >>> data.y.shape
    (180, 23)
    >>> GSTAR(data.edges, D=1, transformation="log").fit(data.y).predict(range(1, 13)).shape
    (12, 23)
    """
    return _read("eu_nights", "M")


def load_canada_migration() -> Bunch:
    """Migrants between Canada's 13 provinces and territories, quarterly, 1971Q3 to 2022Q2.

    The data is adapted from Statistics Canada's table 17-10-0045-01, under its Open Licence.
    Some flows are zero, and Nunavut's start in 1991Q3.

    Returns
    -------
    Bunch
        `y`: quarters x (origin, destination), by postal code. `edges`: the pairs of neighbours, in
        both directions. `neighbors`: the same as a dict, which also lists Prince Edward Island,
        with none; `edges` cannot, so a model warns of it. `coords`: each place's `name`, `lat`,
        `lon`, `territory` and `hub`, a model-labelled flag. `DESCR`: credit, licence and changes.

    See Also
    --------
    simulate_flows : Flows with a known truth.

    Examples
    --------
    >>> from skspatial_ts import OriginDestinationPanel
    >>> data = load_canada_migration()
    >>> data.y.shape
    (204, 156)
    >>> model = OriginDestinationPanel(data.neighbors, data.neighbors, transformation="log1p")
    >>> model.fit(data.y.loc["2012":]).predict([1, 2])["ON"].shape
    (2, 12)
    """
    return _read("canada_migration", "Q", ("origin", "destination"))


def load_chickenpox() -> Bunch:
    """Reported cases of chickenpox in Hungary's 19 counties and Budapest, weekly, 2005 to 2014.

    The data is that of Rozemberczki et al. (2021), under CC BY 4.0. Some counts are zero.

    Returns
    -------
    Bunch
        `y`: weeks x counties, by name. `edges`: the pairs of neighbours, in both directions.
        `neighbors`: the same as a dict. `coords`: each county's `name`, `lat`, `lon` and
        `capital`, a model-labelled flag. `DESCR`: credit, licence and changes.

    See Also
    --------
    simulate_counts : Counts with a known truth.

    Examples
    --------
    >>> from skspatial_ts import EndemicEpidemic
    >>> data = load_chickenpox()
    >>> data.y.shape
    (522, 20)
    >>> EndemicEpidemic(data.edges).fit(data.y.loc["2012":]).predict([1, 2]).shape
    (2, 20)
    """
    return _read("chickenpox", "W")
