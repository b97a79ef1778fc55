"""Areas that are founded or dissolved by a decision, and the rows that the sources lack for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import floor

import numpy as np
import pandas as pd

from ...estimators.array_checks import Flags
from ...structures.people.boundary_changes import rows_of
from ...study.calendar import TIME_TOLERANCE
from ...study.decisions import FOUNDS_AREA, Decision, decisions_in
from ...study.errors import Finding, FindingsError
from ...study.extract import FILE, LINE, Extract, positions
from ...study.geography import Geography
from ...study.keys.measures import measures_of
from ...study.keys.model import Study


def with_new_areas(study: Study, extracts: Mapping[str, Extract], geography: Geography) -> dict[str, Extract]:
    """Marks the transfers that found an area, and gives each area zeros for the time when it does not exist."""
    found, decisions = dict(extracts), []
    for name in (name for name in extracts if study.sources[name].kind == "adjustment"):
        found[name] = _with_foundings_marked(study, name, extracts, geography)
        decisions += decisions_in(found[name].frame, study.calendar)
    if changes := [each for each in decisions if each.founds_area or each.dissolves_area]:
        for name in _sources_by_area(study, extracts):
            found[name] = _with_zeros(study, name, extracts[name], changes, geography)
    return found


def _with_foundings_marked(study: Study, name: str, extracts: Mapping[str, Extract], geography: Geography) -> Extract:
    """An area is founded by the first decisions that name it, if they are transfers into it and no census has it."""
    extract, first, founding, notes = extracts[name], dict[tuple[str, str], Decision](), set[tuple[str, int]](), []
    decisions = decisions_in(extract.frame, study.calendar)
    _refuse_dissolved_areas(name, decisions)
    for decision in decisions:
        for area in decision.areas:
            first.setdefault((decision.level, area), decision)
    for (level, area), earliest in first.items():
        into = [
            each
            for each in decisions
            if each.is_transfer
            and (each.level, each.area, each.time) == (level, area, earliest.time)
            and each.value > 0
        ]
        if earliest in into and _is_unknown_before(study, earliest, extracts, geography):
            founding |= {(each.file, each.line) for each in into}
            text = f"No source has this {level} before {earliest.place}, so it is taken to begin with that transfer."
            notes.append(Finding("note", "new area", text, area=area, year=earliest.year))
    if not founding:
        return extract
    places = zip(extract.frame[FILE], extract.frame[LINE], strict=True)
    frame = extract.frame.assign(**{FOUNDS_AREA: [place in founding for place in places]})
    return replace(extract, frame=frame, notes=[*extract.notes, *notes])


def _is_unknown_before(study: Study, transfer: Decision, extracts: Mapping[str, Extract], geography: Geography) -> bool:
    """Whether an earlier census, or else a register, could have had the area, and no source had anything in it."""
    is_missed = False
    for name in _sources_by_area(study, extracts):
        source, extract = study.sources[name], extracts[name]
        if not geography.adds_up(extract.level, transfer.level) or source.boundaries == "base":
            continue
        frame, level = extract.frame, extract.level or ""
        area, own = positions(frame[level], geography.codes(level)), rows_of(geography, level, transfer, transfer.area)
        inside = np.isin(area, own)
        if source.kind == "census":
            years = [year for year in extract.years if not transfer.is_made_by(study.time_of(name, year))]
            if frame.loc[inside & frame["year"].isin(years), source.values].fillna(0).to_numpy().any():
                return False
            parent = geography.parents(level, geography.above(level))
            is_only_one_absent = np.setdiff1d(np.flatnonzero(parent == parent[own[0]]), area[~inside]).size == len(own)
            is_missed |= bool(years) and not (source.remainder_of and is_only_one_absent)
        else:
            years = [year for year in extract.years if _is_row_before(study, name, year, transfer)]
            if frame.loc[inside & frame["year"].isin(years), source.values].fillna(0).to_numpy().any():
                return False
            if years and source.boundaries == "each_year" and not _has_flows(study, name):
                is_missed |= not _has_earlier_census(study, transfer, extracts)
    return is_missed


def _is_row_before(study: Study, name: str, year: int, transfer: Decision) -> bool:
    """Whether a register's row is wholly before a transfer. An undated one may lie anywhere in the year before."""
    if _has_flows(study, name):
        return year < floor(transfer.time) - (not transfer.is_dated)
    time = study.time_of(name, year)
    return not transfer.is_made_by(time) if transfer.is_dated else time <= transfer.time - 1 + TIME_TOLERANCE


