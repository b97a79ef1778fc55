"""The areas that each of an overlay's areas is made from."""

from dataclasses import dataclass

from ...database import Warehouse
from ...releases.release_lookup import Release
from ...releases.series_outline import SeriesOutline
from ..places import Place


@dataclass(frozen=True)
class AreaShare:
    """What one area gives to an area of an overlay."""

    place: Place
    share: float
    value: float | None
    """That share of its count. None for a mean or rate."""


def area_shares(warehouse: Warehouse, release: int, series: SeriesOutline, place: Place) -> list[AreaShare]:
    """Returns the areas that make up `place` in the series' latest year, those that give most first."""
    rows = warehouse.execute(
        """SELECT from_level, from_area, coalesce(name, ''), share, value
           FROM overlay_shares own JOIN areas ON (areas.release, areas.level, areas.area) = ($1, from_level, from_area)
           WHERE own.release = $1 AND series = $2 AND own.level = $3 AND own.area = $4 AND year = $5
           ORDER BY abs(value) DESC, share DESC, from_area""",
        [release, series.name, place.level, place.code, series.latest_year],
    )
    return [AreaShare(Place(*row[:3]), *row[3:]) for row in rows]


def overlay_note(release: Release, overlay: str) -> str:
    """Returns what a reader must know about an overlay's figures."""
    level = release.overlays[overlay]
    return (
        f"The figures by {overlay} are shared out from those by {level}. They assume the census's shares: that the "
        f"same share of each {level}, in every category, still lives in each {overlay}. So they miss any change "
        f"within a {level}, and they have no interval."
    )
