"""A piece of the demo study."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Part:
    """Tables of the study file, and the files that they name."""

    toml: str
    files: dict[str, pd.DataFrame | str] = field(default_factory=dict)
    revised: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those of the files that their publisher later revises."""
