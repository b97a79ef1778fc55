"""The demo's censuses and registers, and the population of its counties and cities."""

import numpy as np
import pandas as pd

from .cities import ANNEXED, annexing_county, by_part, city_shares
from .country import CENSUS_YEARS, YEARS, Country
from .demo_section import DemoSection

_TOML = """
[sources.census]
kind = "census"
path = "data/census.csv"
keep = { year = [2000, 2010] }
values = ["population"]

[sources.registers]
kind = "register"
path = "data/registers.csv"
period = "year"  # Each row covers the twelve months to estimate day.
values = ["births", "deaths", "migration"]
signed = ["migration"]

# Counted within the city limits of the census, so an annexation is entered once, as a decision.
[sources.housing]
kind = "register"
path = "data/housing.csv"
values = ["dwellings"]
boundaries = "base"

[sources.state_totals]
kind = "register"
path = "data/state_totals.csv"
values = ["population"]

# A later census only scores the estimates that led up to it.
[sources.census_2010]
kind = "benchmark"
path = "data/census.csv"
keep = { year = 2010 }
values = ["population"]

[sources.census_2020]
kind = "benchmark"
path = "data/census.csv"
keep = { year = 2020 }
values = ["population"]

# Counties, by a blend of named methods. Its weights and intervals are learned from the decade before.
[series.population]
title = "Population"
unit = "people"
level = "county"
base = "census.population"
base_year = 2010
control = "state_totals.population"
group_quarters = "prisons.people"
adjustments = "decisions"
benchmark = "census_2020.population"
learn_from = "population_2000s"
publish = "lasting"
methods.last_census = {}  # The census shares, unchanged: what any other method should beat.
methods.accounting = { add = ["registers.births", "registers.migration"], subtract = ["registers.deaths"] }
methods.housing_unit = { units = "housing.dwellings" }
methods.vital_rates = { births = "registers.births", pool = 3, fallback = "accounting" }
methods.lasting = { of = ["accounting", "housing_unit", "vital_rates"] }

# The same methods in the decade before, whose census has arrived.
[series.population_2000s]
title = "Population in the 2000s"
unit = "people"
like = "population"
without = ["lasting", "adjustments", "group_quarters"]
back_test = true
base_year = 2000
last_year = 2010
benchmark = "census_2010.population"
publish = "accounting"

# Each county's people, shared between its city and the rest. A city is the sum of its parts.
[series.cities]
title = "Population of cities"
unit = "people"
base = "census.population"
base_year = 2010
control = "population.lasting"
adjustments = "decisions"
benchmark = "census_2020.population"
publish = "housing_unit"
methods.last_census = {}
methods.housing_unit = { units = "housing.dwellings" }
"""
REVISED_COUNTY, _TYPING_ERROR = "09009", 1500


def section(country: Country, rng: np.random.Generator) -> DemoSection:
    total, shares = country.population.sum(axis=(2, 3)), city_shares(country, rng)
    counted = np.array([country.on_census_day(year).sum(axis=(1, 2)) for year in CENSUS_YEARS])
    census = by_part(country, shares, CENSUS_YEARS, "population", counted)
    for suffix, moved in (("C", ANNEXED), ("R", -ANNEXED)):
        census.loc[(census["part"] == annexing_county(country) + suffix) & (census["year"] == 2020), "population"] += (
            moved
        )
    dwellings = (total - country.prisoners) / 2.4 * np.exp(country.drift(rng, 0.006, 0.002))
    measured_shares = shares * np.exp(country.drift(rng, 0.003))
    # Migration is measured with a persistent bias in each county, and independent noise in each year.
    error = total * (rng.normal(0, 0.0018, total.shape[1]) + rng.normal(0, 0.002, total.shape))
    migration = country.migration.sum(axis=(2, 3)) + error
    # The revised file has a typing error in one county's last year, of the kind that review should catch.
    typing_error = _TYPING_ERROR * np.outer(np.array(YEARS) == YEARS[-1], country.areas["county"] == REVISED_COUNTY)

    def registers(net: np.ndarray) -> pd.DataFrame:
        return country.rows(YEARS, births=country.births, deaths=country.deaths.sum(axis=(2, 3)), migration=net)

    totals = country.rows(YEARS, population=total).merge(country.areas)
    files = {
        "census": census,
        "registers": registers(migration),
        "housing": by_part(country, measured_shares, YEARS, "dwellings", dwellings),
        "state_totals": totals.groupby(["state", "year"], as_index=False)[["population"]].sum(),
    }
    revised = {"data/registers.csv": registers(migration + typing_error)}
    return DemoSection(_TOML, {f"data/{name}.csv": table for name, table in files.items()}, revised)
