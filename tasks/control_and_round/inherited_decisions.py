"""Which corrections (`set` and `add`) a result already holds, so that each is applied exactly once.

It follows from what the study and the methods declare, and never from the figures.
"""

from collections.abc import Iterator

import numpy as np

from ...methods.base import KnownTotals, methods_of
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...study.decisions import Decision
from ...study.errors import Finding, FindingsError, listed
from ...study.keys.model import MethodId

Held = dict[Decision, str | None]
"""Corrections, each with the finest level whose figures include it. None is the nation."""


def corrections_to_apply(results: Results, method: MethodId) -> list[Decision]:
    """The corrections of a method's series that do not reach it through a control, a margin or its members."""
    structures = results.structures[method.series]
    if not structures.series.is_adjusted(method.label):
        return []
    inherited, geography = _inherited(results, method), structures.geography
    return [
        each
        for each in structures.decisions
        if not each.is_transfer
        and not (
            each in inherited
            and (inherited[each] == geography.finest or geography.adds_up(inherited[each], each.level))
        )
    ]


def totals_from_results(inputs: Inputs) -> Iterator[tuple[KnownTotals, MethodId]]:
    """The results that a method's figures add up to."""
    for totals in methods_of(inputs.series)[inputs.label].totals_met(inputs):
        if isinstance(other := inputs.study.resolve(totals.ref, inputs.structures.name), MethodId):
            yield totals, other


def _held(results: Results, other: MethodId, reader: MethodId) -> Held:
    """The corrections in `other` as `reader` reads it. A series' methods read each other before its own decisions."""
    if other not in results.raw:
        return {}
    finest = results.structures[other.series].geography.finest
    own = [] if other.series == reader.series else corrections_to_apply(results, other)
    return _inherited(results, other) | dict.fromkeys(own, finest)


def _inherited(results: Results, method: MethodId) -> Held:
    """The corrections that a method's figures hold before any of its own are applied."""
    structures, estimates = results.structures[method.series], results.raw[method].estimates
    if not (estimates and any(each.decisions for each in results.structures.values())):
        return {}
    geography, series, options = structures.geography, structures.series, structures.series.methods[method.label]
    inputs, found = Inputs(structures, results, max(estimates), method.label), Held()

    def take(ref: str, level: str | None) -> Held:
        other = structures.study.resolve(ref, method.series)
        theirs = _held(results, other, method) if isinstance(other, MethodId) else {}
        return {each: max(level, own, geography.finest, key=geography.rank) for each, own in theirs.items()}

    sources = [take(totals.ref, totals.level) for totals, _ in totals_from_results(inputs)]
    if series.control and options.controlled:
        sources.append(take(series.control, control_level(inputs)))
    if options.fallback:
        level = inputs.layout(options.fallback).level
        taken = take(options.fallback, level)
        sources.append({each: own for each, own in taken.items() if _has_remainders(results, method, each, level)})
    if options.combines_results:
        members = [ref for ref in options.same_quantity() if ref != options.fallback]
        sources.append(_held_by_blend(results, method, {ref: take(ref, geography.finest) for ref in members}))
    for held in sources:
        for decision, level in held.items():
            found[decision] = min(level, found.get(decision, level), key=geography.rank)
    return found


def _has_remainders(results: Results, method: MethodId, decision: Decision, level: str | None) -> bool:
    """Whether, in the decision's year, each area of `level` that it touches has a part that takes the remainder."""
    geography, estimate = results.structures[method.series].geography, results.raw[method].estimates.get(decision.year)
    if estimate is None or estimate.is_remainder is None:
        return False
    parent = geography.parents(geography.finest, level)
    return bool(np.isin(parent[geography.members(decision.level, decision.area)], parent[estimate.is_remainder]).all())


def _held_by_blend(results: Results, method: MethodId, members: dict[str, Held]) -> Held:
    """A blend holds what all its members hold. An addition that only some have would be in it in part."""
    structures, found = results.structures[method.series], Held()
    series, geography = structures.series, structures.geography
    for decision in dict.fromkeys(each for held in members.values() for each in held):
        levels = {ref: held[decision] for ref, held in members.items() if decision in held}
        whole = [
            ref for ref, own in levels.items() if own == geography.finest or geography.adds_up(own, decision.level)
        ]
        if decision.action == "add" and 0 < len(whole) < len(members) and decision in structures.decisions:
            if method.label == series.published and series.is_adjusted(method.label):
                text = (
                    f"{decision.place}: of the members of {method.label}, only {listed(whole)} has this decision, so "
                    "the blend would have a part of it. Take the decisions in one series alone, or use set."
                )
                raise FindingsError([Finding("error", "bad decision", text, series=method.series)])
            found[decision] = geography.finest
        elif len(levels) == len(members):
            found[decision] = max(levels.values(), key=geography.rank)
    return found
