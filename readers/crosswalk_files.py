"""Reads a source's crosswalks."""

import numpy as np
import pandas as pd

from ..study.boundaries import changes
from ..study.errors import InputError, count, figure, listed
from ..study.extract import FILE, Snapshot, unread
from ..study.geography import Geography
from ..study.keys.source_keys import Source
from ..study.labels.label_forms import fold_name
from .common.cells import distinct
from .common.notes import Notes, place
from .crosswalk import Moves
from .fetch.file_lookup import shipped_name
from .tidy.area_codes import match_areas
from .tidy.columns import with_preset
from .tidy.label_cleaning import unify
from .tidy.numbers import Expected
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest

ROUNDING = 0.005
"""Weights whose sum is this close to 1 are scaled to add up exactly."""


def read_crosswalks(
    source: Source, files: list[Snapshot], level: str, geography: Geography, notes: Notes
) -> list[str | pd.DataFrame]:
    """Each crosswalk's rows, or its name if it is shipped."""
    found: list[str | pd.DataFrame] = []
    for number, options in enumerate(source.crosswalk):
        if name := shipped_name(options):
            found.append(name)
            continue
        own = [file for file in files if file.crosswalk == number]
        request = ColumnRequest(
            ["from", "to"],
            lambda header: [key for key in ("weight", "before") if key in map(fold_name, header)],
            expected=Expected(fractions=True),
        )
        rows, _ = read_tables(with_preset(options), own, request, notes)
        earlier = [code for crosswalk in found for code in crosswalk_codes(crosswalk)]
        rows["from"] = match_areas(
            unify(rows["from"], "from", own[0].name, notes), level, geography, earlier, own[0].name, notes
        )
        rows["to"] = match_areas(
            unify(rows["to"], "to", own[0].name, notes), level, geography, distinct(rows["from"]), own[0].name, notes
        )
        found.append(rows)
    return found


def crosswalk_codes(crosswalk: str | pd.DataFrame) -> list[str]:
    if isinstance(crosswalk, str):
        return [code for change in changes(crosswalk) for code in [*change.old, *change.new]]
    return [*distinct(crosswalk["from"]), *distinct(crosswalk["to"])]


def moves_by_year(table: pd.DataFrame, notes: Notes) -> dict[float, Moves]:
    """From a crosswalk's rows, the moves that apply before each year, earliest first."""
    if (idle := table["from"].isna() | (table["to"].isna() & (table.get("weight", 1) == 0))).any() and not idle.all():
        message = f"Passed over {count(int(idle.sum()), 'row')} with no area to carry from, or nothing to carry."
        notes.about(table.loc[idle], "crosswalk", message)
        table = table.loc[~idle]
    weights = table["weight"] if "weight" in table else pd.Series(1.0, index=table.index)
    before = table["before"].fillna(np.inf) if "before" in table else pd.Series(np.inf, index=table.index)
    faults = {
        "from or to is empty": table["from"].isna() | table["to"].isna(),
        "the weight is empty, negative or not a number": ~(weights >= 0),
        "before is not a year": table[unread("before")].notna() if unread("before") in table else before < 0,
        "this pair of areas is listed twice": table.assign(before=before).duplicated(["from", "to", "before"]),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{place(table.loc[rows])}: {fault}. Correct the crosswalk.")
    weights = _as_shares(table, weights, before, notes)
    steps: dict[float, Moves] = {}
    for year, old, new, weight in zip(before, table["from"], table["to"], weights, strict=True):
        if not np.isnan(weight):
            steps.setdefault(year, {}).setdefault(old, {})[new] = weight
    scaled = []
    for moves in steps.values():
        for old, shares in moves.items():
            total = sum(shares.values())
            if abs(total - 1) > ROUNDING:
                raise InputError(
                    f"{place(table.loc[table['from'] == old])}: the weights of {old} add up to {figure(total)}, not "
                    "1, so "
                    "its total would change. In a column weight, give the share of it that goes to each area."
                )
            scaled += [old] if abs(total - 1) > 1e-9 else []
            moves[old] = {new: weight / total for new, weight in shares.items() if weight}
    if scaled:
        notes.add(
            "crosswalk", f"Scaled the rounded weights of {listed(scaled)} to add up to 1.", str(table[FILE].iloc[0])
        )
    return dict(sorted(steps.items()))


def _as_shares(table: pd.DataFrame, weights: pd.Series, before: pd.Series, notes: Notes) -> pd.Series:
    """Weights may be percentages, or counts such as people. One slip among shares is neither."""
    groups = weights.groupby([before, table["from"]], observed=True)
    sums, sizes = groups.transform("sum"), groups.transform("size")
    shares = ((weights > 0) & (weights < 1)) | (abs(sums - 1) <= ROUNDING)
    if weights.max() <= 1 + ROUNDING or shares.mean() > 1 / 3:
        return weights
    hundreds = abs(sums / 100 - 1) <= ROUNDING
    if hundreds.mean() > 0.8 or (hundreds.any() and (hundreds | (sums < 100)).all()):
        notes.about(table, "crosswalk", "Read the weights as percentages.")
        return weights / 100
    notes.about(table, "crosswalk", "Read the weights as counts: each area is shared out in proportion to them.")
    # An area that counts nobody cannot be split. It is left as it is, and refused if the source has it.
    return (weights / sums).mask((sums == 0) & (sizes == 1), 1.0)
