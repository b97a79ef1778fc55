"""Commands that hand a release on: `export` and `report`."""

import os
import shutil
import sys
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..study.errors import InputError, count
from ..study.paths import output_dir
from .destination import checked_destination, refuse_source, whole
from .options import DataDirOption, OutOption, ReleaseOption, StudyArgument
from .terminal import say


class TableName(StrEnum):
    estimates = "estimates"
    evaluation = "evaluation"
    cells = "cells"
    accounts = "accounts"
    diagnostics = "diagnostics"
    rankings = "rankings"
    findings = "findings"


def export(
    study: StudyArgument,
    table: Annotated[TableName, typer.Option(help="Which table. cells is SPREE's full table.")] = TableName.estimates,
    release: ReleaseOption = None,
    to: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .parquet or .xlsx. Default: CSV on standard output.")
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series. May be repeated.")] = None,
    level: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this level. May be repeated.")] = None,
    published: Annotated[bool, typer.Option("--published", help="Only each series' published method.")] = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a release's table as CSV, Parquet or a workbook."""
    from ..warehouse.export import Selection, count_rows, source_files, write_rows
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import find_release

    folder = output_dir(study, out)
    path = to and checked_destination(to, (".csv", ".parquet", ".xlsx"), folder)
    with read_warehouse(folder) as warehouse:
        selection = Selection(table.value, find_release(warehouse, release), series or (), level or (), published)
        rows = count_rows(warehouse, selection)
        if not rows and table is TableName.cells:
            raise InputError(
                f"Release {selection.release.number} kept no SPREE table{' for these series' if series else ''}. "
                "Set keep_table = true on the SPREE method, and run the study again."
            )
        if not rows:
            say(f"Release {selection.release.number} has no such rows in {table.value}.")
        if to is None or path is None:
            with tempfile.TemporaryDirectory() as scratch:
                write_rows(warehouse, selection, Path(scratch) / "table", "csv")
                with (Path(scratch) / "table").open("rb") as file:
                    shutil.copyfileobj(file, sys.stdout.buffer)
            return
        refuse_source(path, source_files(warehouse))
        with whole(path) as draft:
            if (form := to.suffix.lower().removeprefix(".")) == "xlsx":
                from ..report.workbook import write_workbook

                write_workbook(warehouse, selection, draft)
            else:
                write_rows(warehouse, selection, draft, form)
    say(f"Wrote {count(rows, 'row')} of {table.value} from release {selection.release.number} to {to}")


def report(
    study: StudyArgument,
    release: ReleaseOption = None,
    to: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rebuild it from the warehouse, as this .html.")
    ] = None,
    browser: Annotated[
        bool | None,
        typer.Option(
            "--open/--no-open", help="Open it in the browser. Default: at a desktop's terminal, without --to."
        ),
    ] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Open a release's report, or rebuild it elsewhere. Prints its path."""
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import find_release, release_folder

    folder = output_dir(study, out)
    path = to and checked_destination(to, (".html", ".htm"), folder)
    with read_warehouse(folder) as warehouse:
        found = find_release(warehouse, release)
        original = release_folder(folder, found.number) / "report.html"
        if path is None and not original.is_file():
            path = folder / f"report-{original.parent.name}.html"
            say(f"{original} is missing, so the report is rebuilt from the warehouse.")
        if path is not None:
            from ..report.page import write_report
            from ..tasks.publish.release import study_of

            with whole(path) as draft:
                write_report(warehouse, found, study_of(found), draft)
    path = path or original
    print(path)
    if to is None and _at_a_desktop() if browser is None else browser:
        import webbrowser

        if not webbrowser.open(path.as_uri()):
            say("No browser was found. Open the file by hand.")


def _at_a_desktop() -> bool:
    has_screen = sys.platform in ("darwin", "win32") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return sys.stdout.isatty() and bool(has_screen)


COMMANDS = (export, report)
