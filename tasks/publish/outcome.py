"""The outcome of a run, and the warning that its data end too early."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...study.errors import Finding
from ...study.findings import YEAR_NOT_REACHED
from ...warehouse.releases.release_lookup import Status
from ..run.checked_data import CheckedData


@dataclass(frozen=True)
class Outcome:
    """The release that corresponds to a run's data, and whether this run made it."""

    release: int
    is_new: bool
    status: Status = "published"
    held_because: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    """This run's warnings, if it made no new release to record them in."""
    late: tuple[Finding, ...] = ()
    """Warnings that the data do not reach the year `due`."""
    due: int | None = None
    notices: tuple[Finding, ...] = ()
    """The notes that the run shows, such as that a newer vintage is out."""
    unaccepted: tuple[Finding, ...] = ()
    """The warnings in the release that this run made, which nobody has accepted."""

    @property
    def title(self) -> str:
        return f"{'release' if self.status == 'published' else 'draft'} {self.release}" if self.is_new else "no change"

    def __str__(self) -> str:
        match self.is_new, self.status:
            case True, "published":
                return f"Published release {self.release}."
            case True, _:
                return " ".join([f"Release {self.release} is a draft, and is not published.", *self.held_because])
            case _, "published":
                return f"Nothing has changed since release {self.release}, so no new release was made."
            case _, "draft":
                return f"Nothing has changed since release {self.release}, which is still a draft and awaits review."
            case _:
                return (
                    f"The figures are those of release {self.release}, which was withdrawn, so no new release was "
                    "made. To submit them for review again, use `run --draft`."
                )


def late_data_warnings(run: CheckedData, reached: Mapping[str, int]) -> list[Finding]:
    """Returns warnings if the data end before the year that the run should reach.

    `reached` has each series' last published year. A series that was already behind the others in the published release
    is not reported as late.
    """
    if (due := run.due) is None or not reached:
        return []
    if (last := max(reached.values())) < due:
        return [Finding("warning", YEAR_NOT_REACHED, f"The run was to reach {due}, but the data end in {last}.")]
    before = run.published.last_years if run.published else {}
    leading_year = max(before.values(), default=None)
    return [
        Finding("warning", YEAR_NOT_REACHED, f"The run was to reach {due}, but the data end in {last}.", series=name)
        for name, last in reached.items()
        if last < due and before.get(name) == leading_year is not None and _should_reach(run, name, due)
    ]


def _should_reach(run: CheckedData, name: str, year: int) -> bool:
    """Returns whether the series is expected to reach `year`. Back-tests and intercensal series are not.

    Nor is one that waits for a file which is known to come later than the others.
    """
    if any(run.study.sources[each].may_lag for each in run.study.waits_for(name)):
        return False
    series = run.study.series[name]
    is_back_test = series.back_test or any(name in other.training_series for other in run.study.series.values())
    return (series.last_year or year) >= year and not series.closing_census and not is_back_test
