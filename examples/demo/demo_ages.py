"""The demo's population by sex and age."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .country import CENSUS_YEARS, SEXES, YEARS, Array, Country
from .demo_section import DemoSection

_BAND_STARTS = range(0, 90, 5)
_BANDS = [*(f"{age}-{age + 4}" for age in _BAND_STARTS[:-1]), f"{_BAND_STARTS[-1]}+"]
_PUBLISHED_YEARS = range(2010, 2021)

_TOML = """
# People by sex and five-year age. Since the census, only the states have figures by age.
[sources.age_census]
kind = "census"
path = "data/age_census.csv"
keep = { year = [2000, 2010] }
by = ["sex", "age"]
values = ["people"]

[sources.ages_2020]
kind = "benchmark"
path = "data/age_census.csv"
keep = { year = 2020 }
by = ["sex", "age"]
values = ["people"]

[sources.ages_by_state]
kind = "register"
path = "data/ages_by_state.csv"
by = ["sex", "age"]
values = ["people"]

[series.ages]
title = "Population by sex and age"
unit = "people"
level = "county"
base = "age_census.people"
base_year = 2010
category = ["sex", "age"]
benchmark = "ages_2020.people"

# The counties' totals are those that are published above.
[series.ages.methods.cohort_spree]
margins = ["ages_by_state.people", "population.lasting"]
births = "registers.births"
"""


def section(country: Country, rng: np.random.Generator) -> DemoSection:
    state, states = pd.factorize(country.areas["state"])
    censuses = np.array([country.on_census_day(year) for year in CENSUS_YEARS])
    people = country.population[[YEARS.index(year) for year in _PUBLISHED_YEARS]]
    by_state = np.stack([people[:, state == number].sum(axis=1) for number in range(len(states))], axis=1)
    counties = country.areas["county"].tolist()
    files = {
        "age_census": _rows(_banded(censuses), year=CENSUS_YEARS, county=counties, sex=SEXES, age=_BANDS),
        "ages_by_state": _rows(_banded(by_state), year=_PUBLISHED_YEARS, state=states.tolist(), sex=SEXES, age=_BANDS),
    }
    return DemoSection(_TOML, {f"data/{name}.csv": table for name, table in files.items()})


def _banded(people: Array) -> Array:
    return np.add.reduceat(people, _BAND_STARTS, axis=-1)


def _rows(people: Array, **axes: Sequence[object]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({"people": np.rint(people).astype(np.int64).ravel()}, index).reset_index()
