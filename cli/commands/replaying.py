"""The `replay` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError, PostcensalError, count, listed
from ...study.loading.paths import output_dir
from ..options import DataDirOption, OutOption, ReleaseOption, StudyArgument
from ..terminal import print_status, print_table, reporting_findings

if TYPE_CHECKING:
    from ...tasks.replay import Replay


def replay(
    study: StudyArgument,
    number: Annotated[
        int | None, typer.Argument(metavar="[N]", help="The release's number. Default: the latest published.")
    ] = None,
    release: ReleaseOption = None,
    run_plugins: Annotated[
        bool,
        typer.Option(
            "--run-plugins", help="Run the plugins' code that the release records. Give this only if you trust it."
        ),
    ] = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Rebuild a release, and confirm that it is identical.

    Only the warehouse is read.
    """
    if number is None and str(study).isdecimal() and not study.exists():
        study, number = Path(), int(str(study))
    if None not in (number, release) and str(number) != release:
        raise InputError(f"Both {number} and --release {release} are given. Name one release.")
    from ...tasks.replay import replay as rebuild

    folder = output_dir(study, out)
    with reporting_findings():
        result = rebuild(folder, release if number is None else number, run_plugins=run_plugins)
    for name, (then, now) in result.other_versions.items():
        print_status(f"Note: the release was made with {name} {then}, and this is {now}.")
    _raise_if_different(result)
    if result.altered_files:
        raise PostcensalError(
            f"The warehouse's release {result.release} is intact, but these files are not as published: "
            f"{listed(result.altered_files)}. Move their folder away, and the next run writes it again."
        )
    matching = [each for each in result.tables if not each.different]
    if others := [each.table for each in result.tables if each.different]:
        verdict = f"has the same figures. This version adds to, or describes differently, the rows of {listed(others)}"
    elif inexact := sum(each.inexact for each in matching):
        verdict = f"is the same, apart from the last digits of floats in {count(inexact, 'row')}"
    elif reworded := sum(each.reworded for each in matching):
        verdict = f"is identical in every figure. The wording differs in {count(reworded, 'row')}"
    else:
        verdict = "is identical"
    compared = ", ".join(f"{each.table} {each.published:,}" for each in result.tables if each.published)
    print(f"Release {result.release} was rebuilt from the warehouse, and {verdict}.\nRows compared: {compared}.")


def _raise_if_different(result: "Replay") -> None:
    """Raises `PostcensalError` if the rebuilt release differs from the stored one.

    If another version of postcensal made the release, only the figures must match. Otherwise every table must.
    """
    is_upgraded = "postcensal" in result.other_versions
    if not (result.figures if is_upgraded else any(each.different for each in result.tables)):
        return
    _show_largest_differences(result)
    if is_upgraded:
        then, now = result.other_versions["postcensal"]
        differing = " and ".join(count(number, noun) for noun, number in result.figures.items())
        raise PostcensalError(
            f"Release {result.release} differs when rebuilt today, in {differing}. The cause is a correction made "
            f"between postcensal {then} and {now}: docs/upgrading.md lists the corrections, and the options whose "
            "results they change. The release stays as it was published. A new run gives the corrected figures."
        )
    faults = [
        f"{each.table}: {count(each.different, 'row')} of {each.published:,} differ"
        if each.published == each.rebuilt
        else f"{each.table}: {count(each.published, 'row')} published, and {each.rebuilt:,} rebuilt"
        for each in result.tables
        if each.different
    ]
    remedy = (
        "Replay with the versions that made it."
        if result.other_versions
        else "The warehouse has been altered, or another kind of processor made the release: see docs/guides/review.md."
    )
    raise PostcensalError(f"The rebuilt release {result.release} is not the same ({'; '.join(faults)}). {remedy}")


def _show_largest_differences(result: "Replay") -> None:
    from ...warehouse.queries.revisions.change_wording import change_table

    if result.largest:
        columns, rows, texts = change_table("Method", [each.change for each in result.largest])
        print_table(
            f"Estimates that differ, largest first ({len(rows)} of {result.figures['estimate']:,})",
            ["Series", "Level", "Figure", *columns],
            ([each.series, each.level, each.figure, *row] for each, row in zip(result.largest, rows, strict=True)),
            texts + 3,
        )


COMMANDS = (replay,)
