"""What each side's figure is made of since the census, in parts that mean the same on both sides."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ...estimators.array_checks import Floats
from ...methods.base import methods_of
from ...structures.accounts import EstimateWithAccounts
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...study.keys.model import MethodId
from ...study.keys.series.comparison_keys import OutsideSeries
from ..control_and_round.figures import SeriesFigures
from ..control_and_round.yearly_change import CENSUS, CONTROL, DECISIONS, GROUP_QUARTERS, leading_member
from .measure_amounts import Amounts, IssuedRows

BASE, BIRTHS, DEATHS, NATURAL_INCREASE, MIGRATION = "base", "births", "deaths", "natural increase", "migration"
MIGRATION_WITH_QUARTERS = "migration with group quarters"
FLOWS = (BIRTHS, DEATHS, NATURAL_INCREASE, MIGRATION, MIGRATION_WITH_QUARTERS)
IN_ORDER = (BASE, *FLOWS, GROUP_QUARTERS, DECISIONS, CONTROL)

Side = dict[str, Amounts]
"""What each part adds to a figure, so that deaths are negative. A part that the side does not have is absent."""


def outside_side(rows: IssuedRows, outside: OutsideSeries, year: int) -> Side:
    structures = rows.structures
    base_year, side = structures.series.base_year or 0, _by_role(outside.by_role(), partial(_signed, rows, year))
    if outside.base == outside.value:
        side[BASE] = rows.stock(outside.value, structures.census_time)
    elif outside.base:
        side[BASE] = rows.row(outside.base, base_year)
    if outside.group_quarters:
        at_census = rows.row(outside.group_quarters_base or outside.group_quarters, base_year)
        side[GROUP_QUARTERS] = rows.stock(outside.group_quarters, structures.calendar.time(year)) - at_census
    return side


def own_side(results: Results, series: SeriesFigures, rows: IssuedRows, outside: OutsideSeries, year: int) -> Side:
    """The parts of the published figure: those that `explain` gives, and the flows of the method that it starts
    from."""
    geography, so_far = rows.structures.geography, dict[str, Floats]()
    for parts in (parts for each, parts in series.parts.items() if each <= year):
        so_far |= {name: so_far.get(name, 0) + amount for name, amount in parts.items()}
    summed = partial(Amounts.summed, geography, geography.finest)
    side = {BASE: summed(so_far[CENSUS])}
    side |= {name: summed(so_far[name]) for name in (DECISIONS, CONTROL) if (np.abs(so_far[name]) > 1e-7).any()}
    if GROUP_QUARTERS in so_far:
        side[GROUP_QUARTERS] = summed(so_far[GROUP_QUARTERS])
    method = starting_method(results, series.name, year)
    estimate = results.raw[method].estimates[year]
    unknown = np.zeros(geography.size(geography.finest))
    for areas in (estimate.used_fallback, estimate.is_remainder):  # No flow is a part of these areas' figures.
        unknown = unknown if areas is None else np.where(areas, np.nan, unknown)
    if isinstance(estimate, EstimateWithAccounts):
        flows = {name: summed(so_far[name]) for name in (BIRTHS, DEATHS, MIGRATION)}
    else:
        flows = _own_flows(Inputs(rows.structures, results, year, method.label), rows, outside, so_far)
    return side | {name: each + summed(unknown) for name, each in flows.items()}


def starting_method(results: Results, series: str, year: int) -> MethodId:
    """The published method, or the member that it starts from, as in `explain`."""
    method = MethodId(series, results.structures[series].series.published)
    while member := leading_member(results, method, year):
        method = MethodId(series, member)
    return method


def made_alike(ours: Side, theirs: Side, outside: OutsideSeries) -> tuple[Side, Side]:
    """Both sides, with their parts regrouped where they divide the same change in different ways."""
    ours, theirs = dict(ours), dict(theirs)
    for one, other in ((ours, theirs), (theirs, ours)):
        if NATURAL_INCREASE in other and BIRTHS in one and DEATHS in one:
            one[NATURAL_INCREASE] = one.pop(BIRTHS) + one.pop(DEATHS)
    if not outside.migration_includes_group_quarters:
        return ours, theirs
    # A series that lists its group quarters apart takes its migration to be that of households.
    if GROUP_QUARTERS in ours and GROUP_QUARTERS in theirs:
        theirs[MIGRATION] -= theirs[GROUP_QUARTERS]
    elif GROUP_QUARTERS in ours:
        theirs[MIGRATION_WITH_QUARTERS] = theirs.pop(MIGRATION)
        if MIGRATION in ours:
            ours[MIGRATION_WITH_QUARTERS] = ours.pop(MIGRATION) + ours.pop(GROUP_QUARTERS)
    else:
        theirs.pop(GROUP_QUARTERS, None)
    return ours, theirs


def _own_flows(inputs: Inputs, rows: IssuedRows, outside: OutsideSeries, so_far: Mapping[str, Floats]) -> Side:
    """A flow that the method adds up is read as the method reads it. One that it weighs is read from its rows."""
    options, geography = methods_of(inputs.series)[inputs.label], inputs.geography
    summed, added_up, roles = (
        partial(Amounts.summed, geography, geography.finest),
        options.flows(),
        options.flow_roles(),
    )
    if outside.own and set(outside.own.flows()) <= set(added_up):
        roles = outside.own.by_role()

    def read(role: str, ref: str) -> Amounts:
        if ref in added_up:
            return summed(inputs.flow(ref).sum(axis=1)) * (-1 if ref in options.outflows() else 1)
        return _signed(rows, inputs.year, role, ref)

    flows = _by_role(roles, read)
    has_other_flows = set(added_up) - {ref for refs in roles.values() for ref in refs}
    if options.rest_of_change == MIGRATION and MIGRATION not in flows and not has_other_flows:
        flows[MIGRATION] = summed(so_far[MIGRATION])
    return flows


def _signed(rows: IssuedRows, year: int, role: str, ref: str) -> Amounts:
    return rows.flow(ref, year) * (-1 if role == DEATHS else 1)


def _by_role(roles: Mapping[str, Sequence[str]], read: Callable[[str, str], Amounts]) -> Side:
    return {
        role.replace("_", " "): sum((read(role, ref) for ref in others), read(role, first))
        for role, (first, *others) in roles.items()
    }
