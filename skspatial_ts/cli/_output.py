"""Write results safely: whole files or none, and labels that a spreadsheet will not run."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd


def as_csv(table: pd.DataFrame) -> str:
    """With the index as columns."""
    table = table.reset_index()
    for name, column in table.items():
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
            table[name] = column.map(_as_text)
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.10g"))


def _as_text(label: Any) -> Any:
    """A leading apostrophe is how spreadsheets mark text that looks like a formula."""
    label = " to ".join(map(str, label)) if isinstance(label, tuple) else label
    return f"'{label}" if isinstance(label, str) and label.startswith(tuple("=+-@\t\r")) else label


def write_all(folder: Path, files: dict[str, str]) -> list[Path]:
    """Every file is complete on disk before any replaces an older one."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
        for name, text in files.items():
            Path(staging, name).write_text(text, encoding="utf-8", newline="")
        return [Path(staging, name).replace(folder / name) for name in files]
