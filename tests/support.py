"""What the tests share."""

import os
import subprocess
import sysconfig
import time
from functools import lru_cache
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real data in ../shared is not here")


def write_study(folder, study, **tables):
    """Writes study.toml, and NAME.csv for each table: text, or a frame."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(dedent(study), encoding="utf-8", newline="")
    for name, table in tables.items():
        text = dedent(table).lstrip() if isinstance(table, str) else table.to_csv(index=False, lineterminator="\n")
        (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
        os.utime(folder / f"{name}.csv", (time.time() - 5,) * 2)  # Or a run would wait for it to settle.
    return folder


@lru_cache(maxsize=4)
def _stored_rows(out, release, name, _file_state):
    from postcensal.warehouse.commit.opening import read_warehouse
    from postcensal.warehouse.releases.release_lookup import find_release

    with read_warehouse(out) as warehouse:
        number = find_release(warehouse, release).number
        return warehouse.connection.execute(f"SELECT * FROM {name} WHERE release = ?", [number]).df()


class Tables:
    """Reads a study's tables by the values of their columns."""

    def table(self, name, **where):
        """The rows that have these values."""
        frame = self._rows(name)
        matches = [(frame[column] == value).to_numpy(bool, na_value=False) for column, value in where.items()]
        is_chosen = np.all(matches, axis=0)
        return (frame.copy() if is_chosen.all() else frame[is_chosen]).reset_index(drop=True)

    def estimates(self, **where):
        return self.table("estimates", **where)


class Published(Tables):
    """A release, read as an analyst would read the warehouse's tables and views."""

    def __init__(self, out, release=None):
        self.out, self.release = Path(out), release

    def _rows(self, name):
        file = (self.out / "warehouse.duckdb").stat()
        return _stored_rows(self.out, self.release, name, (file.st_ino, file.st_size, file.st_mtime_ns))

    def findings(self, **where):
        return self.table("release_findings", **where)

    def score(self, metric, subset="all", **where):
        [value] = self.table("evaluation", metric=metric, subset=subset, **where)["value"]
        return value


def run_study(study, out=None, data_dir=None, year=None):
    """What `postcensal.run` does, without the ten seconds that Prefect takes."""
    from postcensal.methods.study_opening import open_study
    from postcensal.tasks import without_prefect
    from postcensal.tasks.run.state import begin

    workspace = open_study(study, out, data_dir)
    with begin(workspace, year) as run:
        without_prefect.ingest_and_validate(run)
        return Published(workspace.out, without_prefect.estimate_and_publish(run).release)


COMMAND = Path(sysconfig.get_path("scripts"), "postcensal")


def command(*arguments, api=None, cwd=None):
    """The installed command, in its own process. `api` is the Prefect server to use."""
    environment = os.environ | ({"PREFECT_API_URL": api} if api else {})
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, env=environment, cwd=cwd, timeout=600
    )
