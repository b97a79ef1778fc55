"""Checks what a file says about larger areas: its columns for higher levels, and its rows that are sums of areas."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from ...study.errors import InputError, count, listed
from ...study.extract import FILE, LINE, UNUSED_PREFIX, category_codes
from ...study.geography import Geography
from ...study.keys.sources.overlay_keys import OverlayFile
from ...study.keys.sources.source_keys import Source
from ...study.labels.label_forms import fold_code
from ..common.cells import (
    concat_rows,
    distinct,
    drop_unused_labels,
    label_mask,
    labels_in,
    relabel,
    relabel_rows,
    rows_of,
)
from ..common.notes import Notes, first_location
from ..common.publisher_terms import is_missing_code, may_be_total
from ..tidy.area_codes import leave_out, strip_decoration, unambiguous_codes
from .total_comparison import agrees, find_discrepancy


def match_names_within_parents(frame: pd.DataFrame, level: str, geography: Geography, notes: Notes) -> pd.Series:
    """Returns the area column, with each name that several areas share resolved by the row's larger area."""
    column, known = frame[level], geography.codes(level)
    for upper, _, stated in _larger_area_columns(frame, level, geography):
        if not (unmatched := label_mask(column, lambda label: label and label not in known)).any():
            break
        names = zip(geography.names(level), _parent_codes(geography, level, upper).values(), known, strict=True)
        codes_by_name = unambiguous_codes((f"{name}|{parent}", code) for name, parent, code in names if name)

        def code(area: str, parent: str, codes: dict[str, str] = codes_by_name) -> str:
            return area if area in known else codes.get(fold_code(f"{strip_decoration(area)}|{parent}")) or area

        column = relabel_rows([column, stated], code)
        if (matched := unmatched & label_mask(column, known.__contains__)).any():
            message = f"Matched {count(int(matched.sum()), 'row')} to the geography by name and {upper}."
            notes.add_for_rows(frame.loc[matched], "labels", message)
    return column


def check_larger_areas(
    frame: pd.DataFrame,
    source: Source | OverlayFile,
    level: str,
    geography: Geography,
    carried: Collection[str],
    notes: Notes,
) -> pd.DataFrame:
    """Refuses or leaves out rows that put an area in a different larger area than the geography does.

    Such a row is about another place with the same code. Codes in `carried` belong to a crosswalk, and are not checked.
    """
    for upper, name, _ in list(_larger_area_columns(frame, level, geography)):
        stated, uppers = _as_codes(frame[name], upper, geography), geography.codes(upper)
        parent_of = _parent_codes(geography, level, upper)
        rows = pd.DataFrame({"area": frame[level], "stated": stated})
        pairs = [pair for pair in rows.dropna().drop_duplicates().to_numpy().tolist() if pair[0] in parent_of]
        pairs = [(area, label) for area, label in pairs if area not in carried]
        numbered = uppers[0].isdecimal()
        right = {area for area, label in pairs if label == parent_of[area]}
        differing = [(area, label) for area, label in pairs if label != parent_of[area]]
        wrong = {
            pair for pair in differing if pair[0] in right or pair[1] in uppers or (numbered and pair[1].isdecimal())
        }
        unrecognised = pd.DataFrame([pair for pair in differing if pair not in wrong], columns=["area", "label"])
        shown = name.removeprefix(UNUSED_PREFIX)
        ignore = f'If "{shown}" means something else, blank it with constants = {{ {shown} = "" }}.'
        if len(shared := unrecognised[unrecognised["area"].duplicated(keep=False)]):
            area = shared["area"].iloc[0]
            raise InputError(
                f"{first_location(frame.loc[frame[level] == area])}: {level} {area} appears under more than one "
                f'"{shown}" ({listed(shared["label"][shared["area"] == area])}), so these may be different places. '
                f"Choose the rows with keep, or join the two columns into one code. {ignore}"
            )
        if len(unrecognised):
            message = (
                f'The geography has no {upper} {listed(unrecognised["label"].unique())}, so "{shown}" was not checked '
                "there."
            )
            notes.add_for_rows(frame, "areas", message, "warning" if right else "note")
        if not wrong:
            continue
        found = pd.MultiIndex.from_frame(rows).isin(wrong)
        area, label = rows.loc[found].iloc[0]
        fault = f"{level} {area} is in {upper} {label} here, but in {parent_of[area]} in the geography"
        size = count(int(found.sum()), "such row")
        if source.unknown_areas != "drop":
            raise InputError(
                f"{first_location(frame.loc[found])}: {fault} ({size}). If codes repeat from one {upper} to the next, "
                'join the two columns into one code, or leave the rows out with keep or unknown_areas = "drop". '
                f"{ignore}"
            )
        severity = "warning" if any(label in uppers for _, label in wrong) else "note"
        notes.add_for_rows(frame.loc[found], "unknown_areas", f"Left out {size}: {fault}.", severity)
        frame = leave_out(frame, found)
    return frame


