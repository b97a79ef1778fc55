"""The built-in lists of boundary changes, and hints about codes that are not in a geography."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from .errors import listed
from .geography import Geography

BUILT_IN_CROSSWALKS = {"us-counties": Path(__file__).parent / "data" / "us-counties.toml"}
"""The file of each built-in crosswalk, by its name."""


@dataclass(frozen=True)
class BoundaryChange:
    """One change of codes. The areas in `old`, before `year`, cover the same territory as those in `new` after it."""

    year: int
    old: list[str]
    new: list[str]
    what: str

    @property
    def retired(self) -> set[str]:
        return set(self.old) - set(self.new)

    @property
    def created(self) -> set[str]:
        return set(self.new) - set(self.old)

    def other_side(self, code: str) -> list[str]:
        """Returns the areas that cover the territory of a code that this change retired or created."""
        return self.new if code in self.retired else self.old if code in self.created else []

    def __str__(self) -> str:
        return f"In {self.year}, {self.what} ({listed(self.old, 9)} became {listed(self.new, 9)})."


@cache
def boundary_changes(name: str) -> list[BoundaryChange]:
    """Returns the changes in a built-in list."""
    return [
        BoundaryChange(**change)
        for change in tomllib.loads(BUILT_IN_CROSSWALKS[name].read_text(encoding="utf-8"))["changes"]
    ]


def containing_area(code: str, known: Collection[str], name: str, seen: tuple[str, ...] = ()) -> str | None:
    """Returns the one `known` area that contains all of `code`, following changes forwards or backwards.

    Returns None if there is no such area, so that weights would be needed.
    """
    if code in known:
        return code
    for change in boundary_changes(name):
        side = change.other_side(code)
        if len(side) == 1 and side[0] not in seen and (target := containing_area(side[0], known, name, (*seen, code))):
            return target
    return None


def explaining_change(code: str, known: Collection[str]) -> tuple[str, BoundaryChange, str] | None:
    """Finds the built-in change that explains an unknown code, by linking it to `known` codes.

    Returns the name of the list, the change, and `code` padded to its full width.
    """
    for name in BUILT_IN_CROSSWALKS:
        padded = code.zfill(len(boundary_changes(name)[0].old[0]))
        for change in boundary_changes(name):
            if any(other in known for other in change.other_side(padded)):
                return name, change, padded
    return None


def unknown_area_hint(code: str, level: str, geography: Geography, remedy: str = "") -> str:
    """Returns the likely cause and remedy for a code that the geography lacks at `level`.

    `remedy` is the advice to give if no particular cause is found.
    """
    known = geography.codes(level)
    if explanation := explaining_change(code, known):
        name, change, padded = explanation
        if target := containing_area(padded, known, name):
            return f'{change} Add crosswalk = "{name}" to the source, to carry it to {target}.'
        return (
            f"{change} Splitting it among areas needs weights, which are never guessed: give the source a crosswalk "
            "file with the columns from, to and weight, or use a geography with the same areas."
        )
    for upper in geography.levels[geography.rank(level) + 1 :]:
        areas = geography.codes(upper)
        if code in areas or any(code[:n] in areas and not code[n:].strip("0") for n in range(1, len(code))):
            return f'It looks like a row for a whole {upper}. Leave it out with drop = {{ {level} = "{code}" }}.'
    for lower in geography.levels[: geography.rank(level)]:
        if code in geography.codes(lower):
            return f'It is the code of a {lower}. Rename the column with columns = {{ {lower} = "{level}" }}.'
    if not remedy:
        remedy = 'Correct it, add it to the geography, give the source a crosswalk, or set unknown_areas = "drop".'
    if not any(map(str.isdigit, code)):
        near = get_close_matches(code, known.tolist(), n=1, cutoff=0.8) if len(known) <= 5000 else []
        return f'Did you mean "{near[0]}"? {remedy}' if near else remedy
    if len(code) < len(known[0]) - 1 and f"{code}{known[0]}".isdigit():
        join = f'columns = {{ {level} = "{{A:2}}{{B:3}}" }}'
        return f'Codes in the geography look like "{known[0]}". If this is one part of a code, join them: {join}.'
    return remedy
