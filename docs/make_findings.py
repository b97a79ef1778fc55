"""Writes findings.md from the declarations in study/data/finding_kinds.toml."""

from itertools import groupby

from postcensal.study.finding_kinds import FindingKind, finding_kinds

_LEAD = """\
# Findings

A finding is something that `check` or `run` tells you about your data. Each has a kind, which this page explains. To
see the kinds of a run's findings, and then approve its draft while accepting just one of them:

```sh
postcensal export STUDY --table findings --last-run
postcensal approve STUDY 2 --by "A. Name" --accept "implausible jump"
```

| Severity | Effect |
|---|---|
| Error | The run stops, and nothing is published. Correct the data or the study. |
| Warning | It goes into the release, and can hold the release for [review](guides/review.md). |
| Note | It records what was done or assumed, and holds nothing up. |

An accepted warning is only a note in later releases, until its value or wording changes. Without `--accept`, `approve`
accepts every warning that can be accepted. Errors and notes are never accepted. To make a warning stop the run, list
its kind in the study's `warnings_as_errors`. [Methods of your own](own-methods.md) may add kinds of warning, which can
be accepted too.

<!-- `make reference` writes this page, from study/data/finding_kinds.toml. -->
"""


def pages() -> dict[str, str]:
    lines = [_LEAD]
    for topic, kinds in groupby(finding_kinds().values(), lambda kind: kind.topic):
        lines += [f"## {topic}\n", *map(_entry, sorted(kinds, key=lambda kind: kind.name.casefold()))]
    return {"findings.md": "\n".join(lines)}


def _entry(kind: FindingKind) -> str:
    *first, last = kind.severities
    severity = f"{', '.join(first)} or {last}" if first else last
    if "warning" in kind.severities:
        severity += f". {'The warning' if first else 'It'} {'can' if kind.can_be_accepted else 'cannot'} be accepted"
    return (
        f"### `{kind.name}`\n\n{kind.cause}\n\n"
        f"- **Severity:** {severity[0].upper()}{severity[1:]}.\n- **Remedy:** {kind.remedy or 'None is needed.'}\n"
    )
