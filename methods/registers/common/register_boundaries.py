"""Restating a symptom that is counted on each year's boundaries, such as dwellings, on those of a census."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ....estimators.array_checks import Floats, Integers, ratio
from ....estimators.registers.timing import interpolate_linearly
from ....structures.people.boundary_changes import Boundaries, transfer_rows
from ....study.calendar import TIME_TOLERANCE
from ....study.decisions import Decision
from ...base import Inputs

_ROUNDOFF = 1e-6
"""Undoing a merger can leave this many people in an area that did not exist."""
_LONGEST_WAIT = 3
"""A new area's first row shows what it began with, if that row is no more than this many years later."""


@dataclass(frozen=True)
class SymptomRows:
    """The rows of one symptom that a method may read."""

    level: str | None
    spans: Mapping[int, tuple[float, float]]
    """When each year's row starts and ends. The two are the same for a stock."""
    read: Callable[[int], Floats]
    """One year's row, as area of `level` x category."""
    is_rate: bool
    follows_boundaries: bool
    """Whether each row is on the boundaries of its own date."""
    at_census: Floats | None = None
    """The symptom at the census, if another measure gives it."""
    is_interpolated: bool = False
    """Whether the method otherwise interpolates the rows to census day."""

    def per_year(self, year: int) -> Floats:
        return self.read(year) / self.length(year)

    def years_with_figures(self, areas: Integers) -> list[int]:
        return [year for year in self.spans if not np.isnan(self.read(year)[areas]).any()]

    def length(self, year: int) -> float:
        start, end = self.spans[year]
        return 1.0 if self.is_rate else end - start or 1.0

    def share_after(self, year: int, transfer: Decision) -> float:
        """How much of a row is on the boundaries that the transfer made."""
        start, end = self.spans[year]
        if end - start < TIME_TOLERANCE:
            return float(transfer.is_made_by(end))
        return float(np.clip(round((end - transfer.time) / (end - start), 9), 0, 1))


def restated(census: Inputs, rows: SymptomRows, year: int, values: Floats) -> Floats:
    """`values`, the symptom's row of `year`, on the boundaries of the census of the series that `census` reads.

    What moved with an area that was founded or dissolved is known from that area's own rows. With any other transfer,
    as much moves for each person as the area that they left had at the census.
    """
    boundaries, structures = census.boundaries, census.structures
    if boundaries is None:
        return values
    rows = replace(rows, read=cache(rows.read))
    values, earlier = values.copy(), [each for each in structures.earlier_decisions if each.is_transfer]
    for transfer in [*earlier, *boundaries.transfers] if rows.follows_boundaries else boundaries.foundings:
        from_rows, to_rows = transfer_rows(structures.all_areas, rows.level, transfer)
        has_left, has_joined = boundaries.wanted_sides(transfer)
        share = rows.share_after(year, transfer) if rows.follows_boundaries else 0.0
        is_own_row = structures.all_areas.adds_up(rows.level, transfer.level)
        if (has_left, has_joined) == (share, share) or np.array_equal(from_rows, to_rows):
            continue
        if transfer.founds_area and is_own_row and has_joined and share < 1:
            together = [each for each in [*earlier, *boundaries.transfers] if _found_one_area(each, transfer)]
            began = [_moved(census, boundaries, rows, each) for each in together]
            values[to_rows] = (np.mean if rows.is_rate else np.sum)(began, axis=0) * rows.length(year) / len(to_rows)
        if rows.is_rate:
            if transfer.dissolves_area and is_own_row and not has_left:
                values[from_rows] = _moved(census, boundaries, rows, transfer)
            continue
        moved = _moved(census, boundaries, rows, transfer) * rows.length(year)
        values[from_rows] -= (has_left - share) * moved * _shares(values[from_rows])
        if not (transfer.founds_area and is_own_row and has_joined):
            values[to_rows] += (has_joined - share) * moved * _shares(values[to_rows])
    return values if structures.signed else np.maximum(values, 0)


def warn_of_undeclared_boundaries(inputs: Inputs, ref: str, rows: SymptomRows, year: int, values: Floats) -> None:
    """Warns if a symptom that is taken to be on the census's boundaries may not be."""
    all_areas, source = inputs.structures.all_areas, inputs.study.source_of(ref, inputs.structures.name)
    for transfer in inputs.boundaries.transfers if inputs.boundaries and not rows.is_rate else ():
        from_rows, to_rows = transfer_rows(all_areas, rows.level, transfer)
        if np.array_equal(from_rows, to_rows) or not rows.share_after(year, transfer):
            continue
        has_new_area = transfer.founds_area and all_areas.adds_up(rows.level, transfer.level) and values[to_rows].any()
        if has_new_area or not (source and source.boundaries):
            text = (
                f"{ref} is taken to be on the boundaries of the census. If it counts what was annexed in its new area, "
                'the move counts twice: give its source boundaries = "each_year". If not, give it boundaries = "base".'
            )
            inputs.warn("boundaries not declared", text, dated=False)


def _found_one_area(one: Decision, other: Decision) -> bool:
    return one.founds_area and (one.level, one.area) == (other.level, other.area)


