"""The forms in which labels, codes and column names are compared."""

import re
import unicodedata

_INVISIBLE = re.compile("[\0\u200b\ufeff\u00ad\u2063]")
_PUNCTUATION = str.maketrans("\u2018\u2019\u2013\u2014\u2212", "''---")


def clean(text: str) -> str:
    """Without stray spaces and invisible characters, and with accents in one form."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(text: str) -> str:
    """The form in which labels are compared: letter case, width and typographic marks do not count."""
    return clean(unicodedata.normalize("NFKC", text)).translate(_PUNCTUATION).casefold()


def fold_code(text: str) -> str:
    """As `fold`, and leading zeros and a final ".0" do not count either."""
    text = fold(text)
    digits = re.fullmatch(r"'?0*([0-9]+?)(?:[.,]0+)?", text)
    return digits[1] if digits else text


def fold_name(text: str) -> str:
    """The form in which column names are compared: spaces, hyphens and underscores do not count."""
    return re.sub(r"[ _-]|^# ?(?=[a-z])", "", fold(text))
