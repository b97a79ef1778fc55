"""A warehouse written by any release opens in every later one."""

import hashlib
import lzma
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from operations import MORE_BIRTHS, edit, produce, query, whole_releases
from postcensal.cli.main import app
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError
from postcensal.tasks.publish.release_files import restore_folders
from postcensal.tasks.replay import replay
from postcensal.tasks.review import withdraw
from postcensal.tasks.run.state import begin
from postcensal.warehouse import database
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.database import Warehouse
from postcensal.warehouse.output_tables import OUTPUT_TABLES
from postcensal.warehouse.queries.revisions.changes import changed_inputs
from postcensal.warehouse.queries.revisions.replay_comparison import scratch_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from postcensal.warehouse.schema import FORMAT_VERSION
from small_study import small_study
from support import Published, run_study

pytestmark = pytest.mark.slow

LAYOUT = """SELECT table_name, table_type, column_name, data_type, is_nullable
            FROM information_schema.columns
            JOIN information_schema.tables USING (table_catalog, table_schema, table_name)
            WHERE table_catalog = 'warehouse' AND table_schema = 'main' ORDER BY table_name, ordinal_position"""
FROZEN = Path(__file__).with_name("formats")
# A format is frozen when it is released, so only the newest may lack its file.
FORMATS = [n for n in range(1, FORMAT_VERSION + 1) if n < FORMAT_VERSION or (FROZEN / f"{n}.duckdb.xz").exists()]


@pytest.mark.parametrize("version", FORMATS)
def test_a_migrated_warehouse_has_the_tables_columns_and_views_of_a_new_one(tmp_path, version):
    (tmp_path / "warehouse.duckdb").write_bytes(lzma.decompress((FROZEN / f"{version}.duckdb.xz").read_bytes()))
    with read_warehouse(tmp_path) as migrated, scratch_warehouse() as new:
        assert migrated.execute(LAYOUT) == new.execute(LAYOUT), "A new layout needs a new format and a migration."
        for view in {row[0] for row in new.execute(LAYOUT) if row[1] == "VIEW"}:
            assert list(migrated.connection.sql(f"FROM {view}").columns) == new.connection.sql(f"FROM {view}").columns


@pytest.mark.parametrize("version", FORMATS)
def test_a_frozen_warehouse_of_each_format_is_read_replayed_and_added_to(tmp_path, version):
    study, out = small_study(tmp_path), tmp_path / "output"
    frozen = Path(__file__).with_name("formats") / f"{version}.duckdb.xz"
    out.mkdir()
    (out / "warehouse.duckdb").write_bytes(lzma.decompress(frozen.read_bytes()))
    assert list(Published(out).estimates(method="accounting", level="county", year=2002)["rounded"]) == [165, 275, 560]
    assert {each.table: each.rebuilt for each in replay(out).tables}["estimates"] == 30

    with begin(open_study(study), None) as run:
        restore_folders(run)
    edit(study, *MORE_BIRTHS)
    assert run_study(study).release == whole_releases(study) == 2
    with read_warehouse(out) as warehouse:
        assert [(each.source, each.changed) for each in changed_inputs(warehouse, 1, 2)] == [("flows", 1)]
    assert "flows" in CliRunner().invoke(app, ["diff", str(study)], catch_exceptions=False).stdout
    assert not replay(out, 1).figures


