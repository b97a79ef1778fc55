"""The presets for the Census Bureau's county files by age, sex, race and Hispanic origin: `cc-est*-alldata`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, count, figure, listed

GROUPS = {
    "H": "Hispanic",
    "NHWA": "White, not Hispanic",
    "NHBA": "Black, not Hispanic",
    "NHIA": "American Indian or Alaska Native, not Hispanic",
    "NHAA": "Asian, not Hispanic",
    "NHNA": "Native Hawaiian or Pacific Islander, not Hispanic",
    "NHTOM": "Multiracial, not Hispanic",
}
"""By the start of their columns' names, seven groups that count everyone once.

The files' other columns overlap these: each race with its Hispanic members, and each race alone or in combination.
"""

AGE_PRESET_OF = {f"us-county-race-{each}": f"us-county-ages-{each}" for each in ("2010s", "2010s-intercensal", "2020s")}
"""For each preset by race, the preset by age that has the same year codes."""


def race_presets(presets: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Returns the presets by race, which are those by age with other columns of figures."""
    groups = "|".join(f"{code}={label}" for code, label in GROUPS.items())
    unpivot = {"population": [f"{{race:{groups}}}_{{sex:MALE=male|FEMALE=female}}"]}
    return {name: presets[by_age] | {"unpivot": unpivot} for name, by_age in AGE_PRESET_OF.items()}


def group_columns(preset: str | None, names: Sequence[str]) -> list[int]:
    """Returns the positions of the figures that `check_groups` needs, among a file's columns."""
    needed = {f"{code}_{sex}" for code in ["TOT", *GROUPS] for sex in ("MALE", "FEMALE") if preset in AGE_PRESET_OF}
    return [at for at, name in enumerate(names) if name.strip().upper() in needed]


def check_groups(file: str, names: Sequence[str], cells: pd.DataFrame) -> None:
    """Refuses a file that lacks a group, or whose groups do not add up to its total of each sex.

    `names` are the file's columns, and `cells` holds them by position.
    """
    position = {name.strip().upper(): at for at, name in enumerate(names)}

    def numbers(name: str) -> np.ndarray:
        return np.asarray(pd.to_numeric(cells[position[name]].astype(object), errors="coerce"), dtype=np.float64)

    for sex in ("MALE", "FEMALE"):
        parts, total = [f"{code}_{sex}" for code in GROUPS], f"TOT_{sex}"
        if lacking := [name for name in [*parts, total] if name not in position]:
            raise InputError(f"{file} lacks the columns {listed(lacking)}. Use the Bureau's whole alldata file.")
        found, stated = np.sum([numbers(name) for name in parts], axis=0), numbers(total)
        if (rows := np.flatnonzero(np.abs(found - stated) > 0.5)).size:
            first = rows[0]
            keys = [name for name in ("STATE", "COUNTY", "YEAR", "AGEGRP") if position.get(name) in cells]
            place = ", ".join(f"{name} {numbers(name)[first]:g}" for name in keys)
            raise InputError(
                f"In {count(len(rows), 'row')} of {file}, the groups by race do not add up to {total}. The first is "
                f"{place}, with {figure(float(found[first]))} against {figure(float(stated[first]))}. Download the "
                "file again, or correct the groups and the total together."
            )
