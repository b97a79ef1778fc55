"""Making a release, and reading one from its warehouse."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..study.errors import InputError
from ..warehouse.commit.opening import read_warehouse
from ..warehouse.database import Warehouse
from ..warehouse.releases.release_lookup import Release, Status, find_release
from ..warehouse.runs import release_findings
from .arguments import checked_boolean, checked_year, flags_as_arguments, output_folder, workspace_of
from .python_warnings import keeping_warnings_visible
from .table_access import OutputTables, warn_of


class StoredRelease(OutputTables):
    """What `run` and `open_release` return. It keeps no file open, so it never holds up a run."""

    def __init__(self, out: Path, release: Release) -> None:
        self._out, self._release = out, release

    @property
    def number(self) -> int:
        """The release's number."""
        return self._release.number

    @property
    def status(self) -> Status:
        """Whether it is now a "draft", "published" or "withdrawn"."""
        with self._opened() as (_, release):
            return release.status

    @property
    def folder(self) -> Path:
        """The folder that holds its files and its report."""
        with self._opened() as (_, release):
            return release.folder(self._out)

    @contextmanager
    def _opened(self) -> Iterator[tuple[Warehouse, Release]]:
        with read_warehouse(self._out) as warehouse:
            release = find_release(warehouse, self.number)
            if (release.created_at, release.fingerprint) != (self._release.created_at, self._release.fingerprint):
                raise InputError(
                    f"{warehouse.path} has been replaced, and its release {self.number} is no longer the one that was "
                    "opened. Call open_release again."
                )
            yield warehouse, release


def run(
    study: str | Path | Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    year: int | None = None,
    draft: bool = False,
    name: str | None = None,
    out: str | Path | None = None,
    data_dir: str | Path | None = None,
) -> StoredRelease:
    """Run a study as `postcensal run` does, with Prefect, and return its release.

    If nothing has changed, no new release is made, and the one that has these figures is returned.

    Parameters
    ----------
    study
        The path of a study file or of its folder, or a dict with a study file's keys.
    tables
        Data frames that stand in for the files of sources, or of "geography", by name. The warehouse keeps their rows.
    year
        The last year to estimate. By default, as far as the data go.
    draft
        Hold the release until someone approves it.
    name
        A name for the release, such as "Vintage 2026".
    out
        The output folder. By default `output` in the study's folder, or for a dict in the current one.
    data_dir
        The folder that the study's paths start from. By default the study's folder, or for a dict the current one.

    Raises
    ------
    InputError
        If the study is at fault. For errors in the data it is a `FindingsError`, whose `findings` lists them all.
    """
    with keeping_warnings_visible():
        from ..flows.calling import run_in_prefect

    if name is not None and not isinstance(name, str):
        raise InputError(f'name is {name!r}. Give text, such as "Vintage 2026".')
    with flags_as_arguments(), keeping_warnings_visible():
        workspace = workspace_of(study, tables, out, data_dir)
        outcome = run_in_prefect(workspace, checked_year(year), draft=checked_boolean("draft", draft), name=name)
    with read_warehouse(workspace.out) as warehouse:
        release, findings = find_release(warehouse, outcome.release), release_findings(warehouse, outcome.release)
    warn_of(list(dict.fromkeys([*outcome.warnings, *findings])))
    if outcome.status != "published":
        warnings.warn(str(outcome), stacklevel=2)
    return StoredRelease(workspace.out, release)


def open_release(
    study: str | Path | Mapping[str, Any], release: int | str | None = None, *, out: str | Path | None = None
) -> StoredRelease:
    """Open a release that an earlier run made. Only its warehouse is read.

    Parameters
    ----------
    study
        The path of a study file or of its folder, or a dict. It serves only to find the output folder.
    release
        The release's number or name. By default, the latest that is published.
    out
        The output folder. By default `output` in the study's folder, or for a dict in the current one.
    """
    with flags_as_arguments():
        folder = output_folder(study, out)
        with read_warehouse(folder) as warehouse:
            found = find_release(warehouse, release)
    if found.status != "published":
        warnings.warn(f"This is {found.title}. Its figures are not the published ones.", stacklevel=2)
    return StoredRelease(folder, found)
