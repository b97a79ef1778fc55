"""Reads a file of decisions. Each row has an area, a date or year, a figure in `set` or `add`, and a reason."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from ..study.decisions import AMOUNTS, DAY, EVERYONE, TEXTS
from ..study.errors import Finding, stop_on_errors, suggestion
from ..study.extract import FILE, LINE, Extract, Snapshot, TypedRows, unread
from ..study.geography import Geography
from ..study.keys.sources.source_keys import Source
from ..study.labels.label_forms import fold_name
from .common.notes import Notes
from .tidy.area_codes import code_of
from .tidy.label_cleaning import parse_years
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest


def decisions_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
    """Returns the columns to read from a file of decisions."""

    def amounts(header: list[str]) -> list[str]:
        return [name for name in AMOUNTS if name in map(fold_name, header)]

    return ColumnRequest(["reason"], amounts, [*levels, "from", "year", "date"], read_unused=True, may_be_empty=True)


def read_decisions(source: Source, files: list[Snapshot], geography: Geography) -> Extract:
    """Reads and checks a file of decisions.

    Each row applies to the smallest kind of area that it names, so one file can hold decisions for counties and cities.
    """
    notes, levels = Notes(), geography.area_columns
    frame, _ = read_tables(source, files, decisions_request(source, levels), notes)
    if not len(frame):
        notes.add("no decisions", "There are no rows, so no figure is changed.", files[0].name)
    if "year" in frame:
        frame = frame.assign(**parse_years(frame["year"]))
    elif source.year is not None and "date" not in frame:
        frame = frame.assign(year=float(source.year))
    areas = {level: geography.spellings(level) for level in levels if level in frame}
    rows, faults = [], []
    for row in frame.to_dict("records"):
        cells: dict = {str(key): value for key, value in row.items() if not pd.isna(value)}
        if fold_name(cells.get(unread("add"), "")) == "all" and "from" in cells:
            cells = {key: value for key, value in cells.items() if key != unread("add")} | {"add": EVERYONE}
        level = next((level for level in areas if level in cells), None)
        found = list(_row_errors(cells, level, areas.get(level or "", {}), levels))
        faults += [Finding("error", "bad decision", text, file=row[FILE], line=row[LINE]) for text in found]
        if level and not found:
            ends = {"area": cells[level]} | ({"from": cells["from"]} if "from" in cells else {})
            named = {key: code_of(text, areas[level]) for key, text in ends.items()}
            rows.append(cells | named | {"level": level} | _date_cells(cells))
    stop_on_errors([*faults, *_duplicate_errors(rows)])
    texts = [*TEXTS, *[DAY] * any(DAY in row for row in rows)]
    table = pd.DataFrame(rows).reindex(columns=[*texts, "year", *AMOUNTS, FILE, LINE])
    table = table.astype(dict.fromkeys([*texts, FILE], "str")).astype(dict.fromkeys([*texts, FILE], "category"))
    table = table.astype(dict.fromkeys(["year", *AMOUNTS], np.float64) | {LINE: np.int64})
    return Extract(table, None, list(notes), typed_rows=[TypedRows("decisions", frame, source.named_columns)])


def _date_of(text: str) -> date | None:
    """Returns the date that a cell gives as 2021-09-01, perhaps with the midnight that a workbook adds."""
    with suppress(ValueError):
        if found := re.fullmatch(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00(\.0+)?)?)?", text):
            return date.fromisoformat(found[1])
    return None


def _date_cells(cells: dict) -> dict[str, object]:
    """Returns the extract's cells for a row's date, which takes the place of its year."""
    when = _date_of(cells.get("date", ""))
    return {"year": when.year, DAY: f"{when:%m-%d}".replace("02-29", "03-01")} if when else {}


def _duplicate_errors(rows: list[dict]) -> Iterator[Finding]:
    """Yields an error for each duplicate decision: an `add` would count twice, and only one `set` could apply."""
    first: dict[tuple, dict] = {}
    for row in rows:
        what = ["set"] if "set" in row else [row.get(key) for key in ("add", "from", "reason")]
        if (earlier := first.setdefault((row["level"], row["area"], row["year"], row.get(DAY), *what), row)) is not row:
            text = f"Line {earlier[LINE]} of {earlier[FILE]} decides the same for this area and year. Remove one."
            yield Finding("error", "bad decision", text, file=row[FILE], line=row[LINE])


def _row_errors(cells: dict, level: str | None, spellings: dict[str, list[str]], levels: list[str]) -> Iterator[str]:
    """Yields a message for each thing that is wrong with one row."""
    for column in ("year", *AMOUNTS):
        if unread(column) in cells:
            yield f'{column} is "{cells[unread(column)]}", which is not a number. Correct it.'
            return
    if level is None:
        yield f"This row names no area. Give it one, in a column named after its level: {', '.join(levels)}."
    codes = {column: code_of(cells[column], spellings) for column in (level, "from") if level and column in cells}
    for column, code in codes.items():
        if code is None:
            yield f'"{cells[column]}" is not the code or name of one {level}. {suggestion(cells[column], spellings)}'
    when = _date_of(cells.get("date", ""))
    if "date" in cells and not when:
        yield f'date is "{cells["date"]}", which is not a date such as 2021-09-01. Write it as year-month-day.'
    elif when and cells.get("year", when.year) not in (when.year, when.year + 1):
        yield f"The year {cells['year']:g} does not fit the date {when}. Correct one, or leave the year empty."
    elif "date" not in cells and "year" not in cells:
        yield "This row has no date and no year. Give its date, or the first year whose estimate it changes."
    if ("set" in cells) == ("add" in cells):
        yield "A decision has a figure in either set or add. Fill in exactly one."
    elif cells.get("set", 0) < 0:
        yield "set is negative. To take people away, use add."
    elif "from" in cells and level and ("set" in cells or codes["from"] == codes[level]):
        yield "A transfer moves the people in add out of another area, named in from. Correct one of them."
    if "reason" not in cells:
        yield "This row has no reason. Give one: it is published with the figure."
