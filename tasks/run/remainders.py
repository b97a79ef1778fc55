"""The rows that a source lacks for what is left of a larger area, such as a county outside its cities."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...study.errors import Finding, FindingsError, count, listed
from ...study.extract import FILE, LINE, Extract, positions
from ...study.geography import Geography
from ...study.keys.measures import measures_of
from ...study.keys.model import Study


def with_remainders(study: Study, name: str, extracts: Mapping[str, Extract], geography: Geography) -> Extract:
    """In each larger area and year, the one area that has no row takes the total less the others."""
    source, extract = study.sources[name], extracts[name]
    if source.remainder_of is None or (totals := extracts.get(source.remainder_of)) is None:
        return extract
    level, upper, frame = extract.level, totals.level, extract.frame
    if level is None or level == upper or not geography.adds_up(level, upper):
        text = f"remainder_of must name a source for larger areas than this one's, and {source.remainder_of} is not."
        raise FindingsError([Finding("error", "unusable data", text, name, extract.file_names)])
    if rates := [key.column for key, each in measures_of(study).items() if key.source == name and each.is_rate]:
        text = f"remainder_of subtracts, but {listed(rates)} is a rate. Give it to a source of counts alone."
        raise FindingsError([Finding("error", "unusable data", text, name, extract.file_names)])
    parent, area = geography.parents(level, upper), positions(frame[level], geography.codes(level))
    keys, made = ["_holder", *source.by], []
    holders = positions(totals.frame[upper], geography.codes(upper)) if upper else 0
    for year in sorted(set(extract.years) & set(totals.years)):
        present = ((frame["year"] == year) & (area >= 0)).to_numpy()
        absent = np.setdiff1d(np.arange(len(parent)), area[present])
        alone = absent[np.bincount(parent[absent], minlength=geography.size(upper))[parent[absent]] == 1]
        own = frame.assign(_holder=parent[area]).loc[present].astype(dict.fromkeys(source.by, "str"))
        whole = totals.frame.assign(_holder=holders).astype(dict.fromkeys(source.by, "str"))
        whole = whole.loc[(whole["year"] == year) & whole["_holder"].isin(parent[alone])].set_index(keys)
        others = own.groupby(keys)[source.values].sum(skipna=False).reindex(whole.index, fill_value=0)
        rows = (whole[source.values] - others).assign(year=year, **{FILE: whole[FILE], LINE: whole[LINE]}).reset_index()
        made.append(
            rows.assign(
                **{level: rows.pop("_holder").map(dict(zip(parent[alone], geography.codes(level)[alone], strict=True)))}
            )
        )
    if not (added := sum(map(len, made))):
        return extract
    texts = frame.select_dtypes("category").columns
    joined = pd.concat([frame.astype(dict.fromkeys(texts, "str")), *made], ignore_index=True)[frame.columns]
    text = f"Made {count(added, 'row')} as the totals of {source.remainder_of} less the other areas."
    note = Finding("note", "remainder", text, name, extract.file_names)
    return replace(extract, frame=joined.astype(dict.fromkeys(texts, "category")), notes=[*extract.notes, note])
