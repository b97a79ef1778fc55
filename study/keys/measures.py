"""What each measure is: a count or a rate, a stock or a flow, and which time its rows cover.

A source may say so. The rest follows from how the study uses the measure, anywhere, so that all paths agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..calendar import FlowPeriod
from .model import MeasureColumn, MethodId, Study


@dataclass(frozen=True)
class Measure:
    is_rate: bool = False
    """A mean, share or rate, which is never summed."""
    period: FlowPeriod | None = None
    """What a row covers if it is a flow. None where the source does not say."""
    censuses: tuple[int, ...] = ()
    """The base years of the series that read it as a flow. Empty for a stock."""
    every: int | None = None
    """The years between its rows, where the source says."""
    is_symptom: bool = False
    """Compared with itself over time, so that it can be carried on between its rows."""


def measures_of(study: Study, reader: str | None = None) -> dict[MeasureColumn, Measure]:
    """A series that takes a measure as its own count, as `reader` may, overrules another that takes it as a rate."""
    rates, symptoms, censuses = set(), set(), dict[MeasureColumn | MethodId, set[int]]()
    for name, series in study.series.items():
        rates |= {study.resolve(ref, name) for _, ref in same_quantity(study, name) if series.denominator}
        for method in series.methods.values():
            rates |= {study.resolve(ref, name) for ref in method.rates()}
            symptoms |= {study.resolve(ref, name) for ref in method.symptoms()}
            for ref in [*method.flows(), *method.events()] if series.base_year else []:
                censuses.setdefault(study.resolve(ref, name), set()).add(series.base_year or 0)
    if reader and not study.series[reader].denominator:
        rates -= {study.resolve(ref, reader) for _, ref in same_quantity(study, reader)}
    return {
        (column := MeasureColumn(name, value)): Measure(
            not source.is_microdata and (value in source.rates or column in rates),
            source.period,
            tuple(sorted(censuses.get(column, ()))),
            source.every,
            column in symptoms and source.kind == "register",
        )
        for name, source in study.sources.items()
        for value in source.values
    }


def same_quantity(study: Study, name: str) -> Iterator[tuple[str, str]]:
    """The references that hold the very quantity of a series, each with its place in the study file."""
    series = study.series[name]
    for key in ("base", "control", "benchmark", "closing_census"):
        if ref := getattr(series, key):
            yield f"series.{name}.{key}", ref
    for label, method in series.methods.items():
        yield from ((f"series.{name}.methods.{label}", ref) for ref in method.same_quantity())
