"""The data for the report's closing sections: findings, changes since the last release, sources and methods."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ...study.errors import Finding
from ...study.findings import FindingGroup, grouped
from ...study.keys.declaration import Declaration
from ...study.keys.key_descriptions import summary_of
from ...study.keys.model import Study
from ...study.keys.sources.overlay_keys import stored_shapes, stored_weights
from ...study.keys.sources.shape_keys import NEIGHBOURS, SHAPES
from ...study.loading.parsing import full_tables
from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.explanations import RecordedDecision, changed_decisions
from ...warehouse.queries.revisions.changes import EstimateChanges, SourceChanges, changed_inputs, moved_estimates
from ...warehouse.releases.release_lookup import Release, find_release
from ..series_facts import SeriesFacts

_GEOGRAPHY_KINDS = {SHAPES: "shapes", NEIGHBOURS: "neighbours"}
_LARGEST = 5
"""The number of changes that are listed for each source and series."""


@dataclass(frozen=True)
class ReportedFindings:
    """The findings of one severity and kind."""

    severity: str
    kind: str
    findings: list[Finding]

    @property
    def alike(self) -> list[FindingGroup]:
        """The findings, gathered into groups of similar ones."""
        return grouped(self.findings)

    @property
    def places(self) -> list[str]:
        """The series and sources that the findings are about."""
        return list(dict.fromkeys(filter(None, (finding.series or finding.source for finding in self.findings))))


@dataclass(frozen=True)
class Revision:
    """The differences between a release and the one that was published before it."""

    previous: Release
    study_changed: bool
    product_changed: bool
    sources: list[SourceChanges]
    estimates: list[EstimateChanges]
    """The changes in each series at its finest level, and then those in the housing tables."""
    decisions: list[tuple[str, RecordedDecision]]

    def of(self, series: str) -> EstimateChanges | None:
        return next((changes for changes in self.estimates if changes.series == series), None)


def group_findings(findings: list[Finding]) -> list[ReportedFindings]:
    """Groups findings by kind. Warnings come before notes, and larger groups first."""
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.severity, finding.kind].append(finding)
    found = [ReportedFindings(severity, kind, members) for (severity, kind), members in groups.items()]
    return sorted(found, key=lambda group: (group.severity == "note", -len(group.findings)))


def revision(warehouse: Warehouse, release: Release) -> Revision | None:
    """Compares a release with the one that was published before it. Returns None if there was none."""
    if not release.previous:
        return None
    previous = find_release(warehouse, release.previous)
    finest: dict[tuple[str, bool], EstimateChanges] = {}
    for changes in moved_estimates(warehouse, previous.number, release.number, _LARGEST):
        shown = finest.setdefault(key := (changes.series, changes.is_housing), changes)
        if changes.is_housing and changes.moved and not shown.moved:  # Dwellings may be known for larger areas alone.
            finest[key] = changes
    return Revision(
        previous,
        (previous.study_text, previous.plugins) != (release.study_text, release.plugins),
        previous.manifest["versions"].get("postcensal") != release.manifest["versions"].get("postcensal"),
        changed_inputs(warehouse, previous.number, release.number, _LARGEST),
        list(finest.values()),
        changed_decisions(warehouse, previous.number, release.number),
    )


def source_rows(release: Release, study: Study) -> list[dict[str, Any]]:
    """Returns a row for each source. Files are shown without their folders, which may be private."""
    rows, kinds = [], dict(_GEOGRAPHY_KINDS)
    for name in study.geography.overlays:
        kinds |= {stored_weights(name): "weights", stored_shapes(name): "shapes"}
    for name, vintage in release.manifest["sources"].items():
        kind = study.sources[name].kind if name in study.sources else kinds.get(name, "areas")
        files = [(file["file"].replace("\\", "/").rpartition("/")[2], file["sha256"]) for file in vintage["files"]]
        rows.append(vintage | {"name": name, "kind": kind, "files": files})
    return rows


def method_rows(release: Release, series: list[SeriesFacts]) -> dict[str, list[dict[str, Any]]]:
    """Returns, by series, a description of each method with its options as the study file gives them."""
    written = full_tables(release.study_text).get("series", {})
    return {
        facts.name: [
            {
                "label": label,
                "title": facts.method_title(label),
                "name": facts.spec.methods[label].name,
                "summary": facts.outline.method_descriptions.get(label)
                or summary_of(type(facts.spec.methods[label])).replace("`", ""),
                "citation": facts.spec.methods[label].citation,
                "options": [
                    (key, json.dumps(value, ensure_ascii=False, default=str))
                    for key, value in _options(
                        facts.spec.methods[label], written.get(facts.name, {}).get("methods", {}).get(label, {})
                    ).items()
                    if key not in ("use", "title")
                ],
            }
            for label in facts.methods
        ]
        for facts in series
    }


def _options(method: Declaration, written: dict[str, Any]) -> dict[str, Any]:
    """Returns a method's options, from the study's text and from the parsed method.

    Both are needed: a method that repeats another is not in the text, and for a plug-in only the text is available.
    """
    given = method.model_dump(by_alias=True, exclude_unset=True, warnings=False)
    return written | {key: value for key, value in given.items() if key not in written and value is not None}
