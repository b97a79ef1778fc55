"""Finding a release in the warehouse, and summarising its fits and scores."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from ...study.errors import Finding, InputError, suggestion
from ..database import Warehouse
from ..stored_wording import COEFFICIENT, DRAFT_REQUESTED, ITERATIONS
from .population_scores import IS_COUNT, population_scores, share_gap
from .series_outline import SeriesOutline, outlines_of

Status = Literal["draft", "published", "withdrawn"]
STATUS_FOLDERS: dict[Status, str] = {"draft": "drafts", "published": "releases", "withdrawn": "withdrawn"}
"""The folder for the releases of each status. A release only ever moves forward through these."""


@dataclass(frozen=True)
class Release:
    """One row of the table `releases`, with the manifest parsed."""

    number: int
    created_at: datetime
    through_year: int | None
    fingerprint: str
    """A digest of the study's keys, the extracts' content through `through_year`, and the product's version."""
    study_text: str
    manifest: dict[str, Any]
    status: Status = "published"
    name: str | None = None

    @property
    def title(self) -> str:
        """The release's name in messages, such as 'release 2' or 'release 3 (Vintage 2026; draft)'."""
        marks = "; ".join(filter(None, [self.name, "" if self.status == "published" else self.status]))
        return f"release {self.number} ({marks})" if marks else f"release {self.number}"

    @property
    def previous(self) -> int:
        """The number of the release that was the published one before this, or 0 if there was none."""
        return self.manifest.get("previous", self.number - 1)

    @property
    def was_published(self) -> bool:
        """Whether it is published, or was before it was withdrawn. A rejected draft never was."""
        return self.status == "published" or (self.status == "withdrawn" and not self.manifest.get("draft"))

    @property
    def published_at(self) -> datetime:
        """When it was approved or, if it needed no approval, made. It is in UTC, without a time zone."""
        approval = self.manifest.get("approval")
        return datetime.fromisoformat(approval["at"]).replace(tzinfo=None) if approval else self.created_at

    @property
    def format_version(self) -> int:
        """The warehouse's format when the release was made, which decides the columns that it has."""
        return self.manifest["format_version"]

    @property
    def was_requested_as_draft(self) -> bool:
        return DRAFT_REQUESTED in self.held_because

    @property
    def held_because(self) -> list[str]:
        """The reasons, as sentences, why the release was made a draft and not published at once."""
        return self.manifest.get("held_because", [])

    @property
    def unaccepted_warnings(self) -> list[Finding]:
        """Its warnings, apart from those that were accepted when it was approved."""
        accepted = set(self.manifest.get("approval", {}).get("accepted_warnings", ()))
        warnings = (Finding(**each) for each in self.manifest["findings"] if each["severity"] == "warning")
        return [each for each in warnings if str(each) not in accepted]

    @property
    def last_years(self) -> dict[str, int]:
        """The last published year of each series, apart from projections."""
        series = self.manifest["series"].items()
        return {name: max(each["years"]) for name, each in series if each["years"] and not each.get("projects")}

    @property
    def levels(self) -> list[str]:
        """The levels from the finest upward, followed by the groupings and then the overlays."""
        return [*self.manifest["levels"], *self.manifest.get("groupings", []), *self.overlays]

    @property
    def overlays(self) -> dict[str, str]:
        """The overlays that have figures, each with the level of its weights."""
        return self.manifest.get("overlays", {})

    @cached_property
    def outlines(self) -> dict[str, SeriesOutline]:
        return outlines_of(self.manifest)

    def folder(self, out: Path) -> Path:
        return release_folder(out, self.number, self.status)

    @property
    def plugins(self) -> list[dict[str, Any]]:
        """The record of each user-supplied method's code that the study used."""
        return self.manifest.get("plugins", [])


def release_folder(out: Path, number: int, status: Status = "published") -> Path:
    """Returns the folder of a release that has this status."""
    return out / STATUS_FOLDERS[status] / f"{number:04d}"


def latest_number(warehouse: Warehouse) -> int:
    """Returns the highest release number, whatever its status, or 0 if there is no release."""
    return warehouse.value("SELECT coalesce(max(release), 0) FROM releases")


def published_number(warehouse: Warehouse) -> int:
    """Returns the number of the latest release that is published and not withdrawn, or 0 if there is none."""
    return warehouse.value("SELECT coalesce(max(release), 0) FROM releases WHERE status = 'published'")


def statuses(warehouse: Warehouse) -> dict[int, Status]:
    return dict(warehouse.execute("SELECT release, status FROM releases ORDER BY release"))


def published_releases(warehouse: Warehouse) -> list[Release]:
    """Returns the releases that are published and not withdrawn, the latest first."""
    numbers = [number for number, status in statuses(warehouse).items() if status == "published"]
    return [find_release(warehouse, number) for number in reversed(numbers)]


