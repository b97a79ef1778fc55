"""Runs the steps that turn the files of a geography or a source into an extract."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..study.errors import InputError, listed
from ..study.extract import FILE, LINE, OUTSIDE, UNUSED_PREFIX, Extract, Snapshot, TypedRows, unread
from ..study.geography import Geography
from ..study.keys.presets import NAME_ROW_SUMLEVS
from ..study.keys.reading_keys import TableFile
from ..study.keys.sources.source_keys import GeographyFile, Source
from ..study.labels.label_forms import fold_code, fold_name
from .checks.double_counting import check_overlaps
from .checks.larger_areas import check_larger_areas, compare_larger_areas, drop_larger_areas, match_names_within_parents
from .checks.total_rows import IsProtected, compare_excluded_totals, drop_closing_totals, drop_totals
from .common.cells import distinct, drop_unused_labels, key_ids
from .common.notes import Notes, first_location
from .common.snapshot import read_start
from .crosswalks import (
    CrosswalkLayout,
    apply_built_in_crosswalk,
    apply_crosswalk,
    crosswalk_codes,
    read_crosswalks,
    shares_by_year,
)
from .decision_files import decisions_request
from .fetch.file_lookup import built_in_name, locate
from .tidy.area_codes import drop_unknown_areas, match_areas, restore_zeros
from .tidy.column_definitions import from_preset, with_preset
from .tidy.label_cleaning import parse_years, recode, strip_float_suffix, unify_spellings
from .tidy.repeated_rows import combine_repeats, drop_identical, drop_superseded
from .tidy.required_columns import (
    averaged_measures,
    combines_rows,
    geography_request,
    open_tables,
    read_tables,
    source_request,
)
from .tidy.sheet_to_table import ColumnRequest, TidyTable
from .tidy.survey_records import blank_excluded_records


def check_header(reading: GeographyFile | Source, data_dir: Path) -> None:
    """Reports a missing file or column early, from the start of a local file, without reading all of it."""
    for crosswalk in reading.crosswalk:
        if not built_in_name(crosswalk):
            locate(crosswalk, data_dir)
    locations = locate(reading, data_dir)
    if isinstance(reading, GeographyFile):
        request = geography_request(reading)
    else:
        request = (decisions_request if reading.kind == "adjustment" else source_request)(reading, [])
    if reading.query or reading.reader or reading.codebook or not (path := locations[0].path):
        return
    if start := read_start(path, locations[0].name):
        open_tables(with_preset(reading), replace(start, fields=locations[0].fields), replace(request, preview=True))


def read_geography(reading: GeographyFile, files: list[Snapshot]) -> Extract:
    """Reads the geography's files, and returns a row for each area with its codes and names at every level."""
    notes, reading, levels = Notes(), with_preset(reading), reading.levels
    request = geography_request(reading)
    frame, _ = read_tables(reading, files, request, notes)
    frame = frame.assign(**dict(_names_of_larger_areas(reading, files, frame)))
    groupings = [column for column in request.labels if column not in levels]
    name, names = files[0].name, [*groupings, *(column for column in request.optional if column in frame)]
    frame = drop_closing_totals(frame, [*levels, *names, *_unused_columns(frame)], _protected_labels(reading), notes)
    for column in [*levels, *names]:
        if column in request.labels:
            # If no code is repeated, each row is a separate area, even where two codes differ only in letter case.
            all_distinct = column == levels[0] and frame[column].is_unique
            frame[column] = (strip_float_suffix if all_distinct else unify_spellings)(
                frame[column], column, name, notes
            )
        if column in reading.recode:
            frame[column] = recode(frame[column], column, reading.recode[column], name, notes)
    with_given_width = [
        level for level in levels if any(re.search(r":\d+}", text) for text in reading.columns.get(level, []))
    ]
    frame = restore_zeros(frame, levels, with_given_width, name, notes)
    if reading.repeats == "last_file":
        frame = drop_superseded(frame, levels[:1], notes)
    elif reading.repeats:
        frame = drop_identical(frame, [*levels, *names], notes)
    return Extract(_final_columns(frame, [*levels, *names]), levels[0], list(notes))


