"""Crosswalks: reads them, and uses them to convert a source's areas to those of the study's geography.

A crosswalk gives the share of each old area that belongs to each new one. The shares of an area add up to 1, so totals
do not change.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..study.boundaries import boundary_changes, containing_area
from ..study.crosswalk_weights import WEIGHT_TOLERANCE, as_shares
from ..study.errors import InputError, count, figure, listed
from ..study.extract import FILE, Snapshot, unread
from ..study.geography import Geography
from ..study.keys.sources.source_keys import Source
from ..study.labels.label_forms import fold_name
from .checks.total_comparison import agrees
from .common.cells import Mask, as_labels, distinct, key_ids, label_mask, labels_in, rows_of
from .common.notes import Notes, first_location
from .fetch.file_lookup import built_in_name
from .tidy.area_codes import match_areas
from .tidy.column_definitions import with_preset
from .tidy.label_cleaning import unify_spellings
from .tidy.number_parsing import NumberHints
from .tidy.repeated_rows import combine
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest

Shares = dict[str, dict[str, float]]
"""For each old code, the share of its figures that goes to each new code."""


@dataclass(frozen=True)
class CrosswalkLayout:
    """The description of a source's table that is needed to apply a crosswalk to it."""

    level: str
    keys: Sequence[str]
    """The key columns other than the area."""
    measures: Sequence[str]
    additive: bool
    """Whether the measures are counts, which may be split and added up."""
    is_microdata: bool
    """Whether the rows are survey records, which are relabelled but never combined."""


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
            read_unused=not options.preset,
            number_hints=NumberHints(fractions=True),
        )
        rows, _ = read_tables(with_preset(options), own, request, notes)
        # An old code may come from an earlier crosswalk, and a new one may be an old code of this one.
        extra, file = [code for crosswalk in found for code in crosswalk_codes(crosswalk)], own[0].name
        for end in ("from", "to"):
            rows[end] = match_areas(unify_spellings(rows[end], end, file, notes), level, geography, extra, file, notes)
            extra = distinct(rows[end])
        found.append(rows)
    return found


def crosswalk_codes(crosswalk: str | pd.DataFrame) -> list[str]:
    """Returns every area code that a crosswalk mentions, old or new."""
    if isinstance(crosswalk, str):
        return [code for change in boundary_changes(crosswalk) for code in [*change.old, *change.new]]
    return [*distinct(crosswalk["from"]), *distinct(crosswalk["to"])]


def shares_by_year(table: pd.DataFrame, notes: Notes, *, are_counts: bool = False) -> dict[float, Shares]:
    """Checks a crosswalk's rows, and returns the shares that apply before each year, earliest year first."""
    unusable = table["from"].isna() | (table["to"].isna() & (table.get("weight", 1) == 0))
    if unusable.any() and not unusable.all():
        fault = "from is empty, or to is empty and the weight is zero"
        notes.left_out(table.loc[unusable], "crosswalk", f"in which {fault}.")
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
    weights = as_shares(table, weights, before, notes, are_counts=are_counts)
    steps: dict[float, Shares] = {}
    for year, old, new, weight in zip(before, table["from"], table["to"], weights, strict=True):
        if not np.isnan(weight):
            steps.setdefault(year, {}).setdefault(old, {})[new] = weight
    scaled = []
    for moves in steps.values():
        for old, shares in moves.items():
            total = sum(shares.values())
            if abs(total - 1) > WEIGHT_TOLERANCE:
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


def apply_crosswalk(
    frame: pd.DataFrame, moves: Shares, before: float, layout: CrosswalkLayout, name: str, notes: Notes
) -> pd.DataFrame:
    """Applies a crosswalk to the rows whose year is earlier than `before`.

    Each row is split among its new areas by their shares, and rows that end up with the same key are added up.
    """
    level = layout.level
    changed = label_mask(frame[level], lambda code: moves.get(code, {code: 1}) != {code: 1})
    moving = changed & ~(frame["year"].to_numpy() >= before)
    if not moving.any():
        return frame
    moved = labels_in(frame[level][moving])
    split = [code for code in moved if len(moves[code]) > 1]
    if split and not layout.additive:
        raise InputError(
            f"{first_location(frame.loc[moving & label_mask(frame[level], split.__contains__)])}: {name} splits "
            f"{split[0]}, but survey figures and averages cannot be split among areas. Give them for the geography's "
            "own areas."
        )
    if not layout.is_microdata:
        _check_parts(frame, moving, moves, layout, name, notes)
    shares = [(old, new, weight) for old in moved for new, weight in moves[old].items()]
    rows = pd.DataFrame({"row": np.arange(len(frame)), "old": frame[level].astype("str").to_numpy(), "moves": moving})
    rows = rows.merge(pd.DataFrame(shares, columns=["old", "new", "weight"]).assign(moves=True), how="left")
    result = frame.iloc[rows["row"]].reset_index(drop=True)
    result[level] = as_labels(rows["new"].fillna(rows["old"]))
    shown = listed(f"{code} to {' and '.join(moves[code])}" for code in moved)
    notes.add_for_rows(frame.loc[moving], "crosswalk", f"Carried {count(len(moved), 'area')} by {name}: {shown}.")
    if layout.is_microdata:
        return result
    for measure in layout.measures:
        result[measure] *= rows["weight"].fillna(1)
    # A key that is duplicated in the file must stay duplicated, so that validation reports it.
    original_keys = pd.Series(key_ids(frame, [level, *layout.keys]))
    ids = key_ids(
        result.assign(_repeat=original_keys.groupby(original_keys).cumcount().to_numpy()[rows["row"]]),
        [level, *layout.keys, "_repeat"],
    )
    if not layout.additive and (merged := pd.Series(ids).duplicated().to_numpy()).any():
        raise InputError(
            f"{first_location(result.loc[merged])}: {name} merges areas into {result[level][merged].iloc[0]}, but "
            "survey figures and averages cannot be added up. Give them for the geography's own areas."
        )
    return combine(result, ids, layout.measures, (), notes)