def waiting_drafts(warehouse: Warehouse) -> list[int]:
    """Returns the numbers of the drafts that are newer than the published release, newest first."""
    published = published_number(warehouse)
    return [n for n, status in reversed(statuses(warehouse).items()) if status == "draft" and n > published]


def withdrawn_numbers(warehouse: Warehouse) -> list[int]:
    """Returns the numbers of the withdrawn releases, newest first."""
    return [number for number, status in reversed(statuses(warehouse).items()) if status == "withdrawn"]


def find_release(warehouse: Warehouse, which: int | str | None = None) -> Release:
    """Returns the release with this number or name, or by default the latest that is published."""
    latest = latest_number(warehouse)
    if not latest:
        raise InputError(f"{warehouse.path} has no release yet. Run the study first.")
    number = _require_published_number(warehouse) if which is None else _number_of(warehouse, str(which))
    if not 1 <= number <= latest:
        raise InputError(f"{warehouse.path} has no release {number}. Its releases are 1 to {latest}.")
    [row] = warehouse.execute("SELECT * FROM releases WHERE release = ?", [number])
    return Release(row[0], row[1], row[2], row[3], row[4], json.loads(row[5]), row[6], row[7])


def _require_published_number(warehouse: Warehouse) -> int:
    """Returns the number of the latest published release, or raises InputError to say why there is none."""
    if number := published_number(warehouse):
        return number
    for draft in waiting_drafts(warehouse):
        raise InputError(
            f"Nothing is published yet: release {draft} is a draft. Read it with --release {draft}, or publish it "
            f"with `postcensal approve STUDY {draft} --by NAME`."
        )
    raise InputError("Nothing is published: every release has been withdrawn. Name one with --release.")


def _number_of(warehouse: Warehouse, which: str) -> int:
    """Returns the release number that a number or name refers to. A shared name means the latest that is published."""
    if which.removeprefix("-").isdecimal():
        return int(which)
    rows = warehouse.execute("SELECT name, release FROM releases WHERE name <> '' AND status = 'published' ORDER BY 2")
    if which not in (named := dict(rows)):
        raise InputError(f'No published release is named "{which}". {suggestion(which, named)} Or give its number.')
    return named[which]


def all_releases(warehouse: Warehouse) -> Iterator[Release]:
    return (find_release(warehouse, number) for number in range(1, latest_number(warehouse) + 1))


def fit_summary(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """Returns the range over the years of each diagnostic that describes a whole fit, such as its iterations."""
    return warehouse.records(
        """SELECT series, method, name, min(year) AS first_year, max(year) AS last_year,
                  min(value) AS least, max(value) AS most
           FROM diagnostics WHERE release = $1 AND name <> $2 GROUP BY series, method, name
           HAVING count(DISTINCT term) = 1 OR name = $3 ORDER BY name <> $3, min(rowid)""",
        [release, COEFFICIENT, ITERATIONS],
    )


def score_summary(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """Returns each method's errors at the finest level in the last year scored, over all categories, best first."""
    return warehouse.records(
        f"""
        WITH scored AS (
            SELECT *, 100 * (estimate - truth) / nullif(abs(truth), 0) AS error, rowid AS position,
                   {IS_COUNT} AS is_count, {share_gap("series, method, level, year")} AS gap
            FROM comparisons WHERE release = $1 AND truth IS NOT NULL AND estimate IS NOT NULL
            QUALIFY year = max(year) FILTER (truth <> 0) OVER (PARTITION BY series)
                AND level = arg_min(level, rowid) FILTER (truth <> 0) OVER (PARTITION BY series)),
        flags AS (
            SELECT series, method, bool_or(published) AS published FROM estimates WHERE release = $1 GROUP BY ALL),
        tuning AS (SELECT series, method, bool_or(tuned) AS tuned FROM evaluation WHERE release = $1 GROUP BY ALL)
        SELECT series, method, level, year, published, tuned, count(error) AS n, avg(abs(error)) AS mape,
               median(abs(error)) AS median_ape, avg(error) AS malpe,
               count(*) FILTER (round(abs(error), 9) >= 10) AS errors_10_pct, {population_scores("sum(gap)")}
        FROM scored JOIN flags USING (series, method) JOIN tuning USING (series, method)
        GROUP BY series, method, level, year, published, tuned HAVING n > 0
        ORDER BY min(min(position)) OVER (PARTITION BY series), mape, method
        """,
        [release],
    )


def ranking_leaders(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """Returns the best two methods of each series and size class, in the last year scored."""
    return warehouse.records(
        """SELECT * FROM rankings WHERE release = ? AND rank <= 2
           QUALIFY year = max(year) OVER (PARTITION BY series) ORDER BY rowid""",
        [release],
    )
