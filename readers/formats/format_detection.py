"""Detects a file's format from its bytes, whatever its name, and opens its tables as sheets."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from zipfile import ZipFile, ZipInfo

from ...study.errors import Finding, InputError, listed, suggestion
from ...study.extract import Snapshot
from ...study.keys.reading_keys import TableFile
from ..common.compression import GZIP, ZIP, gunzip, is_web_page, open_zip, read_member
from ..common.patterns import NamePattern
from ..common.sheet import NoTableError, SeveralTablesError, Sheet, count_expected_names
from .delimited import open_delimited
from .fixed_width import open_fixed
from .typed_formats import open_typed
from .workbooks import WORKBOOK, prepare_workbook, workbook_sheets

XLS = b"\xd0\xcf\x11\xe0"
_MAX_PARTS_TRIED = 50
_MAX_NESTING = 3
_UNSUPPORTED = {
    rb"SQLite format|.{8}DUCK": 'is a database or a GeoPackage. Give query = "SELECT ...", or name it in shapes',
    rb"\0\0\x27\x0a": "is a shapefile. Name it in the geography's shapes",
    rb"%PDF|\{\\rtf|\x89PNG|\xff\xd8\xff|RD[XAB][23]\n|ARROW1|\x89HDF": "is not a table in a known format",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "has an unsupported compression. Use zip or gzip",
}
"""The signatures of files that are not read as tables, each with the end of its error message."""


def open_sheets(
    file: Snapshot, options: TableFile, hints: Collection[str], codebook: Snapshot | None = None
) -> list[Sheet]:
    """Opens the tables of a file that the options select, or the one that best fits the study.

    `hints` are the folded names of the columns that the study expects. They help to find the header and the sheet.
    """
    sheets = _open(file.data, file.name, options, hints, codebook, 0)
    if options.sheet and not any(sheet.format == WORKBOOK for sheet in sheets):
        raise InputError(f"{file.name} is not a workbook, so it has no sheets. Remove the option sheet.")
    for sheet in sheets:
        sheet.fields = {**file.fields, **sheet.fields}
    return sheets


def _open(
    data: bytes, name: str, options: TableFile, hints: Collection[str], codebook: Snapshot | None, depth: int
) -> list[Sheet]:
    """Opens bytes by their format. `depth` is the number of archives that they were nested in."""
    if depth > _MAX_NESTING:
        raise InputError(f"{name} is nested in more than {_MAX_NESTING} archives. Unpack it, and name the file inside.")
    if data.startswith(GZIP):
        return _open(gunzip(data, name), name, options, hints, codebook, depth + 1)
    if data.startswith(ZIP):
        archive = open_zip(data, name)
        if "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{name} is an xlsb workbook, which is not supported. Save it as xlsx or CSV.")
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _open_members(archive, name, options, hints, codebook, depth)
        data = prepare_workbook(archive, data, name)
    if data.startswith((*ZIP, XLS)):
        sheets = workbook_sheets(data, name, options, hints)
        parts = {title: lambda opener=opener: [opener()] for title, opener in sheets.items()}
        return _open_chosen(parts, name, "sheet", options.sheet, hints)
    if is_web_page(data):
        raise NoTableError(f"{name} is a web page or XML, not a table. Download it again, or save it as CSV or xlsx.")
    for signature, fault in _UNSUPPORTED.items():
        if re.match(signature, data, re.DOTALL):
            raise NoTableError(f"{name} {fault}.")
    if options.widths or codebook:
        return [open_fixed(data, name, options, codebook)]
    return [open_typed(data, name, options.encoding) or open_delimited(data, name, options, hints)]


def _open_members(
    archive: ZipFile, name: str, options: TableFile, hints: Collection[str], codebook: Snapshot | None, depth: int
) -> list[Sheet]:
    """Opens the selected files of a zip archive."""

    def open_member(member: ZipInfo) -> list[Sheet]:
        shown = f"{name}/{member.filename}"
        return _open(read_member(archive, member, shown), shown, options, hints, codebook, depth + 1)

    # The files that accompany a shapefile are not tables.
    shapes = tuple(path[:-3] for path in archive.namelist() if path.lower().endswith(".shp"))
    parts = {
        member.filename: partial(open_member, member)
        for member in archive.infolist()
        if not member.is_dir()
        and not member.filename.rpartition("/")[2].startswith(".")
        and (member.filename.lower().endswith((".shp", ".csv")) or not member.filename.startswith(shapes))
    }
    return _open_chosen(parts, name, "member", options.member, hints)


def _open_chosen(
    parts: Mapping[str, Callable[[], list[Sheet]]],
    name: str,
    option: str,
    patterns: Sequence[str],
    hints: Collection[str],
) -> list[Sheet]:
    """Opens the sheets or archive members that the option names, or else the one that best fits the study."""
    if not parts:
        raise NoTableError(f"{name} is empty. Export or download it again.")
    if patterns:
        return _open_matching(parts, name, option, patterns)
    best: dict[str, list[Sheet]] = {}
    top, faults = (-1, False), []
    for title, opener in parts.items() if len(parts) <= _MAX_PARTS_TRIED else ():
        try:
            sheets = opener()
        # Other errors are raised, since the part that failed may be the table that is wanted.
        except NoTableError as error:
            faults.append(error)
            continue
        fit = count_expected_names(sheets[0].names, hints), len(sheets[0].names) > 1
        if fit > top:
            top, best = fit, {}
        if fit == top:
            best[title] = sheets
    if len(best) == 1:
        return best.popitem()[1]
    if faults and not best:
        raise faults[0]
    raise SeveralTablesError(
        name, option, {title: sheets[0].size for title, sheets in best.items()} or dict.fromkeys(parts, 0)
    )


def _open_matching(
    parts: Mapping[str, Callable[[], list[Sheet]]], name: str, option: str, patterns: Sequence[str]
) -> list[Sheet]:
    """Opens the sheets or archive members that match the patterns, and warns of names that nearly match."""
    chosen: dict[str, dict[str, str]] = {}
    for text in patterns:
        pattern = NamePattern(text)
        found = {title: fields for title in parts if (fields := pattern.match(title)) is not None}
        if not found:
            raise InputError(f'{name} has no {option} "{text}". {suggestion(text, parts)}')
        chosen |= found
    sheets = []
    for title, fields in chosen.items():
        for sheet in parts[title]():
            sheet.fields = {**fields, **sheet.fields}
            sheets.append(sheet)
    near = [title for text in patterns for title in NamePattern(text).near_misses(parts) if title not in chosen]
    if near:
        message = f"No pattern fits the {option} {listed(near)}, which was not read. If it belongs, add it to {option}."
        sheets[0].notes.append(Finding("warning", "pattern", message, file=name))
    return sheets
