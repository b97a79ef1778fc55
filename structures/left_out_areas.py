"""Areas that a back-test leaves out, and what their part in its control did to the other areas."""

from collections.abc import Mapping

import numpy as np

from ..estimators.array_checks import Flags, Floats
from ..estimators.registers.outlying_areas import undo_control
from ..study.errors import Finding, count
from ..study.keys.declaration import Declaration
from .benchmark import benchmark_totals
from .controls import control_level
from .inputs import Inputs
from .tables.series_structures import Structures
from .tables.source_table import SourceTable


def control_undone(inputs: Inputs, method: Declaration, estimate: Floats, truth: Floats, left_out: Flags) -> Floats:
    """The factor for each area that frees a method's totals by area from the error of the areas that are left out."""
    is_scaled = inputs.series.control and (method.controlled or method.combines_results)
    if not (is_scaled and left_out.any()) or inputs.series.denominator:
        return np.ones(len(estimate))
    geography = inputs.geography
    return undo_control(estimate, truth, left_out, geography.parents(geography.finest, control_level(inputs)))


def absent_areas_shift(
    inputs: Inputs, label: str, weights: Mapping[int, float], benchmark: SourceTable, year: int
) -> Floats | float:
    """What to add to a back-test's estimates, to score them without the people of the areas that its census lacks."""
    absent, geography = inputs.structures.absent_areas, inputs.geography
    if not (absent.any() and geography.adds_up(benchmark.level, geography.finest)):
        return 0.0
    values = np.sum([weight * inputs.grid(label, each) for each, weight in weights.items()], axis=0)
    truth = benchmark_totals(inputs, benchmark, year)
    return (
        values * (control_undone(inputs, inputs.series.methods[label], values.sum(axis=1), truth, absent) - 1)[:, None]
    )


def absent_area_notes(structures: Structures) -> list[Finding]:
    if not (areas := np.flatnonzero(structures.absent_areas).tolist()):
        return []
    series, geography = structures.series, structures.geography
    text = (
        f"{series.base} has no figure in {series.base_year} for {count(len(areas), 'area')}: "
        f"{geography.describe(areas, geography.finest)}. Such an area is left out of this back-test: its estimates "
        "are zero, and it is neither scored nor learned from."
    )
    return [Finding("note", "left out of back-test", text, series=structures.name)]
