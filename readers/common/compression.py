"""gzip and zip, unpacked within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ...study.errors import InputError
from . import limits

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")


class DamagedError(InputError):
    """A packed file that is cut short or corrupt."""


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, ValueError, zlib.error, zipfile.BadZipFile) as error:
        raise DamagedError(f"{name} is cut short or damaged ({error}). Download or copy it again.") from None
    except RuntimeError as error:
        raise InputError(
            f"{name} cannot be unpacked ({error}). Unpack it yourself, and name the file inside."
        ) from None


def gunzip(data: bytes, name: str) -> bytes:
    """A large file is measured first, because the size that gzip records cannot be trusted."""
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
    limits.check_unpacked(name, member.file_size, member.compress_size)
    with unpacking(name), archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def is_web_page(data: bytes) -> bool:
    """Or any other markup. A header such as "<area>,<year>" is none."""
    tag = rb"(\xef\xbb\xbf)?\s*<([!?]|(?!stata_dta)[a-z][\w:]*(\s|/>|>(?![,;\t|])))"
    return bool(re.match(tag, data[:4096], re.IGNORECASE))


def check_whole(data: bytes, name: str, measured: bool) -> str | None:
    """Why a download seems cut short, if it does. `measured`: the server said where it ends."""
    try:
        if data.startswith(GZIP):
            gunzip(data, name)
        elif data.startswith(ZIP):
            open_zip(data, name)
        elif not measured and not data.rstrip(b"\0").endswith(
            (b"\n", b"\r", b"]]", b"}", b";", b"PAR1", b"</stata_dta>")
        ):
            return "the connection closed in the middle of a line"
    except DamagedError:
        return "the file arrived cut short or damaged"
    return None
