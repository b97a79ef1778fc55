"""The demo's tables: people by work and age, and income, for the SPREE family."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .country import CENSUS_YEARS, YEARS, Array, Country
from .part import Part

_WORK = ("employed", "inactive", "unemployed")
_AGES = {"0 to 14": 0, "15 to 24": 15, "25 to 64": 25, "65 and over": 65}
_SHARES = np.array([[0, 1, 0], [0.48, 0.43, 0.09], [0.74, 0.21, 0.05], [0.14, 0.855, 0.005]]).T
_INCOME = np.array([0, 14.0, 41.0, 26.0])
"""Thousands a head, by age."""
_CURRENT, _PROJECTED = range(2011, 2021), (2023, 2025)
_SCORED = range(2012, 2021, 2)
_SAMPLING_RATE = 0.008

_TOML = """
# People by work and age. The census has the full table; since then only some of its margins are known.
[sources.work_census]
kind = "census"
path = "data/work_census.csv"
by = ["work", "age_band"]
values = ["people"]

[sources.work_by_state]
kind = "register"
path = "data/work_by_state.csv"
by = ["work", "age_band"]
values = ["people"]

[sources.work_survey_totals]
kind = "survey"
path = "data/work_survey_totals.csv"
by = ["work", "age_band"]
values = ["people"]
standard_error = { people = "standard_error" }

[sources.work_sample]
kind = "survey"
path = "data/work_sample.csv"
by = ["work"]
values = ["respondents"]

[sources.city_counts]
kind = "survey"
path = "data/city_counts.csv"
values = ["people"]

[sources.work_truth]
kind = "benchmark"
path = "data/work_truth.csv"
by = ["work"]
values = ["people"]

[series.work]
base = "work_census.people"
base_year = 2010
category = "work"
groups = ["age_band"]
benchmark = "work_truth.people"
publish = "composite_spree"

# State margins, with county totals from another series.
[series.work.methods.spree]
margins = ["work_by_state.people", "population.accounting"]
keep_table = true

# The synthetic estimator, from a survey's national totals. Their sampling error is carried into intervals.
[series.work.methods.synthetic]
use = "spree"
association = "groups"
impossible = [{ age_band = "0 to 14", work = ["employed", "unemployed"] }]
margins = ["work_survey_totals.people"]

# A log-linear model as the structure, and totals for the largest counties only.
[series.work.methods.reduced]
use = "spree"
association = [["county", "work"], ["county", "age_band"]]
collapse = { age_band = { adults = ["25 to 64", "65 and over"] } }
impossible = [{ age_band = "0 to 14", work = ["employed", "unemployed"] }]
margins = [{ value = "work_by_state.people", level = "nation" }, { value = "city_counts.people", partial = true }]

[series.work.methods.gspree]
margins = ["work_by_state.people", "population.accounting"]
sample = "work_sample.respondents"

[series.work.methods.mspree]
margins = ["work_by_state.people", "population.accounting"]
sample = "work_sample.respondents"

[series.work.methods.composite_spree]
margins = ["work_by_state.people", "population.accounting"]
sample = "work_sample.respondents"

[sources.work_projection]
kind = "register"
path = "data/work_projection.csv"
by = ["work", "age_band"]
values = ["people"]
projected_from = 2021

# The trend between the censuses of 2000 and 2010, continued into projected margins.
[series.work_outlook]
base = "work_census.people"
base_year = 2010
category = "work"
groups = ["age_band"]

[series.work_outlook.methods.forecast_spree]
margins = ["work_projection.people"]

# Income, in thousands. Its census was published only by county and, apart from that, by state and age.
[sources.income_by_county]
kind = "census"
path = "data/income_by_county.csv"
values = ["income"]

[sources.income_by_age]
kind = "register"
path = "data/income_by_age.csv"
by = ["age_band"]
values = ["income"]

[series.income]
base = "income_by_county.income"
base_year = 2010
groups = ["age_band"]

[series.income.methods.spree]
tables = ["income_by_age.income"]
margins = ["income_by_age.income"]

