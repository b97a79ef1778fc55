"""What a comparison says of itself: what was done to the outside figures, and what could not be compared."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...methods.base import methods_of
from ...structures.results import Results
from ...study.errors import Severity, count, listed, plural
from ...study.keys.model import MethodId
from ...study.keys.series.comparison_keys import OutsideSeries
from ..control_and_round.yearly_change import GROUP_QUARTERS
from .figure_parts import BASE, FLOWS, MIGRATION, MIGRATION_WITH_QUARTERS, Side, starting_method
from .measure_amounts import IssuedRows

Remark = tuple[Severity, str]


def of_figures(
    results: Results, rows: IssuedRows, outside: OutsideSeries, years: Sequence[int], compared: pd.DataFrame
) -> Iterator[Remark]:
    """`years` are the published ones, and `compared` has the rows of `differences`."""
    structures, ref, table = rows.structures, outside.value, rows.table(outside.value)
    if compared.empty:
        text = (
            f"Nothing is compared. That needs figures of {ref} for the series' areas or larger ones, on an estimate "
            f"day or in the two years around one. It is by {table.level or 'nation'}, and has "
            f"{listed(table.years, 30) or 'no years'}. Check the source's years, day and areas."
        )
        yield "warning", text
        return
    done = sorted(compared["year"].unique().tolist())
    if left := [year for year in years if year not in done]:
        yield "note", f"{ref} has no figures for estimate day of {listed(left, 12)}, and is not extrapolated."
    if any(len(rows.weights_at(ref, structures.calendar.time(year))) > 1 for year in done):
        yield "note", f"{ref} is for another day, and is interpolated to estimate day on a straight line."
    if (level := compared["level"].iloc[0]) != structures.geography.finest:
        yield (
            "note",
            f"{ref} is by {table.level or 'nation'}, so {plural(structures.geography.finest)} are not compared.",
        )
    if len(absent := compared.loc[(compared["level"] == level) & compared["outside"].isna()]):
        areas = structures.geography.codes(level).get_indexer(pd.Index(absent["area"].astype(str).unique()))
        text = (
            f"In {listed(sorted(absent['year'].unique()), 12)}, {ref} lacks {count(len(areas), level)}, so there is no "
            f"difference there or in any larger area around: {structures.geography.describe(areas, level)}."
        )
        yield "note", text
    if any(each.year <= done[-1] for each in results.transfers(MethodId(structures.name, structures.series.published))):
        text = (
            "The study's figures hold boundary changes since the census. The outside figures are compared as they "
            "were issued, so a change that they lack is a part of the difference."
        )
        yield "note", text


def of_parts(
    results: Results,
    rows: IssuedRows,
    outside: OutsideSeries,
    sides: Mapping[int, tuple[Side, Side]],
    levels: Collection[str],
) -> Iterator[Remark]:
    """`sides` has the parts of the published and of the outside figures, in each year that is compared."""
    if not sides:
        yield "warning", "The parts are not compared, as the published figures have none. Keep only value."
        return
    structures, (ours, theirs) = rows.structures, sides[max(sides)]
    method = starting_method(results, structures.name, max(sides))
    added_up = methods_of(structures.series)[method.label].flows()
    if outside.own and not set(outside.own.flows()) <= set(added_up):
        yield "warning", f"own has no effect, as it names flows that {method.label} does not add up. Correct it."
    elif outside.flows() and added_up and not ours.keys() & set(FLOWS):
        text = (
            f"The flows are not compared, as {method.label} does not say which of {listed(added_up)} are births, "
            'deaths and migration. Say so with own = { births = "...", deaths = "...", migration = "..." }.'
        )
        yield "warning", text
    if outside.base and not theirs[BASE].is_known_anywhere:
        text = (
            f"{outside.base} has no figures for the census of {structures.series.base_year}, so the bases are not "
            f'compared. If the outside series starts from an earlier census, give base = "{outside.value}".'
        )
        yield "warning", text
    elif outside.base == outside.value and len(rows.weights_at(outside.value, structures.census_time)) > 1:
        yield "note", f"The outside base is {outside.value}, interpolated to census day."
    yield from _of_group_quarters(outside, ours, theirs)
    yield from _of_whole_years(rows, outside)
    yield from _of_gaps(sides, levels)


def _of_group_quarters(outside: OutsideSeries, ours: Side, theirs: Side) -> Iterator[Remark]:
    if not outside.migration_includes_group_quarters:
        return
    if GROUP_QUARTERS in theirs:
        yield "note", f"The change in group quarters is taken out of the outside {MIGRATION}, which includes it."
    elif MIGRATION_WITH_QUARTERS in ours:
        yield "note", f"The change in group quarters is counted as {MIGRATION} on both sides."
    elif outside.group_quarters:
        yield "note", f"The series has no group_quarters, so those of the outside series stay in its {MIGRATION}."


def _of_whole_years(rows: IssuedRows, outside: OutsideSeries) -> Iterator[Remark]:
    """A series that starts from an earlier census has a whole year's row where ours has the months after the census."""
    base_year, top = rows.structures.series.base_year or 0, rows.structures.geography.levels[-1]
    for ref in filter(None, (outside.births, outside.deaths)):
        start, end = rows.periods(ref).span(base_year)
        first, second = (rows.row(ref, base_year + step).by_level[top] for step in (0, 1))
        known, part = np.isfinite(first + second), end - start
        is_in_doubt = rows.periods(ref).measure.period is None and part <= 0.8
        if is_in_doubt and first[known].sum() > second[known].sum() * (1 + part) / 2:
            text = (
                f"The row of {ref} for {base_year} is taken to run from census day to estimate day, but looks like a "
                "whole year's. If it is one, set the source's period."
            )
            yield "warning", text


def _of_gaps(sides: Mapping[int, tuple[Side, Side]], levels: Collection[str]) -> Iterator[Remark]:
    """The parts that both sides name, and one lacks in some areas or years."""
    for at, whose in enumerate(("published", "outside")):
        lacking: dict[tuple[str, str], list[int]] = {}
        for year, pair in sides.items():
            for name in (name for name in pair[0] if name in pair[1]):
                known = np.isfinite(np.concatenate([pair[at][name].by_level[level] for level in levels]))
                if not known.all():
                    lacking.setdefault((name, " in some areas" if known.any() else ""), []).append(year)
        names: dict[str, list[str]] = {}
        for (name, where), years in lacking.items():
            names.setdefault(f"{where} for {listed(years, 12)}", []).append(name)
        for when, parts in names.items():
            text = f"The {whose} side has no complete record of {listed(parts)}{when}."
            yield "note", f"{text} Any difference in them is then in the rest."
