"""The years that a study asks for, or plainly wants, and that a series did not try."""

from collections.abc import Iterator

from ...structures.tables.series_structures import all_sources_of
from ...study.errors import Finding, listed
from ...study.findings import YEAR_NOT_REACHED
from ..publish.manifest import SeriesOutput
from ..run.data import Data


def unmade_years(data: Data, output: SeriesOutput) -> Iterator[Finding]:
    """A year that was tried and not reached has a finding from its method, and one that a run was to reach has one
    from `publish`."""
    study, structures = data.study, output.structures
    series, name, last = structures.series, structures.name, max(structures.years)
    if series.closing_census or (data.through or 9_999) <= last:
        return
    sources = [each for each in all_sources_of(study, name) if data.extracts[each].years]
    is_back_test = series.back_test or any(name in each.training_series for each in study.series.values())
    if series.last_year is not None and last < series.last_year:
        ends = listed(f"{each} in {data.extracts[each].years[-1]}" for each in sources)
        text = (
            f"last_year is {series.last_year}, but the estimates stop at {max(output.published_years)}, as the inputs "
            f"end: {ends}. To go further, add rows for the later years or a control that has them, and mark "
            "projections with the source's projected_from. Or else lower last_year."
        )
        yield Finding("note" if is_back_test else "warning", YEAR_NOT_REACHED, text, series=name)
    elif series.last_year is None and series.base_year is not None:
        is_undated = all(study.sources[each].kind == "census" for each in sources)
        if is_undated and last == structures.calendar.first_year(series.base_year):
            could_go_on = any(method.extrapolates for method in series.methods.values())
            text = f"Only {last} is estimated, as the inputs are all censuses. For later years, give it last_year."
            yield Finding("warning" if could_go_on else "note", YEAR_NOT_REACHED, text, series=name)
