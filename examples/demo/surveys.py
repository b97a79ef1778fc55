"""The demo's surveys: a household survey of disability, and published sample counts of some counties' people."""

import numpy as np
import pandas as pd

from .country import AGE_GROUPS, SEXES, YEARS, Array, Country, by_age_group
from .part import Part

_YEAR, _BASE_YEAR = 2020, 2010
_RATES = np.array([0.02, 0.04, 0.06, 0.10, 0.22, 0.45]) * np.array([[1.1], [0.9]])
_CLUSTERS, _PEOPLE = 60, 12

_TOML = """
# Microdata: in each state, 60 clusters of 12 people. The smallest counties have no sample.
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

[sources.residents_by_sex]
kind = "register"
path = "data/residents_by_sex.csv"
values = ["people"]
by = ["sex"]

[sources.residents_by_age]
kind = "register"
path = "data/residents_by_age.csv"
values = ["people"]
by = ["age"]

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
denominator = "residents.people"
benchmark = "true_disability.rate"
publish = "fay_herriot"

[series.disability_rate.methods.direct]
survey = "health_survey.disabled"

[series.disability_rate.methods.post_stratified]
survey = "health_survey.disabled"
population = "residents.people"
groups = ["sex"]

[series.disability_rate.methods.synthetic]
survey = "health_survey.disabled"
population = "residents.people"

[series.disability_rate.methods.prediction_form]
survey = "health_survey.disabled"
population = "residents.people"

[series.disability_rate.methods.partial_information]
survey = "health_survey.disabled"
margins = ["residents_by_sex.people", "residents_by_age.people"]

[series.disability_rate.methods.composite]
survey = "health_survey.disabled"
synthetic = "synthetic"

[series.disability_rate.methods.james_stein]
survey = "health_survey.disabled"
predictors = ["synthetic"]

[series.disability_rate.methods.fay_herriot]
survey = "health_survey.disabled"
count_indicators = ["benefits.claims"]

[series.disability_rate.methods.spatial_fay_herriot]
survey = "health_survey.disabled"
count_indicators = ["benefits.claims"]

[series.disability_rate.methods.rao_yu]
survey = "health_survey.disabled"
count_indicators = ["benefits.claims"]

[series.disability_rate.methods.nested_error]
survey = "health_survey.disabled"

[series.disability_rate.methods.synthetic_regression]
survey = "health_survey.disabled"
synthetic = "synthetic"
count_indicators = ["benefits.claims"]

[series.disability_rate.methods.base_unit]
survey = "health_survey.disabled"
count_indicators = ["benefits.claims"]

# The synthetic estimate knows only age and sex, and these tests show it.
[series.disability_rate.methods.survey_diagnostics]
survey = "health_survey.disabled"
estimate = "synthetic"

# Published estimates with margins of error, for half of the counties.
[sources.sample_counts]
kind = "survey"
path = "data/sample_counts.csv"
values = ["people"]
margin_of_error = { people = "margin" }

[sources.head_count]
kind = "census"
path = "data/head_count.csv"
values = ["people"]

[sources.symptoms]
kind = "register"
path = "data/symptoms.csv"
values = ["births", "deaths", "cars"]

[sources.true_people]
kind = "benchmark"
path = "data/true_people.csv"
day = "estimate"
values = ["people"]

[series.population_from_sample]
base = "head_count.people"
base_year = 2010
benchmark = "true_people.people"

[series.population_from_sample.methods.regression_sample]
survey = "sample_counts.people"
growth = true
indicators = ["symptoms.births", "symptoms.deaths", "symptoms.cars"]
choose = true
"""


def part(country: Country, rng: np.random.Generator) -> Part:
    tables = _disability(country, rng) | _sample_counts(country, rng)
    return Part(_TOML, {f"data/{name}.csv": table for name, table in tables.items()})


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
        **{
            f"residents_by_{column}": residents.groupby(["county", "year", column], sort=False)[["people"]]
            .sum()
            .reset_index()
            for column in ("sex", "age")
        },
        "benefits": country.rows((_YEAR,), claims=0.4 * disabled * rng.lognormal(0, 0.12, len(people))),
        "true_disability": country.rows((_YEAR,)).assign(rate=(disabled / people.sum(axis=(1, 2))).round(5)),
    }


def _interviews(
    country: Country, rng: np.random.Generator, people: Array, rates: Array, cells: pd.DataFrame
) -> pd.DataFrame:
    """Each cluster falls in a county with a chance in proportion to its people, so a state's weights are equal."""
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


def _sample_counts(country: Country, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    years = [YEARS.index(_BASE_YEAR), YEARS.index(_YEAR)]
    people = country.population[years].sum(axis=(2, 3))
    counts = country.rows((_YEAR,), people=rng.normal(people[1], 0.06 * people[0]), margin=1.645 * 0.06 * people[0])
    return {
        "sample_counts": counts.sample(frac=0.5, random_state=rng).sort_index(),
        "head_count": country.rows((_BASE_YEAR,), people=country.on_census_day(_BASE_YEAR).sum(axis=(1, 2))),
        "symptoms": country.rows(
            (_BASE_YEAR, _YEAR),
            births=country.births[years],
            deaths=country.deaths[years].sum(axis=(2, 3)),
            cars=people * np.array([[0.5], [0.56]]) * rng.lognormal(0, 0.02, people.shape),
        ),
        "true_people": country.rows((_YEAR,), people=people[1]),
    }
