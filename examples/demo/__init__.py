"""A study of a simulated country, which shows an office's year: totals, cities, ages, surveys and review."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ...study.loading.paths import STUDY_FILE
from . import demo_ages, demo_geography, demo_registers, demo_surveys, office, tables
from .country import simulate_country

__all__ = ["write_demo"]

_SEED = 1980
_HEAD = """\
# Written by `postcensal demo`. Every place, figure and decision is simulated.
name = "Demo: a simulated country"
simulated = true
review = "unusual"  # A release that looks wrong waits as a draft until someone approves it.
census_day = "04-01"
estimate_day = "07-01"
"""


def write_demo(folder: Path, revised: bool = False) -> None:
    """The same files every time, or with one of them `revised`. A file of the user's is never overwritten."""
    country = simulate_country(np.random.default_rng(_SEED))
    modules = (demo_geography, demo_registers, office, demo_ages, tables, demo_surveys)
    parts = [module.part(country, np.random.default_rng([_SEED, number])) for number, module in enumerate(modules, 1)]
    first = {STUDY_FILE: _HEAD + "".join(part.toml for part in parts)}
    first |= {name: _text(table) for part in parts for name, table in part.files.items()}
    later = first | {name: _text(table) for part in parts for name, table in part.revised.items()}
    files = later if revised else first
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() not in (text.encode(), first[name].encode()):
            raise InputError(
                f"{folder / name} differs from the demo's, and was left alone. Name another folder, "
                f"or run this one as it stands with `postcensal run {folder}`."
            )
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def _text(table: pd.DataFrame | str) -> str:
    return table if isinstance(table, str) else table.to_csv(index=False, lineterminator="\n")
