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
from ...structures.controls import moved_to, scaled
from ...structures.inputs import Inputs
from ...structures.results import Estimate, NotReachedError, Result
from ...study.decisions import Decision
from ...study.errors import InputError, figure
from .consistent_rounding import in_common


@dataclass(eq=False)
class Decider:
    """One method's years, in order. Before the control, each figure is the method's times `factor`, plus `shift`."""

    raw: Result
    plain: Result
    """After the control, and without decisions."""
    decisions: Mapping[Decision, str | None]
    """Each with the level, if any, whose totals hold it already."""
    factor: dict[CategoryParts, Floats] | None = None
    shift: dict[CategoryParts, Floats] | None = None

    def __call__(self, inputs: Inputs) -> Estimate:
        raw, method = self.raw.estimates[inputs.year], methods_of(inputs.series)[inputs.label]
        for missed in (
            each for each in self.decisions if each.year < inputs.year and each.year not in self.plain.estimates
        ):
            text = f"{missed.place}: there is no estimate for {missed.year}, so this decision is not applied."
            inputs.warn("decision not applied", f"{text} Date it in a year that has one.", dated=False)
        apart = inputs.group_quarters()
        start, before = raw, self.plain.estimates[inputs.year]
        if self.factor and self.shift:
            own = np.where(np.isnan(factor := _columns(self.factor, inputs)), 1, factor) * (raw.values - apart)
            shift = np.nan_to_num(_columns(self.shift, inputs))
            if method.flows() and not inputs.structures.signed:  # People grow older, so only their number carries on.
                everyone = own.sum(axis=1, keepdims=True)
                shift = np.where(everyone > 0, shift.sum(axis=1, keepdims=True) * ratio(own, everyone, 0), shift)
            own += shift
            values = own + apart if inputs.structures.signed else np.maximum(own + apart, 0)
            start = replace(moved_to(inputs, raw, values), fixed=_still_fixed(raw, values, apart))
            start = _with_remainders(inputs, start, np.zeros(len(values), bool))
            before = self._controlled(inputs, start)
        if not (due := {each: level for each, level in self.decisions.items() if each.year == inputs.year}):
            return before
        decided, named = _decided(inputs, before, due, apart)
        after = self._controlled(inputs, decided, firm=True)
        if inputs.label == inputs.series.published:
            _warn_of_margins(inputs, before.values, after.values)
        # What the method would have had to give, for the control to make this of it.
        wanted = (after.values - apart) * np.nan_to_num(ratio(start.values - apart, before.values - apart), nan=1)
        own = raw.values - apart
        in_proportion = (own > 0) & (wanted >= 0) & (not method.flows())
        categories = inputs.axes.category_parts
        self.factor = dict(zip(categories, np.where(in_proportion, ratio(wanted, own), 1).T, strict=True))
        self.shift = dict(zip(categories, np.where(in_proportion, 0, wanted - own).T, strict=True))
        return replace(after, kinds=before.kinds_with("decision", named), diagnostics=before.diagnostics)

    def _controlled(self, inputs: Inputs, estimate: Estimate, firm: bool = False) -> Estimate:
        applies = inputs.series.control and inputs.series.methods[inputs.label].controlled
        return scaled(inputs, estimate, firm=firm) if applies else estimate


def _columns(by_category: dict[CategoryParts, Floats], inputs: Inputs) -> Floats:
    """NaN for a category that is new since the decision."""
    absent = np.full(inputs.shape[0], np.nan)
    return np.column_stack([by_category.get(category, absent) for category in inputs.axes.category_parts])


def _still_fixed(raw: Estimate, values: Floats, apart: Floats) -> Floats | None:
    return None if raw.fixed is None else np.where((raw.fixed == raw.values) & (raw.fixed > apart), values, raw.fixed)


