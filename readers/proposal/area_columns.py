"""Guesses which column holds the areas, and which areas are sums of others."""

import re
from collections.abc import Collection, Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from ...study.geography import Geography
from ...study.keys.reading_keys import TableFile
from ...study.labels.label_forms import fold, fold_code, fold_name
from ..checks.subtotals import find_subtotals
from ..checks.total_comparison import agrees
from ..common.cells import distinct, label_mask
from ..common.publisher_terms import YEAR, contains_total_word
from ..tidy.area_codes import area_spellings, strip_decoration
from ..tidy.column_definitions import ColumnResolver, with_preset
from .inspection import ColumnProfile, Inspection, combinations
from .source_block import SourceBlock

_LEVELS = ("tract", "place", "municipality", "district", "county", "puma", "province", "region", "state", "area")
_AREA = re.compile(
    r"fips|geo|gisjoin|count(r|y|ies)|mnemonic|prov|state|district|r[eé]gion|area|munic|tract|puma|town|place|authority"
    r"|d[eé]parte?ment|commune|comuna|kreis|gemeinde|kommun|\buf\b|\bons\b"
)
_NOT_AN_AREA = re.compile(r"(?<![a-z])([aâ]ge|edad|idade|alter|sex|gender|year|time|date|month|cause|icd|race)")
_MAX_JOIN_CANDIDATES = 6


def choose_area(block: SourceBlock, found: Inspection, geography: Geography | None) -> None:
    """Sets the block's area column: by the geography, or else by the preset, or else by column names and contents."""
    columns = [column for column in found.filled if "\\" not in column.name and column.holds != "years"]
    columns = [column for column in columns if column.holds != "numbers" or _may_be_codes(column)]
    options = with_preset(TableFile(path=[found.path.name]).model_copy(update={"preset": block.keys.get("preset")}))
    preset_columns = ColumnResolver(found.sheet, options).defined
    if geography and _choose_by_geography(block, found, columns, geography):
        return
    if geography:
        block.doubt("No column holds the codes or names of the geography's areas.")
    if level := next((level for level in _LEVELS if level in preset_columns), None):
        block.level, block.parent_code_length = level, 2 * (level == "county")
        block.key_columns += [
            column for at, column in enumerate(found.columns) if at in preset_columns[level].positions
        ]
    else:
        _guess_area_column(block, found, columns)


def _choose_by_geography(
    block: SourceBlock, found: Inspection, columns: list[ColumnProfile], geography: Geography
) -> bool:
    """Finds the finest level for which a column, or a pair, holds most areas or little else.

    Returns whether one does.
    """
    for level in geography.levels:
        known, best, choice = geography.codes(level), (0.0, False, False), None
        by_code = {fold_code(code) for code in known}
        by_name = {fold_code(text) for text, _ in area_spellings(level, geography)}
        for text, parts, labels in _candidate_codes(columns, len(known[0])):
            folded = {fold_code(strip_decoration(label)) for label in labels.dropna().unique()}
            coded, matched = folded & by_code, folded & by_code or folded & by_name
            recall, precision = min(len(matched) / len(known), 1), len(matched) / max(len(folded), 1)
            named = all(_has_area_name(part) or level in fold(part.name) or part.holds != "numbers" for part in parts)
            # Small numbers, alone or joined, match some codes by chance.
            may_match_by_chance = not named and (len(known[0]) < 5 or len(parts) > 1)
            if (recall >= 0.9 and precision >= 0.6) if may_match_by_chance else max(recall, precision) >= 0.5:
                score = round((recall + precision / 10) * (1.3 if coded else 1), 2), named, len(parts) == 1
                best, choice = (score, (text, parts)) if score > best else (best, choice)
        if choice:
            block.level = level
            block.key_columns += choice[1]
            if fold_name(choice[0]) != fold_name(level) or level in block.preset.get("columns", {}):
                block.put("columns", level, choice[0])
            above = geography.levels[geography.rank(level) + 1 :]
            uppers = {fold_name(upper + end) for upper in above for end in ("", "name")}
            block.key_columns += [column for column in found.columns if fold_name(column.name) in uppers]
            return True
    return False


