"""A release's table as a formatted workbook."""

import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..study.errors import InputError
from ..warehouse.database import Warehouse
from ..warehouse.export import Selection, count_rows
from ..warehouse.sheets import Block, area_names, blocks, plain_rows, wide_rows
from .wording import SIMULATED, TUNED, day, decimals_for, spans

MOST_ROWS = 1_048_576
_HEAD = 3
"""The row that names the columns, counted from 0."""
_INK = "#17324d"

Column = tuple[str, int]
"""A heading and a width."""


def write_workbook(warehouse: Warehouse, selection: Selection, path: Path) -> None:
    """Estimates and cells get a sheet for each series and level, with the years across. Other tables get one."""
    with tempfile.TemporaryDirectory() as scratch:
        book = _Book(path, scratch, selection)
        try:
            if selection.table in ("estimates", "cells"):
                found = blocks(warehouse, selection)
                _refuse_too_many(max((block.rows for block in found), default=0))
                for block in found:
                    for bounds in (False, True) if block.bounded else (False,):
                        _years_across(book, block, wide_rows(warehouse, selection, block, bounded=bounds), bounds)
            else:
                _refuse_too_many(count_rows(warehouse, selection))
                _plain(book, warehouse)
            _about(book)
        finally:
            try:
                book.file.close()
            except FileCreateError as error:
                raise OSError(str(error)) from None


class _Book:
    def __init__(self, path: Path, scratch: str, selection: Selection) -> None:
        self.file = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        self.selection, self.manifest = selection, selection.release.manifest
        self.file.set_properties({"created": selection.release.created_at})
        self.text = self.file.add_format({"num_format": "@"})
        self.contents: list[tuple[str, str]] = []
        self._names = {"history"}

    def sheet(
        self, name: str, title: str, columns: Sequence[Column], frozen: int, figures: range = range(0)
    ) -> Worksheet:
        """A sheet with its title and headings. `figures` are the columns that are set to the right."""
        sheet = self.file.add_worksheet(self._free_name(name))
        self.contents.append((str(sheet.name), title))
        mark = f" {SIMULATED}" if self.manifest["simulated"] else ""
        release = self.selection.release
        self.put(sheet, 0, 0, title, self.file.add_format({"bold": True, "font_size": 14, "font_color": _INK}))
        line = f"{self.manifest['name']}. Release {release.number}, {day(release.created_at)}.{mark}"
        self.put(sheet, 1, 0, line, self.file.add_format({"font_color": "#9a4a00" if mark else "#55616e"}))
        look = {"bold": True, "font_color": "#ffffff", "bg_color": _INK, "text_wrap": True, "valign": "top"}
        left, right = self.file.add_format(look), self.file.add_format(look | {"align": "right", "indent": 2})
        for at, (heading, width) in enumerate(columns):
            sheet.set_column(at, at, width)
            self.put(sheet, _HEAD, at, heading, right if at in figures else left)
        sheet.freeze_panes(_HEAD + 1, frozen)
        sheet.repeat_rows(_HEAD)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&LSimulated data&R&P" if mark else "&R&P")
        sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{MOST_ROWS}"})
        return sheet

    def put(self, sheet: Worksheet, row: int, column: int, value: Any, look: Format | None = None) -> None:
        """Text stays text, whatever it looks like."""
        if isinstance(value, str) and value.startswith("<r>"):  # XlsxWriter would take it for its own markup.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], look or self.text)
        elif isinstance(value, str) and value:
            sheet.write_string(row, column, value, look or self.text)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(row, column, value, look)

    def _free_name(self, wanted: str) -> str:
        """Excel allows 31 UTF-16 units, not every character, and no name twice."""
        base = name = re.sub(r"[\[\]:*?/\\'\x00-\x1f\U00010000-\U0010ffff]", "_", wanted)[:31].strip() or "Sheet"
        repeat = 1
        while name.casefold() in self._names:
            repeat += 1
            name = f"{base[: 28 - len(str(repeat))]} ({repeat})"
        self._names.add(name.casefold())
        return name


