"""The expectations that an office writes in its study file, for a source or for the figures of a series."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.exceptions.exceptions import GreatExpectationsError
from great_expectations.expectations.expectation import Expectation

from ..study.errors import MOST_FINDINGS, Finding, figure, listed, suggestion
from ..study.extract import Extract
from ..study.keys.model import Study
from ..study.keys.rule_keys import Expect, ExpectOfResults
from ..study.overlay import Overlay
from .expectations import Check, Verdict, verdict_on
from .row_findings import Row, capped, row_findings

FAILED, FAULTY = "rule failed", "faulty rule"
FIGURE_COLUMNS = ("area", "year", "category", "estimate", "rounded", "lower", "upper", "change_percent")
"""`change_percent` is the change from the year before."""


def validate_own_rules(study: Study, name: str, extract: Extract) -> list[Finding]:
    """Checks a source against its `expectations`. Each sees all the rows at once, since it may be about their sum."""
    if not (rules := study.sources[name].expectations):
        return []
    frame = _as_the_user_sees_it(extract.frame)
    findings = []
    for number, rule in enumerate(rules, 1):
        verdict = _verdict_or_fault(rule, frame)
        if isinstance(verdict, str):
            findings.append(Finding("error", FAULTY, f"Expectation {number}: {verdict}", name))
        elif verdict.rows:
            findings += row_findings(
                name,
                extract,
                verdict.rows,
                rule.severity,
                FAILED,
                lambda row, rule=rule: _row_message(rule, row),
                rule.arguments.get("column"),
            )
        elif not verdict.success:
            text = _table_message(rule, verdict)
            findings.append(Finding(rule.severity, FAILED, text, name, measure=rule.arguments.get("column")))
    return findings


def validate_figures(
    study: Study, name: str, rows: Sequence[pd.DataFrame], overlays: Sequence[Overlay] = ()
) -> list[Finding]:
    """Checks the published method's `rows` of the table of estimates against the series' `expectations`."""
    findings = []
    for number, rule in enumerate(study.series[name].expectations if rows else [], 1):
        frame = _figures_or_fault(rule, rows)
        verdict = frame if isinstance(frame, str) else _verdict_or_fault(rule, frame)
        if isinstance(verdict, str) or isinstance(frame, str):
            findings.append(Finding("error", FAULTY, f"Expectation {number}: {verdict}", series=name))
        elif verdict.rows:
            failing = frame.loc[verdict.rows[:MOST_FINDINGS]].to_dict("records")
            found = (_figure_finding(name, rule, {str(key): cell for key, cell in row.items()}) for row in failing)
            # An overlay's codes may be those of the geography too, which would otherwise lend its names.
            if names := next((each.names for each in overlays if each.name == rule.level), None):
                found = (replace(each, area_name=names[each.area or ""]) for each in found)
            findings += capped(found, len(verdict.rows))
        elif not verdict.success:
            findings.append(Finding(rule.severity, FAILED, _table_message(rule, verdict), series=name))
    return findings


def faulty_series_rules(study: Study) -> Iterator[Finding]:
    """The faults in the series' rules that can be found before there are any figures."""
    for name, series in study.series.items():
        for number, rule in enumerate(series.expectations, 1):
            if isinstance(fault := _expectation_or_fault(rule, FIGURE_COLUMNS), str):
                yield Finding("error", FAULTY, f"Expectation {number}: {fault}", series=name)


def own_checks(study: Study, name: str, extract: Extract) -> list[Check]:
    rules = study.sources[name].expectations
    return [_check(f"{name}, your own rules", rules, _as_the_user_sees_it(extract.frame))] if rules else []


def figure_checks(study: Study, name: str, rows: Sequence[pd.DataFrame]) -> Iterator[Check]:
    rules = study.series[name].expectations
    for level, alike in {rule.level: [each for each in rules if each.level == rule.level] for rule in rules}.items():
        if not isinstance(frame := _figures_or_fault(alike[0], rows), str):
            yield _check(f"figures of {name}{f' by {level}' if level else ''}", alike, frame)


def _check(title: str, rules: Sequence[Expect], frame: pd.DataFrame) -> Check:
    built = (_expectation_or_fault(rule, list(frame.columns)) for rule in rules)
    return Check(title, [each for each in built if not isinstance(each, str)], frame)


