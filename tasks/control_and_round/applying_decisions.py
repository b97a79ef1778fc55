"""Applying an office's decisions, and carrying them into the later years."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...estimators.rounding import controlled_round
from ...methods.base import methods_of
from ...structures.coarser_classes import CategoryParts
from ...structures.controls import scale_to_control, with_values
from ...structures.inputs import Inputs
from ...structures.results import Estimate, NotReachedError, Result
from ...study.decisions import Decision
from ...study.errors import InputError, figure
from .consistent_rounding import matching_totals


@dataclass(eq=False)
class DecisionApplier:
    """Applies the office's decisions to one method's estimates. It is called for each year in order.

    Earlier decisions are carried forward as `factor` and `shift`: before the control, each figure is the method's own
    times `factor`, plus `shift`.
    """

    raw: Result
    without_decisions: Result
    """The method's result after the control."""
    decisions: Mapping[Decision, str | None]
    """The decisions to apply, each with the level, if any, whose totals already include it."""
    factor: dict[CategoryParts, Floats] | None = None
    shift: dict[CategoryParts, Floats] | None = None

    def __call__(self, inputs: Inputs) -> Estimate:
        raw, method = self.raw.estimates[inputs.year], methods_of(inputs.series)[inputs.label]
        for missed in (
            each
            for each in self.decisions
            if each.year < inputs.year and each.year not in self.without_decisions.estimates
        ):
            text = f"{missed.place}: there is no estimate for {missed.year}, so this decision is not applied."
            inputs.warn("decision not applied", f"{text} Date it in a year that has one.", dated=False)
        group_quarters = inputs.group_quarters()
        start, before = raw, self.without_decisions.estimates[inputs.year]
        if self.factor and self.shift:
            factor = _as_array(self.factor, inputs)
            own = np.where(np.isnan(factor), 1, factor) * (raw.values - group_quarters)
            shift = np.nan_to_num(_as_array(self.shift, inputs))
            # People change category as they age, so only the area's total shift is carried forward.
            if method.flows() and not inputs.structures.signed:
                everyone = own.sum(axis=1, keepdims=True)
                shift = np.where(everyone > 0, shift.sum(axis=1, keepdims=True) * ratio(own, everyone, 0), shift)
            own += shift
            values = own + group_quarters if inputs.structures.signed else np.maximum(own + group_quarters, 0)
            start = replace(with_values(inputs, raw, values), fixed=_fixed_part(raw, values, group_quarters))
            start = _with_remainders(inputs, start, np.zeros(len(values), bool))
            before = self._controlled(inputs, start)
        if not (due := {each: level for each, level in self.decisions.items() if each.year == inputs.year}):
            return before
        decided, named = _apply_due(inputs, before, due, group_quarters)
        after = self._controlled(inputs, decided, keep_fixed=True)
        if inputs.label == inputs.series.published:
            _warn_of_margins(inputs, before.values, after.values)
        # The figures that the method would have had to give, for the control to turn them into `after`.
        undo_control = np.nan_to_num(ratio(start.values - group_quarters, before.values - group_quarters), nan=1)
        wanted = (after.values - group_quarters) * undo_control
        own = raw.values - group_quarters
        in_proportion = (own > 0) & (wanted >= 0) & (not method.flows())
        categories = inputs.axes.category_parts
        self.factor = dict(zip(categories, np.where(in_proportion, ratio(wanted, own), 1).T, strict=True))
        self.shift = dict(zip(categories, np.where(in_proportion, 0, wanted - own).T, strict=True))
        return replace(after, kinds=before.kinds_with("decision", named), diagnostics=before.diagnostics)

    def _controlled(self, inputs: Inputs, estimate: Estimate, keep_fixed: bool = False) -> Estimate:
        applies = inputs.series.control and inputs.series.methods[inputs.label].controlled
        return scale_to_control(inputs, estimate, keep_fixed=keep_fixed) if applies else estimate


def _as_array(by_category: dict[CategoryParts, Floats], inputs: Inputs) -> Floats:
    """Stacks the categories' values as area x category, with NaN for a category that is new since the decision."""
    absent = np.full(inputs.shape[0], np.nan)
    return np.column_stack([by_category.get(category, absent) for category in inputs.axes.category_parts])


def _fixed_part(raw: Estimate, values: Floats, group_quarters: Floats) -> Floats | None:
    """The part that the control leaves alone. A figure that was wholly fixed stays so, at its new value."""
    if raw.fixed is None:
        return None
    return np.where((raw.fixed == raw.values) & (raw.fixed > group_quarters), values, raw.fixed)