def _check_parts(
    frame: pd.DataFrame, moving: Mask, moves: Shares, layout: CrosswalkLayout, name: str, notes: Notes
) -> None:
    """Refuses a new area that would be counted twice with its old parts, and warns of one that lacks some parts."""
    parts: dict[str, list[str]] = {}
    for old, shares in moves.items():
        for new in shares:
            parts.setdefault(new, []).append(old)
    table = pd.DataFrame(
        {"year": frame["year"], "area": frame[layout.level], "moving": moving, "value": frame[layout.measures[0]]}
    )
    sums: dict[tuple[float, str], float] = {}
    arrived: dict[tuple[float, str], float] = {}
    for year, code, is_moving, value in (
        table.groupby(["year", "area", "moving"], observed=True).sum().reset_index().to_numpy(object)
    ):
        sums[year, code] = value
        for new, weight in moves[code].items() if is_moving else ():
            arrived[year, new] = arrived.get((year, new), 0) + weight * value
    incomplete, mixed = {}, {}
    for (year, new), value in arrived.items():
        if new not in moves and value and sums.get((year, new)) and any(old not in moves[old] for old in parts[new]):
            mixed.setdefault(new, f"{new} beside {listed(parts[new])} in {year:.0f}")
        if new in mixed and agrees(np.array([sums.get((year, new), 0)]), np.array([value]), 1e-3)[0]:
            raise InputError(
                f"{first_location(frame.loc[(frame[layout.level] == new) & (frame['year'] == year)])}: old and new "
                f"codes are mixed. In {year:.0f}, {new} equals what {name} carries to it from {listed(parts[new])}, "
                f"so it would be counted twice. Drop one set of codes; if {new} does absorb them, list it in the "
                "crosswalk as going to itself."
            )
        if absent := [old for old in parts[new] if (year, old) not in sums]:
            incomplete.setdefault(new, f"{new} lacks {listed(absent)} in {year:.0f}")
    if mixed:
        message = (
            f"Old and new codes may be mixed, and were added up: {listed(mixed.values())}. If the new area does "
            f"absorb the old, list it in {name} as going to itself; otherwise drop one set of codes."
        )
        notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")
    if incomplete:
        message = (
            f"Areas that {name} builds may be too small, since some parts have no row: {listed(incomplete.values())}."
        )
        notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")


def apply_built_in_crosswalk(
    frame: pd.DataFrame, name: str, known: Collection[str], layout: CrosswalkLayout, notes: Notes
) -> pd.DataFrame:
    """Applies a built-in list of boundary changes, forwards or backwards, wherever a whole area maps to one area."""
    moves: Shares = {}
    for change in boundary_changes(name):
        involved = {*change.old, *change.new}
        targets = {code: target for code in involved if (target := containing_area(code, known, name))}
        if not targets:
            continue
        area, year = frame[layout.level], frame["year"].to_numpy()
        old, new = label_mask(area, change.retired.__contains__), label_mask(area, change.created.__contains__)
        empty = frame.filter([*layout.measures, *map(unread, layout.measures)]).isna().all(axis=1).to_numpy()
        unknown = label_mask(area, lambda code: code not in known)
        not_in_use = (old & np.isin(year, year[new & ~empty])) | (new & np.isin(year, year[old & ~empty]))
        not_in_use |= unknown & ((old & (year >= change.year)) | (new & (year <= change.year)))
        nonzero = (frame[list(layout.measures)].fillna(0) != 0).any(axis=1).to_numpy()
        if not layout.is_microdata and (mixed := old & nonzero & np.isin(year, year[new & nonzero])).any():
            raise InputError(
                f"{first_location(frame.loc[mixed])}: old and new codes are mixed in {year[mixed][0]:.0f}, so the "
                f"same people may be counted twice. {change} Leave out one set of codes with drop."
            )
        if (unused := empty & not_in_use).any():
            notes.left_out(frame.loc[unused], "crosswalk", f"for codes not in use. {change}", noun="empty row")
            frame = rows_of(frame, ~unused)
        present = set(labels_in(frame[layout.level]))
        moves |= {code: {target: 1.0} for code, target in targets.items() if target != code and code in present}
        # The other parts of a merged area are listed too, so that a missing part is noticed.
        for side in (change.old, change.new):
            if len(side) > 1 and any(code in moves for code in side):
                moves |= {code: {targets[code]: 1.0} for code in side if code in targets}
        lacking = [code for code in change.retired | change.created if code in known and code not in present]
        if lacking and not layout.is_microdata and (overlapping := sorted(set(change.old) & set(change.new) & present)):
            message = (
                f"There is no row for {listed(sorted(lacking))}, so {listed(overlapping)} may have other boundaries "
                f"than in the geography. {change} Only a crosswalk file with weights can split them."
            )
            notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")
    return apply_crosswalk(frame, moves, np.inf, layout, f'the crosswalk "{name}"', notes)