def _outlives(study: Study, name: str, dissolution: Decision) -> bool:
    """Whether a source still counts a dissolved area, because it is on the boundaries of a census that had it."""
    readers = [
        series
        for key, series in study.series.items()
        if series.base_year is not None and any(ref.partition(".")[0] == name for ref in study.inputs(key))
    ]
    censuses = (study.calendar_of(series).census_time(series.base_year or 0) for series in readers)
    return study.sources[name].boundaries == "base" and not all(map(dissolution.is_made_by, censuses))


def _has_flows(study: Study, name: str) -> bool:
    return any(measure.censuses for key, measure in measures_of(study).items() if key.source == name)


def _has_earlier_census(study: Study, transfer: Decision, extracts: Mapping[str, Extract]) -> bool:
    censuses = (name for name in extracts if study.sources[name].kind == "census")
    return any(not transfer.is_made_by(study.time_of(name, year)) for name in censuses for year in extracts[name].years)


def _refuse_dissolved_areas(name: str, decisions: Sequence[Decision]) -> None:
    """Raises if a decision names an area after its end, or ends it a second time."""
    ends: dict[tuple[str, str | None], Decision] = {}
    for decision in sorted(decisions, key=lambda each: (each.time, each.dissolves_area)):
        for area in decision.areas:
            if end := ends.get((decision.level, area)):
                text = f"{decision.place}: {area} has been dissolved, by {end.place}. Name the area that it is now in."
                raise FindingsError([Finding("error", "bad decision", text, name)])
        if decision.dissolves_area:
            ends[decision.level, decision.other_area] = decision


def _sources_by_area(study: Study, extracts: Mapping[str, Extract]) -> list[str]:
    return [
        name
        for name, extract in extracts.items()
        if extract.level and study.sources[name].kind != "survey" and not study.is_sparse(name)
    ]


def _with_zeros(
    study: Study, name: str, extract: Extract, changes: Sequence[Decision], geography: Geography
) -> Extract:
    """Fills the absent rows and empty cells of the areas that do not exist on the source's boundaries."""
    source, frame, level = study.sources[name], extract.frame, extract.level or ""
    codes, years = geography.codes(level), frame["year"].to_numpy()
    area, is_void = positions(frame[level], codes), np.zeros(len(frame), bool)
    void_areas, models, lacking = set[tuple[str, int]](), list[int](), list[int]()
    for year in extract.years:
        void, dated = _areas_absent_from(study, name, year, changes, geography, level), years == year
        void_areas |= {(code, year) for code in codes[void]}
        is_void |= dated & (area >= 0) & void[area]
        absent = np.setdiff1d(np.flatnonzero(void), area[dated]).tolist()
        lacking += absent
        models += [int(dated.argmax())] * len(absent)  # A new row takes its other cells from the year's first.
    if is_void.any():
        frame = frame.copy()
        frame.loc[is_void, source.values] = frame.loc[is_void, source.values].fillna(0)
    if lacking:
        made = frame.iloc[models].assign(**{level: codes[lacking].array}, **dict.fromkeys(source.values, 0.0))
        texts = frame.select_dtypes("category").columns
        frame = pd.concat([part.astype(dict.fromkeys(texts, "str")) for part in (frame, made)], ignore_index=True)
        frame = frame.astype(dict.fromkeys(texts, "category"))
    return replace(extract, frame=frame, void_areas=frozenset(void_areas))


def _areas_absent_from(
    study: Study, name: str, year: int, changes: Sequence[Decision], geography: Geography, level: str
) -> Flags:
    """The areas for which a source's rows of `year` need no figure."""
    if level in geography.groupings:
        parts = _areas_absent_from(study, name, year, changes, geography, geography.finest)
        return geography.add_up((~parts).astype(np.float64), geography.finest, level) == 0
    void, time = np.zeros(geography.size(level), bool), study.time_of(name, year)
    source = study.sources[name]
    is_flow = _has_flows(study, name)
    for change in (each for each in changes if geography.adds_up(level, each.level)):
        # A flow's row that ends on the day of the change has none of the time after it.
        is_made = change.is_made_by(time - 2 * TIME_TOLERANCE * is_flow)
        if change.founds_area and not (source.is_on_each_years_boundaries and is_made):
            void[rows_of(geography, level, change, change.area)] = True
        is_gone = change.is_made_by(time) or source.boundaries == "base"
        if change.dissolves_area and is_gone and not _outlives(study, name, change):
            void[rows_of(geography, level, change, change.other_area or "")] = True
    return void
