"""Checks that sources which are used together have the same labels."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..study.errors import Finding, listed, suggestion
from ..study.extract import Extract
from ..study.keys.model import MeasureColumn, Study
from ..study.labels.census_labels import other_census_bands
from ..study.labels.classifications import Classes, classes_between
from .row_findings import row_findings


def unmatched_labels(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    """Findings for labels that differ between the base and another source, within the series' years."""
    series = study.series[name]
    base = study.resolve(series.base, name) if series.base else None
    if not isinstance(base, MeasureColumn) or base.source not in extracts:
        return
    census = extracts[base.source].frame
    targets = [study.resolve(ref, name) for ref in [*study.inputs(name), *filter(None, [series.benchmark])]]
    others = dict.fromkeys(
        target.source for target in targets if isinstance(target, MeasureColumn) and not study.is_sparse(target.source)
    )
    for column in series.columns:
        if column not in study.sources[base.source].by:
            continue
        others_own = other_census_bands(census, column, series.base_year)
        known = [label for label in census[column].dropna().unique() if label not in others_own]
        for source in others:
            if source == base.source or source not in extracts or column not in study.sources[source].by:
                continue
            extract = extracts[source]
            within = extract.frame["year"].between(series.base_year or 0, series.last_year or 9_999)
            firsts = extract.frame.loc[within, column].dropna().drop_duplicates()
            classes = _classes(known, extract.frame.loc[within], column)
            yield from row_findings(
                source,
                extract,
                firsts.index[~firsts.isin({label for each in classes for label in each.theirs})],
                "error",
                "unknown label",
                lambda row, column=column, known=known: (
                    f'{column} "{row[column]}" is not a label of the base, {base.source}. '
                    f"{suggestion(row[column], known)} Make the labels match or, if it is new since the census, "
                    "give the base a row for it with 0."
                ),
                column,
            )
            met = {known[at] for each in classes for at, own in enumerate(each.ours) if own in each.theirs.values()}
            if len(firsts) and (absent := sorted(set(census.loc[census["year"] == series.base_year, column]) - met)):
                text = f"No row has {column} {listed(absent)}, which {base.source} has. Those cells count as zero."
                yield Finding("warning", "absent label", text, source, extract.file_names, measure=column)


def _classes(known: list[str], frame: pd.DataFrame, column: str) -> list[Classes]:
    """How the source's labels match the `known` ones in each year, since age bands may change."""
    years = frame.dropna(subset=column).groupby("year")[column].unique()
    return [classes_between(tuple(known), tuple(labels)) for labels in years]
