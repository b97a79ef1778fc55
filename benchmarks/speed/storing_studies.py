"""The simulated studies whose cost of storing is measured."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

SEXES, AGES, RACES = ["female", "male"], [*map(str, range(85)), "85+"], ["white", "black", "other"]
YEARS = [str(year) for year in range(2020, 2026)]

_BY_RACE = """
name = "Simulated counties by sex, age and race"
simulated = true
census_day = "04-01"
estimate_day = "07-01"
release.format = "parquet"
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.census = { kind = "census", path = "census.csv", by = ["sex", "age", "race"], values = ["people"] }
sources.states = { kind = "register", path = "states.csv", by = ["sex", "age", "race"], values = ["people"] }
sources.yearly = { kind = "register", path = "yearly.csv", values = ["people", "births"] }

[series.race]
base = "census.people"
base_year = 2020
category = ["sex", "age", "race"]
"""

_METHODS = {
    "spree": 'methods.spree = { margins = ["states.people", "yearly.people"] }',
    "cohort_spree": 'methods.cohort_spree = { margins = ["states.people", "yearly.people"], births = "yearly.births" }',
}

_TOTALS = """
name = "Simulated totals"
simulated = true
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.census = { kind = "census", path = "census.csv", values = ["people"] }
sources.flows = { kind = "register", path = "flows.csv", values = ["births", "deaths"] }
"""

_SERIES = """
[series.people_{number}]
base = "census.people"
base_year = 2010
publish = "average"
methods.last_census = {{}}
methods.accounting = {{ add = ["flows.births"], subtract = ["flows.deaths"] }}
methods.average = {{ of = ["last_census", "accounting"] }}
"""


def write_by_race(folder: Path, counties: int, states: int, method: str) -> Path:
    """Counties by 2 sexes, 86 ages and 3 races, carried over 6 years by `spree` or `cohort_spree`."""
    rng, state = np.random.default_rng(30), np.arange(counties) % states
    mean = rng.lognormal(5, 1.3, (counties, 1, 1, 1)) * np.exp(-((np.arange(86)[:, None] / 80) ** 4))
    mean = mean * rng.dirichlet([8, 1.5, 1.5], counties)[:, None, None] * rng.lognormal(0, 0.1, (counties, 2, 86, 3))
    base, growth = rng.poisson(mean), rng.normal(0.003, 0.005, (counties, 1, 1, 1))
    totals, by_state = [], []
    for year in range(len(YEARS)):
        people = rng.poisson(mean * (1 + growth) ** year)
        totals.append(people.sum(axis=(1, 2, 3)))
        by_state.append([people[state == at].sum(axis=0) for at in range(states)])
    codes, state_codes = _write_areas(folder, state)
    classes = {"sex": SEXES, "age": AGES, "race": RACES}
    _write(folder / "census.csv", {"year": YEARS[:1], "county": codes, **classes}, people=base)
    _write(folder / "states.csv", {"year": YEARS, "state": state_codes, **classes}, people=np.array(by_state))
    births = rng.poisson(0.012 * np.array(totals) * np.array([[0.25]] + [[1]] * (len(YEARS) - 1)))
    _write(folder / "yearly.csv", {"year": YEARS, "county": codes}, people=np.array(totals), births=births)
    (folder / "study.toml").write_text(f"{_BY_RACE}{_METHODS[method]}\n")
    return folder


def write_totals(folder: Path, series: int, counties: int, states: int) -> Path:
    """Series of totals, each by three methods over ten years."""
    rng, years = np.random.default_rng(15), [str(year) for year in range(2011, 2021)]
    codes, _ = _write_areas(folder, np.arange(counties) % states)
    people = rng.lognormal(10, 1, counties).astype(int)
    births, deaths = (rng.poisson(rate * people, (len(years), counties)) for rate in (0.012, 0.009))
    _write(folder / "census.csv", {"year": ["2010"], "county": codes}, people=people)
    _write(folder / "flows.csv", {"year": years, "county": codes}, births=births, deaths=deaths)
    (folder / "study.toml").write_text(_TOTALS + "".join(_SERIES.format(number=each) for each in range(series)))
    return folder


def _write_areas(folder: Path, state: np.ndarray) -> tuple[list[str], list[str]]:
    """Returns the codes of the counties and of the states."""
    folder.mkdir()
    states = [f"{each + 1:02d}" for each in state]
    counties = [f"{code}{at // (state.max() + 1) + 1:03d}" for at, code in enumerate(states)]
    pd.DataFrame({"county": counties, "state": states}).to_csv(folder / "areas.csv", index=False)
    return counties, sorted(set(states))


def _write(path: Path, axes: dict[str, list[str]], **measures: np.ndarray) -> None:
    positions = np.indices([len(labels) for labels in axes.values()], dtype=np.int32).reshape(len(axes), -1)
    columns = {name: pa.DictionaryArray.from_arrays(at, axes[name]) for name, at in zip(axes, positions, strict=True)}
    table = pa.table(columns | {name: values.ravel() for name, values in measures.items()})
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))
