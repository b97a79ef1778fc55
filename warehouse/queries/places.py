"""A release's areas, and those that overlap."""

from dataclasses import dataclass

from ...study.labels.area_names import area_title
from ..database import Warehouse
from ..releases.release_lookup import Release
from ..schema import identifier


@dataclass(frozen=True)
class Place:
    """One area of a release."""

    level: str
    code: str
    name: str = ""

    @property
    def title(self) -> str:
        """What to call it. That is never empty."""
        return area_title(self.level, self.code, self.name)

    def __str__(self) -> str:
        """Text such as "North (county 011)", "Seattle (city)" or "district 3"."""
        title, coded = self.title, f"{self.level} {self.code}"
        return title if title == coded else f"{title} ({self.level if title == self.code else coded})"


def memberships(warehouse: Warehouse, release: Release) -> list[tuple[str | None, ...]]:
    """Returns, for each of the finest areas, the code of the area that contains it in each of `release.levels`.

    The code is None for a grouping that the area is not in, and for every overlay.
    """
    table = warehouse.value(
        """SELECT extract_table FROM release_vintages JOIN vintages USING (vintage, source)
           WHERE release = ? AND source = 'geography'""",
        [release.number],
    )
    columns = ", ".join(
        "NULL" if level in release.overlays else f"nullif({identifier(level)}::VARCHAR, '')" for level in release.levels
    )
    geography = f"{warehouse.extract_schema}.{identifier(table)}"
    return warehouse.execute(f"SELECT DISTINCT {columns} FROM {geography} ORDER BY 1")


class Overlaps:
    """Finds the areas that overlap, which means that they have one of the finest areas in common.

    An area of an overlay has all those of the areas that it takes a share of.
    """

    def __init__(self, warehouse: Warehouse, release: Release) -> None:
        self._levels, self._rows = release.levels, memberships(warehouse, release)
        self._shared: list[tuple[str, str, str, str]] = []
        if release.overlays:
            # Where series differ in their level, the finest says most exactly what an overlay's area is made from.
            self._shared = warehouse.execute(
                """FROM (SELECT DISTINCT level, area, from_level, from_area FROM overlay_shares WHERE release = $1)
                   QUALIFY rank() OVER (PARTITION BY level ORDER BY list_position($2, from_level)) = 1""",
                [release.number, release.levels],
            )

    def of(self, level: str, *codes: str | None) -> set[tuple[str, str]]:
        """Returns the level and code of these areas, of those that contain part of them, and of those inside them."""
        at, wanted = self._levels.index(level), set(filter(None, codes))
        parts = {pair[2:] for pair in self._shared if pair[0] == level and pair[1] in wanted}
        if parts:
            at, wanted = self._levels.index(min(parts)[0]), {code for _, code in parts}
        rows = (row for row in self._rows if row[at] in wanted)
        found = {(level, code) for row in rows for level, code in zip(self._levels, row, strict=True) if code}
        return found | {pair[:2] for pair in self._shared if pair[2:] in found}
