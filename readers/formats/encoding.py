"""Detects the encoding of text, and converts it to UTF-8."""

import codecs
import re
from dataclasses import dataclass

import pandas as pd

from ...study.errors import InputError
from ...study.extract import LINE
from ..common import limits
from ..common.cells import label_mask
from ..common.notes import Notes
from ..common.sheet import Sheet

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[ðþýÐÞÝ¹³¿¯£¥œŒŸ¼¾\x80-\x9f][a-zà-ÿ]|[A-Za-z][ðþý¹³¿¯£¥¼¾Ÿ\x80-\x9f]")
"""Sequences that are unlikely in Western European text, and so suggest another code page."""


@dataclass(frozen=True)
class DecodedText:
    """Text as UTF-8 bytes, with the encoding that it had."""

    data: bytes
    encoding: str
    guessed: bool = False
    """True if the text is not UTF-8 and nothing states its encoding."""


def to_utf8(data: bytes, name: str, encoding: str | None) -> DecodedText:
    """Converts text to UTF-8. A byte-order mark overrides `encoding`.

    Without either, tries UTF-8, then Windows-1252.
    """
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    encoding = next((marked for mark, marked in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding) or _detect_utf16(
        data[:2000]
    )
    if encoding is None:
        if _is_utf8(data):
            return DecodedText(data, "utf-8")
        return DecodedText(data.decode("utf-8", "postcensal-cp1252").encode(), "cp1252", guessed=True)
    try:
        return DecodedText(data.decode(encoding).encode(), encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text, or it is cut short. Correct the option encoding, "
            "or save the file as UTF-8."
        ) from None


def check_guessed_encoding(frame: pd.DataFrame, columns: list[str], sheet: Sheet, notes: Notes) -> None:
    """Refuses labels that were read as Windows-1252, but are more likely to be in another code page."""
    if not sheet.encoding_guessed:
        return
    for key in columns:
        if (garbled := label_mask(frame[key], _NOT_WESTERN.search)).any():
            raise InputError(
                f"{sheet.name}, line {frame[LINE][garbled].iloc[0]}: the file is not UTF-8, and in the Western code "
                f'page "{key}" reads "{frame[key][garbled].iloc[0]}". Name its encoding, as in encoding = "cp1250" '
                '(or "cp1252" if that is right), or save it as UTF-8.'
            )
    message = "This is not UTF-8, and was read as Windows-1252. Set encoding if names look wrong."
    notes.add("encoding", message, sheet.name)


def _detect_utf16(start: bytes) -> str | None:
    """Detects UTF-16 without a byte-order mark, from the zero bytes in its Latin letters and digits."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    chunks = (data[start : start + limits.MB] for start in range(0, len(data), limits.MB))
    try:
        return data.isascii() or sum(map(len, codecs.iterdecode(chunks, "utf-8"))) > 0
    except UnicodeDecodeError:
        return False


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """The codec error handler that reads a byte that is not valid UTF-8 as Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("postcensal-cp1252", _as_cp1252)
