"""The office's own rules that need no rows: how old a source may be, and whether the rules themselves are sound."""

import re
from collections.abc import Iterator
from functools import cache

from ..study.errors import Finding, count, suggestion
from ..study.findings import STALE
from ..study.keys.model import Study
from ..study.version import code_files
from ..warehouse.database import now
from ..warehouse.provenance import first_read
from .run.state import Run

_PHRASE = re.compile(r"""["']([a-z_]+(?: [a-z]+){0,3})["']""")


def check_age(run: Run, name: str) -> None:
    """It holds for a run in which nothing has changed, too, which is when a source goes stale."""
    source = run.study.sources.get(name)
    if source is None or source.max_age_days is None or name not in run.vintages:
        return
    since = first_read(run.warehouse(), run.vintages[name])
    if (days := (now() - since).total_seconds() / 86_400) > source.max_age_days:
        text = (
            f"Its rows have not changed since {since:%Y-%m-%d}, for {count(int(days), 'day')}, and max_age_days is "
            f"{source.max_age_days:g}. Bring the file or its url up to date, or raise max_age_days."
        )
        run.findings.append(Finding("error", STALE, text, name))


def rule_faults(study: Study) -> Iterator[Finding]:
    """A misspelt rule would pass for ever, or fail only once the estimates are made."""
    for kind in study.warnings_as_errors:
        if kind not in _phrases() and not any(kind in code.text for code in study.code):
            advice = suggestion(kind, _phrases())
            advice = advice if advice.startswith("Did") else "Copy it from the column kind of the findings."
            yield Finding("error", "faulty rule", f'warnings_as_errors names no kind of warning: "{kind}". {advice}')
    if any(series.expectations for series in study.series.values()):
        from ..validation.own_rules import faulty_series_rules

        yield from faulty_series_rules(study)


@cache
def _phrases() -> list[str]:
    """Each kind is named where it is found, and no list is kept, so the short phrases of the code stand in for one."""
    texts = (path.read_text(encoding="utf-8") for path in code_files() if path.suffix == ".py")
    return sorted({phrase for text in texts for phrase in _PHRASE.findall(text)})