def _verdict_or_fault(rule: Expect, frame: pd.DataFrame) -> Verdict | str:
    """The verdict, or why there is none."""
    if isinstance(expectation := _expectation_or_fault(rule, list(frame.columns)), str):
        return expectation
    verdict = verdict_on(expectation, frame)
    return f"{rule.type} could not be checked ({verdict.fault}). Correct its arguments." if verdict.fault else verdict


def _expectation_or_fault(rule: Expect, columns: Sequence[str]) -> Expectation | str:
    """The expectation, or what is wrong with the rule."""
    known: dict[str, Any] = {
        kind.expectation_type: kind
        for kind in vars(gxe).values()
        if inspect.isclass(kind) and issubclass(kind, Expectation) and getattr(kind, "expectation_type", "")
    }
    kind = known.get(rule.type) or next((each for each in known.values() if each.__name__ == rule.type), None)
    if kind is None:
        return f'Great Expectations has no "{rule.type}". {suggestion(rule.type, known)}'
    arguments = rule.arguments
    for key in arguments:
        if key not in kind.__fields__:
            return f'{rule.type} takes no "{key}". {suggestion(key, kind.__fields__)}'
    named = [arguments[key] for key in ("column", "column_A", "column_B") if key in arguments]
    for column in named if kind.expectation_type != "expect_column_to_exist" else []:
        if column not in columns:
            return f'There is no column "{column}". {suggestion(str(column), columns)}'
    try:
        return kind(**arguments)
    except (ValueError, TypeError, GreatExpectationsError) as error:
        return f"{' '.join(str(error).split())}. Correct its arguments."


def _as_the_user_sees_it(frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that the user knows, in the types that Great Expectations knows."""
    frame = frame.loc[:, [column for column in frame.columns if not column.startswith("_")]]
    texts = dict.fromkeys(frame.select_dtypes(["category", "str"]).columns, object)
    return frame.astype(texts | ({"year": "int64"} if (frame["year"] % 1 == 0).all() else {}))


def _figures_or_fault(rule: ExpectOfResults, rows: Sequence[pd.DataFrame]) -> pd.DataFrame | str:
    frame = pd.concat(rows, ignore_index=True)
    levels = list(map(str, frame["level"].unique()))
    if rule.level not in (None, *levels):
        return f'The series has no figures by "{rule.level}". {suggestion(rule.level or "", levels)}'
    frame = _as_the_user_sees_it(frame.loc[frame["level"] == (rule.level or next(iter(levels), ""))])
    cell = ["area", "category", "year"]
    before = frame[cell].merge(frame[[*cell, "estimate"]].assign(year=frame["year"] + 1), how="left")["estimate"]
    before = before.replace(0, np.nan).to_numpy()
    frame["change_percent"] = 100 * (frame["estimate"] - before) / np.abs(before)
    return frame.reindex(columns=list(FIGURE_COLUMNS)).astype({"rounded": "float64"})


def _figure_finding(name: str, rule: Expect, row: Row) -> Finding:
    text = _row_message(rule, row) + (f" Category: {row['category']}." if row["category"] else "")
    column = rule.arguments.get("column")
    return Finding(rule.severity, FAILED, text, area=row["area"], year=int(row["year"]), measure=column, series=name)


def _row_message(rule: Expect, row: Row) -> str:
    arguments = rule.arguments
    columns = [arguments[key] for key in ("column", "column_A", "column_B") if key in arguments]
    cells = listed(f"{column} is {_shown(row[column], column)}" for column in arguments.get("column_list", columns))
    return f"{cells or 'This row'}{', which' if cells else ''} breaks the rule: {str(rule).rstrip('.')}."


def _table_message(rule: Expect, verdict: Verdict) -> str:
    seen = verdict.observed
    found = "" if seen is None else f" Found: {listed(seen) if isinstance(seen, list) else _shown(seen)}."
    return f"The rows together break the rule: {str(rule).rstrip('.')}.{found}"


def _shown(value: object, column: str = "") -> str:
    if value is None or value != value:
        return "empty"
    return (
        figure(float(value)).replace(",", "" if column == "year" else ",")
        if isinstance(value, int | float)
        else f'"{value}"'
    )
