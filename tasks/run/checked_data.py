"""A study's data while they are read and checked, with the findings so far."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...study.errors import Finding, InputError
from ...study.findings import NOTICES
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.loading.parsing import Workspace
from ...warehouse.database import Warehouse
from ...warehouse.provenance import area_names, source_levels
from ...warehouse.releases.release_lookup import Release, find_release, published_number
from ...warehouse.releases.reviews import accepted_warnings
from .cache import Cache
from .data import Data
from .judging import Judge


class VintageStore(Protocol):
    """The warehouse that holds the vintages: a run's `Staging`, or one in memory."""

    def reading(self) -> Warehouse: ...

    def intake(self) -> Warehouse: ...


@dataclass(frozen=True)
class MemoryStore:
    """A `VintageStore` that nothing else can see, so it needs no lock and no copy."""

    warehouse: Warehouse

    def reading(self) -> Warehouse:
        return self.warehouse

    def intake(self) -> Warehouse:
        return self.warehouse


class CheckedData(Data):
    """The stages `ingest` and `validate` add vintages and findings to it. It can publish nothing; a `Run` can."""

    def __init__(
        self, workspace: Workspace, store: VintageStore, through: int | None, cache: Cache, downloads: Path
    ) -> None:
        super().__init__(workspace.study, store.reading, {}, through)
        self.workspace, self.store, self.cache, self.downloads = workspace, store, cache, downloads
        self.findings: list[Finding] = []
        self.responses: dict[str, str | Exception] = {}
        """For each request that the run has made, the hash of the file or the failure, so that it is made once."""
        self.has_named_downloads = False
        """Whether an error has said that a server cannot be reached, and named all the files that are needed."""
        self.asked_for_newer: set[str] = set()
        self.published = published_release(self.warehouse())
        """The release that was the published one when the run began."""
        if not self.series:
            raise InputError(f"No series of {workspace.path} has begun by {through}. Give a later --year.")

    @property
    def due(self) -> int | None:
        """The year that the estimates ought to reach, if it is known."""
        return self.through

    @property
    def notices(self) -> tuple[Finding, ...]:
        """The notes that every run shows, even if it makes no release."""
        return tuple(dict.fromkeys(each for each in self.findings if each.kind in NOTICES))

    def judged(self, findings: Iterable[Finding]) -> list[Finding]:
        """The findings with the office's rules and approvals applied, and with their areas' names."""
        if not (findings := list(findings)):
            return []
        warehouse, named = self.warehouse(), GEOGRAPHY in self.vintages and any(each.area for each in findings)
        columns = [*self.study.geography.levels, *self.study.geography.groupings]
        names = area_names(warehouse, self.vintages[GEOGRAPHY], columns) if named else {}
        levels = source_levels(warehouse, self.vintages) if named else {}
        accepted = accepted_warnings(warehouse) if any(each.severity == "warning" for each in findings) else {}
        return Judge(self.study.warnings_as_errors, accepted, names, levels)(findings)


def published_release(warehouse: Warehouse) -> Release | None:
    return find_release(warehouse) if published_number(warehouse) else None
