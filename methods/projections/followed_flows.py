"""The births and deaths that a projection takes from another, which is its control.

Without them, the difference between the two in natural change would be counted as migration.
"""

from dataclasses import replace

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.projections.projected_years import ControlTotals
from ...structures.accounts import ProjectedEstimate
from ...structures.controls import control_level
from ...study.keys.model import MethodId
from ...study.keys.series.projection_keys import BASELINE
from .projected_series import ProjectedSeries

Controls = dict[int, ControlTotals]


def with_baseline_flows(origin: ProjectedSeries, controls: Controls) -> Controls:
    """Adds the control's births and deaths. Those of cohorts are not replaced by ones from crude rates."""
    leader = _result(origin, origin.own.series.control)
    if leader is None or (origin.axis and not origin.own.study.series[leader.series].category_columns):
        return controls
    return {at: _with_flows(each, _flows(origin, leader, at)) for at, each in controls.items()}


def with_scenario_flows(origin: ProjectedSeries, controls: Controls, follows: str | None) -> Controls:
    """Adds the baseline's births and deaths, changed in the proportion in which the followed scenario changes them."""
    if (leader := _result(origin, follows)) is None:
        return controls
    methods = (MethodId(origin.own.structures.name, BASELINE), leader, MethodId(leader.series, BASELINE))
    found = {}
    for at, each in controls.items():
        own, theirs, usual = (_flows(origin, method, at) for method in methods)
        found[at] = _with_flows(each, own * ratio(theirs, usual, 1) + 0 * theirs)
    return found


def _result(origin: ProjectedSeries, ref: str | None) -> MethodId | None:
    target = origin.own.study.resolve(ref, origin.own.structures.name) if ref else None
    return target if isinstance(target, MethodId) else None


def _flows(origin: ProjectedSeries, method: MethodId, years: int) -> Floats:
    """The births and the deaths of each area of the control, some years after the launch. NaN is unknown."""
    estimate, level = origin.results[method].estimates.get(origin.year + years), control_level(origin.own)
    if not isinstance(estimate, ProjectedEstimate):
        return np.full((2, 1), np.nan)
    own = estimate.assumptions[level or origin.own.geography.levels[-1]]
    flows = np.array([own["births"], own["deaths"]])
    return flows if level else flows.sum(axis=1, keepdims=True)


def _with_flows(control: ControlTotals, flows: Floats) -> ControlTotals:
    return control if np.isnan(flows).any() else replace(control, births=flows[0], deaths=flows[1])
