"""Quick checks that refuse a run before any work starts."""

from importlib.util import find_spec

from ..readers import check_header
from ..study.errors import InputError
from ..study.keys.source_keys import GEOGRAPHY
from ..study.loading.parsing import Workspace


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
