"""Applying an office's decisions to a method's estimates, year by year."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...methods.base import methods_of
from ...structures.controls import control_level, control_totals, is_controlled_this_year, scale_to_control, with_values
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import Move, is_same_change, transfer_rows, without_negative_cells
from ...structures.results import Estimate, NotReachedError, Result
from ...structures.tables.coarser_classes import classification
from ...study.decisions import Decision
from ...study.errors import InputError
from ...study.keys.model import MethodId
from .carried_decisions import CarriedDecisions, adds_flows, is_carried_in_people, members_on_fallback
from .consistent_rounding import matching_totals
from .controlled_fallbacks import (
    effect_of_control,
    effect_of_earlier_decisions,
    effect_of_this_years_corrections,
    for_this_year_only,
)
from .decided_figures import Decided, apply_due, moved_people, with_remainders
from .inherited_decisions import totals_from_results


@dataclass(eq=False)
class DecisionApplier:
    """Adds the last term of the account of people, the decisions so far. It is called for each year in order.

    The method's own figures are on the boundaries of the census, and hold none of the `corrections`.
    """

    raw: Result
    corrections: list[Decision]
    carried: CarriedDecisions = field(default_factory=CarriedDecisions)
    moves: dict[Decision, tuple[int, Move]] = field(default_factory=dict)
    """The transfers so far, each with the year in which it was applied."""

    def __call__(self, inputs: Inputs) -> Estimate:
        raw, boundaries = self.raw.estimates[inputs.year], inputs.boundaries_of(inputs.label)
        self._warn_of_unapplied(inputs)
        group_quarters = inputs.group_quarters(like=raw.values)
        if (areas := np.flatnonzero(boundaries.areas_dissolved() & group_quarters.any(axis=1))).size:
            raise EstimationError(
                f"{inputs.series.group_quarters} still has people in an area that has been dissolved. Give each of its "
                "facilities 0 there, and a row in its new area.",
                areas,
            )
        households, fell_back = raw.values - group_quarters, _flags(raw.used_fallback, raw)
        transfers = [each for each in boundaries.transfers if each.year <= inputs.year and each not in self.moves]
        due = [*transfers, *(each for each in self.corrections if each.year == inputs.year)]
        # A dissolved area's people are controlled in the area that they have joined, so not in its fallback as well.
        households -= effect_of_control(inputs, raw) * _dissolved(inputs, self.moves)

        rebased = self.carried.applied(inputs, households, fell_back)
        moves, moved = self._earlier_moves(inputs, rebased)
        start = _with_households(inputs, raw, rebased + moved, group_quarters)
        followed = effect_of_earlier_decisions(inputs, start, transfers)
        start = _with_change(inputs, start, followed)
        if not due:
            after = _controlled(inputs, with_remainders(inputs, start, _flags(None, raw)))
            return self._finished(inputs, after, moves)

        uncontrolled = start
        start, before, founded = _before_due(inputs, start, transfers, group_quarters)
        decided = apply_due(inputs, before, due, group_quarters, founded)
        shared = _share_of_exempt_areas(inputs, uncontrolled, before, decided, group_quarters)
        if shared.any():
            decided = apply_due(inputs, _with_change(inputs, before, shared), due, group_quarters, founded)
        after = _controlled(inputs, decided.estimate, keep_fixed=True)
        self.moves |= {each: (inputs.year, move) for each, move in decided.moves.items()}
        # The figures that the method would have had to give, for the control to turn them into `after`.
        undo_control = np.nan_to_num(ratio(start.values - group_quarters, before.values - group_quarters), nan=1)
        if founded:  # A new area is exempt from the control in its first year only.
            new = np.any([inputs.geography.members(each.level, each.area) for each in founded], axis=0)
            undo_control[new] = _undo_control_of_region(inputs, start, before)[new]
        if decided.corrections:
            # Where a correction finds people whom the control had all along, the control no longer adds them.
            afterwards = undo_control * _undo_control_of_region(inputs, decided.estimate, after)
            undo_control = np.clip(1, np.minimum(undo_control, afterwards), np.maximum(undo_control, afterwards))
        wanted = (after.values - group_quarters) * undo_control - moved
        wanted -= np.where(decided.was_set[:, None], 0, for_this_year_only(inputs, raw, followed, shared))
        for each, move in decided.moves.items():
            if is_carried_in_people(inputs, each):
                wanted -= _change_to_own_figures(inputs, each, move)
        if not inputs.series.closing_census:  # Its own figures already lead to that census.
            self.carried.reset(inputs, households, wanted, fell_back, decided.was_set)
        after = replace(after, kinds=before.kinds_with("decision", decided.named), diagnostics=before.diagnostics)
        after = replace(after, corrections=_with_effect_on_others(decided, after.values + shared))
        after = self._finished(inputs, after, moves | decided.moves)
        if inputs.label == inputs.series.published:
            _warn_of_margins(inputs, before.values, after.values)
            if (areas := np.flatnonzero(decided.was_set & members_on_fallback(inputs))).size:
                text = (
                    "A figure is set in a year when a member of this blend takes its fallback. The fallback's error "
                    "is then carried on as a lasting correction. Check the next year's figure, and set it if need be."
                )
                inputs.warn("decision on fallback", text, areas)
        return after

    def _earlier_moves(self, inputs: Inputs, households: Floats) -> tuple[dict[Decision, Move], Floats]:
        """The earlier transfers as they stand this year, and what those that are carried in people add to each cell."""
        method = methods_of(inputs.series)[inputs.label]
        moves, moved = {}, np.zeros(inputs.shape)
        for transfer, (year, first) in self.moves.items():
            if transfer.dissolves_area or (method.keeps_input_totals and not method.adds_flows()):
                # The old area's own figure still has these people, in this year's ages and categories.
                move = moved_people(inputs, transfer, households + moved, checked=False)
            elif (move := _move_of_revised_series(inputs, transfer)) is None:
                move = first.in_categories(inputs.axes.category_parts)
                older = (method.aged(inputs, side, inputs.year - year) for side in (move.leaving, move.joining))
                move = replace(move, leaving=next(older), joining=next(older))
            moves[transfer] = move
            if inputs.cached(("in people", transfer), lambda transfer=transfer: is_carried_in_people(inputs, transfer)):
                moved += _change_to_own_figures(inputs, transfer, move)
        return moves, moved

    def _finished(self, inputs: Inputs, estimate: Estimate, moves: dict[Decision, Move]) -> Estimate:
        estimate = estimate if self.corrections else _matching_other_series(inputs, estimate, moves)
        return replace(estimate, moves=moves)

    def _warn_of_unapplied(self, inputs: Inputs) -> None:
        for each in self.corrections:
            if each.year < inputs.year and each.year not in self.raw.estimates:
                text = f"{each.place}: there is no estimate for {each.year}, so this decision is not applied."
                inputs.warn("decision not applied", f"{text} Date it in a year that has one.", dated=False)


def _change_to_own_figures(inputs: Inputs, transfer: Decision, move: Move) -> Floats:
    """What a transfer adds to a method's own figures.

    Those of a new area already have its first people, but as the census would have counted them. A method that adds up
    flows knows better who they were by then.
    """
    boundaries, options = inputs.boundaries_of(inputs.label), inputs.series.methods[inputs.label]
    if not boundaries.founds(transfer):
        return move.change(inputs.shape)
    if options.keeps_input_totals or inputs.series.closing_census:
        has_grown = transfer.dissolves_area and move.people
        return move.change(inputs.shape, join=1 - inputs.people_moved(transfer) / move.people if has_grown else 0)
    if not (adds_flows(inputs, inputs.label) and inputs.series.base):
        return move.change(inputs.shape, join=0)
    together = [each for each in boundaries.foundings if (each.level, each.area) == (transfer.level, transfer.area)]
    share = inputs.people_moved(transfer) / (sum(inputs.people_moved(each) for each in together) or 1)
    change = move.change(inputs.shape)
    change[move.to_rows] -= share * inputs.as_method_reads().base()[move.to_rows]
    return change


def _before_due(
    inputs: Inputs, start: Estimate, transfers: list[Decision], group_quarters: Floats
) -> tuple[Estimate, Estimate, dict[Decision, Move]]:
    """The figures before this year's decisions, without the control and with it, and the moves that found an area.

    The control already holds this year's transfers, so they are set aside while the other people are scaled to it.
    A new area has its people, and the area that they come from has not yet lost them.
    """
    values, set_aside = start.values.copy(), np.zeros(inputs.shape)
    fixed = np.zeros(inputs.shape) if start.fixed is None else start.fixed.copy()
    began, founded = np.zeros(inputs.shape), dict[Decision, Move]()
    for transfer in transfers:
        move = moved_people(inputs, transfer, values + set_aside - group_quarters, checked=False)
        if inputs.boundaries_of(inputs.label).founds(transfer):
            founded[transfer] = move
            began += move.change(inputs.shape, leave=0)
            values += _change_to_own_figures(inputs, transfer, move) - move.change(inputs.shape, join=0)
        set_aside += move.change(inputs.shape, join=transfer not in founded)
    if (new := began.any(axis=1)).any():
        method, own = inputs.series.methods[inputs.label], values - group_quarters
        is_counted = adds_flows(inputs, inputs.label) or method.is_outside_series or inputs.series.closing_census
        keeps_own = (own.sum(axis=1) > 0) & bool(
            is_counted or methods_of(inputs.series)[inputs.label].keeps_input_totals
        )
        values[new] = fixed[new] = (np.where(keeps_own[:, None], own, began) + group_quarters)[new]
    start = replace(with_values(inputs, start, values), fixed=fixed)
    if not set_aside.any():
        start = with_remainders(inputs, start, _flags(None, start))
        return start, _controlled(inputs, start), founded
    with_transfers = replace(start, values=values + set_aside, fixed=fixed + set_aside)
    with_transfers = with_remainders(inputs, with_transfers, _flags(None, start), checked=False)
    controlled = _controlled(inputs, with_transfers)
    assert with_transfers.fixed is not None
    fixed = with_transfers.fixed - set_aside
    start = replace(with_values(inputs, start, with_transfers.values - set_aside), fixed=fixed)
    before = with_values(inputs, start, controlled.values - set_aside)
    return start, replace(before, diagnostics=controlled.diagnostics, forecast=controlled.forecast), founded


def _share_of_exempt_areas(
    inputs: Inputs, uncontrolled: Estimate, before: Estimate, decided: Decided, group_quarters: Floats
) -> Floats:
    """The share of this year's corrections that falls to areas which the control cannot scale afterwards.

    They are those that take a controlled fallback, and those that are dissolved, whose people will have left.
    """
    if not decided.corrections:
        return np.zeros(inputs.shape)
    change = np.sum(list(decided.corrections.values()), axis=0)
    corrected = (change.any(axis=1) | decided.was_set)[:, None]
    shared = np.where(corrected, 0, effect_of_this_years_corrections(inputs, before))
    known = corrected | _flags(before.used_fallback, before)[:, None]
    ended = _dissolved(inputs, decided.moves)
    if not ((ended & ~known).any() and is_controlled_this_year(inputs)):
        return shared
    values = np.where(known, before.values + change + shared, uncontrolled.values)
    fixed = np.where(known, values, 0 if uncontrolled.fixed is None else uncontrolled.fixed)
    start = replace(uncontrolled, values=values, fixed=fixed)
    _, controlled, _ = _before_due(inputs, start, list(decided.moves), group_quarters)
    return np.where(ended & ~known, controlled.values - before.values, shared)


def _dissolved(inputs: Inputs, transfers: Iterable[Decision]) -> Flags:
    """A column that marks the areas which these transfers dissolve."""
    flags = np.zeros((inputs.shape[0], 1), bool)
    for each in (each for each in transfers if each.dissolves_area):
        flags[transfer_rows(inputs.structures.all_areas, inputs.geography.finest, each)[0]] = True
    return flags


def _with_change(inputs: Inputs, estimate: Estimate, change: Floats) -> Estimate:
    """The estimate with `change` added. The figure of a fallback stays exempt from the control."""
    if not change.any():
        return estimate
    fixed = estimate.fixed
    if fixed is not None:
        fixed = fixed + change * _flags(estimate.used_fallback, estimate)[:, None]
    return replace(with_values(inputs, estimate, estimate.values + change), fixed=fixed)


def _with_effect_on_others(decided: Decided, controlled: Floats) -> dict[Decision, Floats]:
    """What each of the year's corrections changed, with its share of what the control then took from other areas."""
    sizes = {each: np.abs(change).sum() for each, change in decided.corrections.items()}
    rebalanced, total = controlled - decided.estimate.values, sum(sizes.values()) or 1
    return {each: change + rebalanced * sizes[each] / total for each, change in decided.corrections.items()}