def _years_across(book: _Book, block: Block, rows: Iterable[tuple[Any, ...]], bounds: bool) -> None:
    series, levels = book.manifest["series"][block.series], book.manifest["levels"]
    upper = levels[levels.index(block.level) + 1 :][:1]
    groups = series["groups"] if book.selection.table == "cells" else []
    classes = [*filter(None, [series["category"]]), *groups]
    keys = [
        (block.level, 13),
        ("Name", 28),
        *((name, 20) for name in [*upper, *classes]),
        ("Method", 22),
        ("Published", 12),
    ]
    sides = (" lower", " upper") if bounds else ("",)
    years = [
        (f"{year}{side}{' (forecast)' if year in block.forecast_years else ''}", 14)
        for year in block.years
        for side in sides
    ]
    notes = [("Kind", 36), *([("The interval covers", 60)] if bounds else [])]
    end = len(keys) + len(years)
    sheet = book.sheet(
        f"{block.series[:18]} {block.level[:8]} 90%" if bounds else f"{block.series[:22]} {block.level}",
        f"{block.series} by {block.level}{': 90% intervals' if bounds else ''}",
        [*keys, *years, *notes],
        frozen=2,
        figures=range(len(keys), end),
    )
    decimals = 0 if block.whole else min(max(1, decimals_for(block.smallest)), 6)
    usual = {"num_format": "#,##0" + ("." + "0" * decimals if decimals else "")}
    looks = [book.file.add_format(usual), book.file.add_format(usual | {"italic": True, "bg_color": "#fdf1dc"})]
    place = {year: len(keys) + at * len(sides) for at, year in enumerate(block.years)}
    row = _HEAD
    for row, (area, name, parent, category, labels, method, *lists) in enumerate(rows, _HEAD + 1):
        texts = [area, name, *([parent] if upper else []), *([category] if series["category"] else []), *labels]
        for at, text in enumerate([*texts, method, "yes" if method == series["published"] else "no"]):
            book.put(sheet, row, at, text)
        for year, value, lower, higher, kind, _ in zip(*lists, strict=True):
            for at, figure in enumerate((lower, higher) if bounds else (value,), place[year]):
                book.put(sheet, row, at, figure, looks[kind.startswith("forecast")])
        book.put(sheet, row, end, _by_year(lists[0], lists[4]))
        if bounds:
            book.put(sheet, row, end + 1, _by_year(lists[0], lists[5]))
    sheet.autofilter(_HEAD, 0, row, end + len(notes) - 1)


def _by_year(years: list[int], texts: list[str]) -> str:
    """'postcensal', or 'postcensal (2011–2020); forecast (2021)'."""
    if len(set(texts)) == 1:
        return texts[0]
    found = defaultdict(list)
    for year, text in sorted(zip(years, texts, strict=True)):
        found[text].append(year)
    return "; ".join(f"{text} ({spans(when)})" for text, when in found.items())


def _plain(book: _Book, warehouse: Warehouse) -> None:
    table = book.selection.table
    names = area_names(warehouse, book.selection.release.number)
    columns, rows = plain_rows(warehouse, book.selection)
    area = columns.index("area") if "area" in columns else None
    if area is not None:
        columns.insert(area + 1, "name")
    widths = {"message": 90, "verdict": 60, "release": 10, "year": 8, "rank": 8, "subset": 26, "name": 26}
    sheet = book.sheet(table, table.capitalize(), [(name, widths.get(name, 18)) for name in columns], frozen=0)
    fraction = book.file.add_format({"num_format": "#,##0.000"})
    row = _HEAD
    for row, values in enumerate(rows, _HEAD + 1):
        if area is not None:
            values = (*values[: area + 1], names.get(values[area]), *values[area + 1 :])
        for at, value in enumerate(values):
            book.put(
                sheet,
                row,
                at,
                value,
                fraction if isinstance(value, float) and value % 1 and abs(value) >= 0.01 else None,
            )
    sheet.autofilter(_HEAD, 0, row, len(columns) - 1)


def _about(book: _Book) -> None:
    selection = book.selection
    lines = [(f"Sheet: {name}", title) for name, title in book.contents]
    lines += [
        (f"Only these {noun}", ", ".join(names))
        for noun, names in (("series", selection.series), ("levels", selection.levels))
        if names
    ]
    lines += [(f"Published in {name}", book.manifest["series"][name]["published"]) for name in selection.chosen_series]
    if selection.table == "estimates":
        lines += [
            (
                "Rounding",
                "Counts are rounded so that areas add up to the levels above. Rates and bounds are not rounded.",
            )
        ]
        lines += [("Intervals", "They stand on sheets of their own. An estimate that is not there has no interval.")]
    if selection.table in ("estimates", "cells"):
        lines += [("Forecasts", "They are shaded, in italics, and named in the column Kind.")]
    if "tuned" in selection.stored_columns:
        lines += [("tuned", TUNED)]
    sheet = book.sheet("About this workbook", "About this workbook", [("Item", 44), ("Note", 100)], frozen=0)
    for row, line in enumerate(lines, _HEAD + 1):
        for at, text in enumerate(line):
            book.put(sheet, row, at, text)


def _refuse_too_many(rows: int) -> None:
    if rows + _HEAD + 1 > MOST_ROWS:
        raise InputError(
            f"A sheet would need {rows:,} rows, and a workbook allows {MOST_ROWS:,}. "
            "Narrow it with --published, --series or --level, or write .csv or .parquet."
        )
