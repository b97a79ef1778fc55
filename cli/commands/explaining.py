"""The `explain` command, which shows the components of change of an area's figure."""

import shutil
import sys
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError, listed, plural, suggestion
from ...study.loading.paths import output_dir
from ..options import DataDirOption, LevelOption, OutOption, ReleaseOption, StudyArgument
from ..terminal import note_if_unpublished, print_table, simulated_label

if TYPE_CHECKING:
    from ...warehouse.queries.explaining.source_pulls import SourcePull
    from ...warehouse.queries.places import Place
    from ...warehouse.queries.reports.overlay_shares import AreaShare
    from ...warehouse.releases.release_lookup import Release
    from ...warehouse.releases.series_outline import SeriesOutline

_MOST_SHARES = 20
"""The most areas that are listed as making up an area of an overlay."""


def explain(
    study: StudyArgument,
    area: Annotated[str, typer.Argument(metavar="AREA", help="The area's code or name.")],
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series. May be repeated.")] = None,
    level: LevelOption = None,
    release: ReleaseOption = None,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Show the yearly components of change in an area's figure."""
    from ...warehouse.commit.opening import read_warehouse
    from ...warehouse.queries.area_search import find_place
    from ...warehouse.queries.explaining.explanations import area_parts, area_totals, read_decisions
    from ...warehouse.queries.explaining.source_pulls import area_pulls
    from ...warehouse.queries.places import Overlaps
    from ...warehouse.queries.reports.overlay_shares import area_shares, overlay_note
    from ...warehouse.queries.reports.projected_figures import area_scenarios
    from ...warehouse.releases.release_lookup import find_release

    with read_warehouse(output_dir(study, out)) as warehouse:
        found = find_release(warehouse, release)
        place = find_place(warehouse, found, area, level)
        chosen = _series_to_explain(found, place, series or [])
        overlapping = Overlaps(warehouse, found).of(place.level, place.code)
        decisions = [each for each in read_decisions(warehouse, found.number) if each.touches(overlapping)]
        note_if_unpublished(found)
        print(f"{place}, {found.title}{simulated_label(found)}")
        if is_shared := place.level in found.overlays:
            _print_wrapped(overlay_note(found, place.level))
        for each in chosen:
            where = warehouse, found.number, each, place
            if is_shared:
                _show_shares(each, area_shares(*where))
            if not (parts := area_parts(*where)):
                print()
                _print_wrapped(f"{each.title}: {_why_no_parts(each, found)}.")
                _show_descriptions(each)
                continue
            _show_parts(each, parts, totals := area_totals(*where))
            if pulls := area_pulls(*where):
                _show_pulls(each, place, pulls, parts, totals)
            if scenarios := area_scenarios(*where):
                _show_scenarios(each, scenarios)
            _show_descriptions(each)
            own = [decision for decision in decisions if each.name in decision.series]
            for decision in own:
                _print_wrapped(f"Decision for {decision.year}: {decision.text}. Reason: {decision.reason}")
            if "decisions" in parts and not own:
                _print_wrapped("The decisions are for other areas. This area shares what remains of the control total.")


def _series_to_explain(release: "Release", place: "Place", names: list[str]) -> list["SeriesOutline"]:
    """Returns the series in `names`, or by default all that publish figures at the level of this area."""
    outlines = release.outlines
    available = [
        name for name, each in outlines.items() if place.level in (*each.levels, *each.groupings) and each.years
    ]
    for name in names:
        if name not in outlines:
            raise InputError(f'Release {release.number} has no series "{name}". {suggestion(name, outlines)}')
        if name not in available:
            raise InputError(
                f"{name} has no figures by {place.level}. These series have: {listed(available) or 'none'}."
            )
    if not (names := names or [name for name in available if not outlines[name].is_back_test]):
        raise InputError(f"No series of release {release.number} is published by {place.level}. Name a larger area.")
    return [outlines[name] for name in names]


def _why_no_parts(series: "SeriesOutline", release: "Release") -> str:
    """Returns the reason why a series has no components of change."""
    if series.is_rate:
        return "a mean or rate has no parts that add up"
    if series.base_year and release.manifest["format_version"] == 1:
        return "the version of postcensal that made this release kept no parts"
    return "it starts from no census of these areas, so its figures have no parts"


def _show_parts(series: "SeriesOutline", parts: dict[str, dict[int, int]], totals: dict[int, int]) -> None:
    """Prints the components with a column for each year, in as many tables as the terminal's width needs."""
    from ...warehouse.queries.explaining.explanations import part_title
    from ...warehouse.stored_wording import STARTING_PARTS

    rows = {
        part_title(series, name): {
            year: format(amount, "," if name in STARTING_PARTS or not amount else "+,")
            for year, amount in amounts.items()
        }
        for name, amounts in parts.items()
    }
    rows["= Projection" if series.projects else "= Estimate"] = {year: f"{total:,}" for year, total in totals.items()}
    forecasts = [] if series.projects else series.forecast_years  # A projection says so in its title and last row.
    heads = {year: f"{year} forecast" if year in forecasts else str(year) for year in totals}
    cell = 3 + max(len(text) for row in (heads, *rows.values()) for text in row.values())
    across, years = max(1, (_terminal_width() - max(map(len, rows))) // cell), list(totals)
    title = f"{series.title}, by {series.method_title(series.published)}"
    title += ", all categories together" if series.categories else ""
    for start in range(0, len(years), across):
        shown = years[start : start + across]
        dates = " to ".join(dict.fromkeys(series.date(year) for year in (shown[0], shown[-1])))
        table = [[name, *(row.get(year, "") for year in shown)] for name, row in rows.items()]
        print_table(f"{title}: {dates}", ["Part", *map(heads.__getitem__, shown)], (r for r in table if any(r[1:])))


def _show_scenarios(series: "SeriesOutline", scenarios: dict[str, tuple[int, float | None, float | None]]) -> None:
    """Prints the last projected year of the baseline and of each scenario."""
    rows = [
        [
            series.method_title(label) + " (published)" * (label == series.published),
            f"{people:,}",
            "none" if lower is None or upper is None else f"{lower:,.0f} to {upper:,.0f}",
        ]
        for label, (people, lower, upper) in scenarios.items()
    ]
    print_table(f"{series.title}: {series.date(series.years[-1])}", ["Scenario", "Projection", "90% interval"], rows)


def _show_shares(series: "SeriesOutline", shares: list["AreaShare"]) -> None:
    """Prints the areas that an area of an overlay is made from."""
    if not shares:
        return
    rows = [[str(each.place), f"{each.share:.2%}", f"{each.value or 0:,.1f}"] for each in shares[:_MOST_SHARES]]
    if rest := shares[_MOST_SHARES:]:
        rows.append([f"{len(rest):,} more", "", f"{sum(each.value or 0 for each in rest):,.1f}"])
    rows.append(["= Before rounding", "", f"{sum(each.value or 0 for each in shares):,.1f}"])
    title = f"{series.title}, shared out from these areas: {series.date(series.latest_year or 0)}"
    if series.is_rate:
        print_table(title, ["From", "Its share here"], (row[:2] for row in rows[:-1]))
    else:
        print_table(title, ["From", "Its share here", "Gives"], rows)


def _show_pulls(
    series: "SeriesOutline",
    place: "Place",
    pulls: list["SourcePull"],
    parts: dict[str, dict[int, int]],
    totals: dict[int, int],
) -> None:
    """Prints each source's weight and pull, in rows that lead from the census to the latest figure."""
    from ...warehouse.queries.explaining.source_pulls import (
        LARGER_AREA_NOTE,
        PULL_NOTE,
        REMAINDER,
        REMAINDER_NOTE,
        remainder,
    )
    from ...warehouse.stored_wording import CENSUS_PART

    [census], year = parts[CENSUS_PART].values(), series.latest_year or 0
    rows = [[series.base_title, "", "", f"{census:,}"]]
    rows += [[each.title, each.reading, each.percent, _signed(each.people)] for each in pulls]
    if rest := remainder(census, pulls, totals[year]):
        rows.append([REMAINDER, "", "", _signed(rest)])
    rows.append([f"= {series.figure_word(year).capitalize()}", "", "", f"{totals[year]:,}"])
    title = f"Each source's weight and pull, from {series.base_phrase} to {series.date(year)}"
    print_table(title, ["Source", "What it shows", "Weight", "People"], rows, text_columns=2)
    _print_wrapped(f"{PULL_NOTE} {REMAINDER_NOTE}" if rest else PULL_NOTE)
    if place.level != series.levels[0]:
        _print_wrapped(LARGER_AREA_NOTE.format(areas=plural(series.levels[0])))


def _signed(people: int) -> str:
    return f"{people:+,}" if people else "0"


def _show_descriptions(series: "SeriesOutline") -> None:
    for label, text in series.published_descriptions().items():
        _print_wrapped(f"Method {series.method_title(label)}: {text}")


def _terminal_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 100


def _print_wrapped(text: str) -> None:
    print(textwrap.fill(text, _terminal_width(), subsequent_indent="  "))


COMMANDS = (explain,)
