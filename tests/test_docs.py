"""Every Python example in the manual and the README runs, a page at a time."""

import re

import matplotlib
import pytest

from . import shared

PAGES = [shared.ROOT / "README.md", *sorted((shared.ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    page: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL) for page in PAGES
}


@pytest.mark.manual
@pytest.mark.filterwarnings("error::UserWarning:__main__")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLES[page]], ids=lambda page: page.stem
)
def test_examples_run_without_warnings(page, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 2
