"""Keeping an export to some areas, so that it shows no figure of any other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...database import Warehouse
from ...output_tables import DECISIONS, FINDINGS, OVERLAY_SHARES, OutputTable
from ...releases.release_lookup import Release
from ...schema import literal
from ..area_search import AreaSearch
from ..explaining.explanations import RecordedDecision, read_decisions
from ..places import Place

SHARES_NOTE = "In overlay_shares, value is empty where it would give away the figure of an area that was not asked for."


@dataclass(frozen=True)
class AreaFilter:
    """The areas that were asked for, and the rows that are theirs in tables that do not name them directly."""

    places: Sequence[Place]
    alike: Sequence[Place]
    """These areas, and those of other levels that cover the same ground."""
    decisions: Sequence[RecordedDecision]
    """Those that name one of `alike`, and the transfers across its border."""
    shared_codes: frozenset[str]
    """The codes of `alike` that some other area has too."""
    source_levels: Mapping[str, str | None]
    """The level of each of the release's sources."""

    @property
    def levels(self) -> list[str]:
        return list(dict.fromkeys(place.level for place in self.places))

    def has(self, level: str, code: str) -> bool:
        return any((place.level, place.code) == (level, code) for place in self.places)

    def condition(self, table: OutputTable, release: Release) -> str:
        """Returns the SQL condition for the table's rows that belong to these areas."""
        if table is DECISIONS:
            keys = [(*_key(each.place), each.other.code if each.other else "") for each in self.decisions]
            return _among("level, area, coalesce(other_area, '')", keys)
        if table is FINDINGS:  # It has no level, so a code that two areas share is told apart by its source's.
            unique = [(place.code,) for place in self.alike if place.code not in self.shared_codes]
            sources = self.source_levels.items()
            own = [(name, place.code) for name, level in sources for place in self.alike if place.level == level]
            return f"({_among('area', unique)} OR {_among('source, area', own)})"
        if "level" not in table.column_names:  # Its rows are for each series' finest level.
            own = [(name, each.levels[0]) for name, each in release.outlines.items()]
            keys = [(name, place.code) for name, level in own for place in self.alike if place.level == level]
            return _among("series, area", keys)
        asked = _among("level, area", map(_key, self.places))
        return f"({asked} OR {self.is_giver})" if table is OVERLAY_SHARES else asked

    @property
    def is_giver(self) -> str:
        """The SQL condition for the rows of `overlay_shares` that share out the figure of one of these areas."""
        return _among("from_level, from_area", map(_key, self.alike))


def area_filter(
    warehouse: Warehouse, release: Release, texts: Sequence[str], levels: Sequence[str] = ()
) -> AreaFilter | None:
    """Finds the area that each text names, among those of `levels` if any are given. Without texts, returns None."""
    if not texts:
        return None
    search = AreaSearch(warehouse, release)
    places = list(dict.fromkeys(search.find(text, levels) for text in texts))
    alike = dict.fromkeys(other for place in places for other in search.same_as(place))

    def concerns(decision: RecordedDecision) -> bool:
        ends = [decision.place, *filter(None, [decision.other])]
        crosses = (len({search.parts(end) <= search.parts(place) for end in ends}) == 2 for place in places)
        return any(end in alike for end in ends) or any(crosses)

    decisions = list(filter(concerns, read_decisions(warehouse, release.number, every_status=True)))
    others = {place.code for place in search.places if place not in alike}
    query = "SELECT source, level FROM release_vintages JOIN vintages USING (vintage, source) WHERE release = ?"
    shared = frozenset(others & {place.code for place in alike})
    return AreaFilter(places, list(alike), decisions, shared, dict(warehouse.execute(query, [release.number])))


def _key(place: Place) -> tuple[str, str]:
    return place.level, place.code


def _among(columns: str, rows: Iterable[Sequence[str]]) -> str:
    listed = ", ".join(f"[{', '.join(map(literal, row))}]" for row in rows)
    return f"list_contains([{listed}], [{columns}])" if listed else "false"
