"""Where the notebooks find the panels that are not distributed, and how they name their data."""

import os
from pathlib import Path

import pandas as pd


def shared_folder(panel: str) -> Path | None:
    """The panel's folder under `SKSPATIAL_TS_SHARED`, or None if it is not at hand."""
    root = Path(__file__).parents[1] / os.environ.get("SKSPATIAL_TS_SHARED", "../shared")
    folder = root / "data" / panel
    return folder if folder.is_dir() else None


def announce(source: str, y: pd.DataFrame, instead_of: str | None = None) -> None:
    """Says which data a run uses, and which it lacks."""
    print(f"Data: {source}; {y.shape[1]} series, {y.index[0]} to {y.index[-1]}.")
    if instead_of:
        print(f"{instead_of} is not at hand, so the text marked as for that panel does not apply.")
