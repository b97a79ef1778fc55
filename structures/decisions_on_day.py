"""Decisions and group quarters on a day between two estimates. They change in steps, and are never interpolated."""

from collections.abc import Mapping

import numpy as np

from ..estimators.array_checks import Floats
from ..study.keys.model import MethodId
from .inputs import Inputs
from .people.boundary_changes import Move, given_to_successors, move_in, transfer_rows


def boundary_shift(inputs: Inputs, label: str, weights: Mapping[int, float], time: float) -> Floats:
    """What to add to a method's figures, interpolated with `weights`, to give them the decisions of `time`.

    It is area x the categories of `inputs`.
    """
    boundaries, categories = inputs.boundaries_of(label), inputs.axes.category_parts
    estimates = inputs.results[MethodId(inputs.structures.name, label)].estimates
    shift, last = np.zeros(inputs.shape), estimates[max(weights)]
    if len(weights) > 1 and last.values.shape == inputs.shape:
        for correction, change in last.corrections.items():
            shift += (correction.is_made_by(time) - weights[max(weights)]) * change
        shift = given_to_successors(inputs.structures, (each for each in last.moves if each.is_made_by(time)), shift)
    for transfer in boundaries.transfers:
        from_rows, to_rows = transfer_rows(inputs.structures.all_areas, inputs.geography.finest, transfer)
        for year, weight in weights.items():
            own = estimates[year]
            if not (sign := int(transfer.is_made_by(time)) - int(transfer in own.moves)):
                continue
            move = own.moves.get(transfer) or (None if transfer.dissolves_area else last.moves.get(transfer))
            if move is None:
                people = own.values[from_rows].sum() if transfer.dissolves_area else abs(transfer.value)
                move = move_in(own.values, from_rows, to_rows, people)
                move = Move(from_rows, move.leaving, to_rows, move.joining, inputs.structures.axes(year).category_parts)
            shift += sign * weight * move.in_categories(categories).change(inputs.shape)
    return shift


def group_quarters_shift(inputs: Inputs, label: str, weights: Mapping[int, float], year: int) -> Floats | float:
    """What to add to a method's figures, interpolated with `weights`, to give them a census's group quarters."""
    if not inputs.as_method_reads(label).households_only or list(weights) == [year] or max(weights) < year:
        return 0.0
    interpolated = sum(weight * inputs.group_quarters(each) for each, weight in weights.items())
    return inputs.group_quarters(year, at_census=True) - interpolated
