"""The demo's decisions and group quarters: a challenge, an annexation and a new prison. All are invented."""

import numpy as np
import pandas as pd

from .cities import ANNEXATION_YEAR, ANNEXED, annexing_county
from .country import PRISON_COUNTY, PRISON_YEAR, PRISONERS, YEARS, Country
from .demo_registers import REVISED_COUNTY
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
    def challenge(county: str, year: int, reason: str) -> str:
        counted = country.population[YEARS.index(year), country.areas["county"] == county].sum()
        return f"{county},,{year},{counted:.0f},,,Invented: {reason}\n"

    county = annexing_county(country)
    decisions = (
        "county,part,year,set,add,from,reason\n"
        + challenge(_CHALLENGER, _CHALLENGE_YEAR, "a challenge was upheld after a special count")
        + f"{county},{county}C,{ANNEXATION_YEAR},,{ANNEXED},{county}R,Invented: the city annexed a suburb\n"
    )
    prisons = pd.DataFrame(
        {"county": PRISON_COUNTY, "year": [2010, PRISON_YEAR], "facility": "Invented prison", "people": [0, PRISONERS]}
    )
    upheld = challenge(REVISED_COUNTY, YEARS[-1], "the county challenged its draft and sent a special count")
    files = {"data/decisions.csv": decisions, "data/prisons.csv": prisons}
    return DemoSection(_TOML, files, challenged={"data/decisions.csv": decisions + upheld})
