"""A page for each area of one level. Each is one HTML file without scripts, made from that area's figures alone."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from importlib import resources
from math import isnan

from jinja2 import PackageLoader, Template
from markupsafe import Markup

from ...study.errors import InputError, count, listed, suggestion
from ...study.keys.office_keys import Office
from ...study.labels.area_names import area_title
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.explanations import read_decisions
from ...warehouse.queries.reports.reporting import read_areas
from ...warehouse.releases.release_lookup import Release, published_releases
from ...warehouse.releases.series_outline import SeriesOutline
from ..area_files import file_stems
from ..display_formats import MISSING, SIMULATED, amount, number
from ..page import read_asset, report_templates
from ..surrounding_areas import surrounding_areas
from .input_rows import InputReader, InputRow
from .own_decisions import own_decisions
from .series_sections import AreaSection, SeriesSections
from .standing import office_notes, standing_of
from .year_tables import YearRow, year_tables

_MOST_FACILITIES = 8
"""The most facilities that a page names."""


class AreaPages:
    """All that the pages of one level need, read from the warehouse in bulk."""

    def __init__(self, warehouse: Warehouse, release: Release, level: str, office: Office, inputs: InputReader) -> None:
        shown = _series_shown(release, level)
        self._release, self._office, self._standing = release, office, standing_of(warehouse, release, office)
        levels = read_areas(warehouse, release)
        self._areas = levels[release.levels.index(level)]
        self._stems = file_stems(self._areas.codes)
        self._parents = [
            [level.names[at] for level, at in own if level.names[at]] for own in surrounding_areas(levels, self._areas)
        ]
        earlier = [each for each in published_releases(warehouse) if each.number < release.number]
        self._series = [
            SeriesSections(warehouse, release, each, inputs.study.series[each.name], level, earlier) for each in shown
        ]
        estimated = {name for name, each in release.outlines.items() if not (each.is_back_test or each.projects)}
        decisions = read_decisions(warehouse, release.number, every_status=True)
        decisions = [each for each in decisions if estimated & {*each.series}]
        self._decisions = own_decisions(decisions, inputs.later_decisions(), levels, self._areas)
        self._series_titles = {name: release.outlines[name].title for name in estimated} if len(estimated) > 1 else {}
        last_years = {each.latest_year for each in shown}
        self._new_areas = [area for area, year in inputs.new_areas().items() if year in last_years]
        last = max(each.latest_year or 0 for each in shown)
        self._dissolved = {code: year for code, year in inputs.dissolved_areas(level).items() if year <= last}
        self._inputs: list[InputRow] = []
        self._not_shown: dict[str, dict[str, None]] = {}
        for own in (inputs.of_series(each, level) for each in shown if not self._areas.is_overlay):
            for row in own.rows:
                alike = (each for each in self._inputs if each.measure == row.measure)
                self._inputs += [] if any({*row.years} <= {*each.years} for each in alike) else [row]
            for why, names in own.not_shown.items():
                self._not_shown.setdefault(why, {}).update(dict.fromkeys(names))
        self._inputs = _with_distinct_titles(self._inputs)
        self._input_years = {year: str(year) for year in sorted({year for row in self._inputs for year in row.years})}

    def files(self) -> Iterator[tuple[str, bytes]]:
        """Yields the name and the bytes of each page."""
        release, areas, level = self._release, self._areas, self._areas.level.replace("_", " ")
        common = {
            "release": release,
            "simulated": SIMULATED if release.manifest["simulated"] else "",
            "office": self._office,
            "standing": self._standing,
            "level": level,
            "shared_from": release.overlays.get(areas.level),
            "not_shown": self._not_shown,
            "has_projected_inputs": any(_projected_years(row) for row in self._inputs),
            "series_titles": self._series_titles,
            "style": _style(),
        }
        for code, name, parents in zip(areas.codes, areas.names, self._parents, strict=True):
            inputs = self._input_rows(code)
            page = _template().render(
                common,
                code=code,
                name=area_title(level.capitalize(), code, name),
                parents=parents,
                dissolved_from=self._dissolved.get(code),
                sections=self._sections(code),
                inputs=year_tables(self._input_years, inputs),
                has_gaps=any(MISSING in row.cells.values() for row in inputs),
                decisions=self._decisions.get(code, []),
                is_moved_by_decisions=any(each.is_moved_by_decisions(code) for each in self._series),
            )
            yield f"{self._stems[code]}.html", page.encode()

    def notes(self, today: date) -> list[str]:
        """Returns what the office should know before it sends the pages, as sentences for the terminal."""
        release, level, notes = self._release, self._areas.level, list(self._standing.notes)
        if renamed := [f'"{code}" is {stem}.html' for code, stem in self._stems.items() if stem != code]:
            notes.append(f"{count(len(renamed), 'code')} cannot be a file name on every system: {listed(renamed, 3)}.")
        shown = {each.series.name for each in self._series}
        others = [each for each in release.outlines.values() if each.name not in shown and not each.is_back_test]
        if left_out := [f"{each.name} ({'a projection' if each.projects else f'not by {level}'})" for each in others]:
            notes.append(f"Left out: {listed(left_out)}.")
        if self._new_areas and self._decisions:
            notes.append(
                f"Note: {listed(self._new_areas)} began in the latest year. An area that gave people to a new one sees "
                "how many, which may be that one's whole figure."
            )
        if self._areas.is_overlay:
            notes.append(
                f"Note: a {level} that lies in one {release.overlays[level]} grows at its rate, so a reader who knows "
                "the census can work out that area's figure."
            )
        return [*notes, *office_notes(self._office, self._standing, today)]

    def _sections(self, code: str) -> list[AreaSection]:
        """A series whose totals the page already has, as a county's cities add up to it, gives only what is new."""
        sections = []
        for at, each in enumerate(self._series):
            same = next((other.series.title for other in self._series[:at] if each.has_totals_of(other, code)), None)
            section = each.section(code, same)
            if not same or section.categories or section.housing:
                sections.append(section)
        return sections

    def _input_rows(self, code: str) -> list[YearRow]:
        """A measure that several series read, as two decades may, has one row with all their years."""
        totals: dict[tuple[str, str], dict[int, str]] = {}
        facilities: dict[tuple[str, str], dict[str, dict[int, str]]] = {}
        for row in self._inputs:
            cells, heading = _cells(row, row.values[code]), (row.title, row.note)
            repeats = (title == row.title and cells.items() <= own.items() for (title, _), own in totals.items())
            if not (row.is_base and any(repeats)):
                totals.setdefault(heading, {}).update(cells)
            for name, values in row.facilities.get(code, {}).items():
                facilities.setdefault(heading, {}).setdefault(name, {}).update(_cells(row, values))
        rows: list[YearRow] = []
        for (title, note), cells in totals.items():
            rows.append(YearRow(title, cells, note))
            if len(named := facilities.get((title, note), {})) <= _MOST_FACILITIES:
                rows += [YearRow(name, own, style="detail") for name, own in named.items()]
        return rows


