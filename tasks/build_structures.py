"""The stage `build structures`. What it builds is in the package `structures`."""

from ..structures.tables.series_structures import Structures
from .run.data import Data


def build_structures(data: Data, series: str) -> Structures:
    """Index the extracts that a series uses, and fix its axes and years."""
    if series in data.structures:
        return data.structures[series]
    structures = Structures(data.study, series, data.extracts, data.geography, data.through)
    if any(method.uses_neighbours for method in structures.series.methods.values()):
        structures.neighbours = data.neighbours
    return data.structures.setdefault(series, structures)
