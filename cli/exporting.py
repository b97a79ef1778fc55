"""The `export` command."""

import shutil
import sys
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..study.paths import output_dir
from .options import DataDirOption, OutOption, ReleaseOption, StudyArgument


class TableName(StrEnum):
    estimates = "estimates"
    evaluation = "evaluation"


def export(
    study: StudyArgument,
    table: Annotated[TableName, typer.Option(help="Which table.")] = TableName.estimates,
    release: ReleaseOption = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a release's table as CSV."""
    from ..warehouse.database import read_warehouse
    from ..warehouse.export import write_csv
    from ..warehouse.releases import find_release

    with read_warehouse(output_dir(study, out)) as warehouse, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        write_csv(warehouse, table.value, find_release(warehouse, release).number, path)
        if to:
            shutil.copyfile(path, to)
        else:
            with path.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)


COMMANDS = (export,)
