"""Checks that the days and periods which a study gives its sources can be followed."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from ...study.calendar import TIME_TOLERANCE
from ...study.decisions import DAY
from ...study.errors import Finding, listed
from ...study.extract import Extract
from ...study.keys.measures import dated_inputs, measures_of
from ...study.keys.model import MeasureColumn, Study
from ...study.keys.sources.date_keys import day_in
from ..usage import measures


def date_findings(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    """Findings about the dates of all that one series reads."""
    series, properties = study.series[name], measures_of(study)
    for ref, source, column in measures(study, name, [*study.inputs(name), *filter(None, [series.benchmark])]):
        if source not in extracts:
            continue
        options, extract = study.sources[source], extracts[source]
        for text in _missing_days(study, source, extract):
            yield Finding("error", "missing day", text, source, extract.file_names)
        doubts = []
        if options.kind == "adjustment":
            doubts += _undated_decisions(study, extract)
        elif properties[MeasureColumn(source, column)].censuses:
            doubts += _overlapping_years(study, source, extract)
        elif options.year_ends and not options.day and ref in dated_inputs(series):
            text = f"{ref} is a stock in this study, so year_ends does not date it. Give its source a day."
            doubts.append(("day assumed", text))
        if ref in (series.benchmark, series.closing_census) and not options.day:
            doubts += _assumed_census_day(study, name, ref, extract)
        yield from (Finding("warning", kind, text, source, extract.file_names) for kind, text in doubts)


def _missing_days(study: Study, source: str, extract: Extract) -> Iterator[str]:
    """The years that a source's table of days does not cover. A census needs an entry of its own."""
    options = study.sources[source]
    each_needed = options.kind in ("census", "benchmark")
    for key, days in (("day", options.own_days), ("year_ends", options.year_ends)):
        if isinstance(days, dict):
            years = [year for year in extract.years if year < min(days) or (each_needed and year not in days)]
            if years:
                yield f'{key} has no entry for {listed(years)}, which the file has. Add one, as {years[0]} = "MM-DD".'


def _undated_decisions(study: Study, extract: Extract) -> Iterator[tuple[str, str]]:
    if DAY in extract.frame and not (study.census_day or study.estimate_day):
        text = (
            "The decisions have dates, but the study has no estimate_day, so that is taken to be 1 July. Give it one."
        )
        yield "day assumed", text


def _overlapping_years(study: Study, source: str, extract: Extract) -> Iterator[tuple[str, str]]:
    """Where the fiscal year comes to end earlier, two rows cover the same months."""
    days, calendar = study.sources[source].year_ends, study.calendar
    for (_, before), (year, after) in pairwise(days.items() if isinstance(days, dict) else ()):
        overlap = calendar.after_estimate_day(before) - calendar.after_estimate_day(after)
        if overlap > TIME_TOLERANCE and {year - 1, year} <= set(extract.years):
            text = (
                f"The rows of {year - 1} and {year} overlap by {12 * overlap:.0f} months, which are counted once. If "
                f"the row of {year} covers less than a year, scale it up to twelve months."
            )
            yield "rows overlap", text


def _assumed_census_day(study: Study, name: str, ref: str, extract: Extract) -> Iterator[tuple[str, str]]:
    """A later census that names no day takes the study's, which is doubtful if the base's source names another."""
    series, assumed = study.series[name], study.census_day or study.estimate_day
    base = study.source_of(series.base, name) if series.base else None
    if not (base and base.own_days and assumed):
        return
    days = base.own_days
    years = [year for year in extract.years if not study.census_day or (isinstance(days, dict) and year in days)]
    if any(day_in(days, year) != assumed for year in years):
        text = (
            f"{ref} is taken to be for {'census' if study.census_day else 'estimate'} day, {assumed}, though "
            f"{series.base} has another day. Give its source a day."
        )
        yield "day assumed", text
