"""Works out which columns a geography or a source needs, and reads them from all its files."""

from collections.abc import Sequence

import pandas as pd

from ...study.errors import InputError, suggestion
from ...study.extract import OUTSIDE, Snapshot
from ...study.keys.reading_keys import TableFile
from ...study.keys.sources.source_keys import GeographyFile, Source
from ..common.cells import concat_rows
from ..common.notes import Notes
from ..common.publisher_terms import YEAR
from ..formats.format_detection import open_sheets
from .column_definitions import expected_names
from .number_parsing import NumberHints
from .sheet_to_table import ColumnRequest, TidyTable


def geography_request(reading: GeographyFile) -> ColumnRequest:
    """Checks the geography's options, and returns the columns to read."""
    for option in ("crosswalk", "count", "average", "unknown_areas"):
        if option in reading.model_fields_set:
            raise InputError(f"[geography] takes no {option}. Move it to the source that needs it.")
    labels = [*reading.levels, *reading.groupings]
    return ColumnRequest(labels, lambda _: [], [f"{label}_name" for label in labels])


def source_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
    """Checks that a source's options are consistent, and returns the columns to read."""
    name = source.redacted([*source.path, *source.url, source.database or ""][0].partition("?")[0])
    for column in [*filter(None, [source.count]), *source.average]:
        if column not in source.values:
            raise InputError(
                f'{name}: count or average names "{column}", which is not in values. '
                f"{suggestion(column, source.values)}"
            )
    if source.is_microdata and (source.repeats or source.count or source.average):
        raise InputError(
            f"{name}: survey records are never combined. Remove repeats, count and average, or the weight."
        )
    if source.average and source.repeats != "sum":
        raise InputError(f'{name}: average applies only with repeats = "sum". Add that, or remove average.')
    if source.count and source.repeats not in ("sum", "mean") and source.values != [source.count]:
        raise InputError(
            f'{name}: count combines rows. Say how to combine the other values: repeats = "sum" or "mean".'
        )
    values = [column for column in source.values if column != source.count]
    return ColumnRequest(
        list(dict.fromkeys([*source.by, *source.design_labels(), "year"])),
        lambda header: list(dict.fromkeys([*values, *source.design_numbers(header)])),
        levels=levels,
        year=source.year,
        read_unused=combines_rows(source),
        number_hints=NumberHints(source.kind == "survey", source.signed, source.is_microdata),
        compare_totals=not source.is_microdata and source.repeats in (None, "sum") and not source.count,
        refuses_unknown_areas=source.unknown_areas == "refuse",
        errors=source.standard_error | source.margin_of_error,
        weight=source.weight,
        design=lambda header: ["year", *source.design_labels(), *source.design_numbers(header)],
    )


def combines_rows(source: Source) -> bool:
    """Returns whether rows that share a key are added up, averaged or counted."""
    return source.repeats in ("sum", "mean") or source.count is not None


def averaged_measures(source: Source) -> list[str]:
    """Returns the measures that are averaged when rows are combined."""
    return [
        name for name in source.values if name != source.count and (source.repeats == "mean" or name in source.average)
    ]


def open_tables(
    options: TableFile, file: Snapshot, request: ColumnRequest, codebook: Snapshot | None = None
) -> list[TidyTable]:
    """Opens the tables of one file, and checks the options against their headers."""
    wanted = expected_names(options, [*request.levels, *request.labels, *request.optional, *request.numbers([])])
    return [TidyTable(sheet, options, request) for sheet in open_sheets(file, options, wanted, codebook)]


def read_tables(
    options: TableFile, files: Sequence[Snapshot], request: ColumnRequest, notes: Notes
) -> tuple[pd.DataFrame, TidyTable]:
    """Returns the rows of all the files, and the first table, whose area level and measures they all share."""
    frames, first = [], None
    codebook = next((file for file in files if file.codebook), None)
    tables = (table for file in files if not file.codebook for table in open_tables(options, file, request, codebook))
    for table in tables:
        first = first or table
        if (table.level, set(table.measures)) != (first.level, set(first.measures)):
            raise InputError(
                f"{table.sheet.name} has other areas or measures than {first.sheet.name} "
                f"({table.level or 'no area column'} against {first.level or 'none'}). Make them separate sources."
            )
        frames.append(table.read(notes))
        if not (len(frames[-1]) or request.may_be_empty) and not any(note.kind == "filter" for note in notes):
            raise InputError(f"{table.sheet.name} has a header but no rows of data. Export or download it again.")
        first.excluded += table.excluded if table is not first else []
        if request.year and (stated := set(YEAR.findall(table.sheet.title))) and str(request.year) not in stated:
            message = f"The study sets year = {request.year}, but the sheet is named for {min(stated)}. Check year."
            notes.add("year", message, table.sheet.name, severity="warning")
        table.sheet.close()
    assert first is not None
    for doubt in options.unsure:
        notes.add("unsure", f"{doubt} Once you have checked this, remove it from unsure.", None, severity="warning")
    frame = concat_rows(frames)
    if not (len(frame) or request.may_be_empty) or (OUTSIDE in frame and frame[OUTSIDE].all()):
        causes = " ".join(note.message for note in notes if note.kind == "filter")
        raise InputError(f"{first.sheet.name}: no rows are left. {causes} Correct keep, drop or preset.")
    return frame, first
