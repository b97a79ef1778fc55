"""One run of a study, from its files to checked extracts."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from ..study.errors import Finding, FindingsError, InputError, count, stop_on_errors, tally
from ..study.extract import Extract
from ..study.loading import Workspace
from ..study.reading import Reading
from ..study.shapes import SHAPES
from ..study.sources import GEOGRAPHY
from ..study.version import arithmetic, build, digest
from ..warehouse.reading import Snapshot, read_geography, read_source, snapshots
from ..warehouse.releases import find_release, latest_number
from ..warehouse.runs import RunOutcome, record_run
from ..warehouse.shapes import read_shapes
from ..warehouse.staging import Staging, stage
from ..warehouse.vintages import find_vintage, store_vintage, vintage_notes
from .cache import Cache
from .data import Data
from .estimation import check_data
from .extracts import load_geography
from .structures import sources_behind

log = logging.getLogger("postcensal")

Through = int | Literal["as published"] | None
"""The last year of a run: a year, the one that the latest release was asked for, or as far as the data go."""


class Run(Data):
    """The vintages and findings gathered so far. Its methods are the first stages, in order."""

    def __init__(self, workspace: Workspace, staging: Staging, through: int | None) -> None:
        super().__init__(workspace.study, staging.reading, {}, through)
        self.workspace, self.staging = workspace, staging
        self.cache = Cache(workspace.out / ".cache")
        self.findings: list[Finding] = []
        if not self.series:
            raise InputError(f"No series of {workspace.path} has begun by {through}. Give a later --year.")

    def ingest(self, name: str) -> None:
        """Stores a source, or the geography, as a new vintage if it has changed."""
        geography = self.study.geography
        if name == GEOGRAPHY:
            self._ingest(name, geography, geography, lambda files: read_geography(geography, files))
        else:
            source = self.study.sources[name]
            self._ingest(name, source, source, lambda files: read_source(source, files, self.geography))

    def validate_geography(self) -> None:
        """Nothing else can be read against a faulty geography, so its errors stop the run at once."""

        def check() -> list[Finding]:
            from ..validation.suites import validate_geography  # Great Expectations takes seconds to import.

            return validate_geography(self.study, load_geography(self.warehouse(), self.vintages))

        stop_on_errors(self.findings)
        self._validate(GEOGRAPHY, vintage_notes(self.warehouse(), self.vintages[GEOGRAPHY]), check)
        stop_on_errors(self.findings)

    def ingest_shapes(self) -> None:
        if options := self.study.geography.shapes:
            self._ingest(SHAPES, options.files, options, lambda files: read_shapes(options, files, self.geography))
            if SHAPES in self.vintages:
                self.findings += vintage_notes(self.warehouse(), self.vintages[SHAPES])

    def unchanged_since(self) -> int | None:
        """The latest release, if it was made from the same rows, study and product, for the same years."""
        if not latest_number(self.warehouse()) or any(finding.severity == "error" for finding in self.findings):
            return None
        latest = find_release(self.warehouse())
        if latest.fingerprint != self.fingerprint:
            return None
        same_years = latest.through_year == self.through or self.years(latest.through_year) == self.years(self.through)
        return latest.number if same_years else None

    def validate(self, name: str) -> None:
        def check() -> list[Finding]:
            from ..validation.sources import validate_source

            return validate_source(self.study, name, self.extracts[name], self.geography)

        if name in self.vintages:
            self._validate(name, self.extracts[name].notes, check, self.source_key(name))

    def validate_across(self) -> None:
        """The last checks. Stops the run if these or any before found an error."""
        from ..validation.sources import validate_across

        self.findings += validate_across(self.study, self.extracts, self.through)
        faulty = {finding.source for finding in self.findings if finding.severity == "error"}
        for name in self.series:
            earlier = self.study.series[name].learn_from
            needed = [*sources_behind(self.study, name), *(self.benchmark_sources(earlier) if earlier else [])]
            if faulty.isdisjoint(needed):
                self.findings += check_data(self.structures(name))
        stop_on_errors(self.findings)

    def record(self, outcome: RunOutcome) -> None:
        """Keeps the vintages and findings of a run that publishes nothing."""
        record_run(self.staging.writing(), outcome, self.findings)
        self.staging.commit()

    def _ingest(self, name: str, reading: Reading, options: object, read: Callable[[list[Snapshot]], Extract]) -> None:
        try:
            files = snapshots(reading, self.workspace.data_dir, self.workspace.out / "downloads")
            areas = None if name == GEOGRAPHY else (self.study.geography.levels, self.vintages[GEOGRAPHY].content)
            recipe = digest(build(), options, [(file.name, file.sha256) for file in files], areas)
            if vintage := find_vintage(self.warehouse(), name, recipe):
                log.info("Read %s: unchanged, vintage %d", name, vintage.number)
            else:
                extract = read(files)
                vintage = store_vintage(self.staging.writing(), name, recipe, files, extract)
                log.info("Read %s: %s, vintage %d", name, count(len(extract.frame), "row"), vintage.number)
        except FindingsError as error:
            self.findings += [replace(finding, source=name) for finding in error.findings]
        except InputError as error:
            self.findings.append(Finding("error", "unreadable", str(error), name))
        else:
            self.vintages[name] = vintage
            self.findings += [replace(note, source=name) for file in files for note in file.notes]

    def _validate(self, name: str, notes: list[Finding], check: Callable[[], list[Finding]], rows: str = "") -> None:
        key = digest(arithmetic(), self.study.substance(), name, self.vintages[name].recipe, rows)
        reused = (findings := self.cache.get(key)) is not None
        if findings is None:
            self.cache.put(key, findings := check())
        self.findings += [replace(note, source=name) for note in notes] + findings
        found = ", ".join(filter(None, [tally(findings, "error"), tally(findings, "warning")]))
        log.info("Checked %s: %s%s", name, "unchanged, " if reused else "", found or "sound")


@contextmanager
def begin(workspace: Workspace, through: Through, wait_minutes: float = 0) -> Iterator[Run]:
    """A run that holds the warehouse. If its data have errors, all its findings are stored and raised together."""
    with stage(workspace.out, wait_minutes) as staging:
        if isinstance(through, str):
            through = find_release(staging.reading()).through_year if latest_number(staging.reading()) else None
        run = Run(workspace, staging, through)
        try:
            yield run
        except FindingsError as error:
            run.findings = list(dict.fromkeys([*run.findings, *error.findings]))
            run.record("failed")
            raise FindingsError(run.findings) from None
