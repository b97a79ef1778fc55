"""The public site of 20,000 simulated areas with a map, eleven years, intervals, and an earlier release."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from commands import COMMAND
from timing import Row, seconds

AREAS, COLUMNS, YEARS = 20_000, 200, range(2010, 2021)

_STUDY = """
name = "Simulated towns"
simulated = true
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["town", "county", "state"], shapes = "shapes.json" }
sources.census = { kind = "census", path = "census.csv", values = ["people"] }
sources.homes = { kind = "register", path = "homes.csv", values = ["dwellings"] }

[series.population]
base = "census.people"
base_year = 2010
methods.auto.dwellings = "homes.dwellings"
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield from site_rows(write_releases(Path(name, "study")), Path(name, "site"))


def site_rows(study: Path, site: Path) -> Iterator[Row]:
    before = os.times()
    subprocess.run([COMMAND, "site", study, "--to", site], check=True, capture_output=True)
    after, files = os.times(), [path for path in site.rglob("*") if path.is_file()]
    used = after.children_user + after.children_system - before.children_user - before.children_system
    assert len(list((site / "areas" / "town").iterdir())) == AREAS
    measured = f"{seconds(used)} of CPU, for {sum(path.stat().st_size for path in files) / 1e6:.0f} MB"
    work = f"`site`, {AREAS:,} areas x {len(YEARS)} years, with intervals, a map and an earlier release"
    yield Row(work, measured, "under 60 s", used < 60)


def write_releases(folder: Path) -> Path:
    """Publishes two releases. The second revises every area's dwellings."""
    from postcensal.methods.study_opening import open_study
    from postcensal.tasks import without_prefect
    from postcensal.tasks.run.state import begin

    rng, towns = np.random.default_rng(4), pd.Series([f"{town:05d}" for town in range(AREAS)])
    people = rng.lognormal(8, 1, AREAS).round() + 50
    homes = 0.4 * people[:, None] * rng.lognormal(0.005, 0.005, (AREAS, len(YEARS))).cumprod(axis=1)
    areas = pd.DataFrame({"town": towns, "town_name": "Town " + towns, "county": towns.str[:3], "state": towns.str[:2]})
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    rings = ([[500 + at % COLUMNS + x, 500 + at // COLUMNS + y] for x, y in corners] for at in range(AREAS))
    shapes = [
        {"type": "Feature", "id": town, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for town, ring in zip(towns, rings, strict=True)
    ]
    folder.mkdir()
    (folder / "study.toml").write_text(_STUDY)
    (folder / "shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
    areas.to_csv(folder / "areas.csv", index=False)
    pd.DataFrame({"town": towns, "year": YEARS[0], "people": people}).to_csv(folder / "census.csv", index=False)
    for _ in range(2):
        homes[:, -1] *= rng.lognormal(0, 0.003, AREAS)
        index = pd.MultiIndex.from_product([towns, YEARS], names=["town", "year"])
        pd.DataFrame({"dwellings": homes.round().ravel()}, index).to_csv(folder / "homes.csv")
        for path in folder.glob("*.*"):
            os.utime(path, (time.time() - 5,) * 2)  # A run waits for a file that is this fresh.
        with begin(open_study(folder), None) as run:
            without_prefect.ingest_and_validate(run)
            without_prefect.estimate_and_publish(run)
    return folder
