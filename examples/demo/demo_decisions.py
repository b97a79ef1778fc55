"""The demo's decisions and group quarters: a challenge, an annexation and a new prison. All are invented."""

import numpy as np
import pandas as pd

from .cities import ANNEXATION_YEAR, ANNEXED, annexing_county
from .country import PRISON_COUNTY, PRISON_YEAR, PRISONERS, YEARS, Country
from .demo_section import DemoSection

_TOML = """
# The office's decisions, each with its reason: an invented challenge, and an invented annexation.
[sources.decisions]
kind = "adjustment"
path = "data/decisions.csv"

# An invented prison. Its people are counted directly, in the years when their number changes.
[sources.prisons]
kind = "register"
path = "data/prisons.csv"
facility = "facility"
values = ["people"]
"""
_CHALLENGER, _CHALLENGE_YEAR = "03005", 2016


def section(country: Country, _rng: np.random.Generator) -> DemoSection:
    counted = country.population[YEARS.index(_CHALLENGE_YEAR), country.areas["county"] == _CHALLENGER].sum()
    county = annexing_county(country)
    decisions = (
        "county,part,year,set,add,from,reason\n"
        f"{_CHALLENGER},,{_CHALLENGE_YEAR},{counted:.0f},,,Invented: a challenge was upheld after a special count\n"
        f"{county},{county}C,{ANNEXATION_YEAR},,{ANNEXED},{county}R,Invented: the city annexed a suburb\n"
    )
    prisons = pd.DataFrame(
        {"county": PRISON_COUNTY, "year": [2010, PRISON_YEAR], "facility": "Invented prison", "people": [0, PRISONERS]}
    )
    return DemoSection(_TOML, {"data/decisions.csv": decisions, "data/prisons.csv": prisons})
