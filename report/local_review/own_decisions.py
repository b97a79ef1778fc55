"""Which decisions and challenges belong on an area's page, and how much of each may be said there.

A decision belongs to the area that it names, and to any other with exactly the same territory. One about a part also
belongs to the groupings that are made from that part, but without a figure that is set, which is the part's own draft.
A transfer belongs to every area whose boundary it crosses.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...warehouse.queries.explaining.explanations import RecordedDecision
from ...warehouse.queries.places import Place
from ...warehouse.queries.reports.reporting import LevelAreas
from ..display_formats import amount

_STATUSES = {
    "accepted": "Accepted",
    "pending": "Pending: changes no figure yet",
    "refused": "Refused: changes no figure",
}
_LATER = "Accepted: changes no figure yet"


@dataclass(frozen=True)
class OwnDecision:
    year: int
    text: str
    series: tuple[str, ...]
    """The names of the series that it concerns."""
    status: str
    reason: str
    is_applied: bool


def own_decisions(
    recorded: Iterable[RecordedDecision],
    later: Iterable[RecordedDecision],
    levels: Sequence[LevelAreas],
    areas: LevelAreas,
) -> dict[str, list[OwnDecision]]:
    """Returns the decisions for each of `areas` that has any, by its code. An area of an overlay has none.

    `later` are those that are accepted for a year that the release does not reach.
    """
    by_level = {each.level: each for each in levels}
    positions = {each.level: {code: at for at, code in enumerate(each.codes)} for each in levels}

    def holder(place: Place) -> tuple[int, bool]:
        """The position of the one area that holds all of `place`, or -1, and whether `place` is the whole of it."""
        inside = by_level[place.level].containers == positions[place.level][place.code]
        holders = np.unique(areas.containers[inside])
        if len(holders) != 1 or holders[0] < 0:
            return -1, False
        return int(holders[0]), bool((areas.containers == holders[0]).sum() == inside.sum())

    found: dict[str, list[OwnDecision]] = {}
    decisions = [(each, _STATUSES[each.status], each.is_accepted) for each in recorded]
    decisions += [(each, _LATER, False) for each in later]
    for each, status, is_applied in sorted(decisions, key=lambda entry: entry[0].year):
        at, is_whole = holder(each.place)
        if each.other:
            other_at, _ = holder(each.other)
            sides = [(at, each.other, True), (other_at, each.place, False)] if at != other_at else []
            texts = [(side, _transfer_text(each, other, is_first, is_applied)) for side, other, is_first in sides]
        else:
            is_own = is_whole or (areas.is_grouping and each.place.level == levels[0].level)
            texts = [(at, _correction_text(each, is_whole, is_applied))] if is_own else []
        for side, text in texts:
            if side >= 0:
                own = OwnDecision(each.year, text, each.series, status, each.reason, is_applied)
                found.setdefault(areas.codes[side], []).append(own)
    return found


def _transfer_text(decision: RecordedDecision, other: Place, is_named_first: bool, is_applied: bool) -> str:
    """`is_named_first` says whether this side is the decision's `place`, which gains if the value is positive."""
    value, name = decision.value, other.title
    gains = is_named_first == (value is None or value >= 0)
    people = "Everyone" if value is None else amount(abs(value))
    moved = "moved" if is_applied else "to be moved"
    return f"Boundary change: {people} {moved} {'here from' if gains else 'from here to'} {name}"


def _correction_text(decision: RecordedDecision, is_whole: bool, is_applied: bool) -> str:
    value, asked = decision.value or 0, "" if is_applied else "to be "
    part = f"{decision.place.title}, a part of this area"
    if decision.action == "set":
        return f"Figure {asked}set to {amount(value)}" if is_whole else f"Figure {asked}set for {part}"
    if is_whole:
        return f"{amount(abs(value))} {asked}{'taken off' if value < 0 else 'added'}"
    return f"{amount(abs(value))} {asked}{'taken from' if value < 0 else 'added to'} {part}"
