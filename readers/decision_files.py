"""Reads a file of decisions. Each row has an area, a year, a figure in `set` or `add`, and a reason."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..study.decisions import AMOUNTS, TEXTS
from ..study.errors import Finding, stop_on_errors, suggestion
from ..study.extract import FILE, LINE, Extract, Snapshot, unread
from ..study.geography import Geography
from ..study.keys.source_keys import Source
from ..study.labels.label_forms import fold_code, fold_name
from .common.notes import Notes
from .tidy.label_cleaning import parse_years
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest


def decisions_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
    """Returns the columns to read from a file of decisions."""

    def amounts(header: list[str]) -> list[str]:
        return [name for name in AMOUNTS if name in map(fold_name, header)]

    return ColumnRequest(["year", "reason"], amounts, [*levels, "from"], year=source.year, may_be_empty=True)


def read_decisions(source: Source, files: list[Snapshot], geography: Geography) -> Extract:
    """Reads and checks a file of decisions.

    Each row applies to the smallest kind of area that it names, so one file can hold decisions for counties and cities.
    """
    notes, levels = Notes(), geography.area_columns
    frame, _ = read_tables(source, files, decisions_request(source, levels), notes)
    if not len(frame):
        notes.add("no decisions", "There are no rows, so no figure is changed.", files[0].name)
    frame = frame.assign(**parse_years(frame["year"]))
    areas = {level: _spellings(geography, level) for level in levels if level in frame}
    rows, faults = [], []
    for row in frame.to_dict("records"):
        cells = {str(key): value for key, value in row.items() if not pd.isna(value)}
        level = next((level for level in areas if level in cells), None)
        found = list(_row_errors(cells, level, areas.get(level or "", {}), levels))
        faults += [Finding("error", "bad decision", text, file=row[FILE], line=row[LINE]) for text in found]
        if level and not found:
            named = {
                key: _area_code(cells[column], areas[level])
                for key, column in (("area", level), ("from", "from"))
                if column in cells
            }
            rows.append(cells | named | {"level": level})
    stop_on_errors([*faults, *_duplicate_errors(rows)])
    table = pd.DataFrame(rows).reindex(columns=[*TEXTS, "year", *AMOUNTS, FILE, LINE])
    table = table.astype(
        dict.fromkeys([*TEXTS, FILE], "str") | dict.fromkeys(["year", *AMOUNTS], np.float64) | {LINE: np.int64}
    )
    return Extract(table.astype(dict.fromkeys([*TEXTS, FILE], "category")), None, list(notes))


def _duplicate_errors(rows: list[dict]) -> Iterator[Finding]:
    """Yields an error for each duplicate decision: an `add` would count twice, and only one `set` could apply."""
    first: dict[tuple, dict] = {}
    for row in rows:
        what = ["set"] if "set" in row else [row.get(key) for key in ("add", "from", "reason")]
        if (earlier := first.setdefault((row["level"], row["area"], row["year"], *what), row)) is not row:
            text = f"Line {earlier[LINE]} of {earlier[FILE]} decides the same for this area and year. Remove one."
            yield Finding("error", "bad decision", text, file=row[FILE], line=row[LINE])


def _spellings(geography: Geography, level: str) -> dict[str, list[str]]:
    """Returns the codes of the areas that each code or name could refer to."""
    found: dict[str, list[str]] = {}
    for code, name in zip(geography.codes(level), geography.names(level), strict=True):
        for spelling in {fold_code(code), fold_code(name)} - {""}:
            found.setdefault(spelling, []).append(code)
    return found | {code: [code] for code in geography.codes(level)}


def _area_code(text: str, spellings: dict[str, list[str]]) -> str | None:
    """Returns the code of the area that `text` refers to, or None unless there is exactly one."""
    codes = spellings.get(text) or spellings.get(fold_code(text), [])
    return codes[0] if len(codes) == 1 else None


def _row_errors(cells: dict, level: str | None, spellings: dict[str, list[str]], levels: list[str]) -> Iterator[str]:
    """Yields a message for each thing that is wrong with one row."""
    for column in ("year", *AMOUNTS):
        if unread(column) in cells:
            yield f'{column} is "{cells[unread(column)]}", which is not a number. Correct it.'
            return
    if level is None:
        yield f"This row names no area. Give it one, in a column named after its level: {', '.join(levels)}."
    for column in (level, "from") if level else ():
        if column in cells and _area_code(cells[column], spellings) is None:
            yield f'"{cells[column]}" is not the code or name of one {level}. {suggestion(cells[column], spellings)}'
    if "year" not in cells:
        yield "This row has no year. Give the first year whose estimate it changes."
    if ("set" in cells) == ("add" in cells):
        yield "A decision has a figure in either set or add. Fill in exactly one."
    elif cells.get("set", 0) < 0:
        yield "set is negative. To take people away, use add."
    elif (
        "from" in cells
        and level
        and ("set" in cells or _area_code(cells["from"], spellings) == _area_code(cells[level], spellings))
    ):
        yield "A transfer moves the people in add out of another area, named in from. Correct one of them."
    if "reason" not in cells:
        yield "This row has no reason. Give one: it is published with the figure."