def _moved(census: Inputs, boundaries: Boundaries, rows: SymptomRows, transfer: Decision) -> Floats:
    """How much of the symptom went with a transfer, by category and for a flow per year. For a rate, the rate there."""
    all_areas = census.structures.all_areas
    from_rows, to_rows = transfer_rows(all_areas, rows.level, transfer)
    is_own_row = rows.follows_boundaries and all_areas.adds_up(rows.level, transfer.level)
    before = [year for year in rows.years_with_figures(from_rows) if not rows.share_after(year, transfer)]
    after = [
        year
        for year in rows.years_with_figures(to_rows)
        if rows.share_after(year, transfer) and rows.spans[year][1] - transfer.time <= _LONGEST_WAIT
    ]
    total = np.mean if rows.is_rate else np.sum
    if transfer.dissolves_area and is_own_row and before:
        last = total(rows.per_year(max(before))[from_rows], axis=0)
        return last + _gained(census, boundaries, rows, transfer, from_rows, max(before))
    if transfer.founds_area and is_own_row and after:
        first = total(rows.per_year(min(after))[to_rows], axis=0)
        together = [each for each in boundaries.transfers if _found_one_area(each, transfer)] or [transfer]
        part = census.people_moved(transfer) / sum(census.people_moved(each) for each in together)
        first = first - _gained(census, boundaries, rows, transfer, to_rows, min(after))
        return first if rows.is_rate else np.maximum(first, 0) * part / rows.share_after(min(after), transfer)
    if not rows.is_rate and (per_person := _per_person_at_census(census, rows, from_rows)) is not None:
        return per_person * census.people_moved(transfer)
    for year in sorted(
        rows.years_with_figures(from_rows),
        key=lambda year: abs(sum(rows.spans[year]) / 2 - census.structures.census_time),
    ):
        if (people := _households(census, boundaries, rows, year, from_rows)) > _ROUNDOFF:
            there = total(rows.per_year(year)[from_rows], axis=0)
            return there if rows.is_rate else there * census.people_moved(transfer) / people
    # An area that was itself founded since may have no rows. It has as much for each person as it began with.
    began = [
        each for each in boundaries.foundings if each.area == transfer.from_and_to[0] and each.time < transfer.time
    ]
    if people := sum(census.people_moved(each) for each in began):
        there = total([_moved(census, boundaries, rows, each) for each in began], axis=0)
        return there if rows.is_rate else there * census.people_moved(transfer) / people
    return np.full(census.shape[1], np.nan)


def _per_person_at_census(census: Inputs, rows: SymptomRows, areas: Integers) -> Floats | None:
    """The symptom for each person in households on census day, if it is known for that very day."""
    assert census.boundaries
    structures, transfers = census.structures, census.boundaries.transfers
    people = census.table(census.series.base or "", census.base_year, level=rows.level)[areas].sum()
    there = None if rows.at_census is None else rows.at_census[areas].sum(axis=0)
    if there is None and rows.is_interpolated:
        touching = [
            each
            for each in [*structures.earlier_decisions, *transfers]
            if each.is_transfer
            and np.isin(np.concatenate(transfer_rows(structures.all_areas, rows.level, each)), areas).any()
        ]
        years = [
            year
            for year in rows.years_with_figures(areas)
            if all(rows.share_after(year, each) == each.is_made_by(structures.census_time) for each in touching)
        ]
        if years:
            values = np.stack([rows.read(year)[areas].sum(axis=0) for year in years], axis=-1)
            there = interpolate_linearly(
                values, np.array([rows.spans[year][1] for year in years]), structures.census_time
            )
    return there / people if there is not None and people > 0 and (there > 0).any() else None


def _gained(
    census: Inputs, boundaries: Boundaries, rows: SymptomRows, event: Decision, areas: Integers, year: int
) -> Floats | float:
    """What other transfers bring to an area between its founding and its first row, or its last row and its end."""
    gained = 0.0
    for other in boundaries.transfers if not rows.is_rate else ():
        if event.founds_area and not event.dissolves_area and rows.share_after(year, event):
            share = rows.share_after(year, other) * (other.time > event.time)
        else:
            share = (1 - rows.share_after(year, other)) * (other.time < event.time)
        sides = transfer_rows(census.structures.all_areas, rows.level, other)
        leaves, joins = (bool(np.isin(side, areas).all()) for side in sides)
        if share and leaves != joins and not (other.founds_area or other.dissolves_area):
            gained = gained + share * (joins - leaves) * _moved(census, boundaries, rows, other)
    return gained


def _households(census: Inputs, boundaries: Boundaries, rows: SymptomRows, year: int, areas: Integers) -> float:
    """The census's people in households in some areas, on the boundaries of one row of the symptom."""
    structures = census.structures
    people = float(census.table(census.series.base or "", census.base_year, level=rows.level)[areas].sum())
    for transfer in [*(each for each in structures.earlier_decisions if each.is_transfer), *boundaries.transfers]:
        share = rows.share_after(year, transfer) if rows.follows_boundaries else 0.0
        sides = zip(
            transfer_rows(structures.all_areas, rows.level, transfer),
            boundaries.wanted_sides(transfer),
            (-1, 1),
            strict=True,
        )
        for side, is_made, sign in sides:
            if share != is_made and np.isin(side, areas).all():
                people += sign * (share - is_made) * census.people_moved(transfer)
    return people


def _shares(values: Floats) -> Floats:
    """Each row's share of each column, or equal shares where a column is empty."""
    return ratio(values, values.sum(axis=0, keepdims=True), 1 / len(values))
