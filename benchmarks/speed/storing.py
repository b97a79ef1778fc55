"""The CPU that storing takes: many small series against one, and a large run against DuckDB alone."""

import tempfile
import time
from collections.abc import Iterator, Mapping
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
from postcensal.warehouse.database import IN_MEMORY, Warehouse
from postcensal.warehouse.output_tables import RELEASE_TABLES
from postcensal.warehouse.schema import CREATE

_SETTINGS = {"threads": 1, "storage_compatibility_version": "v1.4.0", "write_buffer_row_group_count": 1}
"""As the warehouse has them. More threads would take more CPU in all."""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield many_series(Path(name))
    for method in ("spree", "cohort_spree"):
        with tempfile.TemporaryDirectory() as name:
            yield from large_run(Path(name), method)


def many_series(folder: Path) -> Row:
    many, count = _storing(write_totals(folder / "many", series=15, counties=60, states=1))
    one, same_count = _storing(write_totals(folder / "one", series=1, counties=900, states=15))
    assert count == same_count
    return _cpu_ratio(f"Storing 15 series of 60 counties, against the same {count:,} estimates in one", many, one, 1.5)


def large_run(folder: Path, method: str, counties: int = 3_143, states: int = 51) -> Iterator[Row]:
    """Start-up is the CPU of the same study on three counties. The first run also builds Prefect's database."""
    tiny = write_by_race(folder / "tiny", 3, 1, method)
    study = write_by_race(folder / "large", counties, states, method)
    start_up = min(cpu_time(COMMAND, "run", tiny, "--out", tiny / str(turn)) for turn in range(2))
    ours = cpu_time(COMMAND, "run", study) - start_up
    tables = _stored_rows(study / "output/warehouse.duckdb")
    from_memory, writing, from_csv = _duckdb_alone(study, tables, folder)
    work = f"`run`, `{method}` by sex, single age and race, {len(tables['estimates']) / 1e6:.1f} million estimates"
    yield _cpu_ratio(f"{work}, against DuckDB storing them from CSV", ours, from_csv, 1.5)
    yield _cpu_ratio("The same, against DuckDB storing them from memory", ours, from_memory, 1.5)
    yield _cpu_ratio("The same, if it then also writes Parquet", ours, from_memory + writing, 1.5)


def _storing(study: Path) -> tuple[float, int]:
    """The least CPU in which a study's results became rows of the warehouse, and the number of its estimates."""
    with begin(open_study(study, None, None), None) as run:
        without_prefect.ingest_and_validate(run)
        outputs = without_prefect.compute(run)
    times, count = [], 0
    for _ in range(7):
        with closing(Warehouse(IN_MEMORY, read_only=False)) as warehouse:
            warehouse.execute(CREATE)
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


def _duckdb_alone(study: Path, tables: dict[str, pa.Table], folder: Path) -> tuple[float, float, float]:
    """The CPU to store everything from memory, to write Parquet, and to store everything with the estimates in CSV."""
    from_memory = _time_to_store(study, tables, folder / "from_memory.duckdb")
    with duckdb.connect(folder / "from_memory.duckdb", config=_SETTINGS) as connection:
        start = time.process_time()
        connection.table("estimates").write_parquet(str(folder / "estimates.parquet"), compression="zstd")
        writing = time.process_time() - start
        connection.table("estimates").write_csv(str(csv := folder / "estimates.csv"))
    return from_memory, writing, _time_to_store(study, tables | {"estimates": csv}, folder / "from_csv.duckdb")


def _time_to_store(study: Path, tables: Mapping[str, pa.Table | Path], warehouse: Path) -> float:
    """The CPU that DuckDB takes to store the study's inputs and these tables in a new file."""
    start = time.process_time()
    with duckdb.connect(warehouse, config=_SETTINGS) as connection:
        for name, rows in {**{f"input_{path.stem}": path for path in study.glob("*.csv")}, **tables}.items():
            (connection.read_csv(str(rows)) if isinstance(rows, Path) else connection.from_arrow(rows)).create(name)
        connection.execute("CHECKPOINT")
        return time.process_time() - start


def _cpu_ratio(work: str, ours: float, theirs: float, target: float) -> Row:
    measured = f"{ours / theirs:.2f}x the CPU ({seconds(ours)} against {seconds(theirs)})"
    return Row(work, measured, f"at most {target}x", ours / theirs <= target)
