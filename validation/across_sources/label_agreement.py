"""Checks that sources which are used together have the same labels."""

from collections.abc import Iterator, Mapping
from math import inf

import numpy as np
import pandas as pd

from ...study.census_labels import other_census_bands
from ...study.errors import Finding, listed, suggestion
from ...study.extract import Extract, labels_of
from ...study.keys.model import MeasureColumn, Study
from ...study.labels.age_labels import age_bands
from ...study.labels.classifications import bands_overlap, classes_between
from ..row_findings import row_findings


def unmatched_labels(study: Study, name: str, extracts: Mapping[str, Extract]) -> Iterator[Finding]:
    """Findings for labels that differ between the base and another source, within the series' years."""
    series = study.series[name]
    base = study.resolve(series.base, name) if series.base else None
    if not isinstance(base, MeasureColumn) or base.source not in extracts:
        return
    census = extracts[base.source].frame
    refs = [*study.inputs(name), *filter(None, [series.benchmark])]
    targets = [study.resolve(ref, name) for ref in refs if ref not in study.self_checked()]
    others = dict.fromkeys(
        target.source for target in targets if isinstance(target, MeasureColumn) and not study.is_sparse(target.source)
    )
    for column in series.columns:
        if column not in study.sources[base.source].by:
            continue
        others_own = other_census_bands(census, column, series.base_year)
        known = [label for label in labels_of(census[column]) if label not in others_own]
        for source in others:
            if source == base.source or source not in extracts or column not in study.sources[source].by:
                continue
            extract = extracts[source]
            cells, years = extract.frame[column], extract.frame["year"].to_numpy()
            within = (years >= (series.base_year or 0)) & (years <= (series.last_year or 9_999))
            labels = labels_of(cells, within)
            # Age bands may change from one year to the next.
            by_year = (labels_of(cells, years == year) for year in np.unique(years[within]))
            classes = [classes_between(tuple(known), tuple(each)) for each in by_year if each]
            if not set(labels) <= set(known):
                keys = [*filter(None, [extract.level]), "year", *study.sources[source].by]
                yield from row_findings(
                    source,
                    extract,
                    _overlapping_rows(extract.frame.loc[within], column, keys)[:1],
                    "error",
                    "overlapping ages",
                    lambda row, column=column: (
                        f'{column} "{row[column]}" overlaps another band of the same people, who would be counted '
                        "twice. Use keep or drop to choose bands that do not."
                    ),
                    column,
                )
            unknown = set(labels) - {label for each in classes for label in each.theirs}
            yield from row_findings(
                source,
                extract,
                cells[within & cells.isin(unknown)].drop_duplicates().index if unknown else [],
                "error",
                "unknown label",
                lambda row, column=column, known=known: (
                    f'{column} "{row[column]}" is not a label of the base, {base.source}. '
                    f"{suggestion(row[column], known)} Make the labels match or, if it is new since the census, "
                    "give the base a row for it with 0. If it means unknown, name it in share_out."
                ),
                column,
            )
            met = {known[at] for each in classes for at, own in enumerate(each.ours) if own in each.theirs.values()}
            if labels and (
                absent := sorted(set(census.loc[census["year"] == series.base_year, column].unique()) - met)
            ):
                text = f"No row has {column} {listed(absent)}, which {base.source} has. Those cells count as zero."
                yield Finding("warning", "absent label", text, source, extract.file_names, measure=column)


def _overlapping_rows(frame: pd.DataFrame, column: str, keys: list[str]) -> pd.Index:
    """The rows whose age band overlaps another with the same other keys. Sexes and areas may have different bands."""
    found = []
    for _, rows in frame.dropna(subset=column).groupby("year"):
        if bands_overlap(labels := list(rows[column].unique())):
            bands = age_bands(labels)
            rows = rows.loc[rows[column].isin(bands)].drop_duplicates(keys)
            low = rows[column].astype("str").map({label: band.low for label, band in bands.items()})
            high = rows[column].astype("str").map({label: band.high for label, band in bands.items()})
            rows = rows.assign(_low=low, _high=high.astype(float).fillna(inf)).sort_values("_low")
            before = rows.groupby([key for key in keys if key != column], observed=True)["_high"].shift()
            found += list(rows.index[rows["_low"] <= before])
    return pd.Index(found)
