"""Why a figure moved: the parts of its change, and the office's decisions."""

from collections.abc import Collection
from dataclasses import dataclass, field

from ....study.errors import figure
from ....study.labels.decision_statuses import ACCEPTED
from ...database import Warehouse
from ...releases.series_outline import SeriesOutline
from ...stored_wording import CENSUS_PART, FINAL_PARTS, IS_ACCEPTED_SQL, STARTING_PARTS
from ..places import Place


@dataclass(frozen=True)
class RecordedDecision:
    """One of the office's decisions as a release records it, with the series that apply it."""

    year: int
    place: Place
    action: str
    value: float | None
    """None for a transfer of all an area's people that is not accepted."""
    other: Place | None
    reason: str
    series: tuple[str, ...] = field(compare=False)
    status: str = ACCEPTED

    @property
    def is_accepted(self) -> bool:
        return self.status == ACCEPTED

    @property
    def text(self) -> str:
        """The decision in words, such as 'North (county 011) set to 1,500'. One that is not accepted is a request."""
        asked = "" if self.is_accepted else "to be "
        if self.value is None:
            return f"Everyone {asked}moved from {self.other} to {self.place}"
        if self.action == "set":
            return f"{self.place} {asked}set to {figure(self.value)}"
        if self.other:
            return f"{figure(round(self.value))} {asked}moved from {self.other} to {self.place}"
        return f"{figure(abs(self.value))} {asked}{'taken from' if self.value < 0 else 'added to'} {self.place}"

    def touches(self, areas: Collection[tuple[str, str]]) -> bool:
        """Returns whether the decision names any of these areas, each given as its level and code."""
        return any((place.level, place.code) in areas for place in (self.place, self.other) if place)


def read_decisions(warehouse: Warehouse, release: int, *, every_status: bool = False) -> list[RecordedDecision]:
    """Returns a release's decisions in order of year. A decision that several series apply is listed once.

    Those that are pending or refused are included only with `every_status`.
    """
    rows = warehouse.execute(
        f"""SELECT year, d.level, d.area, coalesce(own.name, ''), action, value, other_area, coalesce(other.name, ''),
                  reason, list(series ORDER BY d.rowid), status
           FROM (SELECT *, rowid, row_number() OVER (PARTITION BY series, level, area, year, action, value,
                                                     other_area, reason, status) AS repeat
                 FROM decisions WHERE release = $1 AND ($2 OR {IS_ACCEPTED_SQL})) d
           LEFT JOIN areas own ON (own.release, own.level, own.area) = ($1, d.level, d.area)
           LEFT JOIN areas other ON (other.release, other.level, other.area) = ($1, d.level, other_area)
           GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, status, repeat ORDER BY year, min(d.rowid)""",
        [release, every_status],
    )
    return [
        RecordedDecision(
            year,
            Place(level, area, name),
            action,
            value,
            other and Place(level, other, other_name),
            reason,
            tuple(series),
            status or ACCEPTED,
        )
        for year, level, area, name, action, value, other, other_name, reason, series, status in rows
    ]


def changed_decisions(warehouse: Warehouse, old: int, new: int) -> list[tuple[str, RecordedDecision]]:
    """Returns the decisions that differ, each marked "new" or "dropped". An altered decision is listed as both."""
    before, added = read_decisions(warehouse, old, every_status=True), []
    for decision in read_decisions(warehouse, new, every_status=True):
        if decision in before:
            before.remove(decision)
        else:
            added.append(decision)
    return [*(("dropped", each) for each in before), *(("new", each) for each in added)]


def part_names(warehouse: Warehouse, release: int, series: str) -> list[str]:
    """Returns the names of the parts of a series' yearly change, in the order in which they are applied."""
    query = "SELECT part FROM components WHERE release = ? AND series = ? GROUP BY part ORDER BY min(rowid)"
    names = [name for (name,) in warehouse.execute(query, [release, series])]
    return sorted(
        names, key=lambda name: (name not in STARTING_PARTS, FINAL_PARTS.index(name) if name in FINAL_PARTS else -1)
    )


Parts = dict[str, dict[int, int]]
"""The parts of one area's yearly change, by part and year, in whole people."""


def area_parts(warehouse: Warehouse, release: int, series: SeriesOutline, place: Place) -> Parts:
    """Returns the parts of one area's yearly change."""
    return level_parts(warehouse, release, series, place.level, place.code).get(place.code, {})


def area_totals(warehouse: Warehouse, release: int, series: SeriesOutline, place: Place) -> dict[int, int]:
    """Returns one area's published count in each year, summed over all categories."""
    return level_totals(warehouse, release, series, place.level, place.code).get(place.code, {})


def level_parts(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, code: str | None = None
) -> dict[str, Parts]:
    """Returns the parts of each area of a level, or of the one with `code`. A part that is always 0 is left out."""
    found: dict[str, Parts] = {}
    for area, part, years, amounts in warehouse.execute(
        """SELECT area, part, list(year), list(rounded) FROM components
           WHERE release = $1 AND series = $2 AND level = $3 AND ($4::VARCHAR IS NULL OR area = $4)
           GROUP BY area, part ORDER BY list_position($5::VARCHAR[], part)""",
        [release, series.name, level, code, part_names(warehouse, release, series.name)],
    ):
        if any(amounts) or part in STARTING_PARTS:
            found.setdefault(area, {})[part] = dict(zip(years, amounts, strict=True))
    return found


def level_totals(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, code: str | None = None
) -> dict[str, dict[int, int]]:
    """Returns the published count of each area of a level, or of the one with `code`, by year."""
    found: dict[str, dict[int, int]] = {}
    for area, year, total in warehouse.execute(
        """SELECT area, year, sum(rounded)::BIGINT FROM estimates
           WHERE release = $1 AND series = $2 AND method = $3 AND level = $4 AND ($5::VARCHAR IS NULL OR area = $5)
           GROUP BY area, year ORDER BY year""",
        [release, series.name, series.published, level, code],
    ):
        found.setdefault(area, {})[year] = total
    return found


def part_title(series: SeriesOutline, part: str) -> str:
    """Returns the heading of a part's row."""
    return series.base_title if part == CENSUS_PART else part.capitalize() if part.islower() else part
