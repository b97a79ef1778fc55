"""Findings that point to rows of an extract."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..study.errors import MOST_FINDINGS, Finding, Severity, figure
from ..study.extract import FILE, LINE, Extract

Row = dict[str, Any]


def row_findings(
    source: str,
    extract: Extract,
    rows: Iterable[int],
    severity: Severity,
    kind: str,
    message: Callable[[Row], str],
    measure: str | None = None,
    shown: str | None = None,
) -> list[Finding]:
    """A finding for each row, by index label. `shown` is the column that holds the value, if not `measure`."""
    if not (labels := list(rows)):
        return []
    findings = []
    for row in extract.frame.loc[labels[:MOST_FINDINGS]].to_dict("records"):
        cells: Row = {str(column): None if pd.isna(value) else value for column, value in row.items()}
        value, year = cells.get(shown or measure or ""), cells.get("year")
        findings.append(
            Finding(
                severity,
                kind,
                message(cells),
                source,
                cells[FILE],
                int(cells[LINE]),
                area=cells.get(extract.level or ""),
                year=int(year) if year is not None and year % 1 == 0 and abs(year) < 10_000 else None,
                measure=measure,
                value=figure(value).replace(",", "") if isinstance(value, float) else value,
            )
        )
    return capped(findings, len(labels))


def capped(findings: Iterable[Finding], total: int) -> list[Finding]:
    """The first findings of `total`, and one that counts the rest."""
    kept = list(islice(findings, MOST_FINDINGS))
    if total > len(kept):
        last = kept[-1]
        rest = f"{total - len(kept):,} more findings of this kind are not listed."
        kept.append(Finding(last.severity, last.kind, rest, last.source, last.file, measure=last.measure))
    return kept


def packed_keys(frame: pd.DataFrame, keys: list[str]) -> NDArray[np.int64]:
    """One integer for each distinct key."""
    packed, room = np.zeros(len(frame), dtype=np.int64), 1
    for column in keys:
        codes, distinct = pd.factorize(frame[column], use_na_sentinel=False)
        if room * len(distinct) >= 2**62:
            packed, used = pd.factorize(packed)
            room = len(used)
        packed, room = packed * len(distinct) + codes, room * len(distinct)
    return packed
