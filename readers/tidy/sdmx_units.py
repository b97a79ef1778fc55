"""Applies SDMX's unit multiplier: the power of ten that each figure is expressed in."""

import re

import numpy as np
import pandas as pd

from ...study.errors import InputError, count, listed
from ...study.extract import category_codes
from ..common.cells import distinct, drop_unused_labels
from ..common.notes import Notes, first_location

MULTIPLIER = "_multiplier"
NAMES = ("UNIT_MULT", "UNIT_MULTIPLIER")


def apply_multiplier(frame: pd.DataFrame, measures: list[str], is_sdmx: bool, notes: Notes) -> pd.DataFrame:
    """Multiplies the measures by their power of ten, if the preset is "sdmx".

    Otherwise the figures stay as they are written, with a warning.
    """
    column, frame = drop_unused_labels(frame[MULTIPLIER]), frame.drop(columns=MULTIPLIER)
    found = [re.fullmatch(r"(-?\d\d?)(\.0)?(:.*)?", label) for label in distinct(column)]
    if not all(found):
        raise InputError(
            f"{first_location(frame)}: UNIT_MULT must hold powers of ten, not {listed(distinct(column))}. Correct it."
        )
    powers = np.array([*(int(each[1]) for each in found if each), 0])[category_codes(column)]
    if is_sdmx and powers.any():
        message = f"Multiplied {count(int(np.count_nonzero(powers)), 'figure')} by the power of ten in UNIT_MULT."
        notes.add_for_rows(frame.loc[powers != 0], "multiplier", message)
        return frame.assign(**{name: frame[name] * 10.0**powers for name in measures})
    if powers.any():
        message = (
            'By UNIT_MULT, figures are in different units from ones, but were not multiplied. Set preset = "sdmx".'
        )
        notes.add_for_rows(frame.loc[powers != 0], "multiplier", message, "warning")
    return frame
