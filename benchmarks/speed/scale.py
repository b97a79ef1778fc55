"""A whole run of SPREE (b) on simulated tables of 8,500 and 85,000 areas x 4 x 36."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from commands import COMMAND, timed
from timing import Row, within

_STUDY = """
name = "Simulated table"
simulated = true
geography = { path = "areas.csv", levels = ["tract", "state"] }
sources.base = { kind = "census", path = "base.csv", by = ["status", "group"], values = ["people"] }
sources.national = { kind = "register", path = "national.csv", by = ["status", "group"], values = ["people"] }
sources.totals = { kind = "register", path = "totals.csv", values = ["people"] }
sources.truth = { kind = "benchmark", path = "truth.csv", by = ["status"], values = ["people"] }

[series.people]
base = "base.people"
base_year = 2010
category = "status"
groups = ["group"]
benchmark = "truth.people"
methods.spree = { margins = ["national.people", "totals.people"] }
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        timed(COMMAND, "run", write_study(Path(name, "warm"), 100))
        small, _ = timed(COMMAND, "run", write_study(Path(name, "small"), 8_500))
        large, memory = timed(COMMAND, "run", write_study(Path(name, "large"), 85_000))
    work = "`run`, SPREE (b), 85,000 areas x 4 x 36"
    yield within(f"{work}, against 8,500 areas", large, small, 12)
    yield Row(f"{work}, peak memory", f"{memory:.2f} GB", "under 4 GB", memory < 4)


def write_study(folder: Path, areas: int) -> Path:
    rng = np.random.default_rng(4)
    mean = rng.lognormal(3, 0.5, (areas, 1, 1)) * rng.lognormal(0, 0.5, (areas, 4, 1)) * rng.lognormal(0, 0.5, (4, 36))
    base, later = rng.poisson(mean), rng.poisson(mean * rng.lognormal(0.05, 0.1, (areas, 4, 1)))
    axes = {
        "tract": [f"{area % 50 + 1:02d}{area:09d}" for area in range(areas)],
        "status": ["employed", "unemployed", "studying", "retired"],
        "group": [f"group {number}" for number in range(36)],
    }
    folder.mkdir()
    (folder / "study.toml").write_text(_STUDY)
    pd.DataFrame({"tract": axes["tract"], "state": [code[:2] for code in axes["tract"]]}).to_csv(
        folder / "areas.csv", index=False
    )
    for file, year, table, kept in [
        ("base", 2010, base, ["tract", "status", "group"]),
        ("national", 2015, later.sum(axis=0), ["status", "group"]),
        ("totals", 2015, later.sum(axis=(1, 2)), ["tract"]),
        ("truth", 2015, later.sum(axis=2), ["tract", "status"]),
    ]:
        positions = np.indices(table.shape, dtype=np.int32).reshape(len(kept), -1)
        columns = {
            name: pa.DictionaryArray.from_arrays(at, axes[name]) for name, at in zip(kept, positions, strict=True)
        }
        columns |= {"year": np.full(table.size, year), "people": table.ravel()}
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{file}.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    return folder
