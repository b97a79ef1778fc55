"""The two kinds of pattern in a study file: names with `{fields}`, and labels to match."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

from ...study.errors import InputError, listed
from ...study.labels.age_labels import AgeBand, age_band, age_bands, dated_band
from ...study.labels.label_forms import clean, fold, fold_code
from .publisher_terms import YEAR, may_be_total, unmarked

_YEARS = {"year": r"(?:1[89]|2[01])\d\d", "yy": r"\d\d"}

Verdict = bool | None
"""Whether a label lies in a range. None if it lies across an end, or is nothing that the range can hold."""


class NamePattern:
    """Text with `*` for anything and `{name}` for a field to capture.

    `{year}` is four digits, `{yy}` a year of two digits from 1950 to 2049, and `{sex:Male|Female}` one of the choices.
    A choice such as `M=male` also gives the label.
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
        """The names that do not fit, but have the pattern's words and a year that no fitting name gives."""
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


def matcher(patterns: Sequence[str], among: Iterable[str] = ()) -> Callable[[str], bool]:
    """A test for labels. A pattern is a label, text with `*`, or a range such as "15..64", "85.." or "C00..C97".

    `among` are the other labels of the column, which may show what an age means.
    """
    exact = {fold_code(pattern) for pattern in patterns}
    tests = [*_ranges(patterns, among), *(_wildcard(pattern) for pattern in patterns if "*" in pattern)]

    def test(label: str) -> bool:
        if fold_code(label) in exact or (label != "" and any(test(label) for test in tests)):
            return True
        return ("-" in label or "/" in label) and str(dated_band(label) or label) in exact

    return test


def has_range(patterns: Sequence[str]) -> bool:
    return bool(_ranges(patterns, ()))


def unplaced(patterns: Sequence[str], labels: Sequence[str]) -> str:
    """A sentence that names the labels of which the ranges cannot tell whether they are inside. Empty if none."""
    if not (ranges := _ranges(patterns, labels)):
        return ""
    taken = matcher([pattern for pattern in patterns if pattern != "*"], labels)
    doubtful = [
        f'"{label}"'
        for label in labels
        if not taken(label) and not _is_plain_total(label) and None in [test(label) for test in ranges]
    ]
    return f"No range can place {listed(doubtful)}: each lies across an end, or is of another kind." if doubtful else ""


def _is_plain_total(label: str) -> bool:
    """ "All ages" is in no range, but "All aged 65 and over" may be."""
    return may_be_total(label) and not re.search(r"\d", unmarked(label))


def _wildcard(pattern: str) -> Callable[[str], Verdict]:
    regex = re.compile(".*".join(map(re.escape, fold(pattern).split("*"))))
    return lambda label: bool(regex.fullmatch(fold(label)))


def _ranges(patterns: Sequence[str], among: Iterable[str]) -> list[Callable[[str], Verdict]]:
    tests: list[Callable[[str], Verdict]] = []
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


def _in_range(low: float, high: float, bands: Mapping[str, AgeBand], labels: int, label: str) -> Verdict:
    """`bands` are those of the column's `labels` that are ages. Among them, 999 stands for an age that is not known."""
    text = fold(unmarked(label))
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


def _in_code_range(first: str, last: str, label: str) -> Verdict:
    """A longer code belongs where its start does, so C97.1 is in C00..C97. A range must lie inside as a whole."""
    ends = fold(label).replace(".", "").lstrip("*").split("-")
    if not all(re.fullmatch(r"[a-z]+\d\w*", end) for end in ends):
        return None
    if ends[-1] < first or ends[0][: len(last)] > last:
        return False
    return (first <= ends[0] and ends[-1][: len(last)] <= last) or None


def _check_order(pattern: str, rising: bool) -> None:
    if not rising:
        raise InputError(f'The range "{pattern}" in the study file runs backwards. Put the lower end first.')
