"""Kills, full disks, other runs and analysts, around the writing of a release."""

import logging
import os
import shutil
import signal
from contextlib import contextmanager, suppress
from unittest.mock import Mock

import pytest

from operations import (
    MORE_BIRTHS,
    client,
    edit,
    eventually,
    ingested,
    posix_only,
    process_state,
    whole_releases,
)
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError, PostcensalError
from postcensal.tasks.publish import release as publishing
from postcensal.tasks.publish import release_files
from postcensal.tasks.publish.release_files import restore_folders
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import compute
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.exports.export import write_table
from support import Published, command, run_study

pytestmark = posix_only

BEFORE_SWAP, AFTER_SWAP = ("os.rename", ".staging/warehouse.duckdb"), ("os.rename", ".staging/0002")
STEPS = {
    "copying the warehouse": ("open", ".staging/warehouse.duckdb", 1),
    "with new vintages in the intake": ("log", "Read flows", 1),
    "making the folder": ("os.mkdir", ".staging/0002", 1),
    "between the tables and the manifest": ("open", "0002/manifest.json", 1),
    "before the swap": (*BEFORE_SWAP, 1),
    "between the swap and the folder": (*AFTER_SWAP, 2),
    "tidying up": ("log", "Published", 2),
}


@contextmanager
def paused_run(forked, study, at):
    """Yields its pid, and lets it end afterwards."""
    edit(study, *MORE_BIRTHS)
    pid = forked.start("publish", study, at=(*at, signal.SIGSTOP))
    try:
        eventually(lambda: process_state(pid) == "T")
        yield pid
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)
        ended = forked.finish()
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("step", STEPS)
def test_a_kill_at_any_step_leaves_whole_releases_and_the_next_run_succeeds(forked, study, step):
    *at, releases = STEPS[step]
    edit(study, *MORE_BIRTHS)
    assert forked("publish", study, at=(*at, signal.SIGKILL)).returncode == -signal.SIGKILL
    assert whole_releases(study) == releases
    assert list(run_study(study).estimates(method="accounting", area="011")["rounded"])[-1] == 190
    assert whole_releases(study) == releases + 1
    assert not (study / "output" / ".staging").exists()


def test_the_next_run_moves_a_folder_that_no_reader_has(forked, study):
    edit(study, *MORE_BIRTHS)
    forked("publish", study, at=(*AFTER_SWAP, signal.SIGKILL))
    folder = study / "output" / "releases" / "0002"
    assert not folder.exists()
    with begin(open_study(study), None):
        assert folder.exists()


@pytest.mark.parametrize(("at", "folders"), [(BEFORE_SWAP, ["0001"]), (AFTER_SWAP, ["0001", "0002"])])
def test_ctrl_c_at_the_swap_leaves_nothing_to_heal(forked, study, at, folders):
    edit(study, *MORE_BIRTHS)
    assert "KeyboardInterrupt" in forked("publish", study, at=(*at, signal.SIGINT)).stderr
    assert sorted(path.name for path in (study / "output" / "releases").iterdir()) == folders
    assert whole_releases(study) == len(folders)


def test_a_reader_may_move_the_folder_while_the_run_is_about_to(forked, study):
    with paused_run(forked, study, AFTER_SWAP):
        assert whole_releases(study) == 2


@pytest.mark.parametrize("share", [0.5, 1.0], ids=["in the copy", "in DuckDB"])
def test_a_full_disk_is_explained_and_costs_nothing(forked, study, share):
    warehouse = study / "output" / "warehouse.duckdb"
    before = warehouse.read_bytes()
    edit(study, *MORE_BIRTHS)
    ended = forked("check", study, file_limit=int(share * len(before)))
    assert ended.returncode == 1
    assert "The disk is full" in ended.stderr and "Traceback" not in ended.stderr
    assert warehouse.read_bytes() == before
    assert not (study / "output" / ".staging").exists()
    assert run_study(study).release == whole_releases(study) == 2


