"""Text in columns of fixed width, which the study or an IPUMS codebook gives."""

import re
from dataclasses import dataclass, field
from itertools import accumulate
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ...study.extract import LINE, Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold_code
from ..common import limits
from ..common.cells import TYPED, as_labels, relabel
from ..common.notes import Notes
from ..common.sheet import Needs, NoTableError, Sheet
from .encoding import to_utf8
from .header import is_number

_GAP = "\ue000"
"""Stands for each further byte of a letter, in a file whose columns are counted in bytes."""


@dataclass(frozen=True)
class _Field:
    name: str
    start: int
    stop: int
    decimals: int = 0
    """How many of its last digits follow a decimal point that is not written."""
    labels: dict[str, str] = field(default_factory=dict)
    """Given if the column is to hold these instead of the codes."""

    def read(self, lines: pd.Series) -> pd.Series:
        cells = lines.str.slice(self.start, self.stop).str.replace(_GAP, "").str.strip()
        cells = cells.mask(cells == "")
        if self.labels:
            return relabel(as_labels(cells), lambda code: self.labels.get(fold_code(code), code))
        if not self.decimals:
            return cells
        whole = cells.str.fullmatch(r"-?\d+", na=False)
        values = cells.where(whole).astype("float64") / 10**self.decimals
        return values if (whole | cells.isna()).all() else cells.mask(whole, TYPED + values.astype("str"))


def open_fixed(data: bytes, name: str, options: TableFile, codebook: Snapshot | None) -> Sheet:
    decoded = to_utf8(data, name, options.encoding)
    limits.check_lines(name, decoded.data)
    lines = pd.Series(re.split(r"\r\n?|\n", decoded.data.decode().rstrip("\x1a")), dtype="str")
    lines = lines[lines.str.strip() != ""]
    if not len(lines):
        raise NoTableError(f"{name} is empty. Export or download it again.")
    lines, header = _by_bytes(lines), max(options.header, default=0)
    if codebook:
        fields = _described(codebook)
    else:
        widths = (
            options.widths
            if isinstance(options.widths, dict)
            else {f"#{at}": size for at, size in enumerate(options.widths, 1)}
        )
        ends = list(accumulate(widths.values()))
        fields = [_Field(key, end - size, end) for (key, size), end in zip(widths.items(), ends, strict=True)]
        if isinstance(options.widths, list) and options.header != [0]:
            line = header or int(lines.index[0]) + 1
            cells = [lines.get(line - 1, "")[each.start : each.stop].replace(_GAP, "").strip() for each in fields]
            if header or not any(map(is_number, cells)):
                header, fields = (
                    line,
                    [
                        _Field(cell or each.name, each.start, each.stop)
                        for cell, each in zip(cells, fields, strict=True)
                    ],
                )
    lines = lines[lines.index >= header]

    def load(needs: Needs, notes: Notes) -> pd.DataFrame:
        limits.check_cells(name, len(lines), len(needs))
        width, lengths = max(each.stop for each in fields), lines.str.rstrip().str.len()
        # A codebook has one record for each line. Given widths may leave the last cell empty.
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

    names, lines_of_header = [each.name for each in fields], [header] if header else []
    return Sheet(
        name,
        names,
        load,
        "fixed-width text",
        [],
        lines_of_header,
        encoding=decoded.encoding,
        encoding_guessed=decoded.guessed,
    )


def _by_bytes(lines: pd.Series) -> pd.Series:
    """Where a line with accents is as long as the others only in bytes, its letters are made to take that room."""
    accented = lines.str.contains(r"[^\x00-\x7f]")
    if not accented.any():
        return lines
    wide = lines[accented].map(lambda line: "".join(each.ljust(len(each.encode()), _GAP) for each in str(line)))
    spread = lines.mask(accented, wide)
    return spread if spread.str.len().nunique() < lines.str.len().nunique() else lines


def _refuse_cut_numbers(lines: pd.Series, last: _Field, name: str) -> None:
    """Where the last column's numbers stand at its right edge, one that stops short has lost digits, or has slipped."""
    cells, size = lines.str.slice(last.start, last.stop).str.rstrip(), last.stop - last.start
    numbers = cells.str.fullmatch(r" *-?[\d.,]+")
    full, short = numbers & (cells.str.len() == size), numbers & (cells.str.len() < size)
    if short.any() and full.sum() > 2 * short.sum() and cells[full].str.match("[ 0]").any():
        raise InputError(
            f"{name}, line {cells[short].index[0] + 1}: its last number stops before the column does, unlike the "
            "others. The line may be cut short or shifted. Mend it, or download the file again."
        )


def _described(codebook: Snapshot) -> list[_Field]:
    """The variables of a DDI codebook, and `NAME_label` for each whose codes have labels."""
    fault = f"{codebook.name} is not a DDI codebook with the places of its variables. Name the extract's .xml file."
    if b"<!ENTITY" in codebook.data:
        raise InputError(fault)
    fields, labelled = [], []
    try:
        root = ElementTree.fromstring(codebook.data)
        if root.find(".//{*}fileStrc[@type='hierarchical']") is not None:
            raise InputError(f"{codebook.name} describes a hierarchical extract. Request a rectangular one.")
        for variable in root.iterfind(".//{*}var"):
            [place] = variable.findall("{*}location")
            name, start, stop = (
                variable.get("name") or variable.attrib["ID"],
                int(place.attrib["StartPos"]) - 1,
                int(place.attrib["EndPos"]),
            )
            fields.append(_Field(name, start, stop, int(variable.get("dcml") or 0)))
            categories = variable.findall("{*}catgry")
            if labels := {
                fold_code(each.findtext("{*}catValu", "")): each.findtext("{*}labl", "") for each in categories
            }:
                labelled.append(_Field(f"{name}_label", start, stop, labels=labels))
    except (ElementTree.ParseError, LookupError, ValueError):
        raise InputError(fault) from None
    if not fields:
        raise InputError(fault)
    return [*fields, *labelled]
