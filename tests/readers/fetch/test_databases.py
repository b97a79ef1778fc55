"""Sources that are queries, or files on a store."""

import os
import sqlite3
import sys
from contextlib import closing
from urllib.parse import urlsplit

import duckdb
import fsspec
import psycopg
import pytest

from postcensal.readers.common import limits
from postcensal.readers.fetch import database_query
from postcensal.study.errors import InputError
from support import run_study, write_study

POSTGRES = os.environ.get("POSTCENSAL_TEST_POSTGRES", "")
needs_postgres = pytest.mark.skipif(not POSTGRES, reason="no PostgreSQL is running; .ci/with-postgres starts one")

FILL = "CREATE TABLE {0} (county TEXT, year INTEGER, people NUMERIC(9, 3)); INSERT INTO {0} VALUES "
FILL += "('01003', 2010, 20), ('01001', 2010, 1.234)"
STUDY = """
    [geography]
    path = "areas.csv"
    levels = ["county"]
    [sources.roll]
    kind = "register"
    values = ["people"]
    {}
    [series.people.methods.given]
    value = "roll.people"
"""


def sqlite(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def duck(path, script):
    with duckdb.connect(path) as connection:
        connection.execute(script)


def postgres(_, script):
    with psycopg.connect(POSTGRES) as connection:
        connection.execute(script)


@pytest.mark.parametrize(
    ("execute", "where"),
    [
        (sqlite, 'database = "sqlite:///roll.db"'),
        (sqlite, 'path = "roll.db"'),
        (duck, 'path = "roll.db"'),
        pytest.param(postgres, 'database = "${POSTCENSAL_TEST_POSTGRES}"', marks=[needs_postgres, pytest.mark.server]),
    ],
)
def test_a_query_is_a_vintage_that_changes_with_its_rows_alone(tmp_path, execute, where):
    options = f"{where}\nquery = \"SELECT * FROM roll WHERE county LIKE '01%'\""
    write_study(tmp_path, STUDY.format(options), areas="county\n01001\n01003\n")

    def after(script):
        execute(tmp_path / "roll.db", script)
        release = run_study(tmp_path)
        return release.estimates().estimate.tolist(), release.table("release_vintages", source="roll").vintage[0]

    first = after("DROP TABLE IF EXISTS roll;" + FILL.format("roll"))
    assert first[0] == [1.234, 20]
    assert after("DELETE FROM roll WHERE people = 20; INSERT INTO roll VALUES ('01003', 2010, 20)") == first
    assert after("UPDATE roll SET people = 21 WHERE people = 20") == ([1.234, 21], first[1] + 1)


@pytest.mark.parametrize(
    ("execute", "query", "fault"),
    [
        (sqlite, "DELETE FROM roll RETURNING *", "readonly"),
        (duck, "DELETE FROM roll RETURNING *", "read-only"),
        (duck, "SELECT * FROM rol", "could not be queried.*rol"),
        (duck, "SELECT * FROM roll WHERE false", "gives no rows"),
        (sqlite, "SELECT year, year FROM roll", "same name"),
    ],
)
def test_a_query_that_cannot_be_used(read, tmp_path, execute, query, fault):
    execute(tmp_path / "roll.db", FILL.format("roll"))
    with pytest.raises(InputError, match=fault):
        read(None, f'path = "roll.db"\nquery = "{query}"')
    with pytest.raises(InputError, match="Give query"):
        read(None, 'path = "roll.db"')


@needs_postgres
@pytest.mark.server
def test_postgres_is_never_changed_and_its_password_is_never_shown(read, monkeypatch):
    postgres(None, "DROP TABLE IF EXISTS kept;" + FILL.format("kept"))
    password = urlsplit(POSTGRES).password
    options = f'database = "{POSTGRES.replace(password, "${ROLL_PASSWORD}")}"\n'
    monkeypatch.setenv("ROLL_PASSWORD", password)
    with pytest.raises(InputError, match="read-only"):
        read(None, options + 'query = "DELETE FROM kept RETURNING *"')
    assert len(read(None, options + 'query = "SELECT * FROM kept"').frame) == 2
    monkeypatch.setenv("ROLL_PASSWORD", "wr@ng/word")
    with pytest.raises(InputError, match="authentication failed") as caught:
        read(None, options + 'query = "SELECT * FROM kept"')
    assert "ng/word" not in str(caught.value)


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [("mysql", "MySQLdb", "mysqlclient"), ("mysql+mysqlconnector", "mysql", "mysql-connector-python")],
)
def test_a_missing_mysql_driver_is_named_by_its_package(read, monkeypatch, scheme, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"pip install {package}$"):
        read(None, f'database = "{scheme}:///nowhere"\nquery = "SELECT 1"')


def test_a_missing_driver_names_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InputError, match=r"postcensal\[postgres\]"):
        read(None, 'database = "postgresql:///nowhere"\nquery = "SELECT 1"')


def test_a_file_on_a_store_is_read_and_its_copy_outlives_it(read):
    store, options = fsspec.filesystem("memory"), 'url = "memory://office/people.csv"'
    with pytest.raises(InputError, match="does not exist"):
        read(None, options)
    for figure in (5, 6):
        store.pipe("office/people.csv", b"county,year,people\n01001,2010,%d\n" % figure)
        assert read(None, options).frame.people.tolist() == [figure]
    store.rm("office/people.csv")
    assert read(None, options).frame.people.tolist() == [6]


@pytest.mark.parametrize(
    ("execute", "where"),
    [
        (sqlite, 'path = "roll.db"'),
        (duck, 'path = "roll.db"'),
        pytest.param(postgres, 'database = "${POSTCENSAL_TEST_POSTGRES}"', marks=[needs_postgres, pytest.mark.server]),
    ],
)
def test_a_result_past_the_limit_is_refused_before_it_is_fetched(read, tmp_path, monkeypatch, execute, where):
    execute(tmp_path / "roll.db", "DROP TABLE IF EXISTS long;" + FILL.format("long"))
    options = f'{where}\nquery = "SELECT * FROM long; -- all of it"'
    monkeypatch.setattr(limits, "ROWS", 2)
    assert len(read(None, options).frame) == 2
    monkeypatch.setattr(database_query, "_fetch_rows", None)
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(InputError, match="too large: the limit is 1 rows of 3 columns"):
        read(None, options)
