"""The report as its readers use it."""

import os
import re
from html import escape
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from .conftest import NAMES, SCRIPT
from .pages import number_in

pytestmark = pytest.mark.xdist_group("browser")

SEARCH = """text => {
  const input = document.getElementById("search");
  input.value = text;
  input.dispatchEvent(new Event("input"));
  const found = [...document.querySelectorAll("#results span")].map(one => one.textContent);
  input.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter"}));
  return [found, document.getElementById("name").textContent, decodeURIComponent(location.hash)];
}"""
SHOWN = """address => {
  location.hash = address;
  dispatchEvent(new Event("hashchange"));
  const texts = (root, selector) => [...root.querySelectorAll(selector)].map(x => x.textContent);
  const rows = [...document.querySelectorAll("[data-row]:not([hidden])")];
  return {
    name: document.getElementById("name").textContent,
    lead: texts(document, "#lead [data-cell]"),
    rows: rows.map(row => [row.dataset.row, row.cells[0].firstChild.data.trim(), texts(row, "td")]),
    list: [...document.querySelectorAll("#table tbody tr")].map(
      row => [decodeURIComponent(row.querySelector("a").hash), texts(row, "td")]),
  };
}"""


def read(folder, name, keys):
    table = pd.read_csv(folder / f"{name}.csv", dtype=dict.fromkeys(keys, str))
    return table.set_index(keys)


def address_of(level, group):
    return f"#{quote(level, safe='')}/{quote(group, safe='')}"


def assert_shows(text, value):
    if text in ("", "n/a"):
        assert np.isnan(value)
    else:
        shown, error = number_in(text)
        assert abs(shown - value) <= error, (text, value)


def assert_row(cells, row):
    assert_shows(cells[0], row["value"])
    assert ("*" in cells[0], "†" in cells[0]) == (row["estimated"], row["untested"])
    if len(cells) > 1:
        lower, _, upper = cells[1].partition(" to ")
        for text, column in ((lower, "value_lower"), (upper, "value_upper"), (cells[2], "change")):
            assert_shows(text, row[column])


@pytest.mark.parametrize("name", ["regions", "flows"])
def test_every_place_opens_by_its_own_name(opened, folders, name):
    page, series = opened(name), read(folders[name], "totals", ["level", "group"]).index.unique()
    names = [page.evaluate(SHOWN, address_of(*key))["name"] for key in series]
    assert len(set(names)) == len(series)
    for text, (level, group) in zip(names, series, strict=True):
        assert page.evaluate(SEARCH, text)[1:] == [text, f"#{level}/{group}"]
    assert page.locator("img, main script, a:not([href^='#'])").count() == 0
    if name == "regions":
        assert set(NAMES) - set(names) == {"Baltimore, MD", "x" * 300}
        assert page.title() == page.locator("h1").text_content() == SCRIPT


def test_a_search_offers_what_was_meant(opened):
    page = opened()
    for text, found in {
        "niger": ["Niger", "Nigeria"],
        "oman": ["Oman"],
        "Kansas": ["Kansas"],
        "lake in": ["Lake, IN"],
        "lake": ["Lake, IN", "Red Lake, MN"],
        "Cook County": ["Cook, IL"],
        "Kansas City": [],
        "redlake": ["Red Lake, MN"],
        "baltimore": ["Baltimore, MD (c09)", "Baltimore, MD (c10)"],
        "zurich": ["Zurich", "Zürich"],
        "C03": ["Oman"],
        "京都": ["東京都"],
        ".*": [],
    }.items():
        assert page.evaluate(SEARCH, text)[0] == found
    expect(page.locator("#found")).to_have_text("Nothing matches.")
    assert "West" not in page.evaluate(SEARCH, "West County")[0]
    for text, reason in (("ended", "no value after 2018Q1"), ("empty", "has no values")):
        page.evaluate(SEARCH, text)
        expect(page.locator("#left-out")).to_contain_text(reason)
        expect(page.locator("#lead")).to_be_hidden()
    page = opened("flows")
    for text, found in {
        "york to quebec": "York → Quebec",
        "quebec york": "Quebec → York",
        "from Quebec to Ontario": "Quebec → Ontario",
        "to york": "To York",
    }.items():
        assert page.evaluate(SEARCH, text)[1] == found


