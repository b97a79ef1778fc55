"""Turns columns of years or categories into rows."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..study.errors import InputError, listed
from ..study.labels import fold
from . import limits
from .cells import as_texts, from_codes
from .patterns import NamePattern
from .sheet import Sheet


@dataclass(frozen=True)
class Spread:
    """`positions[measure][key]` is the column that holds a measure for the labels `keys[key]` of `fields`."""

    fields: list[str]
    keys: list[tuple[str, ...]]
    positions: dict[str, dict[int, int]]


def pattern_fields(patterns: Mapping[str, list[str]]) -> list[str]:
    return list(
        dict.fromkeys(name for texts in patterns.values() for text in texts for name in NamePattern(text).names)
    )


def find_spread(sheet: Sheet, patterns: Mapping[str, list[str]], taken: Collection[int]) -> Spread:
    """Columns in `taken` have another role, and are never matched."""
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
            for at, match in matches(sheet, pattern).items():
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
    return Spread(fields, [labels for _, labels in keys.values()], positions)


def matches(sheet: Sheet, pattern: NamePattern) -> dict[int, dict[str, str]]:
    """The columns whose name, or whose name under its group's, fits."""
    found = {}
    for at, name in enumerate(sheet.names):
        for text in [name, *(sheet.aliases[at][:1] if sheet.aliases else [])]:
            if not re.fullmatch(r"#\d+", text) and (match := pattern.match(text)) is not None:
                found.setdefault(at, match)
    return found


def unpivot(rows: pd.DataFrame, cells: pd.DataFrame, spread: Spread, name: str) -> pd.DataFrame:
    """`rows` once for each key, with the fields and the measures, which come from the file's `cells`."""
    size, width = len(rows), len(spread.keys)
    limits.check_cells(name, size * width, rows.shape[1] + len(spread.fields) + len(spread.positions))
    long = rows.iloc[np.tile(np.arange(size), width)].reset_index(drop=True)
    for at, field in enumerate(spread.fields):
        long[field] = from_codes(np.repeat(np.arange(width), size), [key[at] for key in spread.keys], long.index)
    for measure, positions in spread.positions.items():
        parts = [cells[positions[key]] if key in positions else None for key in range(width)]
        long[measure] = _end_to_end(parts, size)
    return long


def _end_to_end(parts: list[pd.Series | None], size: int) -> pd.Series:
    if all(part is None or part.dtype == "float64" for part in parts):
        return pd.Series(np.concatenate([np.full(size, np.nan) if part is None else part.to_numpy() for part in parts]))
    texts = [pd.Series([None] * size, dtype="str") if part is None else _text(part) for part in parts]
    return pd.concat(texts, ignore_index=True)


def _text(column: pd.Series) -> pd.Series:
    return (as_texts(column) if column.dtype == "float64" else column).astype("str")
