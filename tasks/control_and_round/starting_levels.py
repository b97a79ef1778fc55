"""Findings on where a series' control and outside series start: how far from the census, and how they were rebased."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...structures.control_rebasing import (
    Rebasing,
    is_rebased,
    on_census_day,
    rebasing,
    rebasing_from,
    row_times,
)
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.people.boundary_changes import rows_of
from ...structures.results import NotReachedError
from ...study.errors import Finding, InputError, listed
from ...study.keys.model import MethodId, Study
from ...study.keys.presets import ESTIMATES_AND_BASE, PRESETS, SELF_CHECKING


@dataclass(frozen=True)
class Allowance:
    """How far a measure may lie from the census, as the logarithm of their ratio."""

    on_census_day: float
    growth: float
    """More for each year from the census to a single row."""
    change_of_growth: float
    """More for each year, where a second row shows the measure's own growth."""


_IN_TOTAL = Allowance(0.01, 0.03, 0.01)
_IN_AREA_OF_CONTROL = Allowance(0.02, 0.1, 0.05)
_IN_AREA_OF_OUTSIDE_SERIES = Allowance(0.125, 0.1, 0.05)
"""Wider, because among thousands of small areas some have gained a barracks or lost a prison since the census."""
_WHOLE_STATES = {"STATE", "STNAME", "YEAR"}
"""The columns by which a file of counties is filtered without splitting a state."""
_CHANCE = 5
"""A count of n people is also allowed this many times the square root of n, since a few households move a village."""
_LONGEST_WITHOUT_GROWTH = 0.5
_LONGEST_EXTRAPOLATION = 1.0
"""The years from the census to the control's first row beyond which rebasing gets a warning: with one row, and two."""
_LARGEST_BREAK = 0.005


def starting_level_findings(inputs: Inputs) -> Iterator[Finding]:
    """The findings of one series. `inputs` are those of its last year, without a method."""
    series, study, name = inputs.series, inputs.study, inputs.structures.name
    if not series.base or series.denominator or inputs.structures.signed:
        return
    if series.rebase_control:
        with suppress(NotReachedError, InputError):  # Then no method has read the control.
            yield from _rebasing_findings(inputs)
    if series.methods[series.published].is_survey_estimate:
        return
    # Margins are left out, since a table of one quantity, such as people, may be raked to totals of another.
    readers = {
        ref: label
        for label, method in series.methods.items()
        if not (method.is_survey_estimate or method.keeps_input_totals)
        for ref in method.populations()
        if study.source_of(ref, name) and ref not in method.earlier_populations()
        if not is_rebased(inputs.as_issued(label=label), ref)
    }
    if series.control and not series.rebase_control and any(each.controlled for each in series.methods.values()):
        target = study.resolve(series.control, name)
        other = study.series[target.series] if isinstance(target, MethodId) else None
        if not other or (other.base, other.base_year) != (series.base, series.base_year):  # Else it is checked there.
            readers = {series.control: ""} | readers
    for ref, label in readers.items():
        with suppress(NotReachedError, InputError):  # Whatever needs the rows that cannot be read has said so.
            yield from _far_from_census(inputs.as_issued(label=label), ref)


def _is_carried_on_from(study: Study, ref: str, base: str) -> bool:
    """Whether a preset says that `ref` starts from `base`, in the same files. Any gap is then a change since."""
    (name, column), (base_name, base_column) = (each.partition(".")[::2] for each in (ref, base))
    if (column, base_column) != ESTIMATES_AND_BASE or not {name, base_name} <= study.sources.keys():
        return False
    one, other = study.sources[name], study.sources[base_name]
    by_preset = all(
        measure in PRESETS.get(source.preset or "", {}).get("unpivot", {})
        and measure not in source.unpivot | source.columns
        for source, measure in ((one, column), (other, base_column))
    )
    # A state's total is carried on from all its counties, so the base must not leave any out.
    is_whole = one.preset == other.preset or (
        other.unknown_areas == "refuse" and {each.upper() for each in (*other.keep, *other.drop)} <= _WHOLE_STATES
    )
    is_same_file = (one.url, one.path, one.vintage) == (other.url, other.path, other.vintage)
    return by_preset and is_whole and is_same_file and {one.preset, other.preset} <= set(SELF_CHECKING)


