"""Finds which areas are neighbours, from a file of pairs or from the areas' outlines."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..study.errors import InputError, count, listed
from ..study.extract import FILE, LINE, Extract, Snapshot, positions
from ..study.geography import Geography
from ..study.keys.sources.shape_keys import NeighboursFile
from .common.notes import Notes, first_location
from .tidy.area_codes import match_areas
from .tidy.required_columns import read_tables
from .tidy.sheet_to_table import ColumnRequest

_PAIR = ["area", "neighbour"]


def read_neighbours(options: NeighboursFile, files: Sequence[Snapshot], geography: Geography) -> Extract:
    """Reads a file of pairs, and returns a row for each `area` and `neighbour`, with a `weight`.

    If the file has no weights, each pair counts in both directions.
    """
    notes, level, name = Notes(), geography.finest, files[0].name
    request = ColumnRequest(
        ["neighbour"], lambda header: ["weight"] * ("weight" in map(str.casefold, header)), levels=[level, "area"]
    )
    frame, table = read_tables(options, files, request, notes)
    if table.level is None:
        raise InputError(f'{name} has no column "{level}". Name it with columns in [geography.neighbours].')
    codes, weighted = geography.codes(level), "weight" in frame
    pairs = frame[[FILE, LINE]].assign(weight=frame["weight"] if weighted else 1.0)
    # An area with an empty neighbour is an island.
    given = frame["neighbour"].notna()
    for role, column in zip(_PAIR, [table.level, "neighbour"], strict=True):
        matched = match_areas(frame[column], level, geography, [], name, notes)
        pairs[role] = positions(matched, codes)
        if (unknown := given & (pairs[role] < 0)).any():
            text = (
                f"{level} {listed(matched[unknown].astype('str').fillna('(empty)').unique())} is not in the geography"
            )
            if options.unknown_areas == "refuse":
                raise InputError(
                    f'{first_location(frame.loc[unknown])}: {text}. Correct it, or set unknown_areas = "drop" in '
                    "[geography.neighbours]."
                )
            notes.add_for_rows(
                frame.loc[unknown], "unknown areas", f"{count(int(unknown.sum()), 'pair')} left out: {text}."
            )
    pairs = pairs.loc[(pairs[_PAIR] >= 0).all(axis=1) & (pairs["area"] != pairs["neighbour"])]
    if (faulty := ~(pairs["weight"] >= 0)).any():
        raise InputError(f"{first_location(pairs.loc[faulty])}: weight is empty, negative or not a number. Correct it.")
    if weighted and (twice := pairs.duplicated(_PAIR)).any():
        raise InputError(f"{first_location(pairs.loc[twice])}: this pair has a weight already. Keep one row.")
    if not weighted:
        pairs = pd.concat([pairs, pairs.rename(columns={"area": "neighbour", "neighbour": "area"})])
    if pairs.empty:
        raise InputError(f"{name} has no pair of areas of the geography. Check its codes.")
    return Extract(_sorted_pairs(pairs, codes), level, list(notes))


def neighbours_from_shapes(shapes: Extract, geography: Geography) -> pd.DataFrame:
    """Returns the pairs of areas whose outlines share a point."""
    codes = geography.codes(geography.finest)
    axes = ["longitude", "latitude"] if "longitude" in shapes.frame else ["east", "north"]
    points = shapes.frame[axes].assign(area=positions(shapes.frame["area"], codes)).drop_duplicates()
    points = points.loc[points.duplicated(axes, keep=False)]
    pairs = points.merge(points.rename(columns={"area": "neighbour"}), on=axes)
    return _sorted_pairs(pairs.loc[pairs["area"] != pairs["neighbour"], _PAIR].assign(weight=1.0), codes)


def _sorted_pairs(pairs: pd.DataFrame, codes: pd.Index) -> pd.DataFrame:
    """Returns the distinct pairs in order, with codes in place of positions."""
    pairs = pairs.drop_duplicates(_PAIR).sort_values(_PAIR, ignore_index=True)
    return pairs.assign(**{own: pd.Categorical.from_codes(np.asarray(pairs[own]), codes) for own in _PAIR})
