"""The demo's projection, which needs no files of its own."""

import numpy as np

from .country import Country
from .demo_section import DemoSection

_TOML = """
# Fifteen years on from the last estimates by sex and age. It needs no future input.
[series.outlook]
title = "Projected population"
unit = "people"
projects = "ages"
last_year = 2035
methods.baseline = { deaths = "registers.deaths", women = "female" }  # The births are those that ages names.
scenarios.low = { title = "Low growth", migration = 0.5, fertility = 0.85 }
scenarios.high = { title = "High growth", migration = 1.5, fertility = 1.15 }
"""


def section(_country: Country, _rng: np.random.Generator) -> DemoSection:
    return DemoSection(_TOML)