[series.income_per_head]
base_year = 2010
denominator = "population.accounting"

[series.income_per_head.methods.per_capita]
amount = "income.spree"
"""


def part(country: Country, rng: np.random.Generator) -> Part:
    counties = country.areas["county"].tolist()
    state, states = pd.factorize(country.areas["state"])
    people = np.add.reduceat(country.population.sum(axis=2), list(_AGES.values()), axis=-1)
    shares = _work_shares(country, rng)
    current = [YEARS.index(year) for year in _CURRENT]
    now = rng.multinomial(people.astype(np.int64), shares)[current].swapaxes(2, 3).astype(np.float64)
    censuses = []
    for year in (*CENSUS_YEARS[:2], *_SCORED):
        counted = np.add.reduceat(country.on_census_day(year).sum(axis=1), list(_AGES.values()), axis=-1)
        censuses.append(rng.multinomial(counted.astype(np.int64), shares[YEARS.index(year)]).swapaxes(1, 2))

    def by_state(table: Array) -> Array:
        return np.stack([table[:, state == number].sum(axis=1) for number in range(len(states))], axis=1)

    national, classes = now.sum(axis=1), {"work": _WORK, "age_band": list(_AGES)}
    errors = np.sqrt(national / _SAMPLING_RATE)
    survey = _rows("people", np.maximum(rng.normal(national, errors), 0), year=_CURRENT, **classes)
    sample = rng.binomial(now.sum(axis=3).astype(np.int64), _SAMPLING_RATE)
    largest = np.sort(np.argsort(-now[0].sum(axis=(1, 2)))[:20])
    projected = np.stack(
        [national[-1] * (national[-1].sum() / national[0].sum()) ** ((year - 2020) / 9) for year in _PROJECTED]
    )
    growth = np.exp(
        rng.normal(0, 0.15, len(counties)) + country.drift(rng, 0.005, 0.01) + 0.02 * np.arange(len(YEARS))[:, None]
    )
    income = np.rint(people * growth[:, :, None] * _INCOME)[YEARS.index(2010) :]
    files = {
        "work_census": _rows("people", np.array(censuses[:2]), year=CENSUS_YEARS[:2], county=counties, **classes),
        "work_by_state": _rows("people", by_state(now), year=_CURRENT, state=states.tolist(), **classes),
        "work_survey_totals": survey.assign(standard_error=errors.ravel().round()).query("people > 0"),
        "work_sample": _rows("respondents", sample, year=_CURRENT, county=counties, work=_WORK),
        "city_counts": _rows(
            "people", now.sum(axis=(2, 3))[:, largest], year=_CURRENT, county=[counties[at] for at in largest]
        ),
        "work_truth": _rows("people", np.array(censuses[2:]).sum(axis=3), year=_SCORED, county=counties, work=_WORK),
        "work_projection": _rows("people", projected, year=_PROJECTED, **classes),
        "income_by_county": _rows("income", income[0].sum(axis=1), year=[2010], county=counties),
        "income_by_age": _rows(
            "income", by_state(income), year=range(2010, 2021), state=states.tolist(), age_band=list(_AGES)
        ),
    }
    return Part(_TOML, {f"data/{name}.csv": table for name, table in files.items()})


def _work_shares(country: Country, rng: np.random.Generator) -> Array:
    """Year x county x age x work. The counties' differences slowly fade, and each drifts in its own way too."""
    fading = 0.985 ** np.arange(len(YEARS))[:, None]
    effects = [
        rng.normal(0, spread, len(country.areas)) * fading + country.drift(rng, spread / 10, spread / 20)
        for spread in (0.15, 0.15, 0.35)
    ]
    odds = _SHARES.T * np.exp(np.stack(effects, axis=-1))[:, :, None, :]
    return odds / odds.sum(axis=-1, keepdims=True)


def _rows(measure: str, values: np.ndarray, **axes: Sequence[object]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({measure: np.rint(values).astype(np.int64).ravel()}, index).reset_index()
