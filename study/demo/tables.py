"""The demo's tables."""

import numpy as np

from .country import Country
from .part import Part


def part(country: Country, rng: np.random.Generator) -> Part:
    return Part("")
