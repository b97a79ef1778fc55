"""The `releases` and `diff` commands, which need only the warehouse."""

import difflib
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError
from ...study.loading.paths import output_dir
from ..options import DataDirOption, LevelOption, OutOption, StudyArgument
from ..terminal import print_table, release_heading, simulated_label

if TYPE_CHECKING:
    from ...warehouse.database import Warehouse
    from ...warehouse.releases.release_lookup import Release


class MoveOrder(StrEnum):
    """How `diff` sorts the estimates that changed."""

    percent = "percent"
    amount = "amount"


def releases(study: StudyArgument, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """List the releases, what was new in each, and their reviews."""
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.releases.release_lookup import all_releases, published_number
    from ...warehouse.releases.reviews import all_steps

    with read_warehouse(output_dir(study, out)) as warehouse:
        history, steps, published = list(all_releases(warehouse)), all_steps(warehouse), published_number(warehouse)
    if not history:
        print("There is no release yet.")
        return
    print_table(
        history[-1].manifest["name"] + simulated_label(history[-1]),
        ["Release", "Made (UTC)", "Status", "Years", "What was new", "Warnings"],
        (
            [
                f"{release.number} {release.name or ''}".rstrip(),
                f"{release.created_at:%Y-%m-%d %H:%M}",
                "overtaken draft" if release.status == "draft" and release.number < published else release.status,
                _year_range(release),
                _what_changed(history[(release.previous or release.number - 1) - 1], release)
                if release.number > 1
                else "first release",
                f"{sum(finding['severity'] == 'warning' for finding in release.manifest['findings']):,}",
            ]
            for release in history
        ),
        text_columns=5,
    )
    if rows := [
        [str(step.release), f"{step.at:%Y-%m-%d %H:%M}", step.action, step.by or "", step.reason or ""]
        for step in steps
        if step.action != "published"
    ]:
        print_table("Review", ["Release", "When (UTC)", "What", "By", "Why"], rows, text_columns=5)


def diff(
    study: StudyArgument,
    old: Annotated[
        int | None,
        typer.Argument(
            metavar="[OLD]",
            help="The earlier release's number. Default: what was published before NEW, or else the release before it.",
        ),
    ] = None,
    new: Annotated[
        int | None,
        typer.Argument(
            metavar="[NEW]", help="The later release's number. Default: a waiting draft, or the latest release."
        ),
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="The most rows in each table, or 0 for all.")] = 10,
    by: Annotated[
        MoveOrder, typer.Option(metavar="ORDER", help='Sort the changed estimates by "percent" or by "amount".')
    ] = MoveOrder.percent,
    all_methods: Annotated[
        bool, typer.Option("--all-methods", help="Compare every method, not only the published one.")
    ] = False,
    area: Annotated[
        str | None, typer.Option("--area", metavar="AREA", help="Only this area: a code or a name.")
    ] = None,
    level: LevelOption = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Compare the inputs, decisions and estimates of two releases."""
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.queries.area_search import find_place
    from ...warehouse.queries.explaining.explanations import changed_decisions
    from ...warehouse.queries.places import Overlaps
    from ...warehouse.queries.revisions.change_wording import change_table, describe_estimates, describe_source
    from ...warehouse.queries.revisions.changes import changed_inputs, moved_estimates

    if level and area is None:
        raise InputError("--level says which area is meant. Give --area too, or leave it out.")
    with read_warehouse(output_dir(study, out)) as warehouse:
        before, after = _releases_to_compare(warehouse, old, new)
        pair = (warehouse, before.number, after.number, limit or None)
        place = None if area is None else find_place(warehouse, after, area, level)
        overlapping = place and Overlaps(warehouse, after).of(place.level, place.code)
        sources = changed_inputs(*pair, overlapping)
        estimates = moved_estimates(*pair, order=by.value, every_method=all_methods, place=place)
        decisions = [each for each in changed_decisions(*pair[:3]) if not overlapping or each[1].touches(overlapping)]
    print(f"{release_heading(before)} to {after.title}{simulated_label(after)}. New: {_what_changed(before, after)}.")
    if place:
        print(f"Only {place}, with the input cells and decisions of the areas that overlap it.")
    old_texts, new_texts = (
        {"Study file": release.study_text} | {each["file"]: each["text"] for each in release.plugins}
        for release in (before, after)
    )
    for name, text in new_texts.items():
        if lines := list(
            difflib.unified_diff(old_texts.get(name, "").splitlines(), text.splitlines(), n=1, lineterm="")
        ):
            print(f"\n{name}", *(f"  {line}" for line in lines[2:]), sep="\n")
    if decisions:
        rows = ([how, str(each.year), each.text, each.reason, each.status] for how, each in decisions)
        print_table("Decisions", ["", "Year", "Decision", "Reason", "Status"], rows, text_columns=5)
        if not any(each.is_accepted for _, each in decisions):
            is_same = not any(each.moved or each.added or each.removed for each in estimates)
            same = " The estimates are the same in both releases." if is_same else ""
            print(f"A challenge that is pending or refused moves no figure.{same}")
    if not sources:
        print("\nNo input cell changed.")
    tables = [(f"Input {describe_source(each)}", "Measure", each.largest) for each in sources]
    for each in estimates:
        lead = "Projection" if each.is_projection else "Estimates of"
        tables.append((f"{lead} {describe_estimates(each)}", "Method", each.largest))
    for title, first, changes in tables:
        if changes:
            print_table(title, *change_table(first, changes))
        else:
            print(f"\n{title}")


def _releases_to_compare(warehouse: "Warehouse", old: int | None, new: int | None) -> tuple["Release", "Release"]:
    """Returns the old and the new release. A draft that is named alone is compared with the published one.

    If nothing was published before the new release, as during a first local review, the old one is the one before it.
    """
    from ...warehouse.releases.release_lookup import find_release, latest_number, published_number, waiting_drafts

    drafts, published = waiting_drafts(warehouse), published_number(warehouse)
    if new is None and old in drafts:
        old, new = None, old
    after = find_release(warehouse, next(iter(drafts), None) if new is None else new)
    if old is None and not (old := (published if after.status == "draft" else after.previous) or after.number - 1):
        fault = "There is only one release" if latest_number(warehouse) == 1 else "Release 1 is the first"
        raise InputError(f"{fault}, so there is nothing to compare it with.")
    return find_release(warehouse, old), after


def _year_range(release: "Release") -> str:
    series = release.outlines.values()
    years = [year for each in series if not each.projects for year in each.years]
    ahead = [year for each in series if each.projects and not each.is_back_test for year in each.years]
    span = "-".join(map(str, dict.fromkeys([min(years), max(years)]))) if years else ""
    return f"{span}, projected to {max(ahead)}" if ahead else span


def _what_changed(before: "Release", after: "Release") -> str:
    """Lists the sources, files and versions that differ between two releases."""
    old, new = (
        {name: source["content"] for name, source in release.manifest["sources"].items()} for release in (before, after)
    )
    changed = [name for name in new | old if old.get(name) != new.get(name)]
    changed += ["the study file"] if before.study_text != after.study_text else []
    changed += [each["file"] for each in after.plugins if each["text"] not in [old["text"] for old in before.plugins]]
    changed += ["the last year"] if before.through_year != after.through_year else []
    version = after.manifest["versions"]["postcensal"]
    changed += [f"postcensal {version}"] if version != before.manifest["versions"]["postcensal"] else []
    return ", ".join(changed) or "nothing"


COMMANDS = (releases, diff)
