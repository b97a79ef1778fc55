"""Checks for input mistakes that show only in a series' published figures as a whole."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...estimators.array_checks import ratio
from ...methods.base import methods_of
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.tables.series_structures import Structures
from ...study.calendar import TIME_TOLERANCE
from ...study.errors import Finding
from ...study.keys.measures import includes_group_quarters
from ...study.keys.model import MethodId
from .inherited_decisions import corrections_to_apply
from .yearly_change import CONTROL, GROUP_QUARTERS, Parts

_JUMP = 0.02
_TIMES_USUAL = 3
_SMALLEST_CHECKED = 100_000
"""The smallest population that is checked. In smaller ones, a method often differs from its control by `_JUMP`."""


def group_quarters_counted_twice(structures: Structures, parts: Mapping[int, Parts]) -> Iterator[Finding]:
    """A warning if the published figures add the change in group quarters to migration that already includes it."""
    series, geography = structures.series, structures.geography
    methods, labels, flows = methods_of(series), [series.published], dict[str, None]()
    for label in labels:
        flows |= dict.fromkeys([*methods[label].flows(), *methods[label].flow_roles().get("migration", ())])
        labels += [ref for ref in methods[label].same_quantity() if ref in methods and ref not in labels]
    refs = [ref for ref in flows if includes_group_quarters(structures.study, structures.name, ref)]
    changes = [np.abs(each[GROUP_QUARTERS]) >= 0.5 for each in parts.values() if GROUP_QUARTERS in each]
    if refs and (areas := np.flatnonzero(np.any(changes, axis=0))).size:
        text = (
            f"The change in group quarters is counted twice: group_quarters adds it, and {refs[0]} already includes "
            "it. Remove group_quarters, or use the migration of households alone. For the housing table, name the "
            f"list in housing.group_quarters, which changes no estimate. Areas: "
            f"{geography.describe(areas, geography.finest)}."
        )
        yield Finding("warning", "group quarters counted twice", text, series=structures.name)


def doubtful_decisions(results: Results, name: str) -> Iterator[Finding]:
    """Warnings for transfers that may lie on either side of a census, and for corrections that a census overrules."""
    structures, method = results.structures[name], MethodId(name, results.structures[name].series.published)
    series, found = structures.series, partial(Finding, "warning", series=name)
    censuses, closing = [structures.census_time], structures.closing_year()
    censuses += [structures.closing_time(closing)] if closing else []
    for each in (each for each in results.transfers(method) if not each.is_dated):
        if any(each.time - 1 + TIME_TOLERANCE < time < each.time - TIME_TOLERANCE for time in censuses):
            text = (
                f"{each.place}: a transfer of {each.year} may have come before the census or after it. It is taken to "
                "have come after. If the census already holds it, it is counted twice. Give the file a column date."
            )
            yield found("decision undated", text)
    for each in corrections_to_apply(results, method) if series.closing_census else ():
        if each.year in structures.years:
            text = (
                f"{each.place}: an intercensal series must meet its closing census, so this is not applied. Give "
                "adjustments to the series that it revises."
            )
            yield found("decision not applied", text)


def unlike_training_series(structures: Structures) -> Iterator[Finding]:
    """Warnings for a training series whose censuses keep the prisons or annexations that this series leaves out."""
    series, study = structures.series, structures.study
    for name in series.training_series:
        earlier = study.series[name]
        start = study.calendar_of(earlier).time(earlier.base_year or 0)
        lacking = []
        if series.group_quarters and not earlier.group_quarters:
            years = structures.tables[series.group_quarters.partition(".")[0]].years
            lacking += ["group_quarters"] * any(year < (series.base_year or 0) for year in years)
        if series.adjustments and not earlier.adjustments:
            lacking += ["adjustments"] * any(each.time > start for each in structures.earlier_decisions)
        for key in lacking:
            text = (
                f"{name} has no {key}, though the source has rows for its years. What they did to the population is "
                f"learned as if the indicators had missed it. Give {name} the same {key}."
            )
            yield Finding("warning", "training series differs", text, series=structures.name)


def control_jumps(results: Results, name: str, parts: Mapping[int, Parts]) -> Iterator[Finding]:
    """Warnings for a control that moves the estimates far more in one year than in any before. It may be mistyped."""
    structures, usual = results.structures[name], None
    geography, ref = structures.geography, structures.series.control
    if not ref or not structures.study.source_of(ref, name):
        return
    for year, own in sorted(parts.items()):
        level = control_level(inputs := Inputs(structures, results, year, structures.series.published))
        sizes = geography.add_up(np.sum(list(own.values()), axis=0), geography.finest, level)
        moved = np.abs(ratio(geography.add_up(own[CONTROL], geography.finest, level), sizes, 0))
        if (
            usual is not None
            and (odd := (moved > np.maximum(_JUMP, _TIMES_USUAL * usual)) & (sizes >= _SMALLEST_CHECKED)).any()
        ):
            text = (
                f"{ref} moves {geography.describe(np.flatnonzero(odd), level)} by up to {moved[odd].max():.1%} in this "
                "one year, far more than in any before. Check it, and the registers of that year."
            )
            yield inputs.finding("warning", "control jumps", text)
        # The part-year from the census to the first estimate is not a guide to a usual year.
        if year > (structures.series.base_year or 0):
            usual = moved if usual is None else np.maximum(usual, moved)
