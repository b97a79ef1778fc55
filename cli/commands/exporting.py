"""Commands that hand a release on: `export` and `report`."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError, count, listed
from ...study.loading.paths import output_dir
from ..destination import checked_destination, refuse_source, whole
from ..options import DataDirOption, OutOption, ReleaseOption, StudyArgument
from ..terminal import say, say_if_unpublished

if TYPE_CHECKING:
    from ...warehouse.database import Warehouse
    from ...warehouse.runs import RunRecord


class TableName(StrEnum):
    estimates = "estimates"
    publication = "publication"
    evaluation = "evaluation"
    cells = "cells"
    accounts = "accounts"
    diagnostics = "diagnostics"
    rankings = "rankings"
    findings = "findings"
    components = "components"
    decisions = "decisions"


def export(
    study: StudyArgument,
    table: Annotated[
        TableName, typer.Option(help="Which table. publication has changes and ranks; cells is SPREE's full table.")
    ] = TableName.estimates,
    release: ReleaseOption = None,
    to: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .parquet or .xlsx. Default: CSV on standard output.")
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series. May be repeated.")] = None,
    level: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this level or grouping. May be repeated.")
    ] = None,
    published: Annotated[bool, typer.Option("--published", help="Only each series' published method.")] = False,
    year: Annotated[int | None, typer.Option(metavar="Y", help="Only this year.")] = None,
    sum_over: Annotated[
        list[str] | None,
        typer.Option(metavar="CATEGORY", help="Add counts up over this category, such as age. May be repeated."),
    ] = None,
    last_run: Annotated[
        bool, typer.Option("--last-run", help="The findings of the last run or check, even if it made no release.")
    ] = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a release's table as CSV, Parquet or a workbook."""
    from ...warehouse import runs
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.queries.export import Selection, count_rows, write_rows
    from ...warehouse.releases.release_lookup import find_release, published_number

    folder = output_dir(study, out)
    path = to and checked_destination(to, (".csv", ".parquet", ".xlsx"), folder)
    form = to.suffix.lower().removeprefix(".") if to else "csv"
    is_narrowed = release or series or level or published or year or sum_over
    if last_run and (is_narrowed or table is not TableName.findings):
        raise InputError("--last-run gives all the findings of a run. Use it with --table findings and --to alone.")
    with read_warehouse(folder) as warehouse:
        run = runs.last_run(warehouse) if table is TableName.findings and not is_narrowed else None
        if run and (last_run or not published_number(warehouse)):
            _deliver(warehouse, path, lambda file: _write_run(warehouse, run, file, form))
            say(f"These are the findings of run {run.number} ({run.outcome}), at {run.finished_at} UTC.")
            return
        if run and run.outcome in ("failed", "checked", "held"):
            say(
                f"Note: these are the published release's findings. For the last run's ({run.outcome}), add --last-run."
            )
        found = find_release(warehouse, release)
        selection = Selection(table.value, found, series or (), level or (), published, year, sum_over or ())
        say_if_unpublished(found)
        if not series and (others := [name for name in found.outlines if name not in selection.chosen_series]):
            why = (
                "they are back-tests, rates or without that category" if sum_over else "name a back-test with --series"
            )
            say(f"Left out: {listed(others)} ({why}).")
        rows = count_rows(warehouse, selection)
        if not rows and table is TableName.cells:
            raise InputError(
                f"Release {selection.release.number} kept no SPREE table{' for these series' if series else ''}. "
                "Set keep_table = true on the SPREE method, and run the study again."
            )
        if not rows:
            say(f"Release {selection.release.number} has no such rows in {table.value}.")
        if form == "xlsx":
            from ...report.workbook import write_workbook

            _deliver(warehouse, path, lambda file: write_workbook(warehouse, selection, file))
        else:
            _deliver(warehouse, path, lambda file: write_rows(warehouse, selection, file, form))
    if to:
        say(f"Wrote {count(rows, 'row')} of {table.value} from {selection.release.title} to {to}")


def _write_run(warehouse: "Warehouse", run: "RunRecord", path: Path, form: str) -> None:
    if form == "xlsx":
        from ...report.workbook import write_run_workbook

        write_run_workbook(warehouse, run, path)
    else:
        from ...warehouse.queries.export import write_run_findings

        write_run_findings(warehouse, run.number, path, form)


def _deliver(warehouse: "Warehouse", path: Path | None, write: Callable[[Path], None]) -> None:
    """To `path`, or else to standard output."""
    from ...warehouse.queries.export import source_files

    if path is None:
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch) / "table")
            with (Path(scratch) / "table").open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
    else:
        refuse_source(path, source_files(warehouse))
        with whole(path) as draft:
            write(draft)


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
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.releases.release_lookup import find_release

    folder = output_dir(study, out)
    path = to and checked_destination(to, (".html", ".htm"), folder)
    with read_warehouse(folder) as warehouse:
        found = find_release(warehouse, release)
        original = found.folder(folder) / "report.html"
        say_if_unpublished(found)
        if path is None and not original.is_file():
            path = folder / f"report-{original.parent.name}.html"
            say(f"{original} is missing, so the report is rebuilt from the warehouse.")
        if path is not None:
            from ...report.page import write_report
            from ...tasks.publish.release_files import study_of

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
