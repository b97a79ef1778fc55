"""The totals that a projection is to meet: an office's or a national projection, or the study's own of larger areas."""

from collections.abc import Callable

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.projections.projected_years import ControlTotals
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...study.errors import InputError, listed
from .projected_series import ProjectedSeries

LARGEST_STEP = 0.01
"""A control gets a warning if it stands further than this from the estimates in the launch year."""
_ANY_YEAR = 9_998


def control_totals_by_year(
    origin: ProjectedSeries, ref: str, quarters_in: Callable[[int], Floats]
) -> dict[int, ControlTotals]:
    """The households that `ref` leaves beside the group quarters, by the number of years since the launch.

    Between its rows, and from the launch to its first, it moves in a straight line.
    """
    own, geography, last_year = origin.own, origin.own.geography, origin.own.series.last_year or 0
    reader = Inputs(own.structures, own.results, _ANY_YEAR, "", own.state)
    reader.rebases_control = False
    years = reader.layout(ref).years
    if not (later := [year for year in years if year > origin.year]):
        raise InputError(
            f"The control {ref} has no year after {origin.year}, where the estimates end. Name a projection, or remove "
            "control: a projection needs none."
        )
    level, classes = control_level(reader), reader.classify(ref, later[0])
    of_cell = classes.of_category[origin.axis.position] if origin.axis else np.zeros((1, 1), np.int64)
    shape = ControlTotals(np.zeros((0, len(classes.labels))), geography.parents(geography.finest, level), of_cell)

    def row(year: int) -> Floats:
        table = reader.table_by_classes(ref, classes.columns, year, level=level, gaps=False)
        return table.reshape(len(table), -1)

    nearest = [*[year for year in years if year <= origin.year][-1:], *later][:2]
    at_launch = _on_line({year: row(year) for year in nearest}, origin.year) if len(nearest) > 1 else None
    later = [year for year in later if year < last_year] + [year for year in later if year >= last_year][:1]
    rows, start = {year: row(year) for year in later}, shape.sums(origin.table(origin.published))
    if own.series.rebase_control:
        factors = _rebasing_factors(own, ref, start, at_launch)
        rows = {year: each * factors for year, each in rows.items()}
    elif at_launch is not None:
        _warn_of_step(own, ref, level, ratio(at_launch.sum(axis=1), start.sum(axis=1), 1) - 1)
    rows[origin.year], found = start, {}
    for year in range(origin.year + 1, min(later[-1], last_year) + 1):
        around = (max(each for each in rows if each < year), min(each for each in rows if each >= year))
        totals = _on_line({each: rows[each] for each in around}, year) - shape.sums(origin.table(quarters_in(year)))
        if (short := np.flatnonzero((totals < -0.5).any(axis=1))).size:
            where = geography.describe(short, level)
            raise InputError(f"In {year}, {ref} has fewer people than the group quarters in {where}. Check both.")
        found[year - origin.year] = ControlTotals(totals.clip(0), shape.areas, shape.classes)
    if between := [origin.year + each for each in found if origin.year + each not in rows]:
        text = f"{ref} has no rows for {listed(between, 8)}, which take a straight line."
        own.note("control interpolated", text, dated=False)
    if later[-1] < last_year:
        text = f"{ref} ends in {later[-1]}. The later years go on from there, uncontrolled."
        own.warn("no control", text, dated=False)
    return found


def _on_line(rows: dict[int, Floats], year: int) -> Floats:
    (first, before), (last, after) = rows.items()
    return after + (before - after) * (last - year) / (last - first)


def _rebasing_factors(own: Inputs, ref: str, start: Floats, at_launch: Floats | None) -> Floats:
    if at_launch is None:
        raise InputError(f"rebase_control needs two years of {ref}, to find its level in {own.year}. Add one.")
    factors = ratio(start, at_launch.clip(0), 1)
    text = f"{ref} is scaled to equal the estimates of {own.year}"
    own.note("control rebased", f"{text}, by factors of {factors.min():.4f} to {factors.max():.4f}.", dated=False)
    return factors


def _warn_of_step(own: Inputs, ref: str, level: str | None, steps: Floats) -> None:
    if (far := np.flatnonzero(np.abs(steps) > LARGEST_STEP)).size:
        text = (
            f"In {own.year}, {ref} is up to {np.abs(steps).max():.1%} from the estimates in "
            f"{own.geography.describe(far, level)}. The projection makes that up by its next row, as migration. To "
            "take only its growth, set rebase_control = true."
        )
        own.warn("control far from launch", text, dated=False)