def _undo_control_of_region(inputs: Inputs, start: Estimate, controlled: Estimate) -> Floats:
    """For each cell, the inverse of the factor by which the control scaled the cells around it."""
    if not is_controlled_this_year(inputs) or start.fixed is None:
        return np.ones(inputs.shape)
    geography, level, classes = inputs.geography, control_level(inputs), control_totals(inputs)[1]
    own, scaled = (inputs.aggregate(each.values - start.fixed, level, classes) for each in (start, controlled))
    return ratio(own, scaled, 1)[geography.parents(geography.finest, level)][:, classes.of_category]


def _with_households(inputs: Inputs, raw: Estimate, households: Floats, group_quarters: Floats) -> Estimate:
    """The estimate with other households. A figure that was wholly exempt from the control stays so."""
    if not inputs.structures.signed and (households < 0).any():
        if (short := np.flatnonzero(households.sum(axis=1) < -0.5)).size:
            text = (
                "Earlier decisions take more people from these areas than the method now gives them, so they are empty."
            )
            inputs.warn("too few people", f"{text} Check the decisions, and the sources' boundaries.", short)
        households = without_negative_cells(households)
    values = households + group_quarters
    fixed = raw.fixed
    if fixed is not None:
        fixed = np.where((fixed == raw.values) & (fixed > group_quarters), values, np.minimum(fixed, np.abs(values)))
    return replace(with_values(inputs, raw, values), fixed=fixed)


