"""Turning a run's arrays into rows for the tables that warehouse/output_tables.py declares."""

from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...estimators.array_checks import Floats
from ...structures.accounts import EstimateWithAccounts, ProjectedEstimate
from ...structures.results import Estimate
from ...structures.tables.series_structures import Structures
from ...study.geography import Geography
from ...study.labels.area_names import area_title, name_from_code
from ...warehouse.row_blocks import CodedText, RowBlock, row_block
from ...warehouse.stored_wording import EstimateBasis, EstimateKind, no_interval_text
from ..control_and_round.figures import SeriesFigures
from ..control_and_round.yearly_change import CENSUS, LAST_FIGURE, ROUNDING, Parts


def area_rows(geography: Geography, *, is_overlay: bool = False) -> Iterator[pd.DataFrame]:
    """Yields the rows of `areas`, with one frame for each level and grouping.

    A code such as "Seattle" stands in for a name that is not given, and each area of a grouping or overlay gets one.
    """
    for level in [*geography.levels, *geography.groupings]:
        upper = geography.above(level)
        parents = geography.codes(upper)[geography.parents(level, upper)] if upper else None
        codes, needs_name = geography.codes(level), is_overlay or level in geography.groupings
        names = [
            area_title(level, code, name) if needs_name else name or name_from_code(code)
            for code, name in zip(codes, geography.names(level), strict=True)
        ]
        yield pd.DataFrame({"level": level, "area": codes, "name": names, "parent": parents})


def estimate_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `estimates`, with a block for each method, level and year."""
    geography = structures.geography
    categories = {year: structures.axes(year).categories for year in {year for _, year in series.estimates}}
    for label in structures.series.methods:
        published = label == structures.series.published and not structures.series.back_test
        marks = {"series": series.name, "method": label, "published": published}
        marks["simulated"] = structures.study.simulated
        for level in [*geography.levels, *geography.groupings]:
            for year in structures.years:
                if (figures := series.figures.get((label, year, level))) is None:
                    continue
                estimate, no_interval = series.estimates[label, year], no_interval_text(figures.no_interval)
                columns: dict[str, Any] = {"level": level, "year": year, "estimate": figures.values, **marks}
                columns |= {"lower": np.nan, "upper": np.nan, "interval_covers": no_interval}
                if interval := figures.interval:
                    bounded = ~np.isnan(interval.lower + interval.upper)
                    columns["lower"] = np.where(bounded, interval.lower, np.nan)
                    columns["upper"] = np.where(bounded, interval.upper, np.nan)
                    columns["interval_covers"] = CodedText([no_interval, interval.covers], bounded.view(np.int8))
                if figures.rounded is not None:
                    columns["rounded"] = figures.rounded
                columns |= {"kind": _kinds(structures, estimate, level), "projection": estimate.forecast}
                yield row_block(geography.codes(level), categories[year], columns)


def account_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `accounts`, for each year of a cohort-component method or a projection.

    Any change made after the method, such as a control, is added to `adjustment`, so `closing` equals the estimate.
    """
    areas = structures.geography.codes(structures.geography.finest)
    for (label, year), estimate in series.estimates.items():
        keys = {"series": series.name, "method": label, "year": year}
        keys |= {"simulated": structures.study.simulated, "projection": estimate.forecast}
        if isinstance(estimate, ProjectedEstimate):
            launch = estimate.flows.launch
            opening = series.estimates[label, year - 1].values if launch is None else launch
            entries = estimate.flows.entries(opening, estimate.values)
            yield row_block(areas, structures.axes(year).categories, keys | entries)
        elif isinstance(estimate, EstimateWithAccounts):
            own = estimate.accounts
            last = series.estimates.get((label, year - 1))
            opening = last.values if last is not None and last.values.shape == own.opening.shape else own.opening
            adjustment = own.adjustment + (estimate.values - own.closing) - (opening - own.opening)
            moved = {"opening": opening, "adjustment": adjustment, "closing": estimate.values}
            yield row_block(areas, structures.axes(year).categories, keys | vars(own) | moved)


