"""The demo's simulated office study at ten times its areas: in one process, on Dask, and checked again unchanged."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from commands import COMMAND, timed
from timing import Row, absent, seconds, within

TIMES = 10
_CODES = ("part", "county", "state", "city", "region", "from", "stratum")


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        small, large = write_study(Path(name, "small"), 1), write_study(Path(name, "large"), TIMES)
        timed(COMMAND, "run", small, "--out", Path(name, "warm"))  # Builds Prefect's database.
        once, _ = timed(COMMAND, "run", small)
        local, memory = timed(COMMAND, "run", large)
        work = f"`run`, the office study with {TIMES} times the areas"
        yield within(f"{work}, against the study itself", local, once, TIMES)
        yield Row(f"{work}, peak memory", f"{memory:.2f} GB", "under 4 GB", memory < 4)

        timed(COMMAND, "check", small)
        again = min(timed(COMMAND, "check", small)[0] for _ in range(3))
        yield Row("`check` of the office study, unchanged", seconds(again), "1 s", again <= 1)

        if find_spec("prefect_dask") is None:
            yield absent(f"{work}, on Dask", "prefect-dask")
            return
        study = large / "study.toml"
        study.write_text(study.read_text() + '\n[runner]\nuse = "dask"\n')
        on_dask, _ = timed(COMMAND, "run", large, "--out", Path(name, "dask"))
        yield within(f"{work}, on Dask against one process", on_dask, local, 1)


def write_study(folder: Path, times: int) -> Path:
    """Copies of the demo's country, side by side under new codes, and without its map and its projection."""
    from postcensal.examples.demo import write_demo

    write_demo(folder)
    study = folder / "study.toml"
    lines = study.read_text().partition("[series.outlook]")[0].splitlines(True)
    study.write_text("".join(line for line in lines if not line.startswith("shapes")))
    for file in (folder / "data").glob("*.csv"):
        table = pd.read_csv(file, dtype=str)
        codes = [column for column in _CODES if column in table]
        copies = [table.assign(**{column: f"{copy + 1}-" + table[column] for column in codes}) for copy in range(times)]
        pd.concat(copies).to_csv(file, index=False)
    return folder
