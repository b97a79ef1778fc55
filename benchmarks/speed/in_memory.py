"""`postcensal.estimate` once its libraries are loaded, on rows that it has not read or validated before."""

import copy
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from commands import COMMAND, timed
from timing import Row, best_time, seconds

import postcensal
from postcensal.tasks.run import vintage_stores
from postcensal.validation import expectations

_STUDY = {
    "name": "Simulated counties",
    "simulated": True,
    "geography": {"levels": ["county", "state"]},
    "sources": {
        "census": {"kind": "census", "values": ["people"]},
        "flows": {"kind": "register", "values": ["births", "deaths", "migration"], "signed": ["migration"]},
        "homes": {"kind": "register", "values": ["dwellings"]},
        "state": {"kind": "register", "values": ["people"]},
        "next_census": {"kind": "benchmark", "values": ["people"]},
    },
    "series": {
        "population": {
            "base": "census.people",
            "base_year": 2010,
            "control": "state.people",
            "benchmark": "next_census.people",
            "publish": "average",
            "methods": {
                "last_census": {},
                "accounting": {"add": ["flows.births", "flows.migration"], "subtract": ["flows.deaths"]},
                "housing_unit": {"units": "homes.dwellings"},
                "average": {"of": ["accounting", "housing_unit"]},
            },
        }
    },
}


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", "The study has")
    postcensal.estimate(_STUDY, _tables(4, 2))
    for counties, years, target in ((3, 2, 1), (254, 10, 3)):
        tables = _tables(counties, years)

        def afresh(tables: dict[str, pd.DataFrame] = tables) -> None:
            expectations._passed.clear()
            vintage_stores._recent.cache_clear()
            postcensal.estimate(_STUDY, tables).table()

        took, _ = best_time(afresh, 3)
        measured = f"{seconds(took)}, {_time_of_run(tables) / took:.0f}x faster than `run`"
        work = f"`estimate`, {counties} counties x {years + 1} years, 5 sources and 4 methods"
        yield Row(work, measured, f"under {target} s", took < target)


def _tables(counties: int, years: int) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(counties)
    codes = [f"{number:03d}" for number in range(1, counties + 1)]
    growth = random.normal(0.005, 0.005, counties)
    people = np.round(random.lognormal(10, 1, counties) * (1 + growth) ** np.arange(years + 1)[:, None])
    rows = pd.DataFrame({"county": codes * (years + 1), "year": np.repeat(2010 + np.arange(years + 1), counties)})
    births, deaths = np.round(0.012 * people[1:]).ravel(), np.round(0.009 * people[1:]).ravel()
    migration = np.diff(people, axis=0).ravel() - births + deaths
    return {
        "geography": pd.DataFrame({"county": codes, "state": "S"}),
        "census": rows[:counties].assign(people=people[0]),
        "flows": rows[counties:].assign(births=births, deaths=deaths, migration=migration),
        "homes": rows.assign(dwellings=np.round(people / 2.5).ravel()),
        "state": pd.DataFrame({"state": "S", "year": rows["year"].unique(), "people": people.sum(axis=1)}),
        "next_census": rows[-counties:].assign(people=people[-1]),
    }


def _time_of_run(tables: dict[str, pd.DataFrame]) -> float:
    """The command, on the same study as files."""
    study = copy.deepcopy(_STUDY)
    with tempfile.TemporaryDirectory() as folder:
        for name, keys in {"geography": study["geography"], **study["sources"]}.items():
            keys["path"] = f"{name}.csv"
            tables[name].to_csv(Path(folder, keys["path"]), index=False)
        Path(folder, "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
        return min(timed(COMMAND, "run", folder, "--out", Path(folder, str(turn)))[0] for turn in range(2))