def read_source(source: Source, files: list[Snapshot], geography: Geography, notes: Notes | None = None) -> Extract:
    """Reads a source's files, and returns its rows by area, year and labels.

    Area codes are matched to the geography, total rows are left out, duplicate rows are combined as the study asks, and
    crosswalks are applied. Each change is recorded in `notes`, and in the extract's own notes.
    """
    notes, source = Notes() if notes is None else notes, with_preset(source)
    data_files = [file for file in files if file.crosswalk is None]
    frame, table = _read_by_area(source, data_files, geography, notes)
    level, name = table.level, listed((file.name for file in data_files if not file.codebook), 2)
    named = [*source.columns, *source.constants]
    typed = [TypedRows("source", frame, named)] if geography.groupings and not source.is_microdata else []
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
        frame[level] = match_names_within_parents(frame, level, geography, notes)
        frame = check_larger_areas(frame, source, level, geography, set(extra), notes)
        if table.request.compare_totals and not crosswalks and "year" not in source.recode:
            left_out = [
                drop_totals(each.rows, keys, source.values, lambda *_: False, Notes()) for each in table.excluded
            ]
            compare_larger_areas(left_out, frame, level, geography, source.values, notes)
    frame = frame.assign(**parse_years(frame["year"]))
    if source.year is not None:
        _refuse_other_years(frame, source.year)
    if not source.is_microdata:
        frame = _resolve_repeats(
            frame, source, [*keys, *([unread("year")] if unread("year") in frame else [])], measures, notes
        )
    if unused := _unused_columns(frame):
        frame = frame.drop(columns=unused)
    if level:
        additive = source.kind != "survey" and not (averaged_measures(source) or source.rates)
        layout = CrosswalkLayout(level, keys[1:], measures, additive, source.is_microdata)
        for options, crosswalk in zip(source.crosswalk, crosswalks, strict=True):
            if isinstance(crosswalk, str):
                frame = apply_built_in_crosswalk(frame, crosswalk, set(geography.codes(level)), layout, notes)
            else:
                for before, moves in shares_by_year(crosswalk, notes, are_counts=options.weights_are_counts).items():
                    frame = apply_crosswalk(frame, moves, before, layout, str(crosswalk[FILE].iloc[0]), notes)
        if not source.is_microdata:
            frame = drop_larger_areas(frame, level, geography, source.values, notes)
        if source.unknown_areas == "drop":
            frame = drop_unknown_areas(frame, level, geography, notes)
    if source.is_microdata:
        frame = blank_excluded_records(frame, source, [*table.label_names, *measures], notes)
    if not len(frame) or (OUTSIDE in frame and frame[OUTSIDE].all()):
        raise InputError(f"{name} has no rows for the areas of the geography. Check its area column.")
    labels = [column for column in table.label_names if column != "year"]
    pairs = zip(crosswalks, source.crosswalk, strict=False)
    typed += [
        TypedRows("crosswalk", rows, options.named_columns) for rows, options in pairs if not isinstance(rows, str)
    ]
    frame = _final_columns(frame, [*labels, "year", *source.values, *measures])
    return Extract(frame, level, list(notes), typed_rows=typed)


def _refuse_other_years(frame: pd.DataFrame, year: int) -> None:
    other_year = frame["year"].notna() & (frame["year"] != year)
    if OUTSIDE in frame:
        other_year &= ~frame[OUTSIDE]
    if other_year.any():
        raise InputError(
            f"{first_location(frame.loc[other_year])}: the year is {frame['year'][other_year].iloc[0]:.0f}, but the "
            f"study file sets year = {year}. Remove that, or choose one year with keep = {{ year = {year} }}."
        )


def _read_by_area(
    source: Source, files: list[Snapshot], geography: Geography, notes: Notes
) -> tuple[pd.DataFrame, TidyTable]:
    """Reads the rows by the level or grouping that they are for."""
    groupings = [name for name in geography.area_columns if name in geography.groupings and not source.is_microdata]
    levels = geography.area_columns if source.kind == "benchmark" else [*geography.levels, *groupings]
    frame, table = read_tables(source, files, source_request(source, levels), notes)
    others = {name: frame[UNUSED_PREFIX + name] for name in groupings if UNUSED_PREFIX + name in frame}
    if table.level and (name := geography.finer_grouping(frame[table.level], others, are_summed=combines_rows(source))):
        notes.clear()
        return read_tables(source, files, source_request(source, [name]), notes)
    return frame, table


def _names_of_larger_areas(
    reading: GeographyFile, files: list[Snapshot], frame: pd.DataFrame
) -> Iterator[tuple[str, pd.Series]]:
    """Yields columns with the names of counties and whole cities, from their own rows in a file of city parts."""
    for level, code in NAME_ROW_SUMLEVS.get(reading.preset or "", {}).items():
        name = f"{level}_name"
        if level in frame and (name not in frame or from_preset(reading, "columns", name)):
            keep = {
                column: labels for column, labels in reading.keep.items() if not from_preset(reading, "keep", column)
            }
            own = {"keep": keep | {"SUMLEV": [code]}, "columns": reading.columns | {name: ["NAME"]}}
            request = ColumnRequest([level, name], lambda _: [], may_be_empty=True)
            rows, _ = read_tables(reading.model_copy(update=own | {"recode": {}}), files, request, Notes())
            if len(rows):
                names = frame[level].astype("str").map(dict(zip(rows[level], rows[name], strict=True))).astype("str")
                yield name, (names.fillna(frame[name].astype("str")) if name in frame else names).astype("category")


def _unused_columns(frame: pd.DataFrame) -> list[str]:
    """Returns the columns that the study does not use, and that were read only to detect totals."""
    return [column for column in frame.columns.tolist() if column.startswith(UNUSED_PREFIX)]


