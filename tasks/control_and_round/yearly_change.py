"""Components of change: how each published figure follows from that of the year before."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...estimators.array_checks import Floats
from ...methods.base import methods_of
from ...structures.accounts import EstimateWithAccounts, ProjectedEstimate
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import given_to_successors
from ...structures.results import Result, Results, SourceEffect
from ...study.keys.model import MethodId
from ...warehouse.stored_wording import METHOD_PART_PREFIX
from .controlled import ControlledResults
from .controlled_fallbacks import effect_of_control

CENSUS, LAST_FIGURE, ROUNDING = "census", "last figure", "rounding"
GROUP_QUARTERS, OTHER_METHODS, DECISIONS, CONTROL = "group quarters", "other methods", "decisions", "control"

Parts = dict[str, Floats]
"""For each named component, its amount in each area."""


def yearly_parts(results: Results, name: str, rounded: dict[int, Floats]) -> Iterator[tuple[int, Parts]]:
    """For each year, the previous figure (or the census) and the changes that add up exactly to the `rounded`
    figure."""
    structures = results.structures[name]
    method, before, last = MethodId(name, structures.series.published), Parts(), None
    for year, figure in sorted(rounded.items()):
        inputs = Inputs(structures, results, year)
        if inputs.layout(base := structures.series.base or "").level != inputs.geography.finest:
            return
        census = inputs.table(base, inputs.base_year, gaps=True)
        so_far = _since_census(results, method, year, census)
        so_far[DECISIONS] = so_far.get(DECISIONS, 0 * census) + _total(results[method], year)
        so_far[DECISIONS] -= _total(results.before_decisions(method), year)
        parts = {CENSUS: census} if last is None else {LAST_FIGURE: last}
        parts |= {part: so_far.get(part, 0) - before.get(part, 0) + 0 * census for part in before | so_far}
        _give_to_successors(inputs, parts)
        parts[ROUNDING] = figure - np.sum(list(parts.values()), axis=0)
        yield year, parts
        before, last = so_far, figure


def projected_parts(results: ControlledResults, name: str, rounded: dict[int, Floats]) -> Iterator[tuple[int, Parts]]:
    """`yearly_parts` for a projection, whose first year follows the last estimate of the series that it projects."""
    structures = results.structures[name]
    series, origin = structures.series, structures.series.projects or ""
    for year, figure in sorted(rounded.items()):
        estimate = results[MethodId(name, series.published)].estimates[year]
        if not isinstance(estimate, ProjectedEstimate):
            return
        if (last := rounded.get(year - 1)) is None:
            launch = MethodId(origin, structures.study.series[origin].published)
            last = results.rounder.rounded(launch, year - 1)[0].sum(axis=1)
        own = {key: np.nan_to_num(each) for key, each in estimate.assumptions[structures.geography.finest].items()}
        parts = {LAST_FIGURE: last, "births": own["births"], "deaths": -own["deaths"]}
        parts |= {"migration": own["net_migration"], "known events": own["events"]}
        yield year, parts | {ROUNDING: figure - np.sum(list(parts.values()), axis=0)}


def part_of_pull(title: str, effect: SourceEffect) -> str:
    """The name of the component that holds a source's pull."""
    return title if effect.weight is None else f"pull of {title}"


def leading_member(results: Results, method: MethodId, year: int) -> str | None:
    """The member whose components a method takes, if it is made from others.

    It is the first that adds up flows, or else the first. A member with a weight of zero does not count.
    """
    methods = results.structures[method.series].series.methods
    options, raw = methods[method.label], results.raw[method].estimates[year]
    members = raw.members_used or [ref for ref in options.same_quantity() if ref != options.fallback]
    members = [ref for ref in members if ref in methods]
    members = [ref for ref in members if year in results.before_decisions(MethodId(method.series, ref)).estimates]
    return next((ref for ref in members if methods[ref].flows()), members[0] if members else None)


def _give_to_successors(inputs: Inputs, parts: Parts) -> None:
    """Methods still estimate an area that has been dissolved. Its changes are those of the area that it joined."""
    earlier = [each for each in inputs.boundaries_of("").transfers if each.year < inputs.year]
    for name in parts.keys() - {CENSUS, LAST_FIGURE}:
        parts[name] = given_to_successors(inputs.structures, earlier, parts[name])


def _since_census(results: Results, method: MethodId, year: int, census: Floats) -> Parts:
    """The components of change from the census to `year`, including the control but not the decisions."""
    structures = results.structures[method.series]
    options, raw = methods_of(structures.series)[method.label], results.raw[method].estimates[year]
    inputs, parts = Inputs(structures, results, year, method.label), defaultdict[str, Floats](lambda: 0 * census)
    if lead := leading_member(results, method, year):
        parts |= _since_census(results, MethodId(method.series, lead), year, census)
        rest = OTHER_METHODS
    else:
        for part, amount in options.accounts(inputs).items():
            parts[part] = parts[part] + np.nan_to_num(amount).sum(axis=1)
        for title, effect in raw.source_effects.items():
            parts[part_of_pull(title, effect)] = effect.pull
        for at, each in results.raw[method].estimates.items():
            if at <= year and isinstance(each, EstimateWithAccounts):
                kept = each.accounts
                for part, amount in (("births", kept.births), ("deaths", -kept.deaths), ("migration", kept.migration)):
                    parts[part] = parts[part] + amount.sum(axis=1)
        if structures.series.group_quarters:
            parts[GROUP_QUARTERS] = (
                inputs.group_quarters() - inputs.group_quarters(inputs.base_year, at_census=True)
            ).sum(axis=1)
        for founding in inputs.boundaries_of(method.label).foundings:
            area = inputs.geography.members(founding.level, founding.area)
            parts[DECISIONS] = parts[DECISIONS] + inputs.people_moved(founding) * area / area.sum()
        rest = options.rest_of_change or METHOD_PART_PREFIX + method.label
    parts[CONTROL] = parts[CONTROL] + effect_of_control(inputs, raw).sum(axis=1)
    parts[rest] = parts[rest] + raw.values.sum(axis=1) - census - np.sum([0 * census, *parts.values()], axis=0)
    parts[CONTROL] = parts[CONTROL] + _total(results.before_decisions(method), year) - raw.values.sum(axis=1)
    return dict(parts)


def _total(result: Result, year: int) -> Floats:
    return result.estimates[year].values.sum(axis=1)
