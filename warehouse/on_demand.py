"""The warehouse of a result in memory, whose tables are made when a query first names them.

Starting DuckDB and making every table would cost more than estimating a small study, and most tables are never read.
"""

import os
import re
import threading
from collections.abc import Callable, Mapping
from functools import cache, partial

import duckdb
import pandas as pd

from .database import IN_MEMORY, Warehouse, new_instance
from .frame_transfer import incoming
from .releases.publishing import link_vintages
from .schema import CREATE, RELEASE_FINDINGS
from .vintages import Vintage, list_vintage

Fillers = dict[tuple[str, ...], Callable[[Warehouse], object]]
"""For each group of tables, the function that stores their rows."""

_DEFINITIONS = {
    name: f"CREATE OR REPLACE TEMP TABLE {name} {columns}"
    for name, columns in re.findall(r"CREATE TABLE (\w+) ([^;]+)", CREATE)
}
_VIEW = "release_findings"


class OnDemandWarehouse(Warehouse):
    """It has only the tables that `fillers` names, and a query of any other fails.

    They are temporary tables, which belong to this connection: no other sees them, and they end with it.
    """

    extract_schema = "temp"

    def __init__(self, fillers: Fillers) -> None:
        self.path, self.connection = IN_MEMORY, _instance(os.getpid()).cursor()
        self._unmade: Fillers = {**fillers, (_VIEW,): _make_view}
        self._lock = threading.RLock()
        self._hide_progress_bar()

    def _connection_for(self, sql: str) -> duckdb.DuckDBPyConnection:
        words = set(re.findall(r"\w+", sql))
        with self._lock:
            while names := next((each for each in self._unmade if words.intersection(each)), None):
                self._make(names)
        return super()._connection_for(sql)

    def _make(self, names: tuple[str, ...]) -> None:
        fill = self._unmade.pop(names)
        try:
            for name in filter(_DEFINITIONS.__contains__, names):
                self.connection.execute(_DEFINITIONS[name])
            fill(self)
        except BaseException:  # After Ctrl-C, say, the next query must not find a part of the rows.
            self._unmade[names] = fill
            raise


def vintage_fillers(release: int, vintages: Mapping[str, Vintage], frames: Mapping[str, pd.DataFrame]) -> Fillers:
    """Returns the fillers of the list of a release's vintages, and of the rows of those sources that `frames` has."""

    def list_all(warehouse: Warehouse) -> None:
        for vintage in vintages.values():
            list_vintage(warehouse, vintage)
        link_vintages(warehouse, release, vintages)

    def store(name: str, warehouse: Warehouse) -> None:
        with incoming(warehouse, frames[name]):
            warehouse.execute(f"CREATE OR REPLACE TEMP TABLE {vintages[name].table} AS FROM incoming")

    extracts: Fillers = {(vintages[name].table,): partial(store, name) for name in frames}
    return {("vintages", "release_vintages"): list_all, **extracts}


def _make_view(warehouse: Warehouse) -> None:
    warehouse.execute(f"CREATE OR REPLACE TEMP VIEW {_VIEW} AS {RELEASE_FINDINGS}")


@cache
def _instance(_process: int) -> duckdb.DuckDBPyConnection:
    """The instance that these warehouses share. It never has a file attached, and a forked process starts its own."""
    return new_instance()
