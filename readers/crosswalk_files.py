"""Reads a source's crosswalks."""

import numpy as np
import pandas as pd

from ..study.boundaries import boundary_changes
from ..study.errors import InputError, count, figure, listed
from ..study.extract import FILE, Snapshot, unread
from ..study.geography import Geography
from ..study.keys.source_keys import Source
from ..study.labels.label_forms import fold_name
from .common.cells import distinct
from .common.notes import Notes, first_location
from .crosswalk import Shares
from .fetch.file_lookup import built_in_name
from .tidy.area_codes import match_areas
from .tidy.columns import with_preset
from .tidy.label_cleaning import unify_spellings
from .tidy.numbers import NumberHints
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest

_WEIGHT_TOLERANCE = 0.005
"""Weights whose sum is within this distance of 1 are taken to be rounded, and are scaled to add up to exactly 1."""


def read_crosswalks(
    source: Source, files: list[Snapshot], level: str, geography: Geography, notes: Notes
) -> list[str | pd.DataFrame]:
    """Returns the rows of each of a source's crosswalks, or its name if it is built in."""
    found: list[str | pd.DataFrame] = []
    for number, options in enumerate(source.crosswalk):
        if name := built_in_name(options):
            found.append(name)
            continue
        own = [file for file in files if file.crosswalk == number]
        request = ColumnRequest(
            ["from", "to"],
            lambda header: [key for key in ("weight", "before") if key in map(fold_name, header)],
            number_hints=NumberHints(fractions=True),
        )
        rows, _ = read_tables(with_preset(options), own, request, notes)
        earlier = [code for crosswalk in found for code in crosswalk_codes(crosswalk)]
        rows["from"] = match_areas(
            unify_spellings(rows["from"], "from", own[0].name, notes), level, geography, earlier, own[0].name, notes
        )
        rows["to"] = match_areas(
            unify_spellings(rows["to"], "to", own[0].name, notes),
            level,
            geography,
            distinct(rows["from"]),
            own[0].name,
            notes,
        )
        found.append(rows)
    return found


def crosswalk_codes(crosswalk: str | pd.DataFrame) -> list[str]:
    """Returns every area code that a crosswalk mentions, old or new."""
    if isinstance(crosswalk, str):
        return [code for change in boundary_changes(crosswalk) for code in [*change.old, *change.new]]
    return [*distinct(crosswalk["from"]), *distinct(crosswalk["to"])]


def shares_by_year(table: pd.DataFrame, notes: Notes) -> dict[float, Shares]:
    """Checks a crosswalk's rows, and returns the shares that apply before each year, earliest year first."""
    if (
        unusable := table["from"].isna() | (table["to"].isna() & (table.get("weight", 1) == 0))
    ).any() and not unusable.all():
        message = (
            f"Skipped {count(int(unusable.sum()), 'row')} in which from is empty, or to is empty and the weight is "
            "zero."
        )
        notes.add_for_rows(table.loc[unusable], "crosswalk", message)
        table = table.loc[~unusable]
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
            raise InputError(f"{first_location(table.loc[rows])}: {fault}. Correct the crosswalk.")
    weights = _as_shares(table, weights, before, notes)
    steps: dict[float, Shares] = {}
    for year, old, new, weight in zip(before, table["from"], table["to"], weights, strict=True):
        if not np.isnan(weight):
            steps.setdefault(year, {}).setdefault(old, {})[new] = weight
    scaled = []
    for moves in steps.values():
        for old, shares in moves.items():
            total = sum(shares.values())
            if abs(total - 1) > _WEIGHT_TOLERANCE:
                raise InputError(
                    f"{first_location(table.loc[table['from'] == old])}: the weights of {old} add up to "
                    f"{figure(total)}, not 1, so its total would change. In a column weight, give the share of it "
                    "that goes to each area."
                )
            scaled += [old] if abs(total - 1) > 1e-9 else []
            moves[old] = {new: weight / total for new, weight in shares.items() if weight}
    if scaled:
        notes.add(
            "crosswalk", f"Scaled the rounded weights of {listed(scaled)} to add up to 1.", str(table[FILE].iloc[0])
        )
    return dict(sorted(steps.items()))


def _as_shares(table: pd.DataFrame, weights: pd.Series, before: pd.Series, notes: Notes) -> pd.Series:
    """Converts weights that are percentages, or counts such as people, to shares.

    Shares with one mistyped value are left as they are, so that the mistake is reported.
    """
    groups = weights.groupby([before, table["from"]], observed=True)
    sums, sizes = groups.transform("sum"), groups.transform("size")
    shares = ((weights > 0) & (weights < 1)) | (abs(sums - 1) <= _WEIGHT_TOLERANCE)
    if weights.max() <= 1 + _WEIGHT_TOLERANCE or shares.mean() > 1 / 3:
        return weights
    hundreds = abs(sums / 100 - 1) <= _WEIGHT_TOLERANCE
    if hundreds.mean() > 0.8 or (hundreds.any() and (hundreds | (sums < 100)).all()):
        notes.add_for_rows(table, "crosswalk", "Read the weights as percentages.")
        return weights / 100
    notes.add_for_rows(table, "crosswalk", "Read the weights as counts: each area is split in proportion to them.")
    # An area whose counts add up to zero cannot be split. It keeps its code, and is refused if the source has it.
    return (weights / sums).mask((sums == 0) & (sizes == 1), 1.0)
