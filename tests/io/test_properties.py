"""Random panels in random layouts read back equal, and damaged files never crash a parser."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skspatial_ts import read_weights
from skspatial_ts.io import inspect

from .test_kinds import ASKED, SAME
from .test_read_weights import LISTS, TOPOLOGY

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LABELS = {
    "Y": ["%Y", "%YJJ00", "31.12.%Y"],
    "Q": ["%YQ%q", "%Y-Q%q", "%q. Quartal %Y"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%YMM%m"],
    "D": ["%Y-%m-%d", "%d.%m.%Y"],
    "W": [None],
}
LAYOUTS = "wide|across|long|long with names|across with a unit|in names|by sex|written once"


def laid_out(frame, layout):
    """The table to save, and the arguments that it needs."""
    long = frame.unstack().rename("nights").reset_index()
    if layout == "wide":
        return frame.reset_index(), {}
    if layout.startswith("across"):
        table = frame.T.reset_index()
        if layout != "across":
            table.insert(0, "unit", "NR")
        return table, {}
    if layout == "in names" and frame.index.str.fullmatch(r"\d{4}(-\d\d|[QM]\d+)?").all():
        both = [frame.T.add_prefix("nights_"), (frame.T + 1).add_prefix("beds_")]
        return pd.concat(both, axis=1).reset_index(), {"value": "nights"}
    if layout == "by sex":
        both = [long.assign(sex="m"), long.assign(sex="f", nights=1.5)]
        return pd.concat(both).sample(frac=1, random_state=0), {"select": {"sex": "m"}}
    if layout == "written once":
        return long.assign(region=long["region"].mask(long["region"].duplicated(), "")), {}
    return (long.assign(label="The " + long["region"]) if "names" in layout else long), {}


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    labels=st.lists(
        st.from_regex(r"[A-Zé][A-Za-zéß ,;'\"=-]{0,8}[a-z]|0\d{4}", fullmatch=True).filter(
            lambda label: "  " not in label  # a web page keeps one space
        ),
        min_size=2,
        max_size=5,
        unique=True,
    ),
    freq=st.sampled_from(list(LABELS)),
    layout=st.sampled_from(LAYOUTS.split("|")),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", ";."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    clutter=st.booleans(),
    quirks=st.sets(st.sampled_from(["html", "brackets", "footnotes", "suppressed", "nation"])),
)
def test_round_trip(read, seed, labels, freq, layout, marks, encoding, clutter, quirks):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(6, len(labels))) * 10.0 ** rng.integers(0, 7)).round(2)
    values[1:-1][rng.random(values[1:-1].shape) < 0.2] = np.nan
    if brackets := "brackets" in quirks and marks[1] == ".":
        values[[0, -1]] = np.abs(values[[0, -1]])  # brackets alone would be standard errors
    times = pd.period_range("2019", periods=6, freq=freq, name="time")
    frame = pd.DataFrame(values, times, pd.Index(labels, name="region"))
    whole = frame.assign(Riket=frame.mean(axis=1).round(2)) if "nation" in quirks else frame
    table, options = laid_out(
        whole.set_axis(times.strftime(LABELS[freq][seed % len(LABELS[freq])])), layout
    )

    def written(cell):
        if not isinstance(cell, float):
            return cell
        if np.isnan(cell):
            return rng.choice(["<5", "..t"]) if "suppressed" in quirks else ".." * (seed % 2)
        text = str(cell).replace(".", marks[1])
        if brackets and text[0] == "-":
            return f"({text[1:]})"
        return text + " (1)" * ("footnotes" in quirks and rng.random() < 0.2)

    if "html" in quirks:
        text = table.map(written).to_html(index=False)
    else:
        text = table.map(written).to_csv(sep=marks[0], index=False)
        text = f"Nights by region\n\n{text}\nSource: the office, 2024\n" if clutter else text
    reading = read(text.encode(encoding), inspect, **options)
    assert_frame_equal(reading.panel, whole, check_like=True)
    assert ("Riket" in reading.totals) == ("nation" in quirks)


def damaged(content, seed):
    rng = np.random.default_rng(seed)
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    pieces = [
        b",",
        b"\n",
        b'"',
        b";",
        b"2020",
        b"-1",
        b"",
        b"[",
        b"{",
        b"1e999",
        b"\t",
        b"9" * 25,
        b"null",
        b"\xff",
    ]
    for _ in range(rng.integers(1, 5)):
        start, other = rng.integers(len(data) + 1, size=2)
        copied = data[other : other + rng.integers(20)]
        data[start : start + rng.integers(8)] = [*pieces, copied][rng.integers(len(pieces) + 1)]
    return bytes(data)


OURS = [x for x in (SAME | ASKED).values() if isinstance(x, str)] + [SAME["zip"]]


@settings(max_examples=600)
@given(st.sampled_from(OURS), st.integers(0, 10**9))
def test_a_damaged_table_gives_a_panel_or_a_refusal(read, content, seed):
    with contextlib.suppress(ValueError):
        panel = read(damaged(content, seed), inspect).panel
        assert panel.notna().any().all()
        assert panel.index.is_monotonic_increasing


@settings(max_examples=200)
@given(st.sampled_from([*LISTS.items(), ("map.json", TOPOLOGY)]), st.integers(0, 10**9))
def test_damaged_neighbours_give_weights_or_a_refusal(tmp_path, sample, seed):
    (file := tmp_path / sample[0]).write_bytes(damaged(sample[1], seed))
    with contextlib.suppress(ValueError):
        assert read_weights(file) is not None
