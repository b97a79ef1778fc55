"""The CPU that storing takes: many small series against one, and a large run against DuckDB alone."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import duckdb
import pyarrow as pa
from commands import COMMAND, cpu_time
from storing_studies import write_by_race, write_totals
from timing import Row, seconds

from postcensal.methods.study_opening import open_study
from postcensal.tasks import without_prefect
from postcensal.tasks.publish.release import store_figures
from postcensal.tasks.run.state import begin
from postcensal.warehouse.database import memory_warehouse
from postcensal.warehouse.output_tables import RELEASE_TABLES

_SETTINGS = {"threads": 1, "storage_compatibility_version": "v1.4.0", "write_buffer_row_group_count": 1}
"""As the warehouse has them. More threads would take more CPU in all."""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield many_series(Path(name))
        yield from large_run(Path(name))


def many_series(folder: Path) -> Row:
    many, count = _storing(write_totals(folder / "many", series=15, counties=60, states=1))
    one, same_count = _storing(write_totals(folder / "one", series=1, counties=900, states=15))
    assert count == same_count
    return _cpu_ratio(f"Storing 15 series of 60 counties, against the same {count:,} estimates in one", many, one, 1.5)


def large_run(folder: Path, counties: int = 3_143, states: int = 51) -> Iterator[Row]:
    """Start-up is the CPU of the same study on three counties. The first run also builds Prefect's database."""
    tiny, study = write_by_race(folder / "tiny", 3, 1), write_by_race(folder / "large", counties, states)
    start_up = min(cpu_time(COMMAND, "run", tiny, "--out", tiny / str(turn)) for turn in range(2))
    ours = cpu_time(COMMAND, "run", study) - start_up
    tables = _stored_rows(study / "output/warehouse.duckdb")
    storing, writing = _duckdb_alone(study, tables, folder)
    work = f"`run`, counties by sex, single age and race, {len(tables['estimates']) / 1e6:.1f} million estimates"
    yield _cpu_ratio(f"{work}, against DuckDB alone", ours, storing, 1.5)
    yield _cpu_ratio("The same, if DuckDB also writes the estimates as Parquet", ours, storing + writing, 1.5)


def _storing(study: Path) -> tuple[float, int]:
    """The least CPU in which a study's results became rows of the warehouse, and the number of its estimates."""
    with begin(open_study(study, None, None), None) as run:
        without_prefect.ingest_and_validate(run)
        outputs = without_prefect.compute(run)
    times, count = [], 0
    for _ in range(7):
        with closing(memory_warehouse()) as warehouse:
            start = time.process_time()
            store_figures(warehouse, 1, outputs)
            times.append(time.process_time() - start)
            count = warehouse.value("SELECT count(*) FROM estimates")
    return min(times), count


def _stored_rows(warehouse: Path) -> dict[str, pa.Table]:
    """The release's rows in memory, with their text dictionary-encoded, which DuckDB takes in fastest."""
    tables = {}
    with duckdb.connect(warehouse, read_only=True) as connection:
        for name in RELEASE_TABLES:
            if batches := [_encoded(each) for each in connection.sql(f"FROM {name}").to_arrow_reader(500_000)]:
                tables[name] = pa.Table.from_batches(batches)
    return tables


def _encoded(batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = [each.dictionary_encode() if pa.types.is_string(each.type) else each for each in batch.columns]
    return pa.RecordBatch.from_arrays(columns, batch.schema.names)


def _duckdb_alone(study: Path, tables: dict[str, pa.Table], folder: Path) -> tuple[float, float]:
    """The CPU to read the inputs and store them and the finished rows in a new file, and then to write Parquet."""
    start = time.process_time()
    with duckdb.connect(folder / "alone.duckdb", config=_SETTINGS) as connection:
        for path in study.glob("*.csv"):
            connection.execute(f"CREATE TABLE input_{path.stem} AS FROM read_csv(?)", [str(path)])
        for name, table in tables.items():
            connection.from_arrow(table).create(name)
        connection.execute("CHECKPOINT")
        stored = time.process_time()
        connection.table("estimates").write_parquet(str(folder / "alone.parquet"), compression="zstd")
        return stored - start, time.process_time() - stored


def _cpu_ratio(work: str, ours: float, theirs: float, target: float) -> Row:
    measured = f"{ours / theirs:.2f}x the CPU ({seconds(ours)} against {seconds(theirs)})"
    return Row(work, measured, f"at most {target}x", ours / theirs <= target)
