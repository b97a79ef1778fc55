"""Checks for input mistakes that show only in a series' published figures as a whole."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from ...estimators.array_checks import ratio
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.results import Results
from ...structures.series_structures import Structures
from ...study.decisions import decisions_in
from ...study.errors import Finding
from .yearly_change import CONTROL, Parts

_JUMP = 0.02
_TIMES_USUAL = 3
_SMALLEST_CHECKED = 100_000
"""The smallest population that is checked. In smaller ones, a method often differs from its control by `_JUMP`."""


def unused_decisions(structures: Structures, years: Collection[int]) -> Iterator[Finding]:
    """Findings for decisions dated outside the `years` of the latest series that takes them.

    The date may be mistyped.
    """
    series, study = structures.series, structures.study
    sharing = [name for name, each in study.series.items() if each.adjustments == series.adjustments]
    if not series.adjustments or structures.name != max(sharing, key=lambda name: study.series[name].base_year or 0):
        return
    found = partial(Finding, kind="decision not applied", series=structures.name)
    for each in decisions_in(structures.tables[series.adjustments].frame):
        if each.year < study.calendar.first_year(series.base_year or 0):
            yield found(
                "note", message=f"{each.place}: {each.year} is before the census, which replaces this decision."
            )
        elif each.year > (last := max(years)):
            text = f"{each.place}: this decision is for {each.year}, and the estimates end in {last}. Check its year."
            yield found("warning" if each.year > last + 1 else "note", message=text)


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