def _protected_labels(options: TableFile) -> IsProtected:
    """Returns a test for the labels that `keep` or `recode` names explicitly, which are never taken for totals."""
    named = {(fold_name(column), fold_code(label)) for column, labels in options.keep.items() for label in labels}
    for column, groups in options.recode.items():
        named |= {(fold_name(column), fold_code(label)) for labels in groups.values() for label in labels}
    return lambda column, label: (fold_name(column), fold_code(label)) in named


def _tidy_labels(
    frame: pd.DataFrame, source: Source, table: TidyTable, geography: Geography, name: str, notes: Notes
) -> pd.DataFrame:
    """Standardises the spelling of labels, leaves out total rows, and then recodes.

    Totals are left out first, because recoding could hide them.
    """
    level = table.level
    for column in table.label_names:
        if column not in (level, "year"):
            frame[column] = unify_spellings(frame[column], column, name, notes)
    named, areas = _protected_labels(source), geography.codes(level)
    keys = [*filter(None, [level]), "year", *source.by]

    def protected(column: str, label: str) -> bool:
        return named(column, label) or (column == level and label in areas)

    if source.is_microdata:
        frame = drop_closing_totals(frame, [*table.label_names, *_unused_columns(frame)], protected, notes)
    else:
        frame = drop_totals(frame, keys, source.values, protected, notes)
        for excluded in table.excluded:
            compare_excluded_totals(excluded, frame, keys, source.values, notes)
        summed = [*source.by, *(_unused_columns(frame) if combines_rows(source) else [])]
        # An unknown area is handled later, so it is exempt here. A known area may still be a subtotal.

        def is_exempt(column: str, label: str) -> bool:
            return named(column, label) or (column == level and label not in areas)

        check_overlaps(frame, keys, summed, source.values[0], is_exempt, notes)
    recoded = [column for column in table.label_names if column in source.recode]
    before = key_ids(frame, keys).max(initial=0) if recoded else 0
    for column in recoded:
        frame[column] = recode(frame[column], column, source.recode[column], name, notes)
    if recoded and not (source.is_microdata or combines_rows(source)) and key_ids(frame, keys).max(initial=0) < before:
        raise InputError(
            f'{name}: recode puts several rows of {listed(recoded)} in one group. Add repeats = "sum" to add them up.'
        )
    return frame


def _resolve_repeats(
    frame: pd.DataFrame, source: Source, keys: list[str], measures: list[str], notes: Notes
) -> pd.DataFrame:
    """Combines or drops the rows that share a key, as the option `repeats` or `count` asks."""
    if combines_rows(source):
        summed = [name for name in source.rates if name not in averaged_measures(source)]
        if summed and (duplicated := pd.Series(key_ids(frame, keys)).duplicated().to_numpy()).any():
            raise InputError(
                f"{first_location(frame.loc[duplicated])}: this row would be added to another, but {listed(summed)} "
                "is a rate. Keep one row for each area and year, or list it in average if the rows are of equal "
                "weight."
            )
        return combine_repeats(frame, keys, measures, averaged_measures(source), notes)
    if source.repeats == "last_file":
        return drop_superseded(frame, keys, notes)
    return drop_identical(frame, [*keys, *measures], notes) if source.repeats else frame


def _refuse_unnamed_areas(frame: pd.DataFrame, source: Source, geography: Geography) -> None:
    """Refuses a source that has no area column if a column under another name holds area codes.

    Any other source without an area column is taken to be national.
    """
    repeated = key_ids(frame, ["year", *source.by]).max() + 1 < len(frame)
    for level in geography.area_columns if repeated and not combines_rows(source) else ():
        known = {fold_code(code) for code in geography.codes(level)}
        for column in _unused_columns(frame):
            labels = distinct(frame[column])
            found = sum(fold_code(label) in known for label in labels)
            # In survey records, small numbers that match area codes are just as likely to be answers to a question.
            if found >= max(2, 0.8 * len(labels)) and not (
                source.is_microdata and all(label.isdecimal() and len(label) < 4 for label in labels)
            ):
                raise InputError(
                    f'{frame[FILE].iloc[0]} has no column "{level}", but "{column.removeprefix(UNUSED_PREFIX)}" holds '
                    f'its codes. Name it with columns = {{ {level} = "{column.removeprefix(UNUSED_PREFIX)}" }}.'
                    + ("" if source.is_microdata else ' For national totals, add repeats = "sum" instead.')
                )
    if source.crosswalk:
        raise InputError(
            f"{frame[FILE].iloc[0]} has a crosswalk but no area column. Name one after a level with columns."
        )


def _final_columns(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Keeps the named columns, their unreadable cells and each row's file and line, and drops unused categories."""
    columns = list(dict.fromkeys(columns))
    unread_columns = [name for name in map(unread, columns) if name in frame and frame[name].notna().any()]
    frame = frame[[*columns, *unread_columns, *([OUTSIDE] if OUTSIDE in frame else []), FILE, LINE]].reset_index(
        drop=True
    )
    for name, column in list(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype) and (used := drop_unused_labels(column)) is not column:
            frame[name] = used
    return frame
