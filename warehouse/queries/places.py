"""A release's areas: finding one by code or name, and those that overlap it."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from ...study.errors import InputError, listed, suggestion
from ...study.labels.label_forms import fold, fold_code
from ..database import Warehouse
from ..releases.release_lookup import Release
from ..schema import identifier


@dataclass(frozen=True)
class Place:
    """One area of a release."""

    level: str
    code: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.level} {self.code})" if self.name else f"{self.level} {self.code}"


def find_place(warehouse: Warehouse, release: Release, text: str, level: str | None = None) -> Place:
    """Returns the area that `text` names, by its code, its name, or the first words of its name.

    The name of its parent may follow after a comma. Raises InputError unless exactly one area matches.
    """
    levels = release.levels
    if level is not None and level not in levels:
        raise InputError(f'Release {release.number} has no level "{level}". {suggestion(level, levels)}')
    rows = warehouse.execute(
        "SELECT level, area, coalesce(name, ''), parent FROM areas WHERE release = ? ORDER BY rowid", [release.number]
    )
    names = {row[:2]: row[2] for row in rows}
    above = dict(pairwise(levels))
    parents = {Place(*row[:3]): names.get((above.get(row[0]), row[3]), "") for row in rows if level in (None, row[0])}
    wanted, code = _comparable(text), fold_code(text)
    tests: list[Callable[[Place], bool]] = [
        lambda place: text in (place.code, place.name),
        lambda place: wanted in (_comparable(place.name), _comparable(f"{place.name}, {parents[place]}")),
        lambda place: fold_code(place.code) == code,
        lambda place: _comparable(place.name).startswith(f"{wanted} "),
    ]
    for test in tests if wanted else []:
        if len(found := list(filter(test, parents))) == 1:
            return found[0]
        if found:
            how = "its code" if len({place.level for place in found}) == 1 else "its code and --level"
            choices = listed(f"{place} in {parents[place]}" if parents[place] else place for place in found)
            raise InputError(f'"{text}" may be {choices}. Give {how}.')
    known = [place.name or place.code for place in parents]
    raise InputError(f'Release {release.number} has no {level or "area"} "{text}". {suggestion(text, known)}')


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
    return warehouse.execute(f"SELECT DISTINCT {columns} FROM extracts.{identifier(table)} ORDER BY 1")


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


def _comparable(text: str) -> str:
    """Returns the text without case or accents, for comparing names."""
    return "".join(letter for letter in unicodedata.normalize("NFD", fold(text)) if not unicodedata.combining(letter))