def _has_same_start(reader: Inputs, ref: str, census: Floats, level: str | None) -> bool:
    """Whether `ref` is a result whose own census agrees with this one. Its start is then checked in its own series."""
    target = reader.study.resolve(ref, reader.structures.name)
    if not isinstance(target, MethodId):
        return False
    other = reader.study.series[target.series]
    if not other.base or other.base_year != reader.base_year or other.denominator:
        return False
    try:
        theirs = reader.as_issued(target.series).table(other.base, reader.base_year, level=level, gaps=True)
    except (NotReachedError, InputError):
        return False
    in_total = _is_far(census.sum(keepdims=True), {0.0: theirs.sum(keepdims=True)}, _IN_TOTAL)
    in_areas = _is_far(census, {0.0: theirs}, _IN_AREA_OF_CONTROL)
    return not (np.isnan(census + theirs).any() or in_total.any() or in_areas.any())


def _far_from_census(reader: Inputs, ref: str) -> Iterator[Finding]:
    """A warning if `ref` starts further from the census than growth can explain, in total or in single areas."""
    series, geography, base = reader.series, reader.geography, reader.series.base or ""
    times = {year: time for year, time in row_times(reader, ref).items() if time >= 0}
    if not times or reader.layout(ref).kind == "survey" or _is_carried_on_from(reader.study, ref, base):
        return
    years, reader.households_only = sorted(times)[:2], bool(series.group_quarters)
    own = reader.layout(ref).level if reader.label else control_level(reader)
    level = max(own, reader.layout(base).level, key=geography.rank)
    census = reader.table(base, reader.base_year, level=level, gaps=True)
    if not reader.label and _has_same_start(reader, ref, census, level):
        return
    rows = {times[year]: _figures(reader, ref, year, level) for year in years}
    first, decided = rows[times[years[0]]], partial(_decided_areas, reader, level, times[years[0]])
    known = (census > 0) & ~np.isnan(first)
    summed = known & ~decided(transfers=False)
    totals = {time: np.array([row[summed].sum()]) for time, row in rows.items()}
    is_far = summed.any() and _is_far(np.array([census[summed].sum()]), totals, _IN_TOTAL)[0]
    # Where the total is far, only the areas that differ from it are named.
    overall = first[summed].sum() / census[summed].sum() if is_far else 1.0
    scaled = {time: row / (overall or 1) for time, row in rows.items()}
    allowance = _IN_AREA_OF_OUTSIDE_SERIES if reader.label else _IN_AREA_OF_CONTROL
    odd = known & ~decided(transfers=True) & _is_far(census, rows, allowance) & _is_far(census, scaled, allowance)
    if is_far and reader.method and ref in reader.method.symptoms():
        text = f"In {years[0]}, {ref} differs from the census by {overall - 1:+.1%} in total. Only its growth is used."
        yield reader.finding("note", "series far from census", text, dated=False)
        is_far = False
    if not (is_far or odd.any()):
        return
    gaps = ratio(first, census, 1) - 1
    largest = sorted(np.flatnonzero(odd).tolist(), key=lambda at: -abs(first[at] - census[at]))
    areas = _first_few(largest, lambda at: f"{geography.describe([at], level)} {gaps[at]:+.1%}")
    places = [f"{overall - 1:+.1%} in total"] * bool(is_far) + [areas] * bool(largest)
    text = (
        f"In {years[0]}, {_from_census(times[years[0]])}, {ref} differs from the census by more than growth can "
        f"explain: {'; '.join(places)}. It may include an undercount, or count other people or areas."
    )
    if ref == series.control and not series.rebase_control:
        text += " To keep the census's level and take only the control's growth, set rebase_control = true."
        yield reader.as_issued().finding("warning", "control far from census", text, dated=False)
    else:
        text += " Check both."
        text += " To take only its growth, make it the control, with rebase_control = true." * bool(is_far)
        yield reader.finding("warning", "series far from census", text, dated=False)


def _figures(reader: Inputs, ref: str, year: int, level: str | None) -> Floats:
    """The totals of `ref` by `level`, and NaN where any part of an area has no rows."""
    own = reader.layout(ref).level
    values = reader.table(ref, year, level=own, gaps=True)
    if reader.layout(ref).kind != "result":
        values = np.where(reader.areas_with_rows(ref, year), values, np.nan)
    return reader.geography.add_up(values, own, level)


def _decided_areas(inputs: Inputs, level: str | None, time: float, *, transfers: bool) -> Flags:
    """The areas that a correction, or with `transfers` any decision, has changed by `time` after the census."""
    structures, flags = inputs.structures, np.zeros(inputs.geography.size(level), bool)
    inherited = inputs.boundaries_of(inputs.label).transfers
    for decision in (*structures.decisions, *inherited):
        if decision.is_made_by(structures.census_time + time) and (transfers or not decision.is_transfer):
            for area in decision.areas:
                flags[rows_of(structures.all_areas, level, decision, area)] = True
    return flags


