"""Estimating a study in memory."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..tasks.without_prefect import estimate_in_memory
from ..warehouse.database import Warehouse
from ..warehouse.releases.release_lookup import Release
from .arguments import checked_year, flags_as_arguments, workspace_of
from .python_warnings import keeping_warnings_visible
from .table_access import OutputTables, warn_of


class StudyResult(OutputTables):
    """What `estimate` returns: the tables that a release of the study would hold. Their `release` column is 0."""

    def __init__(self, warehouse: Warehouse, release: Release) -> None:
        self._warehouse, self._release = warehouse, release
        self._lock = threading.RLock()

    @contextmanager
    def _opened(self) -> Iterator[tuple[Warehouse, Release]]:
        with self._lock:  # The warehouse has one connection, on which a thread could fetch another's rows.
            yield self._warehouse, self._release


def estimate(
    study: str | Path | Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    year: int | None = None,
    data_dir: str | Path | None = None,
) -> StudyResult:
    """Read, validate, estimate and score a study in memory. No server is started, and nothing is written.

    Parameters
    ----------
    study
        The path of a study file or of its folder, or a dict with a study file's keys.
    tables
        Data frames that stand in for the files of sources, overlays or "geography", by name. These need no `path`.
    year
        The last year to estimate. By default, as far as the data go.
    data_dir
        The folder that the study's paths start from. By default the study's folder, or for a dict the current one.

    Raises
    ------
    InputError
        If the study is at fault. For errors in the data it is a `FindingsError`, whose `findings` lists them all.
    """
    with flags_as_arguments(), keeping_warnings_visible():
        workspace = workspace_of(study, tables, None, data_dir)
        warehouse, release, findings = estimate_in_memory(workspace, checked_year(year))
    warn_of(findings)
    return StudyResult(warehouse, release)
