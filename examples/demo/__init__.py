"""Writes the demo: a study of a simulated country, with an office's totals, cities, ages, surveys and a projection."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...study.errors import InputError
from ...study.loading.paths import STUDY_FILE
from ...study.system.shell import shell_command
from . import demo_ages, demo_decisions, demo_geography, demo_projection, demo_registers, demo_surveys, demo_tables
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

# Named on the pages for local review and on the public site.
[office]
name = "Office of a Simulated Country"
contact = "estimates@example.org"
reply_by = 2031-05-15
"""


def write_demo(folder: Path, revised: bool = False, challenged: bool = False) -> None:
    """Writes the demo's files. A file that the user has changed is never overwritten.

    The files are the same every time with one version of NumPy. Versions 2.4 and 2.5 draw different binomial samples,
    so the manual must not quote the demo's random figures.

    With `revised`, one of the files is written as its publisher later revises it, with a typing error. With
    `challenged`, that error is corrected and the county's challenge is added to the decisions.
    """
    country = simulate_country(np.random.default_rng(_SEED))
    modules = (demo_geography, demo_registers, demo_decisions, demo_ages, demo_tables, demo_surveys, demo_projection)
    sections = [
        module.section(country, np.random.default_rng([_SEED, number])) for number, module in enumerate(modules, 1)
    ]
    first = {STUDY_FILE: _HEAD + "".join(section.toml for section in sections)}
    first |= {name: _text(table) for section in sections for name, table in section.files.items()}
    later = first | {name: _text(table) for section in sections for name, table in section.revised.items()}
    upheld = first | {name: text for section in sections for name, text in section.challenged.items()}
    stages = [first, later, upheld] if challenged else [first, later] if revised else [first]
    files = stages[-1]
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for name in files:
        if (folder / name).exists() and (folder / name).read_bytes() not in [each[name].encode() for each in stages]:
            raise InputError(
                f"{folder / name} differs from the demo's, and was left alone. Name another folder, or run this one "
                f"unchanged with `postcensal run {shell_command(folder)}`."
            )
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def _text(table: pd.DataFrame | str) -> str:
    return table if isinstance(table, str) else table.to_csv(index=False, lineterminator="\n")
