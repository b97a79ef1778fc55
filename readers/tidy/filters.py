"""The options `keep` and `drop`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study.errors import count, listed
from ...study.extract import LINE
from ...study.keys.reading_keys import TableFile
from ..common.cells import Mask, as_labels, distinct, pruned, where
from ..common.notes import Notes
from ..common.patterns import has_range, matcher, unplaced
from .columns import Columns, FileColumn, from_preset

TESTED = "_tested"
"""In rows that were set aside, the label for which they were."""


@dataclass(frozen=True, eq=False)
class Aside:
    """Rows that the study leaves out for one reason only, which the column `name` gives."""

    name: str
    rows: pd.DataFrame
    nested: bool = False
    """One label may mark totals of several depths."""


@dataclass(frozen=True, eq=False)
class Filter:
    option: str
    name: str
    patterns: list[str]
    preset: bool
    column: FileColumn | None = None
    """None for a field or measure of `unpivot`."""

    def labels(self, rows: pd.DataFrame) -> pd.Series:
        return self.column.labels(rows) if self.column else as_labels(rows[self.name])

    def passes(self, labels: pd.Series) -> Mask:
        return where(labels, matcher(self.patterns, distinct(labels))) == (self.option == "keep")

    def apply(self, rows: pd.DataFrame, file: str, notes: Notes) -> tuple[Mask, list[str]]:
        """Which rows stay, and the labels of the others. Says what it left out, and what it could not place."""
        if not len(rows):
            return np.zeros(0, bool), []
        labels = self.labels(rows)
        stays, present = self.passes(labels), distinct(labels)
        unmet = [f'"{text}"' for text in self.patterns if not any(map(matcher([text], present), [*present, ""]))]
        if unmet and not self.preset:
            message = (
                f'No row has {listed(unmet)} in "{self.name}", which {self.option} names. It has {listed(present)}.'
            )
            notes.add("filter", message, file, severity="warning" if self.option == "keep" else "note")
        if doubt := unplaced(self.patterns, present):
            fate = "were left out" if self.option == "keep" else "stay"
            message = f'{self.option} on "{self.name}": {doubt} Those rows {fate}. Name each label in keep or drop.'
            notes.add("filter", message, file, severity="warning")
        gone = distinct(pruned(labels[~stays]))
        if not stays.all():
            shown = listed([f'"{label}"' for label in gone] or ["empty cells"], 5)
            message = f'Left out {count(int((~stays).sum()), "row")} by {self.option} on "{self.name}": {shown}.'
            notes.add("filter", message, file, int(rows[LINE][~stays].iloc[0]))
        return stays, gone


def filters(
    options: TableFile, columns: Columns, labels: Mapping[str, FileColumn], spread: Collection[str]
) -> list[Filter]:
    found = []
    for option in ("keep", "drop"):
        for name, patterns in getattr(options, option).items():
            preset = from_preset(options, option, name)
            if name in spread:
                found.append(Filter(option, name, patterns, preset))
            elif not preset or columns.find(name):
                found.append(Filter(option, name, patterns, preset, labels.get(name) or columns.require(name)))
    # Tests on the file's own columns come first, so that rows which go need not fit a join or a split; and ranges
    # come last, so that they need not place a label that goes by name.
    return sorted(found, key=lambda test: (not (test.column and test.column.plain), has_range(test.patterns)))


def failing(rows: pd.DataFrame, tests: list[Filter], name: str) -> pd.DataFrame:
    """The rows that fail on the column `name` alone. A total with an empty label may span what others leave out."""
    for test in tests:
        if test.name != name:
            labels = test.labels(rows)
            rows = rows.loc[test.passes(labels) & (test.preset | labels.notna().to_numpy())]
    if own := [test for test in tests if test.name == name]:
        labels = own[0].labels(rows)
        return rows.assign(**{TESTED: labels}).loc[~np.all([test.passes(labels) for test in own], axis=0)]
    return rows
