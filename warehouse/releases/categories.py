"""The labels that make up a stored `category`: looking them up, giving each a column, and summing over them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product

from ...study.labels.classifications import JOIN
from ..output_tables import ALL_TABLES, ESTIMATES, SUM_INTERVALS, ColumnRole
from ..schema import identifier, literal
from .series_outline import SeriesOutline, SeriesOutlines

ALL = "all"
"""The label of a category that has been summed over."""


class CategoryLookup:
    """Finds the label of each of a series' categories from the stored `category`, which joins them all.

    A label may itself contain " / ", so the stored text cannot be split. It is looked up among the combinations of the
    labels that the manifest records. Some rows have a label that it does not record: a benchmark's wider age band, or
    a label that first appears after the last published year. That label is the text which remains when the recorded
    labels of the other categories have been matched.
    """

    def __init__(self, labels: Mapping[str, Sequence[str]]) -> None:
        """`labels` has the recorded labels of each category, with the categories in the series' order."""
        self._names = list(labels)
        self._labels = [[*own, ALL] for own in labels.values()]

    def label(self, category: str, name: str) -> str | None:
        """Returns the label of the category `name`, or None if the row lacks a category, as a benchmark's may."""
        if len(self._names) == 1:
            return category
        at = self._names.index(name)
        if category in self._recorded:
            return self._recorded[category][at] or None
        return next((found[1] for each in self._patterns(at) if (found := re.fullmatch(each, category))), None)

    def label_sql(self, name: str) -> str:
        """Returns SQL that does what `label` does, for the column `category`."""
        if len(self._names) == 1:
            return "category"
        at = self._names.index(name)
        patterns = (f"nullif(regexp_extract(category, {literal(each)}, 1), '')" for each in self._patterns(at))
        matched, count = ", ".join(patterns), len(self._names)
        if not any("/" in label for own in self._labels for label in own):
            # Text with no other slash can be split, which saves DuckDB from parsing a list of all the combinations.
            whole, more = literal(JOIN.join("%" * count)), literal("/".join("%" * (count + 1)))
            split = f"nullif(split_part(category, {literal(JOIN)}, {at + 1}), '')"
            # This is stored in views, where clients of DuckDB 1 cannot read the function if().
            is_plain = f"category LIKE {whole} AND category NOT LIKE {more}"
            return f"CASE WHEN {is_plain} THEN {split} ELSE coalesce({matched}) END"
        # A cast to an ENUM is a hash lookup. A CASE would compare every row with every combination.
        position = f"enum_code(TRY_CAST(category AS ENUM({', '.join(map(literal, self._recorded))})))::INTEGER + 1"
        recorded = f"[{', '.join(literal(labels[at]) for labels in self._recorded.values())}][{position}]"
        return f"nullif(coalesce({recorded}, {matched}), '')"

    @cached_property
    def _recorded(self) -> dict[str, tuple[str, ...]]:
        """The labels of each combination, by its joined text. All are empty if the combination lacks a category."""
        found: dict[str, tuple[str, ...]] = {}
        for labels in product(*self._labels):
            found.setdefault(JOIN.join(labels), labels)
        for labels in product(*([*own, None] for own in self._labels)):
            found.setdefault(JOIN.join(each for each in labels if each is not None), ("",) * len(labels))
        return found

    def _patterns(self, at: int) -> list[str]:
        """Regular expressions that capture the label at position `at`: with one unrecorded label, then with any."""
        recorded = ["|".join(map(re.escape, sorted(own, key=len, reverse=True))) for own in self._labels]
        choices = [[*recorded[:other], ".+", *recorded[other + 1 :]] for other in range(len(recorded))]
        choices.append([f"{own}|.+?" for own in recorded])
        return [
            "(?s)^" + JOIN.join(f"({each})" if place == at else f"(?:{each})" for place, each in enumerate(parts)) + "$"
            for parts in choices
        ]


def label_sql(series: SeriesOutline, name: str) -> str:
    """Returns SQL for the label of the series' category `name`, from the column `category`."""
    return CategoryLookup({each: series.labels.get(each, []) for each in series.categories}).label_sql(name)


def unused_names(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """Maps a column name to each of `names`. It is the name itself, with `prefix` before it if that is in use."""
    used, columns = {name.casefold() for name in taken}, {}
    for name in dict.fromkeys(names):
        column = name
        while column.casefold() in used:
            column = prefix + column
        used.add(column.casefold())
        columns[column] = name
    return columns


def category_columns(outlines: SeriesOutlines, table: str, taken: Iterable[str] = ()) -> list[str]:
    """Returns SQL for a column per category, to follow the table's own. A series with one category needs none."""
    return [f"{sql} AS {identifier(name)}" for name, sql in category_labels_sql(outlines, table, taken).items()]


def category_labels_sql(outlines: SeriesOutlines, table: str, taken: Iterable[str] = ()) -> dict[str, str]:
    """Returns SQL for the label in each of `category_columns`, by the column's name."""
    declared = ALL_TABLES[table]
    if declared.storage != "release" or "category" not in declared.column_names:
        return {}
    several = [series for series in outlines.values() if len(series.categories) > 1]
    names = (name for series in several for name in series.categories)
    reserved = ["release", "position", "area_name", "summed_over", *ESTIMATES.column_names, *declared.column_names]
    columns = {}
    for column, name in unused_names(names, [*reserved, *taken], "category_").items():
        cases = (
            f"WHEN {literal(each.name)} THEN {label_sql(each, name)}" for each in several if name in each.categories
        )
        columns[column] = f"CASE series {' '.join(cases)} END"
    return columns


def sums_sql(series: SeriesOutline, over: Collection[str], release: int) -> str:
    """Returns SQL for rows like those of `estimates`, summed over the categories `over`.

    A sum has an interval only if `sum_intervals` holds one for it.
    """
    if series.is_rate:
        raise ValueError(f"{series.name} is a rate, and cannot be summed.")
    labels = ", ".join(literal(ALL) if name in over else label_sql(series, name) for name in series.categories)
    kept = [each.name for each in ESTIMATES.columns if each.role is ColumnRole.KEY or each.when_summed is None]
    columns = (
        column.name if column.name in kept else f"({column.when_summed})::{column.type} AS {column.name}"
        for column in ESTIMATES.columns
    )
    rows = f"release = {int(release)} AND series = {literal(series.name)}"
    own = [name for name in SUM_INTERVALS.column_names if name not in SUM_INTERVALS.keys]
    shown = (f"coalesce(own.{name}, sums.{name}) AS {name}" if name in own else name for name in ESTIMATES.column_names)
    return f"""(
        SELECT sums.release, {", ".join(shown)}
        FROM (SELECT release, {", ".join(columns)}, min(position) AS first_position
              FROM (SELECT * REPLACE (concat_ws({literal(JOIN)}, {labels}) AS category), rowid AS position
                    FROM estimates WHERE {rows})
              GROUP BY release, {", ".join(kept)}) AS sums
        LEFT JOIN (FROM sum_intervals WHERE {rows}) AS own USING ({", ".join(SUM_INTERVALS.keys)})
        ORDER BY first_position)"""
