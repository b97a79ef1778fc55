"""Recognises what publishers write for an age or a sex that is not known, and the columns that hold ages or sexes."""

import re
from collections.abc import Collection

from .age_labels import age_band
from .label_forms import fold

_ENGLISH_SEX = "sex|gender"
_SEX = f"{_ENGLISH_SEX}|sexo|sexe|geschlecht"
_UNKNOWN = re.compile(
    rf"(?:(?:age|edad|idade|{_SEX}) )?"
    r"(?:unknown|unk|u|ns|n/s|nk|n/k|un(?:stated|specified|reported)|undetermined|missing|999"
    r"|not (?:stated|known|specified|reported|recorded|given)"
    r"|desconocid[oa]|ignorad[oa]|no (?:especificad[oa]|consta)|sin (?:especificar|información)"
    r"|inconnue?|non déclarée?|unbekannt|ohne angabe)"
    rf"(?: (?:ages?|{_SEX}))?"
)


def is_unknown(label: str) -> bool:
    """Returns whether a label means that the age or sex is not known, as "Not stated" and "Age unknown" do."""
    return bool(_UNKNOWN.fullmatch(" ".join(re.sub(r"[_.()-]", " ", fold(label)).split())))


def is_sex(column: str) -> bool:
    """Returns whether a column's name means sex."""
    return bool(re.fullmatch(_SEX, fold(column)))


def is_sex_in_english(column: str) -> bool:
    """Returns whether a column is named sex or gender.

    Use it where a column of any other name has a role too, so that taking it for the sexes would change figures.
    """
    return bool(re.fullmatch(_ENGLISH_SEX, fold(column)))


def starts_as_sex(column: str) -> bool:
    """Returns whether a column's name begins with a word for sex, as SEX_CODE does. Use it only for display."""
    return bool(re.match(_SEX, fold(column)))


def are_ages(labels: Collection[str]) -> bool:
    """Returns whether most of the labels are ages, and they reach old age or end in an open band, unlike most codes."""
    bands = [band for label in labels if (band := age_band(label))]
    return 2 * len(bands) > len(labels) and any(band.high is None or band.high >= 60 for band in bands)
