"""Shares out the people whose age or sex is not known, in proportion to those whose is."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...structures.tables.series_structures import sources_of
from ...study.errors import Finding, FindingsError, figure, listed
from ...study.extract import FILE, LINE, Extract
from ...study.keys.measures import measures_of
from ...study.keys.model import Study
from ...study.labels.label_forms import fold_code
from ...study.labels.unknown_labels import are_ages, is_sex, is_unknown

LARGE_SHARE = 0.1
"""Sharing out more than this part of a year's total gets a warning."""


def with_unknowns_shared(study: Study, name: str, extracts: Mapping[str, Extract]) -> Extract:
    """The extract without its rows of unknown age or sex, whose figures are added to the other rows of their year.

    A row that validation will refuse, or whose figure is missing, stays as it is, so that its line can be reported.
    """
    source, extract = study.sources[name], extracts[name]
    extract = replace(extract, notes=[*extract.notes, *_unmatched_labels(study, name, extract)])
    labels = {column: found for column in source.by if (found := _labels_to_share(study, name, column, extracts))}
    if not labels:
        return extract
    if source.kind == "survey" or any(key.source == name and each.is_rate for key, each in measures_of(study).items()):
        if not source.share_out:
            return extract
        text = "share_out applies to counts, and not to rates or surveys. Remove it, and drop or recode those rows."
        raise FindingsError([Finding("error", "unusable data", text, name, extract.file_names)])
    frame, areas = extract.frame, [extract.level] if extract.level else []
    keys, unsigned = [*areas, "year", *source.by], [column for column in source.values if column not in source.signed]
    unknown = pd.DataFrame({column: frame[column].isin(own) for column, own in labels.items()})
    is_sound = frame[[*keys, *source.values]].notna().all(axis=1) & ~(frame[unsigned] < 0).any(axis=1)
    is_shared = unknown.any(axis=1) & is_sound & ~frame.duplicated(keys, keep=False)
    known, parts = frame.loc[~unknown.any(axis=1)], []
    # A year before every census may have labels of its own, so one with no known class is no fault.
    first_year = min(series.base_year or 0 for series in study.series.values())
    is_shared &= (frame["year"] >= first_year) | frame["year"].isin(known["year"])
    if not is_shared.any():
        return extract
    for _, flags in unknown.loc[is_shared].groupby(list(labels)):
        lacking = [column for column in labels if flags[column].iloc[0]]
        others = [column for column in source.by if column not in lacking]
        pools = [[*areas, "year", *others], ["year", *others], ["year"]]
        for column in source.values:
            rows = frame.loc[flags.index, [*areas, "year", *others, FILE, LINE, column]]
            parts += _spread(name, rows, known, column, lacking, pools)
    notes = [_note(name, frame, is_shared, source.values, labels)]
    frame = _added(frame.loc[~is_shared], parts, keys, source.values)
    frame = frame.assign(**{column: frame[column].cat.remove_unused_categories() for column in labels})
    return replace(extract, frame=frame, notes=[*extract.notes, *notes])


def _labels_to_share(study: Study, name: str, column: str, extracts: Mapping[str, Extract]) -> list[str]:
    """Those that `share_out` names, or else the words for an unknown age or sex that a series has no place for."""
    labels = list(extracts[name].frame[column].cat.categories)
    if column in study.sources[name].share_out:
        return _named(study, name, column, labels)
    if not (unknown := list(filter(is_unknown, labels))) or study.is_sparse(name):
        return []
    for key, series in study.series.items():
        refs = [*study.inputs(key), *filter(None, [series.benchmark])]
        bases = [each for each in sources_of(study, key, filter(None, [series.base])) if each in extracts]
        if column not in series.category_columns or name not in sources_of(study, key, refs):
            continue
        for base in (each for each in bases if column in study.sources[each].by):
            theirs = set(extracts[base].frame[column].cat.categories)
            is_age = are_ages([label for label in theirs if not is_unknown(label)])
            if is_age and any(method.needs_ages for method in series.methods.values()):
                return unknown
            theirs -= set(_named(study, base, column, theirs))
            if (is_age or is_sex(column)) and (absent := [label for label in unknown if label not in theirs]):
                return absent
    return []


