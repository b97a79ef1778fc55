"""The census that a series' figures are set beside."""

from ...estimators.arrays import Floats
from ...structures.inputs import Inputs
from ...structures.results import Results


def census_count(results: Results, name: str, year: int) -> Floats | None:
    """Area x the categories of `year`, or area x 1 where the census lacks them. None where it counts something else."""
    structures = results.structures[name]
    series, inputs = structures.series, Inputs(structures, results, year)
    if not series.base or series.denominator or series.methods[series.published].family == "surveys":
        return None
    layout, columns = inputs.layout(series.base), series.category_columns
    if layout.level != inputs.geography.finest:
        return None
    has_all = set(columns) <= set(layout.by)
    by = (
        columns
        if has_all and all(c.are_ours for c in inputs.classes(series.base, columns, inputs.base_year).values())
        else []
    )
    return inputs.table(series.base, inputs.base_year, by=by, gaps=True).reshape(inputs.shape[0], -1)
