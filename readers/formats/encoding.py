"""From bytes in any encoding to UTF-8."""

import codecs
import re
from dataclasses import dataclass

import pandas as pd

from ...study.errors import InputError
from ...study.extract import LINE
from ..common import limits
from ..common.cells import where
from ..common.notes import Notes
from ..common.sheet import Sheet

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[ðþýÐÞÝ¹³¿¯£¥œŒŸ¼¾\x80-\x9f][a-zà-ÿ]|[A-Za-z][ðþý¹³¿¯£¥¼¾Ÿ\x80-\x9f]")


@dataclass(frozen=True)
class Decoded:
    data: bytes
    encoding: str
    guessed: bool = False
    """Nothing marks the encoding, and it is not UTF-8."""


def to_utf8(data: bytes, name: str, encoding: str | None) -> Decoded:
    """A byte-order mark outranks `encoding`. Bytes that are not UTF-8 are otherwise read as Windows-1252."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding) or _wide(data[:2000])
    if encoding is None:
        if _is_utf8(data):
            return Decoded(data, "utf-8")
        return Decoded(data.decode("utf-8", "postcensal-cp1252").encode(), "cp1252", guessed=True)
    try:
        return Decoded(data.decode(encoding).encode(), encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text, or it is cut short. Correct the option encoding, "
            "or save the file as UTF-8."
        ) from None


def check_labels(frame: pd.DataFrame, columns: list[str], sheet: Sheet, notes: Notes) -> None:
    """Refuses labels that were read as Windows-1252, but are more likely to be in another code page."""
    if not sheet.encoding_guessed:
        return
    for key in columns:
        if (garbled := where(frame[key], _NOT_WESTERN.search)).any():
            raise InputError(
                f"{sheet.name}, line {frame[LINE][garbled].iloc[0]}: the file is not UTF-8, and in the Western code "
                f'page "{key}" reads "{frame[key][garbled].iloc[0]}". Name its encoding, as in encoding = "cp1250" '
                '(or "cp1252" if that is right), or save it as UTF-8.'
            )
    message = "This is not UTF-8, and was read as Windows-1252. Set encoding if names look wrong."
    notes.add("encoding", message, sheet.name)


def _wide(start: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows in the zero bytes of its Latin letters and digits."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), limits.MB):
            decoder.decode(data[start : start + limits.MB])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("postcensal-cp1252", _as_cp1252)
