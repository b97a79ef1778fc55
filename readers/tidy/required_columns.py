"""Which columns a geography or a source needs, and reading them from all its files."""

import re
from collections.abc import Sequence

import pandas as pd

from ...study.errors import InputError, suggestion
from ...study.extract import OUTSIDE, Snapshot
from ...study.keys.presets import VINTAGES
from ...study.keys.reading_keys import TableFile
from ...study.keys.source_keys import GeographyFile, Source
from ..common.cells import stack
from ..common.notes import Notes
from ..common.publisher_terms import YEAR
from ..formats.detection import open_sheets
from .columns import hints
from .numbers import Expected
from .sheet_to_table import ColumnRequest, TidyTable


def geography_request(reading: GeographyFile) -> ColumnRequest:
    for option in ("crosswalk", "count", "average", "unknown_areas"):
        if option in reading.model_fields_set:
            raise InputError(f"[geography] takes no {option}. Move it to the source that needs it.")
    labels = [*reading.levels, *reading.groupings]
    return ColumnRequest(labels, lambda _: [], [f"{label}_name" for label in labels])


def source_request(source: Source, levels: Sequence[str]) -> ColumnRequest:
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
        others=combines(source),
        expected=Expected(source.kind == "survey", source.signed, source.is_microdata),
        totals=not source.is_microdata and source.repeats in (None, "sum") and not source.count,
        strict=source.unknown_areas == "refuse",
        errors=source.standard_error | source.margin_of_error,
        weight=source.weight,
        design=lambda header: ["year", *source.design_labels(), *source.design_numbers(header)],
    )


def combines(source: Source) -> bool:
    return source.repeats in ("sum", "mean") or source.count is not None


def averaged(source: Source) -> list[str]:
    return [
        name for name in source.values if name != source.count and (source.repeats == "mean" or name in source.average)
    ]


def open_tables(
    options: TableFile, file: Snapshot, request: ColumnRequest, codebook: Snapshot | None = None
) -> list[TidyTable]:
    wanted = hints(options, [*request.levels, *request.labels, *request.optional, *request.numbers([])])
    if (vintage := re.search(r"est(20\d\d)", file.name)) and int(vintage[1]) not in VINTAGES.get(
        options.preset or "", [int(vintage[1])]
    ):
        raise InputError(
            f'{file.name} numbers its years otherwise than the preset "{options.preset}". Use its decade\'s.'
        )
    return [TidyTable(sheet, options, request) for sheet in open_sheets(file, options, wanted, codebook)]


def read_tables(
    options: TableFile, files: Sequence[Snapshot], request: ColumnRequest, notes: Notes
) -> tuple[pd.DataFrame, TidyTable]:
    """The rows of all the files, and the first table, which stands for them all."""
    frames, first = [], None
    codebook = next((file for file in files if file.codebook), None)
    for table in (
        table for file in files if not file.codebook for table in open_tables(options, file, request, codebook)
    ):
        first = first or table
        if (table.level, set(table.measures)) != (first.level, set(first.measures)):
            raise InputError(
                f"{table.sheet.name} has other areas or measures than {first.sheet.name} "
                f"({table.level or 'no area column'} against {first.level or 'none'}). Make them separate sources."
            )
        frames.append(table.read(notes))
        if not (len(frames[-1]) or request.may_be_empty) and not any(note.kind == "filter" for note in notes):
            raise InputError(f"{table.sheet.name} has a header but no rows of data. Export or download it again.")
        first.asides += table.asides if table is not first else []
        if request.year and (stated := set(YEAR.findall(table.sheet.title))) and str(request.year) not in stated:
            message = f"The study sets year = {request.year}, but the sheet is named for {min(stated)}. Check year."
            notes.add("year", message, table.sheet.name, severity="warning")
        table.sheet.close()
    assert first is not None
    frame = stack(frames)
    if not (len(frame) or request.may_be_empty) or (OUTSIDE in frame and frame[OUTSIDE].all()):
        causes = " ".join(note.message for note in notes if note.kind == "filter")
        raise InputError(f"{first.sheet.name}: no rows are left. {causes} Correct keep, drop or preset.")
    return frame, first
