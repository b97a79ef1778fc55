"""Reads the data cube formats PC-Axis and JSON-stat, which list a value for each combination of categories."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ..common import limits
from ..common.cells import NUMERIC_MARK, as_text, from_codes
from ..common.compression import reading_as
from ..common.sheet import Sheet, column_sheet
from .encoding import to_utf8

_PC_AXIS = re.compile(rb'(\xef\xbb\xbf)?\s*[A-Z][-A-Z]+(\[[-\w]+\])?\s*=\s*(("[^"]*"[\s,]*)+|\w+\s*);')


@dataclass(frozen=True)
class _Dimension:
    name: str
    labels: list[str]
    codes: list[str]
    title: str = ""


def is_pc_axis(data: bytes) -> bool:
    return bool(_PC_AXIS.match(data))


def open_pc_axis(data: bytes, name: str, encoding: str | None) -> Sheet:
    """Opens a PC-Axis file, in its first language. Dots mean a missing figure, and a dash means zero."""
    from pyaxis.metadata_processing import metadata_extract, metadata_split_to_dict

    limits.check_bytes(name, len(data), limits.DOCUMENT_BYTES)
    stated = re.search(rb'CODEPAGE\s*=\s*"(iso-8859-\d\d?|windows-125\d)"', data[:2000], re.IGNORECASE)
    text = to_utf8(data, name, encoding or (stated[1].decode() if stated else None)).data.decode()
    with reading_as(name, "PC-Axis", ValueError, LookupError):
        head, body = re.split(r"(?<=;)\s*DATA\s*=", text, maxsplit=1)
        # Join the quoted texts that continue on the next line.
        head = re.sub(r'"[ \t]*[\r\n]+\s*"', "", head).replace("DATA=", "DATA =")
        keys = metadata_split_to_dict(metadata_extract(head + "DATA=")[0])
        if any(key.startswith("KEYS") for key in keys):
            raise InputError(
                f"{name} is PC-Axis in the sparse form with KEYS, which is not supported. Save it without KEYS."
            )
        dimensions = [
            _Dimension(each, keys[f"VALUES({each})"], keys.get(f"CODES({each})", []))
            for each in [*keys.get("STUB", []), *keys.get("HEADING", [])]
        ]
    cells = pd.Series(re.findall(r"[^\s,;]+", body), dtype="str").str.strip('"')
    cells = cells.replace("-", "0").mask(cells.str.fullmatch(r"\.+"))
    cells = cells.mask(cells.str.fullmatch(r"-?\d*\.\d+", na=False), NUMERIC_MARK + cells)
    sheet = _cube_sheet(name, "PC-Axis", dimensions, cells)
    sheet.above = [*keys.get("TITLE", []), *keys.get("REFPERIOD", [])]
    sheet.quantities = list(keys.get("CONTVARIABLE", []))
    sheet.totals = {
        each.name: text
        for each in dimensions
        for text in keys.get(f"ELIMINATION({each.name})", [])
        if text in each.labels
    }
    return sheet


def open_json_stat(document: dict[str, Any], name: str) -> Sheet | None:
    """Opens a JSON-stat document that holds one dataset. Returns None for any other JSON."""
    datasets = [each for each in (document, *document.values()) if isinstance(each, dict)]
    if not (datasets := [each for each in datasets if {"dimension", "value"} <= set(each)]):
        return None
    [dataset, *more] = datasets
    if more:
        raise InputError(f"{name} is a bundle of several JSON-stat datasets. Download the one that is wanted.")
    with reading_as(name, "JSON-stat", LookupError, TypeError, AttributeError):
        ids = dataset.get("id") or dataset["dimension"]["id"]
        dimensions = [_json_dimension(each, dataset["dimension"][each]) for each in ids]
        quantities = list((dataset.get("role") or dataset["dimension"].get("role") or {}).get("metric", []))
        values, size = dataset["value"], math.prod(len(dimension.labels) for dimension in dimensions)
        limits.check_cells(name, size, 2 * len(dimensions) + 1)
        if isinstance(values, dict):
            values = [values.get(str(at)) for at in range(size)]
        cells = pd.Series([as_text(value) or None for value in values], dtype="str")
    sheet = _cube_sheet(name, "JSON-stat", dimensions, cells)
    sheet.above, sheet.quantities = [str(dataset.get("label", ""))], quantities
    return sheet


def _json_dimension(name: str, dimension: dict[str, Any]) -> _Dimension:
    labels = dimension["category"].get("label", {})
    index = dimension["category"].get("index", list(labels))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return _Dimension(
        name, [str(labels.get(code, code)) for code in codes], list(map(str, codes)), dimension.get("label", "")
    )


def _cube_sheet(name: str, kind: str, dimensions: list[_Dimension], cells: pd.Series) -> Sheet:
    """Makes a sheet with a column of labels for each dimension, `NAME_code` where its codes differ, and `value`.

    In `cells`, the last dimension varies fastest.
    """
    sizes = [len(dimension.labels) for dimension in dimensions]
    if math.prod(sizes) != len(cells) or any(len(each.codes) not in (0, len(each.labels)) for each in dimensions):
        raise InputError(
            f"{name} has {len(cells):,} values, but its categories make {math.prod(sizes):,} cells, or its codes and "
            "labels differ in number. It may be cut short: download it again."
        )
    columns = [
        (each.name + suffix, each.title and each.title + suffix, axis, texts)
        for axis, each in enumerate(dimensions)
        for suffix, texts in (("", each.labels), ("_code", each.codes))
        if not suffix or (texts and texts != each.labels)
    ]

    def read(at: int) -> pd.Series:
        if at == len(columns):
            return cells
        _, _, axis, texts = columns[at]
        return from_codes(np.arange(len(cells)) // math.prod(sizes[axis + 1 :]) % sizes[axis], texts, cells.index)

    sheet = column_sheet(
        name, [*(column[0] for column in columns), "value"], kind, lambda wanted: list(map(read, wanted))
    )
    sheet.aliases = [*([title] if title else [] for _, title, _, _ in columns), []]
    return sheet
