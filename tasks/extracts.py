"""The extracts of a run, as read back from the warehouse."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..study.errors import Finding, listed
from ..study.extract import FILE, Extract
from ..study.labels import fold_code
from ..study.model import Study
from ..study.sources import GEOGRAPHY
from ..warehouse.database import Warehouse
from ..warehouse.vintages import Vintage, load_extract


def load_extracts(
    warehouse: Warehouse, study: Study, vintages: Mapping[str, Vintage], through: int | None
) -> dict[str, Extract]:
    """The sources through a year, with each label spelt one way."""
    extracts = {name: load_extract(warehouse, vintages[name].number) for name in study.sources if name in vintages}
    if through is not None:
        extracts = {
            name: replace(each, frame=each.frame.loc[~(each.frame["year"] > through)])
            for name, each in extracts.items()
        }
    spellings: dict[tuple[str, str], str] = {}
    for name in sorted(extracts, key=lambda name: study.sources[name].kind != "census"):
        for column in study.sources[name].by:
            extracts[name] = _respelt(name, extracts[name], column, spellings)
    return extracts


def load_geography(warehouse: Warehouse, vintages: Mapping[str, Vintage]) -> Extract:
    return load_extract(warehouse, vintages[GEOGRAPHY].number)


def _respelt(name: str, extract: Extract, column: str, spellings: dict[tuple[str, str], str]) -> Extract:
    """Labels that differ from an earlier source's only in letter case, spaces or leading zeros take its spelling."""
    labels = extract.frame[column].cat
    own: list[str] = labels.categories.tolist()
    folded = [fold_code(label) for label in own]
    if len(set(folded)) < len(own):
        return extract
    agreed = [spellings.setdefault((column, key), label) for key, label in zip(folded, own, strict=True)]
    changed = np.flatnonzero(np.array(agreed, dtype=object) != np.array(own, dtype=object))
    if not changed.size:
        return extract
    pairs = listed(f'"{own[at]}" as "{agreed[at]}"' for at in changed)
    file = ", ".join(extract.frame[FILE].cat.categories)
    note = Finding("note", "label respelt", f"To match the other sources, {column} reads {pairs}.", name, file)
    frame = extract.frame.assign(**{column: labels.rename_categories(agreed)})
    return Extract(frame, extract.level, [*extract.notes, note])
