"""What differs on Windows. Its refusals are imitated here, and `.ci/under-wine` meets the real ones."""

import errno
import io
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from operations import MORE_BIRTHS, edit, posix_only, produce, query, whole_releases
from postcensal.cli.destination import atomic_write
from postcensal.cli.terminal import set_output_encoding
from postcensal.readers.fetch.database_query import read_only_uri
from postcensal.study.errors import InputError, PostcensalError
from postcensal.study.system import file_system
from postcensal.study.system.shell import shell_command
from postcensal.tasks.review import withdraw
from postcensal.warehouse.database import is_disk_full
from small_study import small_study


@pytest.fixture
def hold_open(monkeypatch):
    """Makes `times` moves from or to a path fail, as on Windows while a file is open. Waiting takes no time."""
    refusals = {}

    def refusing(move):
        def refuse_or_move(source, target):
            for path in {Path(source), Path(target)} & {path for path, left in refusals.items() if left}:
                refusals[path] -= 1
                error = PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
                error.winerror = 5
                raise error
            move(source, target)

        return refuse_or_move

    monkeypatch.setattr(os, "replace", refusing(os.replace))
    monkeypatch.setattr(os, "rename", refusing(os.rename))
    monkeypatch.setattr(file_system, "sleep", lambda _: None)
    return lambda path, times=10**6: refusals.update({path: times})


@pytest.mark.parametrize("name", ["warehouse.duckdb", ".staging/0002"])
def test_a_run_waits_for_a_file_that_is_open_for_a_moment(study, hold_open, name):
    edit(study, *MORE_BIRTHS)
    hold_open(study / "output" / name, times=3)
    assert produce(study).release == whole_releases(study) == 2


def test_a_warehouse_that_stays_open_is_named_and_unchanged_unless_one_waits_for_longer(study, hold_open):
    out = study / "output"
    hold_open(out / "warehouse.duckdb", times=100)
    with pytest.raises(PostcensalError, match=r"Another program has .*warehouse\.duckdb open.*nothing was saved"):
        withdraw(out, 1, "wrong")
    assert whole_releases(study) == 1 and (out / "releases" / "0001").is_dir()
    withdraw(out, 1, "wrong", wait_minutes=1)
    assert whole_releases(study) == 1 and (out / "withdrawn" / "0001").is_dir()


def test_what_another_program_writes_during_the_wait_is_not_discarded(study, hold_open, monkeypatch):
    warehouse = study / "output" / "warehouse.duckdb"
    hold_open(warehouse, times=1)
    monkeypatch.setattr(file_system, "sleep", lambda _: os.utime(warehouse, (0, 0)))
    with pytest.raises(PostcensalError, match="Another program changed"):
        withdraw(study / "output", 1, "wrong")


def test_a_release_with_an_open_file_is_not_withdrawn(study, hold_open, monkeypatch):
    monkeypatch.setattr(file_system, "_MOVES_OPEN_FILES", False)
    hold_open(study / "output" / "releases" / "0001" / "estimates.csv")
    with pytest.raises(PostcensalError, match=r"was not withdrawn.*estimates\.csv open"):
        withdraw(study / "output", 1, "wrong")
    assert query(study, "SELECT status FROM releases") == [("published",)]


def test_a_folder_that_cannot_follow_its_release_is_moved_by_the_next_command(study, hold_open):
    edit(study, *MORE_BIRTHS)
    hold_open(folder := study / "output" / "releases" / "0002")
    with pytest.raises(PostcensalError, match=r"The warehouse is up to date, but .*0002 could not be moved"):
        produce(study)
    hold_open(folder, times=0)
    assert whole_releases(study) == 2


def test_an_export_waits_for_its_file(tmp_path, hold_open):
    hold_open(tmp_path / "table.csv", times=3)
    with atomic_write(tmp_path / "table.csv") as draft:
        draft.write_bytes(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@posix_only
def test_an_export_is_not_made_in_a_private_folder_whose_access_windows_would_keep(tmp_path):
    (tmp_path / "usual").mkdir()
    with atomic_write(tmp_path / "table.csv") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_full_disk_is_known_by_its_number_in_any_language():
    assert is_disk_full(OSError(errno.ENOSPC, "Espace insuffisant sur le disque"))
    assert not is_disk_full(OSError(errno.EIO, "Unknown error"))


@pytest.mark.parametrize(("chosen", "written"), [("", "Łó".encode()), ("cp1252", b"\\u0141\xf3")])
def test_redirected_output_is_utf_8_on_windows_unless_the_user_chose(monkeypatch, chosen, written):
    streams = [io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2)]
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONIOENCODING", chosen)
        for name, value in {"platform": "win32", "stdout": streams[0], "stderr": streams[1]}.items():
            patch.setattr(sys, name, value)
        set_output_encoding()
        assert os.environ["PYTHONIOENCODING"] == (chosen or "utf-8")
    for stream in streams:
        stream.write("Łó")
        assert stream.buffer.getvalue() == written


def test_a_command_for_pasting_is_quoted_for_windows_shells(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = shell_command(r"C:\plain", r"C:\R&D", r"C:\old(2)", "C:\\my files\\", 'a"b', "")
    assert line == r'C:\plain "C:\R&D" "C:\old(2)" "C:\my files\\" "a\"b" ""'


@pytest.mark.parametrize("written", [r"C:\Users\me\flows.csv", r"data\people.csv", r"data\flows.csv"])
def test_a_backslash_that_toml_takes_for_an_escape_is_explained(tmp_path, written):
    small_study(tmp_path, ("study", '"flows.csv"', f'"{written}"'))
    with pytest.raises(InputError, match="forward slashes, or between single quotes"):
        produce(tmp_path)


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b.db"), "file:////server/share/a%20b.db?mode=ro"),
        (PureWindowsPath(r"C:\data\a#.db"), "file:///C:/data/a%23.db?mode=ro"),
        (PurePosixPath("/data/a?.db"), "file:///data/a%3F.db?mode=ro"),
    ],
)
def test_a_sqlite_file_on_a_network_drive_has_a_uri_without_a_host(path, uri):
    assert read_only_uri(path) == uri


def test_sqlite_opens_that_uri(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "Łódź #1.db")) as connection:
        connection.execute("CREATE TABLE t AS SELECT 42")
    with closing(sqlite3.connect(read_only_uri(path), uri=True)) as connection:
        assert connection.execute("SELECT * FROM t").fetchall() == [(42,)]
