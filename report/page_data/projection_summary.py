"""The headline figures of each projection, which the report shows without JavaScript."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.projected_figures import median_widths
from ...warehouse.runs import release_findings
from ..series_facts import SeriesFacts

_UNTESTED = "untested horizon"
"""The kind of the finding that says where the back-tests end."""


@dataclass(frozen=True)
class ScenarioTotal:
    """All areas together in the last year, and their percent change since the launch."""

    title: str
    description: str
    people: float
    change: float | None


@dataclass(frozen=True)
class ProjectionSummary:
    facts: SeriesFacts
    origin: SeriesFacts
    launch_year: int
    year: int
    scenarios: list[ScenarioTotal]
    """The published one is first."""
    widths: dict[int, float]
    """By year, the median width of the baseline's interval for an area's total, in percent."""
    untested: list[str]

    @property
    def published(self) -> ScenarioTotal:
        return self.scenarios[0]

    @property
    def width(self) -> float | None:
        return self.widths.get(self.year)


def projection_summaries(
    warehouse: Warehouse, release: int, series: Sequence[SeriesFacts]
) -> dict[str, ProjectionSummary]:
    """Returns the summary of each projection that is published, by its name."""
    by_name, found = {facts.name: facts for facts in series}, {}
    for facts in series:
        if not facts.origin or not (launch := facts.outline.launch_year):
            continue
        origin, year = by_name[facts.origin.name], facts.outline.years[-1]
        start, totals = (
            origin.trend.get(launch),
            {row["method"]: row["total"] for row in facts.method_years if row["year"] == year},
        )
        scenarios = [
            ScenarioTotal(
                facts.method_title(label),
                facts.outline.method_descriptions.get(label, ""),
                totals[label],
                100 * (totals[label] - start) / start if start else None,
            )
            for label in facts.methods
            if label in totals
        ]
        findings = release_findings(warehouse, release)
        untested = [each.message for each in findings if (each.kind, each.series) == (_UNTESTED, facts.name)]
        widths = median_widths(warehouse, release, facts.outline)
        found[facts.name] = ProjectionSummary(facts, origin, launch, year, scenarios, widths, untested)
    return found