def test_a_disk_that_fills_under_a_table_file_is_explained_too(study):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(PostcensalError, match="The disk is full"), begin(open_study(study), None) as run:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            write_table(run.warehouse(), "estimates", 1, run.staging.release_folder(2) / "estimates.csv")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_publishing_can_be_tried_again_after_a_passing_fault(study, monkeypatch):
    edit(study, *MORE_BIRTHS)
    with begin(open_study(study), None) as run:
        outputs = compute(ingested(run))
        with monkeypatch.context() as patch, pytest.raises(OSError, match="away"):
            patch.setattr(release_files, "write_report", Mock(side_effect=OSError("The share is away")))
            publishing.publish(run, outputs)
        assert publishing.publish(run, outputs).release == 2
    assert whole_releases(study) == 2 and len(Published(study / "output").estimates()) == 30


def test_during_a_run_another_is_told_who_holds_the_lock_and_readers_work(forked, study):
    with paused_run(forked, study, ("open", "0002/manifest.json")) as pid:
        with pytest.raises(PostcensalError, match=f"holds the lock on .*process {pid} of .* since 20"):
            run_study(study)
        exported = command("export", study)
        assert exported.stdout == (study / "output" / "releases" / "0001" / "estimates.csv").read_text()
        with client(study, read_only=False) as writer, client(study, read_only=True) as reader:
            assert (writer.answer, reader.answer) == ("refused", "[(1,)]")
    assert whole_releases(study) == 2


def test_a_run_that_waits_sees_the_release_of_the_one_before(forked, study, monkeypatch):
    with paused_run(forked, study, BEFORE_SWAP) as pid:
        # The first run goes on only when the second logs that it is waiting.
        monkeypatch.setattr(logging.getLogger("postcensal"), "info", lambda *_: os.kill(pid, signal.SIGCONT))
        with begin(open_study(study), None, wait_minutes=5) as run:
            monkeypatch.undo()
            assert run.warehouse().value("SELECT max(release) FROM releases") == 2


def test_a_run_succeeds_under_a_read_only_analyst_who_keeps_a_steady_view(study):
    edit(study, *MORE_BIRTHS)
    with client(study, read_only=True) as analyst:
        assert run_study(study).release == 2
        print("SELECT max(release) FROM estimates", file=analyst.stdin)
        assert analyst.stdout.readline().strip() == "[(1,)]"
    assert whole_releases(study) == 2


def test_a_client_that_may_write_is_named(study):
    with client(study, read_only=False) as analyst, pytest.raises(PostcensalError, match="open for writing") as refusal:
        run_study(study)
    assert str(analyst.pid) in str(refusal.value)


def test_the_log_of_a_crashed_client_is_taken_in_and_removed(study):
    log = study / "output" / "warehouse.duckdb.wal"
    with client(study, read_only=False, sql="CREATE TABLE mine AS SELECT 42 AS answer") as analyst:
        analyst.kill()
    assert log.exists()
    run_study(study)
    assert not log.exists() and whole_releases(study) == 2
    with read_warehouse(study / "output") as warehouse:
        assert warehouse.value("SELECT answer FROM mine") == 42


def test_a_write_that_slips_in_during_a_run_is_not_discarded(study):
    with begin(open_study(study), None) as run:
        run.staging.writing()
        (study / "output" / "warehouse.duckdb").open("rb").close()  # The system now drops this process's lock.
        with client(study, read_only=False, sql="CREATE TABLE mine AS SELECT 42 AS answer") as analyst:
            assert analyst.answer != "refused"
        with pytest.raises(PostcensalError, match="Another program changed"):
            run.record("checked")
    with read_warehouse(study / "output") as warehouse:
        assert warehouse.value("SELECT answer FROM mine") == 42


def test_a_lost_folder_is_written_again(study):
    shutil.rmtree(study / "output" / "releases")
    with begin(open_study(study), None) as run:
        restore_folders(run)
    assert whole_releases(study) == 1


def test_a_warehouse_older_than_its_folders_never_gives_a_number_twice(study, first_release):
    run_study(study)
    shutil.copy(first_release / "output" / "warehouse.duckdb", study / "output")
    with pytest.raises(InputError, match="0002 holds a release that the warehouse beside it lacks"):
        run_study(study)


def test_a_damaged_warehouse_is_left_untouched(study):
    path = study / "output" / "warehouse.duckdb"
    path.write_bytes(damaged := path.read_bytes()[:20_000])
    with pytest.raises(PostcensalError, match="back-up"):
        run_study(study)
    assert path.read_bytes() == damaged
