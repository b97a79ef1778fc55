"""What a run has computed for each series, and the manifest that describes it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...methods.study_opening import record_of
from ...structures.tables.series_structures import Structures
from ...study.errors import Finding
from ...study.keys.base_titles import base_title
from ...study.keys.sources.date_keys import day_in
from ...study.overlay import Overlay
from ...study.version import versions
from ...warehouse.releases.publishing import describe_vintage
from ...warehouse.schema import FORMAT_VERSION
from ..compare.outside_comparison import OutsideComparisons
from ..control_and_round.figures import SeriesFigures
from ..evaluate.scores import Evaluation
from ..overlays.sharing_out import SharedSeries
from ..run.checked_data import CheckedData


@dataclass(frozen=True, eq=False, repr=False)
class SeriesOutput:
    structures: Structures
    figures: SeriesFigures
    evaluation: Evaluation
    compared: OutsideComparisons
    overlays: Sequence[SharedSeries] = ()

    @property
    def findings(self) -> list[Finding]:
        shared = (finding for each in self.overlays for finding in each.findings)
        return [*self.figures.findings, *shared, *self.evaluation.findings, *self.compared.findings]

    @property
    def published_years(self) -> list[int]:
        """The years that the published method has estimated."""
        return sorted(year for label, year in self.figures.estimates if label == self.structures.series.published)


def overlays_of(outputs: Sequence[SeriesOutput]) -> list[Overlay]:
    """The overlays that any of these series has figures for."""
    found = {each.overlay.name: each.overlay for output in outputs for each in output.overlays if each.values}
    return [found[name] for name in outputs[0].structures.study.geography.overlays if name in found]


def manifest_of(run: CheckedData, outputs: Sequence[SeriesOutput], findings: Sequence[Finding]) -> dict[str, Any]:
    """All of a manifest that does not depend on the release's number, review or files."""
    history = run.store.history()
    return {
        "name": run.study.name,
        "simulated": run.study.simulated,
        "through_year": run.through,
        "previous": run.published.number if run.published else 0,
        "large_revision_percent": run.study.large_revision_percent,
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "levels": run.study.geography.levels,
        "groupings": run.study.geography.groupings,
        "overlays": {each.name: each.level for each in overlays_of(outputs)},
        "series": {output.figures.name: _describe_series(output) for output in outputs},
        "sources": {name: describe_vintage(history, each) for name, each in run.vintages.items()} if history else {},
        "file_format": run.study.release.format,
        "published_only": run.study.release.published_only,
        "findings": [
            {key: value for key, value in asdict(finding).items() if value is not None} for finding in findings
        ],
        "study": run.workspace.text,
        "plugins": record_of(run.study),
    }


def _describe_series(output: SeriesOutput) -> dict[str, Any]:
    series, estimates = output.structures.series, output.figures.estimates
    years = output.published_years
    base = output.structures.study.sources.get((series.base or "").partition(".")[0])
    days = base.own_days if base else None
    labels = output.structures.axes(years[-1]).labels if years else {}
    latest = {label: estimates[label, year] for label, year in sorted(estimates)}
    return {
        "title": series.title,
        "unit": series.unit,
        "back_test": series.back_test,
        "rate": series.denominator is not None,
        "base_year": series.base_year,
        "base_title": base_title(output.structures.study, output.structures.name),
        "census_day": day_in(days, series.base_year or 0) if days else None,
        "published": series.published,
        "years": years,
        "forecast_years": [year for year in years if estimates[series.published, year].forecast],
        "projects": series.projects,
        "scenarios": [label for label, method in series.methods.items() if method.departs_from_baseline],
        "intercensal": series.closing_census is not None,
        "level": output.structures.geography.finest,
        "groupings": output.structures.geography.groupings,
        "overlays": [each.name for each in overlays_of([output])],
        "category": series.category,
        "categories": series.category_columns,
        "labels": {name: labels[name].tolist() for name in series.category_columns if name in labels},
        "groups": series.groups,
        "housing": {"types": housing.types} if (housing := output.figures.housing) else None,
        "method_titles": {label: method.title for label, method in series.methods.items() if method.title},
        "methods": {label: method.name for label, method in series.methods.items()},
        "method_descriptions": {label: each.description for label, each in latest.items() if each.description},
        "comparisons": output.compared.described,
        "members_used": {label: list(each.members_used) for label, each in latest.items() if each.members_used},
    }
