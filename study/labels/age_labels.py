"""Parses labels as ages or age bands. All other code relies on this module for that."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise

from .label_forms import fold

_OLDEST = 130
"""The highest age. A larger number is a code, such as 999 for an unknown age."""
_FIRST_OPEN_AGE = 80

# Each phrase, without its accents, is replaced by a symbol. The result must then be one of a few short forms.
_SYMBOLS = {
    "+": r"(and|or|&|y|o|e|ou|et|und|oder|u\.?) ?(over|older|above|more|up|upwards?|mas|mayores|mais|plus|mehr|alter"
    r"|daruber|\+)|plus|max|um",
    "=": r"(and|or|&|y|o|e|ou|et|und|oder) ?(under|younger|below|less|menos|moins|junger|weniger)",
    "≥": r">=|ge|ab|a partir d[eo]s?|at least",
    "≤": r"<=|le|up to|^bis(?! unter)|hasta|ate|jusqu'a",
    "<": r"lt|under|below|(less|younger) than|menor(es)?|menos|moins|unter",
    ">": r"over|above|(more|older|greater) than|mas|mayor(es)?|mais|maior(es)?|uber",
    "-": r"to|through|thru|a|bis|t|and|y|e|et|und",
    "": r"age[sd]?|years?|yrs?|old|of|from|between|anos?|edad|idade|ans?|de|entre|jahren?|jahr|-? ?jahrigen?|alter|alt"
    r"|im|von|ar",
}
_PHRASE = re.compile(
    "|".join(f"(?P<s{at}>(?<![a-z])(?:{words})(?![a-z]))" for at, words in enumerate(_SYMBOLS.values()))
)
_FOOTNOTE = re.compile(r"(?<=\S) ?([*†¹²³]+|\(\d\)|\[\w\])$")
_ONE = re.compile(r"\b(one|un|uno|um|eine?m?)(?= (year|an|ano|jahr)\b)")
_MONTHS = (
    "jan|ene", "fe[bv]", "mar|mrz", "a[pbv]r", "ma[yi]", "jun|juin", "jul|juil", "aug|ago|aou", "se[pt]", "o[cku]t",
    "nov", "d[ei][cz]",
)  # fmt: skip


@dataclass(frozen=True)
class AgeBand:
    """A range of ages in completed years, with both ends included. `high` is None in an open-ended band."""

    low: int
    high: int | None

    def contains(self, other: "AgeBand") -> bool:
        """Returns whether this band contains all of `other`."""
        return self.low <= other.low and (self.high is None or (other.high is not None and other.high <= self.high))

    def overlaps(self, other: "AgeBand") -> bool:
        return all(one.high is None or two.low <= one.high for one, two in ((self, other), (other, self)))

    def __str__(self) -> str:
        if self.high is None:
            return f"{self.low}+"
        return str(self.low) if self.low == self.high else f"{self.low}-{self.high}"


@lru_cache(maxsize=4096)
def age_band(label: str) -> AgeBand | None:
    """Parses one label as an age band. Returns None for a label that is not an age, such as a total or "unknown".

    It understands English, Spanish, Portuguese, French and German, the codes of Eurostat, SDMX and Destatis, and bands
    that a spreadsheet has turned into dates.
    """
    text = _without_accents(_FOOTNOTE.sub("", label))
    return dated_band(label) or _parse_band(text) or _parse_band(re.sub(r"^\d\d?[_.):] ?(?=.*\D)", "", text))


def age_bands(labels: Iterable[str]) -> dict[str, AgeBand]:
    """Parses the labels of one column together, and returns the band of each label that is an age.

    If there is a band "1-4" and none for infants, "1" is the code for infants. If each band ends at the age that starts
    the next, as in 0-5, 5-10, 10+, that age belongs only to the later band. For 0, 1, 5, 10, see `starting_ages`.
    """
    labels = list(labels)
    if abridged := starting_ages(labels):
        return abridged
    bands = {label: band for label in labels if (band := age_band(label))}
    if any(not label.isdecimal() for label in bands):
        bands |= {label: band for label in labels if (band := _serial_band(label))}
    starts = {band.low for band in bands.values()}
    closed = {label: band for label, band in bands.items() if re.fullmatch(r"\D*\d+ ?([-–]|to) ?\d+\D*", label)}
    ends = [band.high or 0 for band in closed.values()]
    if (
        sum(end in starts for end in ends) > max(1, len(ends) / 2)
        and all(band.high != band.low for band in closed.values())
        and all(end in starts or end + 1 not in starts for end in ends)
    ):
        bands |= {label: AgeBand(band.low, (band.high or 0) - 1) for label, band in closed.items()}
    if "1" in bands and "1-4" in bands and all(band.low for band in bands.values()):
        bands["1"] = AgeBand(0, 0)
    return bands


def starting_ages(labels: Iterable[str], reaching: int = 50) -> dict[str, AgeBand]:
    """Returns the bands of labels that give only each band's first age, as 0, 1, 5, 10 do. For others it returns none.

    They must start at 0, and go on in even steps of five or ten years to the age `reaching` or more. So single ages
    with gaps, and bands with one missing, are not taken for them. The last band is open if it starts at 80 or later.
    """
    bands = {label: band for label in labels if (band := age_band(label))}
    ordered = sorted(bands, key=lambda label: bands[label].low)
    firsts = [bands[label].low for label in ordered]
    later = [age for age in firsts if age >= 5]
    steps = {high - low for low, high in pairwise(later)}
    if (
        steps not in ({5}, {10})
        or later[0] not in (5, *steps)
        or later[-1] < reaching
        or firsts[: -len(later)] not in ([0], [0, 1], [0, 1, 2, 3, 4])
        or any(bands[label].high != bands[label].low for label in ordered[:-1])
        or bands[ordered[-1]].high not in (None, later[-1])
    ):
        return {}
    is_open = bands[ordered[-1]].high is None or later[-1] >= _FIRST_OPEN_AGE
    highs = [*(age - 1 for age in firsts[1:]), None if is_open else later[-1] + max(steps) - 1]
    return {label: AgeBand(low, high) for label, low, high in zip(ordered, firsts, highs, strict=True)}


def dated_band(label: str) -> AgeBand | None:
    """Returns the band that a spreadsheet turned into a date, or None. 5-9 may be "5-Sep", "May-09" or "2024-05-09"."""
    text, year = re.sub(r"[ t]0?0:00(:00)?$", "", _without_accents(label)), 0
    for number, month in enumerate(_MONTHS, 1):
        text = re.sub(rf"(?<![a-z])({month})[a-z]*\.?", f"m{number}", text)
    if found := re.fullmatch(r"(?:19|20)(\d\d)-(\d\d)-(\d\d)", text):
        year, *ends = map(int, found.groups())
    elif found := re.fullmatch(r"m?(\d\d?)[-/. ]+m?(\d\d?)[-/. ]+(?:19|20)?(\d\d)", text):
        *ends, year = map(int, found.groups())
    elif "m" in text and (found := re.fullmatch(r"m?(\d\d?)[-/. ]+m?(?:20)?(\d\d?)", text)):
        ends = list(map(int, found.groups()))
    else:
        return None
    low, high = sorted(ends)
    if low == 1 and high > 4 and 0 < year - high < 10:  # 10-14 was read as October 2014.
        low, high = high, year
    if year and high % 5 != 4:  # More likely a real date.
        return None
    return AgeBand(low, high) if 0 < low < high < 20 and high - low < 14 else None


def _serial_band(label: str) -> AgeBand | None:
    """Returns the band that became a date and then a serial number, or None. 45421 is 9 May 2024, and so 5-9."""
    is_day = re.fullmatch(r"[34]\d{4}", label)
    return dated_band(str(date(1899, 12, 30) + timedelta(int(label)))) if is_day else None


def _without_accents(label: str) -> str:
    """Folds a label, and removes its accents."""
    return "".join(letter for letter in unicodedata.normalize("NFD", fold(label)) if not unicodedata.combining(letter))


def _parse_band(text: str) -> AgeBand | None:
    """Parses an age band that is written in words, symbols or a publisher's code."""
    text = re.sub(r"^\[?(\d+) ?[,;-] ?(\+?(inf|infinity|∞|ω)|\+)[])[]?$|^\[(\d+)[,;] ?[)[]$", r"\1\4+", text)
    text = re.sub(r"^infants?( \(.*\))?$", "0", text)
    text = re.sub(r"^alt(\d+)b(\d+)$|^\[(\d+)[,;-] ?(\d+)[)[]$", r"\1\3-<\2\4", text)
    text = _ONE.sub("1", text.replace("d'un", "de un")).replace("b. u.", "bis unter").replace("- bis", " bis")
    text = re.sub(r"(?<=\d)[_ ](?=\d)", "-", text).replace("_", " ")
    text = re.sub(r"^[ya] ?(?=\d)|^y ?(?=[lg][te] ?\d)|(?<=\d) ?y$|\.0$|[.:]$|\(s\)", "", text)
    if strict := re.fullmatch(r"gt ?(\d+)", text):
        text = f"{int(strict[1]) + 1}+"
    signs = list(_SYMBOLS)
    text = _PHRASE.sub(lambda found: signs[int(str(found.lastgroup)[1:])], text).replace(" ", "")
    if not (found := re.fullmatch(r"(\D*)([0-9]{1,3})(\D*)([0-9]{1,3})?", text)):
        return None
    first, second = int(found[2]), int(found[4] or 0)
    match f"{found[1]}n{found[3]}{'n' if found[4] else ''}":
        case "n":
            low, high = first, first
        case "n-n" | "n≤n":
            low, high = first, second
        case "n-<n" | "n<n" | "n=n":
            low, high = first, second - 1
        case "<n" | "-<n":
            low, high = 0, first - 1
        case "≤n" | "n=":
            low, high = 0, first
        case "n+" | "n-+" | "n-" | "n>" | "≥n":
            low, high = first, None
        case ">n" | "+n":
            # Offices write both "over 64" and "over 65" for the band that starts at 65.
            low, high = first + bool(first % 5), None
        case _:
            return None
    if low > _OLDEST or (high is not None and high < low):
        return None
    return AgeBand(low, None if high is not None and high > _OLDEST else high)
