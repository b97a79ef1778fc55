"""Reads a file of decisions. Each row has an area, a date or year, a figure in `set` or `add`, and a reason.

Its `status` may say that it is pending or refused.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from ..study.decisions import AMOUNTS, DAY, EVERYONE, STATUS, TEXTS
from ..study.errors import Finding, count, stop_on_errors, suggestion
from ..study.extract import FILE, LINE, Extract, Snapshot, TypedRows, unread
from ..study.geography import Geography
from ..study.keys.sources.source_keys import Source
from ..study.labels.decision_statuses import ACCEPTED, STATUSES, SYNONYMS
from ..study.labels.label_forms import fold, fold_name
from .common.notes import Notes, quoted
from .tidy.area_codes import code_of
from .tidy.label_cleaning import parse_years, recode
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest

_MOST_WORDS = 20
"""The most of an office's own words for a status that a message lists."""


def decisions_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
    """Returns the columns to read from a file of decisions."""

    def amounts(header: list[str]) -> list[str]:
        return [name for name in AMOUNTS if name in map(fold_name, header)]

    optional = [*levels, "from", "year", "date", *[STATUS] * _reads_status(source, levels)]
    return ColumnRequest(["reason"], amounts, optional, read_unused=True, may_be_empty=True)


def _reads_status(source: Source, levels: Sequence[str]) -> bool:
    """Whether a column `status` gives the rows' status. It does not if the study has another use for that heading."""
    taken = [*levels, *source.split, *(text.strip("{}") for texts in source.columns.values() for text in texts)]
    return STATUS in source.columns or STATUS not in map(fold_name, taken)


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
    statuses = _statuses(source, frame, notes) if _reads_status(source, levels) else [ACCEPTED] * len(frame)
    areas = {level: geography.spellings(level) for level in levels if level in frame}
    rows, faults = [], []
    for row, status in zip(frame.to_dict("records"), statuses, strict=True):
        cells: dict = {str(key): value for key, value in row.items() if not pd.isna(value)}
        if fold_name(cells.get(unread("add"), "")) == "all" and "from" in cells:
            cells = {key: value for key, value in cells.items() if key != unread("add")} | {"add": EVERYONE}
        level = next((level for level in areas if level in cells), None)
        found = list(_row_errors(cells, level, areas.get(level or "", {}), levels))
        found += [] if status in STATUSES else [_unknown_status(status)]
        faults += [Finding("error", "bad decision", text, file=row[FILE], line=row[LINE]) for text in found]
        if level and not found:
            ends = {"area": cells[level]} | ({"from": cells["from"]} if "from" in cells else {})
            named = {key: code_of(text, areas[level]) for key, text in ends.items()}
            marked = {STATUS: None if status == ACCEPTED else status}
            rows.append(cells | named | marked | {"level": level} | _date_cells(cells))
    stop_on_errors([*faults, *_duplicate_errors(rows)])
    if unapplied := [row for row in rows if row[STATUS]]:
        text = f"No figure is changed by {count(len(unapplied), 'row')} whose status is pending or refused."
        notes.add("pending or refused", text, unapplied[0][FILE], unapplied[0][LINE])
    texts = [*TEXTS, *(name for name in (DAY, STATUS) if any(row.get(name) for row in rows))]
    table = pd.DataFrame(rows).reindex(columns=[*texts, "year", *AMOUNTS, FILE, LINE])
    table = table.astype(dict.fromkeys([*texts, FILE], "str")).astype(dict.fromkeys([*texts, FILE], "category"))
    table = table.astype(dict.fromkeys(["year", *AMOUNTS], np.float64) | {LINE: np.int64})
    return Extract(table, None, list(notes), typed_rows=[TypedRows("decisions", frame, source.named_columns)])


def _statuses(source: Source, frame: pd.DataFrame, notes: Notes) -> list[str]:
    """Returns each row's status, or the cell's text where that is not one.

    A column of this name may have the office's own words, since it was once not read. Every row is then accepted,
    unless any is pending or refused: then every word must be known.
    """
    if STATUS not in frame or not len(frame):
        return [ACCEPTED] * len(frame)
    cells, file = frame[STATUS], str(frame[FILE].iloc[0])
    if STATUS in source.recode:
        cells = recode(cells, STATUS, source.recode[STATUS], file, notes)
    words = [ACCEPTED if pd.isna(cell) else _status_of(cell) for cell in cells]
    own = sorted(set(words) - {ACCEPTED})
    if not own or not set(own).isdisjoint(STATUSES):
        return words
    text = (
        f"The rows whose status is {quoted(own, _MOST_WORDS)} are applied, as if they were accepted. To confirm that, "
        f"give the source {_recoding(*own[:_MOST_WORDS])}. List a word under pending or refused there if its rows must "
        "change no figure."
    )
    severity = "note" if STATUS in map(fold_name, source.keep) else "warning"
    notes.add_for_rows(frame.loc[[word != ACCEPTED for word in words]], "own status", text, severity)
    return [ACCEPTED] * len(frame)


def _status_of(cell: str) -> str:
    word = fold(cell)
    return word if word in STATUSES else SYNONYMS.get(word, cell)


def _recoding(*words: str) -> str:
    return f"recode = {{ status = {{ accepted = {json.dumps(words, ensure_ascii=False)} }} }}"


def _unknown_status(word: str) -> str:
    return (
        f'status is "{word}", which is not one of {", ".join(STATUSES)}. Write one of those, or leave it empty for '
        f"accepted. To keep your own words, say what each means, as in {_recoding(word)}. If the column is only a "
        'remark, start its heading with "note".'
    )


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
    """Yields an error for each duplicate decision: an `add` would count twice, and only one `set` could apply.

    A row that is pending or refused is a duplicate only of one that is the same in everything.
    """
    first: dict[tuple, dict] = {}
    for row in rows:
        is_fixed = "set" in row and not row[STATUS]
        what = ["set"] if is_fixed else [row.get(key) for key in (*AMOUNTS, "from", "reason", STATUS)]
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