def _larger_area_columns(frame: pd.DataFrame, level: str, geography: Geography) -> Iterator[tuple[str, str, pd.Series]]:
    """Yields each higher level that the file has a column for, with the column's name and its labels as codes."""
    for upper in geography.levels[geography.rank(level) + 1 :]:
        names = [upper, UNUSED_PREFIX + upper] + [f"{UNUSED_PREFIX}{upper}_name"] * any(geography.names(upper))
        if names := [name for name in names if name in frame and frame[name].dtype == "category"]:
            yield upper, names[0], _as_codes(frame[names[0]], upper, geography)


def _as_codes(column: pd.Series, upper: str, geography: Geography) -> pd.Series:
    """Converts the names of larger areas to their codes. Totals and missing codes become empty."""
    known = geography.codes(upper)
    by_name, by_code = (unambiguous_codes(zip(texts, known, strict=True)) for texts in (geography.names(upper), known))
    spellings = by_name | by_code

    def code(label: str) -> str:
        found = label if label in known else spellings.get(fold_code(strip_decoration(label)))
        return found or ("" if is_missing_code(label) or may_be_total(label) else label)

    return relabel(column, code)


def compare_larger_areas(
    excluded: Sequence[pd.DataFrame],
    frame: pd.DataFrame,
    level: str,
    geography: Geography,
    measures: list[str],
    notes: Notes,
) -> None:
    """Compares the rows for larger areas with the sums of their parts, even if the study leaves those rows out."""
    known = geography.codes(level)
    inside = label_mask(frame[level], known.__contains__)
    if not inside.any() or not (excluded or (~inside).any()):
        return
    rows = concat_rows([part[[level, "year", *measures, FILE, LINE]] for part in (*excluded, frame.loc[~inside])])
    for upper in geography.levels[geography.rank(level) + 1 :]:
        parent_of, spellings = _parent_codes(geography, level, upper), _spellings(geography, upper, level)
        parts = frame.loc[inside].assign(**{level: relabel(frame[level][inside], parent_of.get)})
        code_of = {label: spellings.get(fold_code(strip_decoration(label)), "") for label in distinct(rows[level])}
        codes = relabel(rows[level], code_of.get)
        found = codes.notna().to_numpy() & ~label_mask(rows[level], known.__contains__)
        totals = rows.assign(**{level: codes}).loc[found & codes.isin(labels_in(parts[level]))]
        notes.record_total(totals, f"the rows for each {upper}", measures)
        if gap := find_discrepancy(totals, parts, [level, "year"], measures):
            # Other rows that were left out of the file may explain the shortfall.
            others = rows.loc[~found & label_mask(rows[level], lambda label: not label.endswith("00"))]
            is_explained = gap.read < gap.total and len(others) > 0
            gap.report(f"each {upper}", notes, "The study does not read all of the file's areas." * is_explained)


def drop_larger_areas(
    frame: pd.DataFrame, level: str, geography: Geography, measures: Sequence[str], notes: Notes
) -> pd.DataFrame:
    """Leaves out the rows for a larger area, or for the nation, that equal the sum of their parts."""
    column = drop_unused_labels(frame[level])
    labels = ["", *distinct(column)]
    positions = geography.codes(level).get_indexer(pd.Index(labels, dtype="str"))
    if (positions[1:] >= 0).all() and not column.isna().any():
        return frame
    rows = category_codes(column).astype(np.intp) + 1
    sums = np.column_stack([np.bincount(rows, np.nan_to_num(frame[name].to_numpy()), len(labels)) for name in measures])
    known = np.zeros((geography.size(level), len(measures)))
    known[positions[positions >= 0]] = sums[positions >= 0]
    complete = (positions >= 0).sum() == geography.size(level) > 1
    uppers = [
        (_spellings(geography, upper, level), geography.codes(upper), geography.add_up(known, level, upper))
        for upper in geography.levels[geography.rank(level) + 1 :]
    ]
    totals = set()
    for at in np.flatnonzero(positions < 0):
        key = fold_code(strip_decoration(labels[at]))
        parts = [parts[codes.get_loc(spellings[key])] for spellings, codes, parts in uppers if key in spellings]
        if any(agrees(sums[at], part).any() for part in parts) or (
            complete and agrees(sums[at], known.sum(axis=0), 1e-4).any()
        ):
            totals.add(labels[at])
    if totals:
        found = label_mask(column, totals.__contains__)
        shown = listed(label or "no code" for label in sorted(totals))
        notes.left_out(frame.loc[found], "totals", f"for larger areas, which add up the others: {shown}.")
        for label in totals:
            notes.record_total(frame.loc[label_mask(column, label.__eq__)], f'"{label}"', measures)
        return rows_of(frame, ~found)
    return frame


def _parent_codes(geography: Geography, level: str, upper: str) -> dict[str, str]:
    return dict(zip(geography.codes(level), geography.codes(upper)[geography.parents(level, upper)], strict=True))


def _spellings(geography: Geography, upper: str, level: str) -> dict[str, str]:
    """Maps each label that a whole `upper` area may have among areas of `level` (01, 01000, Alabama) to its code."""
    width = len(geography.codes(level)[0])
    areas = zip(geography.codes(upper), geography.names(upper), strict=True)
    return {fold_code(text): code for code, name in areas for text in (code, code.ljust(width, "0"), name) if text}
