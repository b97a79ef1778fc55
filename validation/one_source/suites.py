"""The expectations that a study implies for each of its extracts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from great_expectations.expectations.core.expect_column_values_to_be_between import ExpectColumnValuesToBeBetween
from great_expectations.expectations.core.expect_column_values_to_be_null import ExpectColumnValuesToBeNull
from great_expectations.expectations.core.expect_column_values_to_be_unique import ExpectColumnValuesToBeUnique
from great_expectations.expectations.core.expect_column_values_to_not_be_null import ExpectColumnValuesToNotBeNull
from great_expectations.expectations.expectation import ColumnMapExpectation
from numpy.typing import NDArray

from ...study.boundaries import unknown_area_hint
from ...study.errors import MOST_FINDINGS, Finding, figure, listed
from ...study.extract import FILE, LINE, Extract, category_codes, positions, unread
from ...study.geography import Geography
from ...study.keys.model import Study
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.labels.label_forms import fold
from ..expectations import Check, failing_rows
from ..row_findings import Row, packed_keys, row_findings
from ..usage import needed_years

BATCH_ROWS = 1_000_000
LARGEST = 1e15
"""Past this a float no longer holds every whole number of a sum."""
_KEY = "_key"
_POSITION = "_position"
_IN_WORDS = {
    "repeated key": "No two rows have the same area, year and labels.",
    "unknown area": "Every area is in the geography.",
    "not a number": "Every cell is a number, or is marked as missing.",
}
"""For the Data Docs, a description of each rule that is checked on a derived column."""


@dataclass(frozen=True)
class Rule:
    """An expectation, and what to tell the user about a row that fails it."""

    expectation: ColumnMapExpectation
    kind: str
    column: str
    message: Callable[[Row], str]
    applies: Callable[[pd.DataFrame], pd.Series] | None = None
    """Which of the failing rows this rule reports, where a row can fail the expectation for several reasons."""


def validate_geography(study: Study, extract: Extract) -> list[Finding]:
    frame, levels = extract.frame, study.geography.levels
    if frame.empty:
        return [Finding("error", "no rows", "The file lists no areas. Give it a row for each.", GEOGRAPHY)]
    rules = [_not_empty(level, "Give every area its code at every level.") for level in levels]
    failures = _failures(GEOGRAPHY, rules, frame, iter([frame]))
    findings = [finding for rule, rows in failures for finding in _reported(GEOGRAPHY, extract, rule, rows)]
    for level, upper in [*pairwise(levels), *((levels[0], grouping) for grouping in study.geography.groupings)]:
        if frame[level].is_unique:
            continue
        pairs = frame.dropna(subset=[level, upper]).drop_duplicates([level, upper])
        findings += row_findings(
            GEOGRAPHY,
            Extract(frame, level),
            pairs.index[pairs.duplicated(level, keep=False)],
            "error",
            "areas do not nest",
            lambda row, level=level, upper=upper: (
                f'This {level} lies in {upper} "{row[upper]}" here, and in another on another line. '
                f"Give each {level} one {upper}, and a code that no other {level} has."
            ),
            upper,
        )
    if (name := f"{levels[0]}_name") in frame and not frame[levels[0]].is_unique:
        pairs = frame.dropna(subset=[levels[0], name])
        pairs = pairs.loc[~pairs.assign(**{name: pairs[name].map(fold)}).duplicated([levels[0], name])]
        findings += row_findings(
            GEOGRAPHY,
            Extract(frame, levels[0]),
            pairs.index[pairs.duplicated(levels[0], keep=False)],
            "error",
            "repeated key",
            lambda row: (
                f'This code is "{row[name]}" here, and has another name on another line. '
                f"Give each {levels[0]} one name, and a code of its own."
            ),
            name,
        )
    return findings


def validate_rows(study: Study, name: str, extract: Extract, geography: Geography) -> list[Finding]:
    """Checks a source's types, keys, areas, signs and missing values."""
    source = study.sources[name]
    rules, frame = _row_rules(study, name, extract, geography)
    findings = []
    for rule, rows in _failures(name, rules, frame, _batches(frame)):
        if rule.kind == "missing value" and rule.column in source.values:
            findings += _missing_values(study, name, extract, rule, rows)
        else:
            findings += _reported(name, extract, rule, rows)
    return findings


