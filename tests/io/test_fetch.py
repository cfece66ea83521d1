"""Downloads, against a local server that answers as the publishers document."""

import threading
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

from skspatial_ts.datasets import fetch_eurostat, fetch_world_bank
from skspatial_ts.exceptions import DataWarning

from ..server import serving

pytestmark = pytest.mark.filterwarnings("ignore:.*being totals")
PLACES = {"EU27_2020": "European Union", "ES": "Spain", "FR": "France"}


def eurostat(path):
    units = parse_qs(urlsplit(path).query).get("unit", ["NR", "PC"])
    axes = {
        "unit": dict(zip(units, units, strict=True)),
        "geo": PLACES,
        "time": {"2020": "2020", "2021": "2021"},
    }
    dimension = {k: {"category": {"index": list(v), "label": v}} for k, v in axes.items()}
    values = {str(k): k + 0.5 for k in range(6 * len(units)) if k != 4}
    return 200, {"id": list(axes), "dimension": dimension, "value": values}


def world_bank(path):
    rows = [
        {
            "country": {"id": code[:2], "value": name},
            "countryiso3code": code,
            "date": str(year),
            "value": x,
        }
        for code, name, values in [
            ("WLD", "World", (9, 9)),
            ("ESP", "Spain", (1, 2)),
            ("FRA", "France", (None, 4)),
        ]
        for year, x in zip((2021, 2020), values, strict=True)
    ]
    page = int(parse_qs(urlsplit(path).query)["page"][0])
    return 200, [{"page": page, "pages": 2, "total": 6}, rows[4 * page - 4 : 4 * page]]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SKSPATIAL_TS_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


def test_eurostat_is_filtered_named_and_cached():
    with serving(eurostat) as server:
        with pytest.raises(ValueError, match=r'filters=\{"unit": "PC"\}|filters=\{"unit": "NR"\}'):
            fetch_eurostat("nights", base_url=server.url)
        for _ in range(2):
            y = fetch_eurostat("nights", {"unit": "NR"}, base_url=server.url)
    assert server.paths[1:] == ["/nights?format=JSON&lang=EN&unit=NR"]
    assert y.fillna(0).to_dict("list") == {"ES": [2.5, 3.5], "FR": [0, 5.5]}
    assert y.attrs["names"]["ES"] == "Spain"


def test_the_world_banks_pages_are_joined():
    with serving(world_bank) as server:
        y = fetch_world_bank("ST.INT.ARVL", ["ESP", "FRA"], base_url=server.url)
    assert server.paths[1].startswith("/country/ESP;FRA/indicator/ST.INT.ARVL?")
    assert y.fillna(0).to_dict("list") == {"ESP": [2, 1], "FRA": [4, 0]}


@pytest.mark.parametrize("code", ["../../x", "a?b=c#d", "a b/é\\..", "x" * 400], ids=range(4))
def test_a_code_stays_text(cache, code):
    with serving(eurostat) as server:
        fetch_eurostat(code, {"unit": "NR&geo=x"}, base_url=server.url)
    address = urlsplit(server.paths[0])
    assert (address.path.count("/"), unquote(address.path[1:])) == (1, code)
    assert parse_qs(address.query)["unit"] == ["NR&geo=x"]
    assert [file.parent for file in cache.parent.rglob("*.json")] == [cache]


@pytest.mark.parametrize(
    "broken",
    [(200, b'[{"page"', 50), (200, b"<html>"), (503, b""), (200, [{"pages": 1, "total": 6}, []])],
    ids=["cut short", "no json", "down", "rows lacking"],
)
def test_a_broken_download_leaves_the_cache_whole(cache, broken):
    with serving(world_bank) as server:
        expected = fetch_world_bank("a", base_url=server.url)
        (before,) = [file.read_bytes() for file in cache.iterdir()]
        server.answer = lambda path: broken
        with pytest.warns(DataWarning, match="days ago was used"):
            assert fetch_world_bank("a", max_age=0, base_url=server.url).equals(expected)
        with pytest.raises(ConnectionError):
            fetch_world_bank("b", base_url=server.url)
    assert [file.read_bytes() for file in cache.iterdir()] == [before]


@pytest.mark.parametrize(
    ("fetch", "answer", "message"),
    [
        (
            fetch_eurostat,
            (404, {"error": [{"status": 404, "label": "ERR_NOT_FOUND_4"}]}),
            "NOT_FOUND",
        ),
        (
            fetch_eurostat,
            (200, {"warning": {"status": 413, "label": "ASYNCHRONOUS_RESPONSE"}}),
            "filters=",
        ),
        (fetch_eurostat, (200, {"dimension": {}, "value": {}}), "no values"),
        (
            fetch_world_bank,
            (200, [{"message": [{"id": "120", "value": ("Not valid")}]}]),
            "Not valid",
        ),
        (fetch_world_bank, (200, [{"pages": 0, "total": 0}, None]), "no data"),
    ],
)
def test_a_refusal_is_passed_on_and_not_cached(cache, fetch, answer, message):
    with serving(lambda path: answer) as server, pytest.raises(ValueError, match=message):
        fetch("a", base_url=server.url)
    assert not cache.exists()


@pytest.mark.parametrize("timeout", [None, "60", 0])
def test_a_timeout_must_be_a_positive_number(timeout):
    with serving(eurostat) as server, pytest.raises(ValueError, match="timeout must be a number"):
        fetch_eurostat("a", timeout=timeout, base_url=server.url)


def test_a_silent_server_times_out():
    done = threading.Event()
    with serving(lambda path: (done.wait(30) and 200, b"")) as server:
        with pytest.raises(ConnectionError, match="timeout="):
            fetch_eurostat("a", timeout=0.1, base_url=server.url)
        done.set()
