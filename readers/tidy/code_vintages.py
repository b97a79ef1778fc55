"""Handles files that have a column for each vintage of area codes, where each row fills only one of them."""

import re
from collections.abc import Mapping

import pandas as pd

from ...study.labels.label_forms import fold_name
from ..common.cells import label_mask
from ..common.notes import Notes
from ..common.publisher_terms import is_missing_code
from ..common.sheet import Sheet
from .column_definitions import FileColumn, at_position, first_filled


def other_vintage_columns(sheet: Sheet, area: FileColumn | None) -> dict[str, FileColumn]:
    """Returns the columns whose names differ from the area column's only in a number, as PUMA10 does from PUMA20."""
    if not area or not area.plain:
        return {}
    [own], stems = area.positions, [re.sub(r"\d+", "0", fold_name(name)) for name in sheet.names]
    return {
        sheet.names[at]: at_position(at) for at, stem in enumerate(stems) if stem == stems[own] != "#0" and at != own
    }


def combine_vintages(
    area: FileColumn,
    vintages: Mapping[str, FileColumn],
    rows: pd.DataFrame,
    level: str,
    needed: bool,
    sheet: Sheet,
    notes: Notes,
) -> FileColumn:
    """Warns if each row has its area in either the area column or another vintage's, and returns the column to read.

    That is the two combined if every row's area is `needed`, and otherwise the area column alone.
    """
    missing = label_mask(area.labels(rows), is_missing_code)
    for name, other in vintages.items() if missing.any() else ():
        if (missing != label_mask(other.labels(rows), is_missing_code)).all():
            own = sheet.names[min(area.positions)]
            message = (
                f'Each row has its {level} in either "{own}" or "{name}". '
                + ("The one that is filled was read. " if needed else f'Only "{own}" was read. ')
                + f'To read both with no warning, set columns = {{ {level} = ["{own}", "{name}"] }}. If the same '
                "code means different areas in the two, read them as two sources, and give one a crosswalk."
            )
            notes.add("areas", message, sheet.name, severity="warning")
            return first_filled([area, other]) if needed else area
    return area
