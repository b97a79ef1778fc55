"""The demo's tables: people by work and age, of which only some margins are current."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .country import YEARS, Array, Country
from .demo_section import DemoSection

_WORK = ("employed", "inactive", "unemployed")
_AGES = {"0 to 14": 0, "15 to 24": 15, "25 to 64": 25, "65 and over": 65}
_SHARES = np.array([[0, 1, 0], [0.48, 0.43, 0.09], [0.74, 0.21, 0.05], [0.14, 0.855, 0.005]]).T
_CURRENT = range(2011, 2021)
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

[sources.work_sample]
kind = "survey"
path = "data/work_sample.csv"
by = ["work"]
values = ["respondents"]

[sources.work_truth]
kind = "benchmark"
path = "data/work_truth.csv"
by = ["work"]
values = ["people"]

[series.work]
title = "Population by work status"
unit = "people"
level = "county"
base = "work_census.people"
base_year = 2010
category = "work"
groups = ["age_band"]
benchmark = "work_truth.people"
publish = "composite_spree"

# State margins, with county totals from another series.
[series.work.methods.spree]
margins = ["work_by_state.people", "population.lasting"]

# The same, moved toward a survey where its sample is large.
[series.work.methods.composite_spree]
margins = ["work_by_state.people", "population.lasting"]
sample = "work_sample.respondents"
"""


def section(country: Country, rng: np.random.Generator) -> DemoSection:
    counties = country.areas["county"].tolist()
    state, states = pd.factorize(country.areas["state"])
    people = np.add.reduceat(country.population.sum(axis=2), list(_AGES.values()), axis=-1)
    shares = _work_shares(country, rng)
    current = [YEARS.index(year) for year in _CURRENT]
    now = rng.multinomial(people.astype(np.int64), shares)[current].swapaxes(2, 3).astype(np.float64)
    censuses = []
    for year in (2010, *_SCORED):
        counted = np.add.reduceat(country.on_census_day(year).sum(axis=1), list(_AGES.values()), axis=-1)
        censuses.append(rng.multinomial(counted.astype(np.int64), shares[YEARS.index(year)]).swapaxes(1, 2))

    def by_state(table: Array) -> Array:
        return np.stack([table[:, state == number].sum(axis=1) for number in range(len(states))], axis=1)

    classes = {"work": _WORK, "age_band": list(_AGES)}
    sample = rng.binomial(now.sum(axis=3).astype(np.int64), _SAMPLING_RATE)
    files = {
        "work_census": _rows("people", np.array(censuses[:1]), year=[2010], county=counties, **classes),
        "work_by_state": _rows("people", by_state(now), year=_CURRENT, state=states.tolist(), **classes),
        "work_sample": _rows("respondents", sample, year=_CURRENT, county=counties, work=_WORK),
        "work_truth": _rows("people", np.array(censuses[1:]).sum(axis=3), year=_SCORED, county=counties, work=_WORK),
    }
    return DemoSection(_TOML, {f"data/{name}.csv": table for name, table in files.items()})


def _work_shares(country: Country, rng: np.random.Generator) -> Array:
    """Returns the shares by year, county, age and work. The counties' differences slowly fade, and each also drifts."""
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
