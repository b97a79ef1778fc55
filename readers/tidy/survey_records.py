"""Steps for surveys only: records that a filter leaves out, and medians that fall in an open-ended interval."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...study.errors import count
from ...study.extract import LINE, OUTSIDE, unread
from ...study.keys.presets import OPEN_INTERVAL
from ...study.keys.reading_keys import TableFile
from ...study.keys.sources.source_keys import Source
from ..common.cells import as_labels, label_mask, rows_of
from ..common.notes import Notes
from ..common.publisher_terms import is_sum
from .column_definitions import FileColumn
from .number_parsing import fold_mark


def with_excluded_records(cells: pd.DataFrame, inside: pd.DataFrame, weight: FileColumn | None) -> pd.DataFrame:
    """Returns the rows that passed the filters, and the other survey records, which the sample design needs.

    A row that was filtered out counts as a record if it has a weight and is not a final total row.
    """
    if len(inside) == len(cells):
        return inside
    records = np.ones(len(cells), bool)
    if weight and weight.plain and (weights := weight.read(cells)).dtype != "float64":
        records = weights.astype("str").str.contains("[0-9]", na=False).to_numpy(bool, copy=True)
    records[-1] &= not any(isinstance(cell, str) and is_sum(cell) for cell in cells.iloc[-1])
    return rows_of(cells, records | cells.index.isin(inside.index))


def blank_excluded_records(frame: pd.DataFrame, source: Source, columns: list[str], notes: Notes) -> pd.DataFrame:
    """Keeps only the sample design's columns for records that were left out, and drops rows that are not records."""
    needed = ["year", str(source.weight), *source.design_labels()]
    frame = rows_of(frame, (~frame[OUTSIDE] | frame[needed].notna().all(axis=1)).to_numpy())
    outside = frame[OUTSIDE]
    if not outside.any():
        return frame.drop(columns=OUTSIDE)
    design = {*needed, *source.design_numbers(columns)}
    blank = [name for name in [*(set(columns) - design), *map(unread, columns)] if name in frame]
    message = (
        f"The sample design still counts the {count(int(outside.sum()), 'record')} left out, for the standard errors."
    )
    notes.add_for_rows(frame.loc[outside], "filter", message)
    return frame.assign(**{name: frame[name].mask(outside) for name in blank})


def blank_open_intervals(
    frame: pd.DataFrame, errors: Mapping[str, str], options: TableFile, file: str, notes: Notes
) -> None:
    """Blanks each estimate whose margin of error marks it as only the bound of an open-ended interval."""
    marks = [mark for mark in OPEN_INTERVAL if mark in options.missing and (options.preset or mark[-1].isdigit())]
    for measure, error in errors.items() if marks else ():
        if (found := label_mask(as_labels(frame[error]), lambda cell: fold_mark(cell) in marks)).any():
            frame[measure] = frame[measure].mask(found)
            message = (
                f'Read {count(int(found.sum()), "figure")} of "{measure}" as missing. By the mark in "{error}", '
                "each is the top or bottom code of a median in an open interval, and no estimate."
            )
            notes.add("marks", message, file, int(frame[LINE][found].iloc[0]), "warning")
