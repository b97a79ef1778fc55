"""The steps from files to an extract, in order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..study.errors import InputError, listed
from ..study.extract import FILE, LINE, OUTSIDE, Extract, Snapshot, unread
from ..study.geography import Geography
from ..study.keys.presets import NAMING_ROWS
from ..study.keys.reading_keys import TableFile
from ..study.keys.source_keys import GeographyFile, Source
from ..study.labels.label_forms import fold_code, fold_name
from .checks.hierarchy import check_larger_areas, compare_larger_areas, drop_larger_areas, match_within
from .checks.overlaps import check_overlaps
from .checks.repeats import combine_repeats, drop_identical
from .checks.totals import Protected, compare_aside, drop_closing_totals, drop_totals
from .common.cells import OTHER, distinct, key_ids, pruned
from .common.notes import Notes, place
from .common.snapshot import peek
from .crosswalk import CrosswalkLayout, carry, carry_shipped
from .crosswalk_files import crosswalk_codes, moves_by_year, read_crosswalks
from .decision_files import decisions_request
from .fetch.file_lookup import locate, shipped_name
from .tidy.area_codes import drop_unknown_areas, match_areas, restore_zeros
from .tidy.columns import from_preset, with_preset
from .tidy.label_cleaning import recode, unify, whole_codes, years
from .tidy.required_columns import averaged, combines, geography_request, open_tables, read_tables, source_request
from .tidy.sheet_to_table import ColumnRequest, TidyTable
from .tidy.survey_records import settle_outside


def check_header(reading: GeographyFile | Source, data_dir: Path) -> None:
    """Refuse a missing file or column at once, where a quick look at a local file can tell."""
    for crosswalk in reading.crosswalk:
        if not shipped_name(crosswalk):
            locate(crosswalk, data_dir)
    locations = locate(reading, data_dir)
    if isinstance(reading, GeographyFile):
        request = geography_request(reading)
    else:
        request = (decisions_request if reading.kind == "adjustment" else source_request)(reading, [])
    if reading.query or reading.codebook or not (path := locations[0].path):
        return
    if start := peek(path, locations[0].name):
        open_tables(with_preset(reading), replace(start, fields=locations[0].fields), replace(request, preview=True))


def read_geography(reading: GeographyFile, files: list[Snapshot]) -> Extract:
    notes, reading, levels = Notes(), with_preset(reading), reading.levels
    request = geography_request(reading)
    frame, _ = read_tables(reading, files, request, notes)
    frame = frame.assign(**dict(_larger_names(reading, files, frame)))
    groupings = [column for column in request.labels if column not in levels]
    name, names = files[0].name, [*groupings, *(column for column in request.optional if column in frame)]
    frame = drop_closing_totals(frame, [*levels, *names, *_others(frame)], _protection(reading), notes)
    for column in [*levels, *names]:
        if column in request.labels:
            # Where no code stands twice, each row is an area of its own, even "a" beside "A".
            apart = column == levels[0] and frame[column].is_unique
            frame[column] = (whole_codes if apart else unify)(frame[column], column, name, notes)
        if column in reading.recode:
            frame[column] = recode(frame[column], column, reading.recode[column], name, notes)
    sized = [level for level in levels if any(re.search(r":\d+}", text) for text in reading.columns.get(level, []))]
    frame = restore_zeros(frame, levels, sized, name, notes)
    if reading.repeats:
        frame = drop_identical(frame, [*levels, *names], notes)
    return Extract(_finished(frame, [*levels, *names]), levels[0], list(notes))


def read_source(source: Source, files: list[Snapshot], geography: Geography, notes: Notes | None = None) -> Extract:
    notes, source = Notes() if notes is None else notes, with_preset(source)
    own = [file for file in files if file.crosswalk is None]
    levels = geography.area_columns if source.kind == "benchmark" else geography.levels
    frame, table = read_tables(source, own, source_request(source, levels), notes)
    level, name = table.level, listed((file.name for file in own if not file.codebook), 2)
    if level is None:
        _refuse_unnamed_areas(frame, source, geography)
    measures = [*(column for column in table.measures if column not in source.values), *source.values]
    if source.count:
        frame[source.count] = 1.0
    frame = _tidy_labels(frame, source, table, geography, name, notes)
    keys = [*filter(None, [level]), "year", *source.by]
    crosswalks = read_crosswalks(source, files, level, geography, notes) if level else []
    if level:
        extra = [code for crosswalk in crosswalks for code in crosswalk_codes(crosswalk)]
        frame[level] = match_areas(frame[level], level, geography, extra, name, notes)
        frame[level] = match_within(frame, level, geography, notes)
        frame = check_larger_areas(frame, source, level, geography, set(extra), notes)
        if table.request.totals and not crosswalks and "year" not in source.recode:
            aside = [drop_totals(each.rows, keys, source.values, lambda *_: False, Notes()) for each in table.asides]
            compare_larger_areas(aside, frame, level, geography, source.values, notes)
    frame = frame.assign(**years(frame["year"]))
    other = frame["year"].notna() & (frame["year"] != source.year)
    if OUTSIDE in frame:
        other &= ~frame[OUTSIDE]
    if source.year is not None and other.any():
        raise InputError(
            f"{place(frame.loc[other])}: the year is {frame['year'][other].iloc[0]:.0f}, but the study file sets "
            "year = "
            f"{source.year}. Remove that, or choose one year with keep = {{ year = {source.year} }}."
        )
    if not source.is_microdata:
        frame = _one_row_each(
            frame, source, [*keys, *([unread("year")] if unread("year") in frame else [])], measures, notes
        )
    frame = frame.drop(columns=_others(frame))
    if level:
        additive = source.kind != "survey" and not (averaged(source) or source.rates)
        layout = CrosswalkLayout(level, keys[1:], measures, additive, source.is_microdata)
        for crosswalk in crosswalks:
            if isinstance(crosswalk, str):
                frame = carry_shipped(frame, crosswalk, set(geography.codes(level)), layout, notes)
            else:
                for before, moves in moves_by_year(crosswalk, notes).items():
                    frame = carry(frame, moves, before, layout, str(crosswalk[FILE].iloc[0]), notes)
        if not source.is_microdata:
            frame = drop_larger_areas(frame, level, geography, source.values, notes)
        if source.unknown_areas == "drop":
            frame = drop_unknown_areas(frame, level, geography, notes)
    if source.is_microdata:
        frame = settle_outside(frame, source, [*table.label_names, *measures], notes)
    if not len(frame) or (OUTSIDE in frame and frame[OUTSIDE].all()):
        raise InputError(f"{name} has no rows for the areas of the geography. Check its area column.")
    labels = [column for column in table.label_names if column != "year"]
    return Extract(_finished(frame, [*labels, "year", *source.values, *measures]), level, list(notes))


def _larger_names(
    reading: GeographyFile, files: list[Snapshot], frame: pd.DataFrame
) -> Iterator[tuple[str, pd.Series]]:
    """A file of parts names each county and whole city in a row of its own, if it has such rows."""
    for level, code in NAMING_ROWS.get(reading.preset or "", {}).items():
        name = f"{level}_name"
        if level in frame and (name not in frame or from_preset(reading, "columns", name)):
            own = {"keep": reading.keep | {"SUMLEV": [code]}, "columns": reading.columns | {name: ["NAME"]}}
            request = ColumnRequest([level, name], lambda _: [], may_be_empty=True)
            rows, _ = read_tables(reading.model_copy(update=own | {"recode": {}}), files, request, Notes())
            if len(rows):
                names = frame[level].astype("str").map(dict(zip(rows[level], rows[name], strict=True))).astype("str")
                yield name, (names.fillna(frame[name].astype("str")) if name in frame else names).astype("category")


def _others(frame: pd.DataFrame) -> list[str]:
    return [column for column in frame.columns if column.startswith(OTHER)]


def _protection(options: TableFile, level: str | None = None, areas: pd.Index | None = None) -> Protected:
    """A label is data, whatever it looks like, if `keep` or `recode` spells it out or the geography lists it."""
    named = {(fold_name(column), fold_code(label)) for column, labels in options.keep.items() for label in labels}
    for column, groups in options.recode.items():
        named |= {(fold_name(column), fold_code(label)) for labels in groups.values() for label in labels}

    def protected(column: str, label: str) -> bool:
        if column == level and areas is not None and label in areas:
            return True
        return (fold_name(column), fold_code(label)) in named

    return protected


def _tidy_labels(
    frame: pd.DataFrame, source: Source, table: TidyTable, geography: Geography, name: str, notes: Notes
) -> pd.DataFrame:
    """Totals go before labels are recoded, which could hide them."""
    level = table.level
    for column in table.label_names:
        if column not in (level, "year"):
            frame[column] = unify(frame[column], column, name, notes)
    protected = _protection(source, level, geography.codes(level))
    keys = [*filter(None, [level]), "year", *source.by]
    if source.is_microdata:
        frame = drop_closing_totals(frame, [*table.label_names, *_others(frame)], protected, notes)
    else:
        frame = drop_totals(frame, keys, source.values, protected, notes)
        for aside in table.asides:
            compare_aside(aside, frame, keys, source.values, notes)
        summed = [*source.by, *(_others(frame) if combines(source) else [])]
        # Among the areas, an unknown one is dealt with later, and a known one may be a subtotal too.
        named, areas = _protection(source), geography.codes(level)

        def meant(column: str, label: str) -> bool:
            return named(column, label) or (column == level and label not in areas)

        check_overlaps(frame, keys, summed, source.values[0], meant, notes)
    recoded = [column for column in table.label_names if column in source.recode]
    before = key_ids(frame, keys).max(initial=0) if recoded else 0
    for column in recoded:
        frame[column] = recode(frame[column], column, source.recode[column], name, notes)
    if recoded and not (source.is_microdata or combines(source)) and key_ids(frame, keys).max(initial=0) < before:
        raise InputError(
            f'{name}: recode puts several rows of {listed(recoded)} in one group. Add repeats = "sum" to add them up.'
        )
    return frame


def _one_row_each(
    frame: pd.DataFrame, source: Source, keys: list[str], measures: list[str], notes: Notes
) -> pd.DataFrame:
    if combines(source):
        summed = [name for name in source.rates if name not in averaged(source)]
        if summed and (again := pd.Series(key_ids(frame, keys)).duplicated().to_numpy()).any():
            raise InputError(
                f"{place(frame.loc[again])}: this row would be added to another, but {listed(summed)} is a rate. Keep "
                "one row for each area and year, or list it in average if the rows are of equal weight."
            )
        return combine_repeats(frame, keys, measures, averaged(source), notes)
    return drop_identical(frame, [*keys, *measures], notes) if source.repeats else frame


def _refuse_unnamed_areas(frame: pd.DataFrame, source: Source, geography: Geography) -> None:
    """A source with no area column is national, unless a column under another name holds the areas."""
    repeated = key_ids(frame, ["year", *source.by]).max() + 1 < len(frame)
    for level in geography.levels if repeated and not combines(source) else ():
        known = {fold_code(code) for code in geography.codes(level)}
        for column in _others(frame):
            labels = distinct(frame[column])
            found = sum(fold_code(label) in known for label in labels)
            # In records, small numbers that match the codes are as likely to be answers.
            if found >= max(2, 0.8 * len(labels)) and not (
                source.is_microdata and all(label.isdecimal() and len(label) < 4 for label in labels)
            ):
                raise InputError(
                    f'{frame[FILE].iloc[0]} has no column "{level}", but "{column.removeprefix(OTHER)}" holds its '
                    f'codes. Say so with columns = {{ {level} = "{column.removeprefix(OTHER)}" }}.'
                    + ("" if source.is_microdata else ' For national totals, add repeats = "sum" instead.')
                )
    if source.crosswalk:
        raise InputError(
            f"{frame[FILE].iloc[0]} has a crosswalk but no area column. Name one after a level with columns."
        )


def _finished(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    columns = list(dict.fromkeys(columns))
    companions = [name for name in map(unread, columns) if name in frame and frame[name].notna().any()]
    frame = frame[[*columns, *companions, *([OUTSIDE] if OUTSIDE in frame else []), FILE, LINE]].reset_index(drop=True)
    for name in frame.columns:
        if frame[name].dtype == "category":
            frame[name] = pruned(frame[name])
    return frame
