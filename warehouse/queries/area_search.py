"""Finding the area that a user means by a code or a name. Every command that takes an area finds it here."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise

from ...study.errors import InputError, listed, suggestion
from ...study.labels.label_forms import fold, fold_code
from ..database import Warehouse
from ..releases.release_lookup import Release
from .places import Place, memberships


class AreaSearch:
    """The areas of a release, and the finest areas that each is made of."""

    def __init__(self, warehouse: Warehouse, release: Release) -> None:
        self._warehouse, self._release = warehouse, release
        query = "SELECT level, area, coalesce(name, ''), parent FROM areas WHERE release = ? ORDER BY rowid"
        rows = warehouse.execute(query, [release.number])
        by_code, above = {row[:2]: Place(*row[:3]) for row in rows}, dict(pairwise(release.manifest["levels"]))
        self.places = list(by_code.values())
        self._parents = {by_code[row[:2]]: by_code.get((above.get(row[0]), row[3])) for row in rows}

    def find(self, text: str, levels: Sequence[str] = ()) -> Place:
        """Returns the area that `text` names, of one of `levels` if any are given.

        The text is a code, a name, or the first words of a name. The name of its parent may follow after a comma, or
        it may be written as messages write it. Raises InputError unless it means exactly one area.
        """
        subject = f"Release {self._release.number}" if self._release.number else "The result"
        for level in levels:
            if level not in self._release.levels:
                raise InputError(f'{subject} has no level "{level}". {suggestion(level, self._release.levels)}')
        places = [place for place in self.places if not levels or place.level in levels]
        wanted, code = _comparable(text), fold_code(text)
        first_words = re.compile(rf"{re.escape(wanted)}[ ,(]")
        tests: list[Callable[[Place], bool]] = [
            lambda place: text in (place.code, place.name),
            lambda place: wanted in self._spellings[place],
            lambda place: fold_code(place.code) == code,
            lambda place: bool(first_words.match(_comparable(place.name))),
        ]
        for test in tests if wanted else []:
            if len(found := self._distinct(list(filter(test, places)))) == 1:
                return found[0]
            if found:
                raise InputError(f'"{text}" may be {listed(map(self._with_parent, found))}. {_remedy(found)}')
        noun = " or ".join(levels) or "area"
        raise InputError(f'{subject} has no {noun} "{text}". {self._hint(wanted, places)}')

    def parts(self, place: Place) -> frozenset[str]:
        """Returns the codes of the finest areas that make up an area. One of an overlay has none."""
        return self._parts.get((place.level, place.code), frozenset())

    def same_as(self, place: Place) -> list[Place]:
        """Returns the area, and those of other levels that cover the same ground, as a county's only part does."""
        own = self.parts(place)
        return [other for other in self.places if self.parts(other) == own] if own else [place]

    @cached_property
    def _parts(self) -> dict[tuple[str, str], frozenset[str]]:
        found = defaultdict(set)
        for row in memberships(self._warehouse, self._release):
            for level, code in zip(self._release.levels, row, strict=True):
                if code:
                    found[level, code].add(row[0])
        return {key: frozenset(codes) for key, codes in found.items()}

    @cached_property
    def _spellings(self) -> dict[Place, set[str]]:
        found = {}
        for place, parent in self._parents.items():
            within = [f"{place.title}, {parent.title}", self._with_parent(place)] if parent else []
            found[place] = set(map(_comparable, {place.name, str(place), f"{place.level} {place.code}", *within}))
        return found

    def _with_parent(self, place: Place) -> str:
        return f"{place} in {parent.title}" if (parent := self._parents[place]) else str(place)

    def _distinct(self, found: list[Place]) -> list[Place]:
        """Leaves one of the areas that cover the same ground, and a city in place of all its parts.

        The finest level is the last choice, since a series by a larger level has no figures for it.
        """
        if len(found) < 2:
            return found
        finest, *larger = self._release.levels
        matched = {place.code for place in found if place.level == finest}
        groupings = self._release.manifest.get("groupings", [])
        whole = [self.parts(place) for place in found if place.level in groupings and self.parts(place) <= matched]
        covered = frozenset[str]().union(*whole)
        kept: dict[frozenset[str] | Place, Place] = {}
        for place in sorted(found, key=lambda place: [*larger, finest].index(place.level)):
            if place.level != finest or place.code not in covered:
                kept.setdefault(self.parts(place) or place, place)
        return list(kept.values())

    def _hint(self, wanted: str, places: list[Place]) -> str:
        """Offers the names that contain the text, or else one that is spelt nearly like it."""
        titles = {_comparable(place.title): place.title for place in places}
        near = [each for each in titles if wanted and wanted in each] or get_close_matches(wanted, titles, 1, 0.75)
        if not near:
            return f"Give a code or a name as the geography has it, such as {listed(titles.values(), 3)}."
        return "Did you mean " + listed((f'"{titles[each]}"' for each in sorted(near, key=len)), 5) + "?"


def find_place(warehouse: Warehouse, release: Release, text: str, level: str | None = None) -> Place:
    """Returns the one area that `text` names, as `AreaSearch.find` does."""
    return AreaSearch(warehouse, release).find(text, [level] if level else [])


def _remedy(found: Sequence[Place]) -> str:
    if len({place.code for place in found}) == len(found):
        return "Give its code."
    return f'Give its level too, as in "{found[0].level} {found[0].code}".'


def _comparable(text: str) -> str:
    """Returns the text without case or accents, for comparing names."""
    return "".join(letter for letter in unicodedata.normalize("NFD", fold(text)) if not unicodedata.combining(letter))
