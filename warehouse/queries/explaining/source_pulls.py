"""What each source did to an area's figure, and the words that `explain` and the report both use for it."""

from dataclasses import dataclass

from ....study.errors import capitalised
from ...database import Warehouse
from ...releases.series_outline import SeriesOutline
from ..places import Place

PULL_NOTE = (
    "Every area is first given the growth of a typical area, which is the growth common to all areas. A source then "
    "pulls the figure up if it shows this area growing faster than that, and down if slower. So a source that shows "
    "growth can still pull the figure down. Its weight is how much it counts here, which is more where it is more "
    "reliable."
)
REMAINDER_NOTE = "Other changes are those of any control, group quarters, decisions and rounding."
LARGER_AREA_NOTE = (
    "The weights are those of the {areas} in this area, averaged by population, and the pulls are their sums."
)
REMAINDER = "Other changes"
"""The row for what leads from the census and the pulls to the published figure."""
READINGS = {
    "unused": "no usable figures here",
    "slight": "too little to move the figure",
    "up": "faster growth than typical",
    "down": "slower growth than typical",
}
"""What a source shows in an area. `assets/source_pulls.js` in the report chooses among them as `reading` does."""


@dataclass(frozen=True)
class SourcePull:
    """One source's part in one area's change since the census."""

    source: str
    weight: float | None
    """None for a part that is no source, such as the growth common to all areas."""
    people: int

    @property
    def title(self) -> str:
        return capitalised(self.source)

    @property
    def reading(self) -> str:
        if self.weight is None:
            return ""
        return READINGS["up" if self.people > 0 else "down" if self.people else "slight" if self.weight else "unused"]

    @property
    def percent(self) -> str:
        """The weight in words. Only a source that has no say at all shows as 0%."""
        if self.weight is None:
            return ""
        return "under 1%" if 0 < self.weight < 0.005 else f"{self.weight:.0%}"


def area_pulls(warehouse: Warehouse, release: int, series: SeriesOutline, place: Place) -> list[SourcePull]:
    """Returns each source's weight and pull in the series' latest year, in the method's order."""
    return level_pulls(warehouse, release, series, place.level, place.code).get(place.code, [])


def level_pulls(
    warehouse: Warehouse, release: int, series: SeriesOutline, level: str, code: str | None = None
) -> dict[str, list[SourcePull]]:
    """Returns the pulls of each area of a level, or of the one with `code`."""
    found: dict[str, list[SourcePull]] = {}
    for area, source, weight, pull in warehouse.execute(
        """SELECT area, source, weight, pull FROM source_effects
           WHERE release = $1 AND series = $2 AND year = $3 AND level = $4 AND ($5::VARCHAR IS NULL OR area = $5)
             AND pull IS NOT NULL
           ORDER BY rowid""",
        [release, series.name, series.latest_year, level, code],
    ):
        if round(pull) or weight is not None:
            found.setdefault(area, []).append(SourcePull(source, weight, round(pull)))
    return found


def remainder(census: int, pulls: list[SourcePull], figure: int) -> int:
    """Returns the people in the row `REMAINDER`."""
    return figure - census - sum(each.people for each in pulls)


def source_titles(warehouse: Warehouse, release: int, series: SeriesOutline) -> list[str]:
    """Returns the values of `source` in the series' latest year, in the method's order."""
    rows = warehouse.execute(
        """SELECT source FROM source_effects WHERE release = ? AND series = ? AND year = ? AND level = ?
           GROUP BY source ORDER BY min(rowid)""",
        [release, series.name, series.latest_year, series.levels[-1]],
    )
    return [title for (title,) in rows]
