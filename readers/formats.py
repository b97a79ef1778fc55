"""Opens a file by what its bytes are, whatever its name says."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from zipfile import ZipFile, ZipInfo

from ..study.errors import InputError, listed, suggestion
from ..study.extract import Snapshot
from ..study.reading import TableFile
from .delimited import open_delimited
from .packing import GZIP, ZIP, gunzip, is_web_page, open_zip, read_member
from .patterns import NamePattern
from .sheet import NoTableError, Sheet, score
from .typed import open_typed
from .workbook import WORKBOOK, check_workbook, workbook_sheets

XLS = b"\xd0\xcf\x11\xe0"
_MOST_TRIED = 50
_DEEPEST = 3


def open_sheets(file: Snapshot, options: TableFile, hints: Collection[str]) -> list[Sheet]:
    """`hints` are folded names of columns that the study expects. They help to find the header and the sheet."""
    sheets = _open(file.data, file.name, options, hints, 0)
    if options.sheet and not any(sheet.format == WORKBOOK for sheet in sheets):
        raise InputError(f"{file.name} is not a workbook, so it has no sheets. Remove the option sheet.")
    for sheet in sheets:
        sheet.fields = {**file.fields, **sheet.fields}
    return sheets


def _open(data: bytes, name: str, options: TableFile, hints: Collection[str], depth: int) -> list[Sheet]:
    if depth > _DEEPEST:
        raise InputError(f"{name} is packed more than {_DEEPEST} times over. Unpack it, and name the file inside.")
    if data.startswith(GZIP):
        return _open(gunzip(data, name), name, options, hints, depth + 1)
    if data.startswith(ZIP):
        archive = open_zip(data, name)
        if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{name} is an ods or xlsb workbook, which is not read. Save it as xlsx or CSV.")
        if "[Content_Types].xml" not in archive.namelist():
            return _members(archive, name, options, hints, depth)
        check_workbook(archive, name)
    if data.startswith((*ZIP, XLS)):
        sheets = workbook_sheets(data, name, options, hints)
        parts = {title: lambda opener=opener: [opener()] for title, opener in sheets.items()}
        return _choose(parts, name, "sheet", options.sheet, hints)
    if is_web_page(data):
        raise NoTableError(f"{name} is a web page, not a table. Download it again, or save it as CSV or xlsx.")
    return [open_typed(data, name, options.encoding) or open_delimited(data, name, options, hints)]


def _members(archive: ZipFile, name: str, options: TableFile, hints: Collection[str], depth: int) -> list[Sheet]:
    def open_member(member: ZipInfo) -> list[Sheet]:
        shown = f"{name}/{member.filename}"
        return _open(read_member(archive, member, shown), shown, options, hints, depth + 1)

    parts = {
        member.filename: partial(open_member, member)
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.rpartition("/")[2].startswith(".")
    }
    return _choose(parts, name, "member", options.member, hints)


def _choose(
    parts: Mapping[str, Callable[[], list[Sheet]]],
    name: str,
    option: str,
    patterns: Sequence[str],
    hints: Collection[str],
) -> list[Sheet]:
    """The parts that the option names; without it, the one part that fits the study best."""
    if not parts:
        raise NoTableError(f"{name} is empty. Export or download it again.")
    if patterns:
        return _named(parts, name, option, patterns)
    best: dict[str, list[Sheet]] = {}
    top, faults = (-1, False), []
    for title, opener in parts.items() if len(parts) <= _MOST_TRIED else ():
        try:
            sheets = opener()
        except NoTableError as error:  # Any other part that cannot be opened may be the very table that is meant.
            faults.append(error)
            continue
        merit = score(sheets[0].names, hints), len(sheets[0].names) > 1
        if merit > top:
            top, best = merit, {}
        if merit == top:
            best[title] = sheets
    if len(best) == 1:
        return best.popitem()[1]
    if faults and not best:
        raise faults[0]
    titles = list(best or parts)
    raise InputError(
        f'{name} holds several tables: {listed(titles)}. Choose with {option} = "{titles[0]}", or with a list or '
        "pattern."
    )


def _named(
    parts: Mapping[str, Callable[[], list[Sheet]]], name: str, option: str, patterns: Sequence[str]
) -> list[Sheet]:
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
    return sheets