def _named(study: Study, name: str, column: str, labels: Iterable[str]) -> list[str]:
    """The labels that a source's `share_out` names."""
    named = set(map(fold_code, study.sources[name].share_out.get(column, [])))
    return [label for label in labels if fold_code(label) in named]


def _unmatched_labels(study: Study, name: str, extract: Extract) -> Iterator[Finding]:
    """A finding where `share_out` names no label that the file has. It is a warning if the file has a likelier one."""
    for column, named in study.sources[name].share_out.items():
        labels = list(extract.frame[column].cat.categories)
        if named and not _named(study, name, column, labels):
            text = f'share_out has no effect, as no row has {column} "{named[0]}".'
            likely = [label for label in labels if is_unknown(label)]
            text += f' The file has "{likely[0]}", which is not shared out. Name that.' if likely else ""
            yield Finding("warning" if likely else "note", "key without effect", text, name, extract.file_names)


def _spread(
    name: str, rows: pd.DataFrame, known: pd.DataFrame, column: str, lacking: list[str], pools: list[list[str]]
) -> list[pd.DataFrame]:
    """Divides each row over the `lacking` columns, as the `known` rows are in the first of its pools that has any."""
    rows, parts = rows.loc[rows[column] != 0], []
    for pool in pools:
        sizes = known.assign(_share=known[column].abs()).groupby([*pool, *lacking], observed=True)["_share"].sum()
        sizes = sizes.loc[sizes > 0]
        shares = (sizes / sizes.groupby(pool, observed=True).transform("sum")).reset_index()
        part = rows.assign(_row=rows.index).merge(shares, on=pool)
        rows = rows.drop(index=part.pop("_row").unique())
        part[column] *= part.pop("_share")
        parts.append(part)
        if rows.empty:
            return parts
    first = rows.iloc[0]
    text = (
        f"This row's {column} cannot be shared out, as none in {first['year']:.0f} has a known {listed(lacking)}. "
        "Recode it to a class, or drop it."
    )
    raise FindingsError([Finding("error", "unusable data", text, name, first[FILE], int(first[LINE]))])


def _added(frame: pd.DataFrame, parts: list[pd.DataFrame], keys: list[str], values: list[str]) -> pd.DataFrame:
    """The rows with the figures of `parts` added to them. A cell that had no row gets one."""
    how = dict.fromkeys(values, "sum") | {FILE: "first", LINE: "first"}
    extra = pd.concat(parts).groupby(keys, observed=True).agg(how).reset_index()
    firsts = frame[keys].assign(_at=np.arange(len(frame))).drop_duplicates(keys)
    at = extra[keys].merge(firsts, how="left", on=keys)["_at"].to_numpy(dtype=np.float64)
    is_new, figures = np.isnan(at), frame[values].to_numpy(dtype=np.float64, copy=True)
    figures[at[~is_new].astype(np.int64)] += extra.loc[~is_new, values].to_numpy(dtype=np.float64)
    joined = pd.concat([frame.assign(**dict(zip(values, figures.T, strict=True))), extra.loc[is_new]])
    return joined.astype(dict(frame.dtypes)).reset_index(drop=True)


def _note(
    name: str, frame: pd.DataFrame, is_shared: pd.Series, values: list[str], labels: Mapping[str, list[str]]
) -> Finding:
    sizes, first = frame[values].abs(), frame.loc[is_shared].iloc[0]
    shares = sizes.loc[is_shared].groupby(frame["year"]).sum() / sizes.groupby(frame["year"]).sum()
    amounts = listed(f"{figure(frame.loc[is_shared, column].sum())} {column}" for column in values)
    classes = " or ".join(f'{column} "{label}"' for column, own in labels.items() for label in own)
    text = f"Shared out {amounts} of {classes}, in proportion to the other rows of their area and year."
    if is_large := (most := shares.max().max()) > LARGE_SHARE:
        text += f" They are {most:.0%} of a year's total. Check that they are like the others."
    return Finding("warning" if is_large else "note", "unknown shared out", text, name, first[FILE], int(first[LINE]))
