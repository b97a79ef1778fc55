"""How decisions are carried into the years after their own."""

from dataclasses import dataclass, field

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...methods.base import methods_of
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import inherited_transfers, is_same_change
from ...structures.tables.coarser_classes import CategoryParts
from ...study.decisions import Decision
from ...study.keys.model import MethodId


@dataclass(eq=False)
class Continuation:
    """Makes later years go on from decided figures: each is a method's own figure times `factor`, plus `shift`."""

    of_fallback: bool = False
    factor: dict[CategoryParts, Floats] = field(default_factory=dict)
    shift: dict[CategoryParts, Floats] = field(default_factory=dict)

    def applied(self, inputs: Inputs, households: Floats) -> Floats:
        own, shift = households * _stacked(self.factor, inputs, 1), _stacked(self.shift, inputs, 0)
        # People change category as they age, so only the area's total shift is carried forward.
        if self._adds_flows(inputs) and not inputs.structures.signed:
            everyone = own.sum(axis=1, keepdims=True)
            shift = np.where(everyone > 0, shift.sum(axis=1, keepdims=True) * ratio(own, everyone, 0), shift)
        return own + shift

    def reset(self, inputs: Inputs, households: Floats, wanted: Floats, areas: Flags | None = None) -> None:
        """From now on, these `households` of the method stand for the `wanted` ones, in all areas or in some."""
        in_proportion = (households > 0) & (wanted >= 0) & (not self._adds_flows(inputs))
        factor = np.where(in_proportion, ratio(wanted, households), 1)
        shift = np.where(in_proportion, 0, wanted - households)
        if areas is not None:
            factor = np.where(areas[:, None], factor, _stacked(self.factor, inputs, 1))
            shift = np.where(areas[:, None], shift, _stacked(self.shift, inputs, 0))
        categories = inputs.axes.category_parts
        self.factor, self.shift = (dict(zip(categories, each.T, strict=True)) for each in (factor, shift))

    def _adds_flows(self, inputs: Inputs) -> bool:
        fallback = inputs.series.methods[inputs.label].fallback
        return adds_flows(inputs, fallback if self.of_fallback and fallback else inputs.label)


@dataclass(eq=False)
class CarriedDecisions:
    """The rebasing of a method's own figures, and that of its fallback's.

    The two are kept apart, since a decision that corrects a poor fallback says nothing of the method's own error.
    """

    own: Continuation = field(default_factory=Continuation)
    fallback: Continuation = field(default_factory=lambda: Continuation(of_fallback=True))
    last_own: Floats | None = None
    """Each area's households in the last year in which the method could estimate them, or at the census."""
    set_in_gap: Floats | float = 0.0
    """For an area that was set while on its fallback, how far that figure lay above what `last_own` stood for."""

    def applied(self, inputs: Inputs, households: Floats, fell_back: Flags) -> Floats:
        """This year's `households` after the earlier decisions. It is called for each year in order."""
        if self.last_own is None or self.last_own.shape != households.shape:
            has_census = inputs.series.base and fell_back.any() and inputs.series.methods[inputs.label].needs_base
            self.last_own = inputs.as_method_reads().base() if has_census else households
        if (resumed := ~fell_back & (self.set_in_gap != 0)).any():
            self._close_gap(inputs, self.last_own, households, resumed)
        self.last_own = np.where(fell_back[:, None], self.last_own, households)
        return self._in_use(inputs, households, fell_back)

    def reset(self, inputs: Inputs, households: Floats, wanted: Floats, fell_back: Flags, was_set: Flags) -> None:
        """Goes on from the `wanted` households. Figures that are not in use this year change by as many people."""
        assert self.last_own is not None
        rows, change = fell_back[:, None], wanted - self._in_use(inputs, households, fell_back)
        above = (wanted - self.own.applied(inputs, self.last_own)).sum(axis=1)
        self.set_in_gap = self.set_in_gap + np.where(fell_back & was_set, above, 0)
        tracks = [(self.own, self.last_own, ~rows), (self.fallback, _fallback(inputs, households, rows), rows)]
        for rebasing, figures, is_in_use in tracks:
            rebased = np.where(is_in_use | was_set[:, None], wanted, rebasing.applied(inputs, figures) + change)
            rebasing.reset(inputs, figures, rebased)

    def _in_use(self, inputs: Inputs, households: Floats, fell_back: Flags) -> Floats:
        fallback, own = (each.applied(inputs, households) for each in (self.fallback, self.own))
        return np.where(fell_back[:, None], fallback, own)

    def _close_gap(self, inputs: Inputs, before: Floats, after: Floats, areas: Flags) -> None:
        """Carries on only that part of a figure set in a gap which the method's own change over the gap leaves over."""
        decided, growth = self.own.applied(inputs, before), (after - before).sum(axis=1)
        if not adds_flows(inputs, inputs.label):
            growth = growth * ratio(decided.sum(axis=1) - self.set_in_gap, before.sum(axis=1), 1)
        share = np.clip(ratio(self.set_in_gap + 0 * growth, growth, 0), 0, 1)
        self.own.reset(inputs, before + share[:, None] * (after - before), decided, areas)
        self.set_in_gap = np.where(areas, 0, self.set_in_gap)


