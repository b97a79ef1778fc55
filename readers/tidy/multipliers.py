"""SDMX gives each figure with the power of ten that it is counted in."""

import re

import numpy as np
import pandas as pd

from ...study.errors import InputError, count, listed
from ..common.cells import codes, distinct, pruned
from ..common.notes import Notes, place

MULTIPLIER = "_multiplier"
NAMES = ("UNIT_MULT", "UNIT_MULT: Unit multiplier")


def in_units(frame: pd.DataFrame, measures: list[str], is_sdmx: bool, notes: Notes) -> pd.DataFrame:
    """Without the preset the figures stay as they are written, which is wrong only if their units differ."""
    column, frame = pruned(frame[MULTIPLIER]), frame.drop(columns=MULTIPLIER)
    found = [re.fullmatch(r"(-?\d\d?)(\.0)?(:.*)?", label) for label in distinct(column)]
    if not all(found):
        raise InputError(f"{place(frame)}: UNIT_MULT must hold powers of ten, not {listed(distinct(column))}. Mend it.")
    powers = np.array([*(int(each[1]) for each in found if each), 0])[codes(column)]
    if is_sdmx and powers.any():
        message = f"Multiplied {count(int(np.count_nonzero(powers)), 'figure')} by the power of ten in UNIT_MULT."
        notes.about(frame.loc[powers != 0], "multiplier", message)
        return frame.assign(**{name: frame[name] * 10.0**powers for name in measures})
    if len(np.unique(powers)) > 1:
        message = 'The rows are in different units, by UNIT_MULT, and were read as they stand. Set preset = "sdmx".'
        notes.about(frame.loc[powers != 0], "multiplier", message, "warning")
    return frame