@pytest.mark.parametrize("name", ["regions", "flows"])
def test_every_figure_is_one_of_the_files(opened, folders, name):
    page, folder, keys = opened(name), folders[name], ["level", "group", "time"]
    figures, parts = read(folder, "figures", keys), read(folder, "explanation", keys)
    by_place = dict(list(figures.groupby(keys[:2], sort=False)))
    for key, own in by_place.items():
        shown, tables = page.evaluate(SHOWN, address_of(*key)), dict(list(own.groupby("table")))
        headline, seen = tables["headline"].iloc[1], set()
        for text, column in zip(
            shown["lead"], ["value", "value_lower", "value_upper"], strict=False
        ):
            assert_shows(text, headline[column])
        change = shown["lead"][3].replace("about the same", "0.0%")
        assert_shows(f"\N{MINUS SIGN}{change}" if "less" in change else change, headline["change"])
        for path, label, cells in shown["rows"]:
            table, time = path.split()[0], label.replace(" to ", "..")
            seen.add(table)
            if label == "So far":
                assert_shows(cells[0], tables["so far"]["value"].item())
            elif table == "parts":
                assert_shows(cells[0], parts.loc[headline.name, label.lower()])
            elif table in ("forecast", "outcome"):
                row = tables[f"{table} since the last run"].loc[(*key, time)]
                for text, column in zip(cells, ["previous", "value", "change"], strict=True):
                    assert_shows(text, row[column])
            else:
                assert_row(cells, tables[table].loc[(*key, time)])
        own = parts.loc[headline.name].drop(["starting level", "season", "value"]).sum()
        start = tables["headline"]["value"].iloc[0] + tables["so far"]["value"].item()
        assert start + own == pytest.approx(headline["value"])
        assert seen >= {"headline", "years", "periods", "parts", "forecast"}
        assert sum(path.startswith("periods") for path, *_ in shown["rows"]) == len(
            tables["periods"]
        )
        for address, cells in shown["list"]:
            rows = next(x for k, x in by_place.items() if address == "#" + "/".join(k))
            assert_row(cells[:1], rows.iloc[0])
            assert_row(cells[1:4], rows.iloc[1])
            assert_shows(cells[4], rows[rows["table"].str.startswith("forecast")]["change"].item())
    scores = read(folder, "accuracy", ["method"])
    for row in page.locator("#scores tbody tr").all():
        method, error, miss, *_ = row.locator("th, td").all_text_contents()
        assert_shows(error, scores.loc[method, "error"])
        assert_shows(miss, scores.loc[method, "miss"])


@pytest.mark.parametrize("name", ["regions", "flows"])
def test_the_files_agree_with_each_other(folders, name):
    keys, columns = ["level", "group", "time"], ["value", "value_lower", "value_upper"]
    figures = read(folders[name], "figures", keys)
    for table, file in (("periods", "totals"), ("years", "yearly")):
        expected = read(folders[name], file, keys)[columns]
        assert figures[figures["table"] == table].loc[expected.index, columns].equals(expected)


def test_one_span_has_one_figure_and_one_range(opened):
    page = opened(address="#region/c02")
    lead = re.findall(r"[\d.]+ million", page.locator("#lead").text_content())
    row = " ".join(page.locator("#headline tbody tr").last.locator("td").all_text_contents())
    assert [x.replace(" million", "M") for x in lead] == re.findall(r"[\d.]+M", row)
    page.locator("#chart").hover(
        position={"x": page.locator("#chart").bounding_box()["width"] - 14, "y": 99}
    )
    label, value, range_, _ = (
        page.locator("#periods tbody tr").last.locator("th, td").all_text_contents()
    )
    expect(page.locator("#readout")).to_have_text(f"{label}: {value} ({range_})")


def test_back_a_reload_and_a_link_keep_the_place(opened):
    page = opened(address="#region/c01")
    expect(name := page.locator("#name")).to_have_text("Niger")
    page.locator("#trail").get_by_role("link", name="West").click()
    assert page.locator("#table tbody tr").count() == 8
    assert page.locator("#map .faded").count() == len(NAMES) - 8
    page.reload()
    expect(name).to_have_text("West")
    page.evaluate("history.back()")
    expect(name).to_have_text("Niger")
    page.locator("#more").click()
    page.locator("#table a").last.click()
    page.evaluate("history.back()")
    expect(page.locator("#table a").last).to_be_in_viewport()
    expect(page.locator("#table a")).to_have_count(len(NAMES))
    for label, shown in {"C03": "Oman", "ended": "ended", "c99": "Not found"}.items():
        assert page.evaluate(SHOWN, f"#region/{label}")["name"] == shown


def test_it_works_in_a_notebooks_frame(opened, folders):
    page = opened("flows")
    source = escape((folders["flows"] / "report.html").read_text("utf-8"))
    (file := folders["flows"] / "notebook.html").write_text(
        f'<meta charset="utf-8"><iframe sandbox="allow-scripts" height=700 srcdoc="{source}">',
        "utf-8",
    )
    page.goto(file.as_uri())
    frame = page.frame_locator("iframe")
    frame.get_by_role("link", name="Quebec → York").click()
    expect(frame.locator("#name")).to_have_text("Quebec → York")


