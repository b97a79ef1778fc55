"""Warnings of implausible changes from one year to the next."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ...study.errors import Finding, count, figure
from ...study.extract import FILE, LINE, Extract, category_codes
from ...study.findings import IMPLAUSIBLE_JUMP
from ...study.keys.model import Study
from ..row_findings import packed_keys, row_findings
from ..usage import housing_columns, used_columns

FACTOR = 3
SIGNED_FACTOR = 10
SMALLEST_CHANGE = 100
SMALLEST_LOST_CELL = 30
"""A count this large does not fall to zero by chance."""


@np.errstate(over="ignore", invalid="ignore")
def implausible_jumps(study: Study, name: str, extract: Extract) -> list[Finding]:
    """An area's total that is over three times, or under a third of, last year's, and has moved by 100 or more.

    A signed measure swings freely, so it is flagged when over ten times as large as in any other year. A base year's
    flows cover part of a year, and are not compared.
    """
    source, frame = study.sources[name], _existing_rows(extract)
    erratic = {ref for series in study.series.values() for each in series.methods.values() for ref in each.erratic()}
    used = used_columns(study, name) | housing_columns(study, name)
    columns = [each for each in source.values if each in used and f"{name}.{each}" not in erratic]
    if source.kind != "register" or study.is_sparse(name) or not columns or frame["year"].nunique() < 2:
        return []
    area_codes = category_codes(frame[extract.level]).astype(np.int64) if extract.level else np.zeros(len(frame), int)
    year_codes, all_years = pd.factorize(frame["year"].to_numpy(), sort=True)
    # One key, by area and then by year, is far quicker to group by than two. A row that lacks either has none.
    keys = np.where((area_codes >= 0) & (year_codes >= 0), area_codes * len(all_years) + year_codes, np.nan)
    totals = frame[columns].groupby(keys).sum(min_count=1)
    areas, year_of_total = np.divmod(totals.index.to_numpy(np.int64), len(all_years))
    years = all_years[year_of_total]
    calendar, censuses = study.calendar, [series.base_year for series in study.series.values() if series.base_year]
    partial = [calendar.first_year(year) for year in censuses if calendar.lag_in(year)]
    comparable = (np.diff(areas, prepend=-1) == 0) & (np.diff(years, prepend=np.nan) == 1)
    remedy = "Check it."
    if source.third_party:
        remedy = "It is used as published. If it is wrong, tell the publisher, or use a register of your own."
    findings = []
    for column in columns:
        now = totals[column].to_numpy()
        if column in source.signed:
            size = pd.Series(np.abs(now))
            largest = size.groupby(areas).rank(ascending=False, method="first") == 1
            before = np.asarray(size.where(~largest).groupby(areas).transform("max"))
            jumps = (
                np.asarray(largest)
                & (np.abs(now) > SIGNED_FACTOR * np.maximum(before, SMALLEST_CHANGE))
                & (np.bincount(areas, ~np.isnan(now))[areas] > 3)
            )
            wording = "at most {} either way in any other year"
        else:
            before = np.roll(now, 1)
            rose, fell = now > FACTOR * before, before > FACTOR * now
            rose &= ~np.isin(years - 1, partial)
            fell &= ~np.isin(years, partial)
            jumps = comparable & (rose | fell) & (np.abs(now - before) >= SMALLEST_CHANGE)
            wording = "{} the year before"
        if not jumps.any():
            continue
        places = frame[[*filter(None, [extract.level]), "year", FILE, LINE]].groupby(keys).first()
        findings += row_findings(
            name,
            Extract(pd.DataFrame(totals.join(places).assign(_before=before)), extract.level),
            totals.index[jumps],
            "warning",
            IMPLAUSIBLE_JUMP,
            lambda row, column=column, wording=wording: (
                f"{column} is {figure(row[column])}, against {wording.format(figure(row['_before']))}. {remedy}"
            ),
            column,
        )
    return findings


def vanished_cells(study: Study, name: str, extract: Extract) -> list[Finding]:
    """In a table with `by`, sizeable cells that have no row in its next year. A file that was cut short has them."""
    source, frame = study.sources[name], extract.frame
    columns = [column for column in source.values if column in used_columns(study, name)]
    if not source.by or source.kind == "survey" or study.is_sparse(name) or not columns:
        return []
    if len(years := extract.years) < 2:
        return _ends_early(name, extract)
    keys = [*filter(None, [extract.level]), *source.by]
    cells, dated = packed_keys(frame, keys), frame["year"].to_numpy()
    sizeable = np.any([np.abs(frame[column].to_numpy()) >= SMALLEST_LOST_CELL for column in columns], axis=0)
    findings = []
    for before, year in pairwise(years):
        rows = np.flatnonzero(sizeable & (dated == before) & ~extract.is_void(year))
        if (lost := rows[~np.isin(cells[rows], cells[dated == year])]).size:
            first = frame.iloc[lost[0]]
            text = (
                f"There is no row for {count(len(lost), 'cell')} that held {SMALLEST_LOST_CELL} or more in {before}, "
                f"such as {', '.join(f'{key} {first[key]}' for key in keys)} ({first[FILE]}, line {first[LINE]}). "
                "Absent cells count as zero. Check that the file is complete."
            )
            findings.append(Finding("warning", "absent cells", text, name, extract.file_names, year=year))
    return findings or _ends_early(name, extract)


def _existing_rows(extract: Extract) -> pd.DataFrame:
    """The rows of the areas that exist in their year."""
    return extract.frame.loc[~extract.is_void()] if extract.void_areas else extract.frame


def _ends_early(name: str, extract: Extract) -> list[Finding]:
    """Warns if every area and year has the same number of rows, except the last in the file, which has fewer."""
    frame = _existing_rows(extract)
    if frame.empty:
        return []
    blocks = pd.factorize(packed_keys(frame, [*filter(None, [extract.level]), "year"]))[0]
    sizes = np.bincount(blocks)
    last, others = sizes[blocks[-1]], np.delete(sizes, blocks[-1])
    if len(others) < 2 or not last < others.min() == others.max():
        return []
    text = (
        f"The file ends after {count(int(last), 'row')} for this area and year, and every other has {others[0]:,}. "
        "Absent cells count as zero. Check that the file is complete."
    )
    return row_findings(name, extract, frame.index[-1:], "warning", "absent cells", lambda _: text)
