"""The demo's censuses and registers, and the population series made from them."""

import numpy as np

from .country import CENSUS_YEARS, YEARS, Country
from .part import Part

_TOML = """
[sources.census]
kind = "census"
path = "data/census.csv"
values = ["population"]

[sources.registers]
kind = "register"
path = "data/registers.csv"
values = ["births", "deaths", "migration"]
signed = ["migration"]

[sources.state_totals]
kind = "register"
path = "data/state_totals.csv"
values = ["population"]

[sources.census_2020]
kind = "benchmark"
path = "data/census_2020.csv"
values = ["population"]

[series.population]
base = "census.population"
base_year = 2010
control = "state_totals.population"
benchmark = "census_2020.population"
publish = "accounting"

[series.population.methods.last_census]

[series.population.methods.accounting]
add = ["registers.births", "registers.migration"]
subtract = ["registers.deaths"]
"""


def part(country: Country, rng: np.random.Generator) -> Part:
    total = country.population.sum(axis=(2, 3))
    census = country.rows(
        CENSUS_YEARS, population=np.array([country.on_census_day(year).sum(axis=(1, 2)) for year in CENSUS_YEARS])
    )
    # Migration is measured with a bias that lasts, and noise that does not.
    error = total * (rng.normal(0, 0.0025, total.shape[1]) + rng.normal(0, 0.002, total.shape))
    flows = {
        "births": country.births,
        "deaths": country.deaths.sum(axis=(2, 3)),
        "migration": country.migration.sum(axis=(2, 3)) + error,
    }
    # The base year's flows run from census day to estimate day.
    share = np.where(np.array(YEARS) == 2010, 0.25, 1.0)[:, None]
    registers = country.rows(YEARS, **{name: flow * share for name, flow in flows.items()})
    totals = country.rows(YEARS, population=total).merge(country.areas)
    totals = totals.groupby(["state", "year"], as_index=False)[["population"]].sum()
    files = {
        "data/census.csv": census.query("year < 2020"),
        "data/registers.csv": registers.query("year >= 2010"),
        "data/state_totals.csv": totals.query("year >= 2010"),
        "data/census_2020.csv": census.query("year == 2020"),
    }
    return Part(_TOML, dict(files))
