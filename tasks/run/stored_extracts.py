"""The extracts of a run, as read back from their store."""

from collections.abc import Mapping
from dataclasses import replace

from ...readers.common.cells import relabel
from ...study.decisions import STATUS
from ...study.errors import Finding, listed
from ...study.extract import Extract
from ...study.keys.model import Study
from ...study.labels.label_forms import fold_code
from ...warehouse.vintages import Vintage
from .vintage_stores import VintageStore

Spellings = dict[tuple[str, str], set[str]]
"""For a column and a folded label, how the first source that has it writes it."""


def load_extracts(
    store: VintageStore, study: Study, vintages: Mapping[str, Vintage], through: int | None
) -> dict[str, Extract]:
    """The sources through a year, with each label spelt one way, and only the accepted decisions."""
    extracts = {name: store.load(vintages[name]) for name in study.sources if name in vintages}
    if through is not None:
        extracts = {
            name: replace(each, frame=each.frame.loc[~(each.frame["year"] > through)])
            if study.last_row_year(name, through)
            else each
            for name, each in extracts.items()
        }
    extracts |= {name: _accepted(each) for name, each in extracts.items() if study.sources[name].kind == "adjustment"}
    spellings: Spellings = {}
    for name in sorted(extracts, key=lambda name: study.sources[name].kind != "census"):
        for column in study.sources[name].by:
            extracts[name] = _respelt(name, extracts[name], column, spellings)
    return extracts


def _accepted(decisions: Extract) -> Extract:
    """Takes out the rows that are pending or refused. This is the one place that does, so no stage can apply one."""
    if STATUS not in (frame := decisions.frame):
        return decisions
    is_accepted = frame[STATUS].isna()
    accepted = frame.loc[is_accepted].drop(columns=STATUS).reset_index(drop=True)
    return replace(decisions, frame=accepted, unapplied=frame.loc[~is_accepted])


def _respelt(name: str, extract: Extract, column: str, spellings: Spellings) -> Extract:
    """Labels that differ from an earlier source's only in letter case, spaces or leading zeros take its spelling.

    Where that source tells such labels apart, as "1" and "01", they stay as they are.
    """
    own: Spellings = {}
    for label in extract.frame[column].cat.categories:
        own.setdefault((column, fold_code(label)), set()).add(label)
    changes = {}
    for key, labels in own.items():
        if len(usual := spellings.setdefault(key, labels)) == 1:
            changes |= dict.fromkeys(sorted(labels - usual), *usual)
    if not changes:
        return extract
    pairs = listed(f'"{old}" as "{new}"' for old, new in changes.items())
    note = Finding(
        "note", "label respelt", f"To match the other sources, {column} reads {pairs}.", name, extract.file_names
    )
    respelt = relabel(extract.frame[column], lambda label: changes.get(label, label))
    return replace(extract, frame=extract.frame.assign(**{column: respelt}), notes=[*extract.notes, note])
