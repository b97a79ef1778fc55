"""The sources, measures and rows that no estimate used."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import pandas as pd

from ...structures.tables.series_structures import Structures
from ...structures.use_record import UseRecord
from ...study.decisions import decisions_in
from ...study.errors import Finding, listed
from ...study.extract import years_of
from ...study.keys.model import Study
from ..publish.manifest import SeriesOutput
from ..run.data import Data

_KIND = "rows not used"


def unused_rows(data: Data, outputs: Sequence[SeriesOutput], used: UseRecord) -> Iterator[Finding]:
    """For each source, a warning for rows that the published figures pass over, and a note for all else not used."""
    study, exempt = data.study, _read_otherwise(data)
    for name, source in study.sources.items():
        if source.kind == "adjustment" or any(each.remainder_of == name for each in study.sources.values()):
            continue
        frame, found = data.extracts[name].frame, partial(Finding, source=name, file=data.extracts[name].file_names)
        spare: dict[str, list[str]] = {}
        passed_over: dict[str, list[str]] = {}
        before_census: dict[str, list[str]] = {}
        for column in (column for column in source.values if f"{name}.{column}" not in exempt):
            given = set(years_of(frame, ~pd.isna(frame[column].to_numpy())))
            unread = {year for year in given if (name, column, year) not in used.rows}
            due = unread & {year for output in outputs for year in _years_due(study, output, f"{name}.{column}")}
            if due:
                passed_over.setdefault(_spans(due), []).append(column)
            if early := unread & _years_to_census_day(study, outputs, name, column):
                before_census.setdefault(_spans(early), []).append(column)
            if rest := unread - due - early:
                spare.setdefault("any year" if rest == given else _spans(rest), []).append(column)
        if passed_over:
            text = (
                f"No estimate uses {_rows(passed_over)}, though the published method names them and those years are "
                "estimated. Check that its other inputs reach as far."
            )
            yield found("warning", _KIND, text)
        if before_census:
            text = (
                f"No estimate adds {_rows(before_census)}: census day and estimate day are the same, so they end on "
                "census day. If they follow the census, set census_day and estimate_day, or the source's period."
            )
            yield found("note", "base-year flow", text)
        if spare:
            yield found("note", _KIND, f"No estimate uses {_rows(spare)}.")


def _read_otherwise(data: Data) -> set[str]:
    """The measures that are not read a year at a time, and those of series that have not begun."""
    study = data.study
    refs = {ref for series in study.series.values() for ref in (series.benchmark, series.group_quarters) if ref}
    refs |= {ref for series in study.series.values() if series.housing and (ref := series.housing.group_quarters)}
    compared = {ref for series in study.series.values() for each in series.compare.values() for ref in each.measures()}
    refs |= compared.difference(*map(study.inputs, study.series))
    return refs.union(*(study.inputs(name) for name in study.series if name not in data.series))


def _years_due(study: Study, output: SeriesOutput, ref: str) -> list[int]:
    """The published years after the census whose figures should rest on that year's row of a register."""
    series, source = output.structures.series, study.sources[ref.partition(".")[0]]
    method, years = series.methods[series.published], output.published_years
    yearly = {*method.flows(), *method.events(), *method.current_populations()} - {method.fallback}
    yearly |= {series.control} if method.controlled else set()
    if ref not in yearly or source.kind != "register" or series.closing_census or method.estimates_every_year:
        return []
    # The latest row may be dated after estimate day, and then waits for the next year.
    dated = years[:-1] if source.day or source.last_days else years
    due = dated[: max(len(dated) - round(method.delay(ref)), 0)]
    return [year for year in due if year > (series.base_year or 0)]


def _years_to_census_day(study: Study, outputs: Sequence[SeriesOutput], source: str, column: str) -> set[int]:
    """The base years in which a flow's row is taken to end on census day, as its source does not say what it covers."""
    if study.sources[source].period or study.sources[source].year_ends:
        return set()
    return {
        year
        for structures in (output.structures for output in outputs)
        if (year := structures.series.base_year) is not None and structures.calendar.elapsed(year, year) == 0
        if any(f"{source}.{column}" in method.flows() for method in structures.series.methods.values())
    }


def _rows(columns_by_years: dict[str, list[str]]) -> str:
    return ", or ".join(f"the rows of {listed(columns, 12)} for {years}" for years, columns in columns_by_years.items())


def _spans(years: set[int]) -> str:
    """Lists years with their runs joined, as in "1990, 2001 to 2009"."""
    ends = zip(
        sorted(year for year in years if year - 1 not in years),
        sorted(year for year in years if year + 1 not in years),
        strict=True,
    )
    return listed((str(first) if first == last else f"{first} to {last}" for first, last in ends), 12)


def unused_decisions(structures: Structures, years: Collection[int]) -> Iterator[Finding]:
    """Findings for decisions dated outside the `years` of the latest series that takes them.

    The date may be mistyped.
    """
    series, study = structures.series, structures.study
    sharing = [name for name, each in study.series.items() if each.adjustments == series.adjustments]
    if not series.adjustments or structures.name != max(sharing, key=lambda name: study.series[name].base_year or 0):
        return
    found = partial(Finding, kind="decision not applied", series=structures.name)
    for each in decisions_in(structures.tables[series.adjustments].frame, structures.calendar):
        if each in structures.earlier_decisions:
            text = f"{each.place}: this is not later than the census, which is taken to hold it already."
            yield found("note", message=text)
        elif each.year > (last := max(years)):
            text = f"{each.place}: this decision is for {each.year}, and the estimates end in {last}. Check its year."
            yield found("warning" if each.year > last + 1 else "note", message=text)
