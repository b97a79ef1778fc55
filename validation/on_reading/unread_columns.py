"""The filled columns that were not read from a typed file: one whose columns the product names, and not the study."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...study.errors import Finding, listed, plural, stop_on_errors
from ...study.extract import FILE, LINE, Extract, TypedRows
from ...study.findings import COLUMN_NOT_READ
from ...study.geography import Geography
from ...study.labels.label_forms import fold, fold_code
from .unread_groupings import unread_groupings

_COMMENTARY = re.compile(
    r"(note|comment|remark|description|reference|approv|author|contact|signed|unnamed).*"
    r"|(.*[ _])?(notes?|comments?|name|by|id|ref|url|link)|(case|file|ordinance|resolution)([ _].*)?|no\.?|#"
)
_ORIGIN = re.compile(r"(.*[ _])?(from|origin|donor|giver|loser|losing|ceded|ceding)([ _].*)?")
_WEIGHT = re.compile(r"weight|share|percent|pct|%|fraction|proportion|afact")


def with_unread_columns(extract: Extract, geography: Geography) -> Extract:
    """Adds findings about the unread columns of the extract's typed files, and raises if one must have been meant."""
    findings = [finding for typed in extract.typed_rows for finding in _findings(typed, geography)]
    stop_on_errors(findings)
    return replace(extract, notes=[*extract.notes, *findings])


def _findings(typed: TypedRows, geography: Geography) -> Iterator[Finding]:
    if not (columns := typed.unread_columns()):
        return
    if typed.kind == "source":
        yield from unread_groupings(typed, geography)
        return
    rows, file = typed.rows, str(typed.rows[FILE].iloc[0])
    if typed.kind == "decisions":
        for name, cells in columns.items():
            yield from _unread_origins(rows, name, cells, geography)
        doubtful = [name for name in columns if not _is_commentary(name)]
        known = f"A decision has only {listed(geography.area_columns)}, year, date, set, add, from, reason and status"
        example, otherwise = "date", ' If it is only a remark, start its heading with "note".'
    else:
        doubtful = [name for name, cells in columns.items() if _may_belong_to_crosswalk(rows, name, cells)]
        known, example, otherwise = "A crosswalk has only from, to, weight and before", "weight", " If not, remove it."
    if doubtful:
        text = (
            f"{_not_read(doubtful)} {known}. If it holds one of those, name it, as in columns = {{ {example} = "
            f'"{doubtful[0]}" }}.{otherwise}'
        )
        yield Finding("warning", COLUMN_NOT_READ, text, file=file)
    if others := [name for name in columns if name not in doubtful]:
        yield Finding("note", COLUMN_NOT_READ, _not_read(others), file=file)


def _is_commentary(heading: str) -> bool:
    """A heading such as "From name" may be `from`, unless it starts as a note does."""
    heading = fold(heading)
    return bool(_COMMENTARY.fullmatch(heading)) and (heading.startswith("note") or not _ORIGIN.fullmatch(heading))


def _not_read(names: list[str]) -> str:
    quoted = listed(f'"{name}"' for name in names)
    return f"The {plural('column', len(names))} {quoted} {'are' if names[1:] else 'is'} filled in, but not read."


def _unread_origins(rows: pd.DataFrame, name: str, cells: pd.Series, geography: Geography) -> Iterator[Finding]:
    """An error if a column names a second area beside each `add` that it is filled for, as `from` would."""
    if "add" not in rows:
        return
    rows = rows.assign(_other=cells).dropna(subset=["_other", "add"])
    rows = rows.loc[rows["from"].isna()] if "from" in rows else rows
    spellings = {level: geography.spellings(level) for level in geography.area_columns if level in rows}

    def names_another(row: dict) -> bool:
        level = next((level for level in spellings if not pd.isna(row[level])), "")
        own, other = (spellings.get(level, {}).get(fold_code(str(row.get(key)))) for key in (level, "_other"))
        return other is not None and other != own

    others = list(map(names_another, rows.to_dict("records")))
    is_origin = _ORIGIN.fullmatch(fold(name)) and not _is_commentary(name)
    if any(others) and (is_origin or (all(others) and not re.search(r"\b(id|no)\b", fold(name)))):
        first = rows.iloc[others.index(True)]
        text = (
            f'The column "{name}" names another area, but is not read, so these people would be added and not moved. '
            f'If they come from there, head it from, or give the source columns = {{ from = "{name}" }}. If not, '
            "remove it."
        )
        yield Finding("error", COLUMN_NOT_READ, text, file=first[FILE], line=int(first[LINE]))


def _may_belong_to_crosswalk(rows: pd.DataFrame, name: str, cells: pd.Series) -> bool:
    """Whether a column may hold the weights of a crosswalk that has none."""
    numbers = pd.to_numeric(cells.dropna().astype("str").str.rstrip("% "), errors="coerce")
    if "weight" in rows or numbers.isna().any() or numbers.isin([1, 100]).all():
        return False
    return bool(_WEIGHT.search(fold(name)) or numbers.between(0, 1).all())
