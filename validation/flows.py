"""Checks of the measures that are added up from the census on."""

from collections.abc import Iterator, Mapping
from functools import partial

from ..study.errors import Finding, figure
from ..study.extract import Extract
from ..study.model import Study
from .usage import measures

LONGEST_PART = 0.75
"""A first period longer than this cannot be told from a whole year by its size."""


def unsuited_flows(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    series, finest = study.series[name], study.geography.levels[0]
    refs = [ref for method in series.methods.values() for ref in method.flows()]
    for ref, source, column in measures(study, name, list(dict.fromkeys(refs))):
        if (extract := extracts.get(source)) is None:
            continue
        finding = partial(Finding, source=source, file=extract.file_names, measure=column, series=name)
        for needed in filter(None, [finest, series.category]):
            if needed not in [extract.level, *study.sources[source].by]:
                text = f"{ref} is added to the census, so it must be by {needed}. Name a measure that is."
                yield finding("error", "unusable data", text)
        signed = column in study.sources[source].signed
        if series.base_year and not signed and (text := _whole_first_year(study, series.base_year, extract, column)):
            yield finding("warning", "whole first year", f"{ref} {text}")


def _whole_first_year(study: Study, base_year: int, extract: Extract, column: str) -> str | None:
    """The first flow runs from census day. One nearer in size to the next year's than to its share of it does not."""
    first = study.calendar.first_year(base_year)
    part, frame = study.calendar.elapsed(base_year, first), extract.frame
    own, following = (frame.loc[frame["year"] == year, column].sum() for year in (first, first + 1))
    if not (0 < part <= LONGEST_PART and following >= 100 and own > following * (1 + part) / 2):
        return None
    return (
        f"is {figure(own)} in {first} and {figure(following)} in {first + 1}, but its rows for {first} should cover "
        f"only census day to estimate day, {part:.0%} of a year. They are added in full. If they cover a whole year, "
        "replace them with the part after the census."
    )
