"""Finds the files that a table's `path`, `url` or `query` refers to, and takes a snapshot of each."""

import glob
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from ...study.boundaries import BUILT_IN_CROSSWALKS
from ...study.errors import Finding, InputError, count, listed, suggestion
from ...study.extract import Snapshot
from ...study.keys.reading_keys import Reading, TableFile
from ...study.loading.paths import BACKSLASHES
from ..common.patterns import NamePattern
from ..common.publisher_terms import YEAR
from ..common.snapshot import take_snapshot
from ..formats.gis_formats import SIDECAR_SUFFIXES

if TYPE_CHECKING:
    from .download_cache import Download


@dataclass(frozen=True)
class Location:
    """Where one file is. `path` is None for a file that must be downloaded from `url`."""

    name: str
    path: Path | None
    url: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()


def snapshots(
    reading: Reading,
    data_dir: Path,
    downloads: Path,
    read: Callable[[list[Snapshot]], bool] = lambda _: True,
    given: Snapshot | None = None,
    responses: dict[str, str | Exception] | None = None,
) -> list[Snapshot]:
    """Returns a snapshot of every file that an extract depends on. `downloads` is the folder of the download cache.

    `read` is called with the files, and a new download replaces the cached copy only if it returns true. If it raises
    `InputError`, it is called again with the cached copies, and those are returned.

    A snapshot that is `given` takes the place of the table's own files. No request in `responses` is repeated.
    """
    responses = {} if responses is None else responses
    fetched = [(given, None)] if given else list(_fetch(reading, data_dir, downloads, responses))
    for number, crosswalk in enumerate(reading.crosswalk):
        if name := built_in_name(crosswalk):
            found = [(replace(take_snapshot(BUILT_IN_CROSSWALKS[name], name), origin=f"postcensal:{name}"), None)]
        else:
            found = _fetch(crosswalk, data_dir, downloads, responses)
        fetched += [(replace(file, crosswalk=number), download) for file, download in found]
    files = [file for file, _ in fetched]
    try:
        is_valid = read(files)
    except InputError as error:
        fault = f"The file that was just downloaded cannot be read: {reading.redacted(str(error))}"
        earlier = [download.cached_fallback(file, fault) if download else file for file, download in fetched]
        if earlier == files:
            raise
        read(earlier)
        return earlier
    for _, download in fetched:
        if download and is_valid:
            download.save_to_cache()
    return files


def local_files(reading: Reading, data_dir: Path) -> list[Path] | None:
    """Returns the files that `snapshots` would read. None if a download, a query or a pattern of folders is needed."""
    files = []
    for table in [reading, *(crosswalk for crosswalk in reading.crosswalk if not built_in_name(crosswalk))]:
        patterns = [*table.path, *filter(None, [table.codebook])]
        if table.query or any(re.search(r"[*{]", str(Path(text).parent)) for text in patterns):
            return None
        for location in [
            *locate(table, data_dir),
            *(_matching_files(table.codebook, data_dir) if table.codebook else []),
        ]:
            if location.path is None:
                return None
            files += [location.path, *_sidecar_files(location.path)]
    return files


def built_in_name(crosswalk: TableFile) -> str | None:
    """Returns the name of a built-in crosswalk, such as "us-counties", or None for a user's file."""
    return crosswalk.path[0] if len(crosswalk.path) == 1 and crosswalk.path[0] in BUILT_IN_CROSSWALKS else None


def locate(table: TableFile, data_dir: Path) -> list[Location]:
    """Returns the location of each of a table's files. A file in the data folder is preferred to its URL."""
    if isinstance(table, Reading):
        table = table.of_vintage(vintage_to_read(table, data_dir))
    found: list[Location] = []
    for at, url in enumerate(table.url):
        name = unquote(_url_path(url).rstrip("/").rpartition("/")[2]) or "download"
        name = table.path[at] if table.path else re.sub(r"[^\w.\- ]", "_", name)
        local = [path for path in (data_dir / name, data_dir / f"{name}.gz") if path.is_file()]
        found.append(Location(name, local[0] if local else None, url))
    if not table.url:
        found = [location for text in table.path for location in _matching_files(text, data_dir)]
    places = [location.path.resolve() if location.path else location.url for location in found]
    for location, where in zip(found, places, strict=True):
        if places.count(where) > 1:
            raise InputError(f"{location.name} is named more than once. List each file once, and give each url a path.")
    return [_with_year(location) for location in found] if len(found) > 1 or "*" in "".join(table.path) else found


