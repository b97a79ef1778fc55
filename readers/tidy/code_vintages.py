"""Files with a column for each vintage of area codes, of which each row fills one."""

import re
from collections.abc import Mapping

import pandas as pd

from ...study.labels.label_forms import fold_name
from ..common.cells import where
from ..common.notes import Notes
from ..common.publisher_terms import is_vacant
from ..common.sheet import Sheet
from .columns import FileColumn, at_position, first_filled


def twin_columns(sheet: Sheet, area: FileColumn | None) -> dict[str, FileColumn]:
    """The columns that are named as the area column is but for a number, as PUMA10 is beside PUMA20."""
    if not area or not area.plain:
        return {}
    [own], stems = area.positions, [re.sub(r"\d+", "0", fold_name(name)) for name in sheet.names]
    return {
        sheet.names[at]: at_position(at) for at, stem in enumerate(stems) if stem == stems[own] != "#0" and at != own
    }


def with_twin(
    area: FileColumn,
    twins: Mapping[str, FileColumn],
    rows: pd.DataFrame,
    level: str,
    needed: bool,
    sheet: Sheet,
    notes: Notes,
) -> FileColumn:
    """The area column, completed by its twin if every row's area is `needed`."""
    vacant = where(area.labels(rows), is_vacant)
    for name, twin in twins.items() if vacant.any() else ():
        if (vacant != where(twin.labels(rows), is_vacant)).all():
            own = sheet.names[min(area.positions)]
            message = (
                f'Each row has its {level} in either "{own}" or "{name}". '
                + ("The one that is filled was read. " if needed else f'Only "{own}" was read. ')
                + f'To read both with no warning, set columns = {{ {level} = ["{own}", "{name}"] }}. If the same '
                "code means other ground in the two, read them as two sources, and give one a crosswalk."
            )
            notes.add("areas", message, sheet.name, severity="warning")
            return first_filled([area, twin]) if needed else area
    return area
