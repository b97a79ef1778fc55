"""Checks of the Census Bureau's estimates against the sums in their own files, which show any one damaged figure."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from .presets import PRESETS, PRIMITIVE_PARTS, SELF_CHECKING
from .reading_keys import TableFile

_TERMS = re.compile(r"(POPESTIMATE|ESTIMATESBASE|BIRTHS|DEATHS|NETMIG|RESIDUAL)\d{4}")
_REMEDY = "The Bureau's own files add up, so this one is cut short or was changed. Fetch it again."


def summed_columns(preset: str | None, names: Sequence[str]) -> list[int]:
    """Returns the positions of the figures that the checks need, among a file's columns."""
    return [at for at, name in enumerate(names) if preset in SELF_CHECKING and _TERMS.fullmatch(name.strip().upper())]


def broken_sums(options: TableFile, names: Sequence[str], cells: pd.DataFrame, read: Collection[int]) -> list[str]:
    """Describes the first sum that fails in the states that are kept, if any does.

    `names` are the file's columns, and `cells` holds them by position. `read` are the positions that the study reads.
    """
    if options.preset not in SELF_CHECKING:
        return []
    rows = pd.DataFrame({name.strip().upper(): _numbers(cells[at]) for at, name in enumerate(names) if at in cells})
    if not {"SUMLEV", "STATE"} <= set(rows):
        return []
    if (states := options.keep.get("STATE")) and all(each.isdecimal() for each in states):
        rows = rows[rows["STATE"].isin([int(each) for each in states])]
    # A state's census count includes counties that have been redrawn since, and so have none.
    columns = [name for at in sorted(read) if not (name := names[at].strip().upper()).startswith("CENSUS")]
    if options.preset == PRIMITIVE_PARTS:
        found = _parts_against_counties(rows, columns)
    else:
        of_states = options.preset == "us-estimates-states"
        found = (*_unbalanced_years(rows, columns), *_counties_against_states(rows, columns, of_states))
    return [f"{fault} {_REMEDY}" for fault in found][:1]


def _unbalanced_years(rows: pd.DataFrame, read: Sequence[str]) -> Iterator[str]:
    """In each row, a year's estimate is the last one, or the base, with that year's components."""
    for year in (int(name[-4:]) for name in map(str, rows) if re.fullmatch(r"RESIDUAL\d{4}", name)):
        start = f"ESTIMATESBASE{year}" if f"ESTIMATESBASE{year}" in rows else f"POPESTIMATE{year - 1}"
        terms = [start, *(f"{each}{year}" for each in ("BIRTHS", "DEATHS", "NETMIG", "RESIDUAL", "POPESTIMATE"))]
        if not set(terms) <= set(rows) or not set(terms) & set(read):
            continue
        before, births, deaths, migration, residual, after = (rows[each].to_numpy() for each in terms)
        total = before + births - deaths + migration + residual
        for at in np.flatnonzero(np.abs(total - after) > 0.5)[:1]:
            yield (
                f"In {_area(rows.iloc[at])}, {'{} + {} - {} + {} + {}'.format(*terms)} is {total[at]:,.0f}, but "
                f"{terms[-1]} is {after[at]:,.0f}."
            )


def _counties_against_states(rows: pd.DataFrame, read: Sequence[str], of_states: bool) -> Iterator[str]:
    """A study of counties may use a file that is cut to some of them, so it checks only the states that are whole."""
    is_county, is_state = rows["SUMLEV"] == 50, rows["SUMLEV"] == 40
    if not of_states:
        people = [name for name in map(str, rows) if name.startswith("POPESTIMATE")]
        sums = (rows.loc[each, people].groupby(rows["STATE"]).sum() for each in (is_county, is_state))
        is_whole = (next(sums).sub(next(sums)) == 0).any(axis=1)
        is_state &= rows["STATE"].isin(is_whole.index[is_whole])
    is_state &= rows["STATE"].isin(rows.loc[is_county, "STATE"])
    for name, code, parts, whole in _missed_totals(rows, read, is_county, is_state, rows["STATE"]):
        yield f'In "{name}", the counties add up to {parts:,.0f} in state {code:02.0f}, whose own row has {whole:,.0f}.'


def _parts_against_counties(rows: pd.DataFrame, read: Sequence[str]) -> Iterator[str]:
    if not {"PRIMGEO_FLAG", "COUNTY"} <= set(rows):
        return
    levels = [int(code) for code in PRESETS[PRIMITIVE_PARTS]["keep"]["SUMLEV"]]
    is_part, counties = (rows["PRIMGEO_FLAG"] == 1) & rows["SUMLEV"].isin(levels), 1000 * rows["STATE"] + rows["COUNTY"]
    for name, code, parts, whole in _missed_totals(rows, read, is_part, rows["SUMLEV"] == 50, counties):
        yield (
            f'In "{name}", the rows with PRIMGEO_FLAG 1 add up to {parts:,.0f} in county {code:05.0f}, whose own row '
            f"has {whole:,.0f}."
        )


def _missed_totals(
    rows: pd.DataFrame, columns: Sequence[str], is_part: pd.Series, is_whole: pd.Series, codes: pd.Series
) -> Iterator[tuple[str, float, float, float]]:
    """For each column in which some parts miss their whole by more than rounding: its name, the code and both sums."""
    if not columns:
        return
    figures = rows[list(columns)].to_numpy(np.float64)
    parts, wholes = (
        pd.DataFrame(np.where(mask.to_numpy()[:, None], figures, other), rows.index).groupby(codes).sum(min_count=1)
        for mask, other in ((is_part, 0), (is_whole, np.nan))
    )
    rounding = np.asarray(is_part.groupby(codes).sum())[:, None] / 2
    gaps = np.abs(parts.to_numpy() - wholes.to_numpy()) > rounding
    for column in map(int, np.flatnonzero(gaps.any(axis=0))):
        row = gaps[:, column].argmax()
        yield (
            columns[column],
            parts.index.to_numpy()[row],
            parts.to_numpy()[row, column],
            wholes.to_numpy()[row, column],
        )


def _area(row: pd.Series) -> str:
    county = row.get("COUNTY", 0)
    return f"county {row['STATE']:02.0f}{county:03.0f}" if county > 0 else f"state {row['STATE']:02.0f}"


def _numbers(column: pd.Series) -> np.ndarray:
    numbers = column if column.dtype == np.float64 else pd.to_numeric(column.astype(object), errors="coerce")
    return np.asarray(numbers, dtype=np.float64)
