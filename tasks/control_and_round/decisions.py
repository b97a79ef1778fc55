"""Applying an office's decisions, and carrying them into the later years."""

from dataclasses import dataclass, replace

import numpy as np

from ...estimators.arrays import Flags, Floats, ratio
from ...estimators.rounding import controlled_round
from ...methods.base import methods_of
from ...structures.controls import moved_to, scaled
from ...structures.inputs import Inputs
from ...structures.results import Estimate, Result
from ...structures.series import Structures
from ...study.decisions import Decision
from ...study.errors import InputError, figure
from ...study.model import MethodId


def own_decisions(structures: Structures, label: str) -> list[Decision]:
    """Those that the method must apply itself. One that reaches it in another series' result is not applied twice."""
    study, series, geography = structures.study, structures.series, structures.geography
    refs = filter(None, [series.control, *series.methods[label].same_quantity()])
    others = [
        study.series[each.series] for ref in refs if isinstance(each := study.resolve(ref, structures.name), MethodId)
    ]
    carried = [other.level for other in others if other is not series and other.adjustments == series.adjustments]
    return [
        decision
        for decision in structures.decisions
        if not any(geography.adds_up(level or study.geography.levels[0], decision.level) for level in carried)
    ]


@dataclass(eq=False)
class Decider:
    """One method's years, in order. Before the control, each figure is the method's times `factor`, plus `shift`."""

    raw: Result
    plain: Result
    """After the control, and without decisions."""
    decisions: list[Decision]
    factor: dict[str, Floats] | None = None
    shift: dict[str, Floats] | None = None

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
            own += np.nan_to_num(_columns(self.shift, inputs))
            values = own + apart if inputs.structures.signed else np.maximum(own + apart, 0)
            start = replace(moved_to(inputs, raw, values), fixed=_still_fixed(raw, values, apart))
            before = self._controlled(inputs, start)
        if not (due := [each for each in self.decisions if each.year == inputs.year]):
            return before
        values, held = _decided(inputs, before.values, due, apart)
        fixed = np.where(held[:, None], values, 0 if before.fixed is None else before.fixed)
        after = self._controlled(inputs, replace(moved_to(inputs, before, values), fixed=fixed), firm=True)
        # What the method would have had to give, for the control to make this of it.
        wanted = (after.values - apart) * np.nan_to_num(ratio(start.values - apart, before.values - apart), nan=1)
        own = raw.values - apart
        in_proportion = (own > 0) & (wanted >= 0) & (not method.flows())
        self.factor = dict(zip(inputs.categories, np.where(in_proportion, ratio(wanted, own), 1).T, strict=True))
        self.shift = dict(zip(inputs.categories, np.where(in_proportion, 0, wanted - own).T, strict=True))
        kinds = np.full(len(held), "") if before.kinds is None else before.kinds
        marked = np.char.add(np.where(kinds == "", "", np.char.add(kinds, "; ")), "decision")
        return replace(after, kinds=np.where(held, marked, kinds), diagnostics=before.diagnostics)

    def _controlled(self, inputs: Inputs, estimate: Estimate, firm: bool = False) -> Estimate:
        applies = inputs.series.control and inputs.series.methods[inputs.label].controlled
        return scaled(inputs, estimate, firm=firm) if applies else estimate


def _columns(by_category: dict[str, Floats], inputs: Inputs) -> Floats:
    """NaN for a category that is new since the decision."""
    return np.column_stack([by_category.get(label, np.full(inputs.shape[0], np.nan)) for label in inputs.categories])


def _still_fixed(raw: Estimate, values: Floats, apart: Floats) -> Floats | None:
    return None if raw.fixed is None else np.where((raw.fixed == raw.values) & (raw.fixed > apart), values, raw.fixed)


def _decided(inputs: Inputs, values: Floats, due: list[Decision], apart: Floats) -> tuple[Floats, Flags]:
    """The figures after the year's decisions, and the areas that they hold. Smaller areas go first, `set` last."""
    geography, held = inputs.geography, np.zeros(len(values), bool)
    values, firm = values.copy(), held.copy()
    for decision in sorted(due, key=lambda each: (-geography.size(each.level), each.action == "set")):
        areas = [(decision.area, 1), *([(decision.other_area, -1)] if decision.other_area else [])]
        members = [geography.members(decision.level, area) for area, _ in areas]
        if np.array_equal(members[0], members[-1]) and len(members) > 1:
            continue  # A transfer inside one of this series' areas.
        pattern = values[members[-1]].sum(axis=0)
        for (area, sign), inside in zip(areas, members, strict=True):
            now = values[inside].sum()
            target = decision.value if decision.action == "set" else now + sign * decision.value
            free = inside & ~firm if (inside & ~firm).any() else inside
            if (rest := target - values[inside & ~free].sum()) < 0 and not inputs.structures.signed:
                raise InputError(
                    f"{decision.place}: this leaves {area} with fewer than nobody ({figure(rest)}). Correct it."
                )
            values[free] = _shared_out(
                values[free], apart[free], rest, pattern if pattern.any() else values.sum(axis=0)
            )
            held |= inside
            firm |= inside & (decision.action == "set")
    return values, held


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
