"""What corrections do to a fallback that is itself controlled.

A method copies its fallback's figure from before the decisions, and exempts it from the control. That figure has been
given a share of any people whom a correction finds, so it must follow the fallback's own published figures.
"""

from collections.abc import Iterable

import numpy as np

from ...estimators.array_checks import Floats
from ...structures.inputs import Inputs
from ...structures.results import Estimate
from ...study.decisions import Decision
from ...study.keys.model import MethodId


def effect_of_earlier_decisions(inputs: Inputs, start: Estimate, due: Iterable[Decision]) -> Floats:
    """What to add to `start`, so that areas on their fallback have its figures from before this year's decisions.

    `due` are this year's transfers. Nothing is added until there has been a correction.
    """
    estimates = _published_fallback(inputs, start)
    if not any(each.corrections for year, each in estimates.items() if year <= inputs.year):
        return np.zeros(inputs.shape)
    own, boundaries = estimates[inputs.year], inputs.boundaries_of(inputs.label)
    moves = (
        own.moves[each].change(inputs.shape, join=not boundaries.founds(each)) for each in due if each in own.moves
    )
    return _on_fallback(start, own.values - sum(own.corrections.values()) - sum(moves) - start.values)


def effect_of_this_years_corrections(inputs: Inputs, before: Estimate) -> Floats:
    """What this year's corrections changed in the fallback's own figures, in the areas that take them."""
    own = _published_fallback(inputs, before).get(inputs.year)
    return _on_fallback(before, sum(own.corrections.values() if own else (), np.zeros(inputs.shape)))


def for_this_year_only(inputs: Inputs, estimate: Estimate, earlier: Floats, now: Floats) -> Floats:
    """The part of the effects of `earlier` decisions, and of the corrections made `now`, that is not carried on.

    Only what the area loses this year beyond what the control had given it is lasting, as in any other area.
    """
    lasting = np.clip(effect_of_control(inputs, estimate) + earlier + now, np.minimum(now, 0), np.maximum(now, 0))
    return _on_fallback(estimate, earlier + now - lasting)


def effect_of_control(inputs: Inputs, estimate: Estimate) -> Floats:
    """What the control had added to the fallback's figures when they were copied, in the areas that take them."""
    if (other := _controlled_fallback(inputs, estimate)) is None:
        return np.zeros(inputs.shape)
    controlled, own = (
        each.estimates[inputs.year] for each in (inputs.results.before_decisions(other), inputs.results.raw[other])
    )
    return _on_fallback(estimate, controlled.values - own.values)


def _controlled_fallback(inputs: Inputs, estimate: Estimate) -> MethodId | None:
    """The method's fallback, if it is in use and is a controlled method of the same series."""
    series, name = inputs.series, inputs.structures.name
    if estimate.used_fallback is None or not series.control:
        return None
    other = inputs.study.resolve(series.methods[inputs.label].fallback or "", name)
    if not (isinstance(other, MethodId) and other.series == name and series.methods[other.label].controlled):
        return None
    return other if inputs.year in inputs.results[other].estimates else None


def _published_fallback(inputs: Inputs, estimate: Estimate) -> dict[int, Estimate]:
    other = _controlled_fallback(inputs, estimate)
    return inputs.results[other].estimates if other else {}


def _on_fallback(estimate: Estimate, change: Floats) -> Floats:
    return 0 * change if estimate.used_fallback is None else np.where(estimate.used_fallback[:, None], change, 0)
