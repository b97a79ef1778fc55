"""Explains a failed download once, and names every file that someone without a network must fetch."""

from contextlib import suppress

from ...readers.fetch.file_lookup import built_in_name, locate
from ...study.errors import DownloadError, Finding, InputError, UnreachableError, listed
from ...study.keys.model import Study
from ...study.keys.reading_keys import Reading
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.system.secrets import shown_url
from .checked_data import CheckedData


def tables_of(study: Study) -> list[Reading]:
    """Returns all that a study reads: its geography, maps, overlays and sources."""
    geography = study.geography
    overlays = [each for overlay in geography.overlays.values() for each in (overlay, overlay.shapes)]
    maps = [each.files for each in (geography.shapes, geography.neighbours, *overlays) if each]
    return [geography, *maps, *study.sources.values()]


def download_errors(run: CheckedData, name: str, reading: Reading, error: DownloadError) -> list[Finding]:
    """Returns the error, or none if an earlier error covers it, as when several tables share a file."""
    is_unreachable, message = isinstance(error, UnreachableError), reading.redacted(str(error))
    is_repeat = any(each.severity == "error" and message in each.message for each in run.findings)
    if is_repeat or (is_unreachable and run.has_named_downloads):
        return []
    run.has_named_downloads |= is_unreachable
    # Nothing else is tried without the geography.
    if (is_unreachable or name == GEOGRAPHY) and (others := _other_downloads(run, message)):
        message += f" The study also downloads {listed(others, len(others))}."
    return [Finding("error", "unreadable", message, name)]


def _other_downloads(run: CheckedData, message: str) -> list[str]:
    """Returns the address of each file that is neither in the data folder nor the subject of `message`."""
    found: dict[str, None] = {}
    for reading in tables_of(run.study):
        for table in [reading, *(each for each in reading.crosswalk if not built_in_name(each))]:
            with suppress(InputError):
                for file in locate(table, run.workspace.data_dir):
                    url = shown_url(file.url)
                    if not file.path and not (message.startswith(f"{url} ") and file.name in message):
                        found[url if url.endswith(f"/{file.name}") else f"{url} as {file.name}"] = None
    return list(found)