@pytest.mark.parametrize("version", FORMATS)
def test_a_frozen_release_gives_its_report_and_every_export(tmp_path, version):
    frozen = FROZEN / f"{version}.duckdb.xz"
    (tmp_path / "warehouse.duckdb").write_bytes(lzma.decompress(frozen.read_bytes()))
    (migrated := tmp_path / "migrated").mkdir()

    def run(name, *arguments, out=tmp_path):
        return CliRunner().invoke(app, [name, "gone", *map(str, arguments), "--out", str(out)], catch_exceptions=False)

    with read_warehouse(tmp_path) as warehouse:
        shutil.copy(warehouse.path, migrated)  # Each command would make this same copy, which takes most of its time.
        hashes = find_release(warehouse).manifest["files"]
    assert hashlib.sha256(run("export").stdout_bytes).hexdigest() == hashes["estimates.csv"]
    assert ",011,North,,2002," in (printed := run("export", "--table", "publication").stdout) and ",165,3," in printed
    assert hashlib.sha256(run("export", "--table", "evaluation").stdout_bytes).hexdigest() == hashes["evaluation.csv"]
    for table in ("source_effects", "survey_working", "backtest_scores", "housing", "differences", "difference_parts"):
        assert run("export", "--table", table, out=migrated).stdout.count("\n") == 1
    for table in OUTPUT_TABLES.keys() - {"cells"}:
        assert run("export", "--table", table, "--to", tmp_path / f"{table}.xlsx", out=migrated).exit_code == 0
    explained = run("explain", "North", "--level", "county").stdout
    assert ("kept no parts" if version == 1 else "= Estimate") in explained and "weight and pull" not in explained
    assert "[office] was not read" in run("report", "--each", "county", "--to", tmp_path / "pages").stderr
    page = (tmp_path / "pages" / "011.html").read_text(encoding="utf-8")
    assert ("records no steps" if version == 1 else "How the figure is reached") in page
    run("report", "--to", tmp_path / "report.html")
    assert "1,000" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_every_release_of_format_1_counts_as_published_and_can_be_withdrawn(tmp_path):
    study, path = small_study(tmp_path), tmp_path / "output" / "warehouse.duckdb"
    path.parent.mkdir()
    path.write_bytes(frozen := lzma.decompress((Path(__file__).with_name("formats") / "1.duckdb.xz").read_bytes()))
    assert query(study, "SELECT release, status, action FROM releases JOIN reviews USING (release)") == [
        (1, "published", "published")
    ]
    assert query(study, "SELECT count(*) FROM published_estimates") == [(15,)]
    assert query(study, "SELECT count(*) FROM latest_extracts.flows") == [(9,)]
    assert path.read_bytes() == frozen

    upgraded = produce(study)
    assert (upgraded.release, upgraded.is_new) == (1, False) and path.read_bytes() != frozen
    withdraw(path.parent, 1, "wrong")
    assert query(study, "SELECT (SELECT count(*) FROM published_estimates), count(*) FROM estimates") == [(0, 30)]


@pytest.fixture
def two_formats_later(monkeypatch):
    monkeypatch.setattr(database, "FORMAT_VERSION", FORMAT_VERSION + 2)
    steps = {
        FORMAT_VERSION: "CREATE TABLE remarks AS SELECT release, 'none' AS remark FROM releases",
        FORMAT_VERSION + 1: "ALTER TABLE remarks RENAME remark TO text",
    }
    monkeypatch.setattr(database, "MIGRATIONS", steps)
    return steps


def test_a_reader_migrates_a_copy_and_a_run_migrates_the_warehouse(study, two_formats_later):
    path = study / "output" / "warehouse.duckdb"
    before = path.read_bytes()
    with read_warehouse(path.parent) as warehouse:
        assert warehouse.execute("SELECT release, text FROM remarks") == [(1, "none")]
    assert not any(each.different for each in replay(path.parent).tables)
    assert path.read_bytes() == before

    run_study(study)
    with read_warehouse(path.parent) as warehouse:
        assert (warehouse.path, warehouse.format_version()) == (path, FORMAT_VERSION + 2)
    assert whole_releases(study) == 2


def test_a_migration_that_fails_changes_nothing(study, two_formats_later):
    two_formats_later[FORMAT_VERSION + 1] = "SELECT error('halfway')"
    path = study / "output" / "warehouse.duckdb"
    before = path.read_bytes()
    with pytest.raises(Exception, match="halfway"):
        run_study(study)
    assert path.read_bytes() == before


def test_a_newer_format_is_refused_untouched(study):
    path = study / "output" / "warehouse.duckdb"
    newer = Warehouse(path, read_only=False)
    newer.execute("UPDATE format SET version = version + 1")
    newer.close()
    before = path.read_bytes()
    for use in (lambda: run_study(study), lambda: replay(path.parent)):
        with pytest.raises(InputError, match=f"has format {FORMAT_VERSION + 1}.*Upgrade postcensal"):
            use()
    assert path.read_bytes() == before
