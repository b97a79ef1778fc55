"""What a file says of larger areas: a column for a higher level, and rows that add up its parts."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from ...study.errors import InputError, count, listed
from ...study.extract import FILE, LINE
from ...study.geography import Geography
from ...study.keys.source_keys import Source
from ...study.labels.label_forms import fold_code
from ..common.cells import OTHER, codes, distinct, from_codes, key_ids, pruned, relabel, rows_of, stack, where
from ..common.notes import Notes, place
from ..common.publisher_terms import is_vacant, may_be_total
from ..tidy.area_codes import bare, leave_out, unique
from .total_comparison import agrees, find_gap


def match_within(frame: pd.DataFrame, level: str, geography: Geography, notes: Notes) -> pd.Series:
    """The area column, in which a name that several areas share is told apart by the row's larger area."""
    column, known = frame[level], geography.codes(level)
    for upper, _, stated in _stated(frame, level, geography):
        if not (strangers := where(column, lambda label: label and label not in known)).any():
            break
        holders = geography.codes(upper)[geography.parents(level, upper)]
        names = zip(geography.names(level), holders, known, strict=True)
        homes = unique((f"{name}|{holder}", code) for name, holder, code in names if name)
        pairs = pd.DataFrame({"area": column, "upper": stated})
        ids = key_ids(pairs, ["area", "upper"])
        firsts = pairs.iloc[np.unique(ids, return_index=True)[1]].astype("str").fillna("").to_numpy()
        texts = [
            area if area in known else homes.get(fold_code(f"{bare(area)}|{holder}")) or area for area, holder in firsts
        ]
        column = from_codes(ids, texts, frame.index)
        if (matched := strangers & where(column, known.__contains__)).any():
            message = f"Matched {count(int(matched.sum()), 'row')} to the geography by name and {upper}."
            notes.about(frame.loc[matched], "labels", message)
    return column


def check_larger_areas(
    frame: pd.DataFrame, source: Source, level: str, geography: Geography, carried: Collection[str], notes: Notes
) -> pd.DataFrame:
    """A row that puts an area in another larger area than the geography does is about some other place."""
    known = geography.codes(level)
    for upper, name, _ in list(_stated(frame, level, geography)):
        stated, uppers = _as_codes(frame[name], upper, geography), geography.codes(upper)
        holder = dict(zip(known, uppers[geography.parents(level, upper)], strict=True))
        rows = pd.DataFrame({"area": frame[level], "stated": stated})
        pairs = [pair for pair in rows.dropna().drop_duplicates().to_numpy().tolist() if pair[0] in holder]
        pairs = [(area, label) for area, label in pairs if area not in carried]
        numbered = uppers[0].isdecimal()
        right = {area for area, label in pairs if label == holder[area]}
        odd = [(area, label) for area, label in pairs if label != holder[area]]
        wrong = {pair for pair in odd if pair[0] in right or pair[1] in uppers or (numbered and pair[1].isdecimal())}
        foreign = pd.DataFrame([pair for pair in odd if pair not in wrong], columns=["area", "label"])
        shown = name.removeprefix(OTHER)
        ignore = f'If "{shown}" means something else, blank it with constants = {{ {shown} = "" }}.'
        if len(shared := foreign[foreign["area"].duplicated(keep=False)]):
            area = shared["area"].iloc[0]
            raise InputError(
                f'{place(frame.loc[frame[level] == area])}: {level} {area} stands under more than one "{shown}" '
                f"({listed(shared['label'][shared['area'] == area])}), so these may be different places. Choose the "
                f"rows with keep, or join the two columns into one code. {ignore}"
            )
        if len(foreign):
            message = (
                f'The geography has no {upper} {listed(foreign["label"].unique())}, so "{shown}" was not checked there.'
            )
            notes.about(frame, "areas", message, "warning" if right else "note")
        if not wrong:
            continue
        found = pd.MultiIndex.from_frame(rows).isin(wrong)
        area, label = rows.loc[found].iloc[0]
        fault = f"{level} {area} is in {upper} {label} here, but in {holder[area]} in the geography"
        size = count(int(found.sum()), "such row")
        if source.unknown_areas != "drop":
            raise InputError(
                f"{place(frame.loc[found])}: {fault} ({size}). If codes repeat from one {upper} to the next, join the "
                f'two columns into one code, or leave the rows out with keep or unknown_areas = "drop". {ignore}'
            )
        severity = "warning" if any(label in uppers for _, label in wrong) else "note"
        notes.about(frame.loc[found], "unknown_areas", f"Left out {size}: {fault}.", severity)
        frame = leave_out(frame, found)
    return frame


