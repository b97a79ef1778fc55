"""The one account of people.

    published = people in households, on the census's boundaries + group quarters + decisions so far

Methods estimate, and learn from, the first term alone. Whatever they read that counts the whole population (a census,
a control, a margin or another result) is reduced to that term here. The other two are added to their estimates by
`tasks/estimate/completing.py` and `tasks/control_and_round/applying_decisions.py`.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ...estimators.array_checks import Floats
from ...study.decisions import Decision
from .boundary_changes import Boundaries, Move, move_in, rows_of, transfer_rows, without_negative_cells

HoldsDecision = Callable[[Decision], bool]
"""Whether some figures already include a decision."""


def on_census_boundaries(
    boundaries: Boundaries,
    table: Floats,
    level: str | None,
    holds: HoldsDecision,
    moves: Mapping[Decision, Move],
    people_of: Callable[[Decision], float],
    mix_of: Callable[[Decision], Floats | None],
    amounts: Mapping[Decision, float] | None = None,
) -> Floats:
    """A table of people, as area of `level` x anything, on the boundaries of the series' census.

    Later transfers that it `holds` are undone, and earlier ones that it lacks are made. `moves` has those whose cells
    are known. Any other moves its `amounts`, or else `people_of` it. They have the mix of cells that their old area has
    in the table, or where the table's areas are larger, `mix_of` the transfer.
    """
    structures, flat = boundaries.structures, table.reshape(len(table), -1)
    earlier = [each for each in structures.earlier_decisions if each.is_transfer]
    for transfer in [*earlier, *reversed(boundaries.transfers)]:
        leave, join = (int(wanted) - int(holds(transfer)) for wanted in boundaries.wanted_sides(transfer))
        from_rows, to_rows = transfer_rows(structures.all_areas, level, transfer)
        if not (leave or join) or (leave == join and np.array_equal(from_rows, to_rows)):
            continue
        is_own_row = structures.all_areas.adds_up(level, transfer.level)
        is_all = transfer.dissolves_area and leave > 0 and is_own_row
        mix = None if is_own_row or transfer in moves else mix_of(transfer)
        if is_own_row and join > leave and flat.shape[1] > 1:
            mix = mix_on_its_date(boundaries, flat, level, transfer, holds, people_of)
        move = moves.get(transfer) or move_in(
            flat,
            from_rows,
            to_rows,
            np.nansum(flat[from_rows]) if is_all else (amounts or {}).get(transfer, people_of(transfer)),
            mix,
        )
        if transfer not in moves and join < 0 and (move.joining > flat[to_rows]).any():
            back = move_in(flat, to_rows, from_rows, move.people)  # The area joined has too few of such people.
            move = Move(from_rows, back.joining, to_rows, back.leaving)
        if transfer.dissolves_area and leave < 0 and not join and move.people:
            join = people_of(transfer) / move.people - 1  # An area made by a merger stands with its parts' census.
        flat = flat + move.change(flat.shape, leave=leave, join=join)
        flat = flat if structures.signed else without_negative_cells(flat)
    return flat.reshape(table.shape)


def mix_on_its_date(
    boundaries: Boundaries,
    table: Floats,
    level: str | None,
    transfer: Decision,
    holds: HoldsDecision,
    people_of: Callable[[Decision], float],
) -> Floats:
    """The cells of the area that a transfer's people leave, once the earlier transfers that `table` lacks are made."""
    all_areas, flat = boundaries.structures.all_areas, np.nan_to_num(table.reshape(len(table), -1))
    for each in boundaries.transfers:
        if each.time < transfer.time and not holds(each):
            move = move_in(flat, *transfer_rows(all_areas, level, each), people_of(each))
            flat = np.maximum(flat + move.change(flat.shape), 0)
    return np.abs(flat[transfer_rows(all_areas, level, transfer)[0]]).sum(axis=0)


def with_earlier_additions(boundaries: Boundaries, table: Floats, level: str | None, time: float) -> Floats:
    """An earlier census, with the people whom `add` has found since and whom the series' own census counts.

    Otherwise they would look like growth between the two.
    """
    structures, flat = boundaries.structures, table.reshape(len(table), -1)
    for decision in structures.earlier_decisions:
        if decision.action == "add" and not decision.is_made_by(time):
            rows = rows_of(structures.all_areas, level, decision, decision.area)
            flat = flat + np.sign(decision.value) * move_in(flat, rows, rows, abs(decision.value)).change(
                flat.shape, leave=0
            )
            flat = flat if structures.signed else without_negative_cells(flat)
    return flat.reshape(table.shape)
