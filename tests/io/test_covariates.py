"""One table that holds y and its covariates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skspatial_ts import read_covariates, read_flows, read_panel
from skspatial_ts.exceptions import DataWarning

ROWS = pd.MultiIndex.from_product([["North", "South", "East"], range(2015, 2023)])
TABLE = ROWS.to_frame(index=False, name=["region", "year"]).assign(
    value=lambda t: np.where(t["year"] > 2020, np.nan, 100.5 + t.index),
    price=lambda t: 1.25 * t.index,
    fair=lambda t: t.index % 3 // 2,
    weather=lambda t: np.where(t.index % 4, np.where(t.index % 2, "wet", "dry"), None),
)


@pytest.fixture
def file(tmp_path):
    TABLE.to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")
    return tmp_path / "a.csv"


def test_columns_of_numbers_and_of_text_are_read_with_their_future(file):
    X = read_covariates(file, ["price", "fair", "weather"])
    for name in ("price", "fair", "weather"):
        expected = TABLE.pivot(index="year", columns="region", values=name)
        assert_array_equal(X[name][expected.columns].fillna(-1), expected.fillna(-1))
    assert X.index.astype(str).tolist() == list(map(str, range(2015, 2023)))


def test_read_panel_names_the_numbers_that_it_leaves_out(file):
    with pytest.warns(DataWarning, match="left out the columns 'price', 'fair'. read_covariates"):
        assert read_panel(file).shape == (6, 3)


def test_a_region_without_values_keeps_its_column():
    table = TABLE.assign(price=TABLE["price"].where(TABLE["region"] != "East"))
    assert read_covariates(table, "price")["price"].count().tolist() == [8, 8, 0]


def test_an_event_is_none_where_it_is_blank():
    X = read_covariates(TABLE.assign(fair=np.where(TABLE["fair"], "yes", "")), "fair")
    assert X["fair", "North"].tolist()[:3] == ["(none)", "(none)", "yes"]


def test_indicators_in_rows_are_found_by_their_labels():
    rows = TABLE.rename(columns={"value": "nights"}).melt(["region", "year"], ["nights", "price"])
    across = rows.pivot(index=["region", "variable"], columns="year", values="value").reset_index()
    expected = read_covariates(TABLE, "price")
    for table in (rows, across):
        X = read_covariates(table, "price", select={"variable": "nights"})
        assert_array_equal(X[expected.columns], expected)


def test_a_table_without_regions_gives_plain_columns():
    table = TABLE.query("region == 'North'").drop(columns="region")
    assert_array_equal(read_covariates(table, ["price", "fair"]), table[["price", "fair"]])


def test_flows_have_covariates_too():
    table = TABLE.rename(columns={"region": "origin"}).assign(destination="Abroad")
    with pytest.warns(DataWarning, match="'price'"):
        flows = read_flows(table)
    assert read_covariates(table, "price")["price"].columns.equals(flows.columns)


@pytest.mark.parametrize(("columns", "message"), [("cost", "names 'cost', but"), ([], "empty")])
def test_a_wrong_column_is_named(file, columns, message):
    with pytest.raises(ValueError, match=message):
        read_covariates(file, columns)
