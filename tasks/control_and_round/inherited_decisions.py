"""Finding the decisions that a method inherits from another series' result, so that each is applied exactly once."""

import numpy as np

from ...structures.results import Results
from ...study.decisions import Decision
from ...study.errors import Finding, FindingsError, listed
from ...study.keys.model import MethodId


def decisions_to_apply(results: Results, method: MethodId) -> dict[Decision, str | None]:
    """The decisions that the method must apply itself, each with the level, if any, whose totals already include it."""
    decisions = results.structures[method.series].decisions
    return {
        each: _level_including(results, method, each) for each in decisions if not _is_inherited(results, method, each)
    }


def _is_inherited(results: Results, method: MethodId, decision: Decision) -> bool:
    """Whether the method's figures already include the decision, through a control, a margin or its members."""
    structures = results.structures[method.series]
    geography, options = structures.geography, structures.series.methods[method.label]
    if (level := _level_including(results, method, decision)) and (
        level == geography.finest or geography.adds_up(level, decision.level)
    ):
        return True
    if not options.combines_results:
        return False
    # A blend equals none of its members, but it includes a decision if all of them do.
    members = {ref: structures.study.resolve(ref, method.series) for ref in options.same_quantity()}
    members = {ref: member for ref, member in members.items() if ref != options.fallback}
    including = [
        ref
        for ref, member in members.items()
        if isinstance(member, MethodId)
        and member in results.raw
        and (_includes_decision(results, member, method, decision) or _is_inherited(results, member, decision))
    ]
    if including and len(including) < len(members) and decision.action != "set":
        if method.label == structures.series.published and structures.series.is_adjusted(method.label):
            text = (
                f"{decision.place}: of the members of {method.label}, only {listed(including)} has this decision, so "
                "the blend would have a part of it. Take the decisions in one series alone, or use set."
            )
            raise FindingsError([Finding("error", "bad decision", text, series=method.series)])
        return True
    return bool(including) and len(including) == len(members)


def _level_including(results: Results, method: MethodId, decision: Decision) -> str | None:
    """The finest level at which the decision's areas have the same figures as another series that has applied it."""
    geography, ours = results.structures[method.series].geography, results.before_decisions(method).estimates
    others = [other for other in _upstream(results, method) if _includes_decision(results, other, method, decision)]
    for level in geography.levels if others else ():
        view = geography.from_level(level)
        inside = np.any([view.members(decision.level, area) for area in decision.areas], axis=0)
        for other in others:
            finest, theirs = results.structures[other.series].geography.finest, results[other].estimates
            years = [year for year in ours if year in theirs and year >= decision.year]
            if years and geography.adds_up(finest, level):
                own = geography.add_up(ours[min(years)].values.sum(axis=1), geography.finest, level)
                given = geography.add_up(theirs[min(years)].values.sum(axis=1), finest, level)
                if np.allclose(own[inside], given[inside], rtol=1e-7, atol=0.1):
                    return level
    return None


def _includes_decision(results: Results, other: MethodId, reader: MethodId, decision: Decision) -> bool:
    """Whether `other`, as `reader` reads it, includes the decision. Results of the reader's own series never do."""
    structures = results.structures[other.series]
    return (
        other.series != reader.series
        and structures.series.is_adjusted(other.label)
        and decision in structures.decisions
    )


def _upstream(results: Results, method: MethodId) -> list[MethodId]:
    """The results that feed a method as a control, a margin or a member, directly or indirectly."""
    found = [method]
    for each in found:
        structures = results.structures[each.series]
        for ref in filter(None, [structures.series.control, *structures.series.methods[each.label].same_quantity()]):
            other = structures.study.resolve(ref, each.series)
            if isinstance(other, MethodId) and other in results.raw and other not in found:
                found.append(other)
    return found[1:]
