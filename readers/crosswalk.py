"""Carries a source onto the study's geography, so that totals are conserved."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..study.boundaries import changes, whole_home
from ..study.errors import InputError, count, listed
from ..study.extract import FILE, unread
from .checks.repeats import combine
from .checks.total_comparison import agrees
from .common.cells import Mask, codes, distinct, from_codes, key_ids, pruned, rows_of, where
from .common.notes import Notes, place

Moves = dict[str, dict[str, float]]
"""For each code, the share of it that goes to each area."""


@dataclass(frozen=True)
class CrosswalkLayout:
    """What a crosswalk must know about the source."""

    level: str
    keys: Sequence[str]
    """The key columns beside the area."""
    measures: Sequence[str]
    additive: bool
    records: bool


def carry(
    frame: pd.DataFrame, moves: Moves, before: float, layout: CrosswalkLayout, name: str, notes: Notes
) -> pd.DataFrame:
    """Each row of a year before `before` goes to its areas by their shares. Rows that meet there are added up."""
    level = layout.level
    moving = where(frame[level], lambda code: moves.get(code, {code: 1}) != {code: 1}) & ~(
        frame["year"].to_numpy() >= before
    )
    if not moving.any():
        return frame
    moved = distinct(pruned(frame[level][moving]))
    split = [code for code in moved if len(moves[code]) > 1]
    if split and not layout.additive:
        raise InputError(
            f"{place(frame.loc[moving & where(frame[level], split.__contains__)])}: {name} splits {split[0]}, but "
            "survey figures and averages cannot be shared out. Give them for the geography's own areas."
        )
    if not layout.records:
        _check_parts(frame, moving, moves, layout, name, notes)
    labels = distinct(frame[level])
    # The options of a row that stays come first, then those of a row that moves.
    options = [*({code: 1.0} for code in ["", *labels]), *(moves.get(code, {code: 1.0}) for code in labels)]
    sizes = np.array([len(shares) for shares in options])
    option = codes(frame[level]).astype(np.intp) + 1 + moving * len(labels)
    rows = np.repeat(np.arange(len(frame)), sizes[option])
    within = np.arange(len(rows)) - (np.cumsum(sizes[option]) - sizes[option])[rows]
    picks = (np.cumsum(sizes) - sizes)[option][rows] + within
    result = frame.iloc[rows].reset_index(drop=True)
    result[level] = pruned(from_codes(picks, [code for shares in options for code in shares], result.index))
    shown = listed(f"{code} to {' and '.join(moves[code])}" for code in moved)
    notes.about(frame.loc[moving], "crosswalk", f"Carried {count(len(moved), 'area')} by {name}: {shown}.")
    if layout.records:
        return result
    weights = np.array([weight for shares in options for weight in shares.values()])[picks]
    for measure in layout.measures:
        result[measure] *= weights
    # A key that the file itself repeats must stay repeated, for validation to report.
    own = pd.Series(key_ids(frame, [level, *layout.keys]))
    ids = key_ids(result.assign(_repeat=own.groupby(own).cumcount().to_numpy()[rows]), [level, *layout.keys, "_repeat"])
    if not layout.additive and (met := pd.Series(ids).duplicated().to_numpy()).any():
        raise InputError(
            f"{place(result.loc[met])}: {name} merges areas into {result[level][met].iloc[0]}, but survey figures and "
            "averages cannot be added up. Give them for the geography's own areas."
        )
    return combine(result, ids, layout.measures, (), notes)


def _check_parts(
    frame: pd.DataFrame, moving: Mask, moves: Moves, layout: CrosswalkLayout, name: str, notes: Notes
) -> None:
    """Refuses an area that is listed beside its own parts, and warns of one that is built from too few."""
    parts: dict[str, list[str]] = {}
    for old, shares in moves.items():
        for new in shares:
            parts.setdefault(new, []).append(old)
    table = pd.DataFrame(
        {"year": frame["year"], "area": frame[layout.level], "moving": moving, "value": frame[layout.measures[0]]}
    )
    sums: dict[tuple[float, str], float] = {}
    arrived: dict[tuple[float, str], float] = {}
    for year, code, goes, value in (
        table.groupby(["year", "area", "moving"], observed=True).sum().reset_index().to_numpy(object)
    ):
        sums[year, code] = value
        for new, weight in moves[code].items() if goes else ():
            arrived[year, new] = arrived.get((year, new), 0) + weight * value
    short, beside = {}, {}
    for (year, new), value in arrived.items():
        if new not in moves and value and sums.get((year, new)) and any(old not in moves[old] for old in parts[new]):
            beside.setdefault(new, f"{new} beside {listed(parts[new])} in {year:.0f}")
        if new in beside and agrees(np.array([sums.get((year, new), 0)]), np.array([value]), 1e-3)[0]:
            raise InputError(
                f"{place(frame.loc[(frame[layout.level] == new) & (frame['year'] == year)])}: old and new codes are "
                f"mixed. In {year:.0f}, {new} equals what {name} carries to it from {listed(parts[new])}, so it "
                "would be "
                f"counted twice. Drop one set of codes; if {new} does absorb them, list it in the crosswalk as "
                "going to itself."
            )
        if absent := [old for old in parts[new] if (year, old) not in sums]:
            short.setdefault(new, f"{new} lacks {listed(absent)} in {year:.0f}")
    if beside:
        message = (
            f"Old and new codes may be mixed, and were added up: {listed(beside.values())}. If the new area does "
            f"absorb the old, list it in {name} as going to itself; otherwise drop one set of codes."
        )
        notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")
    if short:
        message = f"Areas that {name} builds may be too small, since some parts have no row: {listed(short.values())}."
        notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")


def carry_shipped(
    frame: pd.DataFrame, name: str, known: Collection[str], layout: CrosswalkLayout, notes: Notes
) -> pd.DataFrame:
    """Follows the shipped changes, forwards or backwards, as far as whole areas go to one place."""
    moves: Moves = {}
    for change in changes(name):
        involved = {*change.old, *change.new}
        homes = {code: home for code in involved if (home := whole_home(code, known, name))}
        if not homes:
            continue
        area, year = frame[layout.level], frame["year"].to_numpy()
        old, new = where(area, change.retired.__contains__), where(area, change.created.__contains__)
        empty = frame[list(layout.measures)].isna().all(axis=1).to_numpy()
        empty = (
            empty
            & frame[[unread(key) for key in layout.measures if unread(key) in frame]].isna().all(axis=1).to_numpy()
        )
        unknown = where(area, lambda code: code not in known)
        unborn = (old & np.isin(year, year[new & ~empty])) | (new & np.isin(year, year[old & ~empty]))
        unborn |= unknown & ((old & (year >= change.year)) | (new & (year <= change.year)))
        counted = (frame[list(layout.measures)].fillna(0) != 0).any(axis=1).to_numpy()
        if not layout.records and (mixed := old & counted & np.isin(year, year[new & counted])).any():
            raise InputError(
                f"{place(frame.loc[mixed])}: old and new codes are mixed in {year[mixed][0]:.0f}, so the same people "
                f"may be counted twice. {change} Leave out one set of codes with drop."
            )
        if (idle := empty & unborn).any():
            notes.about(
                frame.loc[idle],
                "crosswalk",
                f"Left out {count(int(idle.sum()), 'empty row')} for codes not in use. {change}",
            )
            frame = rows_of(frame, ~idle)
        present = set(distinct(pruned(frame[layout.level])))
        moves |= {code: {home: 1.0} for code, home in homes.items() if home != code and code in present}
        # The other parts of a whole are listed too, so that a missing one is noticed.
        for side in (change.old, change.new):
            if len(side) > 1 and any(code in moves for code in side):
                moves |= {code: {homes[code]: 1.0} for code in side if code in homes}
        lacking = [code for code in change.retired | change.created if code in known and code not in present]
        if lacking and not layout.records and (holders := sorted(set(change.old) & set(change.new) & present)):
            message = (
                f"There is no row for {listed(sorted(lacking))}, so {listed(holders)} may have other boundaries "
                f"than in the geography. {change} Only a crosswalk file with weights can share them out."
            )
            notes.add("crosswalk", message, str(frame[FILE].iloc[0]), severity="warning")
    return carry(frame, moves, np.inf, layout, f'the crosswalk "{name}"', notes)
