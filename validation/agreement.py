"""Checks that sources which are used together speak of the same things."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ..study.errors import Finding, figure, listed, suggestion
from ..study.extract import Extract
from ..study.geography import Geography
from ..study.model import Column, Study
from .rows import capped, file_names, row_findings
from .usage import measures

RoundingRule = Callable[[float, float, int], bool]
"""Whether two totals, made of so many cells in all, differ by no more than rounding."""


def unmatched_labels(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    """The base's labels are the series' labels."""
    series = study.series[name]
    base = study.resolve(series.base, name) if series.base else None
    if not isinstance(base, Column) or base.source not in extracts:
        return
    census = extracts[base.source].frame
    targets = [study.resolve(ref, name) for ref in [*study.inputs(name), *filter(None, [series.benchmark])]]
    others = dict.fromkeys(target.source for target in targets if isinstance(target, Column))
    for column in series.classifiers:
        if column not in study.sources[base.source].by:
            continue
        known = census[column].dropna().unique().tolist()
        for source in others:
            if source == base.source or source not in extracts or column not in study.sources[source].by:
                continue
            extract = extracts[source]
            firsts = extract.frame[column].dropna().drop_duplicates()
            yield from row_findings(
                source,
                extract,
                firsts.index[~firsts.isin(known)],
                "error",
                "unknown label",
                lambda row, column=column, known=known: (
                    f'{column} "{row[column]}" is not a label of the base, {base.source}. '
                    f"{suggestion(row[column], known)} Make the labels match."
                ),
                column,
            )
            if len(firsts) and (absent := sorted(set(known) - set(firsts))):
                text = f"No row has {column} {listed(absent)}, which {base.source} has. Those cells count as zero."
                yield Finding("warning", "absent label", text, source, file_names(extract), measure=column)


def disagreeing_margins(
    study: Study, name: str, extracts: Mapping[str, Extract], geography: Geography, is_rounding: RoundingRule
) -> Iterator[Finding]:
    """Margins of one table must have the same totals over whatever they share."""
    series = study.series[name]
    pairs = dict.fromkeys(
        pair for method in series.methods.values() for pair in combinations(measures(study, name, method.agreeing()), 2)
    )
    for pair in pairs:
        sources = [study.sources[source] for _, source, _ in pair]
        if any(source not in extracts for _, source, _ in pair) or any(source.kind == "survey" for source in sources):
            continue
        level = max((extracts[source].level for _, source, _ in pair), key=geography.rank)
        shared = [column for column in sources[0].by if column in sources[1].by]
        first, second = (_totals(extracts[source], column, level, shared, geography) for _, source, column in pair)
        years = set(first.index.get_level_values("year")) & set(second.index.get_level_values("year"))
        both = first.join(second, how="outer", lsuffix="_1", rsuffix="_2").fillna(0).reset_index()
        both = both[both["year"].isin([year for year in years if year >= (series.base_year or 0)])]
        apart = [
            row
            for row in both[both["total_1"] != both["total_2"]].to_dict("records")
            if not is_rounding(row["total_1"], row["total_2"], int(row["cells_1"] + row["cells_2"]))
        ]
        (ref_1, source_1, _), (ref_2, source_2, _) = pair
        yield from capped(
            (
                Finding(
                    "error",
                    "margins disagree",
                    f"{ref_1} adds up to {figure(row['total_1'])} and {ref_2} ({file_names(extracts[source_2])}) to "
                    f"{figure(row['total_2'])}{''.join(f', {column} {row[column]}' for column in shared)}. "
                    "Margins of one table must agree to within rounding. Correct one of them.",
                    source_1,
                    file_names(extracts[source_1]),
                    area=geography.codes(level)[row["_area"]] if level else None,
                    year=int(row["year"]),
                    value=str(row["total_1"]),
                )
                for row in apart
            ),
            len(apart),
        )


def _totals(extract: Extract, column: str, level: str | None, shared: list[str], geography: Geography) -> pd.DataFrame:
    frame, area = extract.frame, np.zeros(len(extract.frame), dtype=np.int64)
    if extract.level and level:
        codes = frame[extract.level].cat
        area = geography.parents(extract.level, level)[geography.codes(extract.level).get_indexer(codes.categories)][codes.codes]
    keys = [frame["year"], pd.Series(area, index=frame.index, name="_area"), *(frame[name] for name in shared)]
    totals = frame[column].groupby(keys, observed=True).agg(["sum", "count"]).set_axis(["total", "cells"], axis=1)
    return totals.reset_index().astype(dict.fromkeys(shared, "str")).set_index(["year", "_area", *shared])
