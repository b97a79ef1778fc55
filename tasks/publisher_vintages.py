"""Files that a publisher issues anew each year, at a URL or path that holds `{vintage}`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..readers.fetch.file_lookup import locate, vintage_to_read
from ..study.errors import DownloadError, Finding, MissingFileError, listed
from ..study.extract import Snapshot
from ..study.findings import DOWNLOAD_FAILED, NEWER_VINTAGE, VINTAGE_BEHIND
from ..study.keys.model import Study
from ..study.keys.reading_keys import Reading
from .run.checked_data import CheckedData


def fetch_vintage(
    reading: Reading, data_dir: Path, fetch: Callable[[Reading], list[Snapshot]]
) -> tuple[list[Snapshot], int | None]:
    """Returns a table's files and their vintage, which is the year before if it may lag and its own cannot be had."""
    vintage = vintage_to_read(reading, data_dir)
    try:
        return fetch(reading.of_vintage(vintage)), vintage
    except (DownloadError, OSError) as error:
        if vintage is None or not reading.may_lag or vintage != reading.vintage or not reading.url:
            raise
        try:
            files = fetch(reading.of_vintage(vintage - 1))
        except MissingFileError as earlier:
            raise (
                MissingFileError(f"{error} Nor is the vintage before there.") if _is_missing(error) else error
            ) from earlier
        except (DownloadError, OSError) as earlier:
            raise (earlier if _is_missing(error) else error) from None
        if not _is_missing(error):
            text = f"{error} Vintage {vintage - 1} was used, though {vintage} may be out."
            files[0] = replace(files[0], notes=(*files[0].notes, Finding("warning", DOWNLOAD_FAILED, text)))
        return files, vintage - 1


def vintage_notices(run: CheckedData, reading: Reading, vintage: int | None, files: list[Snapshot]) -> list[Finding]:
    """Says that a table was read from the vintage before, or that its publisher has issued the next.

    Tables that share a file give the same note, so that it is shown once.
    """
    if vintage is None or reading.vintage is None:
        return []
    if vintage < reading.vintage:
        return [_behind(run, reading, vintage)]
    has_failed = any(note.kind == DOWNLOAD_FAILED for file in files for note in file.notes)
    return [] if reading.may_lag or reading.sha256 or has_failed else _newer(run, reading, vintage)


def _is_missing(error: Exception) -> bool:
    return isinstance(error, MissingFileError)


def _behind(run: CheckedData, reading: Reading, vintage: int) -> Finding:
    used = _changing_file(reading, vintage, run.workspace.data_dir)
    awaited = _changing_file(reading, vintage + 1, run.workspace.data_dir)
    if vintage_to_read(reading, run.workspace.data_dir) == vintage:
        remedy = "save it there" + f", or remove {used} to have it downloaded" * bool(reading.url)
        text = f"{awaited} is not in the data folder, so {used} was used. When it is out, {remedy}."
    else:
        text = f"{awaited} is not available yet, so {used} was used. Each run asks for it again."
    if waiting := _waiting_series(run.study, reading):
        text += f" Until then, {vintage + 1} waits in the series {listed(waiting)}."
    else:
        text += f" Until then, {vintage + 1} is published without the figures of this file."
    return Finding("note", VINTAGE_BEHIND, text)


def _changing_file(reading: Reading, vintage: int, data_dir: Path) -> str:
    """The name of the first of a table's files that differs between vintages."""
    dated = reading.of_vintage(vintage)
    if not reading.url:
        return next(new for old, new in zip(reading.path, dated.path, strict=True) if old != new)
    return next((each.name for each in locate(dated, data_dir) if each.url not in reading.url), dated.url[0])


def _waiting_series(study: Study, reading: Reading) -> list[str]:
    same = {name for name, each in study.sources.items() if (each.url, each.path) == (reading.url, reading.path)}
    return [name for name in study.series if same.intersection(study.waits_for(name))]


def _newer(run: CheckedData, reading: Reading, vintage: int) -> list[Finding]:
    """Asks once for the next vintage, and only a server that the run has just downloaded this one from."""
    data_dir = run.workspace.data_dir
    pairs = (
        zip(*(locate(reading.of_vintage(year), data_dir) for year in (vintage, vintage + 1)), strict=True)
        if reading.url
        else ()
    )
    for now, following in pairs:
        if now.path is None and now.url != following.url and following.url not in run.asked_for_newer:
            from ..readers.fetch.transfer import is_published

            run.asked_for_newer.add(following.url)
            if is_published(following.url, reading):
                text = (
                    f"Vintage {vintage + 1} is out, as {following.name}, and this study uses {vintage}. To use it, "
                    f"set vintage = {vintage + 1} in {run.workspace.path.name}."
                )
                return [Finding("note", NEWER_VINTAGE, text, value=str(vintage + 1))]
    return []
