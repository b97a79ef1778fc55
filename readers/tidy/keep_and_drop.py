"""Applies the options `keep` and `drop`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study.errors import count, listed
from ...study.extract import LINE
from ...study.keys.reading_keys import TableFile
from ..common.cells import Mask, as_labels, distinct, label_mask, labels_in
from ..common.notes import Notes, quoted
from ..common.patterns import describe_unplaced, has_range, label_matcher
from .column_definitions import ColumnResolver, FileColumn, from_preset

EXCLUDED_LABEL = "_tested"
"""The column of `ExcludedRows.rows` that holds the label for which each row was left out."""


@dataclass(frozen=True, eq=False)
class ExcludedRows:
    """Rows that the study leaves out only because of their label in the column `name`. They may be totals."""

    name: str
    rows: pd.DataFrame
    nested: bool = False
    """True if one label may mark totals at several levels of nesting."""


@dataclass(frozen=True, eq=False)
class RowFilter:
    """One entry of `keep` or `drop`: a column, and the patterns that its labels are tested against."""

    option: str
    name: str
    patterns: list[str]
    preset: bool
    column: FileColumn | None = None
    """The column that is tested. None for a field or measure that `unpivot` makes."""

    def labels(self, rows: pd.DataFrame) -> pd.Series:
        return self.column.labels(rows) if self.column else as_labels(rows[self.name])

    def passes(self, labels: pd.Series) -> Mask:
        """Returns a mask of the rows that this filter keeps."""
        return label_mask(labels, label_matcher(self.patterns, distinct(labels))) == (self.option == "keep")

    def apply(self, rows: pd.DataFrame, file: str, notes: Notes) -> tuple[Mask, list[str]]:
        """Returns a mask of the rows that are kept, and the labels of the others.

        Adds notes on what was left out, on patterns that matched nothing, and on labels that a range could not place.
        """
        if not len(rows):
            return np.zeros(0, bool), []
        labels = self.labels(rows)
        stays, present = self.passes(labels), distinct(labels)
        unmatched = [text for text in self.patterns if not any(map(label_matcher([text], present), [*present, ""]))]
        if unmatched and not self.preset:
            message = (
                f'No row has {quoted(unmatched)} in "{self.name}", which {self.option} names. It has {listed(present)}.'
            )
            notes.add("filter", message, file, severity="warning" if self.option == "keep" else "note")
        if unplaced_text := describe_unplaced(self.patterns, present):
            outcome = "were left out" if self.option == "keep" else "stay"
            message = (
                f'{self.option} on "{self.name}": {unplaced_text} Those rows {outcome}. Name each label in keep or '
                "drop."
            )
            notes.add("filter", message, file, severity="warning")
        removed = labels_in(labels[~stays])
        if not stays.all():
            shown = quoted(removed, 5) or "empty cells"
            message = f'Left out {count(int((~stays).sum()), "row")} by {self.option} on "{self.name}": {shown}.'
            notes.add("filter", message, file, int(rows[LINE][~stays].iloc[0]))
        return stays, removed


def row_filters(
    options: TableFile, columns: ColumnResolver, labels: Mapping[str, FileColumn], unpivoted: Collection[str]
) -> list[RowFilter]:
    """Returns the filters of `keep` and `drop`, in the order in which they apply."""
    found = []
    for option in ("keep", "drop"):
        for name, patterns in getattr(options, option).items():
            preset = from_preset(options, option, name)
            if name in unpivoted:
                found.append(RowFilter(option, name, patterns, preset))
            elif not preset or columns.find(name):
                found.append(RowFilter(option, name, patterns, preset, labels.get(name) or columns.require(name)))
    # Filters on the file's own columns come first, so that rows which are left out need not fit a join or a split.
    # Ranges come last, so that they need not place a label that another filter removes by name.
    return sorted(
        found,
        key=lambda row_filter: (not (row_filter.column and row_filter.column.plain), has_range(row_filter.patterns)),
    )


def excluded_only_by(rows: pd.DataFrame, filters: list[RowFilter], name: str) -> pd.DataFrame:
    """Returns the rows that fail the filters on the column `name`, and pass all the others.

    A row with an empty label in another filtered column is omitted, since it may be a total that includes excluded
    rows.
    """
    for row_filter in filters:
        if row_filter.name != name:
            labels = row_filter.labels(rows)
            rows = rows.loc[row_filter.passes(labels) & (row_filter.preset | labels.notna().to_numpy())]
    if own := [row_filter for row_filter in filters if row_filter.name == name]:
        labels = own[0].labels(rows)
        return rows.assign(**{EXCLUDED_LABEL: labels}).loc[
            ~np.all([row_filter.passes(labels) for row_filter in own], axis=0)
        ]
    return rows
