"""The demo's censuses and registers, and the population series made from them."""

import numpy as np
import pandas as pd

from .country import AGE_GROUPS, CENSUS_YEARS, SEXES, YEARS, Array, Country, by_age_group
from .part import Part

_TOML = """
[sources.census]
kind = "census"
path = "data/census.csv"
values = ["population"]
by = ["age"]

[sources.registers_2000s]
kind = "register"
path = "data/registers_2000s.csv"
values = ["births", "deaths", "migration"]
signed = ["migration"]

[sources.registers]
kind = "register"
path = "data/registers.csv"
values = ["births", "deaths", "migration"]
signed = ["migration"]

[sources.indicators]
kind = "register"
path = "data/indicators.csv"
values = ["dwellings", "enrolment", "pensioners", "stayers", "arrivals", "departures"]

[sources.cohorts]
kind = "register"
path = "data/cohorts.csv"
values = ["school_age"]

[sources.state_totals]
kind = "register"
path = "data/state_totals.csv"
values = ["population"]

[sources.outside]
kind = "register"
path = "data/outside.csv"
values = ["population"]

[sources.census_2010]
kind = "benchmark"
path = "data/census_2010.csv"
values = ["population"]

[sources.census_2020]
kind = "benchmark"
path = "data/census_2020.csv"
values = ["population"]

# The present decade. Its coefficients, weights and intervals are learned from the one before.
[series.population]
base = "census.population"
base_year = 2010
control = "state_totals.population"
benchmark = "census_2020.population"
learn_from = "population_2000s"
publish = "combination"

[series.population.methods.last_census]

[series.population.methods.accounting]
add = ["registers.births", "registers.migration"]
subtract = ["registers.deaths"]

[series.population.methods.vital_rates]
births = "registers.births"
deaths = "registers.deaths"
pool = 3
fallback = "accounting"

[series.population.methods.component_method_1]
births = "registers.births"
deaths = "registers.deaths"
enrolment = "indicators.enrolment"

[series.population.methods.component_method_2]
births = "registers.births"
deaths = "registers.deaths"
enrolment = "indicators.enrolment"
school_age = "cohorts.school_age"

[series.population.methods.administrative_records]
births = "registers.births"
deaths = "registers.deaths"
stayers = "indicators.stayers"
arrivals = "indicators.arrivals"
departures = "indicators.departures"

[series.population.methods.bogue_duncan]
by = "age"
stocks."5 to 14" = "indicators.enrolment"
stocks."15 to 24" = "indicators.dwellings"
stocks."25 to 44" = "indicators.enrolment"
stocks."45 to 64" = "indicators.dwellings"
stocks."65 and over" = "indicators.pensioners"
events."0 to 4" = "registers.births"
fallback = "accounting"

[series.population.methods.housing_unit]
units = "indicators.dwellings"

[series.population.methods.ratio_correlation]
stocks = { dwellings = "indicators.dwellings", enrolment = "indicators.enrolment" }
events.births = { measure = "registers.births", earlier = "registers_2000s.births" }
robust = true
fallback = "accounting"

[series.population.methods.difference_correlation]
use = "ratio_correlation"
stocks = { dwellings = "indicators.dwellings", enrolment = "indicators.enrolment" }
form = "difference"
averaged = true
dummies.sizes = [30_000]
fallback = "accounting"

[series.population.methods.log_correlation]
use = "ratio_correlation"
stocks = { dwellings = "indicators.dwellings", enrolment = "indicators.enrolment" }
form = "log"
strata.sizes = [30_000]

[series.population.methods.other_office]
use = "given"
value = "outside.population"

[series.population.methods.combination]
of = ["accounting", "housing_unit", "ratio_correlation"]

# The decade before, whose census has arrived.
[series.population_2000s]
base = "census.population"
base_year = 2000
last_year = 2010
control = "state_totals.population"
benchmark = "census_2010.population"
publish = "average"

[series.population_2000s.methods.accounting]
add = ["registers_2000s.births", "registers_2000s.migration"]
subtract = ["registers_2000s.deaths"]

[series.population_2000s.methods.housing_unit]
units = "indicators.dwellings"

[series.population_2000s.methods.average]
of = ["accounting", "housing_unit"]

# That decade again, revised to meet its closing census.
[series.intercensal_2000s]
base = "census.population"
base_year = 2000
closing_census = "census_2010.population"

[series.intercensal_2000s.methods.intercensal]
postcensal = "population_2000s.average"

# Ratio-correlation with an equation for each sex and age.
[sources.census_by_sex]
kind = "census"
path = "data/census_by_sex.csv"
values = ["population"]
by = ["sex_age"]

[sources.by_sex_2010]
kind = "benchmark"
path = "data/by_sex_2010.csv"
values = ["population"]
by = ["sex_age"]

[sources.by_sex_2020]
kind = "benchmark"
path = "data/by_sex_2020.csv"
values = ["population"]
by = ["sex_age"]

[sources.states_by_sex]
kind = "register"
path = "data/states_by_sex.csv"
values = ["population"]
by = ["sex_age"]

[series.sex_and_age]
base = "census_by_sex.population"
base_year = 2010
category = "sex_age"
control = "states_by_sex.population"
benchmark = "by_sex_2020.population"
learn_from = "sex_and_age_2000s"

[series.sex_and_age.methods.ratio_correlation]
stocks = { dwellings = "indicators.dwellings", pensioners = "indicators.pensioners" }

[series.sex_and_age_2000s]
base = "census_by_sex.population"
base_year = 2000
last_year = 2010
category = "sex_age"
control = "states_by_sex.population"
benchmark = "by_sex_2010.population"
methods.last_census = { controlled = false }
"""
_SCHOOL_AGES = range(5, 15)