def _controlled(inputs: Inputs, estimate: Estimate, keep_fixed: bool = False) -> Estimate:
    applies = inputs.series.control and inputs.series.methods[inputs.label].controlled
    return scale_to_control(inputs, estimate, keep_fixed=keep_fixed) if applies else estimate


def _move_of_revised_series(inputs: Inputs, transfer: Decision) -> Move | None:
    """For an intercensal series, the cells that the transfer moves in the series that it revises."""
    return inputs.recorded_moves(inputs.year).get(transfer) if inputs.series.closing_census else None


def _matching_other_series(inputs: Inputs, estimate: Estimate, moves: dict[Decision, Move]) -> Estimate:
    """Scales the areas of the transfers to the other series that the method adds up to.

    Both have moved the same people, but each has divided them by its own areas and categories.
    """
    geography, values = inputs.geography, estimate.values
    labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
    undecided = inputs.results.before_decisions(MethodId(inputs.structures.name, inputs.label)).estimates[inputs.year]
    on_census_boundaries = inputs.as_method_reads()
    on_census_boundaries.households_only = False
    for totals, other in totals_from_results(inputs) if moves else ():
        if other.series == inputs.structures.name or inputs.year not in inputs.layout(totals.ref).years:
            continue
        all_areas, theirs = inputs.structures.all_areas, inputs.result(totals.ref).moves
        if not (shared := [each for each in moves if any(is_same_change(all_areas, each, it) for it in theirs)]):
            continue
        every = inputs.classify(totals.ref, inputs.year).columns
        classes = classification(labels, {column: every[column] for column in every if column in totals.columns})
        ours = inputs.aggregate(values, totals.level, classes)
        published, read = (
            each.table_by_classes(totals.ref, classes.columns, inputs.year, level=totals.level).reshape(ours.shape)
            for each in (inputs, on_census_boundaries)
        )
        # A margin that the method could meet only nearly is missed by as much after the transfers.
        wanted = inputs.aggregate(undecided.values, totals.level, classes) + published - read
        rows = [row for each in shared for side in transfer_rows(all_areas, totals.level, each) for row in side]
        factors = np.ones_like(ours)
        factors[rows] = ratio(np.maximum(wanted, 0), ours, 1)[rows]
        values = values * factors[geography.parents(geography.finest, totals.level)][:, classes.of_category]
    return estimate if values is estimate.values else with_values(inputs, estimate, values)


def _warn_of_margins(inputs: Inputs, before: Floats, after: Floats) -> None:
    """Warns if the decisions break a margin. They come after raking, and only a control rebalances the other areas."""
    method, geography = inputs.series.methods[inputs.label], inputs.geography
    for ref in method.same_quantity() if method.keeps_input_totals else ():
        with suppress(NotReachedError, InputError):
            before_met, after_met = (
                [
                    (geography.rank(level), set(classes.columns))
                    for level, classes, _ in matching_totals(inputs, ref, each)
                ]
                for each in (before, after)
            )
            if not all(any(rank <= old and by >= was for rank, by in after_met) for old, was in before_met):
                text = (
                    f"From this year's decisions on, the figures miss the margin {ref}. If it already has the boundary "
                    'changes, give its source boundaries = "each_year". If not, make the decisions in a series of '
                    "totals, and name that in margins too."
                )
                inputs.warn("margin missed", text)


def _flags(flags: np.ndarray | None, estimate: Estimate) -> np.ndarray:
    return np.zeros(len(estimate.values), bool) if flags is None else flags
