"""The rows of the tables `differences` and `difference_parts`, for one level and year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats, ratio
from ...structures.tables.array_rows import cell_rows
from ...warehouse.row_blocks import RowBlock, row_block
from ...warehouse.stored_wording import REST_OF_DIFFERENCE, REST_OF_ESTIMATE, REST_OF_OUTSIDE
from .figure_parts import IN_ORDER, Side

_WHOLE = ("estimate", "outside", "difference")


def ranked_rows(
    keys: Mapping[str, object], areas: pd.Index, categories: pd.Index, ours: Floats, theirs: Floats
) -> pd.DataFrame:
    """A row for each area and category, with the largest difference of each category first."""
    theirs = _whole(theirs)
    difference = ours - theirs
    percent = np.where(theirs == 0, np.nan, 100 * ratio(difference, np.abs(theirs)))
    columns = {"estimate": ours, "outside": theirs, "difference": difference, "percent": percent}
    rows = cell_rows(
        keys, areas, categories, columns | {"rank": _ranks(difference), "rank_by_percent": _ranks(percent)}
    )
    rows = rows.loc[np.tile(np.isfinite(theirs).any(axis=0), len(areas))]
    rows = rows.astype(dict.fromkeys([*_WHOLE, "rank", "rank_by_percent"], "Int64"))
    return rows.sort_values(["category", "rank", "rank_by_percent"], kind="stable")


def part_rows(
    keys: Mapping[str, object], areas: pd.Index, totals: tuple[Floats, Floats], sides: tuple[Side, Side]
) -> RowBlock:
    """The parts of the areas in which both sides have at least one part in common.

    Each of the three columns adds up to its total. A part has a difference only where both sides have it.
    """
    level, unknown = str(keys["level"]), np.full(len(areas), np.nan)
    names = [name for name in IN_ORDER if any(name in side for side in sides)]
    ours, theirs = (
        _whole(np.column_stack([side[name].by_level[level] if name in side else unknown for name in names]))
        for side in sides
    )
    own_total, their_total = map(_whole, totals)
    columns = {}
    for at, (name, parts, total) in enumerate(
        zip(_WHOLE, (ours, theirs, ours - theirs), (own_total, their_total, own_total - their_total), strict=True)
    ):
        rests = [total - np.nansum(parts, axis=1) if each == at else unknown for each in range(len(_WHOLE))]
        columns[name] = np.column_stack([parts, *rests])
    is_compared = np.isfinite(ours - theirs).any(axis=1) & np.isfinite(their_total)
    kept = is_compared[:, None] & ~np.isnan(list(columns.values())).all(axis=0)
    labels = [*names, REST_OF_ESTIMATE, REST_OF_OUTSIDE, REST_OF_DIFFERENCE]
    return row_block(areas, labels, {**keys, **columns}, "part", kept)


def _whole(values: Floats) -> Floats:
    """Floating-point error is removed first, so that equal amounts on the two sides are rounded alike."""
    return np.rint(values.round(6))


def _ranks(values: Floats) -> Floats:
    """In each column, by size whatever the sign. The largest is 1, and ties share a rank."""
    return pd.DataFrame(np.abs(values).round(10)).rank(method="min", ascending=False).to_numpy()
