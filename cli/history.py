"""Commands that look back at releases. They need only the warehouse."""

import difflib
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..study.errors import InputError, PostcensalError, count, listed
from ..study.paths import output_dir
from .options import DataDirOption, OutOption, ReleaseOption, StudyArgument
from .terminal import print_table, reporting_findings, say

if TYPE_CHECKING:
    from ..warehouse.releases import Release


class Order(StrEnum):
    percent = "percent"
    amount = "amount"


def releases(study: StudyArgument, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """List the releases, and what was new in each."""
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import all_releases

    with read_warehouse(output_dir(study, out)) as warehouse:
        history = list(all_releases(warehouse))
    if not history:
        print("There is no release yet.")
        return
    print_table(
        history[-1].manifest["name"] + (" (simulated data)" if history[-1].manifest["simulated"] else ""),
        ["Release", "Made (UTC)", "Years", "What was new", "Warnings"],
        (
            [
                str(release.number),
                f"{release.created_at:%Y-%m-%d %H:%M}",
                _years(release),
                _news(earlier, release) if earlier else "first release",
                f"{sum(finding['severity'] == 'warning' for finding in release.manifest['findings']):,}",
            ]
            for earlier, release in zip([None, *history], history, strict=False)
        ),
        text_columns=4,
    )


def diff(
    study: StudyArgument,
    old: Annotated[int | None, typer.Argument(metavar="[OLD]", help="Default: the one before the latest.")] = None,
    new: Annotated[int | None, typer.Argument(metavar="[NEW]", help="Default: the latest.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="Rows in each table; 0 for all.")] = 10,
    by: Annotated[Order, typer.Option(help="Which moves of estimates are the largest.")] = Order.percent,
    all_methods: Annotated[bool, typer.Option("--all-methods", help="Not only the published one.")] = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Show which input cells changed between two releases, and which estimates moved."""
    from ..warehouse.changes import changed_inputs, moved_estimates
    from ..warehouse.opening import read_warehouse
    from ..warehouse.releases import find_release
    from ..warehouse.wording import change_table, describe_estimates, describe_source

    with read_warehouse(output_dir(study, out)) as warehouse:
        after = find_release(warehouse, new)
        if old is None and after.number == 1:
            raise InputError("There is only one release, so there is nothing to compare it with.")
        before = find_release(warehouse, after.number - 1 if old is None else old)
        pair = (warehouse, before.number, after.number, limit or None)
        sources, estimates = changed_inputs(*pair), moved_estimates(*pair, order=by.value, every_method=all_methods)
    simulated = " (simulated data)" if after.manifest["simulated"] else ""
    print(f"Release {before.number} to release {after.number}{simulated}. New: {_news(before, after)}.")
    old_texts, new_texts = (
        {"Study file": release.study_text} | {each["file"]: each["text"] for each in release.plugins}
        for release in (before, after)
    )
    for name, text in new_texts.items():
        if lines := list(
            difflib.unified_diff(old_texts.get(name, "").splitlines(), text.splitlines(), n=1, lineterm="")
        ):
            print(f"\n{name}", *(f"  {line}" for line in lines[2:]), sep="\n")
    if not sources:
        print("\nNo input cell changed.")
    tables = [(f"Input {describe_source(each)}", "Measure", each.largest) for each in sources]
    tables += [(f"Estimates of {describe_estimates(each)}", "Method", each.largest) for each in estimates]
    for title, first, changes in tables:
        if changes:
            print_table(title, *change_table(first, changes))
        else:
            print(f"\n{title}")


def replay(
    study: StudyArgument,
    number: Annotated[int | None, typer.Argument(metavar="[N]", help="The release. Default: the latest.")] = None,
    release: ReleaseOption = None,
    run_plugins: Annotated[
        bool, typer.Option("--run-plugins", help="Run the Python code that the release records. Only if you trust it.")
    ] = False,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Rebuild a release from the warehouse alone, and confirm that it is identical."""
    if number is None and str(study).isdecimal() and not study.exists():
        study, number = Path(), int(str(study))
    if None not in (number, release) and number != release:
        raise InputError(f"Both {number} and --release {release} are given. Name one release.")
    from ..tasks.replay import replay as rebuild

    folder = output_dir(study, out)
    with reporting_findings(folder):
        result = rebuild(folder, release if number is None else number, run_plugins=run_plugins)
    for name, (then, now) in result.other_versions.items():
        say(f"Note: the release was made with {name} {then}, and this is {now}.")
    faults = [
        f"{each.table}: {count(each.different, 'row')} of {each.published:,} differ"
        if each.published == each.rebuilt
        else f"{each.table}: {count(each.published, 'row')} published, and {each.rebuilt:,} rebuilt"
        for each in result.tables
        if each.different
    ]
    if faults:
        remedy = (
            "Replay with the versions that made it." if result.other_versions else "The warehouse has been altered."
        )
        raise PostcensalError(f"The rebuilt release {result.release} is not the same ({'; '.join(faults)}). {remedy}")
    if result.altered_files:
        raise PostcensalError(
            f"The warehouse's release {result.release} is sound, but these files are not as published: "
            f"{listed(result.altered_files)}. Move their folder away, and the next run writes it again."
        )
    inexact = sum(each.inexact for each in result.tables)
    verdict = f"the same, apart from the last digits of floats in {count(inexact, 'row')}" if inexact else "identical"
    compared = ", ".join(f"{each.table} {each.published:,}" for each in result.tables if each.published)
    print(f"Release {result.release} was rebuilt from the warehouse, and is {verdict}.\nRows compared: {compared}.")


def _years(release: "Release") -> str:
    years = [year for series in release.manifest["series"].values() for year in series["years"]]
    return "-".join(map(str, dict.fromkeys([min(years), max(years)]))) if years else ""


def _news(before: "Release", after: "Release") -> str:
    old, new = (
        {name: source["content"] for name, source in release.manifest["sources"].items()} for release in (before, after)
    )
    news = [name for name in new | old if old.get(name) != new.get(name)]
    news += ["the study file"] if before.study_text != after.study_text else []
    news += [each["file"] for each in after.plugins if each["text"] not in [old["text"] for old in before.plugins]]
    news += ["the last year"] if before.through_year != after.through_year else []
    version = after.manifest["versions"]["postcensal"]
    news += [f"postcensal {version}"] if version != before.manifest["versions"]["postcensal"] else []
    return ", ".join(news) or "nothing"


COMMANDS = (releases, diff, replay)
