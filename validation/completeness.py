"""Checks that the areas and years which a series needs are there."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import numpy as np

from ..study.calendar import TIME_TOLERANCE
from ..study.errors import Finding, count, listed
from ..study.extract import Extract, positions
from ..study.geography import Geography
from ..study.keys.model import MethodId, Study
from ..study.keys.sources.date_keys import day_in
from .row_findings import capped
from .usage import base_years, measures, needed_years, used_columns


def missing_areas(study: Study, name: str, extract: Extract, geography: Geography) -> list[Finding]:
    """Findings for areas that have no row. Their figures are missing, or zero if the table has `by`."""
    source, level = study.sources[name], extract.level
    if level is None or source.kind == "survey" or not used_columns(study, name) or study.is_sparse(name):
        return []
    codes, frame = geography.codes(level), extract.frame
    position, dated = positions(frame[level], codes), frame["year"].to_numpy()
    needed = set() if source.by else set().union(*(needed_years(study, name, column) for column in source.values))
    bases = base_years(study, name)
    # A back-test has its own note of the areas that its census lacks.
    noted = [year for year in bases if all(study.series[each].back_test for each in bases[year])]
    errors: list[tuple[int, int]] = []
    tolerated: dict[int, list[int]] = {}
    for year in extract.years:
        present = position[dated == year]
        absent = np.flatnonzero(np.bincount(present[present >= 0], minlength=len(codes)) == 0).tolist()
        if year in needed:
            errors += [(year, area) for area in absent]
        elif absent and year not in noted:
            tolerated[year] = absent
    file = extract.file_names
    learned_from = {earlier for series in study.series.values() for earlier in series.training_series}

    def remedy(year: int) -> str:
        if year not in bases:
            return "Add it, or give the methods that use this source a fallback."
        if learned_from.issuperset(bases[year]):
            return f"Add it, or set back_test = true in {listed(bases[year])}, which then leaves the area out."
        return "Add it."

    findings = capped(
        (
            Finding(
                "error",
                "missing area",
                f"There is no row for this {level}. {remedy(year)}",
                name,
                file,
                area=codes[area],
                year=year,
            )
            for year, area in errors
        ),
        len(errors),
    )
    if tolerated:
        areas = sorted(set().union(*tolerated.values()))
        outcome = "they are left out of the scores" if source.kind == "benchmark" else "their figures are unknown"
        if source.by:
            outcome = "their cells count as zero, unless a method is told that the table covers some areas only"
        text = f"There are no rows for {count(len(areas), 'area')} in {listed(tolerated)}, so {outcome}: "
        findings.append(Finding("warning", "missing area", text + geography.describe(areas, level) + ".", name, file))
    return findings


def missing_years(study: Study, name: str, extracts: Mapping[str, Extract], through: int | None) -> Iterator[Finding]:
    """Findings for a base year that has no rows, and for gaps in the years of flows and of yearly registers."""
    series = study.series[name]
    years = {
        source: extracts[source].years
        for _, source, _ in measures(study, name, study.inputs(name))
        if source in extracts and not study.is_sparse(source)
    }

    def missing(source: str, year: int, why: str) -> Finding:
        text = f"There are no rows for {year}, {why}. The file has {listed(years[source], 30) or 'no years'}."
        return Finding(
            "error",
            "missing year",
            f"{text} Add them, or correct the study.",
            source,
            extracts[source].file_names,
            year=year,
            series=name,
        )

    for _, source, _ in measures(study, name, [series.base] if series.base else []):
        if source in years and series.base_year is not None and series.base_year not in years[source]:
            yield missing(source, series.base_year, "the base year")
    first, last = series.base_year or 0, min(series.last_year or 9_999, through or 9_999)
    strict = [ref for ref in study.series_inputs(name) if ref != series.group_quarters]
    for label, method in series.methods.items():
        refs = study.method_inputs(MethodId(name, label))
        strict += [ref for ref in refs if not (method.allows_gaps(ref) or method.allows_absent_years(ref))]
        for _, source, _ in measures(study, name, method.flows()):
            if years.get(source):
                for year in _flow_rows_needed(study, name, source, min(years[source][-1], last)):
                    if year not in years[source]:
                        yield missing(source, year, "so the flows since the census cannot be added up")
    flows = {source for method in series.methods.values() for _, source, _ in measures(study, name, method.flows())}
    several = len(series.category_columns) > 1
    controls = [source for _, source, _ in measures(study, name, [series.control] if series.control else [])]
    for source in dict.fromkeys(source for _, source, _ in measures(study, name, strict)):
        if source in years and source not in flows and study.sources[source].kind == "register":
            if study.sources[source].every or (
                several and set(study.sources[source].by) & set(series.category_columns)
            ):
                continue
            own = years[source]
            yearly = any(year + 1 in own for year in own)
            for before, after in pairwise(own):
                gap = range(max(before, first) + 1, min(after - 1, last) + 1)
                if not gap or not (yearly or (flows and source in controls)):
                    continue
                others_have = any(year in other for other in years.values() for year in gap)
                if after - before == 2 or (others_have and before - 1 in own and after + 1 in own):
                    yield from (missing(source, year, "though the series is yearly") for year in gap)
                elif yearly and not others_have and before > first:
                    text = f"No input has rows for {listed(gap, 12)}, so there are no estimates for those years."
                    yield Finding("warning", "missing year", text, source, extracts[source].file_names, series=name)


def _flow_rows_needed(study: Study, name: str, source: str, last: int) -> Iterable[int]:
    """The years of a flow's rows that lie between a series' census and estimate day of `last`."""
    series, days = study.series[name], study.sources[source].last_days
    calendar, base_year = study.calendar_of(series), series.base_year or 0
    if days is None:
        return calendar.flow_years(base_year, last)
    spans = {
        year: calendar.row_span(base_year, year, "year", day_in(days, year)) for year in range(base_year, last + 1)
    }
    now = calendar.elapsed(base_year, last)
    return [year for year, (start, end) in spans.items() if min(end, now) - max(start, 0) > TIME_TOLERANCE]


def national_benchmark(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    for _, source, _ in measures(study, name, list(filter(None, [study.series[name].benchmark]))):
        if source in extracts and extracts[source].level is None:
            text = f"The benchmark has no area column. Give it a column for one of {listed(study.geography.levels)}."
            yield Finding("error", "cannot score", text, source, extracts[source].file_names, series=name)


def learning_looks_ahead(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    series = study.series[name]
    for training in series.training_series:
        earlier, source = study.series[training], (study.series[training].benchmark or "").partition(".")[0]
        if source in extracts and series.base_year is not None:
            late = [year for year in extracts[source].years if series.base_year < year <= (earlier.last_year or 9_999)]
            if late:
                text = (
                    f"learn_from would look ahead: the later census of {training} is dated {late[0]}, after the "
                    f"base year {series.base_year}. Learn from a series whose benchmark is no later."
                )
                yield Finding("error", "look-ahead", text, source, extracts[source].file_names, series=name)
