"""An office's rules that do not look at rows: a source's maximum age, and checks of the rules themselves."""

import re
from collections.abc import Iterator
from functools import cache

from ..study.errors import Finding, count, nearest_name
from ..study.findings import STALE_SOURCE
from ..study.keys.model import Study
from ..study.version import code_files
from ..warehouse.database import now
from ..warehouse.provenance import first_read
from .run.checked_data import CheckedData

_SHORT_STRING = re.compile(r"""["']([a-z_]+(?: [a-z]+){0,3})["']""")


def check_age(run: CheckedData, name: str) -> None:
    """Adds an error to the run if a source's rows have been unchanged for longer than its `max_age_days`.

    It is checked even in a run where nothing has changed, since that is when a source goes stale.
    """
    source = run.study.sources.get(name)
    if source is None or source.max_age_days is None or name not in run.vintages:
        return
    since = first_read(run.warehouse(), run.vintages[name])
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
        if kind not in _possible_finding_kinds() and not any(kind in code.text for code in study.code):
            nearest = nearest_name(kind, _possible_finding_kinds())
            advice = f'Did you mean "{nearest}"?' if nearest else "Copy it from the column kind of the findings."
            yield Finding("error", "faulty rule", f'warnings_as_errors names no kind of warning: "{kind}". {advice}')
    if any(series.expectations for series in study.series.values()):
        from ..validation.own_rules import faulty_series_rules

        yield from faulty_series_rules(study)


@cache
def _possible_finding_kinds() -> list[str]:
    """Returns the short string literals in the product's code, which include every kind of finding.

    Each kind is named where it is raised, and there is no list of them.
    """
    texts = (path.read_text(encoding="utf-8") for path in code_files() if path.suffix == ".py")
    return sorted({phrase for text in texts for phrase in _SHORT_STRING.findall(text)})
