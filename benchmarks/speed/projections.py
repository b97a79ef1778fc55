"""A projection of 3,142 simulated areas x 2 sexes x 86 ages, for 30 years, as a baseline and two scenarios."""

import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from ages import AGES, AREAS, STATES, write_by_age
from commands import COMMAND, timed
from timing import Row, seconds

from postcensal.estimators.ages.span import EarlierCensus
from postcensal.estimators.projections.baseline import baseline_years, retraced_years
from postcensal.estimators.projections.launch import Launch
from postcensal.estimators.projections.scenarios import ComponentChange, scenario_years

YEARS, SIZE = 30, "3,142 areas x 2 x 86 x 30 years x 3 scenarios"

_STUDY = """
name = "Simulated projection"
simulated = true
release.format = "parquet"
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.census = { kind = "census", path = "census.csv", by = ["sex", "age"], values = ["people"] }

[series.ages]
base = "census.people"
base_year = 2020
last_year = 2020
category = ["sex", "age"]
methods.last_census = {}

[series.projection]
projects = "ages"
last_year = 2050
scenarios = { low = { migration = 0.5 }, high = { migration = 1.5 } }
"""


def rows() -> Iterator[Row]:
    rng, state = np.random.default_rng(29), np.arange(AREAS) % STATES
    mean = rng.lognormal(5, 1.2, (AREAS, 1, 1)) * np.exp(-((AGES / 80) ** 4)) * rng.lognormal(0, 0.1, (AREAS, 2, 86))
    earlier, base = rng.poisson([mean, mean * rng.lognormal(0.05, 0.1, (AREAS, 1, 1))]).astype(float)
    growth = np.log(base.sum(axis=(1, 2)) / earlier.sum(axis=(1, 2))) / 10
    start = time.process_time()
    _project(Launch(base, AGES, [state], growth, earlier=EarlierCensus(earlier, 10)))
    took = time.process_time() - start
    yield Row(f"Projection, {SIZE}", f"{seconds(took)} of CPU", "under 60 s", took < 60)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame({"county": range(AREAS), "state": state}).to_csv(folder / "areas.csv", index=False)
        write_by_age(folder / "census.csv", [2010, 2020], "county", np.array([earlier, base]))
        (folder / "study.toml").write_text(_STUDY)
        start = _children_cpu()
        _, memory = timed(COMMAND, "run", folder)
        measured = f"{memory:.2f} GB, in {seconds(_children_cpu() - start)} of CPU"
    yield Row(f"`run`, a projection, {SIZE}, as Parquet", measured, "under 4 GB", memory < 4)


def _project(launch: Launch) -> None:
    tables = [launch.in_bands(year.closing) for year in baseline_years(launch, YEARS)]
    for factor in (0.5, 1.5):
        change = ComponentChange("migration", factor, False, np.ones(AREAS, bool))
        for year in scenario_years(launch, retraced_years(launch, iter(tables)), [change]):
            launch.in_bands(year.closing)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
