"""A file of decisions: an area, a year, `set` or `add`, and a reason, in each row."""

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
from .tidy.label_cleaning import years
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest


def decisions_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
    def amounts(header: list[str]) -> list[str]:
        return [name for name in AMOUNTS if name in map(fold_name, header)]

    return ColumnRequest(["year", "reason"], amounts, [*levels, "from"], year=source.year, may_be_empty=True)


def read_decisions(source: Source, files: list[Snapshot], geography: Geography) -> Extract:
    """Each row is for the smallest kind of area that it names, so one file serves counties and cities alike."""
    notes, levels = Notes(), geography.area_columns
    frame, _ = read_tables(source, files, decisions_request(source, levels), notes)
    if not len(frame):
        notes.add("no decisions", "There are no rows, so no figure is changed.", files[0].name)
    frame = frame.assign(**years(frame["year"]))
    areas = {level: _spellings(geography, level) for level in levels if level in frame}
    rows, faults = [], []
    for row in frame.to_dict("records"):
        cells = {str(key): value for key, value in row.items() if not pd.isna(value)}
        level = next((level for level in areas if level in cells), None)
        found = list(_faults(cells, level, areas.get(level or "", {}), levels))
        faults += [Finding("error", "bad decision", text, file=row[FILE], line=row[LINE]) for text in found]
        if level and not found:
            named = {
                key: _area(cells[column], areas[level])
                for key, column in (("area", level), ("from", "from"))
                if column in cells
            }
            rows.append(cells | named | {"level": level})
    stop_on_errors([*faults, *_repeats(rows)])
    table = pd.DataFrame(rows).reindex(columns=[*TEXTS, "year", *AMOUNTS, FILE, LINE])
    table = table.astype(
        dict.fromkeys([*TEXTS, FILE], "str") | dict.fromkeys(["year", *AMOUNTS], np.float64) | {LINE: np.int64}
    )
    return Extract(table.astype(dict.fromkeys([*TEXTS, FILE], "category")), None, list(notes))


def _repeats(rows: list[dict]) -> Iterator[Finding]:
    """A row that was pasted twice would count twice, and of two figures that are set only one could stand."""
    first: dict[tuple, dict] = {}
    for row in rows:
        what = ["set"] if "set" in row else [row.get(key) for key in ("add", "from", "reason")]
        if (earlier := first.setdefault((row["level"], row["area"], row["year"], *what), row)) is not row:
            text = f"Line {earlier[LINE]} of {earlier[FILE]} decides the same for this area and year. Remove one."
            yield Finding("error", "bad decision", text, file=row[FILE], line=row[LINE])


def _spellings(geography: Geography, level: str) -> dict[str, list[str]]:
    """The areas that each code or name could mean."""
    found: dict[str, list[str]] = {}
    for code, name in zip(geography.codes(level), geography.names(level), strict=True):
        for spelling in {fold_code(code), fold_code(name)} - {""}:
            found.setdefault(spelling, []).append(code)
    return found | {code: [code] for code in geography.codes(level)}


def _area(text: str, spellings: dict[str, list[str]]) -> str | None:
    codes = spellings.get(text) or spellings.get(fold_code(text), [])
    return codes[0] if len(codes) == 1 else None


def _faults(cells: dict, level: str | None, spellings: dict[str, list[str]], levels: list[str]) -> Iterator[str]:
    for column in ("year", *AMOUNTS):
        if unread(column) in cells:
            yield f'{column} is "{cells[unread(column)]}", which is not a number. Correct it.'
            return
    if level is None:
        yield f"This row names no area. Give it one, in a column named after its level: {', '.join(levels)}."
    for column in (level, "from") if level else ():
        if column in cells and _area(cells[column], spellings) is None:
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
        and ("set" in cells or _area(cells["from"], spellings) == _area(cells[level], spellings))
    ):
        yield "A transfer moves the people in add out of another area, named in from. Correct one of them."
    if "reason" not in cells:
        yield "This row has no reason. Give one: it is published with the figure."
