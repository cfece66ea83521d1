import nbformat
import pytest
from nbclient import NotebookClient

from . import shared

NOTEBOOKS = sorted((shared.ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.manual
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_shows_results(path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    if "SKSPATIAL_TS_SHARED" in path.read_text(encoding="utf-8"):
        monkeypatch.setenv("SKSPATIAL_TS_SHARED", str(shared.path()))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": path.parent}}).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_hold_no_warning_or_error(path):
    cells = nbformat.read(path, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert outputs
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
