"""One run of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from ...study.errors import Finding, FindingsError, InputError
from ...study.loading import Workspace
from ...warehouse.releases import find_release, latest_number
from ...warehouse.runs import RunOutcome, record_run
from ...warehouse.staging import Staging, stage
from .cache import Cache
from .data import Data

Through = int | Literal["as published"] | None
"""The last year of a run: a year, the one that the latest release was asked for, or as far as the data go."""


class Run(Data):
    """The vintages and findings gathered so far."""

    def __init__(self, workspace: Workspace, staging: Staging, through: int | None) -> None:
        super().__init__(workspace.study, staging.reading, {}, through)
        self.workspace, self.staging = workspace, staging
        self.cache = Cache(workspace.out / ".cache")
        self.findings: list[Finding] = []
        if not self.series:
            raise InputError(f"No series of {workspace.path} has begun by {through}. Give a later --year.")

    def unchanged_since(self) -> int | None:
        """The latest release, if it was made from the same rows, study and product, for the same years."""
        if not latest_number(self.warehouse()) or any(finding.severity == "error" for finding in self.findings):
            return None
        latest = find_release(self.warehouse())
        if latest.fingerprint != self.fingerprint:
            return None
        same_years = latest.through_year == self.through or self.years(latest.through_year) == self.years(self.through)
        return latest.number if same_years else None

    def record(self, outcome: RunOutcome) -> None:
        """Keeps the vintages and findings of a run that publishes nothing."""
        record_run(self.staging.writing(), outcome, self.findings)
        self.staging.commit()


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
