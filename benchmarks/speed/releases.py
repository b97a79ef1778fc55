"""Thirty releases of the US counties study, each after one figure is revised.

The flow runs in this process, against one server, so that no start-up time hides growth.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pandas as pd
from commands import US_COUNTIES
from timing import Row, absent, best_time, within

RELEASES = 30


def rows() -> Iterator[Row]:
    work = "The 30th release of US counties, against the 2nd"
    if not US_COUNTIES.is_dir():
        yield absent(work, "../shared")
        return
    from postcensal.flows.production import production
    from postcensal.flows.server import prefect_server

    with tempfile.TemporaryDirectory() as name, prefect_server(meanwhile=lambda: None):
        for path in US_COUNTIES.iterdir():
            shutil.copyfile(path, Path(name, path.name))
        file = Path(name, "registers_2000s.csv.gz")
        registers, times = pd.read_csv(file, dtype={"county": "str"}), []
        for release in range(RELEASES):
            registers.loc[release, "births"] += 1
            registers.to_csv(file, index=False)
            times.append(best_time(lambda: production(name))[0])
        with duckdb.connect(Path(name, "output/warehouse.duckdb"), read_only=True) as warehouse:
            [(made, stored, sources)] = warehouse.execute(
                """SELECT (SELECT count(*) FROM releases),
                          (SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'extracts'),
                          (SELECT count(DISTINCT source) FROM vintages)"""
            ).fetchall()
    yield within(work, times[-1], times[1], 1.5)
    expected = sources + RELEASES - 1
    measured = f"{stored} stored for {made} releases of {sources} files"
    yield Row(
        "Extracts, when one file is revised each time", measured, f"{expected}", (made, stored) == (RELEASES, expected)
    )
