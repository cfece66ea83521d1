import re

import nbformat
import pytest
from nbclient import NotebookClient

from . import shared

NOTEBOOKS = sorted((shared.ROOT / "notebooks").glob("*.ipynb"))
# The loaders that each notebook names when there is no shared folder.
BUNDLED = {
    "01_quick_start": ["load_us_income"],
    "02_nurhayati_gdp": ["load_us_income"],
    "03_setiawan_arrivals": ["load_eu_nights"],
    "04_jiao_europe": ["load_europe_arrivals", "load_eu_nights"],
    "05_deng_flows": ["load_canada_migration", "load_canada_migration"],
    "06_wang_esn": ["load_eu_nights"],
}
# These have none of their paper's data then, so they show none of its figures for that data.
OTHER_PANEL = {"02_nurhayati_gdp", "03_setiawan_arrivals", "06_wang_esn"}


def outputs_of(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def text_of(cells):
    return "\n".join(
        output.get("text") or output.get("data", {}).get("text/plain", "")
        for output in outputs_of(cells)
    )


def assert_clean(cells):
    outputs = outputs_of(cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert not re.search(r"/(home|Users|tmp|work)/|site-packages", text_of(cells))


@pytest.mark.manual
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_without_the_shared_folder_and_names_its_data(path, monkeypatch, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    monkeypatch.setenv("SKSPATIAL_TS_SHARED", str(tmp_path))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setenv("TQDM_DISABLE", "1")
    NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": path.parent}}).execute()
    assert_clean(notebook.cells)
    shown = text_of(notebook.cells)
    assert re.findall(r"(?m)^Data: (\w+)", shown) == BUNDLED[path.stem]
    assert ("is not at hand" in shown) == ("shared_folder" in path.read_text(encoding="utf-8"))
    if path.stem in OTHER_PANEL:
        assert "paper" not in shown.partition("Data: ")[2]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_are_clean_and_from_the_panels_that_the_text_describes(path):
    cells = nbformat.read(path, as_version=4).cells
    assert_clean(cells)
    shown = text_of(cells)
    assert len(re.findall(r"(?m)^Data: ", shown)) == len(BUNDLED[path.stem])
    assert "is not at hand" not in shown
