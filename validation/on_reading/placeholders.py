"""Marks that a geography writes where an area lies in no city or region, such as "-" or "n/a"."""

import re
from dataclasses import replace

from ...study.errors import Finding, count, listed
from ...study.extract import Extract
from ...study.keys.sources.source_keys import GeographyFile
from ...study.labels.label_forms import fold, fold_code

_EMPTY = re.compile(r"[\W_]+|#?n[/.] ?a\.?|null|not applicable")
_DOUBTFUL = re.compile(r"\(?(na|nan|none|nil|no|x|unknown|missing|blank|no city|unincorporated)\)?")
_DOUBTFUL_NUMBER = re.compile(r"0+|9{3,}|-\d+")


def without_placeholders(reading: GeographyFile, extract: Extract) -> Extract:
    """Empties a grouping's cells that hold a mark for none. A code that only may be one is kept, with a warning."""
    frame, notes, declared = extract.frame.copy(), list(extract.notes), set(map(fold, reading.missing))
    for column in [*reading.levels, *reading.groupings]:
        labels, is_grouping = frame[column].cat.categories.tolist(), column in reading.groupings
        marks = [label for label in labels if fold(label) in declared or _EMPTY.fullmatch(fold(label))]
        if marks and is_grouping:
            areas = count(int(frame[column].isin(marks).sum()), "area")
            text = f"Read {_quoted(marks)} as an empty cell, which leaves {areas} in no {column}."
            notes.append(Finding("note", "placeholder", text, file=extract.file_names))
            frame[column] = frame[column].cat.remove_categories(marks)
        elif marks:
            text = f"The {column} {_quoted(marks)} is published as an area. Give its rows the code of their {column}."
            notes.append(Finding("warning", "placeholder", text, file=extract.file_names))
        if is_grouping and (doubtful := _doubtful(extract, column, [each for each in labels if each not in marks])):
            text = (
                f"{_quoted(doubtful)} is published as a {column}. If it means none, give the geography missing = "
                f"[{_quoted(doubtful)}]. If it is one, give it a name in a column {column}_name."
            )
            notes.append(Finding("warning", "placeholder", text, file=extract.file_names))
    return replace(extract, frame=frame, notes=notes)


def _doubtful(extract: Extract, column: str, labels: list[str]) -> list[str]:
    """The codes that may mean none, and have no proper name. Zero is a code like any other where the next is 1."""
    frame, named = extract.frame, set[str]()
    if (names := f"{column}_name") in frame:
        pairs = frame[[column, names]].dropna().drop_duplicates().to_numpy().tolist()
        named = {code for code, name in pairs if not _may_mean_none(name)}
    is_numbered = "1" in map(fold_code, labels)
    return [
        label
        for label in labels
        if _may_mean_none(label) and label not in named and not (is_numbered and fold_code(label) == "0")
    ]


def _may_mean_none(label: str) -> bool:
    return any(pattern.fullmatch(fold(label)) for pattern in (_EMPTY, _DOUBTFUL, _DOUBTFUL_NUMBER))


def _quoted(labels: list[str]) -> str:
    return listed(f'"{label}"' for label in labels)
