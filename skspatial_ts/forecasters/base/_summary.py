"""The facts and notes that every forecaster's summary has."""

from typing import Any

import pandas as pd

from ..._checks import counted, listing
from ..._summary import Summary
from ...panel._sample import Sample
from ...weights._neighbors import as_weights


def summarize(
    model: Any, sample: Sample, own: dict[str, str], tables: dict[str, pd.DataFrame]
) -> Summary:
    """The shared facts, then the model's `own`."""
    first, last = (sample.panel.calendar.label(row) for row in (0, sample.periods - 1))
    units = "Flows" if sample.regions.names == ["origin", "destination"] else "Regions"
    facts = {units: f"{sample.size:,}", "Periods": f"{sample.periods:,} ({first} to {last})"}
    if hasattr(model, "weights"):
        facts["Weights"] = type(as_weights(model.weights)).__name__
    if sample.transformation:
        facts["Transformation"] = sample.transformation
    if sample.offset:
        seasonal = f", D={sample.D}, sp={sample.sp}" if sample.D else ""
        facts["Differences"] = f"d={sample.d}{seasonal}"
    if references := [f"{name}[{levels[0]}]" for name, levels in sample.panel.categories.items()]:
        facts["Reference levels"] = listing(references)
    notes = model._summary_notes()
    if gaps := int((~sample.observed).sum()):
        regions = sample.regions[~sample.observed.all(axis=0)]
        notes.append(
            f"{counted(gaps, 'missing value')} in {counted(len(regions), 'region')} "
            f"({listing(regions)}) not counted as observed."
        )
    if (constant := model._constant(sample)).any():
        notes.append(f"Constant, and forecast as such: {listing(sample.regions[constant])}.")
    return Summary(type(model).__name__, facts | own, tables, notes)