def source_check(study: Study, name: str, extract: Extract, geography: Geography) -> Check:
    rules, frame = _row_rules(study, name, extract, geography)
    headings = {}
    for rule in rules:
        if rule.kind in _IN_WORDS:
            expectation: Any = rule.expectation
            headings[expectation.column] = f"{rule.column}: {rule.kind}"
            expectation.column, expectation.description = headings[expectation.column], _IN_WORDS[rule.kind]
    return Check(name, _expectations(rules), frame.drop(columns=[FILE, LINE]).rename(columns=headings))


def _row_rules(study: Study, name: str, extract: Extract, geography: Geography) -> tuple[list[Rule], pd.DataFrame]:
    """The rules for a source's rows, and those rows with the extra columns that the rules check."""
    source, frame, level = study.sources[name], extract.frame, extract.level
    keys = [*([level] if level else []), "year", *source.by]
    rules = [_not_empty(column, "Fill it in, or remove the row.") for column in keys if column != "year"]
    if source.is_microdata:
        rules = [rule for rule in rules if rule.column == level]
    names = frame.columns.tolist()
    rules += [_numeric(column) for column in names if unread(column) in names and frame[column].dtype.kind == "f"]
    rules += [
        _not_empty("year", "Give every row a year."),
        Rule(
            ExpectColumnValuesToBeBetween(column="year", min_value=1600, max_value=2300),
            "not a year",
            "year",
            lambda row: f"{row['year']:g} is not a year from 1600 to 2300. Correct it.",
        ),
    ]
    derived = {}
    if level:
        rules.append(_known_area(level, geography, _remedy_for_filtered_geography(study, name)))
        position = positions(frame[level], geography.codes(level))
        # Kept at 64 bits: Great Expectations checks narrower numbers row by row.
        derived[_POSITION] = np.where(category_codes(frame[level]) < 0, 0, position)
    for column in source.values:
        rules += [_measure_not_empty(column), *_range_rules(column, signed=column in source.signed)]
    if not source.is_microdata:
        rules.append(_unique(keys, None if level else study.geography.levels))
    return rules, frame.assign(**derived, **{_KEY: packed_keys(frame, keys)})


def _expectations(rules: list[Rule]) -> list[ColumnMapExpectation]:
    """Each expectation once, though rules may share it."""
    return list({id(rule.expectation): rule.expectation for rule in rules}.values())


def _failures(
    name: str, rules: list[Rule], frame: pd.DataFrame, batches: Iterator[pd.DataFrame]
) -> Iterator[tuple[Rule, NDArray[np.int64]]]:
    """Each rule, with the index labels of the rows that it reports."""
    expectations = _expectations(rules)
    failing = dict(zip(map(id, expectations), failing_rows(name, expectations, batches), strict=True))
    for rule in rules:
        rows = failing[id(rule.expectation)]
        yield rule, rows[rule.applies(frame.loc[rows]).to_numpy()] if rule.applies and len(rows) else rows


def _reported(name: str, extract: Extract, rule: Rule, rows: NDArray[np.int64]) -> list[Finding]:
    shown = unread(rule.column) if rule.kind == "not a number" else None
    return row_findings(name, extract, rows, "error", rule.kind, rule.message, rule.column, shown)


def _missing_values(study: Study, name: str, extract: Extract, rule: Rule, rows: NDArray[np.int64]) -> list[Finding]:
    """An error where a method needs the value. The others make one warning, since gaps are common in registers."""
    if not len(rows) or f"{name}.{rule.column}" in study.self_checked():
        return []
    needed = extract.frame.loc[rows, "year"].isin(needed_years(study, name, rule.column)).to_numpy()
    findings = _reported(name, extract, rule, rows[needed])
    if others := rows[~needed].tolist():
        lines = listed(extract.frame.loc[others[:MOST_FINDINGS], LINE].head(5))
        text = (
            f"{rule.column} is empty in {len(others):,} of {len(extract.frame):,} rows (the first on lines {lines}). "
        )
        text += "These are treated as unknown, never as zero."
        findings += row_findings(name, extract, others[:1], "warning", rule.kind, lambda _: text, rule.column)
    return findings


