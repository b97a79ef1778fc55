"""A study of a simulated country, which shows every family of methods."""

from pathlib import Path

import numpy as np

from ...study.errors import InputError
from ...study.paths import STUDY_FILE
from . import ages, geography, registers, surveys, tables
from .country import simulate_country

__all__ = ["write_demo"]

_SEED = 1980
_HEAD = """\
# Written by `postcensal demo`. Every place and figure is simulated.
name = "Demo: a simulated country"
simulated = true
census_day = "04-01"
estimate_day = "07-01"
"""


def write_demo(folder: Path) -> None:
    """The same files every time. A file that is already there with other content is never overwritten."""
    country = simulate_country(np.random.default_rng(_SEED))
    modules = (geography, registers, tables, surveys, ages)
    parts = [module.part(country, np.random.default_rng([_SEED, number])) for number, module in enumerate(modules, 1)]
    files = {STUDY_FILE: _HEAD + "".join(part.toml for part in parts)}
    for part in parts:
        for name, table in part.files.items():
            files[name] = table if isinstance(table, str) else table.to_csv(index=False, lineterminator="\n")
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise InputError(
                f"{folder / name} differs from the demo's, and was left alone. Name another folder, "
                f"or run this one as it stands with `postcensal run {folder}`."
            )
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
