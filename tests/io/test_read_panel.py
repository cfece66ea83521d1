"""A file as people save it must read the same as a clean one, or be refused with a reason."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skspatial_ts import read_flows, read_panel
from skspatial_ts.io.bytes import _bytes

from .. import shared

CLEAN = pd.DataFrame(
    [[1200.5, 30, 7], [1300.25, np.nan, 8], [1400, 32, 9]],
    pd.period_range("2020-01", periods=3, freq="M", name="time"),
    pd.Index(["Zürich", "01001", "NA"], name="region"),
    dtype=float,
)
WIDE = "time,Zürich,01001,NA\n2020-01,1200.5,30,7\n2020-02,1300.25,,8\n2020-03,1400,32,9\n"
ACROSS = "region,2020-01,2020-02,2020-03\nZürich,1200.5,1300.25,1400\n01001,30,,32\nNA,7,8,9\n"
LONG = "time,region,value\n" + "".join(
    f"{time},{region},{value:g}\n".replace("nan", "")
    for time, row in CLEAN.iterrows()
    for region, value in row.items()
)
EDITS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16_tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16_without_bom": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "old_mac_lines": lambda text: text.replace("\n", "\r"),
    "windows_lines": lambda text: text.replace("\n", "\r\n"),
    "decimal_comma": lambda text: text.replace(",", ";").replace(".", ","),
    "thousands_points": lambda text: (
        text.replace(",", ";").replace(".", ",").replace("1400", "1.400")
    ),
    "thousands_commas": lambda text: text.replace("1400", '"1,400"'),
    "thousands_spaces": lambda text: text.replace("1400", "1\u00a0400"),
    "separator_line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: "Nights, by region\n\nUpdated,2024-05-01\nPeriod,2019,2020\n" + text,
    "footnotes": lambda text: text + "\nSource: the office, 2024\n(e) estimated\n",
    "empty_rows_and_column": lambda text: text.replace("\n", ",\n,,,\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "flags": lambda text: (
        text.replace("32", "32 ep").replace("1400", "1400*").replace(",9", ",9\u00b9")
    ),
    "missing_marks": lambda text: text.replace(",,", ",..,").replace("01001,\n", "01001,#N/A\n"),
    "reversed_columns": lambda text: "\n".join(
        ",".join(line.split(",")[::-1]) for line in text.split("\n")
    ),
    "repeated_header": lambda text: text + text.partition("\n")[0],
}


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("text", [WIDE, ACROSS, LONG], ids=["wide", "across", "long"])
def test_every_way_of_saving_reads_the_same(read, text, edit):
    assert_frame_equal(read(EDITS[edit](text)), CLEAN, check_like=True)


@pytest.mark.parametrize(
    ("labels", "first", "freq"),
    [
        ("2020M01|2020M02|2020M03", "2020-01", "M"),
        ("Jan 2020|Feb 2020|Mar 2020", "2020-01", "M"),
        ("Jan-20|Feb-20|Mar-20", "2020-01", "M"),
        ("März 2020|April 2020|Mai 2020", "2020-03", "M"),
        ("janv. 2020|févr. 2020|mars 2020", "2020-01", "M"),
        ("январь 2020|февраль 2020|март 2020", "2020-01", "M"),
        ("2020年1月|2020年2月|2020年3月", "2020-01", "M"),
        ("202011|202012|202101", "2020-11", "M"),
        ("31.01.2020|29.02.2020|31.03.2020", "2020-01", "M"),
        ("01.01.2020|01.02.2020|01.03.2020", "2020-01", "M"),
        ("1/31/2020|2/29/2020|3/31/2020", "2020-01", "M"),
        ("2020-Q1|2020-Q2|2020-Q3", "2020Q1", "Q"),
        ("Q4 2020|Q1 2021|Q2 2021", "2020Q4", "Q"),
        ("2020-01-01|2020-04-01|2020-07-01", "2020Q1", "Q"),
        ("2020-S1|2020-S2|2021-S1", "2020Q1", "2Q"),
        ("2020-W52|2020-W53|2021-W01", "2020-12-21", "W"),
        ("28 Feb 2020|29 Feb 2020|1 Mar 2020", "2020-02-28", "D"),
        ("2018 [YR2018]|2019 [YR2019]|2020 [YR2020]", "2018", "Y"),
        ("2009/10|2010/11|2011/12", "2009", "Y"),
        ("Mid-2018|2019/2020|2020 (estimate)", "2018", "Y"),
        ("2018|2019 [note 3]|2020 provisional", "2018", "Y"),
        ("1990|2000|2010", "1990", "10Y"),
        ("2018JJ00|2019JJ00|2020JJ00", "2018", "Y"),
        ("2020MM01|2020MM02|2020MM03", "2020-01", "M"),
        ("2020KW02|2020KW03|2020KW04", "2020Q2", "Q"),
        ("2020 KW03|2020 KW04|2020 KW05", "2020-01-13", "W"),
        ("1. Quartal 2020|2. Quartal 2020|3. Quartal 2020", "2020Q1", "Q"),
        ("2020 1e kwartaal|2020 2e kwartaal|2020 3e kwartaal", "2020Q1", "Q"),
        ("2020-II|2020-III|2020-IV", "2020Q2", "Q"),
        ("2020年第一季度|2020年第二季度|2020年第三季度", "2020Q1", "Q"),
        ("2020 1/4|2020 2/4|2020 3/4", "2020Q1", "Q"),
        ("2020년 01월|2020년 02월|2020년 03월", "2020-01", "M"),
        ("2020M01 [2020M01]|2020M02 [2020M02]|2020M03 [2020M03]", "2020-01", "M"),
        ("2015 / 2016|2016 / 2017|2017 / 2018", "2015", "Y"),
        ("1950-1955|1955-1960|1960-1965", "1950", "5Y"),
        ("2020-03-01T18:00|2020-03-02T17:00|2020-03-03T18:00", "2020-03-01", "D"),
        (
            "2020-01-05/2020-01-11|2020-01-12/2020-01-18|2020-01-19/2020-01-25",
            "2020-01-05",
            "W-SAT",
        ),
    ],
)
@pytest.mark.parametrize("text", [WIDE, ACROSS], ids=["wide", "across"])
def test_periods(read, text, labels, first, freq):
    for number, label in enumerate(labels.split("|"), start=1):
        text = text.replace(f"2020-0{number},", f"{label} ,").replace(
            f"2020-0{number}\n", f"{label} \n"
        )
    assert_frame_equal(
        read(text), CLEAN.set_axis(pd.period_range(first, periods=3, freq=freq, name="time"))
    )


@pytest.mark.parametrize(
    ("text", "message", "options", "corner"),
    [
        (
            "t,a\n01/02/2020,1\n01/03/2020,2\n01/04/2020,3",
            "dayfirst=",
            {"dayfirst": True},
            ("2020-02", 1),
        ),
        ('year,a\n2020,"1,234"\n2021,"2,345"', 'decimal="', {"decimal": "."}, ("2020", 1234)),
        ("year;a\n2020;1.234\n2021;2.345", 'decimal="', {"decimal": ","}, ("2020", 1234)),
        ("year,a\n2020,1.230\n2021,856", 'decimal="', {"decimal": ","}, ("2020", 1230)),
        ("t,a\nlistopad 2020,1\nlistopad 2021,2", "language=", {"language": "pl"}, ("2020-11", 1)),
        ("year,id,men,women\n2020,a,1,2\n2020,b,3,4", "value=", {"value": "Women"}, ("2020", 2)),
        (
            "id,sex,2020,2021\na,m,1,2\na,f,3,4\nb,m,5,6",
            "sex is m, f",
            {"select": {"sex": "f"}},
            ("2020", 3),
        ),
        (",2001,2002\n2020,1,2\n2021,3,4", 'time="columns"', {"time": "columns"}, ("2001", 1)),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(read, text, message, options, corner):
    with pytest.raises(ValueError, match=message):
        read(text)
    frame = read(text, **options)
    assert (str(frame.index[0]), frame.iloc[0, 0]) == corner


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,a,b\n", "no table"),
        (WIDE.replace("32", "about 32"), "line 4: 'about 32' is not a number"),
        (WIDE.replace("32", "32k"), "not a number"),
        (WIDE.replace("32", "1e999"), "infinite"),
        (WIDE.replace("1400", "1,400"), "line 4: this row has more cells"),
        (WIDE.replace("32", '"3,2"'), "does not fit"),
        (WIDE.replace("2020-02", "2020-13"), "line 3: '2020-13' is no real date"),
        (WIDE.replace("2020-02", "20020-02"), "line 3: '20020-02' is not a period"),
        (WIDE.replace("2020-02", "2020"), "another kind of period"),
        (WIDE.replace("2020-02", "2020-01"), "several values for 2020-01"),
        (WIDE.replace("01001", "NA"), "NA twice"),
        (WIDE.replace("2020-01", '"2020-01'), "never closed"),
        (ACROSS.replace("2020-02", "2020-0z"), "not a period"),
        (LONG.replace("NA,8", ",8"), "no region"),
        ("date,a\n43861,1\n43890,2", "serial number"),
        (
            "date,a\n" + "".join(f"{y}-01-0{d},1\n" for d, y in enumerate([2020] * 6 + [2920], 1)),
            "line 8.*far from",
        ),
        (
            "t,a\n2020-01-01 00:00:00,1\n2020-01-01 00:00:01,1\n2020-01-01 00:00:02,1\n2920-01-01 "
            "00:00:00,1",
            "limit",
        ),
        (b"\x89PNG\0\0\xff\xfe" + bytes(range(1, 200)), "not a text table"),
        ("t,Zürich,Genève,Málaga,Köln,".encode() + b"Li\xe8ge\n", "mixed with another encoding"),
        ("id,2018,2019\nN,1,2\n\nid,2020,2021\nE,3,4", "line 4: a second table"),
        ("Year,Month,a\n2020,Nov,1\n,Dec,2\n,Jan,3", "line 4: the months start again"),
        ("region,year,people,cases\na,2019,9,<5\na,2020,10,7\nb,2019,8,<4\nb,2020,8,<9", "value="),
        (
            "year,Kreis,sex,deaths\n"
            + "".join(
                f"{y},{k},{s},{(y + 3 * k + ord(s)) % 11}\n"
                for y in range(2015, 2021)
                for k in (1001, 1002, 1003)
                for s in "mf"
            ),
            "sex is m, f",
        ),
        (b"PK\x03\x04 broken", "not a readable workbook"),
    ],
    ids=range(25),
)
def test_a_broken_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_size_is_limited_also_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(_bytes, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="the limit"):
        read(gzip.compress(WIDE.encode() * 100))


@pytest.mark.parametrize(
    ("names", "codec"),
    [
        ("Москва,Казань,Самара", "cp1251"),
        ("Αθήνα,Πάτρα,Λάρισα", "cp1253"),
        ("Liège,Köln,Málaga", "cp1252"),
    ],
)
def test_a_guessed_code_page_is_reported(read, names, codec):
    with pytest.warns(UserWarning, match="encoding="):
        frame = read(WIDE.replace("Zürich,01001,NA", names).encode(codec))
    assert list(frame.columns) == names.split(",")


@pytest.mark.parametrize(
    ("text", "last", "regions"),
    [
        ("id,2020,,2021*,\n,Nov,Dec,Jan,Feb (p)\na,1,2,3,4", "2021-02", ["a"]),
        ("REF_DATE,a\n2010-01,1\n2010-04,2\n2010-07,3\n2010-10,4E", "2010Q4", ["a"]),
        ("id,2019,2020\na,1,4\n* b,1,2\n(a) c,1,2\n* estimated", "2020", ["a", "* b", "(a) c"]),
        (
            "Title,Jobs\nCDID,YC\nUnit,n\nRelease,16 April 2024\nNotes,\n2020 Q1,3\n2020 Q2,4",
            "2020Q2",
            ["YC"],
        ),
        ("year,City,Value\n2019,1,2\n2020,4,5", "2020", ["City", "Value"]),
        ("id,year,period,value\na,2020,M01,3\na,2020,M02,4", "2020-02", ["a"]),
        (
            "id;Mise à jour;2020-T1;2020-T2\na;22/03/2024;3;4\nb;23/03/2024;1;2",
            "2020Q2",
            ["a", "b"],
        ),
        (";;Bayern;Berlin\n2020;Januar;3;1\n;Februar;4;2", "2020-02", ["Bayern", "Berlin"]),
    ],
    ids=["noted", "statcan", "marked", "ons", "unlucky_names", "bls", "insee", "destatis"],
)
def test_the_habits_of_statistical_offices(read, text, last, regions):
    frame = read(text)
    assert (str(frame.index[-1]), frame.iloc[-1, 0], list(frame.columns)) == (last, 4, regions)


def test_sdmx_csv(read):
    rows = [
        f"ESTAT:X(1.0),01/02/24 23:00:00,M,{unit},{geo},2020-0{m},{m},e"
        for unit in ("NR", "PC")
        for geo in ("ES:Spain", "NA:Namibia")
        for m in (1, 2)
    ]
    text = "\n".join(["DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *rows])
    assert read(text).to_dict("list") == {"ES": [1, 2], "NA": [1, 2]}
    with pytest.raises(ValueError, match="unit is NR, PC"):
        read(text[:-3] + "9,e")


def test_long_files_with_numeric_ids_names_and_two_time_columns(read):
    rows = [
        f"{2020 if m == 'Jan' and fips == 1001 else ''},{m},Washington,{fips},{fips % 7 + 0.5}"
        for m in ("Jan", "Feb")
        for fips in (1001, 2002)
    ]
    frame = read("\n".join(["Year,Month,County,FIPS,Rate", *rows]))
    assert frame.to_dict("list") == {"1001": [0.5, 0.5], "2002": [0.5, 0.5]}
    assert str(frame.index[1]) == "2020-02"


def test_what_is_left_out_or_doubtful_is_named(read):
    text = (
        "time,a,b,none,all,note\n2020,1,2,,3,ok\n2021,2,2,,4,ok\n2023,3,2,,5,late\nTotal,6,6,,12,\n"
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = read(text)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(
        part in said for part in ("line 5", "'note'", "no data: none", '"all" looks like a sum')
    )
    assert frame.loc["2022"].isna().all()


def test_excel_and_parquet(tmp_path):
    dated = CLEAN.to_timestamp()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        dated.to_excel(book, sheet_name="nights", startrow=2, startcol=1)
        (dated / 1000).T.to_excel(book, sheet_name="thousands")
    with pytest.raises(ValueError, match=r"'nights', 'thousands'.*sheet="):
        read_panel(tmp_path / "book.xlsx")
    assert_frame_equal(read_panel(tmp_path / "book.xlsx", sheet="nights"), CLEAN)
    assert_frame_equal(read_panel(tmp_path / "book.xlsx", sheet=1), CLEAN / 1000)
    for frame in (CLEAN, dated.reset_index(), CLEAN.unstack().to_frame("nights")):
        frame.to_parquet(tmp_path / "table.parquet")
        assert_frame_equal(read_panel(tmp_path / "table.parquet"), CLEAN)


@pytest.mark.parametrize("layout", ["long", "across", "matrix", "transposed", "headers"])
def test_flows(read, layout):
    columns = pd.MultiIndex.from_product(
        [["a", "NA"], ["a", "01"]], names=["origin", "destination"]
    )
    flows = pd.DataFrame(np.arange(12.0).reshape(3, 4), CLEAN.index, columns)
    saved = {
        "long": flows.unstack().rename("movers"),
        "across": flows.T,
        "matrix": flows.stack("origin", future_stack=True),
        "transposed": flows.stack("destination", future_stack=True),
        "headers": flows,
    }[layout]
    assert_frame_equal(read(saved.to_csv(), read_flows), flows, check_like=True)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_published_files():
    bank = read_panel(shared.path("files", "world_bank_arrivals.csv"))
    assert (str(bank.index[0]), str(bank.index[-1]), bank.loc["2017", "FRA"]) == (
        "1995",
        "2017",
        86_861_000,
    )
    assert np.isnan(bank.loc["1995", "DNK"])

    file = shared.path("files", "eurostat_tour_occ_nim.tsv")
    nights = read_panel(file, select={"c_resid": "TOTAL"}).loc[["2019-08", "2020-04"], ["ES", "IE"]]
    np.testing.assert_array_equal(nights, [[72_418_691, np.nan], [0, 14_206]])
    with pytest.raises(ValueError, match="c_resid is DOM, FOR, TOTAL"):
        read_panel(file)

    with pytest.warns(UserWarning, match='"Total" looks like a sum'):
        gates = read_panel(shared.path("files", "bps_arrivals_2015.csv"))
    assert gates.index.equals(pd.period_range("2015-01", "2015-12", freq="M"))
    assert gates.loc["2015-01", "Ngurah Rai"] == 288_755

    flows = read_flows(shared.path("files", "canada_migration.csv"))
    assert flows.loc["1971Q3", ("N.L.", "Ont.")] == 1732
    assert flows.shape[1] == 13 * 13


@pytest.mark.parametrize(
    "name", ["us_county_unemployment", "hungary_chickenpox", "australia_tourism"]
)
def test_real_panels(name):
    assert_frame_equal(
        read_panel(shared.path("data", name, "y.csv")), shared.panel(name), check_names=False
    )