def members_on_fallback(inputs: Inputs) -> Flags:
    """For a blend, the areas in which one of the methods that it is made from takes its fallback this year."""
    method, flags = MethodId(inputs.structures.name, inputs.label), np.zeros(inputs.shape[0], bool)
    for member in _underlying_methods(inputs, method):
        estimate = inputs.results.raw[member].estimates.get(inputs.year) if member.series == method.series else None
        if member != method and estimate is not None and estimate.used_fallback is not None:
            flags |= estimate.used_fallback
    return flags


def adds_flows(inputs: Inputs, ref: str) -> bool:
    """Whether a method adds flows to the census, or is made only from methods that do."""
    name = inputs.structures.name
    method = MethodId(name, ref) if ref in inputs.series.methods else inputs.study.resolve(ref, name)
    if not isinstance(method, MethodId):
        return False
    methods = _underlying_methods(inputs, method)
    return all(inputs.study.series[each.series].methods[each.label].adds_flows() for each in methods)


def is_carried_in_people(inputs: Inputs, transfer: Decision) -> bool:
    """Whether a transfer moves the same number of people in every later year. If not, it is carried in proportion.

    That is so wherever the later change of those people is already in what the method reads.
    """
    study, method = inputs.study, MethodId(inputs.structures.name, inputs.label)
    options = methods_of(inputs.series)[inputs.label]
    reads_later_boundaries = any(
        (source := study.source_of(ref, each.series)) and source.boundaries == "each_year"
        for each in _underlying_methods(inputs, method)
        for ref in study.method_inputs(each)
    )
    inherited = inherited_transfers(inputs.results.structures, method) if options.totals_met(inputs) else []
    is_in_its_totals = any(is_same_change(inputs.structures.all_areas, transfer, each) for each in inherited)
    return bool(
        transfer.dissolves_area
        or inputs.series.closing_census
        or reads_later_boundaries
        or is_in_its_totals
        or adds_flows(inputs, inputs.label)
    )


def _underlying_methods(inputs: Inputs, method: MethodId) -> list[MethodId]:
    """The method itself, or for a blend the methods that it is made from."""
    options = inputs.study.series[method.series].methods[method.label]
    members = [inputs.study.resolve(ref, method.series) for ref in options.same_quantity() if ref != options.fallback]
    results = [member for member in members if isinstance(member, MethodId)]
    if not options.combines_results or len(results) < len(members):
        return [method]
    return [each for member in results for each in _underlying_methods(inputs, member)]


def _fallback(inputs: Inputs, households: Floats, fell_back: Flags) -> Floats:
    """The households that the method's fallback gives each area this year, or `households` where it gives none."""
    ref, reader = inputs.series.methods[inputs.label].fallback, inputs.as_method_reads()
    if (
        ref is None
        or (layout := reader.layout(ref)).level != inputs.geography.finest
        or inputs.year not in layout.years
    ):
        return households
    values = reader.grid(ref, inputs.year, gaps=True)
    return np.where(fell_back | np.isnan(values), households, values)


def _stacked(by_category: dict[CategoryParts, Floats], inputs: Inputs, otherwise: float) -> Floats:
    """The categories' values as area x category. A category that is new since the decision has `otherwise`."""
    absent = np.full(inputs.shape[0], float(otherwise))
    return np.column_stack([by_category.get(category, absent) for category in inputs.axes.category_parts])