def _candidate_codes(columns: list[ColumnProfile], width: int) -> Iterator[tuple[str, list[ColumnProfile], pd.Series]]:
    """Yields each way to make codes of this width: a column, the end of a column, or two columns joined."""
    for column in columns[:40]:
        yield column.key, [column], column.cells
        if column.holds == "text" and all(
            re.fullmatch(r"\d+[A-Z]+\d+", label) for label in distinct(column.cells)[:50]
        ):
            start = len(re.sub(r"\d+$", "", distinct(column.cells)[0]))
            yield f"{{{column.key}[{start}:]}}", [column], column.cells.astype("str").str[start:]
    parts = [column for column in columns if _is_all_digits(column)]
    parts.sort(key=lambda column: not (_has_area_name(column) or column.holds == "codes"))
    for upper, lower in permutations(parts[:_MAX_JOIN_CANDIDATES], 2):
        if (first := _width(upper)) + _width(lower) <= width:
            pairs = pd.DataFrame({"a": upper.cells, "b": lower.cells}).drop_duplicates().astype("str")
            for size in range(first, width - _width(lower) + 1):
                joined = pairs["a"].str.zfill(size) + pairs["b"].str.zfill(width - size)
                yield f"{{{upper.key}:{size}}}{{{lower.key}:{width - size}}}", [upper, lower], joined


def _guess_area_column(block: SourceBlock, found: Inspection, columns: list[ColumnProfile]) -> None:
    """Guesses the area column without a geography. Prefers codes to names, and then the column with the most labels."""
    # The only figures of a table are no codes, even under a name such as "County residents".
    figures = [column for column in found.filled if not column.is_label]
    places = [column for column in columns if _has_area_name(column) and (figures != [column] or len(columns) == 1)]
    lettered = [column for column in columns if _share_matching(column, r"[A-Z]{1,2}\d{4,}") > 0.9]
    coded = [column for column in [*places, *lettered] if _holds_codes(column)]
    # Any other code must tell apart the areas that are named, which a code of a cause or a product does not.
    coded = coded or [
        column
        for column in columns
        if _identifies_rows(column, found) and all(combinations([column, each]) == column.size for each in places)
    ]
    named = [column for column in places if fold_name(column.name) in _LEVELS]
    best = max(coded or named or places, key=lambda column: (column in lettered, column.size), default=None)
    if best is None:
        block.doubt("No area column was recognised. Unless the table is national, give --study, or name it in columns.")
        return
    best = next((column for column in coded if "fips" in fold(column.name) and column.size > 0.95 * best.size), best)
    # Areas within those are finer, even if each larger area adds a row for its total.
    finer = [each for each in places if not coded and each.holds == "text" and each.size > 1.1 * best.size]
    best = next((each for each in finer if combinations([each, best]) <= each.size + best.size), best)
    block.level = next(
        (level for level in _LEVELS if re.search(rf"\b{level}", fold(best.name)) and len(best.name) < 25), "area"
    )
    block.key_columns.append(best)
    for names in (each for each in columns if each.holds == "text" and each.size > 1 and each is not best):
        if combinations([names, best]) == best.size:
            block.named_totals += best.cells[label_mask(names.cells, contains_total_word)].dropna().tolist()
    # A code that restarts in each larger area is only the last part of the full code.
    uppers = [column for column in coded if column.size < best.size and _is_all_digits(column) and _is_all_digits(best)]
    upper = max(uppers, key=lambda column: combinations([column, best]), default=None)
    if state := next((column for column in places if fold(column.name) == "state" and _is_all_digits(column)), None):
        upper = state if block.level == "county" and _width(best) <= 3 else upper
    if upper and (combinations([upper, best]) > 1.05 * best.size or upper is state) and _width(best) < 6:
        sizes = (2, 3) if block.level == "county" and _width(best) <= 3 else (_width(upper), _width(best))
        block.put("columns", block.level, f"{{{upper.key}:{sizes[0]}}}{{{best.key}:{sizes[1]}}}")
        block.key_columns.append(upper)
        block.parent_code_length = sizes[0]
        if any(not label.strip("0") for label in distinct(best.cells)):
            doubt = f"Codes that end in {'0' * sizes[1]} were taken for larger areas or their remainders, and dropped."
            block.drop(block.level, ["*" + "0" * sizes[1]], doubt, are_totals=True)
    elif fold_name(best.key) != block.level:
        block.put("columns", block.level, best.key)
    if "columns" in block.keys:
        block.comments["columns"] = f'"{block.level}" must be the name of the level in [geography]'
    if best not in named or (best.holds == "numbers" and not best.is_label and len(places) > 1):
        block.doubt(
            f'"{best.name}" was guessed to be the area column. Give --study to match it against your geography.'
        )


