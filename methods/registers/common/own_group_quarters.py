"""Group quarters that are an option of one method and not of its series. The control scales these."""

import numpy as np

from ....estimators.array_checks import Floats, ratio
from ....structures.controls import control_level, control_totals
from ...base import Estimate, Inputs
from .period import Period
from .symptoms import Symptom

_WARNING_SHARE = 0.005


def change_in_group_quarters(inputs: Inputs, symptom: Symptom | None, pool: int) -> dict[str, Floats]:
    """The change in group quarters since the census, as a named component of change. Empty if none are given."""
    period = Period.so_far(inputs, pool)
    if symptom and period.elapsed == 0:  # The yearly rows may begin after the census.
        return {"group quarters": np.zeros(inputs.shape)}
    pair = period.people(symptom)
    return {"group quarters": pair[1] - pair[0]} if pair else {}


def warn_if_scaled(inputs: Inputs, symptom: Symptom | None, pool: int, estimate: Estimate) -> None:
    """Warns where the control's scaling of the group quarters noticeably changes an area's published figure."""
    series, control = inputs.series, inputs.series.control
    if not (symptom and control and _is_scaled_and_published(inputs, series.published)):
        return
    period = Period.so_far(inputs, pool)
    if period.elapsed == 0 and symptom.at_census:
        symptom = symptom.model_copy(update={"measure": symptom.at_census, "at_census": None})
    if inputs.year not in inputs.layout(control).years or not (pair := period.people(symptom)):
        return
    (totals, classes), level = control_totals(inputs), control_level(inputs)
    factors = ratio(totals, inputs.aggregate(estimate.values, level, classes), 1)
    moved = pair[1] * (factors[inputs.geography.parents(inputs.geography.finest, level)][:, classes.of_category] - 1)
    if (areas := np.flatnonzero((np.abs(moved) > _WARNING_SHARE * estimate.values).any(axis=1))).size:
        text = "The control scales the group quarters too. To leave them as counted, move group_quarters to the series."
        inputs.warn("group quarters scaled", text, areas)


def _is_scaled_and_published(inputs: Inputs, label: str, is_scaled: bool = False) -> bool:
    """Whether the method that is reading reaches the figures of `label`, and the control scales it on the way."""
    options = inputs.series.methods[label]
    is_scaled |= options.controlled
    members = [ref for ref in options.same_quantity() if ref in inputs.series.methods and options.combines_results]
    return (
        is_scaled if label == inputs.label else any(_is_scaled_and_published(inputs, ref, is_scaled) for ref in members)
    )
