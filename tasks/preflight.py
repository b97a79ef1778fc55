"""Quick checks that refuse a run before any work starts."""

import logging
from importlib.util import find_spec

from ..readers import check_header
from ..study.errors import InputError
from ..study.keys.sources.source_keys import GEOGRAPHY
from ..study.loading.parsing import Workspace
from ..study.loading.paths import WAREHOUSE_FILE
from ..warehouse.commit.staging import stage


def check_output_exists(workspace: Workspace) -> None:
    """Refuses to start a new warehouse unattended, which would give out the release numbers a second time."""
    if not (workspace.out / WAREHOUSE_FILE).is_file():
        raise InputError(
            f"There is no warehouse in {workspace.out}, so this scheduled run published nothing. Check that its disk "
            "is mounted, or restore it from a back-up. To start again at release 1, use `postcensal run` once."
        )


def start_warehouse(workspace: Workspace) -> None:
    """Makes an empty warehouse if there is none, so that a study's first release may come from a scheduled run."""
    if not (workspace.out / WAREHOUSE_FILE).is_file():
        with stage(workspace.out) as staging:
            staging.commit()
        logging.getLogger("postcensal").info("Started a new warehouse in %s", workspace.out)


def check_runner(workspace: Workspace) -> None:
    if workspace.study.runner.use == "dask" and find_spec("prefect_dask") is None:
        raise InputError(f"{workspace.path}, runner: Dask is not installed. Run: pip install 'postcensal[dask]'")


def check_headers(workspace: Workspace) -> None:
    """Refuses a misspelt file or column."""
    faults = []
    for name, reading in {GEOGRAPHY: workspace.study.geography, **workspace.study.sources}.items():
        try:
            if name not in workspace.frames:
                check_header(reading, workspace.data_dir)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
