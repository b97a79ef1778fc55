"""The methods by age on 3,142 simulated areas x 2 sexes x 86 ages, for each of 10 years."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from commands import COMMAND, timed
from timing import Row, best_time, seconds

from postcensal import estimators
from postcensal.estimators.array_checks import Floats

AREAS, STATES, AGES, YEARS = 3_142, 51, np.arange(86), range(1, 11)
SIZE = "3,142 areas x 2 x 86 x 10 years"

_STUDY = """
name = "Simulated ages"
simulated = true
census_day = "07-01"
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.census = { kind = "census", path = "census.csv", by = ["sex", "age"], values = ["people"] }
sources.states = { kind = "register", path = "states.csv", by = ["sex", "age"], values = ["people"] }
sources.yearly = { kind = "register", path = "yearly.csv", values = ["people", "births", "deaths"] }

[series.ages]
base = "census.people"
base_year = 2010
category = ["sex", "age"]

[series.ages.methods.METHOD]
margins = ["states.people", "yearly.people"]
births = "yearly.births"
"""


def rows() -> Iterator[Row]:
    rng, state = np.random.default_rng(16), np.arange(AREAS) % STATES
    mean = rng.lognormal(5, 1.2, (AREAS, 1, 1)) * np.exp(-((AGES / 80) ** 4)) * rng.lognormal(0, 0.1, (AREAS, 2, 86))
    earlier, base, later = rng.poisson(mean, (3, *mean.shape)).astype(float)
    totals, by_state = later.sum(axis=(1, 2)), np.array([later[state == at].sum(axis=0) for at in range(STATES)])
    births = rng.poisson(0.013 * totals, (len(YEARS), AREAS))
    work = {
        "spree": lambda: [estimators.spree(base, _margins(totals, by_state, state)) for _ in YEARS],
        "cohort_spree": lambda: [
            estimators.cohort_spree(base, AGES, t, totals, by_state, regions=state, births=births[:t].T) for t in YEARS
        ],
        "hamilton_perry": lambda: [estimators.hamilton_perry(earlier, base, AGES, t) for t in YEARS],
        "cohort_component": lambda: estimators.cohort_component(
            base, AGES, births, deaths=0.7 * births, migration=births - births[::-1]
        ),
    }
    times = {name: best_time(job)[0] for name, job in work.items()}
    plain = times.pop("spree")
    for name, time in times.items():
        measured = f"{seconds(time)}, {time / plain:.0f}x the time of SPREE"
        yield Row(f"`{name}`, {SIZE}", measured, "under 30 s", time < 30)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame({"county": range(AREAS), "state": state}).to_csv(folder / "areas.csv", index=False)
        write_by_age(folder / "census.csv", [2000, 2010], "county", np.array([earlier, base]))
        years = [2010 + t for t in YEARS]
        write_by_age(folder / "states.csv", years, "state", np.array([by_state] * len(YEARS)))
        yearly = {"people": np.tile(totals, len(YEARS)), "births": births.ravel(), "deaths": births.ravel() * 2 // 3}
        index = pd.MultiIndex.from_product([years, range(AREAS)], names=["year", "county"])
        pd.DataFrame(yearly, index).astype(int).to_csv(folder / "yearly.csv")
        for method, more in (("cohort_spree", ""), ("cohort_component", 'deaths = "yearly.deaths"')):
            (folder / "study.toml").write_text(_STUDY.replace("METHOD", method) + more)
            time, memory = timed(COMMAND, "run", folder, "--out", folder / method)
            yield Row(f"`run`, `{method}`, {SIZE}", f"{memory:.2f} GB in {seconds(time)}", "under 4 GB", memory < 4)


def _margins(totals: Floats, by_state: Floats, state: np.ndarray) -> list[estimators.Margin]:
    return [estimators.Margin((0,), totals), estimators.Margin((0, 1, 2), by_state, {0: estimators.Pools(state)})]


def write_by_age(path: Path, years: list[int], level: str, people: Floats) -> None:
    axes = {"year": years, level: range(people.shape[1]), "sex": ["female", "male"], "age": [*AGES[:-1], "85+"]}
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    pd.DataFrame({"people": people.ravel().astype(int)}, index).to_csv(path)
