"""The `export` and `report` commands, which write a release to a file."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError, count, listed, suggestion
from ...study.loading.paths import output_dir
from ...warehouse.output_tables import CELLS, ESTIMATES, FINDINGS, OUTPUT_TABLES, OVERLAY_SHARES
from ..destination import atomic_write, checked_destination, refuse_to_overwrite_source
from ..local_review_pages import write_area_pages
from ..options import DataDirOption, OutOption, ReleaseOption, StudyArgument
from ..terminal import note_if_unpublished, print_status

if TYPE_CHECKING:
    from ...warehouse.database import Warehouse
    from ...warehouse.runs import RunRecord


_TABLE_HELP = (
    f"The table to write: {', '.join(OUTPUT_TABLES)}. "
    "The table publication has changes and ranks, and cells is SPREE's full table."
)


def export(
    study: StudyArgument,
    table: Annotated[str, typer.Option(metavar="NAME", help=_TABLE_HELP)] = ESTIMATES.name,
    release: ReleaseOption = None,
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The .csv, .parquet or .xlsx file to write. Default: CSV on standard output."
        ),
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series. May be repeated.")] = None,
    level: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this level or grouping. May be repeated.")
    ] = None,
    published: Annotated[bool, typer.Option("--published", help="Only each series' published method.")] = False,
    year: Annotated[int | None, typer.Option(metavar="Y", help="Only this year.")] = None,
    sum_over: Annotated[
        list[str] | None,
        typer.Option(metavar="CATEGORY", help="Sum counts over this category, such as age. May be repeated."),
    ] = None,
    last_run: Annotated[
        bool,
        typer.Option("--last-run", help="Export the findings of the last run or check, even if it made no release."),
    ] = False,
    area: Annotated[
        list[str] | None,
        typer.Option("--area", metavar="AREA", help="Only this area: a code or a name. May be repeated."),
    ] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a release's table as CSV, Parquet or a workbook."""
    from ...warehouse import runs
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.queries.exports.area_filter import SHARES_NOTE, area_filter
    from ...warehouse.queries.exports.export import Selection, count_rows, write_rows
    from ...warehouse.releases.release_lookup import find_release, published_number

    if table not in OUTPUT_TABLES:
        raise InputError(f'--table: there is no table "{table}". {suggestion(table, OUTPUT_TABLES)}')
    folder = output_dir(study, out)
    path = to and checked_destination(to, (".csv", ".parquet", ".xlsx"), folder)
    file_format = to.suffix.lower().removeprefix(".") if to else "csv"
    has_filters = release or series or level or published or year or sum_over or area
    if last_run and (has_filters or table != FINDINGS.name):
        raise InputError("--last-run gives all the findings of a run. Use it with --table findings and --to alone.")
    with read_warehouse(folder) as warehouse:
        run = runs.last_run(warehouse) if table == FINDINGS.name and not has_filters else None
        if run and (last_run or not published_number(warehouse)):
            _write_to_destination(warehouse, path, lambda file: _write_run_findings(warehouse, run, file, file_format))
            print_status(f"These are the findings of run {run.number} ({run.outcome}), at {run.finished_at} UTC.")
            return
        if run and run.outcome in ("failed", "checked", "held"):
            print_status(
                f"Note: these are the published release's findings. For the last run's ({run.outcome}), add --last-run."
            )
        found = find_release(warehouse, release)
        areas = area_filter(warehouse, found, area or (), level or ())
        selection = Selection(table, found, series or (), level or (), published, year, sum_over or (), areas)
        note_if_unpublished(found)
        if areas:
            print_status(f"Only {listed(areas.places)}." + f" {SHARES_NOTE}" * (table == OVERLAY_SHARES.name))
        if not series and (others := [name for name in found.outlines if name not in selection.chosen_series]):
            kinds = {"a back-test" if found.outlines[name].is_back_test else "a projection" for name in others}
            why = f"name {' or '.join(sorted(kinds))} with --series"
            why = "they are back-tests, rates or without that category" if sum_over else why
            print_status(f"Left out: {listed(others)} ({why}).")
        projections = [name for name in selection.chosen_series if found.outlines[name].projects]
        if projections and table == ESTIMATES.name and not series and file_format != "xlsx":
            print_status(f"Note: the rows of {listed(projections)} are projections, and have projection = true.")
        rows = count_rows(warehouse, selection)
        if not rows and table == CELLS.name and not areas:
            raise InputError(
                f"Release {selection.release.number} kept no SPREE table{' for these series' if series else ''}. "
                "Set keep_table = true on the SPREE method, and run the study again."
            )
        if not rows:
            print_status(f"Release {selection.release.number} has no such rows in {table}.")
        if file_format == "xlsx":
            from ...report.sheets.workbook import write_workbook

            _write_to_destination(warehouse, path, lambda file: write_workbook(warehouse, selection, file))
        else:
            _write_to_destination(warehouse, path, lambda file: write_rows(warehouse, selection, file, file_format))
    if to:
        print_status(f"Wrote {count(rows, 'row')} of {table} from {selection.release.title} to {to}")


def _write_run_findings(warehouse: "Warehouse", run: "RunRecord", path: Path, file_format: str) -> None:
    if file_format == "xlsx":
        from ...report.sheets.workbook import write_run_workbook

        write_run_workbook(warehouse, run, path)
    else:
        from ...warehouse.queries.exports.export import write_run_findings

        write_run_findings(warehouse, run.number, path, file_format)


def _write_to_destination(warehouse: "Warehouse", path: Path | None, write: Callable[[Path], None]) -> None:
    """Calls `write` with a temporary file, and then moves that to `path` or, without one, prints it."""
    from ...warehouse.queries.exports.export import source_files

    if path is None:
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch) / "table")
            with (Path(scratch) / "table").open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
    else:
        refuse_to_overwrite_source(path, source_files(warehouse))
        with atomic_write(path) as draft:
            write(draft)


def report(
    study: StudyArgument,
    release: ReleaseOption = None,
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Rebuild the report into this .html file. With --each, the folder for the pages."
        ),
    ] = None,
    browser: Annotated[
        bool | None,
        typer.Option("--open/--no-open", help="Open it in a browser. Default: yes on a desktop, unless --to is given."),
    ] = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
    each: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="Write a page for each area of this level, to send to it for review."),
    ] = None,
) -> None:
    """Open or rebuild a release's report, or write a page for each area."""
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.releases.release_lookup import find_release

    folder = output_dir(study, out)
    if each is not None:
        if browser:
            raise InputError("--open is for one report, and --each writes many pages. Leave out --open.")
        write_area_pages(study, folder, release, each, to)
        return
    path = to and checked_destination(to, (".html", ".htm"), folder)
    with read_warehouse(folder) as warehouse:
        found = find_release(warehouse, release)
        original = found.folder(folder) / "report.html"
        note_if_unpublished(found)
        if path is None and not original.is_file():
            path = folder / f"report-{original.parent.name}.html"
            print_status(f"{original} is missing, so the report is rebuilt from the warehouse.")
        if path is not None:
            from ...report.page import write_report
            from ...tasks.publish.release_files import study_of

            with atomic_write(path) as draft:
                write_report(warehouse, found, study_of(found), draft)
    path = path or original
    print(path)
    if to is None and _is_desktop_terminal() if browser is None else browser:
        import webbrowser

        if not webbrowser.open(path.as_uri()):
            print_status("No browser was found. Open the file by hand.")


def _is_desktop_terminal() -> bool:
    has_screen = sys.platform in ("darwin", "win32") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return sys.stdout.isatty() and bool(has_screen)


COMMANDS = (export, report)
