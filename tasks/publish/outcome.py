"""How a run ends."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...study.errors import Finding
from ...study.findings import LATE
from ...warehouse.releases.release_lookup import Status
from ..run.state import Run


@dataclass(frozen=True)
class Outcome:
    """The release that a run's data give, and whether the run made it."""

    release: int
    is_new: bool
    status: Status = "published"
    held_because: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    """About this run, where there is no new release to hold them."""
    late: tuple[Finding, ...] = ()
    """Which data do not reach the year that is `due`."""
    due: int | None = None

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
                    "made. To put them up for review again, use `run --draft`."
                )


def short_of_year(run: Run, reached: Mapping[str, int]) -> list[Finding]:
    """`reached` has each series' last published year. One that always trails the others is not late."""
    if (due := run.due) is None or not reached:
        return []
    if (last := max(reached.values())) < due:
        return [Finding("warning", LATE, f"The run was to reach {due}, but the data end in {last}.")]
    before = run.published.last_years if run.published else {}
    front = max(before.values(), default=None)
    return [
        Finding("warning", LATE, f"The run was to reach {due}, but the data end in {last}.", series=name)
        for name, last in reached.items()
        if last < due and before.get(name) == front is not None and _is_open(run, name, due)
    ]


def _is_open(run: Run, name: str, year: int) -> bool:
    series = run.study.series[name]
    is_back_test = series.back_test or any(name in other.training_series for other in run.study.series.values())
    return (series.last_year or year) >= year and not series.closing_census and not is_back_test
