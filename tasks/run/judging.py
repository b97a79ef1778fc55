"""Applying an office's rules to findings: `warnings_as_errors`, and the warnings that it has accepted in a review."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ...study.errors import Finding
from ...study.findings import NEVER_ACCEPTED, warning_key


@dataclass(frozen=True, eq=False, repr=False)
class Judge:
    as_errors: list[str]
    accepted: Mapping[str, tuple[int, str]]
    names: Mapping[str, Mapping[str, str]]
    """By level and code."""
    levels: Mapping[str, str | None]
    """Of each source."""

    def __call__(self, findings: Iterable[Finding]) -> list[Finding]:
        """The findings with the rules applied and their areas named. Applying them twice changes nothing more."""
        return list(dict.fromkeys(self._ruled(self._named(finding)) for finding in findings))

    def _ruled(self, finding: Finding) -> Finding:
        if finding.severity != "warning":
            return finding
        if finding.kind in self.as_errors:
            message = f'{finding.message} The study lists "{finding.kind}" in warnings_as_errors.'
            return replace(finding, severity="error", message=message)
        if finding.kind not in NEVER_ACCEPTED and (approval := self.accepted.get(warning_key(finding))):
            message = f"{finding.message} Accepted by {approval[1]} with release {approval[0]}."
            return replace(finding, severity="note", message=message)
        return finding

    def _named(self, finding: Finding) -> Finding:
        """A code that two levels share is named only where its level is known."""
        if not finding.area or finding.area_name:
            return finding
        level = self.levels.get(finding.source or "")
        found = {names.get(finding.area) for each, names in self.names.items() if level in (each, None)} - {None}
        return replace(finding, area_name=found.pop()) if len(found) == 1 else finding
