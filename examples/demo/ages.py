"""The demo's population by sex and age."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .country import AGES, CENSUS_YEARS, SEXES, YEARS, Array, Country
from .part import Part

_FIRSTS = range(0, 90, 5)
_BANDS = [*(f"{age}-{age + 4}" for age in _FIRSTS[:-1]), f"{_FIRSTS[-1]}+"]
_PUBLISHED = (2009, 2010, 2015, 2019, 2020)

_TOML = """
# People by sex and five-year age. The states' figures by age come out in some years only.
[sources.age_census]
kind = "census"
path = "data/age_census.csv"
keep = { year = [2000, 2010] }
by = ["sex", "age"]
values = ["people"]

[sources.ages_2010]
kind = "benchmark"
path = "data/age_census.csv"
keep = { year = 2010 }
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

[sources.single_ages]
kind = "census"
path = "data/single_ages.csv"
by = ["age"]
values = ["people"]

[series.ages]
base = "age_census.people"
base_year = 2010
category = ["sex", "age"]
benchmark = "ages_2020.people"
learn_from = "ages_2000s"
publish = "cohort_spree"

[series.ages.methods.cohort_spree]
margins = [{ value = "ages_by_state.people", years = "all" }, "population.accounting"]
births = "registers.births"

[series.ages.methods.hamilton_perry]
margins = [{ value = "ages_by_state.people", years = "all" }, "population.accounting"]
women = "female"

[series.ages.methods.cohort_component]
margins = [{ value = "ages_by_state.people", years = "all" }, "population.accounting"]
births = "registers.births"
deaths = "registers.deaths"
migration = ["registers.migration"]

[series.ages_2000s]
base = "age_census.people"
base_year = 2000
category = ["sex", "age"]
benchmark = "ages_2010.people"
last_year = 2010

[series.ages_2000s.methods.cohort_spree]
margins = [{ value = "ages_by_state.people", years = "all" }, "population_2000s.accounting"]
births = "registers_2000s.births"

# The bands as single years, which only the nation's census has.
[series.single_years]
base = "single_ages.people"
base_year = 2010
category = "age"
last_year = 2015

[series.single_years.methods.split_ages]
value = "ages.cohort_spree"
"""


def part(country: Country, rng: np.random.Generator) -> Part:
    state, states = pd.factorize(country.areas["state"])
    censuses = np.array([country.on_census_day(year) for year in CENSUS_YEARS])
    people = country.population[[YEARS.index(year) for year in _PUBLISHED]]
    by_state = np.stack([people[:, state == number].sum(axis=1) for number in range(len(states))], axis=1)
    counties, single = country.areas["county"].tolist(), [*map(str, AGES[:-1]), f"{AGES[-1]}+"]
    files = {
        "age_census": _rows(_banded(censuses), year=CENSUS_YEARS, county=counties, sex=SEXES, age=_BANDS),
        "ages_by_state": _rows(_banded(by_state), year=_PUBLISHED, state=states.tolist(), sex=SEXES, age=_BANDS),
        "single_ages": _rows(censuses[1].sum(axis=(0, 1)), year=CENSUS_YEARS[1:2], age=single),
    }
    return Part(_TOML, {f"data/{name}.csv": table for name, table in files.items()})


def _banded(people: Array) -> Array:
    return np.add.reduceat(people, _FIRSTS, axis=-1)


def _rows(people: Array, **axes: Sequence[object]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({"people": np.rint(people).astype(np.int64).ravel()}, index).reset_index()
