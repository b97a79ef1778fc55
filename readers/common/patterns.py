"""The two kinds of pattern in a study file: names with `{fields}` to capture, and patterns that select labels."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

from ...study.errors import InputError
from ...study.labels.age_labels import AgeBand, age_band, age_bands, dated_band
from ...study.labels.label_forms import clean, fold, fold_code
from .notes import quoted
from .publisher_terms import YEAR, may_be_total, strip_footnote

_YEARS = {"year": r"(?:1[89]|2[01])\d\d", "yy": r"\d\d"}

InRange = bool | None
"""Whether a label lies in a range. None if it straddles an end of the range, or is not that kind of label."""


class NamePattern:
    """A pattern for the name of a file, sheet or column, in which `*` is any text and `{name}` is a field to capture.

    `{year}` is four digits, `{yy}` is a two-digit year from 1950 to 2049, and `{sex:Male|Female}` is one of the
    choices. A choice such as `M=male` also gives the label that replaces it.
    """

    def __init__(self, text: str) -> None:
        self._fields: list[str] = []
        self._labels: dict[tuple[str, str], str] = {}
        regex = ""
        for at, piece in enumerate(re.split(r"{([^{}]*)}", clean(text))):
            if at % 2 == 0:
                regex += ".*?".join(re.escape(part) for part in piece.split("*"))
                continue
            name, _, given = piece.partition(":")
            choices = [re.split(r"(?<=\w)=(?=\w)", choice, maxsplit=1) for choice in given.split("|") if given]
            self._fields.append(name)
            self._labels |= {(name, fold(choice[0])): choice[1] for choice in choices if choice[1:]}
            regex += f"({'|'.join(re.escape(choice[0]) for choice in choices) or _YEARS.get(name, '.+?')})"
        self._regex = re.compile(regex, re.IGNORECASE)
        self._words = [word for word in re.split(r"{[^{}]*}|[\W_]", fold(text)) if word]
        self.names = ["year" if name == "yy" else name for name in self._fields]

    def match(self, text: str) -> dict[str, str] | None:
        """Returns the fields captured from `text`, or None if it does not match."""
        if not (found := self._regex.fullmatch(clean(text))):
            return None
        fields = {
            name: self._labels.get((name, fold(value)), value.strip())
            for name, value in zip(self._fields, found.groups(), strict=True)
        }
        if short := fields.pop("yy", None):
            fields["year"] = ("20" if short < "50" else "19") + short
        return fields

    def near_misses(self, names: Collection[str]) -> list[str]:
        """Returns the names that do not match, but have the pattern's words and a year that no matching name has."""
        found = {name: self.match(name) for name in names}
        years = {fields.get("year") for fields in found.values() if fields}
        return [
            name
            for name, fields in found.items()
            if fields is None
            and "year" in self._fields
            and all(word in fold(name) for word in self._words)
            and set(YEAR.findall(name)) - years
        ]


def label_matcher(patterns: Sequence[str], among: Iterable[str] = ()) -> Callable[[str], bool]:
    """Returns a test of whether a label matches any of the patterns.

    A pattern is a label, text with `*`, or a range such as "15..64", "85.." or "C00..C97". `among` holds the other
    labels of the column, which may be needed to interpret an age.
    """
    exact = {fold_code(pattern) for pattern in patterns}
    tests = [*_ranges(patterns, among), *(_wildcard(pattern) for pattern in patterns if "*" in pattern)]

    def test(label: str) -> bool:
        if fold_code(label) in exact or (label != "" and any(test(label) for test in tests)):
            return True
        return ("-" in label or "/" in label) and str(dated_band(label) or label) in exact

    return test


def has_range(patterns: Sequence[str]) -> bool:
    """Returns whether any of the patterns is a range."""
    return bool(_ranges(patterns, ()))


def describe_unplaced(patterns: Sequence[str], labels: Sequence[str]) -> str:
    """Returns a sentence that names the labels that are neither clearly inside nor outside the ranges, or "" if
    none."""
    if not (ranges := _ranges(patterns, labels)):
        return ""
    is_matched = label_matcher([pattern for pattern in patterns if pattern != "*"], labels)
    doubtful = [
        label
        for label in labels
        if not is_matched(label) and not _is_plain_total(label) and None in [test(label) for test in ranges]
    ]
    cause = "each is partly inside a range, or is not the kind of label that a range holds"
    return f"No range can place {quoted(doubtful)}: {cause}." if doubtful else ""


def _is_plain_total(label: str) -> bool:
    """Returns whether a label is a total with no number in it. "All ages" is, but "All aged 65 and over" is not."""
    return may_be_total(label) and not re.search(r"\d", strip_footnote(label))


def _wildcard(pattern: str) -> Callable[[str], InRange]:
    regex = re.compile(".*".join(map(re.escape, fold(pattern).split("*"))))
    return lambda label: bool(regex.fullmatch(fold(label)))


def _ranges(patterns: Sequence[str], among: Iterable[str]) -> list[Callable[[str], InRange]]:
    """Returns a test for each of the patterns that is a range of numbers or of codes."""
    tests: list[Callable[[str], InRange]] = []
    among = list(among)
    for pattern in map(fold, patterns):
        numeric = re.fullmatch(r"(-?\d+(?:\.\d+)?)? ?\.\. ?(-?\d+(?:\.\d+)?)?", pattern)
        if numeric and any(numeric.groups()):
            low, high = float(numeric[1] or -math.inf), float(numeric[2] or math.inf)
            _check_order(pattern, low <= high)
            tests.append(partial(_in_range, low, high, age_bands(among) if len(among) < 300 else {}, len(among)))
        elif coded := re.fullmatch(r"([a-z]+\d[\d.]*?) ?(?:\.\.|-) ?([a-z]+\d[\d.]*)", pattern):
            first, last = (end.replace(".", "") for end in coded.groups())
            _check_order(pattern, first[: len(last)] <= last or ".." not in pattern)
            tests.append(partial(_in_code_range, first, last))
    return tests


def _in_range(low: float, high: float, bands: Mapping[str, AgeBand], labels: int, label: str) -> InRange:
    """Tests a number or an age band against a numeric range.

    `labels` is the number of labels in the column, and `bands` holds those that are ages. In a column of ages, 999 is
    the code for an unknown age.
    """
    text = fold(strip_footnote(label))
    if re.fullmatch(r"99+[89]", text) and high == math.inf and low < 888 and len(bands) >= max(3, labels - 3):
        return None
    if label not in bands and re.fullmatch(r"-?\d+(\.\d+)?", text):
        first = last = float(text)
    elif band := bands.get(label) or age_band(label):
        first, last = band.low, math.inf if band.high is None else band.high
    else:
        return None
    if last < low or first > high:
        return False
    return (low <= first and last <= high) or None


def _in_code_range(first: str, last: str, label: str) -> InRange:
    """Tests a code against a range of codes.

    A subcode belongs with its parent, so C97.1 is in C00..C97. A label that is itself a range must lie wholly inside.
    """
    ends = fold(label).replace(".", "").lstrip("*").split("-")
    if not all(re.fullmatch(r"[a-z]+\d\w*", end) for end in ends):
        return None
    if ends[-1] < first or ends[0][: len(last)] > last:
        return False
    return (first <= ends[0] and ends[-1][: len(last)] <= last) or None


def _check_order(pattern: str, rising: bool) -> None:
    if not rising:
        raise InputError(f'The range "{pattern}" in the study file runs backwards. Put the lower end first.')
