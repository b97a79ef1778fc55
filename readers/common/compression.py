"""Decompresses gzip and zip files within the size limits, and detects files that are cut short."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from ...study.errors import InputError
from . import limits

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")


class DamagedArchiveError(InputError):
    """A compressed file is cut short or corrupt."""


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    """Turns the errors of decompression into errors that name the file and a remedy."""
    try:
        yield
    except (EOFError, OSError, ValueError, zlib.error, zipfile.BadZipFile) as error:
        raise DamagedArchiveError(f"{name} is cut short or damaged ({error}). Download or copy it again.") from None
    except RuntimeError as error:
        raise InputError(
            f"{name} cannot be unpacked ({error}). Unpack it yourself, and name the file inside."
        ) from None


@contextmanager
def reading_as(name: str, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turns the `errors` of a format's library into an error that names the file and a remedy."""
    try:
        yield
    except errors as error:
        remedy = "If it is cut short or damaged, download or save it again, with no password."
        raise InputError(f"{name} cannot be read as {kind} ({type(error).__name__}: {error}). {remedy}") from None


def gunzip(data: bytes, name: str) -> bytes:
    """Decompresses gzip. A large file is measured first, because the size that gzip records cannot be trusted."""
    with unpacking(name), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        start = stream.read(32 * limits.MB)
        size = len(start)
        while chunk := stream.read(4 * limits.MB):
            size += len(chunk)
            limits.check_unpacked(name, size, len(data))
        if size == len(start):
            limits.check_bytes(name, size)
            return start
        stream.seek(0)
        return stream.read(size)


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    with unpacking(name):
        return zipfile.ZipFile(io.BytesIO(data))


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    """Decompresses one file of a zip archive."""
    limits.check_unpacked(name, member.file_size, member.compress_size)
    with unpacking(name), archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def is_web_page(data: bytes) -> bool:
    """Returns whether the bytes start like HTML or XML. A header row such as "<area>,<year>" does not count."""
    tag = rb"(\xef\xbb\xbf)?\s*<([!?]|(?!stata_dta)[a-z][\w:]*(\s|/>|>(?![,;\t|])))"
    return bool(re.match(tag, data[:4096], re.IGNORECASE))


def truncation_reason(data: bytes, name: str, length_known: bool) -> str | None:
    """Returns the reason why a download seems to be cut short, or None if it seems complete.

    `length_known` is true if the server stated where the file ends.
    """
    try:
        if data.startswith(GZIP):
            gunzip(data, name)
        elif data.startswith(ZIP):
            open_zip(data, name)
        elif not length_known and not data.rstrip(b"\0").endswith(
            (b"\n", b"\r", b"]]", b"}", b";", b"PAR1", b"</stata_dta>")
        ):
            return "the connection closed in the middle of a line"
    except DamagedArchiveError:
        return "the file arrived cut short or damaged"
    return None


def ends_in_line_break(data: bytes, name: str, tables: Collection[str] = ()) -> bool | None:
    """Returns whether a file's text ends in a line break. Of a zip archive, only the members in `tables` count.

    It is None for a binary file or JSON, whose reader can tell by itself that it is cut short.
    """
    if data.startswith((GZIP, *ZIP)):
        found = set()
        with suppress(InputError):  # A reader of the user's own may take what we cannot unpack.
            found = {ends_in_line_break(*part, tables) for part in _unpacked(data, name, tables)} - {None}
        return all(found) if found else None
    is_utf16, start = data.startswith((b"\xff\xfe", b"\xfe\xff")), data[:4096]
    if (b"\0" in start and not is_utf16) or start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"[", b"{")):
        return None
    return data[-4096:].rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))


def _unpacked(data: bytes, name: str, tables: Collection[str]) -> Iterator[tuple[bytes, str]]:
    """Yields the bytes and the name of what a gzip file holds, or of each member of an archive that holds a table."""
    if data.startswith(GZIP):
        if not (inner := gunzip(data, name)).startswith(GZIP):
            yield inner, name
        return
    archive = open_zip(data, name)
    for member in archive.infolist():
        if any(f"{table}/".startswith(f"{name}/{member.filename}/") for table in tables):
            yield read_member(archive, member, name), f"{name}/{member.filename}"
