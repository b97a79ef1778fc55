"""The stage `ingest`: each changed source becomes a new vintage."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..readers import read_geography, read_source, snapshots
from ..readers.common.compression import ends_in_line_break
from ..readers.decision_files import read_decisions
from ..readers.fetch.file_lookup import local_files
from ..readers.neighbour_files import read_neighbours
from ..readers.shape_files import read_shapes
from ..study.errors import DownloadError, Finding, FindingsError, InputError, count
from ..study.extract import FILE, Extract, Snapshot, unread
from ..study.findings import CUT_SHORT, DOWNLOAD_FAILED
from ..study.keys.measures import measures_of
from ..study.keys.reading_keys import Reading
from ..study.keys.sources.overlay_keys import OVERLAYS, OverlayFile, stored_shapes, stored_weights
from ..study.keys.sources.shape_keys import NEIGHBOURS, SHAPES
from ..study.keys.sources.source_keys import GEOGRAPHY
from ..study.loading.parsing import Workspace
from ..study.overlay import districts_in
from ..study.version import digest, version_with_code_hash
from ..validation.on_reading.placeholders import without_placeholders
from ..validation.on_reading.unread_columns import with_unread_columns
from ..warehouse.provenance import files_without_last_line_break
from .overlays.weight_files import read_weights
from .plugin_readers import PluginReaders
from .publisher_vintages import fetch_vintage, vintage_notices
from .run.checked_data import CheckedData
from .run.echoed_secrets import ECHOED_SECRET, files_with_secrets, finding_without_secrets, without_secrets
from .run.failed_downloads import download_errors, tables_of

log = logging.getLogger("postcensal")


def ingest(run: CheckedData, name: str) -> None:
    """Read a source, the geography, its shapes and neighbours, or its overlays into the warehouse as a vintage."""
    geography = run.study.geography
    if name == GEOGRAPHY:
        _store(
            run,
            name,
            geography,
            geography,
            lambda files: without_placeholders(geography, read_geography(geography, files)),
        )
    elif name == OVERLAYS:
        for overlay, keys in geography.overlays.items():
            _ingest_overlay(run, overlay, keys)
    elif name != SHAPES:
        rates = [
            key.column for key, measure in measures_of(run.study).items() if key.source == name and measure.is_rate
        ]
        source = run.study.sources[name].model_copy(update={"rates": rates})
        read = read_decisions if source.kind == "adjustment" else read_source
        _store(
            run,
            name,
            source,
            source,
            lambda files: with_unread_columns(read(source, files, run.geography), run.geography),
        )
    else:
        if options := geography.shapes:
            _store(run, name, options.files, options, lambda files: read_shapes(options, files, run.geography))
        if pairs := geography.neighbours:
            _store(run, NEIGHBOURS, pairs.files, pairs, lambda files: read_neighbours(pairs, files, run.geography))
        _add_notes(run, SHAPES, NEIGHBOURS)


def _ingest_overlay(run: CheckedData, name: str, options: OverlayFile) -> None:
    weights, outlines = stored_weights(name), stored_shapes(name)
    _store(run, weights, options.files, options, lambda files: read_weights(name, options, files, run.geography))
    if (shapes := options.shapes) and (vintage := run.vintages.get(weights)):

        def read(files: list[Snapshot]) -> Extract:
            districts = districts_in(run.store.load(vintage), name)
            return read_shapes(shapes, files, districts, outlines)

        _store(run, outlines, shapes.files, (shapes, vintage.content), read)
    _add_notes(run, weights, outlines)


def _add_notes(run: CheckedData, *names: str) -> None:
    """Adds the readers' findings about files that the stage `validate` does not check."""
    for each in filter(run.vintages.__contains__, names):
        run.findings += [replace(note, source=each) for note in run.vintages[each].notes]


def files_behind(workspace: Workspace) -> list[Path] | None:
    """The files that, with the study file, determine a run's findings. None if anything else does, such as the date."""
    study = workspace.study
    if study.code or any(each.max_age_days is not None for each in study.sources.values()):
        return None
    with suppress(InputError):
        found = [local_files(each, workspace.data_dir) for each in tables_of(study)]
        return None if None in found else list(dict.fromkeys(file for files in found for file in files or []))
    return None