def vintage_to_read(reading: Reading, data_dir: Path) -> int | None:
    """Returns a table's vintage, or the one before if it may lag and the data folder holds only that."""
    for year in (reading.vintage, reading.vintage - 1) if reading.vintage and reading.may_lag else ():
        with suppress(InputError):
            if all(location.path for location in locate(reading.of_vintage(year), data_dir)):
                return year
    return reading.vintage


def _url_path(url: str) -> str:
    return re.sub(r"^\w+://[^/]*|[?#].*", "", url)


def _fetch(
    table: TableFile, data_dir: Path, downloads: Path, responses: dict[str, str | Exception]
) -> Iterator[tuple[Snapshot, "Download | None"]]:
    """Yields a snapshot of each of a table's files, with its download if it was downloaded."""
    if table.query:
        from .database_query import query_file, query_url

        if table.database:
            yield query_url(table, data_dir), None
        for location in locate(table, data_dir):
            assert location.path
            yield replace(query_file(location.path, location.name, table), fields=location.fields), None
        return
    locations = locate(table, data_dir)
    if table.sha256 and len(table.sha256) != len(locations):
        raise InputError(f"{locations[0].name}: sha256 needs one hash for each of {count(len(locations), 'file')}.")
    for at, location in enumerate(locations):
        expected_hash, fetched = table.sha256[at].lower() if table.sha256 else None, None
        if location.path:
            file = take_snapshot(location.path, location.name)
            if expected_hash not in (None, file.sha256):
                raise InputError(
                    f"{location.path} has the hash {file.sha256}, not the sha256 in the study file. "
                    "If the file was revised on purpose, update sha256."
                )
        else:
            from .download_cache import download

            fetched = download(location.url, location.name, downloads, expected_hash, table, responses)
            file = fetched.file
        yield replace(file, fields=location.fields, notes=file.notes + location.notes), fetched
        for other in _sidecar_files(location.path) if location.path else []:
            yield take_snapshot(other, location.name[:-4] + other.suffix), None
    if table.codebook:
        [location, *_] = _matching_files(table.codebook, data_dir)
        assert location.path
        yield replace(take_snapshot(location.path, location.name), codebook=True), None


def _sidecar_files(path: Path) -> list[Path]:
    """Returns the other files that belong to a shapefile."""
    others = path.parent.glob(f"{glob.escape(path.stem)}.???") if path.suffix.lower() == ".shp" else []
    return sorted(other for other in others if other.suffix.lower() in SIDECAR_SUFFIXES)


def _matching_files(text: str, data_dir: Path) -> list[Location]:
    """Returns the files that one entry of `path` names, or that match it if it is a pattern."""
    path = data_dir / Path(text).expanduser() if text.startswith(("~/", f"~{os.sep}")) else data_dir / text
    if path.is_file():
        return [Location(text, path)]
    if re.search(r"[\b\t\n\f\r]", text):
        raise InputError(f"The path {json.dumps(text, ensure_ascii=False)} does not exist. {BACKSLASHES}")
    if path.is_dir():
        raise InputError(f'{path} is a folder. Name a file, or several with a pattern such as "{text}/*.csv".')
    if not re.search(r"[*{]", text):
        others = [other.name for other in path.parent.glob("*") if other.is_file()]
        hint = f" {suggestion(path.name, sorted(others))}" if others else ""
        raise InputError(f"{path} does not exist. Correct the path in the study file, or give --data-dir.{hint}")
    text = Path(text).as_posix()
    pattern = NamePattern(text)
    wildcard = "*".join(glob.escape(piece) for piece in re.split(r"(?:\*|{[^{}]*})+", text))
    names = sorted(Path(name).as_posix() for name in glob.glob(wildcard, root_dir=data_dir))  # noqa: PTH207 (may be absolute)
    found = [
        Location(name, data_dir / name, fields=fields)
        for name in names
        if (fields := pattern.match(name)) is not None and (data_dir / name).is_file() and "~$" not in name
    ]
    if not found:
        raise InputError(f"No file matches {path}. Correct the path in the study file, or give --data-dir.")
    if near := pattern.near_misses([name for name in names if "~$" not in name]):
        message = (
            f'"{text}" does not fit {listed(near)}, which was not read. If it belongs, rename it or add a pattern.'
        )
        found[0] = replace(found[0], notes=(Finding("warning", "pattern", message, file=near[0]),))
    return found


def _with_year(location: Location) -> Location:
    """Adds the field `year` from the file's name or URL, if that holds exactly one year."""
    for text in (location.name, _url_path(location.url)):
        years = set(YEAR.findall(text))
        if len(years) == 1:
            return replace(location, fields={"year": years.pop(), **location.fields})
    return location