def _is_far(census: Floats, rows: dict[float, Floats], allowance: Allowance) -> Flags:
    """Whether the first row is too far from the census, and so is the line through two rows on census day."""
    years, count = min(rows), np.maximum(census, 1)
    start = on_census_day(rows)
    has_line = (start > 0) & (len(rows) > 1)
    first, extrapolated = (np.abs(np.log(np.maximum(each, 1) / count)) for each in (rows[years], start))
    gap = np.where(has_line, np.minimum(first, extrapolated), first)
    yearly = np.where(has_line, allowance.change_of_growth, allowance.growth)
    return gap > allowance.on_census_day + yearly * years + _CHANCE * np.sqrt((1 + years) / count)


def _rebasing_findings(inputs: Inputs) -> Iterator[Finding]:
    """The note that gives the factors, and warnings where the control's figure for census day is in doubt."""
    ref, finding = inputs.series.control or "", partial(inputs.finding, dated=False)
    times = row_times(inputs, ref)
    if not (later := {year: time for year, time in times.items() if time >= 0}):
        return
    found, first = rebasing(inputs), min(later)
    text = f"{ref} is scaled to equal the census on census day. {_factors(inputs, found)} {_origin(found)}"
    in_first_year = rebasing(
        inputs.in_year(inputs.calendar.first_year_from(inputs.structures.census_time + later[first]))
    )
    is_alone = len(in_first_year.rows) == 1 and later[first] > 0
    if is_alone and len(found.rows) > 1:
        text += " Until it had a second row, its first stood for census day."
    yield finding("note", "control rebased", text)

    remedy = "Give the control a row for census day, or one before it."
    when = f"The first row of {ref} is for {first}, {_from_census(later[first])}"
    if is_alone and later[first] > _LONGEST_WITHOUT_GROWTH:
        text = f"{when}. One row shows no growth, so the first estimates add up to the census itself."
        text += " Later ones carry its growth back to census day." * (len(found.rows) > 1)
        yield finding("warning", "control starts late", f"{text} {remedy}")
    elif found.rows and min(map(abs, found.rows.values())) > _LONGEST_EXTRAPOLATION:
        yield finding("warning", "control starts late", f"{when}, so its level on census day is uncertain. {remedy}")
    if found.rows and min(found.rows.values()) < 0 and len(later) > 1:
        gap = np.abs(rebasing_from(inputs, later).area_factors / found.area_factors - 1)
        if (areas := np.flatnonzero(gap > _LARGEST_BREAK + _CHANCE / np.maximum(_totals(found), 1) ** 0.5)).size:
            text = (
                f"The row of {ref} for {min(found.rows)} is out of line with those after the census, and moves the "
                f"rebasing by up to {gap[areas].max():.1%} in {inputs.geography.describe(areas, found.level)}. If it "
                "rests on the census before, leave it out with drop."
            )
            yield finding("warning", "control breaks at census", text)


def _totals(found: Rebasing) -> Floats:
    return found.census.reshape(len(found.census), -1).sum(axis=1)


def _factors(inputs: Inputs, found: Rebasing) -> str:
    factors, describe = found.area_factors, inputs.geography.describe
    order = np.argsort(-np.abs(factors - 1).round(9), kind="stable")
    named = _first_few(order.tolist(), lambda at: f"{factors[at]:.4f} in {describe([at], found.level)}")
    text = f"The factor is {named}."
    if found.classes:
        text += f" By {listed(found.classes)}, factors run from {found.factors.min():.4f} to {found.factors.max():.4f}."
    if ((found.census > 0) != (found.on_census_day > 0)).any():
        text += " Where only one of the two has anybody, the factor is that of the area's total, or else 1."
    return text


def _first_few(areas: list[int], describe: Callable[[int], str]) -> str:
    """Lists areas. Only those that are shown are described, since there may be tens of thousands."""
    most = 12
    return listed((describe(at) if place < most else "" for place, at in enumerate(areas)), most)


def _origin(found: Rebasing) -> str:
    """Says where the control's figure for census day comes from."""
    years, times = " and ".join(map(str, found.rows)), list(found.rows.values())
    if not times:
        return "Its figure for that day is the census that it starts from."
    if len(times) == 1:
        return f"Its figure for that day is its row of {years}" + (f", {_from_census(times[0])}." if times[0] else ".")
    how = "interpolated between" if min(times) < 0 < max(times) else "extrapolated from"
    return f"Its figure for that day is {how} its rows of {years}."


def _from_census(years: float) -> str:
    if years == 0:
        return "on census day"
    return f"{52 * years:.0f} weeks after the census" if years < 0.5 else f"{years:.1f} years after the census"