def _decided(
    inputs: Inputs, before: Estimate, due: Mapping[Decision, str | None], apart: Floats
) -> tuple[Estimate, Flags]:
    """The figures after the year's decisions, and the areas that they name. Smaller areas go first, `set` last.

    `set` and `add` fix an area against the control. A transfer fixes only the people that it moves.
    """
    geography, values = inputs.geography, before.values.copy()
    fixed = np.zeros_like(values) if before.fixed is None else before.fixed.copy()
    named, held, firm = (np.zeros(len(values), bool) for _ in range(3))
    for decision, level in due.items():
        if level and decision.action == "transfer":
            _take_back(inputs, before, values, fixed, decision, level)
    for decision in sorted(due, key=lambda each: (-geography.size(each.level), each.action == "set")):
        members = [geography.members(decision.level, area) for area in decision.areas]
        if np.array_equal(members[0], members[-1]) and len(members) > 1:
            continue  # A transfer inside one of this series' areas.
        pattern, earlier = values[members[-1]].sum(axis=0), values.copy()
        for area, sign, inside in zip(decision.areas, (1, -1), members, strict=False):
            now = values[inside].sum()
            target = decision.value if decision.action == "set" else now + sign * decision.value
            free = inside & ~firm if (inside & ~firm).any() else inside
            if (rest := target - values[inside & ~free].sum()) < 0 and not inputs.structures.signed:
                if rest < -1:  # All of a published figure may be a little more than all of the estimate.
                    raise InputError(
                        f"{decision.place}: this leaves {area} with fewer than nobody ({figure(rest)}). Correct it."
                    )
                rest = 0
            values[free] = _shared_out(
                values[free], apart[free], rest, pattern if pattern.any() else values.sum(axis=0)
            )
            named |= inside
            held |= inside & (decision.action != "transfer")
            firm |= inside & (decision.action == "set")
        fixed += values - earlier
    # An area that has given up all its people is not to be scaled below nobody.
    whole = held[:, None] | ((values == 0) & named[:, None])
    decided = replace(moved_to(inputs, before, values), fixed=np.where(whole, values, fixed))
    return _with_remainders(inputs, decided, held, next(iter(due)).place), named


def _take_back(inputs: Inputs, before: Estimate, values: Floats, fixed: Floats, transfer: Decision, level: str) -> None:
    """The totals of `level` hold the transfer, and have spread it over all their areas, or given it to a remainder."""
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


def _with_remainders(inputs: Inputs, estimate: Estimate, held: Flags, place: str = "") -> Estimate:
    """A remainder is again what the others leave. If it is `held` itself, they share what it leaves."""
    if not (rest := _remainders(estimate)).any():
        return estimate
    geography, ref = inputs.geography, inputs.series.methods[inputs.label].fallback or ""
    level, values = inputs.layout(ref).level, estimate.values
    holder, size = geography.parents(geography.finest, level), geography.size(level)
    has_rest, has_free = (np.bincount(holder, areas, size)[holder] > 0 for areas in (rest, rest & ~held))
    takers = np.where(has_free, rest & ~held, has_rest & ~held)[:, None]
    sizes = np.where(takers, values + 1e-12, 0)
    gap = inputs.grid(ref, inputs.year, level=level, gaps=True) - inputs.aggregate(values, level)
    found = values + np.nan_to_num(gap)[holder] * ratio(sizes, inputs.aggregate(sizes, level)[holder], 0)
    if (short := np.flatnonzero((found < -0.5).any(axis=1))).size and not inputs.structures.signed:
        text = f"{place}: after the year's decisions, the" if place else "After earlier decisions, the"
        raise EstimationError(f"{text} other areas have more people than {ref} has for them all. Check both.", short)
    found = found if inputs.structures.signed else np.maximum(found, 0)
    fixed = np.where(rest[:, None], found, 0 if estimate.fixed is None else estimate.fixed)
    return replace(moved_to(inputs, estimate, found), fixed=fixed)


def _warn_of_margins(inputs: Inputs, before: Floats, after: Floats) -> None:
    """Raking comes before decisions, so only a control makes the other areas give way."""
    method = inputs.series.methods[inputs.label]
    for ref in method.same_quantity() if method.keeps_input_totals else ():
        with suppress(NotReachedError, InputError):
            met, still = (
                [(level, classes.columns.keys()) for level, classes, _ in in_common(inputs, ref, values)]
                for values in (before, after)
            )
            if met != still:
                text = (
                    f"From this year's decisions on, the figures miss the margin {ref}. To keep it, make the decisions "
                    "in a series of totals, and name that in margins too."
                )
                inputs.warn("margin missed", text)


def _shared_out(values: Floats, apart: Floats, total: float, pattern: Floats) -> Floats:
    """The cells, made to add up to `total`. Group quarters stand if they can. The areas of a whole total stay whole."""
    kept = (
        apart if apart.sum() <= total and (values >= apart).all() and (values - apart).any() else np.zeros_like(apart)
    )
    shares = values - kept if values.any() else np.broadcast_to(pattern if pattern.any() else 1.0, values.shape)
    found = kept + shares * ((total - kept.sum()) / shares.sum())
    if float(total).is_integer():
        found *= ratio(controlled_round(found.sum(axis=1)), found.sum(axis=1), 0)[:, None]
        if found.shape[1] == 1:
            return np.rint(found)
    return found