@pytest.mark.parametrize("width", [1280, 390])
def test_the_keyboard_alone_reaches_everything(opened, width):
    page = opened(width=width)
    keyboard, focused = page.keyboard, page.locator(":focus")

    def tab_to(selector, key="Tab"):
        for _ in range(60):
            keyboard.press(key)
            expect(focused).to_be_in_viewport()
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"{selector} was not reached")

    expect(page.locator("#trust")).to_be_in_viewport()
    tab_to("#search")
    keyboard.type("nig")
    keyboard.press("ArrowDown")
    keyboard.press("Enter")
    expect(focused).to_have_text("Niger")
    expect(page.locator("#lead")).to_be_in_viewport()
    tab_to("#zoom-in")
    keyboard.press("Enter")
    before = page.locator("#map").get_attribute("viewBox")
    tab_to("#map", "Shift+Tab")
    keyboard.press("ArrowUp")
    assert page.locator("#map").get_attribute("viewBox") != before
    tab_to("#by-period summary")
    keyboard.press("Enter")
    expect(page.locator("#past tbody tr").first).to_be_visible()
    tab_to("#levels button")
    keyboard.press("Enter")
    tab_to("#table th:nth-child(5) button")
    keyboard.press("Enter")
    changes = page.locator("#table td:nth-child(5)").all_text_contents()
    assert len(changes) == 3 and changes == sorted(changes, key=number_in, reverse=True)
    tab_to("#table a")
    group = focused.text_content()
    keyboard.press("Enter")
    expect(focused).to_have_text(group)
    expect(focused).to_be_in_viewport()


def test_the_map_zooms_to_the_chosen_region_and_can_be_dragged(opened):
    page = opened()
    page.locator("#map").scroll_into_view_if_needed()
    boxes = [shape.bounding_box() for shape in page.locator("#map [data-place]").all()]
    box = min(boxes, key=lambda box: box["x"] - box["y"])  # the first label's square
    page.mouse.click(box["x"] + box["width"] * 0.9, box["y"] + box["height"] / 2)
    expect(page.locator("#name")).to_have_text("Nigeria")
    page.evaluate(SEARCH, "Zurich")
    page.locator("#zoom-in").click()
    frame, chosen = (page.locator(x).bounding_box() for x in ("#map", "#map .chosen"))
    assert page.locator("#zoom-in").bounding_box()["y"] >= frame["y"] + frame["height"]
    x, y = (frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2)
    assert chosen["x"] + chosen["width"] / 2 == pytest.approx(x, abs=2)
    assert chosen["width"] == pytest.approx(2 * box["width"], rel=0.1)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y, steps=3)
    page.mouse.up()
    assert page.locator("#map .chosen").bounding_box()["x"] == pytest.approx(
        chosen["x"] + 90, abs=2
    )
    expect(page.locator("#name")).to_have_text("Zurich")


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize(("name", "place"), [("regions", "c03"), ("regions", "c20"), ("flows", "")])
def test_nothing_is_clipped_and_paper_gets_all(opened, name, place, width):
    page = opened(name, width, f"#region/{place}")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.locator("#table tbody tr").count() == (12 if name == "flows" else len(NAMES))
    too_wide = """() => [...document.querySelectorAll("html, section, .columns > div")]
      .filter(one => one.scrollWidth > one.clientWidth).map(one => one.id || one.tagName)"""
    assert page.evaluate(too_wide) == []
    if place == "c03":  # a late reporter
        expect(page.locator("#table .chosen td:nth-child(5)")).to_contain_text("*")
        for mark in page.locator("#place [data-mark], #list [data-mark='*']").all():
            expect(mark).to_be_visible()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("name", ["regions", "flows"])
def test_axe_finds_nothing_serious(opened, name, width, scheme):
    if not (axe := os.environ.get("AXE_CORE")):
        pytest.skip("needs axe-core; set AXE_CORE")
    page = opened(name, width, scheme=scheme)
    assert page.evaluate("matchMedia('(prefers-color-scheme: dark)').matches") == (scheme == "dark")
    page.evaluate(f"() => {{ {Path(axe).read_text('utf-8')} }}")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    for text in ("", "Oman" if name == "regions" else "From York", "ended"):
        page.evaluate(SEARCH, text)
        page.locator("#search").fill("n")
        violations = page.evaluate("axe.run().then(result => result.violations)")
        serious = [x for x in violations if x["impact"] in ("serious", "critical")]
        assert not [(x["id"], x["nodes"][0]["html"]) for x in serious]