def _may_be_codes(column: ColumnProfile) -> bool:
    """Returns whether a column of numbers could hold codes. One that is named so may have words too, as for a total."""
    return column.is_named_as_code or (_is_all_digits(column) and not YEAR.search(column.name))


def _holds_codes(column: ColumnProfile) -> bool:
    return column.size > 1 and _share_matching(column, r"\S*\d\S*") > (0.6 if column.is_named_as_code else 0.9)


def _identifies_rows(column: ColumnProfile, found: Inspection) -> bool:
    """Returns whether a column has codes by its name, or because it comes first, is unique, and is even or sorted."""
    labels, others = distinct(column.cells), [each for each in found.filled if each is not column]
    is_row_number = column.size == len(found.lines) > 2 and set(labels) == set(map(str, range(1, column.size + 1)))
    if is_row_number or _NOT_AN_AREA.search(fold(column.name)):
        return False
    if column.is_named_as_code or (column.name[0] == "#" and column.holds != "numbers"):
        return _holds_codes(column)
    is_even = _share_matching(column, rf"\w{{{max(_width(column), 2)}}}") > 0.9
    is_sorted = (
        _share_matching(column, r"\d{3,}") == 1 and column.cells.astype("float64").dropna().is_monotonic_increasing
    )
    if column.size < 3 or column is not found.filled[0] or all(each.is_label for each in others):
        return False
    is_unique = combinations([column, *(each for each in others if each.is_label)]) == len(found.lines)
    return is_unique and (is_even or is_sorted)


def larger_areas(sums: pd.Series, named_totals: Collection[str]) -> list[str]:
    """Returns the areas that are sums of others, given each area's figure in the file's order."""
    labels, values = sums.index.tolist(), sums.to_numpy(float)
    found = {labels[at] for at in find_subtotals(values)}
    # A code that is a prefix of others, as AT1 is of AT11, is a larger area if most such codes equal their sum.
    parents = [next((each[:n] for n in range(len(each) - 1, 0, -1) if each[:n] in sums.index), "") for each in labels]
    parts = pd.Series(values, parents).groupby(level=0).sum().drop("", errors="ignore")
    if len(parts) > 1 and agrees(sums[parts.index].to_numpy(), parts.to_numpy(), 0.05).mean() > 0.5:
        found |= set(parts.index)
    # 01000 may be the total of all the codes that start with 01.
    for label in (label for label in labels if re.fullmatch(r"\d+00", label) and len(labels) < 5_000):
        starts = {label[:-zeros] for zeros in range(2, len(label)) if not label[-zeros:].strip("0")}
        others = [sums[sums.index.str.startswith(start)].drop(label) for start in starts]
        found |= {
            label for each in others if len(each) > 1 and agrees(np.array(sums[label]), np.array(each.sum()), 1e-4)
        }
    rest = sums.drop(list(found))
    # Among a few areas, one may be near the sum of the others by chance. A total is exact, and comes first or last.
    likely = [*named_totals, *(rest.index[[0, -1]] if len(rest) > 3 else [])]
    if len(rest) > 8 or (len(rest) > 2 and rest.idxmax() in likely):
        is_sum = agrees(np.array(rest.max()), np.array(rest.sum() - rest.max()), 0.005 if len(rest) > 8 else 1e-6)
        found |= {rest.idxmax()} if is_sum else set()
    return [label for label in labels if label in found]


def _has_area_name(column: ColumnProfile) -> bool:
    """Returns whether a column's name suggests that it holds areas."""
    measure = column.holds == "numbers" and re.search(
        r"pop|total|area\b.*(land|water|km)|arealand|areawat|_\d", fold(column.name)
    )
    return bool(_AREA.search(fold(column.name))) and len(column.name) < 70 and not measure


def _is_all_digits(column: ColumnProfile) -> bool:
    return _share_matching(column, r"\d+") == 1


def _share_matching(column: ColumnProfile, form: str) -> float:
    """Returns the share of a column's first 500 labels that match a regular expression."""
    labels = distinct(column.cells)[:500]
    return sum(bool(re.fullmatch(form, label)) for label in labels) / len(labels)


def _width(column: ColumnProfile) -> int:
    return max(map(len, distinct(column.cells)))