def _apply_due(
    inputs: Inputs, before: Estimate, due: Mapping[Decision, str | None], group_quarters: Floats
) -> tuple[Estimate, Flags]:
    """The figures after the year's decisions, and the areas that the decisions name.

    Decisions for smaller areas are applied first, and within a level `set` is last. `set` and `add` exempt an area from
    the control. A transfer exempts only the people that it moves.
    """
    geography, values = inputs.geography, before.values.copy()
    fixed = np.zeros_like(values) if before.fixed is None else before.fixed.copy()
    named, exempt_from_control, was_set = (np.zeros(len(values), bool) for _ in range(3))
    for decision, level in due.items():
        if level and decision.action == "transfer":
            _undo_inherited_transfer(inputs, before, values, fixed, decision, level)
    for decision in sorted(due, key=lambda each: (-geography.size(each.level), each.action == "set")):
        members = [geography.members(decision.level, area) for area in decision.areas]
        if np.array_equal(members[0], members[-1]) and len(members) > 1:
            continue  # A transfer inside one of this series' areas.
        pattern, earlier = values[members[-1]].sum(axis=0), values.copy()
        for area, sign, inside in zip(decision.areas, (1, -1), members, strict=False):
            now = values[inside].sum()
            target = decision.value if decision.action == "set" else now + sign * decision.value
            free = inside & ~was_set if (inside & ~was_set).any() else inside
            if (rest := target - values[inside & ~free].sum()) < 0 and not inputs.structures.signed:
                if rest < -1:  # A rounded, published figure may exceed the estimate by up to one.
                    raise InputError(
                        f"{decision.place}: this would make the population of {area} negative ({figure(rest)}). "
                        "Correct it."
                    )
                rest = 0
            values[free] = _scaled_to_total(
                values[free], group_quarters[free], rest, pattern if pattern.any() else values.sum(axis=0)
            )
            named |= inside
            exempt_from_control |= inside & (decision.action != "transfer")
            was_set |= inside & (decision.action == "set")
        fixed += values - earlier
    # An area whose people have all been transferred stays at zero, so that the control cannot make it negative.
    whole = exempt_from_control[:, None] | ((values == 0) & named[:, None])
    decided = replace(with_values(inputs, before, values), fixed=np.where(whole, values, fixed))
    return _with_remainders(inputs, decided, exempt_from_control, next(iter(due)).place), named


def _undo_inherited_transfer(
    inputs: Inputs, before: Estimate, values: Floats, fixed: Floats, transfer: Decision, level: str
) -> None:
    """Removes from `values` and `fixed`, in place, a transfer that the totals of `level` already include.

    Those totals have spread it over all their areas, or given it to a remainder. It is then applied to the right areas
    with the other decisions.
    """
    geography = inputs.geography
    holder, view = geography.parents(geography.finest, level), geography.from_level(level)
    regions = [view.members(transfer.level, area)[holder] for area in transfer.areas]
    if np.array_equal(regions[0], regions[1]):
        return
    for region, amount in zip(regions, (-transfer.value, transfer.value), strict=True):
        rest = (region & _remainders(before))[:, None]
        shares = values * rest if rest.any() else (values - fixed) * region[:, None]
        change = amount * ratio(shares, shares.sum(), 0)
        values += change
        fixed += change * rest


def _remainders(estimate: Estimate) -> Flags:
    return np.zeros(len(estimate.values), bool) if estimate.is_remainder is None else estimate.is_remainder


def _with_remainders(inputs: Inputs, estimate: Estimate, exempt_from_control: Flags, place: str = "") -> Estimate:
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
    if (short := np.flatnonzero((found < -0.5).any(axis=1))).size and not inputs.structures.signed:
        text = f"{place}: after the year's decisions, the" if place else "After earlier decisions, the"
        raise EstimationError(f"{text} other areas have more people than {ref} has for them all. Check both.", short)
    found = found if inputs.structures.signed else np.maximum(found, 0)
    fixed = np.where(rest[:, None], found, 0 if estimate.fixed is None else estimate.fixed)
    return replace(with_values(inputs, estimate, found), fixed=fixed)


def _warn_of_margins(inputs: Inputs, before: Floats, after: Floats) -> None:
    """Warns if the decisions break a margin. They come after raking, and only a control rebalances the other areas."""
    method = inputs.series.methods[inputs.label]
    for ref in method.same_quantity() if method.keeps_input_totals else ():
        with suppress(NotReachedError, InputError):
            before_met, after_met = (
                [(level, classes.columns.keys()) for level, classes, _ in matching_totals(inputs, ref, values)]
                for values in (before, after)
            )
            if before_met != after_met:
                text = (
                    f"From this year's decisions on, the figures miss the margin {ref}. To keep it, make the decisions "
                    "in a series of totals, and name that in margins too."
                )
                inputs.warn("margin missed", text)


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
