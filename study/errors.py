"""Errors and findings, and the wording that they share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal

Severity = Literal["error", "warning", "note"]
MOST_FINDINGS = 1_000
"""The most findings of one kind that are listed for one source. One more finding gives the number of the rest."""


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know about the data.

    An error stops the run. A warning goes into the release. A note records what was done to a file as asked.
    """

    severity: Severity
    kind: str
    message: str
    source: str | None = None
    file: str | None = None
    line: int | None = None
    area: str | None = None
    year: int | None = None
    measure: str | None = None
    value: str | None = None
    series: str | None = None
    method: str | None = None
    area_name: str | None = field(default=None, compare=False)

    @property
    def named_area(self) -> str | None:
        return f"{self.area} ({self.area_name})" if self.area_name and self.area_name != self.area else self.area

    @property
    def place(self) -> str:
        """Where the finding applies, as in "births.csv, line 4, area 08001, year 2021"."""
        parts = [
            self.file or (self.source and f"source {self.source}"),
            self.line and f"line {self.line}",
            self.series and f"series {self.series}",
            self.method and f"method {self.method}",
            self.area and f"area {self.named_area}",
            self.year and f"year {self.year}",
        ]
        return ", ".join(part for part in parts if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class PostcensalError(Exception):
    """A failure that its message explains, so it is shown without a traceback."""

    def _render_traceback_(self) -> list[str]:
        """The lines that IPython and Jupyter show in place of the traceback."""
        return f"{type(self).__name__}: {self}".splitlines()


class InputError(PostcensalError):
    """The user's input is at fault. The message names the file, the place, the cause and the remedy."""


class DownloadError(InputError):
    """A server did not give the file that was asked for."""


class UnreachableError(DownloadError):
    """A server could not be reached, or turned the request away. Other downloads are then likely to fail too."""


class MissingFileError(DownloadError):
    """A server has no file at a URL."""


class FindingsError(InputError):
    """The data have errors. Carries every finding, so that all are reported together."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__(self.findings)

    @property
    def tally(self) -> str:
        return tally(self.findings, "error")

    def __repr__(self) -> str:
        """Leaves out the findings, of which there may be thousands."""
        return f"{type(self).__name__}({str(self)!r})"

    def __str__(self) -> str:
        errors = [str(finding) for finding in self.findings if finding.severity == "error"]
        more = f"\n... and {len(errors) - 5:,} more." if len(errors) > 5 else ""
        return f"The data have {self.tally}, so nothing was published.\n" + "\n".join(errors[:5]) + more


def tally(findings: Iterable[Finding], severity: Severity) -> str:
    """Counts the findings of a severity, as in '3 errors'. It is empty if there are none.

    Above `MOST_FINDINGS` it is a lower bound, since one finding may then summarise many.
    """
    number = sum(finding.severity == severity for finding in findings)
    return ("at least " if number > MOST_FINDINGS else "") + count(number, severity) if number else ""


def stop_on_errors(findings: Sequence[Finding]) -> None:
    """Raises `FindingsError`, with all the findings, if any is an error."""
    if any(finding.severity == "error" for finding in findings):
        raise FindingsError(findings)


def plural(noun: str, how_many: int = 2) -> str:
    """The English plural of a noun, unless `how_many` is 1."""
    if how_many == 1 or (noun.endswith("s") and not noun.endswith("ss")):
        return noun
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return f"{noun[:-1]}ies"
    return f"{noun}es" if noun.endswith(("ss", "sh", "ch", "x")) else f"{noun}s"


def count(number: int, noun: str) -> str:
    """A number with its noun, as in '1 state' or '3,142 counties'."""
    return f"{number:,} {plural(noun, number)}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first `most` items as text, as in 'a, b, c and 4 more'."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def figure(value: float) -> str:
    """A number as a message shows it: in full, with thousands separators."""
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.10g}"


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that is most like `name`, ignoring case, or None if none is similar."""
    by_folded = {choice.casefold(): choice for choice in valid}
    near = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return by_folded[near[0]] if near else None


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists the choices when none is near."""
    by_folded = {choice.casefold(): choice for choice in valid}
    if not by_folded:
        return "There is none to choose from."
    if (near := nearest_name(name, by_folded.values())) is not None:
        return f'Did you mean "{near}"?'
    return f"Choose from: {listed(by_folded.values(), 20)}."
