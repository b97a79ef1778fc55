"""A series' differences from each outside series, in one year, laid out for the report and the workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ....study.labels.classifications import JOIN
from ...database import Warehouse
from ...releases.categories import ALL
from ...releases.release_lookup import Release
from ...releases.series_outline import SeriesOutline
from ...stored_wording import REST_OF_DIFFERENCE

DIFFERENCE_NOTE = (
    "A difference is the study's figure less the outside one, and its percent is of the outside figure. Ranks are by "
    "size, whatever the sign, and ties share a rank."
)
PARTS_NOTE = (
    "The parts run from the census, and add up to the difference. Deaths count as negative, so more deaths on the "
    "study's side give a negative part. A part has a difference only where both sides have it. What only one side "
    "has, such as decisions, a control, or the weight that a method gives to other sources, is in the rest."
)


@dataclass(frozen=True)
class PartPair:
    """One part on both sides. What a side lacks is None."""

    estimate: int | None = None
    outside: int | None = None
    difference: int | None = None


@dataclass(frozen=True)
class AreaDifference:
    level: str
    area: str
    name: str
    category: str
    """Empty for a total."""
    estimate: int
    outside: int | None
    difference: int | None
    percent: float | None
    rank: int | None
    rank_by_percent: int | None
    parts: dict[str, PartPair] = field(default_factory=dict)

    def part(self, name: str) -> PartPair:
        return self.parts.get(name, PartPair())


@dataclass(frozen=True)
class YearComparison:
    """One comparison in one year. It has totals, or else categories if the outside series gives no total."""

    series: SeriesOutline
    label: str
    title: str
    year: int
    dependence: str
    notes: list[str]
    levels: dict[str, list[AreaDifference]]
    """The rows of each level, from the finest, with the largest difference first."""
    part_names: dict[str, list[str]]
    """For `estimate`, `outside` and `difference`, the parts that have a figure in any area."""

    @property
    def is_by_category(self) -> bool:
        return any(row.category for rows in self.levels.values() for row in rows)


def read_comparisons(
    warehouse: Warehouse, release: Release, series: Sequence[str], year: int | None = None
) -> Iterator[YearComparison]:
    """Yields the comparisons of these series for `year`, or else for the latest compared year that is no forecast."""
    for name in series:
        outline = release.outlines[name]
        for label, described in release.manifest["series"][name].get("comparisons", {}).items():
            own, keys = "release = ? AND series = ? AND comparison = ?", [release.number, name, label]
            years = {each for (each,) in warehouse.execute(f"SELECT DISTINCT year FROM differences WHERE {own}", keys)}
            chosen = year or max(years - set(outline.forecast_years) or years, default=None)
            if chosen is None or chosen not in years:
                continue
            rows = _rows(warehouse, outline, f"{own} AND year = ?", [*keys, chosen])
            names = _add_parts(warehouse, rows, f"{own} AND year = ?", [*keys, chosen])
            levels: dict[str, list[AreaDifference]] = {}
            for row in rows:
                levels.setdefault(row.level, []).append(row)
            title, dependence, notes = (described[key] for key in ("title", "dependence", "notes"))
            yield YearComparison(outline, label, title, chosen, dependence, notes, levels, names)


def _rows(warehouse: Warehouse, series: SeriesOutline, condition: str, keys: list[object]) -> list[AreaDifference]:
    total = JOIN.join([ALL] * len(series.categories))
    query = f"""
        SELECT level, area, coalesce(nullif(name, ''), area), if(category = ?, '', category), estimate, outside,
               difference, percent, rank, rank_by_percent
        FROM (SELECT *, rowid AS position FROM differences WHERE {condition}) JOIN areas USING (release, level, area)
        QUALIFY category = ? OR NOT bool_or(category = ?) OVER () ORDER BY position"""
    return [AreaDifference(*row) for row in warehouse.execute(query, [total, *keys, total, total])]


def _add_parts(
    warehouse: Warehouse, rows: list[AreaDifference], condition: str, keys: list[object]
) -> dict[str, list[str]]:
    """Gives each row its parts, and returns their names in order."""
    by_area, places, columns = {(row.level, row.area): row for row in rows}, {}, ("estimate", "outside", "difference")
    names: dict[str, set[str]] = {column: set() for column in columns}
    query = f"SELECT level, area, part, {', '.join(columns)} FROM difference_parts WHERE {condition} ORDER BY rowid"
    for level, area, part, *figures in warehouse.execute(query, keys):
        parts = by_area[level, area].parts
        places[part] = max(places.get(part, 0), len(parts))
        parts[part] = PartPair(*figures)
        for column, figure in zip(columns, figures, strict=True):
            if figure is not None:
                names[column].add(part)
    order = sorted(places, key=lambda part: (part == REST_OF_DIFFERENCE, places[part]))
    return {column: [part for part in order if part in names[column]] for column in columns}
