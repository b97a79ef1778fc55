"""Turns columns of years or categories into rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study.errors import InputError, listed
from ...study.labels.age_labels import age_band
from ...study.labels.label_forms import fold
from ..common import limits
from ..common.cells import as_texts, from_codes
from ..common.notes import Notes, quoted
from ..common.patterns import NamePattern
from ..common.publisher_terms import is_total, strip_footnote
from ..common.sheet import Sheet


@dataclass(frozen=True)
class WideLayout:
    """Which columns of a wide table are turned into rows.

    `positions[measure][key]` is the column that holds a measure where `fields` have the labels `keys[key]`.
    """

    fields: list[str]
    keys: list[tuple[str, ...]]
    positions: dict[str, dict[int, int]]

    @property
    def columns(self) -> set[int]:
        return {at for positions in self.positions.values() for at in positions.values()}


def pattern_fields(patterns: Mapping[str, list[str]]) -> list[str]:
    """Returns the names of the fields that the patterns capture."""
    return list(
        dict.fromkeys(name for texts in patterns.values() for text in texts for name in NamePattern(text).names)
    )


def find_wide_layout(sheet: Sheet, patterns: Mapping[str, list[str]], taken: Collection[int]) -> WideLayout:
    """Matches the `unpivot` patterns to a sheet's columns. Columns in `taken` have another role, and are skipped."""
    fields = pattern_fields(patterns)
    keys: dict[tuple[str, ...], tuple[int, tuple[str, ...]]] = {}
    positions: dict[str, dict[int, int]] = {}
    for measure, texts in patterns.items():
        found = positions[measure] = {}
        for text in texts:
            pattern = NamePattern(text)
            if set(pattern.names) != set(fields) or not fields:
                wanted = listed(f"{{{name}}}" for name in fields or ["year"])
                raise InputError(f'{sheet.name}: the unpivot pattern "{text}" must hold {wanted}, as all of them must.')
            for at, match in matching_columns(sheet, pattern).items():
                if at in taken or at in found.values():
                    continue
                labels = tuple(match[name] for name in fields)
                key = keys.setdefault(tuple(map(fold, labels)), (len(keys), labels))[0]
                if found.setdefault(key, at) != at:
                    raise InputError(
                        f'{sheet.place}: "{sheet.names[found[key]]}" and "{sheet.names[at]}" both give {measure} for '
                        f"{listed(labels)}. Narrow the unpivot pattern, or add a field that tells them apart."
                    )
        if not found:
            raise InputError(
                f'{sheet.place}: no column fits the unpivot pattern "{texts[0]}" of {measure}. '
                f"The columns are {listed(sheet.names, 20)}."
            )
    return WideLayout(fields, [labels for _, labels in keys.values()], positions)


def matching_columns(sheet: Sheet, pattern: NamePattern) -> dict[int, dict[str, str]]:
    """Returns the captured fields of each column that matches, by its name or its name under its group's.

    Names are also tried without a footnote mark, or a flag such as "p" for provisional.
    """
    found: dict[int, dict[str, str]] = {}
    for strip_marks in (False, True):
        exact = list(found.values())
        for at, name in enumerate(sheet.names):
            for text in [name, *(sheet.aliases[at][:1] if sheet.aliases else [])]:
                if strip_marks:
                    text = re.sub(r"(?<=\d) ?[pre]$", "", strip_footnote(text), flags=re.IGNORECASE)
                match = None if re.fullmatch(r"#\d+", text) else pattern.match(text)
                if match is not None and match not in exact:
                    found.setdefault(at, match)
    return dict(sorted(found.items()))


def note_unmatched_columns(
    sheet: Sheet, patterns: Sequence[str], layout: WideLayout, taken: Collection[int], notes: Notes
) -> None:
    """Lists the columns that no pattern matched, with a warning for those that look as if one should have."""
    wide = layout.columns
    left = {at: name for at, name in enumerate(sheet.names) if not (at in wide or at in taken or name == f"#{at + 1}")}
    near = {name for text in patterns for name in NamePattern(text).near_misses(sheet.names)}
    ages = 2 * sum(any(map(age_band, key)) for key in layout.keys) > len(layout.keys)
    contiguous = len(wide) > 0.7 * (max(wide) - min(wide) + 1)
    missed = [
        name
        for at, name in left.items()
        if not is_total(name)
        and (name in near or (ages and age_band(name)) or (contiguous and min(wide) < at < max(wide)))
    ]
    if missed:
        message = f"No unpivot pattern fits {quoted(missed)}, which was not read. If it belongs, add a pattern for it."
        notes.add("unpivot", message, sheet.name, severity="warning")
    if others := [f'"{name}"' for name in left.values() if name not in missed]:
        notes.add("unpivot", f"Did not read the other columns: {listed(others)}.", sheet.name)
    if marked := [f'"{name}"' for at in sorted(wide) if (name := sheet.names[at]) != strip_footnote(name)]:
        notes.add("unpivot", f"Read the columns {listed(marked)}, whose names carry a mark.", sheet.name)


def unpivot(rows: pd.DataFrame, cells: pd.DataFrame, layout: WideLayout, name: str) -> pd.DataFrame:
    """Repeats `rows` once for each key, and adds the fields, and the measures from the file's `cells`."""
    size, width = len(rows), len(layout.keys)
    limits.check_cells(name, size * width, rows.shape[1] + len(layout.fields) + len(layout.positions))
    long = rows.iloc[np.tile(np.arange(size), width)].reset_index(drop=True)
    for at, field in enumerate(layout.fields):
        long[field] = from_codes(np.repeat(np.arange(width), size), [key[at] for key in layout.keys], long.index)
    for measure, positions in layout.positions.items():
        parts = [cells[positions[key]] if key in positions else None for key in range(width)]
        long[measure] = _concat_columns(parts, size)
    return long


def _concat_columns(parts: list[pd.Series | None], size: int) -> pd.Series:
    """Concatenates the columns of one measure. A column that the file lacks gives empty cells."""
    if all(part is None or part.dtype == "float64" for part in parts):
        return pd.Series(np.concatenate([np.full(size, np.nan) if part is None else part.to_numpy() for part in parts]))
    texts = [pd.Series([None] * size) if part is None else part for part in parts]
    texts = [(as_texts(part) if part.dtype == "float64" else part).astype("str") for part in texts]
    return pd.concat(texts, ignore_index=True)
