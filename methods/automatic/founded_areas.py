"""Areas that were founded since the census. Each grows from its first year, and has no say in the other areas."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...estimators.array_checks import Flags, Floats
from ...estimators.automatic.backtesting import Knowledge, WeighedEstimate, estimate_situation
from ...estimators.automatic.census_trend import median
from ...estimators.automatic.weighing import Situation
from ...structures.results import SourceEffect
from .own_account import source_effects
from .role_reading import RoleReader


def with_new_areas(
    reader: RoleReader, knowledge: Knowledge, situation: Situation, estimate: WeighedEstimate
) -> tuple[WeighedEstimate, dict[str, SourceEffect]]:
    """The estimate with the figures of the new areas put in, and the effect of each source on all the areas."""
    inputs, values = reader.inputs, estimate.values
    effects = source_effects(reader.options, situation, estimate)
    # The people whom a new area began with are taken to be as uncertain as those of a typical area.
    typical = median(estimate.weighing.error[situation.history.census > 0])
    error = np.where(reader.founded, typical, estimate.weighing.error)
    for year, areas in _by_first_year(reader).items():
        people = np.where(areas, inputs.base()[:, 0], situation.history.census)
        if year == inputs.year:
            values = np.where(areas, people, values)
            continue
        since = reader.since(year, people)
        own = estimate_situation(since, knowledge)
        values = np.where(areas, own.values, values)
        error = np.where(areas, np.hypot(typical, own.weighing.error), error)
        effects = merged_effects(areas, source_effects(reader.options, since, own), effects)
    return replace(estimate, values=values, weighing=replace(estimate.weighing, error=error)), effects


def _by_first_year(reader: RoleReader) -> dict[int, Flags]:
    inputs, found = reader.inputs, {}
    for each in inputs.boundaries_of(inputs.label).foundings:
        found[each.year] = found.get(each.year, False) | inputs.geography.members(each.level, each.area)
    return found


def merged_effects(
    areas: Flags, inside: Mapping[str, SourceEffect], outside: Mapping[str, SourceEffect]
) -> dict[str, SourceEffect]:
    def either(ours: Floats | None, theirs: Floats | None) -> Floats:
        return np.where(areas, 0 if ours is None else ours, 0 if theirs is None else theirs)

    nothing, merged = SourceEffect(None, np.zeros(len(areas))), {}
    for title in {**outside, **inside}:
        ours, theirs = inside.get(title, nothing), outside.get(title, nothing)
        is_source = ours.weight is not None or theirs.weight is not None
        weight = either(ours.weight, theirs.weight) if is_source else None
        merged[title] = SourceEffect(weight, either(ours.pull, theirs.pull))
    return merged
