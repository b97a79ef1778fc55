"""Checks that each comparison with an outside series fits its series and the sources."""

from collections.abc import Iterator

from ..errors import listed, suggestion
from ..keys.model import Study
from ..keys.series.comparison_keys import OutsideSeries


def comparison_faults(study: Study) -> Iterator[tuple[str, str]]:
    """Yields each fault with its place in the study file. The references must be known to resolve."""
    for name, series in study.series.items():
        for label, outside in series.compare.items():
            for text in [*_of_series(study, name, label, outside), *_of_measures(study, name, outside)]:
                yield f"series.{name}.compare.{label}", text


def _of_series(study: Study, name: str, label: str, outside: OutsideSeries) -> Iterator[str]:
    series = study.series[name]
    if not label.strip():
        yield "The label is empty. Give it one."
    if series.denominator:
        yield "compare is for counts, and this series is a mean or rate. Show the other figures with the method given."
    if not series.base and (outside.base or outside.group_quarters or outside.flows()):
        yield "Parts are counted from a census, and this series has no base. Keep only value."
    if series.projects and (outside.base or outside.group_quarters or outside.flows()):
        yield "Parts are counted from a census, and a projection starts from an estimate. Keep only value."
    read = [ref for method in series.methods.values() for ref in method.flows()]
    for ref in outside.own.flows() if outside.own else ():
        if ref not in read:
            yield f'own names "{ref}", which no method of this series adds up as a flow. {suggestion(ref, read)}'
    if outside.own and not outside.flows():
        yield "own has no effect, as the outside series has no flows. Name its births, deaths or migration."
    if stocks := [ref for ref in outside.flows() if ref in (outside.value, outside.base, outside.group_quarters)]:
        yield f"{listed(stocks)} is named both as a flow and as a number of people. Give each measure one role."


def _of_measures(study: Study, name: str, outside: OutsideSeries) -> Iterator[str]:
    for ref in outside.measures():
        source, (source_name, _, column) = study.source_of(ref, name), ref.partition(".")
        if source is None:
            yield f'"{ref}" is a result. Name a measure of a source.'
        elif source.is_microdata or column in source.rates:
            yield f'"{ref}" is not a count by area. Name a measure that is.'
        elif ref in outside.flows() and source.own_days and not (source.year_ends or source.period):
            yield f'"{ref}" is a flow, which covers a period and not a day. Give {source_name} year_ends or period.'
