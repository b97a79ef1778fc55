"""One run of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from ...methods.base import methods_of
from ...study.errors import FindingsError
from ...study.loading.parsing import Workspace
from ...study.version import digest
from ...warehouse.commit.staging import Staging, stage
from ...warehouse.database import Warehouse
from ...warehouse.releases.release_lookup import (
    waiting_drafts,
    withdrawn_numbers,
)
from ...warehouse.runs import RunOutcome, await_year, awaited_year, record_run, releases_with_fingerprint
from .cache import Cache
from .checked_data import CheckedData, published_release
from .vintage_stores import WarehouseStore

Through = int | Literal["as published"] | None
"""The last year of a run: a year, the one that was last asked for, or as far as the data go."""


@dataclass(frozen=True)
class RunRequest:
    """Who asks for a run, and for what."""

    by: Literal["hand", "yearly run", "revision check"] = "hand"
    draft: bool = False
    name: str | None = None


class Run(CheckedData):
    """A study's data, in the hands of the one process that may change its warehouse."""

    def __init__(self, workspace: Workspace, staging: Staging, through: int | None, request: RunRequest) -> None:
        store = WarehouseStore(staging.reading, staging.intake)
        super().__init__(workspace, store, through, Cache(workspace.out / ".cache"), workspace.out / "downloads")
        self.staging, self.request = staging, request

    def warehouse(self) -> Warehouse:
        return self.staging.reading()

    @property
    def fingerprint(self) -> str:
        """It includes the office's rules: a new rule changes no figure, but the data must be checked against it.

        It also includes the options that get a finding merely for being written, even with their default value.
        """
        rules = [each.expectations for each in (*self.study.sources.values(), *self.study.series.values())]
        idle = [
            method.written_without_effect(series, self.study)
            for series in self.study.series.values()
            for method in methods_of(series).values()
        ]
        return digest(super().fingerprint, self.study.warnings_as_errors, rules, idle)

    @property
    def due(self) -> int | None:
        """The year that the run ought to reach, if it is known."""
        if self.request.by == "hand" or (self.request.by == "yearly run" and self.through):
            return self.through
        return awaited_year(self.warehouse())

    def standing(self) -> list[int]:
        """The releases that a run does not make a second time. Only a run for a draft may repeat a withdrawn one."""
        withdrawn = [] if self.request.draft else withdrawn_numbers(self.warehouse())
        return [*([self.published.number] if self.published else []), *waiting_drafts(self.warehouse()), *withdrawn]

    def unchanged_since(self) -> int | None:
        """The existing release that was made from the same rows, study and code, for the same years."""
        self.findings = self.judged(self.findings)
        if not (standing := self.standing()) or any(finding.severity == "error" for finding in self.findings):
            return None
        same = {
            number
            for number, through in releases_with_fingerprint(self.warehouse(), self.fingerprint)
            if number in standing and (through == self.through or self.years(through) == self.years(self.through))
        }
        return min(same, key=standing.index, default=None)

    def record(self, outcome: RunOutcome) -> None:
        """Keeps the vintages and findings of a run that makes no release."""
        self.findings = self.judged(self.findings)
        record_run(self.staging.writing(), outcome, self.findings, self.study.simulated)
        self.staging.commit()


@contextmanager
def begin(
    workspace: Workspace, through: Through, wait_minutes: float = 0, request: RunRequest | None = None
) -> Iterator[Run]:
    """Starts a run, and locks the warehouse. If the data have errors, all findings are stored and raised together."""
    with stage(workspace.out, wait_minutes) as staging:
        year = _as_published(staging.reading()) if isinstance(through, str) else through
        run = Run(workspace, staging, year, request or RunRequest())
        if run.request.by == "yearly run":
            _remember_year(run)
        try:
            yield run
        except FindingsError as error:
            run.findings += error.findings
            run.record("failed")
            raise FindingsError(run.findings) from None


def _as_published(warehouse: Warehouse) -> int | None:
    published, awaited = published_release(warehouse), awaited_year(warehouse)
    if published is None:
        return awaited
    return published.through_year and max(published.through_year, awaited or 0)


def _remember_year(run: Run) -> None:
    """Records the year that is due before anything can fail, so that the revision check can still reach it."""
    reached = max(run.published.last_years.values(), default=0) if run.published else 0
    # A release that was cut at a year would otherwise hold the revision check there.
    year = run.through or (run.published and run.published.through_year and reached + 1)
    if year and year > reached and year != awaited_year(run.warehouse()):
        await_year(run.staging.writing(), year)
        run.staging.commit()
