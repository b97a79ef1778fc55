"""Opening the warehouse to read it."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ...study.errors import InputError
from ...study.loading.paths import WAREHOUSE_FILE
from ..database import Warehouse, explaining_faults, open_copy, real_path
from ..releases.folders import move_folders_to_status, refuse_unknown_folders, release_folders
from ..releases.views import refresh_views


def require_warehouse(out: Path) -> Path:
    if not (out / WAREHOUSE_FILE).is_file():
        raise InputError(f"There is no warehouse in {out}. Run the study first, or give the right --out.")
    return real_path(out / WAREHOUSE_FILE)


@contextmanager
def read_warehouse(out: Path) -> Iterator[Warehouse]:
    """The warehouse as last committed. A run in progress neither blocks this nor is blocked by it.

    One in an older format is read through a temporary copy, and stays as it is until the next run changes it.
    """
    # A folder moves only after its commit, so the warehouse knows of all that are listed before it is opened.
    path, folders = require_warehouse(out), release_folders(out)
    with explaining_faults(path), ExitStack() as stack:
        warehouse = stack.enter_context(closing(Warehouse(path)))
        if not warehouse.is_current():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="postcensal-")))
            shutil.copyfile(path, folder / path.name)
            open_copy(path, folder / path.name, refresh_views).close()
            warehouse = stack.enter_context(closing(Warehouse(folder / path.name)))
        refuse_unknown_folders(warehouse, folders)
        with suppress(OSError):  # A reader may lack the right to write.
            move_folders_to_status(warehouse, out)
        yield warehouse
