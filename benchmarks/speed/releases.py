"""Thirty releases of a simulated study of counties by age, each after one figure is revised.

The stages run in this process and without Prefect, so that no start-up time hides growth. A young warehouse and
an old one take turns, since a machine's speed drifts by more than the difference between them.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Row, best_time, within

RELEASES, PAIRS = 30, 11
COUNTIES, AGES, YEARS = 3_142, 36, range(2010, 2020)

_STUDY = """
name = "Simulated counties by age"
simulated = true
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.base = { kind = "census", path = "base.csv", by = ["age"], values = ["people"] }
sources.totals = { kind = "register", path = "totals.csv", values = ["people"] }

[series.ages]
base = "base.people"
base_year = 2010
category = "age"
publish = "spree"
methods.last_census = {}
methods.spree = { margins = ["totals.people"] }
"""


def rows() -> Iterator[Row]:
    from postcensal.warehouse.commit.opening import read_warehouse

    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        young, old = _releases(Path(first)), _releases(Path(second))
        next(young)
        for _ in range(RELEASES - 1):
            next(old)
        early, late = np.median([(next(young), next(old)) for _ in range(PAIRS)], axis=0)
        with read_warehouse(Path(second) / "output") as warehouse:
            made = warehouse.value("SELECT count(*) FROM releases")
            stored = warehouse.value("SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'extracts'")
    last = RELEASES + PAIRS - 1
    yield within(f"Releases {RELEASES} to {last} of counties by age, against 2 to {PAIRS + 1}", late, early, 1.2)
    expected = 3 + last - 1
    measured = f"{stored} stored for {made} releases of 3 files"
    yield Row(
        "Extracts, when one file is revised each time", measured, f"{expected}", (made, stored) == (last, expected)
    )


def _releases(folder: Path) -> Iterator[float]:
    """Makes one release after another, and yields the seconds of each."""
    from postcensal.methods.study_opening import open_study
    from postcensal.tasks import without_prefect
    from postcensal.tasks.run.state import begin

    def run() -> None:
        with begin(open_study(folder), None) as state:
            without_prefect.ingest_and_validate(state)
            without_prefect.estimate_and_publish(state, state.cache)

    totals = write_study(folder)
    for row in reversed(totals.index):
        totals.loc[row, "people"] += 1
        totals.to_csv(folder / "totals.csv", index=False)
        os.utime(folder / "totals.csv", (time.time() - 5,) * 2)  # A run waits for a file that is this fresh.
        seconds = best_time(run)[0]
        for path in folder.glob("output/releases/*/estimates.csv"):  # No run reads them, and they would fill 14 GB.
            os.truncate(path, 0)
        yield seconds


def write_study(folder: Path) -> pd.DataFrame:
    """Returns the totals, which are left to write."""
    rng = np.random.default_rng(4)
    codes = [f"{county % 50 + 1:02d}{county:04d}" for county in range(COUNTIES)]
    census = rng.poisson(rng.lognormal(6.5, 1, (COUNTIES, 1)) * rng.lognormal(0, 0.3, (COUNTIES, AGES))) + 1
    (folder / "study.toml").write_text(_STUDY)
    pd.DataFrame({"county": codes, "state": [code[:2] for code in codes]}).to_csv(folder / "areas.csv", index=False)
    base = pd.DataFrame(product(codes, range(AGES)), columns=["county", "age"])
    base.assign(year=YEARS[0], people=census.ravel()).to_csv(folder / "base.csv", index=False)
    grown = census.sum(axis=1)[:, None] * rng.lognormal(0.005, 0.01, (COUNTIES, 1)) ** np.arange(len(YEARS))
    return pd.DataFrame(product(codes, YEARS), columns=["county", "year"]).assign(people=grown.round().ravel())