def part(country: Country, rng: np.random.Generator) -> Part:
    total = country.population.sum(axis=(2, 3))
    counted = by_age_group(np.array([country.on_census_day(year).sum(axis=1) for year in CENSUS_YEARS]))
    ages = country.rows(CENSUS_YEARS, **{age: counted[..., at] for at, age in enumerate(AGE_GROUPS)})
    census = country.rows(CENSUS_YEARS, population=counted.sum(axis=2))
    totals = country.rows(YEARS, population=total).merge(country.areas)
    # Migration is measured with a bias that lasts, and noise that does not.
    error = total * (rng.normal(0, 0.0025, total.shape[1]) + rng.normal(0, 0.002, total.shape))
    flows = {
        "births": country.births,
        "deaths": country.deaths.sum(axis=(2, 3)),
        "migration": country.migration.sum(axis=(2, 3)) + error,
    }
    files = {
        "census": ages.query("year < 2020").melt(["county", "year"], var_name="age", value_name="population"),
        "registers_2000s": _decade(country, 2000, flows),
        "registers": _decade(country, 2010, flows),
        "indicators": _symptoms(country, rng),
        "cohorts": country.rows(range(2010, 2021), school_age=_expected_children(country)),
        "state_totals": totals.groupby(["state", "year"], as_index=False)[["population"]].sum(),
        "outside": country.rows(YEARS, population=total * np.exp(country.drift(rng, 0.007))).query("year >= 2010"),
        "census_2010": census.query("year == 2010"),
        "census_2020": census.query("year == 2020"),
        **_by_sex_and_age(country),
    }
    return Part(_TOML, {f"data/{name}.csv": table for name, table in files.items()})


def _by_sex_and_age(country: Country) -> dict[str, pd.DataFrame]:
    def rows(years: range | tuple[int, ...], people: Array) -> pd.DataFrame:
        columns = {
            f"{sex} {age}": people[:, :, at, ages].sum(axis=2)
            for at, sex in enumerate(SEXES)
            for age, ages in (("under 65", slice(65)), ("65 and over", slice(65, None)))
        }
        return country.rows(years, **columns).melt(["county", "year"], var_name="sex_age", value_name="population")

    counted = rows(CENSUS_YEARS, np.array([country.on_census_day(year) for year in CENSUS_YEARS]))
    yearly = rows(YEARS, country.population).merge(country.areas)
    return {
        "census_by_sex": counted.query("year < 2020"),
        "by_sex_2010": counted.query("year == 2010"),
        "by_sex_2020": counted.query("year == 2020"),
        "states_by_sex": yearly.groupby(["state", "year", "sex_age"], as_index=False)[["population"]].sum(),
    }


def _decade(country: Country, base_year: int, flows: dict[str, Array]) -> pd.DataFrame:
    """The base year's flows run from census day to estimate day."""
    share = np.where(np.array(YEARS) == base_year, 0.25, 1.0)[:, None]
    rows = country.rows(YEARS, **{name: flow * share for name, flow in flows.items()})
    return rows.loc[rows["year"].between(base_year, base_year + 10)]


def _symptoms(country: Country, rng: np.random.Generator) -> pd.DataFrame:
    """Each register covers a share of its people that drifts, partly alike within a state."""
    people = country.population.sum(axis=2)
    total, net = people.sum(axis=2), country.migration.sum(axis=(2, 3))
    unseen = total * rng.normal(0, 0.003, total.shape[1])
    departures = 0.8 * (0.06 * total - net / 2)
    return country.rows(
        YEARS,
        dwellings=people[..., 18:].sum(axis=2) / 1.8 * np.exp(country.drift(rng, 0.01, 0.004)),
        enrolment=0.92 * people[..., _SCHOOL_AGES].sum(axis=2) * np.exp(country.drift(rng, 0.006, 0.004)),
        pensioners=0.95 * people[..., 65:].sum(axis=2) * np.exp(country.drift(rng, 0.003)),
        stayers=0.8 * total - departures,
        arrivals=rng.poisson(np.maximum(departures + 0.8 * (net + unseen), 0)).astype(np.float64),
        departures=departures,
    )


def _expected_children(country: Country) -> Array:
    """From 2010, year x county: the children of school age had nobody moved. Their deaths are too few to matter."""
    start = YEARS.index(2010)
    by_age, expected = country.population[start].sum(axis=1), []
    for births in (*country.births[start + 1 :], 0 * country.births[0]):
        expected.append(by_age[:, _SCHOOL_AGES].sum(axis=1))
        by_age = np.column_stack([births, by_age[:, :-1]])
    return np.array(expected)
