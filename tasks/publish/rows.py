"""Turning a run's arrays into rows for the tables that warehouse/output_tables.py declares."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...estimators.array_checks import Floats
from ...structures.accounts import EstimateWithAccounts, ProjectedEstimate
from ...structures.results import Estimate
from ...structures.tables.array_rows import cell_rows
from ...structures.tables.series_structures import Structures
from ...study.geography import Geography
from ...study.labels.area_names import area_title, name_from_code
from ...warehouse.stored_wording import EstimateBasis, EstimateKind, no_interval_text
from ..control_and_round.figures import SeriesFigures
from ..control_and_round.yearly_change import CENSUS, LAST_FIGURE, ROUNDING, Parts

_MOST_ROWS = 500_000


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


def estimate_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `estimates`, with one frame for each method, or several if it has very many."""
    geography = structures.geography
    for label in structures.series.methods:
        frames, published = [], label == structures.series.published and not structures.series.back_test
        marks = {"published": published, "simulated": structures.study.simulated}
        for level in [*geography.levels, *geography.groupings]:
            for year in structures.years:
                if (figures := series.figures.get((label, year, level))) is None:
                    continue
                columns: dict[str, Any] = {"estimate": figures.values, "lower": np.nan, "upper": np.nan}
                columns["interval_covers"] = np.array(no_interval_text(figures.no_interval), dtype=object)
                if interval := figures.interval:
                    bounded = ~np.isnan(interval.lower + interval.upper)
                    columns["lower"] = np.where(bounded, interval.lower, np.nan)
                    columns["upper"] = np.where(bounded, interval.upper, np.nan)
                    columns["interval_covers"] = np.where(
                        bounded, np.array(interval.covers, dtype=object), columns["interval_covers"]
                    )
                if figures.rounded is not None:
                    columns["rounded"] = figures.rounded
                columns["kind"] = _kinds(structures, series.estimates[label, year], level)[:, None]
                keys = {"series": series.name, "method": label, "level": level, "year": year}
                keys |= marks | {"projection": series.estimates[label, year].forecast}
                frames.append(cell_rows(keys, geography.codes(level), structures.axes(year).categories, columns))
                if sum(map(len, frames)) > _MOST_ROWS:
                    yield pd.concat(frames, ignore_index=True)
                    frames = []
        if frames:
            yield pd.concat(frames, ignore_index=True)


def account_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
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
            yield cell_rows(
                keys, areas, structures.axes(year).categories, estimate.flows.entries(opening, estimate.values)
            )
        elif isinstance(estimate, EstimateWithAccounts):
            own = estimate.accounts
            last = series.estimates.get((label, year - 1))
            opening = last.values if last is not None and last.values.shape == own.opening.shape else own.opening
            adjustment = own.adjustment + (estimate.values - own.closing) - (opening - own.opening)
            moved = {"opening": opening, "adjustment": adjustment, "closing": estimate.values}
            yield cell_rows(keys, areas, structures.axes(year).categories, vars(own) | moved)


def component_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `components`."""
    return part_frames(structures, series.parts, structures.geography)


def part_frames(structures: Structures, by_year: Mapping[int, Parts], geography: Geography) -> Iterator[pd.DataFrame]:
    """Yields a frame of parts for each level and year. A part that is zero in every area and year is left out.

    In the column `rounded`, the part "rounding" takes the remainder, so that the parts add up exactly.
    """
    names = {name for parts in by_year.values() for name in parts if (np.abs(parts[name]) > 1e-7).any()}
    for level in [*geography.levels, *geography.groupings]:
        for year, parts in by_year.items():
            shown = [name for name in parts if name in {*names, CENSUS, LAST_FIGURE} - {ROUNDING}] + [ROUNDING]
            values = geography.add_up(np.column_stack([parts[name] for name in shown]), geography.finest, level)
            whole = np.rint(np.nan_to_num(values).round(6)).astype(np.int64)
            whole[:, -1] = np.rint(np.nansum(values, axis=1)) - whole[:, :-1].sum(axis=1)
            keys = {"series": structures.name, "method": structures.series.published, "level": level, "year": year}
            rows = cell_rows(keys, geography.codes(level), pd.Index(shown), {"value": values, "rounded": whole})
            rows = rows.loc[np.repeat(np.isfinite(values).all(axis=1), len(shown))]  # The census may lack an area.
            yield rows.rename(columns={"category": "part"}).assign(simulated=structures.study.simulated)


def census_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `census`, leaving out areas that the census does not fully cover."""
    geography = structures.geography
    if series.census is not None:
        for level in [*geography.levels, *geography.groupings]:
            yield census_frame(structures, series, geography, level, series.census)


def census_frame(
    structures: Structures, series: SeriesFigures, geography: Geography, level: str, census: Floats
) -> pd.DataFrame:
    """Returns one level's rows of a `census` by the finest areas of `geography`."""
    categories = structures.axes(min(series.parts)).categories
    labels = categories if census.shape[1] == len(categories) else pd.Index([""])
    keys = {"series": series.name, "level": level, "year": structures.series.base_year}
    values = geography.add_up(census, geography.finest, level)
    rows = cell_rows(keys, geography.codes(level), labels, {"value": values})
    return rows.loc[np.repeat(np.isfinite(values).all(axis=1), len(labels))]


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


def full_table_rows(structures: Structures, series: SeriesFigures) -> Iterator[pd.DataFrame]:
    """Yields the rows of `cells`, for each method that kept its full SPREE table."""
    geography = structures.geography
    for (label, year), estimate in series.estimates.items():
        if estimate.cells is None:
            continue
        axes = structures.axes(year)
        groups = list(product(*(axes.labels[name] for name in structures.series.groups)))
        keys = {"series": series.name, "method": label, "year": year, "simulated": structures.study.simulated}
        kinds = _kinds(structures, estimate, geography.finest)[:, None]
        cells = estimate.cells.reshape(*axes.shape, len(groups))
        for position, group in enumerate(groups):
            columns = {"estimate": cells[:, :, position], "kind": kinds}
            rows = cell_rows(keys, geography.codes(geography.finest), axes.categories, columns)
            # Stored releases hold one empty label for a series without groups, and a replay must match them.
            yield rows.assign(groups=pd.Series([list(group) or [""]] * len(rows)))


def basis_of(structures: Structures, estimate: Estimate) -> EstimateBasis:
    if estimate.forecast:
        return EstimateBasis.FORECAST
    if structures.series.closing_census:
        return EstimateBasis.INTERCENSAL
    return EstimateBasis.POSTCENSAL if structures.series.base else EstimateBasis.CURRENT


def _kinds(structures: Structures, estimate: Estimate, level: str) -> NDArray[np.object_]:
    """Returns each area's value of the column `kind`. Only the finest level has the method's remarks."""
    basis, geography = basis_of(structures, estimate), structures.geography
    if estimate.kinds is None or level != geography.finest:
        return np.full(geography.size(level), str(EstimateKind(basis)), dtype=object)
    own, position = np.unique(estimate.kinds, return_inverse=True)
    return np.array([str(EstimateKind(basis, each)) for each in own.tolist()], dtype=object)[position]