def component_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `components`."""
    return part_blocks(structures, series.parts, structures.geography)


def part_blocks(structures: Structures, by_year: Mapping[int, Parts], geography: Geography) -> Iterator[RowBlock]:
    """Yields a block of parts for each level and year. A part that is zero in every area and year is left out.

    In the column `rounded`, the part "rounding" takes the remainder, so that the parts add up exactly.
    """
    if not by_year:
        return
    # The years lie side by side, so that each level is added up and rounded once.
    every = [(year, name) for year, parts in by_year.items() for name in parts]
    finest = np.column_stack([by_year[year][name] for year, name in every])
    used = {every[at][1] for at in np.flatnonzero(_is_not_zero(finest).any(axis=0))} | {CENSUS, LAST_FIGURE}
    shown = {
        year: [name for name in by_year[year] if name in used and name != ROUNDING] + [ROUNDING] for year in by_year
    }
    finest = np.column_stack([by_year[year][name] for year in by_year for name in shown[year]])
    ends = np.array([0, *accumulate(map(len, shown.values()))])
    spans = [slice(*pair) for pair in pairwise(ends.tolist())]
    marks = {"series": structures.name, "method": structures.series.published, "simulated": structures.study.simulated}
    for level in [*geography.levels, *geography.groupings]:
        sums = geography.add_up(finest, geography.finest, level)
        has_gaps = not np.isfinite(sums).all()
        known = np.nan_to_num(sums) if has_gaps else sums
        whole = np.rint(known.round(6)).astype(np.int64)
        totals = np.rint(np.column_stack([known[:, span].sum(axis=1) for span in spans])).astype(np.int64)
        whole[:, ends[1:] - 1] += totals - np.add.reduceat(whole, ends[:-1], axis=1)
        for year, span in zip(by_year, spans, strict=True):
            columns = {"level": level, "year": year, "value": sums[:, span], "rounded": whole[:, span], **marks}
            kept = _is_whole(sums[:, span]) if has_gaps else None
            yield row_block(geography.codes(level), shown[year], columns, "part", kept)


def _is_not_zero(parts: Floats) -> NDArray[np.bool_]:
    """Flags the amounts of area x part that exceed the floating-point error of their area's largest."""
    amounts = np.abs(parts)
    return amounts > np.fmax(1e-7, 1e-13 * np.fmax.reduce(amounts, axis=1, keepdims=True))


def census_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `census`, leaving out areas that the census does not fully cover."""
    geography = structures.geography
    if series.census is not None:
        for level in [*geography.levels, *geography.groupings]:
            yield census_block(structures, series, geography, level, series.census)


def census_block(
    structures: Structures, series: SeriesFigures, geography: Geography, level: str, census: Floats
) -> RowBlock:
    """Returns one level's rows of a `census` by the finest areas of `geography`."""
    categories = structures.axes(min(series.parts)).categories
    labels = categories if census.shape[1] == len(categories) else [""]
    keys = {"series": series.name, "level": level, "year": structures.series.base_year}
    values = geography.add_up(census, geography.finest, level)
    return row_block(geography.codes(level), labels, keys | {"value": values}, kept=_is_whole(values))


def diagnostic_rows(series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `diagnostics`."""
    yield pd.DataFrame(
        [
            {
                "series": series.name,
                "method": label,
                "year": year,
                "name": item.name,
                "term": item.term,
                "value": float(item.value),
            }
            for (label, year), estimate in series.estimates.items()
            for item in estimate.diagnostics
        ]
    )


def full_table_rows(structures: Structures, series: SeriesFigures) -> Iterator[RowBlock]:
    """Yields the rows of `cells`, for each method that kept its full SPREE table."""
    geography = structures.geography
    for (label, year), estimate in series.estimates.items():
        if estimate.cells is None:
            continue
        axes = structures.axes(year)
        groups = list(product(*(axes.labels[name] for name in structures.series.groups)))
        keys = {"series": series.name, "method": label, "year": year, "simulated": structures.study.simulated}
        kinds = _kinds(structures, estimate, geography.finest)
        cells = estimate.cells.reshape(*axes.shape, len(groups))
        for position, group in enumerate(groups):
            # Stored releases hold one empty label for a series without groups, and a replay must match them.
            columns = {"estimate": cells[:, :, position], "kind": kinds, "groups": group or ("",)}
            yield row_block(geography.codes(geography.finest), axes.categories, keys | columns)


def basis_of(structures: Structures, estimate: Estimate) -> EstimateBasis:
    if estimate.forecast:
        return EstimateBasis.FORECAST
    if structures.series.closing_census:
        return EstimateBasis.INTERCENSAL
    return EstimateBasis.POSTCENSAL if structures.series.base else EstimateBasis.CURRENT


def _kinds(structures: Structures, estimate: Estimate, level: str) -> str | CodedText:
    """Returns each area's value of the column `kind`. Only the finest level has the method's remarks."""
    basis, geography = basis_of(structures, estimate), structures.geography
    if estimate.kinds is None or level != geography.finest:
        return str(EstimateKind(basis))
    own, position = np.unique(estimate.kinds, return_inverse=True)
    return CodedText([str(EstimateKind(basis, each)) for each in own.tolist()], position[:, None])


def _is_whole(values: Floats) -> NDArray[np.bool_] | None:
    """Returns whether each area has all its values, or None if every one has. The census may lack an area."""
    known = np.isfinite(values)
    return None if known.all() else np.all(known, axis=1, keepdims=True)
