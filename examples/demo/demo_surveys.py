"""The demo's household survey of disability."""

import numpy as np
import pandas as pd

from .country import AGE_GROUPS, SEXES, YEARS, Array, Country, by_age_group
from .demo_section import DemoSection

_YEAR = 2020
_RATES = np.array([0.02, 0.04, 0.06, 0.10, 0.22, 0.45]) * np.array([[1.1], [0.9]])
_CLUSTERS, _PEOPLE = 150, 6

_TOML = """
# Microdata: in each state, 150 clusters of 6 people. The smallest counties have no sample.
[sources.health_survey]
kind = "survey"
path = "data/health_survey.csv"
values = ["disabled"]
by = ["sex", "age"]
weight = "weight"
stratum = "stratum"
psu = "cluster"

[sources.residents]
kind = "register"
path = "data/residents.csv"
values = ["people"]
by = ["sex", "age"]

[sources.benefits]
kind = "register"
path = "data/benefits.csv"
values = ["claims"]

[sources.true_disability]
kind = "benchmark"
path = "data/true_disability.csv"
day = "estimate"
values = ["rate"]

[series.disability_rate]
title = "Disability rate"
unit = "per resident"
level = "county"
denominator = "residents.people"
benchmark = "true_disability.rate"
publish = "fay_herriot"

[series.disability_rate.methods.direct]
survey = "health_survey.disabled"

[series.disability_rate.methods.fay_herriot]
survey = "health_survey.disabled"
count_indicators = ["benefits.claims"]
"""


def section(country: Country, rng: np.random.Generator) -> DemoSection:
    tables = _disability(country, rng)
    return DemoSection(_TOML, {f"data/{name}.csv": table for name, table in tables.items()})


def _disability(country: Country, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    people = by_age_group(country.population[YEARS.index(_YEAR)])
    rates = np.minimum(_RATES * rng.lognormal(0, 0.28, (len(people), 1, 1)), 0.95)
    disabled = (people * rates).sum(axis=(1, 2))
    cells = pd.MultiIndex.from_product([country.areas["county"], [_YEAR], SEXES, list(AGE_GROUPS)])
    residents = cells.to_frame(index=False, name=["county", "year", "sex", "age"])
    survey = _interviews(country, rng, people, rates, residents)
    residents["people"] = people.ravel().astype(np.int64)
    return {
        "health_survey": survey,
        "residents": residents,
        "benefits": country.rows((_YEAR,), claims=0.4 * disabled * rng.lognormal(0, 0.12, len(people))),
        "true_disability": country.rows((_YEAR,)).assign(rate=(disabled / people.sum(axis=(1, 2))).round(5)),
    }


def _interviews(
    country: Country, rng: np.random.Generator, people: Array, rates: Array, cells: pd.DataFrame
) -> pd.DataFrame:
    """Draws the sample. Counties are drawn with probability proportional to size, so a state's weights are equal."""
    sizes, strata = people.sum(axis=(1, 2)), []
    for state in country.areas["state"].unique():
        own = sizes * (country.areas["state"] == state).to_numpy()
        counties = rng.choice(len(sizes), _CLUSTERS, p=own / own.sum())
        drawn = np.concatenate(
            [at * _RATES.size + rng.choice(_RATES.size, _PEOPLE, p=people[at].ravel() / sizes[at]) for at in counties]
        )
        strata.append(
            cells.iloc[drawn].assign(
                stratum=state,
                cluster=np.arange(len(drawn)) // _PEOPLE + 1,
                weight=round(own.sum() / len(drawn), 2),
                disabled=rng.binomial(1, rates.ravel()[drawn]),
            )
        )
    return pd.concat(strata)
