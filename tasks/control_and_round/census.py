"""The census that a series' figures are set beside."""

from ...estimators.array_checks import Floats
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...study.errors import InputError


def census_count(results: Results, name: str, year: int) -> Floats | None:
    """Area x the categories of `year`, or area x 1 where the census lacks them. None where it counts something else."""
    structures = results.structures[name]
    series, inputs = structures.series, Inputs(structures, results, year)
    if not series.base or series.denominator or series.methods[series.published].is_survey_estimate:
        return None
    if inputs.layout(series.base).level != inputs.geography.finest:
        return None
    try:
        census = inputs.table(series.base, inputs.base_year, by=series.category_columns, gaps=True)
    except InputError:  # It lacks a category, or has wider bands.
        census = inputs.table(series.base, inputs.base_year, gaps=True)
    return census.reshape(inputs.shape[0], -1)