def _store(
    run: CheckedData, name: str, reading: Reading, options: object, read: Callable[[list[Snapshot]], Extract]
) -> None:
    if reading.has_written_secret:
        message = (
            "A password or key is written out in the study file. It is hidden in everything that is stored or shown, "
            "but whoever has the file has it too. Put ${NAME} in its place, and set NAME in the environment."
        )
        run.findings.append(Finding("warning", "secret", message, name))
    areas = (
        None
        if name == GEOGRAPHY
        else (run.study.geography.levels, run.geography.groupings, run.vintages[GEOGRAPHY].content)
    )

    # A key that is written with its default value overrules a preset, or may be refused. `options` does not show it.
    written = [sorted(each.model_fields_set & Reading.model_fields.keys()) for each in [reading, *reading.crosswalk]]
    given = run.workspace.frames.get(name.removeprefix(f"{OVERLAYS}."))
    secrets, has_url = reading.credentials(), any(each.url for each in [reading, *reading.crosswalk])

    def store(files: list[Snapshot]) -> bool:
        """Stores the vintage. Returns False if a download is unusable, so that it does not replace the kept copy."""
        own = PluginReaders(reading, run.study.plugins, is_given=given is not None)
        recorded = [*files, *own.code_files(run.workspace.path.absolute().parent)]
        # A reader may import or open anything, so only its result shows whether the table has changed.
        tables = own.results(files)
        hashes = [(file.name, file.sha256) for file in [*recorded, *(each for each in tables if each not in files)]]
        roles = [(each.name, each.fields, each.crosswalk, each.codebook) for each in tables]
        recipe = digest(version_with_code_hash(), options, written, hashes, roles, areas, bool(secrets))
        if vintage := run.store.find(name, recipe):
            log.info("Read %s: unchanged, version %d", name, vintage.number)
            extract = run.store.load(vintage) if has_url else None
        else:
            extract = without_secrets(read(tables), secrets)
            sheets = list(extract.frame[FILE].unique())
            recorded[: len(files)] = [
                replace(each, ends_in_line_break=ends_in_line_break(each.data, each.name, sheets)) for each in files
            ]
            vintage = run.store.add(name, recipe, recorded, extract, has_secret=bool(secrets))
            log.info("Read %s: %s, version %d", name, count(len(extract.frame), "row"), vintage.number)
        run.vintages[name] = vintage
        if extract is not None and has_url:
            if echoed := files_with_secrets(files, secrets):
                message = "The server repeats a password or key in this file, so no copy of it is kept."
                run.findings.append(Finding("note", ECHOED_SECRET, message, name, echoed[0].name))
            if echoed or any(note.kind == ECHOED_SECRET for note in extract.notes):
                return False
        return extract is None or _is_usable(extract.frame, getattr(reading, "values", []))

    def fetch(dated: Reading) -> list[Snapshot]:
        return snapshots(dated, data_dir, run.downloads, store, given, run.responses)

    data_dir = run.workspace.data_dir
    said = {each.message for each in run.findings if each.kind in ("unreadable", DOWNLOAD_FAILED)}
    try:
        files, vintage = (fetch(reading), None) if given else fetch_vintage(reading, data_dir, fetch)
    except FindingsError as error:
        run.findings += [replace(finding_without_secrets(each, secrets), source=name) for each in error.findings]
    except DownloadError as error:
        run.findings += download_errors(run, name, reading, error)
    except InputError as error:
        run.findings.append(Finding("error", "unreadable", reading.redacted(str(error)), name))
    else:
        run.findings += [
            replace(note, source=name) for file in files for note in file.notes if note.message not in said
        ]
        run.findings += [each for each in vintage_notices(run, reading, vintage, files) if each not in run.findings]
        run.findings += _cut_short_warnings(run, name)


def _cut_short_warnings(run: CheckedData, name: str) -> Iterator[Finding]:
    """A text file that is cut inside its last number still reads as a table, and only its ending shows the cut."""
    message = (
        "The file does not end in a line break, as this source did before, so it may be cut short. Check its "
        "last line. If that is whole, add a line break, or accept this warning by approving a draft."
    )
    history = run.store.history()
    for file, sha256 in files_without_last_line_break(history, run.vintages[name]) if history else []:
        # With the hash, accepting this version of the file does not accept a later cut.
        yield Finding("warning", CUT_SHORT, message, name, file, value=sha256[:12])


def _is_usable(frame: pd.DataFrame, values: list[str]) -> bool:
    """Whether each cell is a number or empty, and not all the figures are empty."""
    is_void = bool(values) and all(column in frame and frame[column].isna().all() for column in values)
    return not is_void and not any(unread(column) in frame for column in frame.columns)
