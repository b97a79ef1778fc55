"""Normalises labels, codes and column names, so that different spellings compare as equal. This is called folding."""

import re
import unicodedata

_INVISIBLE = re.compile("[\0\u200b\ufeff\u00ad\u2063]")
_PUNCTUATION = str.maketrans("\u2018\u2019\u2013\u2014\u2212", "''---")


def clean(text: str) -> str:
    """Removes stray spaces and invisible characters, and puts accents in Unicode's composed form."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(text: str) -> str:
    """Normalises a label for comparison, ignoring letter case, character width and typographic quotes and dashes."""
    if text.isascii():  # Most labels are, and this is several times quicker.
        return " ".join(text.replace("\0", "").split()).lower()
    return clean(unicodedata.normalize("NFKC", text)).translate(_PUNCTUATION).casefold()


def fold_code(text: str) -> str:
    """Normalises a code for comparison: like `fold`, but also ignoring leading zeros and a final ".0"."""
    text = fold(text)
    digits = re.fullmatch(r"'?0*([0-9]+?)(?:[.,]0+)?", text)
    return digits[1] if digits else text


def fold_name(text: str) -> str:
    """Normalises a column name for comparison: like `fold`, but also ignoring spaces, hyphens and underscores."""
    return re.sub(r"[ _-]|^# ?(?=[a-z])", "", fold(text))
