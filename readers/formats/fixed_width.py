"""Reads fixed-width text, whose column widths come from the study or from an IPUMS codebook."""

import re
from dataclasses import dataclass, field, replace
from itertools import accumulate
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ...study.extract import LINE, Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold_code
from ..common import limits
from ..common.cells import NUMERIC_MARK, as_labels, relabel
from ..common.notes import Notes
from ..common.sheet import ColumnsToRead, NoTableError, Sheet
from .encoding import to_utf8
from .header_rows import is_number

_FILLER = "\ue000"
"""A filler for each extra byte of a multi-byte character, in a file whose widths are counted in bytes."""


@dataclass(frozen=True)
class _FixedWidthColumn:
    """One column of a fixed-width file."""

    name: str
    start: int
    stop: int
    decimals: int = 0
    """The number of implied decimal places."""
    labels: dict[str, str] = field(default_factory=dict)
    """The value label of each code, if the column is to hold labels instead of codes."""

    def read(self, lines: pd.Series) -> pd.Series:
        cells = lines.str.slice(self.start, self.stop).str.replace(_FILLER, "").str.strip()
        cells = cells.mask(cells == "")
        if self.labels:
            return relabel(as_labels(cells), lambda code: self.labels.get(fold_code(code), code))
        if not self.decimals:
            return cells
        whole = cells.str.fullmatch(r"-?\d+", na=False)
        values = cells.where(whole).astype("float64") / 10**self.decimals
        return values if (whole | cells.isna()).all() else cells.mask(whole, NUMERIC_MARK + values.astype("str"))


def open_fixed(data: bytes, name: str, options: TableFile, codebook: Snapshot | None) -> Sheet:
    """Opens fixed-width text, with the columns of the codebook or of the option `widths`."""
    decoded = to_utf8(data, name, options.encoding)
    limits.check_lines(name, decoded.data)
    lines = pd.Series(re.split(r"\r\n?|\n", decoded.data.decode().rstrip("\x1a")), dtype="str")
    lines = lines[lines.str.strip() != ""]
    if not len(lines):
        raise NoTableError(f"{name} is empty. Export or download it again.")
    lines, header = _pad_multibyte(lines), max(options.header, default=0)
    if codebook:
        fields = _codebook_columns(codebook)
    else:
        given = options.widths
        widths = given if isinstance(given, dict) else {f"#{at}": size for at, size in enumerate(given, 1)}
        ends = list(accumulate(widths.values()))
        fields = [
            _FixedWidthColumn(key, end - size, end) for (key, size), end in zip(widths.items(), ends, strict=True)
        ]
        if isinstance(options.widths, list) and options.header != [0]:
            line = header or int(lines.index[0]) + 1
            cells = [lines.get(line - 1, "")[each.start : each.stop].replace(_FILLER, "").strip() for each in fields]
            if header or not any(map(is_number, cells)):
                header = line
                fields = [replace(each, name=cell or each.name) for cell, each in zip(cells, fields, strict=True)]
    lines = lines[lines.index >= header]

    def load(needs: ColumnsToRead, notes: Notes) -> pd.DataFrame:
        limits.check_cells(name, len(lines), len(needs))
        width, lengths = max(each.stop for each in fields), lines.str.rstrip().str.len()
        # With a codebook, every line must be a full record. With `widths`, the last cell may be left off.
        wrong = (lengths > width) | (lines.str.len() < (width if codebook else 0))
        if wrong.any():
            remedy = f"Check that {codebook.name} belongs to it." if codebook else "Give the width of every column."
            raise InputError(
                f"{name}, line {lengths[wrong].index[0] + 1}: it has {lengths[wrong].iloc[0]} characters, and the "
                f"columns take {width}. {remedy}"
            )
        _refuse_cut_numbers(lines, max(fields, key=lambda each: each.stop), name)
        columns = {at: fields[at].read(lines) for at in needs}
        return pd.DataFrame({**columns, LINE: np.asarray(lines.index) + 1}, lines.index).reset_index(drop=True)

    sheet = Sheet(name, [each.name for each in fields], load, "fixed-width text", [], [header] if header else [])
    sheet.encoding, sheet.encoding_guessed = decoded.encoding, decoded.guessed
    return sheet


def _pad_multibyte(lines: pd.Series) -> pd.Series:
    """Pads multi-byte characters to their length in bytes, if that makes the lines more equal in length."""
    accented = lines.str.contains(r"[^\x00-\x7f]")
    if not accented.any():
        return lines
    padded = lines[accented].map(lambda line: "".join(each.ljust(len(each.encode()), _FILLER) for each in str(line)))
    by_bytes = lines.mask(accented, padded)
    return by_bytes if by_bytes.str.len().nunique() < lines.str.len().nunique() else lines


def _refuse_cut_numbers(lines: pd.Series, last: _FixedWidthColumn, name: str) -> None:
    """Refuses a line whose last number ends early in a right-aligned column: it has lost digits, or is shifted."""
    cells, size = lines.str.slice(last.start, last.stop).str.rstrip(), last.stop - last.start
    numbers = cells.str.fullmatch(r" *-?[\d.,]+")
    full, short = numbers & (cells.str.len() == size), numbers & (cells.str.len() < size)
    if short.any() and full.sum() > 2 * short.sum() and cells[full].str.match("[ 0]").any():
        raise InputError(
            f"{name}, line {cells[short].index[0] + 1}: its last number stops before the column does, unlike the "
            "others. The line may be cut short or shifted. Correct it, or download the file again."
        )


def _codebook_columns(codebook: Snapshot) -> list[_FixedWidthColumn]:
    """Returns the variables of a DDI codebook, and `NAME_label` for each variable that has value labels."""
    fault = f"{codebook.name} is not a DDI codebook with the positions of its variables. Name the extract's .xml file."
    if b"<!ENTITY" in codebook.data:
        raise InputError(fault)
    fields, labelled = [], []
    try:
        root = ElementTree.fromstring(codebook.data)
        if root.find(".//{*}fileStrc[@type='hierarchical']") is not None:
            raise InputError(f"{codebook.name} describes a hierarchical extract. Request a rectangular one.")
        for variable in root.iterfind(".//{*}var"):
            [place] = variable.findall("{*}location")
            name = variable.get("name") or variable.attrib["ID"]
            start, stop = int(place.attrib["StartPos"]) - 1, int(place.attrib["EndPos"])
            fields.append(_FixedWidthColumn(name, start, stop, int(variable.get("dcml") or 0)))
            categories = variable.findall("{*}catgry")
            if labels := {
                fold_code(each.findtext("{*}catValu", "")): each.findtext("{*}labl", "") for each in categories
            }:
                labelled.append(_FixedWidthColumn(f"{name}_label", start, stop, labels=labels))
    except (ElementTree.ParseError, LookupError, ValueError):
        raise InputError(fault) from None
    if not fields:
        raise InputError(fault)
    return [*fields, *labelled]
