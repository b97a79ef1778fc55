"""The demo's areas."""

import numpy as np

from .country import Country
from .part import Part

_TOML = """
[geography]
path = "data/areas.csv"
levels = ["county", "state"]
"""


def part(country: Country, rng: np.random.Generator) -> Part:
    return Part(_TOML, {"data/areas.csv": country.areas})
