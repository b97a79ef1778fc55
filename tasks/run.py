"""One run of a study, from its files to checked extracts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from ..study.errors import Finding, FindingsError, InputError, count, stop_on_errors
from ..study.extract import Extract
from ..study.geography import Geography
from ..study.loading import Workspace
from ..study.sources import GEOGRAPHY
from ..study.version import build, digest
from ..warehouse.reading import read_geography, read_source, snapshots
from ..warehouse.releases import find_release, latest_number
from ..warehouse.runs import RunOutcome, record_run
from ..warehouse.staging import Staging, stage
from ..warehouse.vintages import Vintage, find_vintage, store_vintage
from .estimation import check_data
from .extracts import load_extracts, load_geography
from .structures import Structures, sources_behind, sources_of
from .table import Table

log = logging.getLogger("postcensal")


class Run:
    """The vintages and findings gathered so far. Its methods are the first stages, in order."""

    def __init__(self, workspace: Workspace, staging: Staging, through: int | None) -> None:
        self.workspace, self.study, self.staging, self.through = workspace, workspace.study, staging, through
        self.series = self.study.series_through(through)
        self.vintages: dict[str, Vintage] = {}
        self.findings: list[Finding] = []
        if not self.series:
            raise InputError(f"No series of {workspace.path} has begun by {through}. Give a later --year.")

    @cached_property
    def geography(self) -> Geography:
        return Geography(load_geography(self.staging.reading(), self.vintages).frame, self.study.geography.levels)

    @cached_property
    def extracts(self) -> dict[str, Extract]:
        return load_extracts(self.staging.reading(), self.study, self.vintages, self.through)

    @property
    def fingerprint(self) -> str:
        contents = [(name, vintage.content) for name, vintage in self.vintages.items()]
        return digest(build(), self.workspace.text, contents, self.through)

    def ingest(self, name: str) -> None:
        """Stores a source, or the geography, as a new vintage if it has changed."""
        reading = self.study.geography if name == GEOGRAPHY else self.study.sources[name]
        try:
            files = snapshots(reading, self.workspace.data_dir, self.workspace.out / "downloads")
            areas = None if name == GEOGRAPHY else self.vintages[GEOGRAPHY].content
            recipe = digest(build(), reading.model_dump_json(), [(file.name, file.sha256) for file in files], areas)
            if vintage := find_vintage(self.staging.reading(), name, recipe):
                self.vintages[name] = vintage
                log.info("Read %s: unchanged, vintage %d", name, vintage.number)
                return
            if name == GEOGRAPHY:
                extract = read_geography(self.study.geography, files)
            else:
                extract = read_source(self.study.sources[name], files, self.geography)
        except FindingsError as error:
            self.findings += [replace(finding, source=name) for finding in error.findings]
        except InputError as error:
            self.findings.append(Finding("error", "unreadable", str(error), name))
        else:
            vintage = self.vintages[name] = store_vintage(self.staging.writing(), name, recipe, files, extract)
            log.info("Read %s: %s, vintage %d", name, count(len(extract.frame), "row"), vintage.number)

    def validate_geography(self) -> None:
        """Nothing else can be read against a faulty geography, so its errors stop the run at once."""
        from ..validation.suites import validate_geography  # Great Expectations takes seconds to import.

        stop_on_errors(self.findings)
        extract = load_geography(self.staging.reading(), self.vintages)
        self._add(GEOGRAPHY, extract, validate_geography(self.study, extract))
        stop_on_errors(self.findings)

    def unchanged_since(self) -> int | None:
        """The latest release, if it was made from the same content, study and product."""
        warehouse = self.staging.reading()
        if len(self.vintages) <= len(self.study.sources) or not latest_number(warehouse):
            return None
        latest = find_release(warehouse)
        return latest.number if latest.fingerprint == self.fingerprint else None

    def validate(self, name: str) -> None:
        from ..validation.sources import validate_source

        if extract := self.extracts.get(name):
            self._add(name, extract, validate_source(self.study, name, extract, self.geography))

    def validate_across(self) -> None:
        """The last checks. Stops the run if these or any before found an error."""
        from ..validation.sources import validate_across

        self.findings += validate_across(self.study, self.extracts, self.through)
        faulty = {finding.source for finding in self.findings if finding.severity == "error"}
        for name in self.series:
            earlier = self.study.series[name].learn_from
            needed = [*sources_behind(self.study, name), *(self._benchmark_source(earlier) if earlier else [])]
            if faulty.isdisjoint(needed):
                self.findings += check_data(self.structures(name))
        stop_on_errors(self.findings)

    def structures(self, name: str) -> Structures:
        return Structures(self.study, name, self.extracts, self.geography, self.through)

    def benchmark(self, series: str) -> Table | None:
        for source in self._benchmark_source(series):
            return Table(source, self.study.sources[source], self.extracts[source], self.geography)
        return None

    def record(self, outcome: RunOutcome) -> None:
        """Keeps the vintages and findings of a run that publishes nothing."""
        record_run(self.staging.writing(), outcome, self.findings)
        self.staging.commit()

    def _benchmark_source(self, series: str) -> list[str]:
        return sources_of(self.study, series, filter(None, [self.study.series[series].benchmark]))

    def _add(self, name: str, extract: Extract, findings: list[Finding]) -> None:
        self.findings += [replace(note, source=name) for note in extract.notes] + findings
        errors, warnings = (sum(finding.severity == kind for finding in findings) for kind in ("error", "warning"))
        log.info("Checked %s: %s, %s", name, count(errors, "error"), count(warnings, "warning"))


@contextmanager
def begin(workspace: Workspace, through: int | None) -> Iterator[Run]:
    """A run that holds the warehouse. If its data have errors, all its findings are stored and raised together."""
    with stage(workspace.out) as staging:
        run = Run(workspace, staging, through)
        try:
            yield run
        except FindingsError as error:
            run.findings = list(dict.fromkeys([*run.findings, *error.findings]))
            run.record("failed")
            raise FindingsError(run.findings) from None
