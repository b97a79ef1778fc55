"""One section of the demo study."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class DemoSection:
    """Some tables of the study file, and the data files that they name."""

    toml: str
    files: dict[str, pd.DataFrame | str] = field(default_factory=dict)
    revised: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The later versions of the files that their publisher revises."""
    challenged: dict[str, str] = field(default_factory=dict)
    """The files as the office has them once it has upheld a challenge to the draft."""
