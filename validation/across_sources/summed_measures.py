"""Checks of the measures that are added up: over the years since the census, or over areas."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

from ...study.errors import Finding, figure
from ...study.extract import Extract
from ...study.keys.measures import measures_of, same_quantity
from ...study.keys.model import MeasureColumn, Study
from ..usage import measures

SMALLEST_FLOW = 100
"""A year's total that is smaller than this is too noisy to show how long its period is."""
_MEDIAN = re.compile(r"(?!.*(below|above|under|over)[ _]).*(median|percentile|quartile|quantile).*", re.IGNORECASE)


def _summed_rates(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    known = measures_of(study)
    own = [] if study.series[name].denominator else [ref for _, ref in same_quantity(study, name)]
    for ref, source, column in measures(study, name, own):
        if source in extracts and known[MeasureColumn(source, column)].is_rate:
            text = (
                f"This series adds {ref} up, but elsewhere the study takes it for a rate. If it is one, give this "
                "series a denominator."
            )
            yield Finding(
                "warning", "rate added up", text, source, extracts[source].file_names, measure=column, series=name
            )


def _undeclared_quantiles(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    """A name changes no figure, but one that says median is reason to ask."""
    refs = dict.fromkeys(ref for method in study.series[name].methods.values() for ref in method.own_measures())
    for ref, source, column in measures(study, name, list(refs)):
        options = study.sources[source]
        is_declared = options.is_microdata or column in options.quantiles
        if source in extracts and _MEDIAN.fullmatch(column) and not is_declared:
            text = (
                f"{ref} is {'averaged' if study.series[name].denominator else 'added up'} for larger areas, which is "
                f'wrong for a median. If it is one, give its source quantiles = ["{column}"]. If not, rename it.'
            )
            yield Finding("warning", "median", text, source, extracts[source].file_names, measure=column, series=name)


def unsuited_flows(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    yield from _summed_rates(study, name, extracts)
    yield from _undeclared_quantiles(study, name, extracts)
    series, finest = study.series[name], study.levels_of(study.series[name])[0]
    levels = study.geography.levels
    refs = [ref for method in series.methods.values() for ref in method.flows()]
    whole = [ref for method in series.methods.values() if not method.spreads_flows for ref in method.flows()]
    for ref, source, column in measures(study, name, list(dict.fromkeys(refs))):
        if (extract := extracts.get(source)) is None:
            continue
        finding = partial(Finding, source=source, file=extract.file_names, measure=column, series=name)
        level = finest if extract.level in study.geography.groupings else extract.level
        has = [*levels[levels.index(level) :], *study.sources[source].by] if level in levels else []
        for needed in [finest, *(series.category_columns if ref in whole else [])]:
            if needed not in has and (has or needed == finest):
                text = f"{ref} is added to the census, so it must be by {needed}. Name a measure that is."
                yield finding("error", "unusable data", text)
        options = study.sources[source]
        if column in options.signed or options.period or options.year_ends or not series.base_year:
            continue
        if text := _whole_first_year(study, series.base_year, extract, column):
            yield finding("warning", "whole first year", f"{ref} {text}")


def _whole_first_year(study: Study, base_year: int, extract: Extract, column: str) -> str | None:
    """A message if the first flow, which should start on census day, is nearer in size to a whole year's."""
    first = study.calendar.first_year(base_year)
    part, frame = study.calendar.elapsed(base_year, first), extract.frame
    own, following = (frame.loc[frame["year"] == year, column].sum() for year in (first, first + 1))
    if not (part > 0 and following >= SMALLEST_FLOW and own > following * (1 + part) / 2):
        return None
    return (
        f"is {figure(own)} in {first} and {figure(following)} in {first + 1}, but its rows for {first} should cover "
        f"only census day to estimate day, {part:.0%} of a year. They are added in full. Say what the rows cover with "
        'the period of their source: "calendar", "year", or "from_census" if they are as they should be.'
    )