def _stated(frame: pd.DataFrame, level: str, geography: Geography) -> Iterator[tuple[str, str, pd.Series]]:
    """Each higher level that the file has a column for, with the column's name and its labels as codes."""
    for upper in geography.levels[geography.rank(level) + 1 :]:
        names = [upper, OTHER + upper, *([f"{OTHER}{upper}_name"] if any(geography.names(upper)) else [])]
        if names := [name for name in names if name in frame and frame[name].dtype == "category"]:
            yield upper, names[0], _as_codes(frame[names[0]], upper, geography)


def _as_codes(column: pd.Series, upper: str, geography: Geography) -> pd.Series:
    known = geography.codes(upper)
    spellings = unique(zip(geography.names(upper), known, strict=True)) | unique(zip(known, known, strict=True))

    def code(label: str) -> str:
        found = label if label in known else spellings.get(fold_code(bare(label)))
        return found or ("" if is_vacant(label) or may_be_total(label) else label)

    return relabel(column, code)


def compare_larger_areas(
    aside: Sequence[pd.DataFrame],
    frame: pd.DataFrame,
    level: str,
    geography: Geography,
    measures: list[str],
    notes: Notes,
) -> None:
    """Rows for larger areas that the study leaves out are compared with their parts all the same."""
    known = geography.codes(level)
    inside = where(frame[level], known.__contains__)
    if not inside.any() or not (aside or (~inside).any()):
        return
    rows = stack([part[[level, "year", *measures, FILE, LINE]] for part in (*aside, frame.loc[~inside])])
    for upper in geography.levels[geography.rank(level) + 1 :]:
        uppers, spellings = geography.codes(upper), _spellings(geography, upper, level)
        holder = dict(zip(known, uppers[geography.parents(level, upper)], strict=True))
        parts = frame.loc[inside].assign(
            **{level: relabel(frame[level][inside], lambda code, to=holder: to.get(code, ""))}
        )
        homes = {label: spellings.get(fold_code(bare(label))) for label in distinct(rows[level]) if label not in known}
        homes = {label: uppers[at] for label, at in homes.items() if at is not None}
        found = where(rows[level], homes.__contains__)
        totals = rows.loc[found].assign(
            **{level: relabel(rows[level][found], lambda label, to=homes: to.get(label, ""))}
        )
        totals = totals.loc[where(totals[level], distinct(pruned(parts[level])).__contains__)]
        notes.total(totals, f"the rows for each {upper}", measures)
        if gap := find_gap(totals, parts, [level, "year"], measures):
            # Whatever else was left out of the file may be what is lacking.
            others = rows.loc[~found & where(rows[level], lambda label: not label.endswith("00"))]
            meant = gap.read < gap.total and len(others) > 0
            gap.report(f"each {upper}", notes, "The study does not read all of the file's areas." * meant)


def drop_larger_areas(
    frame: pd.DataFrame, level: str, geography: Geography, measures: Sequence[str], notes: Notes
) -> pd.DataFrame:
    """Rows for an area of a higher level, or for the nation, which equal the sum of their parts."""
    column = pruned(frame[level])
    labels = ["", *distinct(column)]
    positions = geography.codes(level).get_indexer(pd.Index(labels, dtype="str"))
    if (positions[1:] >= 0).all() and not column.isna().any():
        return frame
    rows = codes(column).astype(np.intp) + 1
    sums = np.column_stack([np.bincount(rows, np.nan_to_num(frame[name].to_numpy()), len(labels)) for name in measures])
    known = np.zeros((geography.size(level), len(measures)))
    known[positions[positions >= 0]] = sums[positions >= 0]
    complete = (positions >= 0).sum() == geography.size(level) > 1
    uppers = [
        (_spellings(geography, upper, level), geography.add_up(known, level, upper))
        for upper in geography.levels[geography.rank(level) + 1 :]
    ]
    totals = set()
    for at in np.flatnonzero(positions < 0):
        key = fold_code(bare(labels[at]))
        parts = [parts[spellings[key]] for spellings, parts in uppers if key in spellings]
        if any(agrees(sums[at], part).any() for part in parts) or (
            complete and agrees(sums[at], known.sum(axis=0), 1e-4).any()
        ):
            totals.add(labels[at])
    if totals:
        found = where(column, totals.__contains__)
        shown = listed(label or "no code" for label in sorted(totals))
        notes.about(
            frame.loc[found],
            "totals",
            f"Left out {count(int(found.sum()), 'row')} for larger areas, which add up the others: {shown}.",
        )
        for label in totals:
            notes.total(frame.loc[where(column, label.__eq__)], f'"{label}"', measures)
        return rows_of(frame, ~found)
    return frame


def _spellings(geography: Geography, upper: str, level: str) -> dict[str, int]:
    """How a row for a whole `upper` area may be labelled among areas of `level`: 01, 01000 or Alabama."""
    width = len(geography.codes(level)[0])
    return {
        fold_code(spelling): at
        for at, (code, name) in enumerate(zip(geography.codes(upper), geography.names(upper), strict=True))
        for spelling in (code, code.ljust(width, "0"), name)
        if spelling
    }
