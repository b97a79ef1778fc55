"""Works out what each measure is: a count or a rate, a stock or a flow, and which period its rows cover.

A source may declare this. Otherwise it follows from how the measure is used anywhere in the study, so that every part
of the pipeline treats it in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..calendar import TIME_TOLERANCE, FlowPeriod
from .model import MeasureColumn, MethodId, Study
from .presets import COLUMNS_WITH_GROUP_QUARTERS, PRESETS
from .series.series_keys import Series
from .sources.date_keys import Days, day_in


@dataclass(frozen=True)
class Measure:
    """The properties of one column of a source."""

    is_rate: bool = False
    """True for a mean, share or rate, which is never summed."""
    period: FlowPeriod | None = None
    """The period that a row covers, if the measure is a flow. None if the source does not declare it."""
    censuses: tuple[int, ...] = ()
    """The base years of the series that read it as a flow. Empty for a stock."""
    every: int | None = None
    """The number of years between its rows, if the source declares it."""
    is_symptom: bool = False
    """True for a symptomatic indicator. It is compared with itself over time, so years without a row can be filled."""
    last_days: Days | None = None
    """For a flow by calendar or fiscal years, their last days."""
    is_quantile: bool = False
    """True for a rate that is not averaged either, such as a median."""

    def last_day(self, year: int) -> str | None:
        return day_in(self.last_days, year) if self.last_days else None


def measures_of(study: Study, reader: str | None = None) -> dict[MeasureColumn, Measure]:
    """Returns the properties of every measure of every source.

    If the series named by `reader` uses a measure as its own count, that overrides another series' use of it as a rate.
    """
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
            "year" if source.last_days else source.period,
            tuple(sorted(censuses.get(column, ()))),
            source.every,
            column in symptoms and source.kind == "register",
            source.last_days,
            value in source.quantiles,
        )
        for name, source in study.sources.items()
        for value in source.values
    }


def includes_group_quarters(study: Study, series: str, ref: str) -> bool:
    """Returns whether a preset says that a measure of migration includes the change in group quarters."""
    if (source := study.source_of(ref, series)) is None:
        return False
    column, usual = ref.partition(".")[2], PRESETS.get(source.preset or "", {}).get("unpivot", {})
    declared = COLUMNS_WITH_GROUP_QUARTERS & {pattern for patterns in usual.values() for pattern in patterns}
    return not declared.isdisjoint(source.unpivot.get(column) or usual.get(column, ()))


def same_quantity(study: Study, name: str) -> Iterator[tuple[str, str]]:
    """Yields the references that measure the same quantity as a series, each with its key in the study file."""
    series = study.series[name]
    for key in ("base", "control", "benchmark", "closing_census"):
        if ref := getattr(series, key):
            yield f"series.{name}.{key}", ref
    for label, method in series.methods.items():
        yield from ((f"series.{name}.methods.{label}", ref) for ref in method.same_quantity())


def dated_inputs(series: Series) -> set[str]:
    """Returns the inputs that a series reads by the dates of their rows: its populations, symptoms and flows."""
    refs = {series.base, series.control, series.closing_census, series.benchmark, series.group_quarters}
    for method in series.methods.values():
        refs |= {*method.populations(), *method.symptoms(), *method.flows(), *method.events()}
    return set(filter(None, refs))


def unmoved_stocks(study: Study, name: str) -> list[str]:
    """Returns a series' measures that name another day than estimate day, but whose rows stand for it as they are.

    Surveys and denominators are such measures.
    """
    series, calendar, found = study.series[name], study.calendar, []
    dated = dated_inputs(series).union(*(method.census_values() for method in series.methods.values()))
    for ref in dict.fromkeys(study.inputs(name)):
        source = study.source_of(ref, name)
        if source and source.day and (source.kind == "survey" or (source.kind == "register" and ref not in dated)):
            years = source.day if isinstance(source.day, dict) else [2001]
            lags = (study.time_of(ref.partition(".")[0], year) - calendar.time(year) for year in years)
            found += [ref] * any(abs(lag) > TIME_TOLERANCE for lag in lags)
    return found