def _not_empty(column: str, remedy: str) -> Rule:
    expectation = ExpectColumnValuesToNotBeNull(column=column)

    def is_empty(rows: pd.DataFrame) -> pd.Series:
        """A cell that could not be read as a number is null too, but has a finding of its own."""
        return rows[unread(column) if unread(column) in rows else column].isna()

    return Rule(expectation, "missing value", column, lambda _: f"{column} is empty. {remedy}", is_empty)


def _measure_not_empty(column: str) -> Rule:
    return _not_empty(column, "Fill it in, or give the methods that use it a fallback.")


def _numeric(column: str) -> Rule:
    cause = (
        'a year. Write four digits, or cut them out with columns, as in year = "{year[:4]}".'
        if column == "year"
        else "a number. Correct it. If it marks a suppressed cell, list it in the source's missing; if it stands "
        "for 0, in zero."
    )
    answer = f'a number. To count the answers, add recode.{column} = {{ 1 = "Yes", 0 = "No" }} to the source.'

    def message(row: Row) -> str:
        text = row[unread(column)]
        return f'{column} is "{text}", which is not {answer if fold(text) in ("yes", "no") else cause}'

    return Rule(ExpectColumnValuesToBeNull(column=unread(column)), "not a number", column, message)


def _range_rules(column: str, *, signed: bool) -> list[Rule]:
    """The rules against numbers that are too large, and negative ones. They share one expectation, which is quicker."""
    expectation = ExpectColumnValuesToBeBetween(column=column, min_value=-LARGEST if signed else 0, max_value=LARGEST)
    too_large = Rule(
        expectation,
        "too large",
        column,
        lambda row: f"{column} is {row[column]:g}, past the limit of {LARGEST:g}. Correct it, or use a larger unit.",
        lambda rows: rows[column].abs() > LARGEST,
    )
    negative = Rule(
        expectation,
        "negative value",
        column,
        lambda row: f"{column} is {figure(row[column])}. Correct it, or list {column} in signed if it may be negative.",
        lambda rows: rows[column] < 0,
    )
    return [too_large] if signed else [too_large, negative]


def _remedy_for_filtered_geography(study: Study, name: str) -> str:
    """The likely remedy for unknown areas, where the geography keeps a part of its file and a source does not."""
    own = {fold(column) for column in study.sources[name].keep}
    if cut := [column for column in study.geography.keep if fold(column) not in own]:
        return (
            f"It keeps only some rows, by {listed(cut)}. If the code is right, give this source the same keep, "
            'or unknown_areas = "drop".'
        )
    return ""


def _known_area(level: str, geography: Geography, remedy: str) -> Rule:
    """Checked on each area's position in the geography, since Great Expectations copies a value set many times over."""
    hints = {}

    def message(row: Row) -> str:
        if row[level] not in hints:
            hints[row[level]] = unknown_area_hint(row[level], level, geography, remedy)
        return f'The geography has no {level} "{row[level]}". {hints[row[level]]}'

    return Rule(ExpectColumnValuesToBeBetween(column=_POSITION, min_value=0), "unknown area", level, message)


def _unique(keys: list[str], lacking: list[str] | None) -> Rule:
    """`lacking` has the levels, for a source that has a column for none of them."""
    national = f" The file counts as national, as it has no column for a level ({listed(lacking)})." if lacking else ""

    def message(row: Row) -> str:
        key = ", ".join(f"{column} {row[column]}".removesuffix(".0") for column in keys)
        return (
            f"More than one row has {key}.{national} Remove the repeat, name the column that tells the rows apart in "
            'by, or give the source repeats = "sum", "mean" or "identical".'
        )

    return Rule(ExpectColumnValuesToBeUnique(column=_KEY), "repeated key", keys[0], message)


def _batches(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Batches bound Great Expectations' memory. Rows with one key share a batch, so no repeat is missed."""
    count = -(-len(frame) // BATCH_ROWS)
    if count == 1:
        yield frame
        return
    batch = (pd.util.hash_array(frame[_KEY].to_numpy()) % np.uint64(max(count, 1))).astype(np.int16)
    for number in range(count):
        yield frame.iloc[np.flatnonzero(batch == number)]
