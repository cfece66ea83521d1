import nbformat
import pytest
from nbclient import NotebookClient

from . import shared

NOTEBOOKS = sorted((shared.ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.manual
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_for_an_outsider_and_says_what_is_simulated(path, monkeypatch, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    monkeypatch.setenv("SKSPATIAL_TS_SHARED", str(tmp_path))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": path.parent}}).execute()
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert "image/png" in shown
    assert ("SIMULATED" in shown) == ("data_folder" in path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_hold_no_warning_or_error(path):
    cells = nbformat.read(path, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert outputs and "SIMULATED" not in str(outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
