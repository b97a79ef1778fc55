"""The two kinds of pattern in a study file: names with `{fields}`, and labels to match."""

import math
import re
from collections.abc import Callable, Sequence

from ..study.errors import InputError
from ..study.labels import clean, fold, fold_code

_YEARS = {"year": r"(?:1[89]|2[01])\d\d", "yy": r"\d\d"}
_BAND = re.compile(
    r"(?:age[sd]? ?|y)?(?:(?:<|under|less than) ?(?P<under>\d+)|(?P<low>\d+)(?: ?(?:-|to|a) ?(?P<high>\d+))?)"
    r"(?: ?years?)?(?P<open> ?(?:\+|plus|(?:and|or) (?:over|older|more)))?(?: years?)?"
)


class NamePattern:
    """Text with `*` for anything and `{name}` for a field to capture.

    `{year}` is four digits, `{yy}` a year of two digits from 1950 to 2049, and `{sex:Male|Female}` one of the choices.
    """

    def __init__(self, text: str) -> None:
        self._fields: list[str] = []
        regex = ""
        for at, piece in enumerate(re.split(r"{([^{}]*)}", clean(text))):
            if at % 2 == 0:
                regex += ".*?".join(re.escape(part) for part in piece.split("*"))
                continue
            name, _, choices = piece.partition(":")
            self._fields.append(name)
            regex += f"({'|'.join(map(re.escape, choices.split('|'))) if choices else _YEARS.get(name, '.+?')})"
        self._regex = re.compile(regex, re.IGNORECASE)
        self.names = ["year" if name == "yy" else name for name in self._fields]

    def match(self, text: str) -> dict[str, str] | None:
        if not (found := self._regex.fullmatch(clean(text))):
            return None
        fields = {name: value.strip() for name, value in zip(self._fields, found.groups(), strict=True)}
        if short := fields.pop("yy", None):
            fields["year"] = ("20" if short < "50" else "19") + short
        return fields


def matcher(patterns: Sequence[str]) -> Callable[[str], bool]:
    """A test for labels. A pattern is a label, text with `*`, or a range such as "15..64", "85.." or "C00..C97"."""
    exact = {fold_code(pattern) for pattern in patterns}
    tests = [test for pattern in patterns if (test := _test(fold(pattern)))]
    return lambda label: fold_code(label) in exact or (label != "" and any(test(fold(label)) for test in tests))


def _test(pattern: str) -> Callable[[str], object] | None:
    if "*" in pattern:
        return re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch
    if numeric := re.fullmatch(r"(-?\d+(?:\.\d+)?)? ?\.\. ?(-?\d+(?:\.\d+)?)?", pattern):
        if not any(numeric.groups()):
            return None
        low, high = float(numeric[1] or -math.inf), float(numeric[2] or math.inf)
        _check_order(pattern, low <= high)
        return lambda label: (band := span(label)) and low <= band[0] and band[1] <= high
    if coded := re.fullmatch(r"([a-z]+\d[\d.]*?) ?(?:\.\.|-) ?([a-z]+\d[\d.]*)", pattern):
        first, last = (end.replace(".", "") for end in coded.groups())
        _check_order(pattern, first[: len(last)] <= last or ".." not in pattern)
        return lambda label: _in_code_range(label.replace(".", "").lstrip("*"), first, last)
    return None


def span(label: str) -> tuple[float, float] | None:
    """The ends of a number or of an age band such as "15-19", "Age 5 to 7", "under 1" or "85+"."""
    if re.fullmatch(r"-?\d+(\.\d+)?", label):
        return float(label), float(label)
    if not (band := _BAND.fullmatch(label)):
        return None
    if band["under"]:
        return 0, int(band["under"]) - 1
    return int(band["low"]), math.inf if band["open"] else int(band["high"] or band["low"])


def _in_code_range(label: str, first: str, last: str) -> bool:
    """A longer code belongs where its start does, so C97.1 is in C00..C97. A range must lie inside as a whole."""
    ends = label.split("-")
    return all(re.fullmatch(r"[a-z]+\d\w*", end) and first <= end and end[: len(last)] <= last for end in ends)


def _check_order(pattern: str, rising: bool) -> None:
    if not rising:
        raise InputError(f'The range "{pattern}" in the study file runs backwards. Put the lower end first.')
