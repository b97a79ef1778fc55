"""A release's table as a formatted workbook."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..study.errors import InputError
from ..warehouse.database import Warehouse
from ..warehouse.export import Selection, count_rows, run_findings_sql
from ..warehouse.runs import RunRecord
from ..warehouse.sheets import Block, area_names, blocks, plain_rows, wide_rows
from .book import HEAD, MOST_ROWS, Book
from .wording import TUNED, day, decimals_for, spans


def write_workbook(warehouse: Warehouse, selection: Selection, path: Path) -> None:
    """Estimates and cells get a sheet for each series and level, with the years across. Other tables get one."""
    with tempfile.TemporaryDirectory() as scratch, closing(_Book(path, scratch, selection)) as book:
        if selection.table in ("estimates", "cells"):
            found = blocks(warehouse, selection)
            _refuse_too_many(max((block.rows for block in found), default=0))
            for block in found:
                for bounds in (False, True) if block.bounded else (False,):
                    _years_across(book, block, wide_rows(warehouse, selection, block, bounded=bounds), bounds)
        else:
            _refuse_too_many(count_rows(warehouse, selection))
            _plain(book, selection.table, *_with_names(warehouse, selection))
        _about(book)


def write_run_workbook(warehouse: Warehouse, run: RunRecord, path: Path) -> None:
    """The findings of a run, which need not have made a release."""
    caption, rows = (
        f"Run {run.number} ({run.outcome}), {day(run.finished_at)}.",
        warehouse.records(run_findings_sql(run.number)),
    )
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Book(path, scratch, run.finished_at, caption, bool(run.simulated))) as book,
    ):
        _plain(book, "findings", list(rows[0]) if rows else ["message"], (list(row.values()) for row in rows))


class _Book(Book):
    def __init__(self, path: Path, scratch: str, selection: Selection) -> None:
        release, self.manifest = selection.release, selection.release.manifest
        caption = f"{self.manifest['name']}. R{release.title[1:]}, {day(release.created_at)}."
        warning = {"draft": "Draft: not published.", "withdrawn": "Withdrawn: not to be used."}.get(release.status)
        super().__init__(path, scratch, release.created_at, caption, self.manifest["simulated"], warning)
        self.selection = selection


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
    row = HEAD
    for row, (area, name, parent, category, labels, method, *lists) in enumerate(rows, HEAD + 1):
        texts = [area, name, *([parent] if upper else []), *([category] if series["category"] else []), *labels]
        for at, text in enumerate([*texts, method, "yes" if method == series["published"] else "no"]):
            book.put(sheet, row, at, text)
        for year, value, lower, higher, kind, _ in zip(*lists, strict=True):
            for at, figure in enumerate((lower, higher) if bounds else (value,), place[year]):
                book.put(sheet, row, at, figure, looks[kind.startswith("forecast")])
        book.put(sheet, row, end, _by_year(lists[0], lists[4]))
        if bounds:
            book.put(sheet, row, end + 1, _by_year(lists[0], lists[5]))
    sheet.autofilter(HEAD, 0, row, end + len(notes) - 1)


def _by_year(years: list[int], texts: list[str]) -> str:
    """'postcensal', or 'postcensal (2011–2020); forecast (2021)'."""
    if len(set(texts)) == 1:
        return texts[0]
    found = defaultdict(list)
    for year, text in sorted(zip(years, texts, strict=True)):
        found[text].append(year)
    return "; ".join(f"{text} ({spans(when)})" for text, when in found.items())


def _with_names(warehouse: Warehouse, selection: Selection) -> tuple[list[str], Iterable[Sequence[Any]]]:
    columns, rows = plain_rows(warehouse, selection)
    if "area" not in columns:
        return columns, rows
    names, after = area_names(warehouse, selection.release.number), columns.index("area") + 1
    named = ((*values[:after], names.get(values[after - 1]), *values[after:]) for values in rows)
    return [*columns[:after], "name", *columns[after:]], named


def _plain(book: Book, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    widths = {"message": 90, "verdict": 60, "release": 10, "year": 8, "rank": 8, "subset": 26, "name": 26}
    sheet = book.sheet(table, table.capitalize(), [(name, widths.get(name, 18)) for name in columns], frozen=0)
    fraction = book.file.add_format({"num_format": "#,##0.000"})
    row = HEAD
    for row, values in enumerate(rows, HEAD + 1):
        for at, value in enumerate(values):
            book.put(
                sheet,
                row,
                at,
                value,
                fraction if isinstance(value, float) and value % 1 and abs(value) >= 0.01 else None,
            )
    sheet.autofilter(HEAD, 0, row, len(columns) - 1)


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
    for row, line in enumerate(lines, HEAD + 1):
        for at, text in enumerate(line):
            book.put(sheet, row, at, text)


def _refuse_too_many(rows: int) -> None:
    if rows + HEAD + 1 > MOST_ROWS:
        raise InputError(
            f"A sheet would need {rows:,} rows, and a workbook allows {MOST_ROWS:,}. "
            "Narrow it with --published, --series or --level, or write .csv or .parquet."
        )
