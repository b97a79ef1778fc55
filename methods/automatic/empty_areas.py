"""Areas where the census found nobody. They have nothing to grow, so only outside estimates can give them people."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...estimators.array_checks import Flags, Floats
from ...estimators.automatic.backtesting import WeighedEstimate
from ...estimators.automatic.census_trend import median
from ...structures.results import SourceEffect
from ...study.calendar import TIME_TOLERANCE
from .founded_areas import merged_effects
from .role_options import TITLES
from .role_reading import LATEST_OWN_START, RoleReader

_FEW_PEOPLE = 30
"""Outside estimates that start with this many people in an empty area contradict the census."""


def with_settled_areas(
    reader: RoleReader, estimate: WeighedEstimate, effects: Mapping[str, SourceEffect]
) -> tuple[WeighedEstimate, Mapping[str, SourceEffect]]:
    """The estimate and the sources' effects, with the outside estimates of the areas settled since the census."""
    people = _settlers(reader)
    if not (areas := people > 0).any():
        return estimate, effects
    error = np.where(areas, median(estimate.weighing.error[reader.censuses[-1].people > 0]), estimate.weighing.error)
    values, weighing = np.where(areas, people, estimate.values), replace(estimate.weighing, error=error)
    own = {TITLES["official"]: SourceEffect(np.ones(len(people)), people)}
    return replace(estimate, values=values, weighing=weighing), merged_effects(areas, own, effects)


def report_empty_areas(reader: RoleReader) -> None:
    inputs, is_empty = reader.inputs, _is_empty(reader)
    if not is_empty.any():
        return
    is_settled = _settlers(reader) > 0
    if (areas := np.flatnonzero(is_settled)).size:
        text = f"The census has nobody in households there, so the people since are those of {reader.options.official}."
        inputs.note("empty at census", text, areas, dated=False)
    has_figures = np.any([reader.rows.latest(ref) > 0 for ref in reader.options.measures()], axis=0)
    if (areas := np.flatnonzero(is_empty & has_figures & ~is_settled)).size:
        text = "The census has nobody in households there, so there is nothing to grow, though a source has figures."
        inputs.warn("empty at census", f"{text} Give those areas their people by a decision.", areas, dated=False)


def _is_empty(reader: RoleReader) -> Flags:
    """The areas that exist, had nobody at the census, and are named by no decision."""
    inputs = reader.inputs
    boundaries = inputs.boundaries_of(inputs.label)
    is_void = reader.founded | boundaries.areas_not_yet_founded() | boundaries.areas_dissolved()
    is_empty = (reader.censuses[-1].people <= 0) & ~is_void & ~inputs.structures.absent_areas
    for each in (*inputs.structures.decisions, *boundaries.transfers) if is_empty.any() else ():
        # A decision on a whole county gives nobody to an empty part of it.
        if (
            each.level not in inputs.geography.levels[1:]
            or is_empty[inputs.geography.members(each.level, each.area)].all()
        ):
            is_empty &= ~inputs.geography.members(each.level, each.area)
    return is_empty


def _settlers(reader: RoleReader) -> Floats:
    """The latest outside estimate of each empty area where they start as good as empty too. Zero elsewhere."""
    inputs, rows, ref = reader.inputs, reader.rows, reader.options.official
    nobody = np.zeros(inputs.shape[0])
    if not ref or rows.level([ref]) != inputs.geography.finest or not (is_empty := _is_empty(reader)).any():
        return nobody
    times = {year: rows.time_of(ref, year) - reader.censuses[-1].time for year in inputs.row_years(ref)}
    elapsed = inputs.calendar.elapsed(inputs.base_year, inputs.year)
    years = [year for year, time in times.items() if -TIME_TOLERANCE <= time <= elapsed + TIME_TOLERANCE]
    if not years or times[years[0]] > LATEST_OWN_START:
        return nobody
    figures = [rows.restated(ref, year) for year in years]
    latest = nobody
    for each in figures:
        latest = np.where(np.isnan(each), latest, np.maximum(each, 0))
    return np.where(is_empty & (figures[0] < _FEW_PEOPLE), latest, 0)
