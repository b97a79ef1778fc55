"""The method `auto` on 85,000 simulated areas, within a whole study in memory."""

import time
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np
import pandas as pd
from timing import Row, seconds

import postcensal
from postcensal.methods import Estimate, Inputs
from postcensal.methods.automatic.auto import Auto

_AREAS = 85_000
_ROLES = ("births", "deaths", "migration", "dwellings", "voters")
STUDY = {
    "name": "Simulated tracts",
    "simulated": True,
    "geography": {"levels": ["tract", "state"]},
    "sources": {
        "census": {"kind": "census", "values": ["people"]},
        "registers": {"kind": "register", "values": list(_ROLES), "period": "year"},
    },
    "series": {
        "population": {
            "base": "census.people",
            "base_year": 2010,
            "methods": {"auto": {role: f"registers.{role}" for role in _ROLES}},
        }
    },
}


def simulated_tables(areas: int) -> dict[str, pd.DataFrame]:
    random, years = np.random.default_rng(0), np.arange(2000, 2021)
    codes = np.char.add("T", np.arange(areas).astype(str))
    people = random.lognormal(8.3, 0.4, (areas, 1)) * np.exp(random.normal(0.005, 0.01, (areas, 1)) * (years - 2000))
    columns = {
        "people": people,
        "births": 0.012 * people,
        "deaths": 0.009 * people,
        "migration": np.gradient(people, axis=1) - 0.003 * people,
        "dwellings": people * random.normal(0.4, 0.004, people.shape),
        "voters": people * random.normal(0.6, 0.02, people.shape),
    }
    rows = pd.DataFrame({"tract": np.repeat(codes, len(years)), "year": np.tile(years, areas)})
    rows = rows.assign(**{name: values.ravel().round() for name, values in columns.items()})
    return {
        "geography": pd.DataFrame({"tract": codes, "state": np.char.add("S", (np.arange(areas) % 50).astype(str))}),
        "census": rows.loc[rows["year"].isin([2000, 2010]), ["tract", "year", "people"]],
        "registers": rows.drop(columns="people"),
    }


def rows() -> Iterator[Row]:
    tables, estimate, times = simulated_tables(_AREAS), Auto.estimate, []

    def timed(method: Auto, inputs: Inputs) -> Estimate:
        start = time.process_time()
        result = estimate(method, inputs)
        times.append(time.process_time() - start)
        return result

    with mock.patch.object(Auto, "estimate", timed), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The study has")
        start = time.process_time()
        postcensal.estimate(STUDY, tables)
        whole, own = time.process_time() - start, sum(times)
    work = "`auto`, 85,000 areas x 10 years, 5 measures and a back-test"
    yield Row(work, f"{seconds(own)} of CPU, {own / whole:.0%} of the study in memory", "under 10 s", own < 10)