def _with_distinct_titles(rows: Sequence[InputRow]) -> list[InputRow]:
    """Adds the column to titles that would read alike, such as those of a census's people and homes."""
    distinct = []
    for row in rows:
        alike = {each.measure for each in rows if (each.title, each.note) == (row.title, row.note)}
        column = row.measure.partition(".")[2].replace("_", " ")
        distinct.append(replace(row, title=f"{row.title}: {column}") if len(alike) > 1 else row)
    return distinct


def _series_shown(release: Release, level: str) -> list[SeriesOutline]:
    """Returns the series that publish estimates by `level`, with those of earlier decades last.

    Raises `InputError` if there is none.
    """
    if level not in release.levels:
        raise InputError(
            f'--each: release {release.number} has no level "{level}". {suggestion(level, release.levels)}'
        )
    estimated = [each for each in release.outlines.values() if each.years and not (each.is_back_test or each.projects)]
    if shown := [each for each in estimated if level in (*each.levels, *each.groupings)]:
        census = max(each.base_year or 0 for each in shown)
        return sorted(shown, key=lambda each: (each.base_year or census) < census and each.years[-1] <= census)
    others = [name for name in release.levels if any(name in (*each.levels, *each.groupings) for each in estimated)]
    remedy = f"Give --each one of {listed(others)}." if others else "Back-tests and projections get no pages."
    raise InputError(f"Release {release.number} has no estimates by {level}. {remedy}")


def _projected_years(row: InputRow) -> list[int]:
    return [year for year in row.years if year >= row.projected_from] if row.projected_from else []


def _cells(row: InputRow, values: Sequence[float]) -> dict[int, str]:
    cells = {year: _input_text(value) for year, value in zip(row.years, values, strict=True)}
    return cells | {year: f"{cells[year]}*" for year in _projected_years(row)}


def _input_text(value: float) -> str:
    return number(int(value)) if value.is_integer() else MISSING if isnan(value) else amount(value)


def _css_string(text: str) -> Markup:
    """Quotes any text for a style sheet, with an escape for every character that could end the string or the sheet."""
    return Markup('"' + re.sub(r"[^\w ,.:·()-]", lambda found: f"\\{ord(found[0]):06x} ", text) + '"')


def _figure_cells(cells: Sequence[str]) -> Markup:
    """Returns the cells of a row of formatted numbers, which hold no text of the user's. A loop in Jinja is slower."""
    return Markup(f"<td>{'</td><td>'.join(cells)}</td>")


@cache
def _style() -> Markup:
    """Returns the report's colours and fonts, followed by the rules of these pages."""
    report = read_asset("page.css")
    own = (resources.files(str(__package__)) / "area_page.css").read_text(encoding="utf-8")
    start = report.index(":root {")
    return Markup(f"{report[start : report.index('}', start) + 1]}\n{own}")


@cache
def _template() -> Template:
    environment = report_templates().overlay(loader=PackageLoader(str(__package__), ""), trim_blocks=True)
    environment.filters = environment.filters | {"css_string": _css_string, "figure_cells": _figure_cells}
    return environment.get_template("area_page.html")
