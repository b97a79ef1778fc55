"""What one year's decisions do to its figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...estimators.rounding import controlled_round
from ...structures.controls import with_fallbacks_freed, with_values
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import Move, move_in, transfer_rows
from ...structures.results import Estimate
from ...study.decisions import Decision
from ...study.errors import InputError, figure

_ROUNDING = 1
"""A rounded, published figure may exceed the estimate by up to this many people."""


@dataclass(frozen=True, eq=False, repr=False)
class Decided:
    """A year's figures after its decisions, and before the control is applied again."""

    estimate: Estimate
    moves: dict[Decision, Move]
    corrections: dict[Decision, Floats]
    """What each `set` and `add` changed."""
    named: Flags
    """The areas that the decisions name."""
    was_set: Flags


def apply_due(
    inputs: Inputs, before: Estimate, due: Sequence[Decision], group_quarters: Floats, founded: Mapping[Decision, Move]
) -> Decided:
    """Applies decisions in order of their dates. On one date smaller areas are first, and in a level `set` is last.

    `set` and `add` exempt an area from the control. A transfer exempts only the people that it moves. A new area
    already has the people of its transfers, as `founded` gives them.
    """
    geography, values, moves, corrections = inputs.geography, before.values.copy(), {}, {}
    fixed = np.zeros_like(values) if before.fixed is None else before.fixed.copy()
    named, exempt_from_control, was_set = (np.zeros(len(values), bool) for _ in range(3))
    for decision in sorted(
        due, key=lambda each: (each.time, -geography.size(each.level), each.action == "set", each.dissolves_area)
    ):
        earlier, inside = values.copy(), geography.members(decision.level, decision.area)
        if decision.is_transfer:
            moves[decision] = move = moved_people(inputs, decision, values - group_quarters)
            values += move.change(values.shape, join=decision not in founded)
            if decision in founded and decision.dissolves_area:
                # It also gets what the control, and this year's other decisions, have since given to the old area.
                values[move.to_rows] += move.joining - founded[decision].joining
            values = values if inputs.structures.signed else np.maximum(values, 0)
            named[[*move.from_rows, *move.to_rows]] = True
            exempt_from_control |= inside & (decision in founded)
        else:
            free = inside & ~was_set if (inside & ~was_set).any() else inside
            target = decision.value + (values[inside].sum() if decision.action == "add" else 0)
            rest = _not_negative(inputs, decision, decision.area, target - values[inside & ~free].sum())
            pattern = values[inside].sum(axis=0) if values[inside].any() else values.sum(axis=0)
            values[free] = _scaled_to_total(values[free], group_quarters[free], rest, pattern)
            named |= inside
            exempt_from_control |= inside
            was_set |= inside & (decision.action == "set")
            corrections[decision] = values - earlier
        fixed += values - earlier
    # An area whose people have all been transferred stays at zero, so that the control cannot make it negative.
    whole = exempt_from_control[:, None] | ((values - group_quarters <= 1e-9) & named[:, None])
    decided = replace(with_values(inputs, before, values), fixed=np.where(whole, values, fixed))
    decided = with_remainders(inputs, decided, exempt_from_control, due[0].place)
    decided = with_fallbacks_freed(inputs, decided, np.where(whole, values, group_quarters + values - before.values))
    return Decided(decided, moves, corrections, named, was_set)


def moved_people(inputs: Inputs, transfer: Decision, households: Floats, *, checked: bool = True) -> Move:
    """The people that a transfer takes from these `households`. They keep their sex, age and any other category."""
    from_rows, to_rows = transfer_rows(inputs.structures.all_areas, inputs.geography.finest, transfer)
    there = households[from_rows].sum()
    people = there if transfer.dissolves_area else abs(transfer.value)
    if checked:
        _not_negative(inputs, transfer, transfer.from_and_to[0], there - people)
    return replace(move_in(households, from_rows, to_rows, people), categories=inputs.axes.category_parts)


def _not_negative(inputs: Inputs, decision: Decision, area: str, people: float) -> float:
    if people >= 0 or inputs.structures.signed:
        return people
    if people >= -_ROUNDING:
        return 0
    hint = (
        " A transfer moves people in households. To move a facility, list it in its new area, and give it 0 in the old."
        if decision.is_transfer and inputs.series.group_quarters
        else ""
    )
    left = figure(min(round(people), -1))
    raise InputError(f"{decision.place}: this would make the population of {area} negative ({left}). Correct it.{hint}")


def _remainders(estimate: Estimate) -> Flags:
    return np.zeros(len(estimate.values), bool) if estimate.is_remainder is None else estimate.is_remainder


def with_remainders(
    inputs: Inputs, estimate: Estimate, exempt_from_control: Flags, place: str = "", *, checked: bool = True
) -> Estimate:
    """Recomputes each remainder as the larger area's total less the other areas.

    If a decision has fixed the remainder itself, the other areas absorb the difference.
    """
    if not (rest := _remainders(estimate)).any():
        return estimate
    geography, ref = inputs.geography, inputs.series.methods[inputs.label].fallback or ""
    level, values = inputs.layout(ref).level, estimate.values
    holder, size = geography.parents(geography.finest, level), geography.size(level)
    has_rest, has_free = (np.bincount(holder, areas, size)[holder] > 0 for areas in (rest, rest & ~exempt_from_control))
    absorbing = np.where(has_free, rest & ~exempt_from_control, has_rest & ~exempt_from_control)[:, None]
    sizes = np.where(absorbing, values + 1e-12, 0)
    gap = inputs.grid(ref, inputs.year, level=level, gaps=True) - inputs.aggregate(values, level)
    found = values + np.nan_to_num(gap)[holder] * ratio(sizes, inputs.aggregate(sizes, level)[holder], 0)
    if (short := np.flatnonzero((found < -0.5).any(axis=1))).size and checked and not inputs.structures.signed:
        text = f"{place}: after the year's decisions, the" if place else "After earlier decisions, the"
        raise EstimationError(f"{text} other areas have more people than {ref} has for them all. Check both.", short)
    found = found if inputs.structures.signed else np.maximum(found, 0)
    fixed = np.where(rest[:, None], found, 0 if estimate.fixed is None else estimate.fixed)
    return replace(with_values(inputs, estimate, found), fixed=fixed)


def _scaled_to_total(values: Floats, group_quarters: Floats, total: float, pattern: Floats) -> Floats:
    """Scales cells to add up to `total`, leaving group quarters unchanged if possible.

    Cells that are all zero are filled in proportion to `pattern`. If `total` is a whole number, so is each area's sum.
    """
    kept = (
        group_quarters
        if group_quarters.sum() <= total and (values >= group_quarters).all() and (values - group_quarters).any()
        else np.zeros_like(group_quarters)
    )
    shares = values - kept if values.any() else np.broadcast_to(pattern if pattern.any() else 1.0, values.shape)
    found = kept + shares * ((total - kept.sum()) / shares.sum())
    if float(total).is_integer():
        found *= ratio(controlled_round(found.sum(axis=1)), found.sum(axis=1), 0)[:, None]
        if found.shape[1] == 1:
            return np.rint(found)
    return found
