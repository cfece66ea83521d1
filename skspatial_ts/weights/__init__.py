"""Who neighbours whom. All weights are matched to y by label and have tunable parameters."""

from ._base import Uniform
from ._correlation import CrossCorrelation, PartialCrossCorrelation
from ._distance import KNN, DistanceBand, InverseDistance
from ._neighbors import Neighbors

__all__ = [
    "KNN",
    "CrossCorrelation",
    "DistanceBand",
    "InverseDistance",
    "Neighbors",
    "PartialCrossCorrelation",
    "Uniform",
]
