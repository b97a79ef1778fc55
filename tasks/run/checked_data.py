"""A study's data while they are read and checked, with the findings so far."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from ...study.errors import Finding, InputError
from ...study.findings import NOTICES
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.labels.area_names import name_from_code
from ...study.loading.parsing import Workspace
from ...warehouse.database import Warehouse
from ...warehouse.releases.release_lookup import Release, find_release, published_number
from ...warehouse.releases.reviews import accepted_warnings
from .cache import Cache
from .data import Data
from .judging import Judge
from .vintage_stores import VintageStore


class CheckedData(Data):
    """The stages `ingest` and `validate` add vintages and findings to it. It can publish nothing; a `Run` can."""

    def __init__(
        self, workspace: Workspace, store: VintageStore, through: int | None, cache: Cache, downloads: Path
    ) -> None:
        super().__init__(workspace.study, store, {}, through)
        self.workspace, self.cache, self.downloads = workspace, cache, downloads
        self.findings: list[Finding] = []
        self.responses: dict[str, str | Exception] = {}
        """For each request that the run has made, the hash of the file or the failure, so that it is made once."""
        self.has_named_downloads = False
        """Whether an error has said that a server cannot be reached, and named all the files that are needed."""
        self.asked_for_newer: set[str] = set()
        self.published = published_release(history) if (history := store.history()) else None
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
        names = self._area_names if GEOGRAPHY in self.vintages and any(each.area for each in findings) else {}
        levels = {name: vintage.level for name, vintage in self.vintages.items()}
        history = self.store.history() if any(each.severity == "warning" for each in findings) else None
        accepted = accepted_warnings(history) if history else {}
        return Judge(self.study.warnings_as_errors, accepted, names, levels)(findings)

    @cached_property
    def _area_names(self) -> dict[str, dict[str, str]]:
        """Each area's name, by level and code. It works even if the geography has errors."""
        frame, keys = self.geography_extract.frame, self.study.geography

        def texts(column: str) -> list[str]:
            return frame[column].astype("str").fillna("").tolist() if column in frame else [""] * len(frame)

        return {
            level: {
                code: name
                for code, given in zip(texts(level), texts(f"{level}_name"), strict=True)
                if code and (name := given or name_from_code(code))
            }
            for level in [*keys.levels, *keys.groupings]
        }


def published_release(warehouse: Warehouse) -> Release | None:
    return find_release(warehouse) if published_number(warehouse) else None
