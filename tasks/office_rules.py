"""An office's rules that do not look at rows: a source's maximum age, and checks of the rules themselves."""

from collections.abc import Iterator

from ..study.errors import Finding, count, nearest_name
from ..study.finding_kinds import finding_kinds
from ..study.findings import STALE_SOURCE
from ..study.keys.model import Study
from ..warehouse.database import now
from ..warehouse.provenance import first_read
from .run.checked_data import CheckedData


def check_age(run: CheckedData, name: str) -> None:
    """Adds an error to the run if a source's rows have been unchanged for longer than its `max_age_days`.

    It is checked even in a run where nothing has changed, since that is when a source goes stale.
    """
    source = run.study.sources.get(name)
    if source is None or source.max_age_days is None or name not in run.vintages:
        return
    vintage, history = run.vintages[name], run.store.history()
    since = first_read(history, vintage) if history else vintage.ingested_at
    if (days := (now() - since).total_seconds() / 86_400) > source.max_age_days:
        text = (
            f"Its rows have not changed since {since:%Y-%m-%d}, for {count(int(days), 'day')}, and max_age_days is "
            f"{source.max_age_days:g}. Bring the file or its url up to date, or raise max_age_days."
        )
        run.findings.append(Finding("error", STALE_SOURCE, text, name))


def rule_faults(study: Study) -> Iterator[Finding]:
    """Yields an error for each of the study's rules that is misspelt or invalid.

    Such a rule would otherwise always pass, or fail only after the estimates are made.
    """
    for kind in study.warnings_as_errors:
        if kind not in finding_kinds() and not any(kind in code.text for code in study.code):
            nearest = nearest_name(kind, finding_kinds())
            advice = f'Did you mean "{nearest}"?' if nearest else "Copy it from the column kind of the findings."
            yield Finding("error", "faulty rule", f'warnings_as_errors names no kind of warning: "{kind}". {advice}')
    if any(series.expectations for series in study.series.values()):
        from ..validation.own_rules import faulty_series_rules

        yield from faulty_series_rules(study)
